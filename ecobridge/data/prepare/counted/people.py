"""From cells to one row a person, with an account of the counts that were hidden."""

from dataclasses import dataclass

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.flow import Flow
from ecobridge.data.prepare.counted.ranges import Ranges
from ecobridge.io.subset import positions, repeat_rows, with_column
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count

MOST_PEOPLE = 20_000_000


@dataclass(frozen=True, eq=False)
class Hidden:
    """The hidden counts behind some rows, numbered from 1.

    cell: for each row, k if it is one of those whom count k counts, and −k if it is one of those
        who are fewer by as many as that count is larger; otherwise 0.
    room: for each count, how far it may lie (below, above) the value that the rows give it.
    """

    cell: Array
    room: Array


def hidden_in(
    tables: tuple[Table, Table], expanded: tuple[Hidden | None, Hidden | None]
) -> Hidden | None:
    """The hidden counts of the rows that remain of the study and then the target, if any do."""
    by_table, room = [], np.empty((0, 2), dtype=np.int64)
    for table, hidden in zip(tables, expanded, strict=True):
        if hidden is None:
            by_table.append(np.zeros(len(table), dtype=np.int32))
            continue
        cell = hidden.cell[positions(table)]
        remaining = np.unique(np.abs(cell[cell != 0]))
        number = len(room) + 1 + np.searchsorted(remaining, np.abs(cell))
        by_table.append((np.sign(cell) * number).astype(np.int32))
        room = np.vstack([room, hidden.room[remaining - 1]])
    return Hidden(np.concatenate(by_table), room) if len(room) else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Cells:
    """Rows of a table, the people that each is given, and its hidden counts."""

    table: Table
    people: Array
    hidden: Hidden


def counted_cells(table: Table, counts: Ranges) -> Cells:
    """Each row with the middle of its range."""
    is_hidden, middle = counts.low < counts.high, counts.middle
    room = np.column_stack([counts.low - middle, counts.high - middle])[is_hidden]
    hidden = Hidden(is_hidden * is_hidden.cumsum(), room.astype(np.int64))
    return Cells(table=table, people=middle, hidden=hidden)


def event_cells(table: Table, outcome: str, events: Ranges, patients: Ranges) -> Cells:
    """Each row twice: for its patients with the event, and for the others."""
    others = Ranges(np.maximum(patients.low - events.high, 0), patients.high - events.low)
    # Among a known number of patients, the others are no second unknown. A lone patient cannot
    # have a row in both cells, so those two vary freely, which covers both possibilities.
    is_tied = (events.low < events.high) & (patients.low == patients.high) & (patients.low > 1)
    with_event = np.where(is_tied, np.minimum(events.middle, patients.low - 1), events.middle)
    without = np.where(is_tied, patients.low - with_event, others.middle)

    people = np.column_stack([with_event, without])
    low, high = (
        np.column_stack([events.low, others.low]),
        np.column_stack([events.high, others.high]),
    )
    is_free = low < high
    is_free[is_tied, 1] = False
    cell = is_free * is_free.cumsum().reshape(-1, 2)
    cell[is_tied, 1] = -cell[is_tied, 0]
    room = np.column_stack([(low - people)[is_free], (high - people)[is_free]])

    doubled = repeat_rows(table, np.full(len(table), 2))
    return Cells(
        table=with_column(doubled, outcome, np.tile([1, 0], len(table))),
        people=people.ravel(),
        hidden=Hidden(cell.ravel(), room.astype(np.int64)),
    )


def expand(counted: Cells, column: str, flow: Flow, log: NoticeLog) -> tuple[Table, Hidden]:
    """One row for each person whom `column` counts."""
    table, times, hidden = counted.table, counted.people.astype(np.int64), counted.hidden
    people = int(times.sum())
    if not 0 < people <= MOST_PEOPLE:
        raise InputError(
            f"{table.where(column)} counts {people:,} people, and must count from 1 to "
            f"{MOST_PEOPLE:,}. A target's larger counts can be divided by ten and rounded, since "
            "the study then sets nearly all of the error."
        )
    rows = flow.steps[-1].remaining
    empty = np.count_nonzero(times.reshape(rows, -1).sum(axis=1) == 0)
    flow.remove("zero_count", f"Zero count in {column}", int(empty))
    flow.restate("counted", f"People counted in {column}", people)
    about = "about " if _untied(hidden).any() else ""
    text = f"{count(rows, f'{flow.side} row')} stand for {about}{people:,} people, by {column!r}."
    log.notes.append(Notice("counts", text, column=column, rows=rows, people=people))
    if len(hidden.room):
        least, most = (people + hidden.room[_untied(hidden)].sum(axis=0)).tolist()
        size = f", so it holds from {least:,} to {most:,} people" if least < most else ""
        text = (
            f"The {flow.side} hides {count(len(hidden.room), 'count')}{size}. Bounds, intervals "
            "and verdicts allow for the values that a hidden count may have. Other figures take "
            "the middle of its range."
        )
        log.notes.append(Notice("hidden_counts", text, table=flow.side, cells=len(hidden.room)))
    return repeat_rows(table, times), Hidden(np.repeat(hidden.cell, times), hidden.room)


def _untied(hidden: Hidden) -> Array:
    """Which counts change the number of people."""
    return ~np.isin(np.arange(1, len(hidden.room) + 1), -hidden.cell)
