"""A substudy measured at random identifies each level's mean in each arm, so no bound is needed.

A subgroup's score is the sum of its levels' scores. To merge them first would assume that they
have the same mix within the subgroup in both populations.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.lines import BoundLine, Evidence


def stand_in(member: Array, measured: Array, chance: Array, expected: Array) -> Array:
    """Z* = z + R (Z − z)/p, whose mean given V, the arm and Y is that of Z if p or z is right."""
    return expected + measured * (member - expected) / chance


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelMeans(Evidence):
    """For target rows: μ₀ and μ₁ at each row's own level, one row an arm."""

    means: Array

    def negated(self) -> "LevelMeans":
        return LevelMeans(means=-self.means)

    def lowest_mean(
        self, arms: ArmLaws, share: Array, *, treated: bool, use_law: bool
    ) -> BoundLine:
        zero = np.zeros(share.shape)
        return BoundLine(zero + (self.means[1] if treated else -self.means[0]), zero, None)


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelResiduals(Evidence):
    """For study rows. Each field is a sum over each subgroup's levels.

    weight, expected: of (ν/ν_s) Z*, and of that times the level's mean in the row's own arm.
    measured: of (ν/ν_s) R Z / p, which is how many of the subgroup a measured row speaks for.
    """

    weight: Array
    expected: Array
    measured: Array

    def negated(self) -> "LevelResiduals":
        return replace(self, expected=-self.expected)

    def relevance(self, arms: ArmLaws, share: Array) -> Array:
        return self.measured

    def lowest_mean(
        self, arms: ArmLaws, share: Array, *, treated: bool, use_law: bool
    ) -> BoundLine:
        assert arms.observed is not None
        residual = self.weight * arms.observed.value - self.expected
        residual = np.where(arms.is_treated == treated, residual if treated else -residual, 0.0)
        return BoundLine(np.zeros(share.shape), np.zeros(share.shape), residual)
