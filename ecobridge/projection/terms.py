"""A design matrix for rows crossed with levels, without writing out every combination."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecobridge._util.arrays import Array


@dataclass(frozen=True, eq=False)
class CrossedTerms:
    """A cell's terms are a row of `by_level` plus one of `by_row`. Cells go level by level."""

    by_row: Array
    by_level: Array

    @classmethod
    def of(cls, matrix: Array) -> "CrossedTerms":
        """Any matrix, such as that of a formula with a term in both V and W."""
        return cls(matrix, np.zeros((1, matrix.shape[1])))

    @cached_property
    def matrix(self) -> Array:
        """One row a cell."""
        return (self.by_level.T[:, :, None] + self.by_row.T[:, None]).reshape(self.count, -1).T

    @property
    def count(self) -> int:
        """The number of terms."""
        return int(self.by_row.shape[1])

    def only(self, keep: Array) -> "CrossedTerms":
        """Some of the terms."""
        return CrossedTerms(self.by_row[:, keep], self.by_level[:, keep])

    def _as_table(self, values: Array) -> Array:
        return values.reshape(*values.shape[:-1], len(self.by_level), len(self.by_row))

    def times(self, beta: Array) -> Array:
        """xβ of each cell."""
        return np.add.outer(self.by_level @ beta, self.by_row @ beta).ravel()

    def total(self, values: Array) -> Array:
        """Σ value × x over the cells, for each row of `values`."""
        table = self._as_table(values)
        return table.sum(axis=-2) @ self.by_row + table.sum(axis=-1) @ self.by_level

    def over_levels(self, values: Array) -> Array:
        """Σ value × x over the levels alone, with one row a term."""
        table = self._as_table(values)
        return self.by_row.T * table.sum(axis=0) + self.by_level.T @ table

    def gram(self, weights: Array) -> Array:
        """Σ weight × x xᵀ."""
        table = self._as_table(weights)
        of_levels = table @ self.by_row + table.sum(axis=1)[:, None] * self.by_level
        return self.over_levels(weights) @ self.by_row + of_levels.T @ self.by_level
