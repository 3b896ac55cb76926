"""Lining two tables up before they are prepared: names, then values, then rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.conditions.aliases import evaluate_on_table
from ecobridge.data.align.blank_rows import blank_row_warnings
from ecobridge.data.align.recode import as_level, match_values, recode_column, rename_columns
from ecobridge.data.flow import Flow, FlowStep, Side
from ecobridge.io import cells
from ecobridge.io.matching import find_level
from ecobridge.io.subset import keep_rows
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError, did_you_mean
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, listing
from ecobridge.messages.spelling import OptionRef


@dataclass(frozen=True, kw_only=True)
class Alignment:
    """What to change in the tables as they come. Everything is stored as text.

    Attributes:
        study_where, target_where: conditions that a row must all meet to be kept.
        rename: from old column names to new ones, in whichever table has them.
        recode: for each column, from old values to new ones. "NA" stands for missing.
    """

    study_where: Sequence[str] = ()
    target_where: Sequence[str] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    recode: Mapping[str, Mapping[str, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        recode = _require_mapping(self.recode, "recode")
        tidied = {
            "study_where": _as_conditions(self.study_where, "study_where"),
            "target_where": _as_conditions(self.target_where, "target_where"),
            "rename": _as_text(self.rename, "rename"),
            "recode": {cells.label(name): _as_text(recode[name], "recode") for name in recode},
        }
        for name, value in tidied.items():
            object.__setattr__(self, name, value)
        if nameless := [old for old, new in self.rename.items() if not new]:
            raise InputError(f"The new name of {listing(nameless)} is empty. Give it one.")


@dataclass(frozen=True, eq=False)
class Aligned:
    """Two tables that are ready to be prepared.

    Attributes:
        study, target: the tables, with notes on what was changed.
        whole_target: the target before any of its rows were chosen.
        excluded: for each condition on the target, a mask of the rows that it leaves out of that.
        flow: the rows read and left out.
        for_new_rows: what `replay` needs to treat new patients as the target was treated. It
            lacks any recoding that the target was spared.
    """

    study: Table
    target: Table
    whole_target: Table
    excluded: Mapping[str, Array]
    flow: tuple[FlowStep, ...]
    for_new_rows: Alignment


def _as_conditions(conditions: object, option: str) -> tuple[str, ...]:
    items = conditions if isinstance(conditions, list | tuple) else [conditions]
    if not all(isinstance(item, str) for item in items):
        raise InputError(
            "A condition must be text, as in ",
            OptionRef(option, "age >= 18"),
            f"; got {type(conditions).__name__}.",
        )
    return tuple(map(str, items))


def _require_mapping(value: object, option: str) -> Mapping:
    if not isinstance(value, Mapping):
        example = {"AGE": "age"} if option == "rename" else {"sex": {"M": "Male"}}
        raise InputError(
            "Pair each old name or value with its new one, as in ",
            OptionRef(option, example),
            f"; got {value!r:.60}.",
        )
    return value


def _as_text(pairs: object, option: str) -> dict[str, str]:
    def text(value: object) -> str:
        return "" if value is None else cells.label(value)

    return {text(old): text(new) for old, new in _require_mapping(pairs, option).items()}


def _noted(table: Table, kind: str, text: str, **values: object) -> Table:
    note = Notice(kind, f"{table.name}: {text}.", table=table.name, **values)
    return replace(table, notes=(*table.notes, note))


def _require_column(name: str, tables: Sequence[Table], purpose: str) -> None:
    if not any(table.find(name) for table in tables):
        known = list(dict.fromkeys(column for table in tables for column in table.frame.columns))
        raise InputError(
            f"Neither {tables[0].name} nor {tables[1].name} has a column {name!r} to {purpose}."
            f"{did_you_mean(name, known)} Their columns are {listing(known, 20)}."
        )


def _renamings(table: Table, rename: Mapping[str, str]) -> dict[str, str]:
    return {name: new for old, new in rename.items() if (name := table.find(old))}


def _rename(table: Table, names: Mapping[str, str], other: Table | None) -> Table:
    if not names:
        return table
    pairs = ", ".join(f"{old!r} to {new!r}" for old, new in names.items())
    renamed = rename_columns(table, names, other)
    return _noted(renamed, "renamed", f"renamed {pairs}", names=dict(names))


def _recodings(alignment: Alignment, tables: Sequence[Table]) -> dict[str, dict[str, str]]:
    """The recodings by each column's name after renaming; its old name is accepted too."""
    new_names = {old.casefold(): new for old, new in alignment.rename.items()}
    recodings: dict[str, dict[str, str]] = {}
    for name, values in alignment.recode.items():
        if not any(table.find(name) for table in tables):
            name = new_names.get(name.casefold(), name)
        # Spellings of one column are merged, so that its values still change all at once.
        name = next((other for other in recodings if other.casefold() == name.casefold()), name)
        recodings.setdefault(name, {}).update(values)
    return recodings


def _has_new_coding(table: Table, name: str, values: Mapping[str, str]) -> bool:
    """Whether every level of a column is one of the new values already."""
    levels, by_code = table.column(name, as_labels=True).cat.categories, table.code_labels(name)
    return set(levels) <= {find_level(new, levels, by_code) for new in values.values()}


