"""Changed copies of a Table that still know which of the file's rows they hold."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.io.table import Table

Conditions = Mapping[str, Sequence[str]]


@dataclass(frozen=True, eq=False, kw_only=True)
class Subset(Table):
    """Some rows of a table.

    Attributes:
        positions: where each row was in the table as read, or as `repeat_rows` left it, from 0.
        conditions: each of the user's conditions that chose the rows, with the columns it uses.
    """

    positions: Array = field(repr=False)
    conditions: Conditions = field(default_factory=dict)

    def rows(self, keep: np.ndarray, name: str | None = None) -> "Subset":
        """The rows that a mask selects."""
        kept = super().rows(keep, name)
        assert isinstance(kept, Subset)
        return replace(kept, positions=self.positions[keep])


def _as_subset(table: Table) -> Subset:
    if isinstance(table, Subset):
        return table
    contents = {item.name: getattr(table, item.name) for item in fields(table) if item.init}
    return Subset(**contents, positions=np.arange(len(table)))


def keep_rows(table: Table, keep: Array, chosen_by: Conditions | None = None) -> Table:
    """The rows that a mask selects. `chosen_by` are the user's conditions that made it."""
    if keep.all() and not chosen_by:
        return table
    subset = _as_subset(table)
    return replace(subset.rows(keep), conditions={**subset.conditions, **(chosen_by or {})})


def repeat_rows(table: Table, times: Array) -> Table:
    """Each row so many times. Each copy has a position of its own, but its file row's number."""
    subset, rows = _as_subset(table), np.repeat(np.arange(len(table)), times)
    frame = subset.frame.take(rows).reset_index(drop=True)
    numbers = subset.row_numbers()[rows]
    return replace(subset, frame=frame, positions=np.arange(len(rows)), numbers=numbers, index=None)


def positions(table: Table) -> Array:
    """Where each row was in the table as read, from 0."""
    return _as_subset(table).positions


def conditions_of(table: Table) -> Conditions:
    """The user's conditions that chose this table's rows, with the columns that each uses."""
    return table.conditions if isinstance(table, Subset) else {}


def forget_conditions(table: Table, idle: Collection[str]) -> Table:
    """The same rows, as if these conditions had had no part in choosing them."""
    others = {text: columns for text, columns in conditions_of(table).items() if text not in idle}
    return replace(_as_subset(table), conditions=others)


def filter_columns(table: Table) -> frozenset[str]:
    """The columns that the user's conditions chose this table's rows by."""
    return frozenset(name for columns in conditions_of(table).values() for name in columns)


def with_column(
    table: Table, name: str, values: Array | pd.Categorical, labels: Mapping[Any, str] | None = None
) -> Table:
    """A copy with new cells and value labels in one column."""
    frame = table.frame.copy(deep=False)
    frame[name] = values
    value_labels = {column: old for column, old in table.value_labels.items() if column != name}
    if labels:
        value_labels[name] = labels
    return replace(table, frame=frame, value_labels=value_labels)
