"""How far an answer could move over the values that hidden counts may have.

There are too many sets of values to try them all. A row's score says which way one more such
person moves a bound, and so which end of each count's range is the worst for that bound.
"""

from collections.abc import Iterator, Sequence
from itertools import chain, product

import numpy as np
from scipy.sparse import csr_array

from ecobridge._util.arrays import TINY, Array
from ecobridge.bounds.lines import Assumption
from ecobridge.bounds.scores import DeltaSize
from ecobridge.data.sample import Sample, kinds_of
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.recount import recounted
from ecobridge.estimation.scoring import ScoredBatch, ScoresOf, score_rows

Columns = dict[str, Array]
_MOST_FOR_EVERY_CORNER = 3
_NEGLIGIBLE = 0.05  # standard errors
_REFIT_NOISE = 0.5  # standard errors: twice the spread between seeds that a fit tolerates
_LEAST_OF, _GREATEST_OF = ("lower", "_low"), ("upper", "_high", "_se", "uncovered")


def _of_the_effect(scored: ScoredBatch) -> Iterator[Array]:
    return chain.from_iterable(scored.scores)


def _slopes(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    further: Sequence[Assumption],
    scores_of: ScoresOf,
    pool: bool,
) -> Array:
    """One row a bound of a group: how far it moves as each hidden count rises by one.

    The unit is the part of its standard error that comes from the study.
    """
    cell = analysis.sample.hidden_cell
    assert cell is not None
    _, of_row, size = np.unique(cell, return_inverse=True, return_counts=True)
    # Times this, rows' scores become those of one person more in each cell that a count fills.
    by_count = csr_array((np.sign(cell) / size[of_row], (np.arange(len(cell)), np.abs(cell))))
    totals, changes, squares = np.zeros((3, 1, 1, 1))
    for scored in score_rows(analysis, 0, grouping, deltas, further=further):
        parts = np.array([scored.mass, *scores_of(scored)])
        parts = parts.sum(axis=1, keepdims=True) if pool else parts
        totals = totals + parts.sum(axis=2, keepdims=True)
        changes = changes + np.array([part @ by_count[scored.batch.indices] for part in parts])
        if scored.batch.level is None:
            squares = squares + (parts[1:] ** 2).sum(axis=2, keepdims=True)
    estimate = totals[1:] / np.maximum(totals[0], TINY)
    slopes = (changes[1:] - estimate * changes[0]) / np.sqrt(np.maximum(squares, TINY))
    return np.vstack(slopes)[:, 1:]


def _extreme_changes(slopes: Array, room: Array) -> list[Array]:
    """The corner that is best for each row of `slopes`, unless an earlier one is about as good."""
    changes = list(room.T)  # the fewest and the most people, with the largest and smallest errors
    for slope in slopes:
        corner = np.where(slope > 0, room[:, 1], room[:, 0])
        if slope @ corner - max(slope @ change for change in changes) > _NEGLIGIBLE:
            changes.append(corner)
    return changes


def at_other_counts(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    further: Sequence[Assumption] = (),
    *,
    scores_of: ScoresOf = _of_the_effect,
    pool: bool = False,
) -> Iterator[tuple[Analysis, Grouping]]:
    """The analysis and its subgroups at each set of hidden counts that is extreme for some bound.

    The bounds are those whose scores `scores_of` gives. `pool` sums the groups into one.
    """
    if (room := analysis.sample.hidden_room) is None:
        return
    if len(room) <= _MOST_FOR_EVERY_CORNER:
        changes = list(map(np.array, product(*room)))
    else:
        some = [deltas[index] for index in sorted({0, len(deltas) // 2, len(deltas) - 1})]
        slopes = _slopes(analysis, grouping, some, further, scores_of, pool)
        changes = _extreme_changes(np.vstack([slopes, -slopes]), room)
    for change in changes:
        yield recounted(analysis, grouping, change)


def _of_the_effects(columns: Columns, tables: Sequence[Columns]) -> Columns:
    """The bounds' inner ends, and the signs that hold throughout.

    A fresh fit at other counts deals other folds, which could take away a sign that only just
    holds. So an end that the counts move, and that lies that near to zero, is moved to zero.
    """
    found, has_sign = {}, np.zeros(columns["sign"].shape, dtype=bool)
    for side, end, inward in (("lower", "interval_low", 1), ("upper", "interval_high", -1)):
        moves = np.ptp([table[end] for table in tables], axis=0)
        clears_by = inward * columns[end]
        is_near = (clears_by > 0) & (
            clears_by < np.fmin(_REFIT_NOISE * columns[f"{side}_se"], moves)
        )
        found[end] = np.where(is_near, 0.0, columns[end])
        has_sign |= (clears_by > 0) & ~is_near
    has_sign &= np.all([table["sign"] == columns["sign"] for table in tables], axis=0)
    for name in columns.keys() & {"sign", "verdict"}:
        found[name] = np.where(has_sign, columns[name], "undetermined")
    return found | {
        "supported": np.all([table["supported"] for table in tables], axis=0),
        "lower_max": np.max([table["lower"] for table in tables], axis=0),
        "upper_min": np.min([table["upper"] for table in tables], axis=0),
    }


def widest(tables: Sequence[Columns]) -> Columns:
    """One table's columns with the outer ends, from those at each set of counts."""
    columns = dict(tables[0])
    if len(tables) == 1:
        return columns
    for name in columns:
        if name.endswith(_LEAST_OF):
            columns[name] = np.fmin.reduce([table[name] for table in tables])
        elif name.endswith(_GREATEST_OF):
            columns[name] = np.fmax.reduce([table[name] for table in tables])
    return columns | _of_the_effects(columns, tables) if "sign" in columns else columns


def beside_hidden_counts(sample: Sample, shared: Array) -> Array:
    """Which people, given as encoded V, have the shared values of a cell with a hidden count.

    One person's chance of their level can change tenfold with such a count, and their bounds too.
    """
    if sample.hidden_cell is None:
        return np.zeros(len(shared), dtype=bool)
    hidden = sample.values[sample.hidden_cell != 0]
    kind = kinds_of(np.vstack([hidden, shared]))
    return np.isin(kind[len(hidden) :], kind[: len(hidden)])
