"""The lower bound, as the best of a few lines in the subgroup's share ν.

G = ν × (lower bound) = slope × ν + intercept. Each line is a valid bound by itself, so choosing
the wrong one only loosens the result. The upper bound is minus the lower bound of −Y.
"""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ecobridge.arrays import Array

MODELS = ("sharp", "arm", "range")
SMALLEST_SHARE = 1e-6


class Law(Protocol):
    """One arm's outcome given V."""

    @property
    def mean(self) -> Array:
        """μ."""

    @property
    def extent(self) -> tuple[Array | float, Array | float]:
        """Values that the outcome stays between."""

    def shortfall(self, level: Array) -> tuple[Array, Array] | None:
        """New arrays of the level-quantile q and E(q − Y)₊; None if only the mean is known."""


class _Negated:
    """The law of −Y."""

    def __init__(self, law: Law) -> None:
        self.law, self.mean = law, -law.mean

    @property
    def extent(self) -> tuple[Array | float, Array | float]:
        least, most = self.law.extent
        return -most, -least

    def shortfall(self, level: Array) -> tuple[Array, Array] | None:
        found = self.law.shortfall(1 - level)
        if found is None:
            return None
        quantile, shortfall = found
        shortfall -= quantile
        shortfall -= self.mean
        return np.negative(quantile, out=quantile), shortfall


@dataclass(frozen=True, eq=False)
class Arms:
    """Both arms' laws for some people; and for study rows, their arm and outcome."""

    control: Law
    treated: Law
    limits: tuple[float, float]
    is_treated: Array | None = None
    outcome: Array | None = None

    def negated(self) -> "Arms":
        """The same people with −Y as their outcome."""
        low, high = self.limits
        outcome = None if self.outcome is None else -self.outcome
        return Arms(
            _negate(self.control), _negate(self.treated), (-high, -low), self.is_treated, outcome
        )

    @property
    def effect(self) -> Array:
        """Δ."""
        return self.treated.mean - self.control.mean

    @property
    def residual(self) -> Array | None:
        """R: Y − μ₁ if treated, and μ₀ − Y if not."""
        if self.outcome is None or self.is_treated is None:
            return None
        y = self.outcome
        return np.where(self.is_treated, y - self.treated.mean, self.control.mean - y)


def _negate(law: Law) -> Law:
    return law.law if isinstance(law, _Negated) else _Negated(law)


class Piece(NamedTuple):
    """The winning line: its slope (c), its intercept and, on study rows, its residual (r)."""

    slope: Array
    intercept: Array
    residual: Array | None

    def bound(self, share: Array) -> Array:
        """G/ν, which tends to the slope as ν vanishes."""
        return self.slope + self.intercept / np.maximum(share, SMALLEST_SHARE)


def _at_an_end(mean: Array, share: Array, low: float, high: float) -> tuple[Array, Array]:
    """The better of q = low and q = high, with its E(q − Y)₊. Exact where ν is 0 or 1."""
    top = ((high - low) * share > high - mean) | (share >= 1)
    return np.where(top, high, low), top * (high - mean)


def _lowest_share(
    law: Law, share: Array, low: float, high: float, use_law: bool
) -> tuple[Array, Array]:
    """The q that makes qν − E(q − Y)₊ largest, and that expectation.

    The ends of the range are always candidates, which keeps q inside it.
    """
    found = law.shortfall(share) if use_law else None
    if found is None:
        return _at_an_end(law.mean, share, low, high)
    # An end can only win for people whose law reaches it, or whose ν is 0 or 1.
    (least, most), margin, flat = law.extent, 1e-3 * (high - low), np.atleast_2d(share)
    extreme = (flat.min(axis=0) < 1e-5) | (flat.max(axis=0) > 1 - 1e-5)
    exposed = extreme | (least < low + margin) | (most > high - margin)
    who = (..., np.flatnonzero(exposed) if exposed.mean() < 0.5 else slice(None))
    own, (quantile, shortfall) = share[who], (part[who] for part in found)
    end, end_shortfall = _at_an_end(law.mean[who], own, low, high)
    rounding = 1e-9 * (high - low) + 1e-14 * max(abs(low), abs(high))
    beaten = (quantile - end) * own <= shortfall - end_shortfall + rounding
    found[0][who] = np.where(beaten, end, quantile)
    found[1][who] = np.where(beaten, end_shortfall, shortfall)
    return found


def lower_piece(model: str, arms: Arms, share: Array) -> Piece:
    """The lower bound's line under `range`, `arm` or `sharp`."""
    low, high = arms.limits
    if model == "range":
        width, effect, residual = high - low, arms.effect, arms.residual
        binds = (2 * width * share > width - effect) | (share >= 1)
        slope, intercept = np.where(binds, width, -width), binds * (effect - width)
        return Piece(slope, intercept, None if residual is None else binds * residual)
    # The lowest share of treated outcomes, plus the lowest share of negated control outcomes.
    q1, t1 = _lowest_share(arms.treated, share, low, high, model == "sharp")
    q0, t0 = _lowest_share(_negate(arms.control), share, -high, -low, model == "sharp")
    residual = None
    if arms.outcome is not None and arms.is_treated is not None:
        treated, y = arms.is_treated, arms.outcome
        residual = (t1 - np.maximum(q1 - y, 0)) * treated + (t0 - np.maximum(q0 + y, 0)) * ~treated
    q1 += q0
    t1 += t0
    return Piece(q1, np.negative(t1, out=t1), residual)


def with_delta(piece: Piece, arms: Arms, share: Array, delta: float | Array | None) -> Piece:
    """Intersect with |CATE(v, w) − Δ(v)| ≤ δ."""
    if delta is None:
        return piece
    majority = share > 0.5
    slope, intercept = arms.effect + delta * (2.0 * majority - 1), -delta * majority
    # Lines meet at ν = 0 and ν = 1, so they are compared just inside.
    inside = share.clip(SMALLEST_SHARE, 1 - SMALLEST_SHARE)
    wins = ((slope - piece.slope) * inside >= piece.intercept - intercept) | (delta == 0)
    residual = arms.residual
    if residual is not None and piece.residual is not None:
        residual = np.where(wins, share * residual, piece.residual)
    return Piece(
        np.where(wins, slope, piece.slope), np.where(wins, intercept, piece.intercept), residual
    )


def person_bounds(model: str, arms: Arms, share: Array, delta: float | None) -> tuple[Array, Array]:
    """The plug-in lower and upper bound on CATE(v, w), for a level with probability `share`."""
    share = np.maximum(share, SMALLEST_SHARE)
    lower, negated = (
        with_delta(lower_piece(model, side, share), side, share, delta).bound(share)
        for side in (arms, arms.negated())
    )
    return np.minimum(lower, -negated), np.maximum(lower, -negated)  # rounding can cross them
