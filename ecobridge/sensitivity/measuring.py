"""How many of the trial's patients to measure the new columns in."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.group_bounds import estimate_bounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import Estimate
from ecobridge.estimation.options import require_between
from ecobridge.estimation.subgroups import bound_columns
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import number
from ecobridge.messages.options import DEFAULTS
from ecobridge.sensitivity.forecast import Forecast, study_members

FRACTIONS = (0.1, 0.25, 0.5, 1.0)
_FEWEST_MEMBERS = 5  # measured in each arm, below which no interval is foretold
EffectSource = Literal["given", "margin", "average"]


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanData:
    """What measuring the new columns in a random part of the trial would show.

    Attributes:
        table: for each `subgroup` and `fraction` of the trial, the patients `measured`, the
            interval's `half_width`, and its `power` to show `effect`. Both are NaN where too few of
            the subgroup would be measured.
        needed: for each `subgroup`, its `outlook`; and where that is "enough", the `patients` to
            measure in all, and the `half_width` that they give. The other outlooks are "not enough"
            (even all would not do), "ruled out" (the trial already excludes such an effect), "too
            few" (it has next to no such patients), "known" (the shared columns say who is in the
            subgroup) and "no effect chosen".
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


@dataclass(frozen=True, eq=False)
class _Planner:
    """`interval` is each subgroup's now, with nothing assumed or measured."""

    forecast: Forecast
    interval: Array
    supported: Array
    effect: float | None

    def _unless_too_few(self, values: Array, fractions: Array) -> Array:
        members = fractions[:, None] * self.forecast.members.count.min(axis=0)
        return np.where(self.supported & (members >= _FEWEST_MEMBERS), values, np.nan)

    def half_width(self, fractions: Array) -> Array:
        return self._unless_too_few(self.forecast.half_width(fractions), fractions)

    def power(self, fractions: Array) -> Array:
        """For the harder of the effect's two directions; NaN if the trial rules both out."""
        if self.effect is None:
            return np.full((len(fractions), len(self.supported)), np.nan)
        below, above = (
            np.where(is_possible, self.forecast.power(fractions, effect), np.nan)
            for effect, is_possible in zip((-self.effect, self.effect), self.possible, strict=True)
        )
        return self._unless_too_few(np.fmin(below, above), fractions)

    @property
    def possible(self) -> Array:
        """Whether an effect at least so large may be negative, and whether it may be positive."""
        return self.interval * [[-1], [1]] >= (self.effect or 0)

    def needed(self, counts: Array, power: float) -> pd.DataFrame:
        """The least of these counts, the last of which is the whole trial, that has this power."""
        fractions = counts / counts[-1]
        half_width, suffices = self.half_width(fractions), self.power(fractions) >= power
        first = suffices.argmax(axis=0)
        outlooks = {
            "too few": np.isnan(half_width[-1]),
            "known": self.forecast.members.are_known,
            "no effect chosen": np.full(len(first), self.effect is None),
            "ruled out": ~self.possible.any(axis=0),
            "not enough": ~suffices[-1],
        }
        outlook = np.select(list(outlooks.values()), list(outlooks), "enough")
        is_enough = outlook == "enough"
        return pd.DataFrame(
            {
                "outlook": outlook,
                "patients": np.where(is_enough, counts[first], np.nan),
                "half_width": np.where(is_enough, half_width[first, np.arange(len(first))], np.nan),
            }
        )


def _as_a_substudy_would_be(analysis: Analysis) -> Analysis:
    """For the target, unadjusted and corrected, as a substudy is analysed."""
    unadjusted = tuple(replace(fitted, adjustment_of_fold=None) for fitted in analysis.predictions)
    analysis = replace(analysis, predictions=unadjusted, small_sample_limits=True)
    return analysis.under(plug_in=False, population="target", bounds="sharp")


def _planner(analysis: Analysis, grouping: Grouping, effect: float | None) -> _Planner:
    bare = _as_a_substudy_would_be(analysis.without_assumptions())
    bounds = estimate_bounds(bare, grouping, [0.0, None])
    columns = bound_columns(bare, bounds)
    return _Planner(
        Forecast(analysis=bare, carried=bounds, members=study_members(bare, grouping)),
        interval=np.array([columns["interval_low"][1], columns["interval_high"][1]]),
        supported=columns["supported"][0],
        effect=effect,
    )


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
    planner, sample = _planner(analysis, grouping, effect), analysis.sample
    n_study, n_measured = int(sample.recorded.sum()), 0
    if sample.study_level is not None:
        n_measured = int((sample.study_level[sample.recorded] >= 0).sum())

    done = n_measured / n_study
    fractions = np.array([done] * bool(done) + [each for each in FRACTIONS if each > done])
    table = {
        "subgroup": np.repeat(grouping.names, len(fractions)),
        "fraction": np.tile(fractions, len(grouping)),
        "measured": np.tile(np.rint(fractions * n_study).astype(int), len(grouping)),
        "half_width": planner.half_width(fractions).T.ravel(),
        "power": planner.power(fractions).T.ravel(),
    }
    needed = planner.needed(_round_numbers(n_measured, n_study), power)
    needed.insert(0, "subgroup", grouping.names)
    return PlanData(
        table=pd.DataFrame(table),
        needed=needed,
        effect=effect,
        effect_source=source,
        power=power,
        confidence=analysis.options.confidence,
        n_study=n_study,
        n_measured=n_measured,
        outcome=sample.outcome_name,
    )
