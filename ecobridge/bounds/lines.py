"""A lower bound as a line in the subgroup's share ν, and what an assumption may do to it.

G = ν × (lower bound) = slope × ν + intercept. Each line is a valid bound by itself, so choosing
the wrong one only loosens the result.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.arms import ArmLaws

SMALLEST_SHARE = 1e-6


class BoundLine(NamedTuple):
    """One line for each subgroup and person.

    slope: c = ∂G/∂ν.
    residual: r, the part of a row's own data that corrects G; None where there is none, as on
        most target rows.
    """

    slope: Array
    intercept: Array
    residual: Array | None

    def bound(self, share: Array) -> Array:
        """G/ν, which tends to the slope as ν vanishes."""
        return self.slope + self.intercept / np.maximum(share, SMALLEST_SHARE)

    def at_least(self, other: "BoundLine", share: Array) -> Array:
        """Where this line is no lower. Lines meet at ν = 0 and 1, so are compared just inside."""
        inside = share.clip(SMALLEST_SHARE, 1 - SMALLEST_SHARE)
        return (self.slope - other.slope) * inside >= other.intercept - self.intercept

    def plus(self, other: "BoundLine") -> "BoundLine":
        """The line under a sum. Both lines have a residual, or neither has."""
        residual = None if self.residual is None else self.residual + other.residual
        return BoundLine(self.slope + other.slope, self.intercept + other.intercept, residual)

    def where(self, chosen: Array, other: "BoundLine") -> "BoundLine":
        """This line where `chosen`, and the other elsewhere."""
        residual = None
        if self.residual is not None or other.residual is not None:
            mine, theirs = (0.0 if p.residual is None else p.residual for p in (self, other))
            residual = np.where(chosen, mine, theirs)
        return BoundLine(
            slope=np.where(chosen, self.slope, other.slope),
            intercept=np.where(chosen, self.intercept, other.intercept),
            residual=residual,
        )


class Assumption:
    """Something more that is assumed. Each kind overrides the steps that it changes."""

    def negated(self) -> "Assumption":
        """The same assumption, said of −Y."""
        return self

    def inform(self, arms: ArmLaws) -> ArmLaws:
        """The arms, with anything that this knows of the subgroups in them."""
        return arms

    def study_share(self, share: Array) -> Array:
        """How small a part of the study can make up a subgroup of this share of the target."""
        return share

    def revise(self, line: BoundLine, arms: ArmLaws, share: Array) -> BoundLine:
        """The line under this assumption, given the best one without it."""
        raise NotImplementedError

    def revise_arm(
        self, line: BoundLine, arms: ArmLaws, share: Array, *, treated: bool
    ) -> BoundLine:
        """The same for the line under one arm's part of the effect: Y¹, or −Y⁰."""
        return line


class Evidence(Assumption):
    """Data on the subgroups themselves. Every assumption starts from its lines, not the model's."""

    def inform(self, arms: ArmLaws) -> ArmLaws:
        return replace(arms, evidence=self)

    def revise(self, line: BoundLine, arms: ArmLaws, share: Array) -> BoundLine:
        return line

    def lowest_mean(
        self, arms: ArmLaws, share: Array, *, treated: bool, use_law: bool
    ) -> BoundLine:
        """The line for one arm's part of the effect."""
        raise NotImplementedError

    def relevance(self, arms: ArmLaws, share: Array) -> Array:
        """How far each study row speaks for each subgroup."""
        return share
