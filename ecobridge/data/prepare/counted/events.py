"""Events among so many patients, in two columns or in cells such as "12/85" and "12 (14%)"."""

import re

import numpy as np
import pandas as pd

from ecobridge.data.prepare.counted.ranges import Ranges, read_ranges, require_counts, typed_cells
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError

_TWO_COUNTS = re.compile(r"^([^/(]+?)\s*(?:/|\s(?:out )?of\s)\s*([^/(\[]+?)\s*(?:[(\[].*)?$")
_PERCENTAGE = re.compile(r"[(\[]\s*(\d+(?:[.,·]\d+)?)\s*%?\s*[)\]]")


def has_both_counts(typed: pd.Series) -> pd.Series:
    """Which cells give the events and the patients, as "12/85" does."""
    return typed.map(lambda cell: bool(_TWO_COUNTS.match(cell) and re.search(r"\d", cell)))


def _check_percentages(
    study: Table, column: str, typed: pd.Series, events: Ranges, patients: Ranges
) -> None:
    """A percentage that the counts do not give shows a slip, or another denominator."""
    stated = typed.str.extract(_PERCENTAGE)[0].str.replace("[,·]", ".", regex=True).dropna()
    for row, text in stated.items():
        last_digit = 10.0 ** -len(text.partition(".")[2])
        least = 100 * events.low[row] / max(patients.high[row], 1)
        most = 100 * events.high[row] / max(patients.low[row], 1)
        if not least - last_digit < float(text) < most + last_digit:
            raise InputError(
                f"{study.where(column)} has {typed[row]!r} in row {study.row_number(row)}, but "
                f"{events.low[row]:.0f} of {patients.high[row]:.0f} is {least:.1f}%. Check both "
                "counts against the paper. If the percentage is of something else, delete it."
            )


def _patients(
    study: Table, outcome: str, out_of: str, beside_events: pd.Series, suppressed: int | None
) -> Ranges:
    """From their own column, or else from `beside_events`, the 85 of "12/85"."""
    if out_of == outcome and (alone := beside_events.isna()).any():
        raise InputError(
            f"{study.where(outcome)} does not say out of how many patients in row "
            f"{study.row_number(alone.argmax())}. Write its cells as in '12/85', or give the "
            "patients a column of their own."
        )
    typed = beside_events if out_of == outcome else typed_cells(study, out_of)
    patients = read_ranges(typed, suppressed)
    require_counts(study, out_of, typed, patients)
    repeated = read_ranges(beside_events.fillna(typed), suppressed)
    if (differs := repeated.high != patients.high).any():
        row = int(differs.argmax())
        raise InputError(
            f"Row {study.row_number(row)} of {study.name} has {beside_events[row]} patients in "
            f"{outcome!r}, but {typed[row]} in {out_of!r}. Correct one of them."
        )
    return patients


def read_events(
    study: Table, outcome: str, out_of: str, suppressed: int | None
) -> tuple[Ranges, Ranges]:
    """Each row's events and its patients. The columns are in the table's spelling."""
    typed = typed_cells(study, outcome)
    parts = typed.str.extract(_TWO_COUNTS)
    events = read_ranges(parts[0].fillna(typed), suppressed)
    require_counts(study, outcome, typed, events)
    patients = _patients(study, outcome, out_of, parts[1], suppressed)
    if (too_many := events.low > patients.high).any():
        row = int(too_many.argmax())
        raise InputError(
            f"Row {study.row_number(row)} of {study.name} has more events than patients: "
            f"{events.low[row]:.0f} of {patients.high[row]:.0f}. {outcome!r} must count the "
            "patients who had the event, each of them once. Check that the two are not swapped."
        )
    _check_percentages(study, outcome, typed, events, patients)
    return (
        Ranges(events.low, np.minimum(events.high, patients.high)),
        Ranges(np.maximum(patients.low, events.low), patients.high),
    )
