"""A study whose rows count patients: the one margin that is analysed, with a row a patient."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge._util.names import as_names
from ecobridge.data.align.recode import recode_column
from ecobridge.data.flow import Flow
from ecobridge.data.prepare.counted.events import read_events
from ecobridge.data.prepare.counted.layout import label_columns, names_subgroups
from ecobridge.data.prepare.counted.margins import (
    CountedRows,
    Margin,
    as_labels,
    find_margins,
    require_agreement,
)
from ecobridge.data.prepare.counted.people import Hidden, counted_cells, event_cells, expand
from ecobridge.data.prepare.counted.ranges import read_counts
from ecobridge.data.prepare.roles import Roles
from ecobridge.io.matching import means_unknown
from ecobridge.io.readers.total_words import may_be_total
from ecobridge.io.subset import filter_columns, keep_rows
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, listing, series
from ecobridge.messages.spelling import OptionRef

_MOST_MARGINS, _TELLING_COUNT = 40, 10
_NEARLY_EQUAL = 0.02  # of all margins together


def _spelt(study: Table, names: Sequence[object]) -> list[str]:
    """Those of these columns that the study has, as it spells them."""
    return [found for name in names if isinstance(name, str) and (found := study.find(name))]


def _counted_rows(study: Table, target: Table, roles: Roles, column: str) -> CountedRows:
    outcome, treatment = study.require(roles.outcome), study.require(roles.treatment)
    if roles.out_of is None:
        fixed = (treatment, outcome, *_spelt(study, [roles.timing and roles.timing.column]))
        tallies = {"patients": read_counts(study, column, roles.suppressed)}
    else:
        events, patients = read_events(study, outcome, column, roles.suppressed)
        fixed, tallies = (treatment,), {"patients": patients, "events": events}
    taken = [*fixed, outcome, column, *_spelt(study, roles.reserved)]
    used = [name for name in study.frame.columns if name not in taken and target.find(name)]
    used += _spelt(study, [roles.cluster, *roles.adjust])
    # A column that the target lacks has a margin too, if some rows leave it open.
    unused = as_labels(study, label_columns(study, [*taken, *used]))
    has_margin = ((unused == "") | unused.map(may_be_total)).any()
    labels = as_labels(study, dict.fromkeys([*fixed, *used])).join(unused.loc[:, has_margin])
    return CountedRows(table=study, labels=labels, fixed=fixed, tallies=tallies)


def _falls_into_equal_runs(counts: Sequence[Array], slack: float) -> bool:
    """Whether each of these tables of counts divides into the same number of runs of equal sums."""
    shares = [
        rows.cumsum(axis=0) / np.maximum(rows.sum(axis=0), 1) for rows in counts if rows.any()
    ]

    def reaches(part: float) -> bool:
        near = ((np.abs(share - part) <= slack + 1e-9) | (share[-1] == 0) for share in shares)
        return all(each.all(axis=1).any() for each in near)

    most = min(_MOST_MARGINS, *map(len, shares))
    return any(all(reaches(run / runs) for run in range(1, runs)) for runs in range(2, most + 1))


def _review_repeats(counted: CountedRows, margins: Mapping[Margin, Array], log: NoticeLog) -> None:
    """Rows that only unused columns tell apart get added up, so they must be different patients."""
    study, finest = counted.table, max(margins, key=len)
    labels = counted.labels[margins[finest]]
    counts = np.column_stack([tally.middle for tally in counted.tallies.values()])[margins[finest]]
    # Counts that are small, or all the same, fall into equal runs for no reason.
    is_telling = counts[:, 0].mean() >= _TELLING_COUNT and np.ptp(counts, axis=0).any()
    if not is_telling or not labels.duplicated().any():
        return
    by_cell, by_arm = (
        [counts[rows] for rows in labels.groupby(list(names)).indices.values()]
        for names in (counted.fixed, counted.fixed[:1])
    )
    is_named = any(map(names_subgroups, study.frame.columns))
    if _falls_into_equal_runs(by_cell, _NEARLY_EQUAL if is_named else 0.0):
        raise InputError(
            f"{study.name} seems to count the same patients several times, as a forest table does: "
            "its rows fall into runs with the same totals. Give each characteristic a column, "
            "named as in the target, and leave it blank in the other characteristics' rows. If "
            "they are different patients, add up the rows that are alike in "
            f"{listing(labels.columns)}."
        )
    if _falls_into_equal_runs([rows[:, :1] for rows in by_arm], 0.0):
        text = (
            f"Rows of {study.name} that are alike in {listing(labels.columns)} were added up, but "
            "they fall into runs with the same number of patients. If those are the same patients, "
            "as for several outcomes or visits, keep one run with "
        )
        log.warnings.append(Notice("repeated_counts", text, OptionRef("study_where"), "."))


def _review_subtotals(counted: CountedRows, rows: Array, log: NoticeLog) -> None:
    """Subtotals for only some strata make no margin, so they pass for missing values."""
    labels = counted.labels[rows]
    counts = pd.DataFrame({what: tally.middle for what, tally in counted.tallies.items()})[rows]
    for name in labels.columns.difference(counted.fixed):
        is_blank, alike = labels[name] == "", [labels[other] for other in labels if other != name]
        of_the_levels = counts.mask(is_blank, 0, axis=0).groupby(alike).transform("sum")
        is_sum = is_blank & (counts == of_the_levels).all(axis=1) & (counts["patients"] > 1)
        if is_sum.sum() > 1:  # one such row may be chance
            text = (
                f"{counted.table.where(name)} is blank in {count(int(is_sum.sum()), 'row')} whose "
                "counts are the sums over its levels, such as row "
                f"{counted.table.row_number(is_sum.idxmax())}. They were read as further patients "
                "with a missing value. If they are subtotals, delete them."
            )
            log.warnings.append(Notice("repeated_counts", text, column=name))


def _choose(
    counted: CountedRows, margins: Sequence[Margin], in_target: Sequence[str], roles: Roles
) -> Margin:
    """The margin that holds all the others, or else the coarsest that has the wanted columns."""
    study, finest = counted.table, max(margins, key=len)
    if all(set(margin) <= set(finest) for margin in margins):
        return finest
    wanted = in_target if roles.shared is None else _spelt(study, as_names(roles.shared))
    if roles.substudy:
        wanted = _spelt(study, [*as_names(roles.new), *as_names(roles.shared or ())])
    fitting = [margin for margin in margins if {*counted.fixed, *wanted} <= set(margin)]
    if fitting and (wanted or roles.shared is not None):
        return min(fitting, key=len)
    finding = (
        f"{study.name} holds several margins of the same patients, which cannot be added up: "
        f"{series(map(counted.in_words, margins))}. "
    )
    if roles.substudy:
        raise InputError(f"{finding}None of them has all of {listing(wanted)}. Use fewer columns.")
    if not in_target:
        raise InputError(
            f"{finding}The target has none of those columns. Join one to the target's with ",
            OptionRef("rename"),
            ".",
        )
    raise InputError(
        f"{finding}Pick one, as with ",
        OptionRef("shared", list(in_target[:1])),
        ", or see each side by side with `ecobridge margins` (in Python and R, `compare_margins`).",
    )


def _unknown_as_blank(study: Table, new: Sequence[str]) -> Table:
    """Where a blank leaves a column open, patients who were not measured need a word."""
    for name in new:
        levels = study.column(name, as_labels=True).cat.categories
        study = recode_column(study, name, dict.fromkeys(filter(means_unknown, levels), "NA"))
    return study


def _one_margin(
    counted: CountedRows, target: Table, roles: Roles, flow: Flow, log: NoticeLog
) -> tuple[Table, Array]:
    """The study without the other margins' rows and columns, and a mask of the rows that stay."""
    study, new = counted.table, _spelt(counted.table, as_names(roles.new))
    margins = find_margins(counted, target, new, filter_columns(study))
    _review_repeats(counted, margins, log)
    require_agreement(counted, margins)
    columns = [name for name in counted.labels if any(name in margin for margin in margins)]
    in_target = [
        name for name in columns if target.find(name) and name not in [*counted.fixed, *new]
    ]
    chosen = _choose(counted, list(margins), in_target, roles)
    rows = margins[chosen]
    _review_subtotals(counted, rows, log)
    flow.remove("totals", "Totals and other margins", int((~rows).sum()))
    left_open = counted.labels.columns.difference([*chosen, *counted.fixed])
    study = replace(study, frame=study.frame.drop(columns=left_open))
    if rows.all():
        return study, rows
    text = (
        f"{study.name} counts its patients more than once, so only {counted.in_words(chosen)} are "
        f"used, and {count(int((~rows).sum()), 'row')} of totals or other margins left out."
    )
    choices = [[name for name in margin if name in in_target] for margin in margins]
    log.notes.append(Notice("one_margin", text, shared=[names for names in choices if names]))
    if roles.substudy and any(not set(margin) <= set(chosen) for margin in margins):
        study = _unknown_as_blank(study, _spelt(study, new))
    return keep_rows(study, rows), rows


