"""Sums over the rows that each δ of a grid binds, or leaves free."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.scores import ScoreInDelta

_DROPPED_BITS = 52 - 11  # of a double's fraction, which leaves 2,048 buckets to each doubling


def _bucket(values: Array) -> Array:
    """The leading bits of numbers that are not negative, which rise as the numbers do."""
    return values.view(np.int64) >> _DROPPED_BITS


class DeltaGrid:
    """Values of δ that rise from zero."""

    def __init__(self, points: Array) -> None:
        self.points = np.asarray(points, dtype=float)
        self._following = np.append(self.points[1:], np.nan)
        buckets = _bucket(self._following[:-1])
        self._first = buckets[0] if len(buckets) else 0
        in_bucket = np.bincount(buckets - self._first, minlength=1)
        self._before, self._most_in_a_bucket = in_bucket.cumsum() - in_bucket, in_bucket.max()

    def last_at_most(self, values: Array) -> Array:
        """What a binary search would give, which takes longer than scoring the rows does."""
        index = self._before.take(_bucket(values) - self._first, mode="clip")
        for _ in range(self._most_in_a_bucket):
            index += values >= self._following.take(index)
        return index

    def nearest(self, deltas: Array) -> Array:
        """The place of each δ, which is one of the points but for rounding."""
        return np.searchsorted((self.points[1:] + self.points[:-1]) / 2, deltas)


def _sums_in_cells(cells: Array, terms: Array, shape: tuple[int, ...]) -> Array:
    """A new table of that shape. Unlike np.add.at, this lets other threads run meanwhile."""
    return np.bincount(cells.ravel(), terms.ravel(), math.prod(shape)).reshape(shape)


def totals_by_delta(sides: Sequence[ScoreInDelta], deltas: Array) -> Array:
    """Each row's S, summed over the groups into one. Two new first axes have the δ and the side."""
    grid = DeltaGrid(np.unique([0.0, *deltas]))
    *leading, _, rows = sides[0].gain.shape
    places = np.arange(math.prod(leading) * rows).reshape(*leading, 1, rows)
    totals = np.empty((len(deltas), len(sides), places.size))
    for side, score in enumerate(sides):
        cells = grid.last_at_most(score.largest_binding) * places.size + places
        constant, rate = (
            _sums_in_cells(cells, terms, (len(grid.points), places.size))
            for terms in np.broadcast_arrays(score.gain, score.rate)
        )
        constant[-1] += score.without.sum(axis=-2).ravel()
        for point in reversed(range(len(grid.points) - 1)):  # a δ binds whatever a larger one does
            constant[point] += constant[point + 1]
            rate[point] += rate[point + 1]
        rate *= grid.points[:, None]
        rate += constant
        for total, point in zip(totals[:, side], grid.nearest(deltas), strict=True):
            total[:] = rate[point]
    return totals.reshape(*totals.shape[:2], *places.shape)


class SumsByDelta:
    """Rows' terms, summed by term, source of outcomes and group. Ask only once all are added."""

    def __init__(self, grid: DeltaGrid, terms: int, groups: int, sources: int = 1) -> None:
        self._groups = np.arange(groups)
        self._tables = np.zeros((terms, sources, groups, len(grid.points)))

    def add(self, last_binding: Array, terms: Sequence[Array], source: Array | int = 0) -> None:
        """Each array has a row for each group. `last_binding` is a place on the grid."""
        *_, groups, points = self._tables.shape
        cells = (last_binding + points * (self._groups[:, None] + groups * source)).ravel()
        for table, values in zip(self._tables, terms, strict=True):
            if table.size > len(cells):
                np.add.at(table.reshape(-1), cells, values.ravel())
            else:
                table += _sums_in_cells(cells, values, table.shape)

    @cached_property
    def _from_each_point(self) -> Array:
        return self._tables[..., ::-1].cumsum(axis=-1)[..., ::-1]

    @cached_property
    def _before_each_point(self) -> Array:
        return np.insert(self._tables, 0, 0, axis=-1).cumsum(axis=-1)

    def bound(self, point: Array) -> Array:
        """Over the rows that δ binds at one place on the grid, or at one for each group."""
        return self._from_each_point[..., self._groups, point]

    def free(self, point: Array | None) -> Array:
        """Over the other rows, which without δ are all."""
        return self._before_each_point[..., self._groups, -1 if point is None else point]
