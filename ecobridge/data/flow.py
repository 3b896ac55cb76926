"""An account of every row, from read to analysed."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from ecobridge.io.table import Table

Side = Literal["study", "target"]


@dataclass(frozen=True)
class FlowStep:
    """One reason for which rows left a table.

    Attributes:
        table: which table.
        kind: "read" for the first step, then any of "empty_rows", "condition",
            "condition_unknown", "other_arms", "later_intervals", "missing_treatment",
            "missing_outcome", "totals", "zero_weight", "zero_count", "counted" and "trimmed"; and
            last "analysed".
        label: the reason in words.
        removed: the rows that this step left out.
        remaining: the rows left after it.
    """

    table: Side
    kind: str
    label: str
    removed: int
    remaining: int


class Flow:
    """The steps of one table so far: `earlier` ones, or else those of reading it."""

    def __init__(self, side: Side, table: Table, earlier: Iterable[FlowStep] = ()) -> None:
        self.side = side
        self.steps = [step for step in earlier if step.table == side]
        if not self.steps:
            read = len(table) + table.skipped_rows
            self.steps.append(
                FlowStep(table=side, kind="read", label="Rows read", removed=0, remaining=read)
            )
            self.remove("empty_rows", "Empty rows", table.skipped_rows)

    def remove(self, kind: str, label: str, rows: int, *, even_if_none: bool = False) -> None:
        """Record that rows were left out."""
        if rows or even_if_none:
            remaining = self.steps[-1].remaining - rows
            self.steps.append(
                FlowStep(table=self.side, kind=kind, label=label, removed=rows, remaining=remaining)
            )

    def restate(self, kind: str, label: str, remaining: int) -> None:
        """Record that from here on something else is counted, such as people in place of rows."""
        self.steps.append(
            FlowStep(table=self.side, kind=kind, label=label, removed=0, remaining=remaining)
        )
