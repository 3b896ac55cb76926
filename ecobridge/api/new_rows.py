"""Reading new rows for a fit to answer."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from ecobridge.conditions.aliases import evaluate_on_table
from ecobridge.data.align.alignment import Alignment, replay
from ecobridge.data.align.value_labels import with_joined_labels
from ecobridge.data.sample import Sample
from ecobridge.engine.fitted import FitState
from ecobridge.estimation.grouping import column_names
from ecobridge.io.table import Table, read_table
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import Notice, announce
from ecobridge.messages.numbers import count, percent

_TOLERATED_EXCESS = 0.1  # of a column's range in the fit's two tables
_NAME = "the table of patients"
_READING = ("encoding", "decimal")


def _beyond_the_fit(table: Table, sample: Sample, columns: Sequence[str]) -> Iterator[Notice]:
    for covariate, fitted in zip(sample.encoding.covariates, sample.values.T, strict=True):
        if covariate.levels is not None or covariate.name not in columns:
            continue
        values, low, high = covariate.read(table), np.nanmin(fitted), np.nanmax(fitted)
        excess = _TOLERATED_EXCESS * (high - low)
        if len(rows := np.flatnonzero((values < low - excess) | (values > high + excess))):
            text = (
                f"{table.where(covariate.name)} lies well outside the fit's {low:g} to {high:g} in "
                f"{count(len(rows), 'row')}, such as row {table.row_number(rows[0])}. The answers "
                "there are extrapolated: check the units, and do not rely on them."
            )
            yield Notice("beyond_the_fit", text, column=covariate.name, rows=len(rows))


def _unlike_the_target(table: Table, sample: Sample) -> Iterator[Notice]:
    """The subgroups' answers are about the rows that the fit kept of its target."""
    about = sample.description
    for step in about.flow:
        if (step.table, step.kind) != ("target", "condition"):
            continue
        condition = step.label.removeprefix("Not meeting ")
        with suppress(InputError):  # new rows need not have the columns that chose the target's
            holds, _ = evaluate_on_table(condition, table, about.rename)
            if len(rows := np.flatnonzero(holds == 0)):
                text = (
                    f"The fit is for patients with {condition}, which is false for "
                    f"{count(len(rows), 'row')} of {table.name}, such as row "
                    f"{table.row_number(rows[0])}. Their subgroups' answers may not apply to them."
                )
                yield Notice("unlike_the_target", text, condition=condition, rows=len(rows))
    if about.trimmed and about.trimmed.rows:
        text = (
            f"Trimming left {percent(about.trimmed.share)} of the target out of the fit. New rows "
            "are marked as uncovered if they lie beyond the rows that it kept, but not if their "
            "kind is only rare in the study. Compare them with the fit's account of the trimmed."
        )
        yield Notice("unlike_the_target", text, share=about.trimmed.share)


def open_patients(source: Any, fit: FitState, **reading: Any) -> Table:
    """The table, read as the command read the target, unless `reading` says otherwise.

    A code that meant "missing" there does so here, whatever further codes are given.
    """
    arguments = fit.record.recipe.arguments if fit.record.recipe else ()
    reading = {name: text for name, text in arguments if name in _READING} | reading
    missing = [str(text) for name, text in arguments if name == "missing"]
    table = read_table(source, name=_NAME, expected=column_names(fit.analysis.sample), **reading)
    return replace(table, missing=tuple(dict.fromkeys((*table.missing, *missing))))


def read_patients(source: Any, sample: Sample, columns: Sequence[str]) -> Table:
    """The table, renamed and recoded as the target was.

    No summary will show what the reader did to it, so even notes are raised as warnings.
    """
    about = sample.description
    table = read_table(source, name=_NAME, expected=columns)
    table = replay(table, Alignment(rename=about.rename, recode=about.recode))
    table = with_joined_labels(table, about.notes)
    notices = [*table.notes, *table.warnings]
    present = list(filter(table.find, columns))
    for column in present:
        notes, warnings = table.column_notices(column)
        notices += [*notes, *warnings]
    notices += _beyond_the_fit(table, sample, present)
    notices += _unlike_the_target(table, sample)
    announce(dict.fromkeys(notices), stacklevel=4)
    return table
