"""From the options as users give them to the Options of one fit."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

from ecobridge.data.prepare.roles import Roles
from ecobridge.data.sample import Sample
from ecobridge.engine.cache import QuestionCache
from ecobridge.engine.fitted import FitState
from ecobridge.estimation.assumptions.combinations import FEATURES, in_use, refuse_combinations
from ecobridge.estimation.assumptions.registry import ASSUMPTIONS
from ecobridge.estimation.options import Options
from ecobridge.estimation.stated_levels import checked_shares
from ecobridge.messages.errors import InputError
from ecobridge.messages.options import DEFAULTS
from ecobridge.messages.spelling import OptionRef
from ecobridge.nuisance.predictions import MEANS

AUTO = "auto"


def changed_options(options: Options, sample: Sample, changes: dict[str, Any]) -> Options:
    """Check the changes against the sample. An automatic δ is only marked as wanted."""
    known = {*options.values(), *(entry.name for entry in ASSUMPTIONS)} - {"automatic_delta"}
    if unknown := changes.keys() - known:
        raise TypeError(f"There is no option {min(unknown)!r} that can be changed after a fit.")
    changes = dict(changes)
    if "delta" in changes:
        changes["automatic_delta"] = isinstance(changes["delta"], str) and changes["delta"] == AUTO
        if changes["automatic_delta"]:
            changes["delta"] = None
    for entry in ASSUMPTIONS:
        if entry.name in changes:
            changes[entry.name] = entry.checked(changes[entry.name], sample)
    if "trial_share" in changes:
        changes["trial_share"] = checked_shares(sample.levels, changes["trial_share"])
    options = options.changed(**changes)
    # Only here, since a report compares the bound models even of an adjusted fit.
    ranged = None if options.bounds == "sharp" else f"{options.bounds!r} bounds"
    models = {"ranged": ranged, "range": ranged if options.bounds == "range" else None}
    refuse_combinations(in_use(options, sample) | models)
    options.check(sample)
    return options


def with_automatic_delta(fit: FitState) -> FitState:
    """The fit with a number for δ, if an automatic one is wanted and not yet worked out."""
    analysis = fit.analysis
    if not analysis.options.automatic_delta or analysis.options.delta is not None:
        return fit
    return replace(fit, analysis=analysis.under(delta=QuestionCache(fit).automatic_delta.size))


def refuse_conflicts(roles: Roles, outside: Collection[str], *, trims: bool, half: bool) -> None:
    """Refuse settings of a fit that cannot go together. `outside` names outside predictions."""
    if roles.strata is not None and half:
        raise InputError(
            "Survey strata need every row scored. Use ", OptionRef("folds", DEFAULTS["folds"]), "."
        )
    if "target_probability" in outside and (trims or roles.counts):
        raise InputError(
            "Outside predictions of target_probability hold for the target as it was given, and "
            "trimming or counting changes it. Leave them out, so that they are fitted."
        )
    if outside and roles.study_is_counted:
        raise InputError(
            "Outside predictions must be out of fold for each patient, which those for a row of "
            "counts cannot be. Leave them out, so that they are fitted."
        )
    if roles.timing is not None and roles.outcome_range is not None:
        raise InputError("The horizon sets the range of a time to an event. Give no other.")
    timed = (
        None if roles.timing is None else OptionRef("status" if roles.timing.status else "censored")
    )
    outside_means = set(MEANS) & set(outside)
    refuse_combinations(
        {
            "timed": timed,
            "adjust": OptionRef("adjust") if roles.adjust else None,
            "usual_care": OptionRef("usual_care") if roles.usual_care else None,
            "outside_means": FEATURES["outside_means"] if outside_means else None,
        }
    )
