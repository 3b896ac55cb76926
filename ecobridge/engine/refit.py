"""Fitting a saved result's learners again, from its own rows, folds and seed.

A file is not trusted to name code. Only the built-in learners are made from its text, and whatever
is fitted must give back the out-of-fold predictions that the file holds.
"""

import json
from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any, NoReturn

import numpy as np

from ecobridge._util import parallel
from ecobridge.engine.fitted import FitState
from ecobridge.engine.plan import python_versions
from ecobridge.learners.learner import NUISANCES, TRIAL_REPEATS, Learner, resolve
from ecobridge.learners.presets import PRESETS, Preset
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import series
from ecobridge.messages.spelling import OptionRef
from ecobridge.nuisance.crossfit import cross_fit
from ecobridge.nuisance.outcome_fits import fit_outcomes
from ecobridge.nuisance.predictions import FoldModels
from ecobridge.nuisance.runner import Runner

# Of an array's largest value. It allows for another processor's rounding, and for no other model.
_TOLERANCE = 1e-6
# These only weight the fit's own rows, so new rows need no model of them.
_WEIGHTING = ("target_probability", "propensity", "seen_probability", "usual_seen")
# What a refit takes over from the saved predictions, or has no use for.
_NOT_COMPARED = ("adjustments", "adjustment_of_fold", "uncovered", "substudy")


def _saved_learners(fit: FitState) -> dict[str, tuple[str, str | None]]:
    """For each nuisance, its learner's name and any R arguments as JSON."""
    recipe, labels = fit.record.recipe, fit.record.learners
    if recipe is None:
        used = {key: name for key, name in labels.items() if name not in ("given", "not needed")}
        return {nuisance: (used.get(nuisance, labels["outcome"]), None) for nuisance in NUISANCES}
    names, args = {"default": "auto"} | recipe.value("learner"), recipe.value("r_args")
    chosen = {key: (names.get(key, names["default"]), args.get(key)) for key in names | args}
    return {nuisance: chosen.get(nuisance, chosen["default"]) for nuisance in NUISANCES}


def _built_in(name: str, r_args: str | None) -> Preset | None:
    """None for the user's own code, and for R arguments whose text could name a function."""
    try:
        args = dict(json.loads(r_args or "{}"))
    except (TypeError, ValueError):
        return None
    are_numbers = all(isinstance(value, int | float | None) for value in args.values())
    return Preset(name, args or None) if name in PRESETS and are_numbers else None


class _Learners(dict[str, Learner]):
    """The learners by nuisance. One that cannot be rebuilt is refused only if it is needed."""

    def __init__(self, fit: FitState, handed: Any, repeat: int) -> None:
        self._saved = _saved_learners(fit)
        features = fit.analysis.sample.encoding.feature_names
        if not isinstance(handed, Mapping):
            handed = {} if handed is None else {"default": handed}
        theirs, edition = resolve(handed, features), fit.record.learner_edition
        for nuisance in NUISANCES:
            if nuisance in handed or "default" in handed:
                self[nuisance] = replace(theirs[nuisance], edition=edition)
            elif preset := _built_in(*self._saved[nuisance]):
                self[nuisance] = Learner(nuisance, preset, tuple(features), edition=edition)
        if repeat >= TRIAL_REPEATS:
            # Later repeats add no member, so the weights of all name those of the first.
            weights = fit.record.ensemble_weights
            self.update({name: each.after_trial_repeats(weights) for name, each in self.items()})

    def __missing__(self, nuisance: str) -> NoReturn:
        name, r_args = self._saved[nuisance]
        learner = f"{name!r} with the arguments {r_args}" if r_args else repr(name)
        raise InputError(
            f"New rows need the fitted learners, and the {nuisance} learner was {learner}. A saved "
            "result holds no code, and none that it names is ever run. Hand over the learner as "
            "the fit was given it, with ",
            OptionRef("learner"),
            ".",
        )


def _differences(saved: Any, again: Any) -> Iterator[float]:
    """For each array in two records, how far apart they lie as a share of its largest value."""
    if type(saved) is not type(again):
        yield np.inf
    elif is_dataclass(saved):
        for name in (field.name for field in fields(saved) if field.name not in _NOT_COMPARED):
            yield from _differences(getattr(saved, name), getattr(again, name))
    elif isinstance(saved, tuple):
        for pair in zip(saved, again, strict=True):
            yield from _differences(*pair)
    elif isinstance(saved, np.ndarray) and saved.shape != again.shape:
        yield np.inf
    elif isinstance(saved, np.ndarray) and not np.array_equal(saved, again, equal_nan=True):
        old, new = (np.nan_to_num(array.astype(float)) for array in (saved, again))
        yield float(np.abs(new - old).max() / max(np.abs(old).max(), np.abs(new).max()))


def _require_the_same(fit: FitState, saved: Any, again: Any) -> None:
    difference = max(_differences(saved, again), default=0.0)
    if difference <= _TOLERANCE:
        return
    size = "are of another form" if np.isinf(difference) else f"differ by up to {difference:.2%}"
    then, now = fit.record.versions, python_versions()
    changed = [
        f"{name} {then[name]} (here {now[name]})"
        for name in now
        if then.get(name, now[name]) != now[name]
    ]
    cause = f" The result was made with {series(changed)}." if changed else ""
    raise InputError(
        "New rows need the fitted learners, but fitting them again did not give the saved "
        f"predictions back: they {size}.{cause} If the learner had settings of its own, hand it "
        "over exactly as the fit was given it, with ",
        OptionRef("learner"),
        ". Otherwise fit again from the tables.",
    )


def _refit_repeat(fit: FitState, handed: Any, repeat: int) -> tuple[FoldModels, ...]:
    sample = replace(fit.analysis.sample, study_level=None)  # no own bounds use a substudy
    saved = fit.analysis.predictions[repeat]
    runner = Runner(
        x=sample.features,
        treated=sample.treated,
        folds=[saved.folds],
        learners=_Learners(fit, handed, repeat),
        seed=fit.analysis.seed,
        n_jobs=fit.analysis.n_jobs,
        first_repeat=repeat,
    )
    given = {name: values for name in _WEIGHTING if (values := getattr(saved, name)) is not None}
    again = cross_fit(sample, runner, given)
    _require_the_same(fit, saved, again.predictions[0])
    # The columns that were adjusted for are not saved, but the outcomes that they left are.
    adjusted = [fit_outcomes(each.outcome, runner, {}, {}) for each in saved.adjustments]
    for then, now in zip(saved.adjustments, adjusted, strict=True):
        _require_the_same(fit, (then.control, then.treated), now.laws[0])
    return tuple(
        replace(model, adjusted=tuple(each.arms[0, model.fold] for each in adjusted))
        for model in again.models[0]
    )


def refit(fit: FitState, learner: Any = None) -> list[tuple[FoldModels, ...]]:
    """The models of each repeat and fold. `learner` is for those that cannot be rebuilt."""
    if "given" in (fit.record.learners["outcome"], fit.record.learners["level"]):
        raise InputError(
            "New rows need the fitted learners, which a result built on outside predictions does "
            "not have. Add the new rows to the target, and fit again."
        )
    repeats = len(fit.analysis.predictions)
    with parallel.together("Fitting the learners again") as progress:
        models = [_refit_repeat(fit, learner, 0)]
        progress.expect(progress.done * repeats)
        return models + [_refit_repeat(fit, learner, repeat) for repeat in range(1, repeats)]
