"""How much of the study speaks for each subgroup, and what part of it the study does not cover."""

import numpy as np

from ecobridge._util.arrays import TINY, Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.scoring import ScoredBatch

LEAST_SUPPORT = 3
_LEAST_REPRESENTED, _BY_CHANCE = 0.5, 3  # a share of the subgroup, and standard errors


class Support:
    """Gathers each group's mass, and each arm's weights on the study rows that speak for it."""

    def __init__(self, analysis: Analysis, n_groups: int, pool: bool = False) -> None:
        self._pool, self._checks_weight = pool, analysis.small_sample_limits
        self._weight, self._squares = np.zeros((2, 2, n_groups))
        self.mass, self._mass_squares, self._uncovered_mass = np.zeros((3, n_groups))

    def add(self, scored: ScoredBatch) -> None:
        """One batch of either table."""
        block = scored.batch.weighted
        mass = scored.mass.sum(axis=0, keepdims=True) if self._pool else scored.mass
        counted = scored.batch.counted(mass)
        self.mass += counted.sum(axis=1)
        self._mass_squares += np.einsum("gi,gi->g", counted, mass)
        if block.uncovered is not None:
            self._uncovered_mass += counted[:, block.uncovered.rows].sum(axis=1)
        if (treated := block.arms.is_treated) is not None:
            relevance = np.ones((1, len(treated))) if self._pool else scored.relevance
            weights = np.array([~treated, treated]) * block.weight
            self._weight += weights @ relevance.T
            self._squares += weights**2 @ (relevance**2).T

    @property
    def _unrepresented_mass(self) -> Array:
        """Weighted, each arm should hold as much of a group as the target does, to within chance.

        If they hold far less, the group's patients are of a kind that the study lacks, even where
        no single row could be told to be.
        """
        held, due = self._weight.mean(axis=0), self.mass - self._uncovered_mass
        error = np.sqrt(self._squares.sum(axis=0) / 4 + self._mass_squares * (held / due) ** 2)
        falls_short = held + _BY_CHANCE * error < _LEAST_REPRESENTED * due
        return np.where(falls_short & self._checks_weight, due - held, 0.0)

    @property
    def uncovered(self) -> Array:
        """The part of each group that the study does not cover."""
        with np.errstate(divide="ignore", invalid="ignore"):
            part = (self._uncovered_mass + self._unrepresented_mass) / self.mass
        return np.nan_to_num(part).clip(0, 1)

    @property
    def effective_rows(self) -> Array:
        """Kish's number in the thinner arm; none for a group that the study does not represent."""
        rows = (self._weight**2 / np.maximum(self._squares, TINY)).min(axis=0)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where((self._unrepresented_mass > 0) | np.isclose(self.uncovered, 1), 0, rows)
