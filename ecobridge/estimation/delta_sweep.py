"""Subgroups' bounds at thousands of values of δ, from one pass over the rows.

A row's score is linear in δ for as long as δ binds, and constant beyond. So the sums behind an
estimate and its error are polynomials in δ, whose coefficients are totals over the rows it binds.
"""

from collections.abc import Sequence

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
from ecobridge.estimation.support import Support

_FEWEST_ROWS = 50_000  # with fewer, the tables cost more than separate passes
_MOST_TABLES = 200  # one for each group and repeat
_N_COEFFICIENTS = 7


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


class _OneRepeat:
    """The sums without δ, and what δ adds to them: by side, coefficient, group and grid point."""

    def __init__(self, analysis: Analysis, repeat: int, grouping: Grouping, grid: Array) -> None:
        self._groups, self._units = np.arange(len(grouping)), 0
        self._support = Support(analysis, len(grouping))
        self._totals, self._squares = np.zeros((3, len(grouping))), np.zeros((5, len(grouping)))
        tables = np.zeros((2, _N_COEFFICIENTS, len(grouping) * len(grid)))
        for scored in score_rows(analysis, repeat, grouping, [None]):
            mass = scored.mass
            sides = scored.batch.weighted.scores_in_delta(scored.model, scored.share, mass)
            for table, (without, gain, rate, largest_binding) in zip(tables, sides, strict=True):
                last_binding = np.searchsorted(grid, largest_binding, side="right") - 1
                cells = (last_binding + len(grid) * self._groups[:, None]).ravel()
                at_zero = without + gain
                in_squares = gain * (without + at_zero), 2 * rate * at_zero, rate**2
                coefficients = gain, rate, *in_squares, gain * mass, rate * mass
                for totals, values in zip(table, coefficients, strict=True):
                    np.add.at(totals, cells, values.ravel())
            parts = np.concatenate([sides[0].without, sides[1].without, mass])
            self._totals += parts.sum(axis=1).reshape(3, -1)
            self._squares += needed_products(parts)
            self._units += int(np.count_nonzero(scored.batch.scored))
            self._support.add(scored)
        backwards = tables.reshape(2, _N_COEFFICIENTS, len(grouping), -1)[..., ::-1]
        self._added = backwards.cumsum(axis=-1)[..., ::-1]

    def _solve(self, delta: Array | None, point: Array) -> tuple[Array, Array]:
        totals, squares = self._totals.copy(), self._squares.copy()
        if delta is not None:
            added = self._added[:, :, self._groups, point].swapaxes(0, 1)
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


class DeltaSweep:
    """What `estimate_bounds` gives, for any δ on a grid that rises from zero."""

    def __init__(self, analysis: Analysis, grouping: Grouping, grid: Array) -> None:
        self._analysis, self._grouping = analysis, grouping
        self._midpoints = (grid[1:] + grid[:-1]) / 2
        self._repeats = [
            _OneRepeat(analysis, repeat, grouping, grid)
            for repeat in range(len(analysis.predictions))
        ]

    def bounds(self, deltas: Sequence[DeltaSize]) -> GroupBounds:
        """Each δ is None, a point of the grid, or a column with one for each group."""
        sizes = [None if delta is None else np.ravel(delta) for delta in deltas]
        points = [np.searchsorted(self._midpoints, [0] if d is None else d) for d in sizes]
        repeats = [each.bounds(sizes, points) for each in self._repeats]
        bounds = over_repeats(repeats, self._analysis.outcome_span)
        return with_allowance(self._analysis, self._grouping, bounds, deltas)
