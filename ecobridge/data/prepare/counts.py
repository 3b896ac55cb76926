"""Noticing a table whose rows count people, where the user did not say so."""

from collections.abc import Collection, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.data.checks.repeated_patients import cell_codes
from ecobridge.io import cells
from ecobridge.io.matching import name_words
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import Notice
from ecobridge.messages.spelling import OptionRef

_COUNT_WORDS = {"n", "nn", "count", "counts", "cnt", "freq", "frequency", "number", "num", "total"}
_COUNT_WORDS |= {"patients", "people", "persons", "subjects", "cases", "population", "pop", "obs"}
_COUNT_WORDS |= {"anzahl", "häufigkeit", "effectif", "nombre", "aantal", "antal", "frecuencia"}
_FILLERS = {"of", "no", "patient", "person", "subject", "row", "rows", "cell", "value", "star"}
_SMALL_CELL = 5  # a column with nothing larger holds codes, and not counts
_MOST_ROWS_OF_A_PAPER = 300
_TYPED_EVENTS = r"^\d[\d,]*\s*(?:/\s*\d[\d,]*\s*(?:\(.*)?|\(.*%\))$"
_MOST_CELLS, _MOST_IN_ONE_WAY = 100_000, 20
# Patients never fill this share of all combinations of levels without two of them being alike.
# A column that is named as a count needs less to be believed.
_FEWEST_CELLS, _FULL, _SPARSE = 4, 0.8, 0.05


def filled_share(table: Table, keys: Sequence[str]) -> float:
    """The share of all combinations of levels that a cross-table holds; 0 if it is none.

    In a cross-table no two rows have the same `keys`, or else one more column of few values, such
    as a year, tells them apart.
    """
    if not keys or not 2 <= len(table) <= _MOST_CELLS:
        return 0.0
    levels = pd.DataFrame({key: cell_codes(table, key) for key in keys})
    sizes = [size for size in levels.nunique() if size > 1]
    if max(sizes, default=0) > max(len(table) / 2, _MOST_IN_ONE_WAY if len(sizes) == 1 else 0):
        return 0.0  # a measurement, and not a band
    share = len(table) / np.prod(sizes, dtype=float)
    if share < _SPARSE:
        return 0.0
    if not levels.duplicated().any():
        return float(share)
    if share >= 2 * _FULL:
        for name in table.frame.columns.difference(keys):
            further = pd.Series(cell_codes(table, name))
            size = further.nunique()
            is_distinct = not pd.concat([levels, further], axis=1).duplicated().any()
            if size <= len(table) / 2 and is_distinct and share / size >= _FULL:
                return float(share / size)
    return 0.0


def _is_named_as_count(name: str) -> bool:
    words = name_words(name)
    return bool(words & _COUNT_WORDS) and words <= _COUNT_WORDS | _FILLERS


def _possible_counts(table: Table, name: str) -> Array | None:
    """A column's numbers, if most cells are numbers, none is negative and some are not small."""
    with suppress(InputError):  # a column that nobody asked for may hold anything
        numbers = cells.to_numbers(table.codes(name))[0]
        known = numbers[~np.isnan(numbers)]
        is_share = np.isclose(known.sum(), 1, atol=0.02)
        if len(known) > len(table) / 2 and known.min() >= 0:
            is_row_number = len(known) > 2 and (np.diff(known) == 1).all()
            return known if is_share or (known.max() >= _SMALL_CELL and not is_row_number) else None
    return None


def undeclared_column(
    table: Table, keys: Sequence[str], taken: Collection[str] = ()
) -> tuple[str, Array] | None:
    """The column that seems to count each row's people, and its numbers. `taken` have a role."""
    share = filled_share(table, keys)
    unused = table.frame.columns.difference(
        [*keys, *filter(None, map(table.find, taken))], sort=False
    )
    names = [name for name in unused if share and _is_named_as_count(name)]
    if share >= _FULL and len(table) >= _FEWEST_CELLS:
        names += list(unused)
    for name in names:
        if (numbers := _possible_counts(table, name)) is not None:
            return name, numbers
    return None


def _column_of_patients(study: Table, outcome: str) -> str | None:
    """A column that is named as a count, of which the outcome seems to count a part."""
    events = _possible_counts(study, outcome) if len(study) <= _MOST_ROWS_OF_A_PAPER else None
    if events is None or (events % 1).any() or events.max() <= 1:
        return None
    for name in filter(_is_named_as_count, study.frame.columns.drop(outcome)):
        patients = _possible_counts(study, name)
        if patients is not None and len(patients) == len(events) and (patients >= events).all():
            return name
    return None


def counted_study_warnings(study: Table, outcome: str, used: Sequence[str]) -> list[Notice]:
    """A warning if the study's rows seem to count patients. `used` are its columns with a role."""
    found = undeclared_column(study, list(filter(None, map(study.find, used))))
    if column := _column_of_patients(study, outcome):
        reading, remedy = f"{outcome!r} counts events among {column!r}", OptionRef("out_of", column)
    elif found and _is_named_as_count(column := found[0]):
        reading, remedy = f"{column!r} counts patients", OptionRef("study_counts", column)
    else:
        return []
    text = (
        f"{study.name} looks like a table of counts, in which {reading}, but each row is read as "
        "one patient. If it is one, the answer is wrong: use "
    )
    return [Notice("counted_study", text, remedy, ".", column=column)]


def _counted_cell(study: Table, name: str) -> str | None:
    """A cell that shows a column to count events: "12/85", "12 (14%)", or "<5" among numbers."""
    typed = study.raw(name).dropna().astype(object).map(cells.label)
    if typed.str.contains(_TYPED_EVENTS).mean() > 0.5:
        return typed[typed.str.contains(_TYPED_EVENTS)].iloc[0]
    hidden = typed[typed.str.contains(r"^<\s*\d+$")]
    has_patients = any(map(_is_named_as_count, study.frame.columns.drop(name)))
    is_counted = has_patients and len(hidden) and typed.str.isdecimal().any()
    return hidden.iloc[0] if is_counted else None


def refuse_typed_counts(study: Table, outcome: str) -> None:
    """Refuse an outcome whose cells are counts as a paper has them, and say how it can be read.

    If the study has no such column, each arm's events may have a column of their own.
    """
    if len(study) > _MOST_ROWS_OF_A_PAPER:
        return
    found = study.find(outcome)
    for name in [found] if found else study.frame.columns:
        if (cell := _counted_cell(study, name)) is not None:
            absent = "" if found else f"{study.name} has no column {outcome!r}. "
            raise InputError(
                f"{absent}{study.where(name)} holds cells such as {cell!r}. If they count events, "
                "say out of how many patients with ",
                OptionRef("out_of", outcome if "/" in cell else None),
                ".",
            )
