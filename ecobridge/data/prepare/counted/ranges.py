"""Counts as they are typed. One that is hidden, such as "<11", is a range of possible values."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.io import cells
from ecobridge.io.cells.bands import read_band
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import count, listing
from ecobridge.messages.spelling import OptionRef

_THOUSANDS = r"\d,\d{3}"
_GROUPED = re.compile(r"[1-9]\d{0,2}([,.'\s]\d{3})+")
# What may stand around a count: "N = 85", "12 (14%)", or the mark of a footnote.
_BESIDE_A_COUNT = re.compile(r"^n\s*=\s*|(?<=\d)\s*[(\[].*|(?<=\d)[*†‡§]+$", re.IGNORECASE)
_UNREADABLE = math.nan, math.nan


@dataclass(frozen=True, eq=False)
class Ranges:
    """The least and the greatest count that each row may have; NaN if its cell gives none."""

    low: Array
    high: Array

    def __getitem__(self, rows: Array) -> "Ranges":
        return Ranges(self.low[rows], self.high[rows])

    @property
    def middle(self) -> Array:
        """Rounded up, so that a cell which may hold somebody has a row."""
        return np.ceil((self.low + self.high) / 2)


def typed_cells(table: Table, column: str) -> pd.Series:
    """A column as text, with "" for what is missing."""
    if table.decimal is None and table.raw(column).astype(str).str.contains(_THOUSANDS).any():
        table = replace(table, decimal=".")  # a count is whole, so 1,442 is in no doubt
    tidy = table.codes(column)
    if cells.is_text(tidy):  # beside a cell such as "<11", it may have read 1,000 as one
        typed = table.raw(column).astype(object).map(cells.label)
    else:  # and a fraction such as 1.125 must not look like thousands
        typed = tidy.map(lambda number: f"{number:.4f}" if number % 1 else cells.label(number))
    return typed.astype(object).mask(tidy.isna().to_numpy(), "")


def _range_of(cell: str, least: int, suppressed: int | None) -> tuple[float, float]:
    text = _BESIDE_A_COUNT.sub("", cell)
    if _GROUPED.fullmatch(text):
        text = re.sub(r"\D", "", text)
    band = read_band(text)
    if not re.search(r"\d", text) or (band and band.high < 0):
        return _UNREADABLE if suppressed is None else (least, suppressed - 1)
    if band is None or band.high == math.inf or "%" in text:
        return _UNREADABLE
    if band.low == band.high:
        return band.low, band.high
    high = math.floor(band.high)
    return min(least, high) if band.low < 0 else math.ceil(band.low), high


def read_ranges(typed: pd.Series, suppressed: int | None) -> Ranges:
    """A hidden count may be 0, unless the column shows its zeros."""
    codes, distinct = pd.factorize(typed)
    least = int(any(_BESIDE_A_COUNT.sub("", cell) == "0" for cell in distinct))
    ends = np.array([_range_of(cell, least, suppressed) for cell in distinct], dtype=float)
    return Ranges(*ends[codes].T)


def require_counts(table: Table, column: str, typed: pd.Series, ranges: Ranges) -> None:
    """Refuse cells that give no whole number, nor a range of them."""
    if (fractional := ranges.low % 1 > 0).any():
        row = int(fractional.argmax())
        raise InputError(
            f"{table.where(column)} holds fractions, such as {ranges.low[row]:g} in row "
            f"{table.row_number(row)}, so it does not count people. Give whole numbers, and not "
            "percentages or rates."
        )
    if not (unread := np.isnan(ranges.low)).any():
        return
    held = typed[unread].unique()
    finding = (
        f"{table.where(column)} must hold a count of people in every row, but has "
        f"{listing(filter(None, held)) or 'nothing'} in {count(int(unread.sum()), 'row')}, such "
        f"as row {table.row_number(unread.argmax())}."
    )
    if any(re.search(r"(?<![-\d])\d", cell) for cell in held):
        raise InputError(
            f"{finding} Write a whole number, or a range with an upper end, such as '<11' or "
            "'1 to 9'. If a spreadsheet made dates of such cells, type them again as text."
        )
    raise InputError(
        f"{finding} If those are small counts that were hidden, keep the cells by giving the "
        "number that they lie below with ",
        OptionRef("suppressed"),
        ". For a cell that holds nobody, write 0.",
    )


def read_counts(table: Table, column: str, suppressed: int | None) -> Ranges:
    """A column that must hold a count, or a hidden one, in every row."""
    typed = typed_cells(table, column)
    ranges = read_ranges(typed, suppressed)
    require_counts(table, column, typed, ranges)
    return ranges
