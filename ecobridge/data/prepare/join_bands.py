"""Giving both tables the bands in which one of them has a column."""

from collections.abc import Collection, Sequence

import numpy as np

from ecobridge.data.align.bands import OUTSIDE, bands_among, in_bands
from ecobridge.data.encode.sentinels import find_sentinels, missing_code_warnings
from ecobridge.io import cells
from ecobridge.io.table import Table
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, listing


def _may_be_codes(table: Table, name: str, bands: Collection[str]) -> bool:
    """Whether a column's numbers could stand for the bands, as 1, 2 and 3 do for three."""
    numbers, words = cells.to_numbers(table.column(name))
    distinct = np.unique(numbers[~np.isnan(numbers)])
    is_few = len(distinct) <= len(bands)
    return not words and is_few and bool(np.isin(distinct, range(len(bands) + 1)).all())


def _review(table: Table, banded: Table, name: str, source: Table, log: NoticeLog) -> None:
    """Warn of what the bands would hide: codes for missing values, and other units."""
    numbers, held = cells.to_numbers(table.column(name))[0], banded.column(name, as_labels=True)
    log.warnings += missing_code_warnings(table, name, numbers, find_sentinels(numbers))
    if outside := int((held == OUTSIDE).sum()):
        finding = f"is in none of the bands of {source.name} in {count(outside, 'row')}"
    elif held.nunique() == 1 and source.column(name).nunique() > 1:
        finding = f"is in the band {held.cat.categories[0]!r} in every row"
    else:
        return
    text = f"{table.where(name)} {finding}. Check that both tables use the same units."
    log.warnings.append(Notice("doubtful_bands", text, column=name))


def join_bands(
    study: Table, target: Table, names: Sequence[str], log: NoticeLog
) -> tuple[Table, Table]:
    """Both tables, with each of these columns in the bands of the one that has it coarser."""
    tables = [study, target]
    for name in names:
        for coarse, fine in ((0, 1), (1, 0)):
            source, table = tables[coarse], tables[fine]
            column = source.column(name)
            bands = bands_among(column.cat.categories) if cells.is_text(column) else None
            if bands is None or _may_be_codes(table, name, bands):
                continue
            if (banded := in_bands(table, name, bands)) is not None:
                text = (
                    f"{table.where(name)} was cut into the bands of {source.name}: "
                    f"{listing(bands, 12)}. Within a band, the tables are assumed to be alike."
                )
                log.notes.append(Notice("banded", text, column=name, bands=list(bands)))
                _review(table, banded, name, source, log)
                tables[fine] = banded
                break
    return tables[0], tables[1]
