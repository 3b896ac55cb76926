"""How a patient whom the study happened not to draw might have fared, at the worst and best."""

from dataclasses import dataclass

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.arms import ArmLaws, Observed
from ecobridge.data.times.follow_up import FollowUp
from ecobridge.estimation.analysis import Analysis, RowBatch
from ecobridge.nuisance.predictions import UNADJUSTED

_TAIL = 5  # the most extreme residuals, whose spread says how far beyond them the next may lie


@dataclass(frozen=True, eq=False)
class WithExtremes:
    """On a new first axis: the outcomes that were `seen`, then the least and the most plausible."""

    seen: Observed
    extremes: Array

    @property
    def value(self) -> Array:
        """Y."""
        return np.vstack([self.seen.value, self.extremes])[:, None]

    def shortfall(self, threshold: Array) -> Array:
        """(threshold − Y)₊."""
        seen, extremes = self.seen.shortfall(threshold), self.extremes[:, None]
        every = np.empty((1 + len(extremes), *seen.shape))
        every[0] = seen
        np.maximum(threshold, extremes, out=every[1:])
        every[1:] -= extremes
        return every

    def negated(self) -> "WithExtremes":
        """The same for −Y."""
        return WithExtremes(self.seen.negated(), -self.extremes)


def _next_largest(values: Array) -> float:
    """The largest value, plus the mean excess by which an exponential tail would pass it."""
    first = max(len(values) - _TAIL - 1, 0)
    threshold, *tail = np.sort(np.partition(values, first)[first:])
    return float(tail[-1] + np.mean(tail) - threshold)


def residual_range(analysis: Analysis, repeat: int, adjustment: int) -> tuple[float, float]:
    """How far below and above its fitted mean an outcome may lie, judged from both arms."""
    sample, fitted = analysis.sample, analysis.predictions[repeat]
    if adjustment == UNADJUSTED and (sample.is_risk or sample.follow_up is not None):
        return -np.inf, np.inf  # either end of the range can happen to anyone
    outcome = sample.outcome if adjustment == UNADJUSTED else fitted.adjustments[adjustment].outcome
    arms = analysis.arms(repeat, slice(0, sample.n_study), adjustment)
    residuals = outcome - np.where(sample.treated, arms.treated.mean, arms.control.mean)
    residuals = residuals[~np.isnan(residuals)]
    return -_next_largest(-residuals), _next_largest(residuals)


def with_extremes(
    arms: ArmLaws, residuals: tuple[float, float], possible: tuple[float, float]
) -> WithExtremes:
    """The extremes of like patients in *either* arm, since treatment may do nothing for some."""
    assert arms.observed is not None
    means = np.array([arms.control.mean, arms.treated.mean])
    extremes = np.array([means.min(axis=0) + residuals[0], means.max(axis=0) + residuals[1]])
    return WithExtremes(arms.observed, extremes.clip(*possible))


def usual_care_extremes(
    analysis: Analysis, repeat: int, batch: RowBatch, residuals: tuple[float, float]
) -> Array:
    """Like `WithExtremes.value`, for the target's outcomes under usual care."""
    sample, means = analysis.sample, analysis.predictions[repeat].usual_mean
    assert sample.usual_care is not None and means is not None
    extremes = means[batch.level, batch.indices] + np.array(residuals)[:, None]
    seen = sample.usual_care[analysis.within_target(batch.rows)]
    return np.vstack([seen, extremes.clip(*analysis.possible_outcomes)])[:, None]


def _still_followed(follow_up: FollowUp, rows: Array) -> float:
    """Kaplan and Meier's chance of not being censored: by the horizon, or on average up to it."""
    order = np.lexsort((~follow_up.event[rows], follow_up.time[rows]))
    times, events = follow_up.time[rows][order], follow_up.event[rows][order]
    censored = ~events & (times < follow_up.horizon)
    followed = np.cumprod(np.r_[1.0, 1 - censored / np.arange(len(times), 0, -1)])
    if follow_up.measure == "risk":
        return float(followed[-1])
    spells = np.diff(times.clip(max=follow_up.horizon), prepend=0, append=follow_up.horizon)
    return float(np.average(followed, weights=spells))


def censoring_weights(analysis: Analysis) -> Array:
    """For each arm, the control first, how many patients one who is followed stands for."""
    sample = analysis.sample
    if sample.follow_up is None:
        return np.ones(2)
    arms = (~sample.treated & sample.recorded, sample.treated & sample.recorded)
    chances = [_still_followed(sample.follow_up, rows) for rows in arms]
    return 1 / np.maximum(chances, analysis.options.clip)
