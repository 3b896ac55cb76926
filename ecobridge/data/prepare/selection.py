"""Which rows and columns of the two tables are analysed."""

from dataclasses import dataclass, replace

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.align.alignment import Aligned
from ecobridge.data.align.value_labels import join_labels
from ecobridge.data.checks.columns import (
    other_unit_warnings,
    review_reading,
)
from ecobridge.data.encode.coding import outcome_range
from ecobridge.data.encode.sampling import (
    sampling_weights,
)
from ecobridge.data.encode.shared import Encoding
from ecobridge.data.encode.substudy import require_new_columns
from ecobridge.data.flow import Flow
from ecobridge.data.prepare.counted.people import Hidden
from ecobridge.data.prepare.counted.study import expand_study
from ecobridge.data.prepare.counts import refuse_typed_counts
from ecobridge.data.prepare.join_bands import join_bands
from ecobridge.data.prepare.roles import (
    Columns,
    Roles,
    find_columns,
    find_shared,
    varying_shared,
)
from ecobridge.data.prepare.study_rows import StudyRows, usable_study_rows
from ecobridge.data.prepare.target_rows import usable_target_rows
from ecobridge.data.trimming import Trimmed, TrimmingRule, trim
from ecobridge.io.subset import filter_columns, keep_rows
from ecobridge.io.table import Table
from ecobridge.messages.log import NoticeLog


@dataclass(frozen=True, eq=False, kw_only=True)
class Selection:
    """The rows that are analysed, and what each column is for.

    Attributes:
        study, target: those rows.
        columns, shared: the columns that have a role, as the tables spell them.
        study_rows: the arm and the outcome of each row of the study.
        outcome_range: the outcome's possible (low, high), if that is known.
        study_flow, target_flow: the account of the rows that were left out.
        hidden: the hidden counts of each table, if its rows were expanded from counts.
        trimmed: whom trimming left out, if it was asked for.
    """

    study: Table
    target: Table
    columns: Columns
    shared: list[str]
    study_rows: StudyRows
    outcome_range: tuple[float, float] | None
    study_flow: Flow
    target_flow: Flow
    hidden: tuple[Hidden | None, Hidden | None]
    trimmed: Trimmed | None = None


def _review_used_columns(
    study: Table,
    target: Table,
    columns: Columns,
    shared: list[str],
    roles: Roles,
    log: NoticeLog,
) -> None:
    unbinned = [name for name in columns.new if name not in columns.bins]
    levels = [columns.treatment, *unbinned, *columns.categorical, roles.cluster, roles.id]
    study_roles = [columns.outcome, columns.treatment, roles.propensity, *roles.adjust]
    study_roles += columns.new if roles.substudy else []
    target_roles = [
        *columns.new,
        roles.weights,
        roles.id,
        roles.strata,
        roles.counts,
        roles.usual_care,
    ]
    for table, names in ((study, study_roles), (target, target_roles)):
        used = [*names, roles.cluster, *shared, *sorted(filter_columns(table))]
        as_levels = [table.find(name) or name for name in levels if name]
        review_reading(table, used, as_levels, log)


def select(aligned: Aligned, roles: Roles, log: NoticeLog) -> Selection:
    """Find the columns, and keep the rows that the analysis can use."""
    study, target = aligned.study, aligned.target
    study_flow = Flow("study", study, aligned.flow)
    target_flow = Flow("target", target, aligned.flow)
    study, hidden_in_study = expand_study(study, target, roles, study_flow, log)
    if roles.coding.event is None:  # which would say that the cells are labels
        refuse_typed_counts(study, roles.outcome)
    columns = find_columns(study, target, roles)
    if roles.substudy:
        require_new_columns(study, target, columns.new)
    shared, columns = find_shared(study, target, roles, columns, log)
    _review_used_columns(study, target, columns, shared, roles, log)

    rows = usable_study_rows(study, columns, roles, study_flow, log)
    used = [*shared, *columns.new]
    target, hidden_in_target = usable_target_rows(aligned, used, roles, target_flow, log)
    stated = roles.outcome_range if rows.follow_up is None else rows.follow_up.limits
    limits = outcome_range(rows.outcome.values, stated, rows.table.where(columns.outcome))

    measured = [name for name in columns.new if roles.substudy and name not in columns.bins]
    study, target = join_labels(rows.table, target, shared + measured, columns.categorical, log)
    study, target = join_bands(study, target, shared + measured, log)
    if roles.shared is None:
        shared = varying_shared(study, target, shared, log)
    return Selection(
        study=study,
        target=target,
        columns=columns,
        shared=shared,
        study_rows=rows,
        outcome_range=limits,
        study_flow=study_flow,
        target_flow=target_flow,
        hidden=(hidden_in_study, hidden_in_target),
    )


def trim_target(
    selection: Selection,
    encoding: Encoding,
    values: Array,
    weights: str | None,
    rule: TrimmingRule,
    log: NoticeLog,
) -> Selection:
    """Keep the part of the target that the study covers."""
    target, flow = selection.target, selection.target_flow
    # Trimming a column in other units would hide the fault, so that is looked for first.
    log.warnings += other_unit_warnings(encoding, values, len(selection.study))
    mass = np.ones(len(target)) if weights is None else sampling_weights(target, weights)
    kept, trimmed, note = trim(encoding, values, mass, rule)
    log.notes.append(note)
    flow.remove("trimmed", "Not covered by the study", trimmed.rows, even_if_none=True)
    return replace(selection, target=keep_rows(target, kept), trimmed=trimmed)
