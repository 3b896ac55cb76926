"""What the bounds need to know of the two arms: their outcome laws, and the study's outcomes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from ecobridge._util.arrays import Array


class OutcomeLaw(Protocol):
    """One arm's outcome given V."""

    @property
    def mean(self) -> Array:
        """μ."""

    @property
    def extent(self) -> tuple[Array | float, Array | float]:
        """Values that the outcome stays between."""

    def shortfall(self, level: Array) -> tuple[Array, Array] | None:
        """New arrays of the level-quantile q and E(q − Y)₊; None if only the mean is known."""


class Observed(Protocol):
    """The study's outcomes, through the only two functions of Y that any residual uses.

    An outcome not seen exactly, such as a censored one, supplies unbiased pseudo-outcomes.
    """

    @property
    def value(self) -> Array:
        """Y."""

    def shortfall(self, threshold: Array) -> Array:
        """A new array of (threshold − Y)₊, with rows on the last axis."""

    def negated(self) -> "Observed":
        """The same for −Y."""


class SubgroupData(Protocol):
    """What the study holds on the subgroups themselves. `lines.Evidence` describes it."""

    def lowest_mean(
        self, arms: "ArmLaws", share: Array, *, treated: bool, use_law: bool
    ) -> tuple[Array, Array, Array | None]:
        """The line for one arm's part of the effect."""


@dataclass(frozen=True, eq=False)
class _Exact:
    """Outcomes that were seen as they are."""

    value: Array

    def shortfall(self, threshold: Array) -> Array:
        shortfall = np.maximum(threshold, self.value)
        shortfall -= self.value
        return shortfall

    def negated(self) -> "_Exact":
        return _Exact(-self.value)


class _NegatedLaw:
    """The law of −Y."""

    def __init__(self, law: OutcomeLaw) -> None:
        self.law, self.mean = law, -law.mean

    @property
    def extent(self) -> tuple[Array | float, Array | float]:
        least, most = self.law.extent
        return -most, -least

    def shortfall(self, level: Array) -> tuple[Array, Array] | None:
        mirrored = self.law.shortfall(1 - level)
        if mirrored is None:
            return None
        # E(Y − q)₊ = E(q − Y)₊ − q + μ, in place because this is the fit's hottest loop.
        quantile, shortfall = mirrored
        shortfall -= quantile
        shortfall -= self.mean
        return np.negative(quantile, out=quantile), shortfall


def negate(law: OutcomeLaw) -> OutcomeLaw:
    """The law of −Y."""
    return law.law if isinstance(law, _NegatedLaw) else _NegatedLaw(law)


@dataclass(frozen=True, eq=False)
class ArmLaws:
    """Both arms' laws for some people; and for study rows, their arm and outcome."""

    control: OutcomeLaw
    treated: OutcomeLaw
    limits: tuple[float, float]
    is_treated: Array | None = None
    outcome: Array | Observed | None = None
    evidence: SubgroupData | None = None

    @cached_property
    def observed(self) -> Observed | None:
        """The outcomes of study rows; None on target rows."""
        return _Exact(self.outcome) if isinstance(self.outcome, np.ndarray) else self.outcome

    def negated(self) -> "ArmLaws":
        """The same people with −Y as their outcome, and without any evidence."""
        low, high = self.limits
        return ArmLaws(
            control=negate(self.control),
            treated=negate(self.treated),
            limits=(-high, -low),
            is_treated=self.is_treated,
            outcome=None if self.observed is None else self.observed.negated(),
        )

    @property
    def effect(self) -> Array:
        """Δ."""
        return self.treated.mean - self.control.mean

    @cached_property
    def residual(self) -> Array | None:
        """R on study rows: Y − μ₁ if treated, and μ₀ − Y if not."""
        if self.observed is None or self.is_treated is None:
            return None
        y = self.observed.value
        return np.where(self.is_treated, y - self.treated.mean, self.control.mean - y)
