"""The cross-fitting routine. Nuisances are fitted here once; every later question is arithmetic."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge._util.cores import cores_for
from ecobridge._util.threads import working_ahead
from ecobridge.data.prepare.adjust import AdjustmentColumns
from ecobridge.data.sample import Sample
from ecobridge.learners.learner import FittedLearner
from ecobridge.messages.notices import Notice
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.offsets import offsets
from ecobridge.nuisance.outcome_fits import (
    OutcomeFit,
    fit_hazards,
    fit_outcomes,
    from_hazards,
    observed_limits,
)
from ecobridge.nuisance.predictions import Adjustment, FoldModels, Predictions
from ecobridge.nuisance.runner import JOBS, Job, Models, Runner
from ecobridge.nuisance.substudy import fit_substudy
from ecobridge.nuisance.uncovered import outside_the_study, uncovered_rows
from ecobridge.nuisance.usual_care import usual_mean, usual_seen
from ecobridge.nuisance.weights import ratio_from_chance


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossFit:
    """Predictions for each repeat, and what the learners had to say.

    models: by repeat and fold; empty if outside predictions stand in for one of them.
    fits: every fitted estimator, after the nuisance that it serves.
    not_fitted: for each nuisance that needed no learner, where it came from.
    """

    predictions: tuple[Predictions, ...]
    models: tuple[tuple[FoldModels, ...], ...]
    fits: tuple[tuple[str, FittedLearner], ...]
    not_fitted: dict[str, str]

    def followed_by(self, later: "CrossFit") -> "CrossFit":
        """These repeats and then some more."""
        return replace(
            self,
            predictions=self.predictions + later.predictions,
            models=self.models + later.models,
            fits=self.fits + later.fits,
        )

    @property
    def ensemble_weights(self) -> dict[str, dict[str, float]]:
        """The mean weight of each member, for each nuisance whose learner is a stack."""
        stacks = defaultdict(list)
        for nuisance, fit in self.fits:
            if fit.ensemble_weights:
                stacks[nuisance].append(fit.ensemble_weights)
        return {
            nuisance: {
                member: math.fsum(mix.get(member, 0.0) for mix in mixes) / len(mixes)
                for member in dict.fromkeys(member for mix in mixes for member in mix)
            }
            for nuisance, mixes in stacks.items()
        }

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Each distinct warning of the learners, once."""
        tally = Counter(text for _, fit in self.fits for text in dict.fromkeys(fit.warnings))
        return tuple(
            Notice("learner_warning", text, f" ({n} fits)" if n > 1 else "", fits=n)
            for text, n in tally.items()
        )


def _jobs(sample: Sample, adjust_columns: AdjustmentColumns | None) -> dict[str, Job]:
    """Every nuisance but the outcome's."""
    jobs: dict[str, Job] = {
        "level_probability": lambda task, _: partial(
            task.level, sample.levels, sample.level, sample.weights
        ),
        "target_probability": lambda task, _: partial(task.population, sample.weights),
        "propensity": lambda task, _: task.propensity,
    }
    if sample.follow_up is None and not sample.recorded.all():
        jobs["seen_probability"] = lambda task, _: partial(task.seen, sample.recorded)
    if sample.usual_care is not None:
        jobs["usual_mean"] = lambda task, _: partial(usual_mean, task, sample)
        jobs["usual_seen"] = lambda task, _: partial(usual_seen, task, sample)
    if adjust_columns is not None:
        jobs["offsets"] = lambda task, _: partial(offsets, task, sample.outcome, adjust_columns)
    return jobs


def _fits(models: Models) -> list[tuple[str, FittedLearner]]:
    return [
        (JOBS[job].nuisance, fit) for (job, _, _), model in models.items() for fit in model.fits
    ]


def _adjusted(
    outcome: Array, runner: Runner, repeat: int, fits: list[tuple[str, FittedLearner]]
) -> tuple[Adjustment, OutcomeFit]:
    """The laws of one repeat's adjusted outcome. The estimators are added to `fits`."""
    models: Models = {}
    fitted = fit_outcomes(outcome, runner.alone(repeat), {}, models)
    fits += _fits(models)
    control, treated = fitted.laws[0]
    limits = observed_limits(outcome)
    return Adjustment(outcome=outcome, limits=limits, control=control, treated=treated), fitted


def _with_substudy(
    sample: Sample, runner: Runner, fitted: Predictions, fits: list[tuple[str, FittedLearner]]
) -> Predictions:
    """One repeat's predictions with its substudy's. The estimators are added to `fits`."""
    models: Models = {}
    substudy = fit_substudy(sample, runner, fitted, models)
    fits += _fits(models)
    return replace(fitted, substudy=substudy)


def cross_fit(
    sample: Sample,
    runner: Runner,
    given: Mapping[str, Array],
    adjust_columns: AdjustmentColumns | None = None,
) -> CrossFit:
    """Fit every nuisance that `given` does not already hold."""
    given = dict(given) if sample.propensity is None else {**given, "propensity": sample.propensity}
    models: Models = {}
    wanted = {name: job for name, job in _jobs(sample, adjust_columns).items() if name not in given}
    with working_ahead(cores_for(len(sample), runner.n_jobs)) as start:
        search = start(partial(outside_the_study, sample))
        fitted, outside = runner.arrays(wanted, models), search()
    events = censorings = None
    if sample.follow_up is not None:
        events, censorings = fit_hazards(sample.follow_up, runner, models)
    if sample.follow_up is not None and events is not None and sample.is_censored:
        outcomes = from_hazards(sample.follow_up, runner, events, models)
    else:
        outcomes = fit_outcomes(sample.outcome, runner, given, models)

    predictions, kept, fits = [], [], _fits(models)
    for r, folds in enumerate(runner.folds):
        arrays = fitted[r] | given
        candidates = [sample.outcome - offset for offset in arrays.get("offsets", ())]
        adjusted = [_adjusted(y, runner, r, fits) for y in candidates if np.nanstd(y) > 0]
        ratio = ratio_from_chance(sample, arrays["target_probability"])
        predictions.append(
            Predictions(
                folds=folds,
                control=outcomes.laws[r][0],
                treated=outcomes.laws[r][1],
                level_probability=arrays["level_probability"],
                target_probability=arrays["target_probability"],
                propensity=arrays["propensity"],
                seen_probability=arrays.get("seen_probability"),
                event_times=None if events is None else events[r],
                censoring_times=None if censorings is None else censorings[r],
                usual_mean=arrays.get("usual_mean"),
                usual_seen=arrays.get("usual_seen"),
                adjustments=tuple(adjustment for adjustment, _ in adjusted),
                uncovered=uncovered_rows(sample, outside, ratio),
            )
        )
        if sample.study_level is not None:
            predictions[r] = _with_substudy(sample, runner.alone(r), predictions[r], fits)
        if outcomes.arms and "level_probability" in wanted:
            kept.append(
                tuple(
                    FoldModels(
                        fold=k,
                        arms=outcomes.arms[r, k],
                        levels=models["level_probability", r, k],
                        adjusted=tuple(fit.arms[0, k] for _, fit in adjusted),
                        usual_care=models.get(("usual_mean", r, k)),
                    )
                    for k in folds.scoring
                )
            )
    not_fitted = {JOBS[name].nuisance: "given" for name in given}
    if (type(predictions[0].treated) is Law and adjust_columns is None) or sample.is_censored:
        not_fitted["law"] = "not needed"
    return CrossFit(
        predictions=tuple(predictions), models=tuple(kept), fits=tuple(fits), not_fitted=not_fitted
    )
