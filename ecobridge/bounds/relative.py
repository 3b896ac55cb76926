"""The same relative effect: treatment multiplies every subgroup's mean by a like factor.

Given V, a subgroup has the same share s of the untreated events in both populations, which fixes
its untreated mean. Its ratio of treated to control mean is within a factor K of everyone's, and so
is that of the rest, which limits its share of the treated events. Y cannot be negative.
"""

from dataclasses import dataclass, replace

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.lines import Assumption, BoundLine
from ecobridge.bounds.models import BoundModel, lowest_mean


@dataclass(frozen=True, eq=False, kw_only=True)
class Relative(Assumption):
    """For each subgroup and person.

    factor: K, as one number or a column with one for each subgroup.
    event_share: s = E[Z Y | v] / m in the target, where m = E[Y | v].
    surprise: on target rows, the row's own (Z − s) Y / m, which corrects s; else None.
    """

    model: BoundModel
    factor: float | Array
    event_share: Array
    surprise: Array | None

    def negated(self) -> "Relative":
        # The shares of −Y are those of Y, but its mean is lowest where its share is highest.
        return replace(self, factor=1 / self.factor)

    def _part(self, arms: ArmLaws, rate: Array | float, share: Array, treated: bool) -> BoundLine:
        """The line of this `share` of one arm's events, which moves at this `rate` with s."""
        mean = arms.treated.mean if treated else -arms.control.mean
        residual = None if self.surprise is None else mean * rate * self.surprise
        if arms.residual is not None:
            residual = np.where(arms.is_treated == treated, share * arms.residual, 0.0)
        return BoundLine(np.zeros(()), mean * share, residual)

    def revise_arm(
        self, line: BoundLine, arms: ArmLaws, share: Array, *, treated: bool
    ) -> BoundLine:
        k, s = self.factor, self.event_share
        if not treated:
            return self._part(arms, 1.0, s, treated)
        # Either the subgroup's own ratio is at its limit, or that of the rest is at the other.
        by_the_rest = s > k / (1 + k)
        rate = np.where(by_the_rest, k, 1 / k)
        limited = self._part(arms, rate, rate * s + by_the_rest * (1 - k), treated)
        return limited.where(limited.at_least(line, share), line)

    def revise(self, line: BoundLine, arms: ArmLaws, share: Array) -> BoundLine:
        trimmed = lowest_mean(self.model, arms, share, treated=True)
        treated = self.revise_arm(trimmed, arms, share, treated=True)
        control = self._part(arms, 1.0, self.event_share, treated=False)
        residual = control.residual
        if residual is not None and treated.residual is not None:
            residual = residual + treated.residual
        known = BoundLine(treated.slope, treated.intercept + control.intercept, residual)
        return known.where(known.at_least(line, share), line)
