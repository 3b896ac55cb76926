"""How many of the trial's patients to measure the new columns in."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import Estimate
from ecobridge.estimation.options import require_between
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import number
from ecobridge.messages.options import DEFAULTS
from ecobridge.sensitivity.forecast import Forecast, make_forecast

FRACTIONS = (0.1, 0.25, 0.5, 1.0)
_AT_BEST = 0.85  # an interval may well turn out only so many times as wide as foretold
EffectSource = Literal["given", "margin", "average"]


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanData:
    """What measuring the new columns in a random part of the trial would show.

    Attributes:
        table: for each `subgroup` and `fraction` of the trial, the patients `measured`, the
            interval's `half_width`, and its `power` to show `effect`. Both are NaN where too few of
            the subgroup would be measured.
        needed: for each `subgroup`, its `outlook`; and where that is "enough", the `patients` to
            measure in all, and the `half_width` that they give. The other outlooks are
            "borderline" (all may or may not do), "not enough" (even all would not do), "ruled out"
            (the trial already excludes such an effect), "too few" (it has next to no such
            patients), "known" (the shared columns say who is in the subgroup) and "no effect
            chosen".
        effect: the size of the effect to be shown, or None if there is none to plan for.
        effect_source: whether that was "given", or is the "margin" or the trial's "average".
        power: the chance of showing it that is wanted.
        confidence: the level of the intervals.
        n_study: the trial's patients.
        n_measured: those of them who are measured already.
        outcome: what the effect is on.
    """

    table: pd.DataFrame
    needed: pd.DataFrame
    effect: float | None
    effect_source: EffectSource | None
    power: float
    confidence: float
    n_study: int
    n_measured: int
    outcome: str


def _chosen_effect(
    analysis: Analysis, effect: float | None, average: Estimate
) -> tuple[float | None, EffectSource | None]:
    """An average that may be nil is no size to plan for."""
    if effect is None:
        if analysis.options.margin:
            return analysis.options.margin, "margin"
        has_sign = average.ci_low > 0 or average.ci_high < 0
        return (abs(average.estimate), "average") if has_sign else (None, None)
    require_between("The effect to plan for", effect, -np.inf, np.inf)
    if not 0 < abs(effect) < analysis.outcome_span:
        hint = " For 10 percentage points, give 0.1." if analysis.sample.is_risk else ""
        raise InputError(
            "The effect to plan for must be larger than 0 and smaller than the outcome's range of "
            f"{number(analysis.outcome_span)}; got {effect:g}.{hint}"
        )
    return abs(float(effect)), "given"


def _round_numbers(least: int, most: int) -> Array:
    """Both ends, and those between that have two significant digits: a plan is no more exact."""
    rounded = np.outer(10 ** np.arange(len(str(most))), np.arange(10, 100)).ravel()
    return np.unique(np.clip([least, *rounded, most], max(least, 1), most))


def _power(forecast: Forecast, counts: Array, effect: float | None, stretch: float = 1.0) -> Array:
    if effect is None:
        return np.full((len(counts), len(forecast.supported)), np.nan)
    return forecast.power(counts, effect, stretch)


def _needed(forecast: Forecast, effect: float | None, power: float) -> dict[str, Array]:
    counts = _round_numbers(forecast.n_measured, forecast.n_study)
    half_width, powers = forecast.half_width(counts), _power(forecast, counts, effect)
    first = (powers >= power).argmax(axis=0)
    outlooks = {
        "too few": np.isnan(half_width[-1]),
        "known": forecast.members.are_known,
        "no effect chosen": np.full(len(first), effect is None),
        "ruled out": np.isnan(powers[-1]),
        "not enough": _power(forecast, counts[-1:], effect, _AT_BEST)[0] < power,
        "borderline": powers[-1] < power,
    }
    outlook = np.select(list(outlooks.values()), list(outlooks), "enough")
    is_enough = outlook == "enough"
    return {
        "outlook": outlook,
        "patients": np.where(is_enough, counts[first], np.nan),
        "half_width": np.where(is_enough, half_width[first, np.arange(len(first))], np.nan),
    }


def plan_measuring(
    analysis: Analysis,
    grouping: Grouping,
    average: Estimate,
    effect: float | None = None,
    power: float = DEFAULTS["plan_power"],
) -> PlanData:
    """For an analysis that takes the measured to be a random sample, and assumes nothing more."""
    require_between("The power", power, 0.5, 1)
    effect, source = _chosen_effect(analysis, effect, average)
    forecast = make_forecast(analysis, grouping)
    done = forecast.n_measured / forecast.n_study
    fractions = np.array([done] * bool(done) + [each for each in FRACTIONS if each > done])
    counts = np.rint(fractions * forecast.n_study).astype(int)
    table = {
        "subgroup": np.repeat(grouping.names, len(counts)),
        "fraction": np.tile(fractions, len(grouping)),
        "measured": np.tile(counts, len(grouping)),
        "half_width": forecast.half_width(counts).T.ravel(),
        "power": _power(forecast, counts, effect).T.ravel(),
    }
    return PlanData(
        table=pd.DataFrame(table),
        needed=pd.DataFrame({"subgroup": grouping.names, **_needed(forecast, effect, power)}),
        effect=effect,
        effect_source=source,
        power=power,
        confidence=analysis.options.confidence,
        n_study=forecast.n_study,
        n_measured=forecast.n_measured,
        outcome=analysis.sample.outcome_name,
    )
