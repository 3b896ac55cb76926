"""Counting one table's people in each combination of some columns' levels."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from ecobridge._util.names import as_names
from ecobridge.data.checks.columns import review_reading
from ecobridge.data.checks.repeated_patients import cell_codes, repeated_row_warnings
from ecobridge.data.encode.coding import Coding
from ecobridge.data.encode.new import learn_levels
from ecobridge.data.encode.sentinels import find_sentinels, missing_code_warnings
from ecobridge.data.prepare.counts import undeclared_column
from ecobridge.io import cells
from ecobridge.io.subset import filter_columns, with_column
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import listing
from ecobridge.messages.spelling import OptionRef

COUNT = "n"


def _is_quantity(table: Table, name: str, outcome: str | None) -> bool:
    """Whether a fit takes the column's numbers, and not any labels that they have."""
    if name == outcome and not cells.is_text(table.codes(name)):
        return table.codes(name).nunique() > 2
    return not cells.is_text(table.column(name))


def _levels(table: Table, name: str, coding: Coding) -> pd.Categorical:
    """Each row's level or band, with a blank for a missing value."""
    levels, level = learn_levels(table, [name], coding.categorical, coding.bins)
    return levels.frame(level)[name].array.rename_categories({cells.MISSING_LABEL: ""})


def _unless_one_row_each(table: Table, columns: Sequence[str]) -> Iterator[Notice]:
    """Warnings if the rows are not people. A fit's own remedies do not apply to counts."""
    consequence = "Each row is counted as one person, and the other side cannot tell."
    values = np.column_stack([cell_codes(table, name) for name in columns]).astype(float)
    if repeated_row_warnings("target", table, values, columns):
        text = f"{table.name} seems to have several rows for one patient. {consequence}"
        yield Notice("repeated_patients", f"{text} Keep one row a patient.", table=table.name)
    if found := undeclared_column(table, columns):
        text = f"{table.name} seems to hold counts already, in {found[0]!r}. {consequence}"
        yield Notice("undeclared_counts", f"{text} Start from the people's rows.", column=found[0])


def spelt_as_in(table: Table, coding: Coding, columns: Sequence[str]) -> Coding:
    """The coding with the table's spelling of each name, all of them among the `columns`."""
    categorical = [table.require(name) for name in as_names(coding.categorical)]
    bins = {table.require(name): cuts for name, cuts in coding.bins.items()}
    if unused := [name for name in (*categorical, *bins) if name not in columns]:
        raise InputError(
            f"The table is not counted by {listing(unused)}, so that cannot be binned or declared "
            "categorical. To count by it, add it to ",
            OptionRef("by"),
            ".",
        )
    return Coding(coding.treated, coding.event, categorical, bins, coding.control)


def people_by_level(
    table: Table, columns: Sequence[str], outcome: str | None, coding: Coding, log: NoticeLog
) -> pd.DataFrame:
    """Each person's level in each column. What the other side could no longer see is logged."""
    if clash := [name for name in columns if name.casefold() == COUNT]:
        raise InputError(
            f"The counts are written in a column {COUNT!r}, so {table.where(clash[0])} needs "
            "another name. Give it one with ",
            OptionRef("rename", {clash[0]: f"{clash[0]}_level"}),
            ", and count by that.",
        )
    unbinned = [name for name in columns if name not in coding.bins]
    review_reading(table, [*columns, *sorted(filter_columns(table))], unbinned, log)
    log.warnings += _unless_one_row_each(table, columns)
    for name in columns:
        is_quantity = name not in coding.categorical and _is_quantity(table, name, outcome)
        if is_quantity or name in coding.bins:
            numbers = cells.to_numbers(table.codes(name))[0]
            log.warnings += missing_code_warnings(table, name, numbers, find_sentinels(numbers))
        if is_quantity and table.code_labels(name):
            table = with_column(table, name, table.codes(name).to_numpy())
    return pd.DataFrame({name: _levels(table, name, coding) for name in columns})


def count_cells(people: pd.DataFrame) -> pd.DataFrame:
    """A row for each combination that occurs, in the levels' order, which is not the people's."""
    counted = people.groupby(list(people), observed=True).size().reset_index(name=COUNT)
    return counted.astype(dict.fromkeys(people, str))


def variance_kept(table: Table, name: str, bands: pd.Series) -> float:
    """The share of a column's variance that lies between its bands."""
    numbers = pd.Series(cells.to_numbers(table.codes(name))[0])
    between = numbers.groupby(bands, observed=True).transform("mean")
    return float(between.var() / numbers.var()) if np.nanstd(numbers) > 0 else 1.0
