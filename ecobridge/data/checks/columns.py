"""Notes and warnings on the outcome and the shared and new columns, once they are encoded."""

from collections.abc import Collection, Iterable

import numpy as np

from ecobridge._util.arrays import Array, tally
from ecobridge.data.checks.across_tables import (
    case_twins,
    compare,
    in_other_units,
    other_units_notice,
)
from ecobridge.data.encode.coding import Coded
from ecobridge.data.encode.new import Levels, NewColumn
from ecobridge.data.encode.sentinels import (
    category_code_warnings,
    find_sentinels,
    missing_code_warnings,
    scale_notes,
    sentinels_among,
    unknown_level_notes,
)
from ecobridge.data.encode.shared import Covariate, Encoding
from ecobridge.io import cells
from ecobridge.io.subset import filter_columns
from ecobridge.io.table import Table
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count
from ecobridge.messages.spelling import OptionRef, Part

_HANDFUL, _SMALL_SHARE = 20, 0.1


def _missing_note(covariate: Covariate, study: Array, target: Array) -> Notice:
    in_study, in_target = int(np.isnan(study).sum()), int(np.isnan(target).sum())
    handling = "imputed inside each fold" if covariate.levels is None else "kept"
    return Notice(
        "missing_shared",
        f"{covariate.name!r} is missing in {in_study:,} study and {in_target:,} target rows: "
        f"{handling}, with an indicator.",
        column=covariate.name,
        study_rows=in_study,
        target_rows=in_target,
    )


def review_reading(
    table: Table, names: Iterable[object], as_levels: Collection[str], log: NoticeLog
) -> None:
    """Add what the reader has to say of those of the named columns that the table has.

    `as_levels` are the columns, in the table's spelling, that are not used as quantities.
    """
    columns = [table.find(name) for name in names if isinstance(name, str)]
    for column in dict.fromkeys(filter(None, columns)):
        notes, warnings = table.column_notices(column, as_labels=column in as_levels)
        log.notes += [note for note in notes if note not in log.notes]
        log.warnings += [warning for warning in warnings if warning not in log.warnings]


def _review_quantity(
    table: Table, name: str, numbers: Array, sentinels: list[float], log: NoticeLog
) -> None:
    warnings = missing_code_warnings(table, name, numbers, sentinels)
    log.warnings += warnings
    if not warnings:
        log.notes += scale_notes(table, name)


def review_outcome(study: Table, name: str, outcome: Coded, log: NoticeLog) -> None:
    """Add notes and warnings on an outcome that is read as numbers."""
    if outcome.one is None:
        _review_quantity(study, name, outcome.values, find_sentinels(outcome.values), log)


def _review_covariate(
    covariate: Covariate, values: Array, study: Table, target: Table, log: NoticeLog
) -> list[Notice]:
    """Log what one column's codes need, and return the warnings from comparing the tables."""
    name, in_study, in_target = covariate.name, values[: len(study)], values[len(study) :]
    if covariate.levels is not None:
        log.notes += unknown_level_notes(study, name) or unknown_level_notes(target, name)
        return compare(covariate, in_study, in_target)
    distinct, rows = tally(values)
    sentinels = sentinels_among(distinct, rows)
    _review_quantity(study, name, in_study, sentinels, log)
    _review_quantity(target, name, in_target, sentinels, log)
    n_rows = len(values) - rows[np.searchsorted(distinct, sentinels)].sum()
    others = distinct[~np.isin(distinct, sentinels)] if sentinels else distinct
    log.warnings += category_code_warnings(study, name, others, n_rows)
    return compare(covariate, in_study, in_target, sentinels)


def other_unit_warnings(encoding: Encoding, values: Array, n_study: int) -> list[Notice]:
    """A warning for each numeric column that seems to be in other units in the target."""
    return [
        other_units_notice(covariate.name, column[:n_study], column[n_study:])
        for covariate, column in zip(encoding.covariates, values.T, strict=True)
        if covariate.levels is None and in_other_units(column[:n_study], column[n_study:])
    ]


