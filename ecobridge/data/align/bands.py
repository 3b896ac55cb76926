"""Cutting a column of numbers, or of narrow bands, into given bands."""

from collections.abc import Iterable, Mapping

import numpy as np
import pandas as pd

from ecobridge.io import cells
from ecobridge.io.cells.bands import Band, adjoining, read_band
from ecobridge.io.matching import means_unknown
from ecobridge.io.subset import with_column
from ecobridge.io.table import Table
from ecobridge.messages.notices import Notice

OUTSIDE = "outside the bands"
_MOST_SINGLE_NUMBERS = 3  # as in 0, 1, 2 and "3+"; more are a measurement with a limit


def _ranges(labels: Iterable[str]) -> dict[str, Band] | None:
    """The range of each label, but for those such as "unknown"; None if some label is no range."""
    ranges = {}
    for label in labels:
        if (band := read_band(label)) is not None:
            ranges[label] = band
        elif not means_unknown(label):
            return None
    return ranges


def bands_among(labels: Iterable[str]) -> dict[str, Band] | None:
    """The bands that a column's labels are, in order; None if they are something else."""
    ranges = _ranges(labels) or {}
    singles = [band.low for band in ranges.values() if band.low == band.high]
    if len(singles) == len(ranges) or len(singles) > _MOST_SINGLE_NUMBERS:
        return None
    return adjoining(ranges.items()) if all(number % 1 == 0 for number in singles) else None


def _cut(numbers: np.ndarray, bands: Mapping[str, Band]) -> pd.Categorical:
    codes = np.where(np.isnan(numbers), -1, len(bands))
    for code, band in enumerate(bands.values()):
        codes[(band.low <= numbers) & (numbers <= band.high)] = code
    return pd.Categorical.from_codes(codes, [*bands, OUTSIDE], ordered=True)


def _merge(column: pd.Series, bands: Mapping[str, Band]) -> pd.Categorical | None:
    """Narrower bands as the wider ones; None unless that can be done, and changes something."""
    levels = list(column.cat.categories)
    merged = {}
    for level, own in (bands_among(levels) or _ranges(levels) or {}).items():
        met = [label for label, band in bands.items() if band.meets(own)]
        if met and not bands[met[0]].holds(own):
            return None
        merged[level] = met[0] if met else level
    if all(old == new for old, new in merged.items()):
        return None
    labels = [merged.get(level, level) for level in levels]
    by_row = np.array([*labels, None], dtype=object)[column.cat.codes.to_numpy()]
    return pd.Categorical(by_row, list(dict.fromkeys([*bands, *labels])), ordered=True)


def in_bands(table: Table, name: str, bands: Mapping[str, Band]) -> Table | None:
    """The table with a column's numbers, or its narrower bands, as these; None if it has others."""
    column = table.column(name)
    numbers, words = cells.to_numbers(column)
    banded = _merge(column, bands) if words else _cut(numbers, bands)
    return None if banded is None else with_column(table, table.require(name), banded)


def with_joined_bands(table: Table, notes: Iterable[Notice]) -> Table:
    """New rows in the bands that the fit, whose notes these are, cut its columns into."""
    for note in notes:
        if note.kind == "banded" and table.find(name := note.values["column"]):
            table = in_bands(table, name, bands_among(note.values["bands"]) or {}) or table
    return table
