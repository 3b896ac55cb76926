"""The score engine. A bound over any set of people and levels is Σ S / Σ D."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ecobridge.arrays import Array
from ecobridge.bounds.pieces import Arms, Piece, lower_piece, with_delta

Delta = float | Array | None


@dataclass(frozen=True, eq=False)
class Block:
    """Some study rows or some target rows, with their weights.

    base: the row's weight in the population averaged over.
    weight: on a study row's residual (ρ/π or 1/π), or on a target row's Z − ν (1 or 1/ρ).
    corrected: False for the plug-in estimator.
    """

    arms: Arms
    base: Array
    weight: Array
    corrected: bool = True

    def mass(self, share: Array, member: Array | None) -> Array:
        """D. `member` (Z) is None on study rows, where W is unobserved."""
        if member is None:
            return self.base * share
        mass = self.weight * member
        return mass if self.base is self.weight else mass + (self.base - self.weight) * share

    def _score(self, piece: Piece, share: Array, mass: Array) -> Array:
        if not self.corrected:
            return mass * piece.bound(share)
        if piece.residual is not None and not self.base.any():
            return self.weight * piece.residual
        score = piece.slope * mass
        score += self.base * piece.intercept
        if piece.residual is not None:
            score += self.weight * piece.residual
        return score

    def scores(
        self, model: str, share: Array, mass: Array, deltas: Sequence[Delta]
    ) -> Iterator[tuple[Array, Array]]:
        """S of the lower and of the upper bound, for each δ in turn."""
        sides = [
            (arms, lower_piece(model, arms, share)) for arms in (self.arms, self.arms.negated())
        ]
        for delta in deltas:
            lower, negated = (
                self._score(with_delta(piece, arms, share, delta), share, mass)
                for arms, piece in sides
            )
            yield lower, -negated
