"""δ: no level of the new covariates moves the effect further than δ from Δ(v)."""

from dataclasses import dataclass

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.lines import SMALLEST_SHARE, Assumption, BoundLine


def per_unit(share: Array) -> BoundLine:
    """What each unit of δ adds to the line."""
    # A minority can lie δ below Δ. A majority lies lowest when the rest lie δ above it.
    majority = share > 0.5
    return BoundLine(slope=2.0 * majority - 1, intercept=-1.0 * majority, residual=None)


def at_delta(size: float | Array, arms: ArmLaws, share: Array) -> BoundLine:
    """The line that δ gives by itself. At zero, every level has the effect Δ."""
    residual = None if arms.residual is None else share * arms.residual
    if not np.any(size):
        slope, intercept, _ = np.broadcast_arrays(arms.effect, 0.0, share)
        return BoundLine(slope, intercept, residual)
    step = per_unit(share)
    return BoundLine(arms.effect + size * step.slope, size * step.intercept, residual)


def largest_binding_delta(line: BoundLine, arms: ArmLaws, share: Array) -> Array:
    """The largest δ whose line is no lower than `line`. At δ = 0 it is always taken."""
    inside = share.clip(SMALLEST_SHARE, 1 - SMALLEST_SHARE)
    lead = (arms.effect - line.slope) * inside - line.intercept
    lead /= np.minimum(inside, 1 - inside, out=inside)
    return lead.clip(0, np.inf, out=lead)


@dataclass(frozen=True, eq=False)
class Delta(Assumption):
    """`size` is one number, or a column with one for each subgroup."""

    size: float | Array

    def revise(self, line: BoundLine, arms: ArmLaws, share: Array) -> BoundLine:
        limited = at_delta(self.size, arms, share)
        return limited.where(limited.at_least(line, share) | (self.size == 0), line)
