"""Tidying a grid of cells: column names, empty rows and columns, and a row of totals."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from ecobridge.io.cells.labels import label
from ecobridge.io.cells.numerals import parse_numbers
from ecobridge.io.readers.total_words import is_total
from ecobridge.messages.errors import InputError
from ecobridge.messages.spelling import OptionRef

UNNAMED = re.compile(r"Unnamed: \d+")
_AVERAGE = re.compile(r"(grand )?(mean|average):?", re.IGNORECASE)
_FEWEST_ROWS_WITH_TOTALS = 10
_MOST_SPREADSHEET_ROWS = 1 << 20
_FEWEST_TERMS_OF_A_SUM = 5


def refuse_totals_row(frame: pd.DataFrame, name: str) -> None:
    """A spreadsheet's last row of totals would otherwise pass for a patient."""
    if not _FEWEST_ROWS_WITH_TOTALS <= len(frame) <= _MOST_SPREADSHEET_ROWS:
        return
    last = [
        "" if absent else label(cell)
        for cell, absent in zip(frame.iloc[-1], frame.iloc[-1].isna(), strict=True)
    ]
    titled = [j for j, cell in enumerate(last) if is_total(cell) or _AVERAGE.fullmatch(cell)]
    if not titled and "" not in last:
        return
    ends = parse_numbers(last)

    def is_sum(j: int) -> bool:
        values = pd.to_numeric(frame.iloc[:-1, j].astype(object), errors="coerce")
        enough = (values > 0).sum() >= _FEWEST_TERMS_OF_A_SUM
        return enough and values.min() >= 0 and np.isclose(values.sum(), ends[j])

    only_title = any((frame.iloc[:, j] == frame.iloc[-1, j]).sum() == 1 for j in titled)
    if only_title or any(map(is_sum, np.flatnonzero(ends > 0).tolist())):
        raise InputError(
            f"The last row of {name} looks as if it holds totals. Remove that row or, if it is a "
            "patient, move it up. If the table counts people, name its column of counts with ",
            OptionRef("counts"),
            ", or in a study with ",
            OptionRef("study_counts"),
            " or ",
            OptionRef("out_of"),
            ".",
        )


def blank(column: pd.Series) -> np.ndarray:
    """Which cells hold nothing at all."""
    empty = column.isna()
    if isinstance(column.dtype, pd.StringDtype):
        empty |= column.str.strip() == ""
    elif column.dtype == object:
        empty |= column.map(lambda cell: isinstance(cell, str) and not cell.strip())
    return empty.to_numpy(dtype=bool)


def name_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Trim the column names, and drop empty unnamed columns."""
    names = ["" if UNNAMED.fullmatch(label(name)) else label(name) for name in frame.columns]
    keep = [j for j, text in enumerate(names) if text or not blank(frame.iloc[:, j]).all()]
    return frame.iloc[:, keep].set_axis([names[j] or f"Unnamed: {j}" for j in keep], axis="columns")


def repeated_names(frame: pd.DataFrame) -> frozenset[str]:
    """The names that more than one column has."""
    return frozenset(name for name, n in Counter(frame.columns).items() if n > 1)


def empty_rows(frame: pd.DataFrame) -> np.ndarray:
    """Which rows hold nothing at all."""
    rows = np.arange(len(frame))
    for j in range(frame.shape[1]):
        column = frame.iloc[:, j]
        rows = rows[blank(column if j == 0 else column.iloc[rows])]
    empty = np.zeros(len(frame), dtype=bool)
    empty[rows] = True
    return empty
