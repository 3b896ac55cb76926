"""Subgroups' bounds at thousands of values of δ, from one pass over the rows.

A row's score is linear in δ for as long as δ binds, and constant beyond. So the sums behind an
estimate and its error are polynomials in δ, whose coefficients are totals over the rows it binds.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.scores import DeltaSize
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.registry import DELTA
from ecobridge.estimation.group_bounds import (
    GroupBounds,
    needed_products,
    over_repeats,
    solve,
    with_allowance,
)
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.scoring import score_rows
from ecobridge.estimation.small_sample import SOURCES, probed_rows, row_moments
from ecobridge.estimation.support import Support

_FEWEST_ROWS = 50_000  # with fewer, the tables cost more than separate passes
_MOST_TABLES = 200  # one for each group and repeat
_N_COEFFICIENTS, _N_MOMENTS = 7, 6


def suits_a_sweep(analysis: Analysis, grouping: Grouping) -> bool:
    """Whether the rows are many and independent, and δ is the only assumption."""
    sample = analysis.sample
    return (
        len(sample) >= _FEWEST_ROWS
        and len(grouping) * len(analysis.predictions) <= _MOST_TABLES
        and sample.clusters is None
        and sample.strata is None
        and sample.hidden_room is None
        and set(analysis.assumed) <= {DELTA}
    )


class _ByBinding:
    """Rows' terms, summed by the last δ of a grid that binds them.

    The sums are by side, term, source of outcomes and group.
    """

    def __init__(self, grid: Array, terms: int, groups: int, sources: int = 1) -> None:
        self._grid, self._groups = grid, np.arange(groups)
        self._tables = np.zeros((2, terms, sources, groups, len(grid)))

    def add(
        self, side: int, largest_binding: Array, terms: Sequence[Array], source: Array | int = 0
    ) -> None:
        """Each term has a row for each group."""
        cells = np.searchsorted(self._grid, largest_binding, side="right")
        cells += len(self._grid) * (self._groups[:, None] + len(self._groups) * source) - 1
        for table, values in zip(self._tables[side], terms, strict=True):
            np.add.at(table.reshape(-1), cells.ravel(), values.ravel())

    @cached_property
    def _from_each_point(self) -> Array:
        return self._tables[..., ::-1].cumsum(axis=-1)[..., ::-1]

    @cached_property
    def _before_each_point(self) -> Array:
        return np.insert(self._tables, 0, 0, axis=-1).cumsum(axis=-1)

    def bound(self, point: Array) -> Array:
        """Over the rows that δ binds at one point, or at one for each group."""
        return self._from_each_point[..., self._groups, point]

    def free(self, point: Array | int) -> Array:
        """Over the other rows. At −1, which stands for no δ, those are all."""
        return self._before_each_point[..., self._groups, point]


class _OneRepeat:
    """The sums without δ, and the coefficients of what δ adds to them."""

    def __init__(self, analysis: Analysis, repeat: int, grouping: Grouping, grid: Array) -> None:
        self._units, self._support = 0, Support(analysis, len(grouping))
        self._totals, self._squares = np.zeros((3, len(grouping))), np.zeros((5, len(grouping)))
        self._added = _ByBinding(grid, _N_COEFFICIENTS, len(grouping))
        for scored in score_rows(analysis, repeat, grouping, [None]):
            mass = scored.mass
            sides = scored.batch.weighted.scores_in_delta(scored.model, scored.share, mass)
            for side, (without, gain, rate, largest_binding) in enumerate(sides):
                at_zero = without + gain
                in_squares = gain * (without + at_zero), 2 * rate * at_zero, rate**2
                coefficients = gain, rate, *in_squares, gain * mass, rate * mass
                self._added.add(side, largest_binding, coefficients)
            parts = np.concatenate([sides[0].without, sides[1].without, mass])
            self._totals += parts.sum(axis=1).reshape(3, -1)
            self._squares += needed_products(parts)
            self._units += int(np.count_nonzero(scored.batch.scored))
            self._support.add(scored)

    def _solve(self, delta: Array | None, point: Array) -> tuple[Array, Array]:
        totals, squares = self._totals.copy(), self._squares.copy()
        if delta is not None:
            added = self._added.bound(point)[:, :, 0].swapaxes(0, 1)
            totals[:2] += added[0] + delta * added[1]
            squares[:2] += added[2] + delta * added[3] + delta**2 * added[4]
            squares[3:] += added[5] + delta * added[6]
        return solve(totals, squares * self._units / max(self._units - 1, 1), joint=False)[:2]

    def bounds(self, deltas: Sequence[Array | None], points: Sequence[Array]) -> GroupBounds:
        """At each δ, given with its place on the grid."""
        estimate, se = np.stack(list(map(self._solve, deltas, points)), axis=2)
        return GroupBounds(
            estimate=estimate,
            se=se,
            support=self._support.effective_rows,
            between_repeats=np.zeros_like(estimate),
            mass=self._support.mass,
            uncovered=self._support.uncovered,
        )


class _Moments:
    """`effect_moments` at any δ. A row's residual is that of δ = 0 for as long as δ binds it."""

    def __init__(self, analysis: Analysis, grouping: Grouping, grid: Array) -> None:
        self._sums = _ByBinding(grid, 2 * _N_MOMENTS, len(grouping), SOURCES)
        for scored in probed_rows(analysis, grouping, [None]):
            rows, treated = scored.batch.weighted, analysis.sample.treated[scored.batch.rows]
            sides = rows.scores_in_delta(scored.model, scored.share, scored.mass)
            for side, (without, gain, _, largest_binding) in enumerate(sides):
                terms = row_moments(without + gain) + row_moments(without)
                self._sums.add(side, largest_binding, terms, treated)

    def at(self, point: Array | None) -> Array:
        sums = self._sums.free(-1 if point is None else point)[:, _N_MOMENTS:]
        if point is not None:
            sums = sums + self._sums.bound(point)[:, :_N_MOMENTS]
        return np.moveaxis(sums, 0, 2)


class DeltaSweep:
    """What `estimate_bounds` gives, for any δ on a grid that rises from zero."""

    def __init__(self, analysis: Analysis, grouping: Grouping, grid: Array) -> None:
        self._analysis, self._grouping = analysis, grouping
        self._midpoints = (grid[1:] + grid[:-1]) / 2
        self._repeats = [
            _OneRepeat(analysis, repeat, grouping, grid)
            for repeat in range(len(analysis.predictions))
        ]
        self._moments = _Moments(analysis, grouping, grid)

    def bounds(self, deltas: Sequence[DeltaSize]) -> GroupBounds:
        """Each δ is None, a point of the grid, or a column with one for each group."""
        sizes = [None if delta is None else np.ravel(delta) for delta in deltas]
        points = [np.searchsorted(self._midpoints, [0] if d is None else d) for d in sizes]
        repeats = [each.bounds(sizes, points) for each in self._repeats]
        bounds = over_repeats(repeats, self._analysis.outcome_span)
        moments = [
            self._moments.at(None if size is None else point)
            for size, point in zip(sizes, points, strict=True)
        ]
        return with_allowance(
            self._analysis, self._grouping, bounds, np.concatenate(moments, axis=2)
        )
