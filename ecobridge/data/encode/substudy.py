"""The new columns in the study, where only some of its patients were measured."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.conditions.aliases import as_term
from ecobridge.data.encode.new import Levels, NewColumn, labelled
from ecobridge.io import cells
from ecobridge.io.matching import find_level, matching_levels, matching_name, means_unknown
from ecobridge.io.subset import filter_columns
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, listing
from ecobridge.messages.spelling import OptionRef, Part

NOT_MEASURED = -1


def require_new_columns(study: Table, target: Table, new: Sequence[str]) -> None:
    """Refuse a substudy whose table lacks a new column, or has no value in it."""
    for name in new:
        if study.find(name) is None:
            unmatched = [column for column in study.frame.columns if target.find(column) is None]
            match = matching_name(name, unmatched)
            raise InputError(
                f"A substudy needs the new column {name!r} in {study.name}, with a blank wherever "
                f"it was not measured. Its columns are {listing(study.frame.columns, 20)}. If one "
                "of them is the same, join them with ",
                OptionRef("rename", {match: name} if match else None),
                ".",
            )
        if study.column(name, as_labels=True).isna().all():
            raise InputError(
                f"{study.where(name)} is blank in every row, so nobody was measured. Leave out ",
                OptionRef("substudy"),
                ".",
            )


def _refuse_unknown_words(study: Table, name: str) -> None:
    levels = study.column(name, as_labels=True).cat.categories
    if words := [level for level in levels if means_unknown(level)]:
        raise InputError(
            f"{study.where(name)} holds {listing(words)}, but only a blank marks a patient who was "
            "not measured. If that is what it means, use ",
            OptionRef("recode", {name: dict.fromkeys(words, "NA")}),
            ". If it is a finding like any other, recode it to a name that says so.",
        )


def _refuse_blanks_in_target(target: Table, column: NewColumn) -> None:
    """A blank would be a level that no measured patient has, and the others' shares too small."""
    if cells.MISSING_LABEL in column.labels:
        blanks = int(labelled(target, column.name, column.cuts).eq(cells.MISSING_LABEL).sum())
        raise InputError(
            f"{target.where(column.name)} is blank in {count(blanks, 'row')}, so its levels are "
            "not those of the substudy. To answer for the patients who have a value, and assume "
            "that they have the trial's mix of levels, use ",
            OptionRef("target_where", f"!is.na({as_term(column.name)})"),
            ".",
        )


def _stray_remedy(target: Table, column: NewColumn, strays: Sequence[str]) -> list[Part]:
    if column.cuts is not None:
        return ["Check the units, or give cut points that leave no bin of the target empty."]
    if len(matches := matching_levels(strays, column.labels)) == len(strays):
        return ["Join them with ", OptionRef("recode", {column.name: matches}), "."]
    if column.name in filter_columns(target):
        return ["Keep every level in the target, and read the subgroups that you want."]
    return [
        "Give both tables the same levels, merging some if need be, with ",
        OptionRef("recode"),
        ". Recode to NA only what means that a patient was not measured.",
    ]


def _read_column(study: Table, target: Table, column: NewColumn) -> Array:
    """Each study row's index into the column's labels, or NOT_MEASURED."""
    _refuse_unknown_words(study, column.name)
    _refuse_blanks_in_target(target, column)
    held = labelled(study, column.name, column.cuts, known=column.labels)
    levels = held.cat.categories
    in_target = [find_level(level, column.labels, {}) for level in levels]
    codes = pd.Index(column.labels).get_indexer(in_target)
    if strays := list(levels[(codes < 0) & (levels != cells.MISSING_LABEL)]):
        raise InputError(
            f"The levels of {column.name!r} differ between the tables: {study.name} has "
            f"{listing(strays)}, but {target.name} has only {listing(column.labels)}. ",
            *_stray_remedy(target, column, strays),
        )
    return codes[held.cat.codes.to_numpy()]


def _absent_level_warnings(study: Table, column: NewColumn, codes: Array) -> list[Notice]:
    absent = [label for code, label in enumerate(column.labels) if code not in codes]
    if not absent:
        return []
    text = (
        f"No measured patient in {study.name} has {listing(absent)} in {column.name!r}, although "
        "the target has. If the trial counts such patients under another level, that level's "
        "answer is wrong too: merge the two with "
    )
    remedy = OptionRef("recode")
    return [Notice("level_not_measured", text, remedy, ".", column=column.name, levels=absent)]


def _partly_measured_warnings(study: Table, levels: Levels, has_value: Array) -> list[Notice]:
    complete = has_value.all(axis=1)
    if not complete.any():
        raise InputError(
            f"No row of {study.name} has all of {listing(levels.names)}. Fit one new column at a "
            "time."
        )
    if not (rows := int((has_value.any(axis=1) & ~complete).sum())):
        return []
    text = (
        f"Only some of {listing(levels.names)} are recorded in {count(rows, 'study row')}, which "
        "count as not measured. A fit with one new column uses every value of that column."
    )
    return [Notice("partly_measured", text, rows=rows)]


def read_study_levels(study: Table, target: Table, levels: Levels, log: NoticeLog) -> Array:
    """Each study row's joint level, as the target's are coded, or NOT_MEASURED."""
    codes = np.column_stack([_read_column(study, target, column) for column in levels.columns])
    has_value = codes != NOT_MEASURED
    log.warnings += _partly_measured_warnings(study, levels, has_value)
    measured, level = has_value.all(axis=1), levels.joint(list(codes.T))
    # To call these patients unmeasured would make being measured depend on the level itself.
    if (strays := measured & (level < 0)).any():
        row = int(strays.argmax())
        raise InputError(
            f"Row {study.row_number(row)} of {study.name} has {levels.in_words(codes[row])}, a "
            f"combination that nobody in {target.name} has. Merge levels, or fit fewer new columns "
            "at a time."
        )
    for column, own in zip(levels.columns, codes[measured].T, strict=True):
        log.warnings += _absent_level_warnings(study, column, own)
    return level.astype(np.int32)
