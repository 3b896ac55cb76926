"""The three bound models, which assume nothing beyond the design: `range`, `arm` and `sharp`."""

from typing import Literal, get_args

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.arms import ArmLaws, OutcomeLaw, negate
from ecobridge.bounds.lines import BoundLine

BoundModel = Literal["sharp", "arm", "range"]
MODELS: tuple[BoundModel, ...] = get_args(BoundModel)

_EXTREME_SHARE = 1e-5  # a ν this near 0 or 1 has an end of the range as its quantile
_NEAR_AN_END = 1e-3  # as a part of the range
# Ties go to the end of the range. Rounding grows with the range and with its distance from zero.
_TIE_BY_RANGE, _TIE_BY_SIZE = 1e-9, 1e-14


def _at_an_end(mean: Array, share: Array, low: float, high: float) -> tuple[Array, Array]:
    """The better of q = low and q = high, with its E(q − Y)₊. Exact where ν is 0 or 1."""
    use_top = ((high - low) * share > high - mean) | (share >= 1)
    return np.array([low, high], dtype=float).take(use_top), use_top * (high - mean)


def _may_reach_an_end(law: OutcomeLaw, share: Array, low: float, high: float) -> Array | slice:
    """The people for whom an end of the range can beat the law's own quantile."""
    least, most = law.extent
    shares, near = np.atleast_2d(share), _NEAR_AN_END * (high - low)
    extreme = (shares.min(axis=0) < _EXTREME_SHARE) | (shares.max(axis=0) > 1 - _EXTREME_SHARE)
    exposed = extreme | (least < low + near) | (most > high - near)
    # Picking people out costs more than it saves unless they are few.
    return np.flatnonzero(exposed) if 2 * np.count_nonzero(exposed) < exposed.size else slice(None)


def best_threshold(
    law: OutcomeLaw, share: Array, low: float, high: float, use_law: bool
) -> tuple[Array, Array]:
    """The q that makes qν − E(q − Y)₊ largest, and that expectation.

    The ends of the range are always candidates, which keeps q inside it.
    """
    by_law = law.shortfall(share) if use_law and share.min(initial=1) < 1 else None
    if by_law is None:
        return _at_an_end(law.mean, share, low, high)
    quantile, shortfall = by_law
    who = (..., _may_reach_an_end(law, share, low, high))
    share, own, own_shortfall = share[who], quantile[who], shortfall[who]
    end, end_shortfall = _at_an_end(law.mean[who], share, low, high)
    tie = _TIE_BY_RANGE * (high - low) + _TIE_BY_SIZE * max(abs(low), abs(high))
    beaten = (own - end) * share <= own_shortfall - end_shortfall + tie
    if beaten.any():
        quantile[who] = np.where(beaten, end, own)
        shortfall[who] = np.where(beaten, end_shortfall, own_shortfall)
    return quantile, shortfall


def lowest_mean(model: BoundModel, arms: ArmLaws, share: Array, *, treated: bool) -> BoundLine:
    """The line for one arm's part of the effect: the lowest share ν of Y¹, or of −Y⁰."""
    use_law = model == "sharp"
    if arms.evidence is not None:
        return BoundLine(*arms.evidence.lowest_mean(arms, share, treated=treated, use_law=use_law))
    low, high = arms.limits if treated else (-arms.limits[1], -arms.limits[0])
    law = arms.treated if treated else negate(arms.control)
    threshold, shortfall = best_threshold(law, share, low, high, use_law)
    residual = None
    if arms.observed is not None and arms.is_treated is not None:
        observed = arms.observed if treated else arms.observed.negated()
        residual = observed.shortfall(threshold)
        np.subtract(shortfall, residual, out=residual)
        residual *= (arms.is_treated == treated).astype(float)
    return BoundLine(threshold, np.negative(shortfall, out=shortfall), residual)


def _range_line(arms: ArmLaws, share: Array) -> BoundLine:
    """Theorem 1 of Yamin et al.: the rest of the population may have the largest effect, B."""
    width = arms.limits[1] - arms.limits[0]
    binds = (2 * width * share > width - arms.effect) | (share >= 1)
    return BoundLine(
        slope=binds * (2.0 * width) - width,
        intercept=binds * (arms.effect - width),
        residual=None if arms.residual is None else binds * arms.residual,
    )


def lower_line(model: BoundModel, arms: ArmLaws, share: Array) -> BoundLine:
    """The line under the subgroup's effect."""
    if model == "range":
        return _range_line(arms, share)
    treated, control = (lowest_mean(model, arms, share, treated=arm) for arm in (True, False))
    return treated.plus(control)