def _spared(tables: Sequence[Table], name: str, values: Mapping[str, str]) -> list[bool]:
    """Which tables a recoding must leave alone; an old value that neither has is refused.

    To turn 1/2 into the other table's 0/1, the other table's own 1 must stay as it is.
    """
    held = [match_values(t, name, values) if t.find(name) else {} for t in tables]
    if absent := [old for old in values if not any(old in matches for matches in held)]:
        columns = [t.column(name, as_labels=True) for t in tables if t.find(name)]
        levels = list(dict.fromkeys(level for c in columns for level in c.cat.categories))
        raise InputError(
            f"Neither table has {listing(absent)} in {name!r} to recode."
            f"{did_you_mean(absent[0], levels)} Its values are {listing(levels, 12)}."
        )
    present = [{old for old, level in matches.items() if level is not None} for matches in held]
    blanks_change = any(as_level(old) is None for old in values)
    return [
        bool(mine) and mine < theirs and not blanks_change and _has_new_coding(table, name, values)
        for table, mine, theirs in zip(tables, present, reversed(present), strict=True)
    ]


def _recode(table: Table, name: str, values: Mapping[str, str], spared: bool) -> Table:
    column = table.find(name)
    if column is None or not (held := match_values(table, column, values)):
        return table
    if spared:
        text = f"{column!r} holds only the new values already, so it was not recoded"
        return _noted(table, "not_recoded", text, column=column)
    pairs = ", ".join(f"{old!r} as {values[old]!r}" for old in held)
    recoded = recode_column(table, column, values)
    return _noted(recoded, "recoded", f"in {column!r}, recoded {pairs}", column=column)


def _choose_rows(
    side: Side, table: Table, conditions: Sequence[str], old_names: Mapping[str, str]
) -> tuple[Table, list[FlowStep], dict[str, Array]]:
    """The rows that meet every condition, an account of them, and what each one leaves out."""
    flow, keep, used, truths = Flow(side, table), np.ones(len(table), dtype=bool), {}, {}
    for condition in conditions:
        holds, columns = evaluate_on_table(condition, table, old_names)
        fails, unknown = int((keep & (holds == 0)).sum()), int((keep & np.isnan(holds)).sum())
        before = int(keep.sum())
        keep &= holds == 1
        if not keep.any():
            among = "" if before == len(table) else " that the conditions before it leave"
            raise InputError(
                f"No row of {table.name} meets {condition!r}: of the {count(before, 'row')}{among}"
                f", it is false for {fails:,} and unknown for {unknown:,}. Correct or loosen ",
                OptionRef(f"{side}_where"),
                ".",
            )
        used[condition], truths[condition] = columns, holds
        flow.remove("condition", f"Not meeting {condition}", fails, even_if_none=True)
        flow.remove("condition_unknown", f"Unknown whether {condition}", unknown)
        text = f"kept {int(keep.sum()):,} of {count(before, 'row')}, where {condition}"
        if unknown:
            text += f"; it is unknown for {unknown:,} of those left out"
        table = _noted(table, "chosen_rows", text, condition=condition, rows=fails + unknown)
    warnings = blank_row_warnings(side, table, truths, used, old_names)
    table = replace(table, warnings=(*table.warnings, *warnings))
    excluded = {condition: holds != 1 for condition, holds in truths.items()}
    return keep_rows(table, keep, used), flow.steps, excluded


def align(study: Table, target: Table, alignment: Alignment) -> Aligned:
    """Rename columns, recode values and choose rows, in that order.

    Args:
        study, target: the tables as read. Neither is changed.
        alignment: what to do. A condition sees the new values, and a column's new or old name.

    Returns:
        The tables that result, and an account of their rows.

    Raises:
        InputError: if neither table has a named column or value, if a condition cannot be read,
            or if it leaves no row.
    """
    for old in alignment.rename:
        _require_column(old, (study, target), "rename")
    study_names, target_names = (_renamings(table, alignment.rename) for table in (study, target))
    study, target = _rename(study, study_names, target), _rename(target, target_names, study)

    for_target = {}
    for name, values in _recodings(alignment, (study, target)).items():
        _require_column(name, (study, target), "recode")
        study_spared, target_spared = _spared((study, target), name, values)
        study = _recode(study, name, values, study_spared)
        target = _recode(target, name, values, target_spared)
        if not target_spared:
            for_target[name] = values

    study, study_steps, _ = _choose_rows("study", study, alignment.study_where, study_names)
    chosen, target_steps, excluded = _choose_rows(
        "target", target, alignment.target_where, target_names
    )
    return Aligned(
        study=study,
        target=chosen,
        whole_target=target,
        excluded=excluded,
        flow=(*study_steps, *target_steps),
        for_new_rows=Alignment(rename=alignment.rename, recode=for_target),
    )


def align_one(table: Table, alignment: Alignment) -> Table:
    """What `align` does, for a table by itself. Its rows must meet the conditions of both sides."""
    names = {table.require(old): new for old, new in alignment.rename.items()}
    table = _rename(table, names, None)
    for name, values in _recodings(alignment, [table]).items():
        held = match_values(table, table.require(name), values)
        if absent := [old for old in values if old not in held]:
            levels = list(table.column(name, as_labels=True).cat.categories)
            raise InputError(
                f"{table.where(name)} has no {listing(absent)} to recode."
                f"{did_you_mean(absent[0], levels)} Its values are {listing(levels, 12)}."
            )
        table = _recode(table, name, values, spared=False)
    table = _choose_rows("study", table, alignment.study_where, names)[0]
    return _choose_rows("target", table, alignment.target_where, names)[0]


def replay(table: Table, alignment: Alignment) -> Table:
    """Rename and recode a table of new patients. Every row is kept.

    Args:
        table: rows laid out as the target was. Absent columns and values are passed over.
        alignment: the fit's `Aligned.for_new_rows`.

    Returns:
        The table with the fit's names and values.
    """
    names = _renamings(table, alignment.rename)
    staying = {name.casefold() for name in table.frame.columns if name not in names}
    table = rename_columns(
        table, {o: new for o, new in names.items() if new.casefold() not in staying}
    )
    for name, values in _recodings(alignment, [table]).items():
        if column := table.find(name):
            table = recode_column(table, column, values)
    return table