def review_shared(
    encoding: Encoding,
    values: Array,
    study: Table,
    target: Table,
    analysed: Array,
    log: NoticeLog,
) -> tuple[str, ...]:
    """Add notes and warnings on V, and return the columns that seem to be in other units.

    `analysed` marks the study's rows that have an outcome, which are those that a note counts.
    """
    if not encoding.covariates:
        log.warnings.append(
            Notice(
                "no_shared_columns",
                "There are no shared covariates, so the two populations are assumed to be alike. "
                "Share whatever both tables measured before treatment, under the same names.",
            )
        )
    other_units = []
    for j, covariate in enumerate(encoding.covariates):
        if covariate.has_missing:
            in_study, in_target = np.split(values[:, j], [len(study)])
            log.notes.append(_missing_note(covariate, in_study[analysed], in_target))
        warnings = _review_covariate(
            covariate, np.ascontiguousarray(values[:, j]), study, target, log
        )
        log.warnings += warnings
        if any(warning.kind == "other_units" for warning in warnings):
            other_units.append(covariate.name)
    return tuple(other_units)


def _missing_new_note(column: NewColumn, rows: int, n_target: int) -> Notice:
    """Its value `listed` says whether the missing level is one of the default subgroups."""
    is_handful = rows < _HANDFUL and rows <= _SMALL_SHARE * n_target
    parts: list[Part] = [
        f"{column.name!r} is missing in {count(rows, 'target row')}, which form the level "
        f"{cells.MISSING_LABEL!r}."
    ]
    if is_handful:
        parts += [" They count in the whole, but are too few to list as a subgroup unless you ask "]
        parts += ["with ", OptionRef("by", column.name), "."]
    return Notice("missing_new", *parts, column=column.name, rows=rows, listed=not is_handful)


def review_new(levels: Levels, level: Array, target: Table, log: NoticeLog) -> None:
    """Add notes and warnings on W. `level` is each target row's joint level."""
    for j, column in enumerate(levels.columns):
        name = column.name
        # A condition on a new column has a warning of its own.
        if len(column.labels) == 1 and name not in filter_columns(target):
            text = (
                f"The new column {name!r} is {column.labels[0]!r} in every row, so it "
                "separates no one. Check the column."
            )
            log.warnings.append(Notice("constant_new", text, column=name))
        if cells.MISSING_LABEL in column.labels:
            rows = int((levels.codes[level, j] == column.labels.index(cells.MISSING_LABEL)).sum())
            log.notes.append(_missing_new_note(column, rows, len(level)))
        log.warnings += case_twins(name, column.labels)
        if column.cuts is None:
            log.notes += unknown_level_notes(target, name)
        else:
            numbers = cells.to_numbers(target.codes(name))[0]
            _review_quantity(target, name, numbers, find_sentinels(numbers), log)


def review_new_in_study(
    levels: Levels, study: Table, target: Table, substudy: bool, log: NoticeLog
) -> None:
    """Add warnings on the study's own values of W, whether a substudy uses them or not."""
    for column in levels.columns:
        name = column.name
        if not substudy and study.find(name) and study.column(name, as_labels=True).notna().any():
            text = (
                f"The new column {name!r} is also in {study.name}; it is ignored there. If the "
                "study measured it, even in some of its patients, narrow the bounds with "
            )
            remedy = OptionRef("substudy", True)
            log.warnings.append(Notice("new_in_study", text, remedy, ".", column=name))
        elif substudy and column.cuts is not None:
            in_study, in_target = (cells.to_numbers(t.codes(name))[0] for t in (study, target))
            _review_quantity(study, name, in_study, find_sentinels(in_study), log)
            if in_other_units(in_study, in_target):
                log.warnings.append(other_units_notice(name, in_study, in_target))