def expand_study(
    study: Table, target: Table, roles: Roles, flow: Flow, log: NoticeLog
) -> tuple[Table, Hidden | None]:
    """If the study's rows count patients, one row for each, and the hidden counts behind them."""
    if (named := roles.out_of or roles.study_counts) is None:
        return study, None
    column, outcome = study.require(named), study.require(roles.outcome)
    counted = _counted_rows(study, target, roles, column)
    study, rows = _one_margin(counted, target, roles, flow, log)
    patients = counted.tallies["patients"][rows]
    if roles.out_of is None:
        cells = counted_cells(study, patients)
    else:
        cells = event_cells(study, outcome, counted.tallies["events"][rows], patients)
    study, hidden = expand(cells, column, flow, log)
    if column != outcome:
        study = replace(study, frame=study.frame.drop(columns=column))
    return study, hidden


def refuse_count_conflicts(roles: Roles) -> None:
    """Refuse options for counts that cannot go together, or that would do nothing."""
    if roles.out_of is not None and roles.study_counts is not None:
        raise InputError(
            "A row either counts events among its patients, or patients who all have its outcome. "
            "Keep one of ",
            OptionRef("out_of"),
            " and ",
            OptionRef("study_counts"),
            ".",
        )
    if roles.out_of is not None and roles.timing is not None:
        raise InputError(
            "Events among so many patients have no times. Give a row for each time and status, "
            "with its patients in ",
            OptionRef("study_counts"),
            ".",
        )
    if roles.suppressed is None:
        return
    if not (roles.counts or roles.study_counts or roles.out_of):
        raise InputError(
            "Only a table of counts has hidden cells. Name its column with ",
            OptionRef("counts"),
            ".",
        )
    if not isinstance(roles.suppressed, int | np.integer) or roles.suppressed < 2:
        raise InputError(
            "Hidden counts must lie below a whole number of at least 2, such as 11; got "
            f"{roles.suppressed!r}."
        )
