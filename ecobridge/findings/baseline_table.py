"""Baseline characteristics and outcomes in each arm, beside the target."""

from dataclasses import dataclass
from typing import Literal

MOST_COLUMNS = 30


@dataclass(frozen=True, kw_only=True)
class GroupSummary:
    """A mean with its `sd`, a share with its `count` of rows, or an estimate with neither."""

    value: float
    sd: float | None = None
    count: int | None = None


@dataclass(frozen=True, kw_only=True)
class Characteristic:
    """One row. A cell is None where its table does not record the `column`."""

    name: str
    column: str
    treated: GroupSummary | None
    control: GroupSummary | None
    target: GroupSummary | None
    kind: Literal["mean", "share"]
