"""One table as counts that may leave the building."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from ecobridge._util.files import PathLike, check_output
from ecobridge._util.names import as_names
from ecobridge.api.count_account import coarsening, protection, without_counts
from ecobridge.data.align.alignment import Alignment, align_one
from ecobridge.data.encode.coding import Coding, code_outcome
from ecobridge.data.encode.treatment import code_treatment
from ecobridge.data.prepare import cross_table
from ecobridge.data.prepare.cross_table import COUNT
from ecobridge.data.prepare.hide_counts import hide_counts
from ecobridge.io import cells
from ecobridge.io.export import write_table
from ecobridge.io.table import Table, read_table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice, announce
from ecobridge.messages.numbers import count, series
from ecobridge.messages.options import OPTIONS
from ecobridge.messages.spelling import OptionRef, shell_command

_LEAST_MIN_CELL = 3  # a cell that is listed as below 2 holds exactly one person
_READABLE = (".csv", ".tsv", ".xlsx", ".parquet")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CountTable:
    """What `tabulate` returns. Printed, it gives its account and its flags.

    Attributes:
        table: a row for each combination of levels that occurs, with its count in `n`. Levels are
            text, and a missing value is blank. With `min_cell`, the counts are text too.
        account: sentences on what was counted, what that lost, and what is protected.
        flags: the arguments with which `ecobridge fit` reads the table, under "study" or "target";
            under both if nothing said which it is.
        warnings: what needs a look before the table leaves.
    """

    table: pd.DataFrame
    account: tuple[str, ...]
    flags: Mapping[str, tuple[str, ...]]
    warnings: tuple[Notice, ...]

    def __repr__(self) -> str:
        uses = [
            f"To fit with this table as the {side}, give `ecobridge fit` these flags beside your "
            f"own:\n  {shell_command(arguments)}"
            for side, arguments in self.flags.items()
        ]
        return "\n".join([*self.account, *uses])


def _check_min_cell(min_cell: Any) -> None:
    if min_cell is not None and not (
        isinstance(min_cell, Integral) and int(min_cell) >= _LEAST_MIN_CELL
    ):
        raise InputError(
            OptionRef("min_cell"),
            f" must be a whole number, {_LEAST_MIN_CELL} or more; got {min_cell!r}. Empty cells "
            "are not listed, so a cell shown as below 2 would hold exactly one person.",
        )


def _checked_output(out: PathLike, table: Table) -> Path:
    if Path(out).suffix.lower() not in _READABLE:
        raise InputError(f"A fit could not read {out}: end the name in {', '.join(_READABLE)}.")
    return check_output(out, filter(None, [table.path]))


def _hidden(counted: pd.DataFrame, treatment: str | None, min_cell: int) -> pd.DataFrame:
    """Each arm is protected by itself, since a trial publishes the sizes of its arms."""
    texts = pd.Series("", index=counted.index)
    arms = counted[COUNT].groupby(counted[treatment]) if treatment else [(None, counted[COUNT])]
    for arm, counts in arms:
        if (hidden := hide_counts(counts.to_numpy(), min_cell)) is None:
            among = f" where {treatment!r} is {arm or 'missing'!r}" if treatment else ""
            raise InputError(
                f"No cell{among} is large enough to cover for the counts below {min_cell}, so they "
                "cannot be protected. Count by fewer columns or wider bands, or leave those rows "
                "out, with ",
                OptionRef("by"),
                ", ",
                OptionRef("bins"),
                " or ",
                OptionRef("study_where" if treatment else "target_where"),
                ".",
            )
        texts[counts.index] = hidden
    return counted.assign(**{COUNT: texts})


def _flags(
    roles: Mapping[str, Any], coding: Coding, alignment: Alignment
) -> dict[str, tuple[str, ...]]:
    is_study = roles["outcome"] or roles["treatment"] or alignment.study_where
    is_target = not is_study and (roles["new"] or alignment.target_where)
    levels = {"treated": coding.treated, "control": coding.control, "event": coding.event}
    categorical = [name for name in coding.categorical if name != roles["outcome"]]
    sides = {
        "study": {
            "study_counts": COUNT,
            **roles,
            "substudy": bool(roles["new"]),
            **{name: cells.label(level) for name, level in levels.items() if level is not None},
        },
        "target": {"counts": COUNT, "new": roles["new"]},
    }
    return {
        side: tuple(
            word
            for name, value in (options | {"categorical": categorical}).items()
            for use in OPTIONS[name].arguments(value)
            for word in use
        )
        for side, options in sides.items()
        if not (is_target if side == "study" else is_study)
    }


def _check_roles(counted: pd.DataFrame, roles: Mapping[str, Any], coding: Coding) -> None:
    """Refuse now what the other side's fit would, since it cannot go back to the rows."""
    table = read_table(counted, name="the table of counts")
    if roles["treatment"]:
        code_treatment(table, roles["treatment"], coding, NoticeLog())
    if roles["outcome"]:
        code_outcome(table, roles["outcome"], coding.event)


