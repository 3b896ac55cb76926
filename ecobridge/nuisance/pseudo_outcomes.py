"""What stands in for a censored outcome: signed weights on its possible values.

Their mean is the true law if either the event's or the censoring's hazard is right. For a row of a
study without censoring they are all on the outcome that was seen.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecobridge._util.arrays import Array, slices
from ecobridge.data.sample import Sample
from ecobridge.data.times.follow_up import FollowUp, Steps
from ecobridge.nuisance.predictions import Predictions
from ecobridge.nuisance.time_law import TimeLaw

MOST_CENSORED_ROWS = 2000  # at a time, since each has a weight on every step of the grid


@dataclass(frozen=True, eq=False)
class PseudoOutcome:
    """`weights` has a row for each of the rising `values`, and each column sums to one."""

    values: Array
    weights: Array

    @cached_property
    def value(self) -> Array:
        """In place of Y."""
        return self.values @ self.weights

    @cached_property
    def _running_sums(self) -> tuple[Array, Array]:
        padded = np.pad(self.weights, ((1, 0), (0, 0)))
        return padded.cumsum(axis=0), (padded * np.r_[0.0, self.values][:, None]).cumsum(axis=0)

    def shortfall(self, threshold: Array) -> Array:
        """In place of (threshold − Y)₊."""
        mass, total = self._running_sums
        cell = np.searchsorted(self.values, threshold), np.arange(mass.shape[1])
        return threshold * mass[cell] - total[cell]

    @cached_property
    def _mirror(self) -> "PseudoOutcome":
        return PseudoOutcome(-self.values[::-1], self.weights[::-1])

    def negated(self) -> "PseudoOutcome":
        """The same for −Y."""
        return self._mirror


def corrected_survival(events: Steps, hazards: Array, followed: Array) -> Array:
    """One row a step: the model's chance of getting past it, corrected by the row's own history.

    Args:
        events: what was seen.
        hazards: h, the chance of the event at each step for those who reach it.
        followed: K, the chance of still being followed when that event would be seen.
    """
    step = np.arange(1, len(hazards) + 1)[:, None]
    happened = (step == events.at_risk) & events.happened
    surprise = (happened - hazards * (step <= events.at_risk)) / followed
    survival, current = np.empty(hazards.shape), np.ones(hazards.shape[1])
    for k in range(len(hazards)):
        survival[k] = current = (1 - hazards[k]) * current - surprise[k]
    return survival


def pseudo_outcome(follow_up: FollowUp, survival: Array) -> PseudoOutcome:
    """The weights of the outcome, from `corrected_survival`."""
    survival = survival[: follow_up.steps_to_horizon]
    if follow_up.measure == "risk":
        return PseudoOutcome(np.array([0.0, 1.0]), np.array([survival[-1], 1 - survival[-1]]))
    values = np.append(follow_up.values[: len(survival)], follow_up.horizon)
    return PseudoOutcome(values, -np.diff(survival, axis=0, prepend=1.0, append=0.0))


def _own_hazards(sample: Sample, laws: tuple[TimeLaw, ...] | None, rows: slice | Array) -> Array:
    assert laws is not None
    control, treated = (law.rows(rows).hazards() for law in laws)
    return np.where(sample.treated[rows], treated, control)


def _followed(sample: Sample, fitted: Predictions, rows: slice | Array, clip: float) -> Array:
    censoring = _own_hazards(sample, fitted.censoring_times, rows)
    return np.maximum((1 - censoring).cumprod(axis=0), clip)


def stand_ins(
    sample: Sample, fitted: Predictions, rows: slice | Array, clip: float
) -> PseudoOutcome:
    """Those of some study rows. K is held to `clip` or more."""
    assert sample.follow_up is not None
    survival = corrected_survival(
        sample.follow_up.events.rows(rows),
        _own_hazards(sample, fitted.event_times, rows),
        _followed(sample, fitted, rows, clip),
    )
    return pseudo_outcome(sample.follow_up, survival)


def study_outcome(sample: Sample, fitted: Predictions, clip: float) -> Array:
    """Y, with an unbiased stand-in for every row if some are censored; NaN if missing."""
    if not sample.is_censored:
        return sample.outcome
    blocks = slices(0, sample.n_study, MOST_CENSORED_ROWS)
    return np.concatenate([stand_ins(sample, fitted, rows, clip).value for rows in blocks])


def complete_cases(follow_up: FollowUp, events: Steps, followed: Array) -> tuple[Array, Array]:
    """Y on the grid, and one over the chance of its being seen; that is 0 where it was not."""
    last = follow_up.steps_to_horizon
    step, happened = events.at_risk.clip(1, last) - 1, events.happened & (events.at_risk <= last)
    time = np.where(happened, follow_up.values[step], follow_up.horizon)
    weight = (happened | (events.at_risk >= last)) / followed[step, np.arange(len(step))]
    return happened * 1.0 if follow_up.measure == "risk" else time, weight


def seen_outcome(sample: Sample, fitted: Predictions, clip: float) -> Array:
    """The two rows of `complete_cases` for the whole study, whether or not any are censored."""
    follow_up = sample.follow_up
    if follow_up is None or not sample.is_censored:
        return np.array([np.nan_to_num(sample.outcome), np.ones(sample.n_study)])
    parts = [
        complete_cases(
            follow_up, follow_up.events.rows(rows), _followed(sample, fitted, rows, clip)
        )
        for rows in slices(0, sample.n_study, MOST_CENSORED_ROWS)
    ]
    return np.hstack(parts)
