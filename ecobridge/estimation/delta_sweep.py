"""Subgroups' bounds at thousands of values of δ, from one pass over the rows.

A row's score is linear in δ for as long as δ binds, and constant beyond. So the sums behind an
estimate and its error are polynomials in δ, whose coefficients are totals over the rows it binds.
"""

from collections.abc import Sequence
from functools import partial
from itertools import chain

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.scores import DeltaSize
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.registry import DELTA
from ecobridge.estimation.delta_grid import DeltaGrid, SumsByDelta
from ecobridge.estimation.group_bounds import (
    GroupBounds,
    estimate_bounds,
    needed_products,
    over_repeats,
    remember_bounds,
    solve,
    with_allowance,
)
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.moments import UnitSums
from ecobridge.estimation.scoring import ScoredBatch, score_rows, worked
from ecobridge.estimation.small_sample import (
    effect_moments,
    moments_in_force,
    probed_rows,
    row_moments,
)
from ecobridge.estimation.support import Support

_FEWEST_ROWS = 50_000  # with fewer, the tables cost more than separate passes
_MOST_TABLES = 200  # one for each group and repeat
_MOST_MOMENT_TABLES = 30  # one for each group
_POINTS_FOR_A_ROW = 8
_SIDES = ("lower", "upper")
_N_COEFFICIENTS, _N_MOMENTS = 7, 6
_Terms = tuple[Array, list[Array]]  # the last δ that binds each row, and what the row adds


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


def _coefficients(grid: DeltaGrid, scored: ScoredBatch) -> tuple[Array, list[_Terms]]:
    """The stacked S and D without δ; and for each side, what δ adds to their sums."""
    mass, sides, added = scored.mass, scored.in_delta(), []
    for without, gain, rate, largest in sides:
        at_zero = without + gain
        in_squares = gain * (without + at_zero), 2 * rate * at_zero, rate**2
        terms = map(scored.batch.counted, (gain, rate, *in_squares, gain * mass, rate * mass))
        added.append((grid.last_at_most(largest), list(terms)))
    return np.concatenate([sides[0].without, sides[1].without, mass]), added


def _moment_terms(grid: DeltaGrid, scored: ScoredBatch) -> list[_Terms]:
    """For each side, `row_moments` if δ binds and then if it does not."""
    sides, terms = scored.in_delta(), []
    at_zero = row_moments(sides[0].without + sides[0].gain)  # where the two bounds meet
    for score in sides:
        last_binding = grid.last_at_most(score.largest_binding)
        terms += [(last_binding, at_zero), (last_binding, row_moments(score.without))]
    return terms


class _OneRepeat:
    """The sums without δ, and the coefficients of what δ adds to them."""

    def __init__(
        self, analysis: Analysis, repeat: int, grouping: Grouping, grid: DeltaGrid
    ) -> None:
        self._support = Support(analysis, len(grouping))
        self._added = [SumsByDelta(grid, _N_COEFFICIENTS, len(grouping)) for _ in _SIDES]
        self._sums = UnitSums(partial(needed_products, len(grouping)), analysis.sample)
        rows = score_rows(analysis, repeat, grouping, [None], merged=True)
        for scored, (values, sides) in worked(analysis, rows, partial(_coefficients, grid)):
            for added, side in zip(self._added, sides, strict=True):
                added.add(*side)
            self._sums.add(values, scored.batch)
            self._support.add(scored)

    def _solve(self, delta: Array | None, point: Array | None) -> tuple[Array, Array]:
        totals, squares = self._sums.total.reshape(3, -1).copy(), self._sums.squares()
        if delta is not None and point is not None:
            added = np.concatenate([side.bound(point) for side in self._added], axis=1)
            totals[:2] += added[0] + delta * added[1]
            units = self._sums.units
            added[2:] *= units / max(units - 1, 1)  # as in `UnitSums.squares`
            squares[:2] += added[2] + delta * added[3] + delta**2 * added[4]
            squares[3:] += added[5] + delta * added[6]
        return solve(totals, squares, joint=False)[:2]

    def bounds(self, deltas: Sequence[Array | None], points: Sequence[Array | None]) -> GroupBounds:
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

    def __init__(self, analysis: Analysis, grouping: Grouping, grid: DeltaGrid) -> None:
        empty = partial(SumsByDelta, grid, _N_MOMENTS, len(grouping), sources=2)
        self._sides = [(empty(), empty()) for _ in _SIDES]
        rows = probed_rows(analysis, grouping, [None])
        for scored, terms in worked(analysis, rows, partial(_moment_terms, grid)):
            for sums, added in zip(chain.from_iterable(self._sides), terms, strict=True):
                sums.add(*added, analysis.sample.treated[scored.batch.rows])

    def at(self, points: Sequence[Array | None]) -> Array:
        sums = [
            if_free.free(point) + (0 if point is None else if_bound.bound(point))
            for point in points
            for if_bound, if_free in self._sides
        ]
        return np.insert(np.stack(sums, axis=2), 2, 0, axis=1)  # usual care is no source here


class DeltaSweep:
    """What `estimate_bounds` gives, for any δ on a grid that rises from zero."""

    def __init__(self, analysis: Analysis, grouping: Grouping, grid: Array) -> None:
        self._analysis, self._grouping, self._grid = analysis, grouping, DeltaGrid(grid)
        self._repeats = [
            _OneRepeat(analysis, repeat, grouping, self._grid)
            for repeat in range(len(analysis.predictions))
        ]
        # Its tables are large, and for a small study cost more than scoring it at each δ.
        has_rows = analysis.sample.n_study * _POINTS_FOR_A_ROW >= len(grid)
        pays = has_rows and len(grouping) <= _MOST_MOMENT_TABLES
        self._moments = _Moments(analysis, grouping, self._grid) if pays else None

    def has(self, deltas: Sequence[float]) -> bool:
        """Whether these are all on the grid."""
        return bool(np.isin(deltas, self._grid.points).all())

    def bounds(self, deltas: Sequence[DeltaSize]) -> GroupBounds:
        """Each δ is None, a point of the grid, or a column with one for each group."""
        analysis, grouping = self._analysis, self._grouping
        sizes = [None if delta is None else np.ravel(delta) for delta in deltas]
        points = [None if size is None else self._grid.nearest(size) for size in sizes]
        repeats = [each.bounds(sizes, points) for each in self._repeats]
        if self._moments is None:
            moments = effect_moments(analysis, grouping, deltas)
        else:
            moments = self._moments.at(points)
        bounds = over_repeats(repeats, analysis.outcome_span)
        return with_allowance(analysis, grouping, bounds, moments)

    def spare_passes(self, deltas: Sequence[float]) -> None:
        """Keep what later questions would pass over the rows for: at these δ, and without any."""
        analysis, grouping = self._analysis, self._grouping
        for delta in deltas:
            remember_bounds(analysis.under(delta=delta), grouping, self.bounds([delta]))
        if self._moments is not None:
            moments_in_force.learn(self._moments.at([None]), DELTA.lifted(analysis), grouping)


def bounds_on_a_grid(
    analysis: Analysis, grouping: Grouping, deltas: Sequence[float], sweep: DeltaSweep | None
) -> GroupBounds:
    """`estimate_bounds` at many values of δ: from `sweep`, or from a new one if that is quicker."""
    if sweep is not None and sweep.has(deltas):
        return sweep.bounds(deltas)
    if not suits_a_sweep(analysis, grouping):
        return estimate_bounds(analysis, grouping, deltas)
    return DeltaSweep(analysis, grouping, np.unique([0.0, *deltas])).bounds(deltas)
