"""The difference between two subgroups' effects, with its interval."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ecobridge._util.arrays import TINY, Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.group_bounds import GroupBounds, estimate_bounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import Sign, sign_of
from ecobridge.estimation.subgroups import bound_columns
from ecobridge.messages.numbers import number, span

_MOST_FOR_ALL_PAIRS = 6  # beyond so many subgroups, each is set against the largest alone


@dataclass(frozen=True, kw_only=True)
class Difference:
    """The effect in the `first` subgroup less that in the `second`.

    `lower` equals `upper` where both effects are identified. Each interval holds by itself.
    """

    first: str
    second: str
    lower: float
    upper: float
    interval_low: float
    interval_high: float
    sign: Sign
    supported: bool

    @property
    def text(self) -> str:
        """The difference in a sentence."""
        subject = f"The effect in {self.first} less that in {self.second}"
        if not self.supported:
            return f"{subject} cannot be told from these data."
        size = f"is {number(self.lower)}"
        if self.lower != self.upper:
            size = f"lies from {span(self.lower, self.upper)}"
        return f"{subject} {size} (interval {span(self.interval_low, self.interval_high)})."


def _pairs(grouping: Grouping) -> list[tuple[int, int]]:
    """Only subgroups of the same columns are compared, since they hold different people."""
    pairs: list[tuple[int, int]] = []
    for columns in dict.fromkeys(map(tuple, grouping.where)):
        groups = [g for g, where in enumerate(grouping.where) if tuple(where) == columns]
        if len(groups) <= _MOST_FOR_ALL_PAIRS:
            pairs += combinations(groups, 2)
        else:
            largest = groups[int(grouping.size[groups].argmax())]
            pairs += [(g, largest) for g in groups if g != largest]
    return pairs


def _correlations(bounds: GroupBounds) -> Array:
    """Of each group's lower bound with each one's upper bound, averaged over repeats."""
    units = [f / np.maximum(np.linalg.norm(f, axis=0), TINY) for f in bounds.factors]
    return np.mean([lower.T @ upper for lower, upper in (np.hsplit(u, 2) for u in units)], axis=0)


def differences(analysis: Analysis, grouping: Grouping) -> list[Difference]:
    """Each end's margin is built from the two subgroups' own, by Zou and Donner's method."""
    analysis = analysis.without_assumptions(but=analysis.reading)
    bounds = estimate_bounds(analysis, grouping, [None], joint=True)
    columns = {k: v[0] for k, v in bound_columns(analysis, replace(bounds, factors=())).items()}
    lower, upper, correlation = columns["lower"], columns["upper"], _correlations(bounds)
    below, above = (lower - columns["lower_ci_low"])[:, None], columns["upper_ci_high"] - upper
    # The least that a row's effect can exceed a column's; the most is minus the reverse.
    least = lower[:, None] - upper
    limit = least - np.sqrt((below**2 + above**2 - 2 * correlation * below * above).clip(0))
    supported = np.outer(columns["supported"], columns["supported"])
    limit = np.where(supported, limit, np.minimum(limit, -2 * analysis.outcome_span))
    limit = np.maximum(limit, -2 * analysis.largest_effect)
    signs, names = sign_of(limit, -limit.T, analysis.outcome_span), grouping.names
    return [
        Difference(
            first=names[g],
            second=names[h],
            lower=float(least[g, h]),
            upper=float(-least[h, g]),
            interval_low=float(limit[g, h]),
            interval_high=float(-limit[h, g]),
            sign=signs[g, h].item(),
            supported=bool(supported[g, h]),
        )
        for g, h in _pairs(grouping)
    ]
