"""A substudy, with nothing assumed of who was measured: only the others need a worst case.

With R = 1 where a study row's level is known, the hinge (q − Y)₊ of `sharp` and `arm` becomes
R Z (q − Y) + (1 − R)(q − Y)₊. Any q is still valid.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecobridge._util.arrays import TINY, Array
from ecobridge.bounds.arms import ArmLaws, Observed, OutcomeLaw, negate
from ecobridge.bounds.lines import SMALLEST_SHARE, BoundLine, Evidence
from ecobridge.bounds.models import best_threshold

# With fewer unmeasured than so many standard errors of ν − κ, an extreme q costs more in noise
# than it gains in width.
_FEW_UNMEASURED = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredArm:
    """One arm given V.

    unmeasured, law: 1 − m = P(R = 0), and the outcome law of those patients.
    known, total: for each subgroup, κ = E[R Z] and E[R Z Y].
    size: the effective number of rows behind ν − κ.
    """

    unmeasured: Array
    law: OutcomeLaw
    known: Array
    total: Array
    size: float = np.inf

    def negated(self) -> "MeasuredArm":
        """The same for −Y."""
        return replace(self, law=negate(self.law), total=-self.total)

    def _error(self, share: Array) -> Array:
        """The standard error of ν − κ."""
        return np.sqrt(share * (1 - share) / self.size)

    def unmeasured_share(self, share: Array) -> Array:
        """The subgroup's share of the unmeasured, if the populations have the same mix.

        Noise alone must not take it to 0 or 1, whose quantiles are the ends of the range.
        """
        unmeasured = np.maximum(self.unmeasured, SMALLEST_SHARE)
        error = self._error(share) / unmeasured
        least, most = np.minimum(error, share), np.maximum(1 - error, share)
        return np.where(share >= 1, 1.0, ((share - self.known) / unmeasured).clip(least, most))

    def threshold(
        self, share: Array, low: float, high: float, use_law: bool
    ) -> tuple[Array, Array]:
        """The best q, and E[(q − Y)₊] among the unmeasured."""
        level = self.unmeasured_share(share)
        best, shortfall = best_threshold(self.law, level, low, high, use_law)
        few = _FEW_UNMEASURED * self._error(share)
        pull = np.maximum(few - self.unmeasured, 0) / np.maximum(few, TINY)
        # At the measured members' mean, an error in ν − κ does not move the bound.
        mean = (self.total / np.maximum(self.known, TINY)).clip(low, high)
        move = pull * (mean - best)
        # The tangent will do for E(q − Y)₊, which the rows' own outcomes correct.
        return best + move, np.maximum(shortfall + level * move, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class MeasuredRows:
    """Study rows, with their R and, for each subgroup, their R Z.

    `outcome` is Y where it was seen, and `weight` one over the chance of that; 0 if it is censored.
    """

    measured: Array
    member: Array
    outcome: Array
    weight: Array

    def hinge(self, threshold: Array, arm: MeasuredArm, observed: Observed) -> Array:
        """R Z (q − Y) + (1 − R)(q − Y)₊, or under censoring a stand-in with the same mean.

        R may depend on censoring, so it must not select among the signed weights of `observed`.
        They enter at the chances of R and R Z, and only outcomes that were seen correct for that.
        """
        below = threshold - self.outcome
        surprise = (self.member - arm.known) * below
        surprise += (~self.measured - arm.unmeasured) * np.maximum(below, 0)
        expected = arm.known * (threshold - observed.value)
        return expected + arm.unmeasured * observed.shortfall(threshold) + self.weight * surprise


@dataclass(frozen=True, eq=False, kw_only=True)
class Substudy(Evidence):
    """`rows` is None on the target's."""

    control: MeasuredArm
    treated: MeasuredArm
    rows: MeasuredRows | None

    def negated(self) -> "Substudy":
        rows = self.rows and replace(self.rows, outcome=-self.rows.outcome)
        return Substudy(control=self.control.negated(), treated=self.treated.negated(), rows=rows)

    def relevance(self, arms: ArmLaws, share: Array) -> Array:
        assert self.rows is not None and arms.is_treated is not None
        if_treated, if_not = (arm.unmeasured_share(share) for arm in (self.treated, self.control))
        unknown = np.where(arms.is_treated, if_treated, if_not)
        return np.where(self.rows.measured, self.rows.member, unknown)

    def lowest_mean(
        self, arms: ArmLaws, share: Array, *, treated: bool, use_law: bool
    ) -> BoundLine:
        own, part = (self, arms) if treated else (self.negated(), arms.negated())
        arm = own.treated if treated else own.control
        threshold, shortfall = arm.threshold(share, *part.limits, use_law)
        hinge = threshold * arm.known - arm.total + arm.unmeasured * shortfall
        residual = None
        if own.rows is not None and part.observed is not None:
            surprise = hinge - own.rows.hinge(threshold, arm, part.observed)
            residual = np.where(arms.is_treated == treated, surprise, 0.0)
        return BoundLine(threshold, -hinge, residual)