def tabulate(
    table: Any,
    by: str | Sequence[str] = (),
    *,
    outcome: str | None = None,
    treatment: str | None = None,
    new: str | Sequence[str] = (),
    bins: Mapping[str, int | Sequence[float]] | None = None,
    coding: Coding | None = None,
    study_where: str | Sequence[str] = (),
    target_where: str | Sequence[str] = (),
    rename: Mapping[str, str] | None = None,
    recode: Mapping[str, Mapping[Any, Any]] | None = None,
    min_cell: int | None = None,
    out: PathLike | None = None,
) -> CountTable:
    """Count a study's or a target's people, so that the other side can fit without their rows.

    Args:
        table: one row a person, as a path, a pandas, polars or Arrow table, or from `read_table`.
        by: the columns to count by.
        outcome: a study's outcome, which is counted by too.
        treatment: a study's treatment, likewise.
        new: the new columns, likewise.
        bins: for each continuous column, a number of equal-sized bands or a list of cut points.
        coding: a Coding, as for `CATEBounds`. `bins` adds to its own.
        study_where: conditions, on any column, that a study's rows must meet to be counted.
        target_where: the same for a target.
        rename: from old column names to new ones.
        recode: for each column, from old values to new ones. Renaming comes first.
        min_cell: N. No count from 1 to N − 1 is then shown, or follows by subtraction from the
            total, or with `treatment` from the size of each arm. Nothing more is protected.
        out: a file to write the table to: .csv, .tsv, .xlsx or .parquet.

    Returns:
        The counts as `table`, with their `account` and the `flags` with which to fit.

    Raises:
        InputError: if a column cannot be counted by, or every cell is too small to protect.

    Examples:
        >>> study, target = datasets.licorice(new="sex")
        >>> counts = tabulate(target, "age", new="sex", bins={"age": [50]}, min_cell=5)
        >>> counts.flags
        {'target': ('--counts', 'n', '--new', 'sex')}
    """
    _check_min_cell(min_cell)
    named = [*filter(None, (treatment, outcome)), *as_names(by or ()), *as_names(new or ())]
    if not named:
        raise InputError("Name the columns to count by with ", OptionRef("by"), ".")
    rows = read_table(table, expected=named)
    output = None if out is None else _checked_output(out, rows)
    alignment = Alignment(
        study_where=study_where or (),
        target_where=target_where or (),
        rename=rename or {},
        recode=recode or {},
    )
    rows = align_one(rows, alignment)
    columns = list(dict.fromkeys(map(rows.require, named)))
    outcome, treatment = (name and rows.require(name) for name in (outcome, treatment))
    new = [rows.require(name) for name in as_names(new or ())]
    roles = {"outcome": outcome, "treatment": treatment, "new": new}
    coding = coding or Coding()
    coding = replace(coding, bins={**coding.bins, **(bins or {})})
    coding = cross_table.spelt_as_in(rows, coding, columns)

    log = NoticeLog(notes=list(rows.notes), warnings=list(rows.warnings))
    people = cross_table.people_by_level(rows, columns, outcome, coding, log)
    counted = cross_table.count_cells(people)
    _check_roles(counted, roles, coding)
    flags = _flags(roles, coding, alignment)

    conditions = [*alignment.study_where, *alignment.target_where]
    whom = count(len(rows), "row") if min_cell is None else "the rows"
    whom += f" with {series(conditions)}" if conditions else ""
    account = [f"Counted {whom} by {series(map(repr, columns))}."]
    account += coarsening(rows, people, coding)
    if min_cell is None:
        account += [*log.notes, "No count is hidden, so a cell may single a person out."]
        warnings = log.warnings
    else:
        counted = _hidden(counted, treatment, min_cell)
        account += protection(counted[COUNT], treatment, min_cell)
        warnings = without_counts(log)
    announce(warnings)
    if output is not None:
        write_table(counted, output)
    return CountTable(table=counted, account=tuple(account), flags=flags, warnings=tuple(warnings))
