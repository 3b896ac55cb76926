"""The margins of error to expect if a random part of the trial had the new columns measured.

Were the whole trial's average carried over, each study row would count for a subgroup by its chance
ν of being in it. Measuring a fraction f puts Z* = ν + R (Z − ν) / f in the place of ν, where R
marks the measured. So the errors at δ = 0, which already allow for weights, clusters and censoring,
need only be scaled by the moments of Z*. Nothing is refitted.
"""

from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
from scipy.special import ndtr

from ecobridge._util.arrays import TINY, Array
from ecobridge.bounds.lines import SMALLEST_SHARE
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.group_bounds import GroupBounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import two_sided
from ecobridge.estimation.small_sample import Allowance


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyMembers:
    """The study's patients who would turn out to be in each subgroup. Arms are control first.

    share: by subgroup, the typical ν of the rows that its error comes from.
    count: by arm and subgroup, Kish's effective number of them.
    mean: by arm and subgroup, the outcome of similar patients.
    leverage: by arm and subgroup, the variance at δ = 0 that an outcome of unit variance gives.
    """

    share: Array
    count: Array
    mean: Array
    leverage: Array

    @property
    def are_known(self) -> Array:
        """Whether the shared columns alone say who is in each subgroup."""
        return self.share > 1 - SMALLEST_SHARE


def study_members(analysis: Analysis, grouping: Grouping) -> StudyMembers:
    """From one repeat, whose noise matters little in a plan."""
    sums = np.zeros((6, 2, len(grouping)))
    batches = analysis.batches(0, grouping.cells_per_row)
    for batch in takewhile(lambda batch: batch.level is None, batches):
        arms, share = batch.unadjusted.arms, grouping.shares(batch)[0].T
        assert arms.is_treated is not None and arms.observed and arms.residual is not None
        weight = np.array([~arms.is_treated, arms.is_treated]) * batch.unadjusted.weight
        squared_error = (weight * arms.residual) ** 2
        sums += [
            weight @ share,
            weight * arms.observed.value @ share,
            weight**2 @ share,
            weight**2 @ share**2,
            squared_error @ share,
            squared_error @ share**2,
        ]
    mass, outcome, squares, carried_squares, error, carried_error = sums
    mass = np.maximum(mass, SMALLEST_SHARE)
    return StudyMembers(
        share=carried_error.sum(axis=0) / np.maximum(error.sum(axis=0), TINY),
        count=mass**2 / np.maximum(squares, SMALLEST_SHARE),
        mean=outcome / mass,
        leverage=carried_squares / mass**2,
    )


def _growth(share: Array, fraction: Array) -> tuple[Array, Array, Array]:
    """The second and third moments of Z* / ν, and its value for a measured member."""
    share = np.maximum(share, SMALLEST_SHARE)
    member, other = 1 + (1 - share) / (share * fraction), 1 - 1 / fraction
    second, third = (
        1 - fraction + fraction * (share * member**power + (1 - share) * other**power)
        for power in (2, 3)
    )
    return second, third, member


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """`carried` has the subgroups' errors with δ = 0 first. Answers are by fraction and group."""

    analysis: Analysis
    carried: GroupBounds
    members: StudyMembers

    def _errors(self, fractions: Array, added: Array) -> tuple[Array, Allowance]:
        """`added` is each arm's variance, beyond that of similar patients' outcomes."""
        assert self.carried.allowance is not None
        now = self.carried.allowance.reshaped(lambda part: part[..., 0, :1, :])
        second, third, member = _growth(self.members.share, fractions[:, None])
        variance = now.variance.copy()
        variance[:2, 0] += added
        allowance = replace(
            now,
            variance=variance * second,
            third_moment=now.third_moment * third,
            jump=now.jump * member,
        )
        growth = (allowance.variance - now.variance).sum(axis=0)
        return np.sqrt(self.carried.se[0, 0] ** 2 + growth), allowance

    def _margins(self, se: Array, allowance: Allowance) -> Array:
        """Below and above the estimate. Patients who are not covered keep the whole range."""
        margins = allowance.margins(se, two_sided(self.analysis.options.confidence))
        return margins + self.carried.uncovered * self.analysis.outcome_span

    def half_width(self, fractions: Array) -> Array:
        """Half the length of the interval."""
        errors = self._errors(fractions, np.zeros(self.members.mean.shape))
        return np.minimum(self._margins(*errors).mean(axis=0), self.analysis.outcome_span)

    def _variance_added_by(self, effect: float) -> Array:
        """A large effect on a rare event takes more events than similar patients have."""
        usual = self.members.mean.clip(0, 1)
        if not self.analysis.sample.is_risk:
            return np.zeros(usual.shape)
        middle = usual.mean(axis=0).clip(abs(effect) / 2, 1 - abs(effect) / 2)
        risks = middle + np.array([[-effect / 2], [effect / 2]])
        return self.members.leverage * np.maximum(risks * (1 - risks) - usual * (1 - usual), 0)

    def power(self, fractions: Array, effect: float) -> Array:
        """The chance that the interval shows the sign of this effect."""
        se, allowance = self._errors(fractions, self._variance_added_by(effect))
        towards_zero = self._margins(se, allowance)[0 if effect > 0 else 1]
        clearance = abs(effect) * (1 - self.carried.uncovered) - towards_zero
        return ndtr(clearance / np.maximum(se, TINY))
