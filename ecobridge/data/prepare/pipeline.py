"""From two tables and their columns' roles to a Sample."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.align.alignment import Alignment, align
from ecobridge.data.align.target_filters import review_target_filters
from ecobridge.data.checks.columns import (
    review_new,
    review_new_in_study,
    review_shared,
)
from ecobridge.data.checks.post_treatment import StudyArrays, screen_shared
from ecobridge.data.checks.repeated_patients import repeated_row_warnings
from ecobridge.data.encode.new import Levels, learn_levels
from ecobridge.data.encode.sampling import (
    has_clusters,
    independent_units,
    propensity_warnings,
    read_clusters,
    read_ids,
    read_propensity,
    read_weights,
)
from ecobridge.data.encode.shared import Encoding, learn_encoding
from ecobridge.data.encode.substudy import read_study_levels
from ecobridge.data.prepare.adjust import AdjustmentColumns, read_adjustment
from ecobridge.data.prepare.counted.layout import rearranged
from ecobridge.data.prepare.counted.people import hidden_in
from ecobridge.data.prepare.counted.study import refuse_count_conflicts
from ecobridge.data.prepare.counts import counted_study_warnings
from ecobridge.data.prepare.description import describe
from ecobridge.data.prepare.roles import (
    Roles,
    study_only_columns,
)
from ecobridge.data.prepare.selection import Selection, select, trim_target
from ecobridge.data.prepare.survey import Strata, nested_units, read_strata, strata_of
from ecobridge.data.prepare.usual_care import read_usual_care
from ecobridge.data.sample import Sample
from ecobridge.data.trimming import TrimmingRule
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog

MAX_CELLS = 500_000_000


@dataclass(frozen=True, eq=False)
class Prepared:
    """A Sample, and the rows of each table that it holds, in the same order.

    `adjustment`, `study_arrays` and the `unused` study columns serve the fit, and are never saved.
    """

    sample: Sample
    study: Table
    target: Table
    adjustment: AdjustmentColumns | None
    study_arrays: StudyArrays
    unused: tuple[str, ...]


class _Covariates(NamedTuple):
    """The shared and the new columns, encoded. The names are those of a Sample's fields."""

    encoding: Encoding
    values: Array
    levels: Levels
    level: Array
    study_level: Array | None


class _Sampling(NamedTuple):
    """How the rows were sampled. The names are those of a Sample's fields."""

    weights: Array | None
    clusters: Array | None
    strata: Array | None
    stratum_sizes: Array | None


def check_size(rows: int, width: int, what: str, remedy: str) -> None:
    """Refuse a matrix too large to hold, before it is allocated."""
    if rows * width > MAX_CELLS:
        raise InputError(
            f"{rows:,} rows × {width:,} {what} make {rows * width:,} cells; the limit is "
            f"{MAX_CELLS:,}. {remedy}, or sample the target."
        )


def _encode_shared(selection: Selection, names: Sequence[str]) -> tuple[Encoding, Array]:
    """The encoding of these columns, and their values with the study's rows first."""
    study, target = selection.study, selection.target
    encoding = learn_encoding(study, target, names, selection.columns.categorical)
    rows, width = len(study) + len(target), len(encoding.feature_names)
    check_size(rows, width, "encoded covariates", "Use fewer shared columns")
    values = np.empty((rows, len(encoding.covariates)))
    for j, covariate in enumerate(encoding.covariates):
        values[: len(study), j] = covariate.read(study)
        values[len(study) :, j] = covariate.read(target)
    return encoding, values


def _encode_new(
    selection: Selection, substudy: bool, log: NoticeLog
) -> tuple[Levels, Array, Array | None]:
    """The joint levels of the new columns, and the level of each target and study row."""
    study, target, columns = selection.study, selection.target, selection.columns
    levels, level = learn_levels(target, columns.new, columns.categorical, columns.bins)
    check_size(len(study) + len(target), len(levels), "joint levels", "Merge levels")
    return levels, level, read_study_levels(study, target, levels, log) if substudy else None


def _study_arrays(selection: Selection, values: Array, roles: Roles, log: NoticeLog) -> StudyArrays:
    study, rows = selection.study, selection.study_rows
    arrays = StudyArrays(
        values=values[: len(study)],
        outcome=rows.outcome.values,
        treated=rows.treated,
        propensity=read_propensity(study, roles.propensity),
        units=independent_units(study, roles.cluster),
    )
    log.warnings += propensity_warnings(arrays.propensity, arrays.treated, arrays.units)
    return arrays


def _without_later_columns(
    study: Table,
    encoding: Encoding,
    values: Array,
    arrays: StudyArrays,
    roles: Roles,
    log: NoticeLog,
) -> tuple[Encoding, Array]:
    """Warn of shared columns that treatment may have changed, and leave out the sure ones."""
    staying = screen_shared(study, encoding.covariates, arrays, roles.shared is not None, log)
    if len(staying) == len(encoding.covariates):
        return encoding, values
    encoding = Encoding(tuple(encoding.covariates[j] for j in staying))
    return encoding, np.ascontiguousarray(values[:, staying])


def _read_sampling(
    selection: Selection, strata: Strata | None, roles: Roles, log: NoticeLog
) -> _Sampling:
    study, target = selection.study, selection.target
    return _Sampling(
        weights=read_weights(target, roles.weights, log),
        clusters=read_clusters(study, target, roles.cluster, log, nested_units(strata, target)),
        strata=None if strata is None else strata_of(strata, target, log),
        stratum_sizes=None if strata is None else strata.sizes,
    )


def _warn_of_repeats(selection: Selection, values: Array, roles: Roles, log: NoticeLog) -> None:
    study, target, columns = selection.study, selection.target, selection.columns
    used = [columns.outcome, columns.treatment, *columns.new, *selection.shared]
    if not roles.study_is_counted:
        log.warnings += counted_study_warnings(study, columns.outcome, used)
    if not has_clusters(study, roles.cluster) and not roles.study_is_counted:
        log.warnings += repeated_row_warnings("study", study, values[: len(study)], used)
    if not has_clusters(target, roles.cluster) and roles.counts is None:
        id_column = None if roles.id is None else target.require(roles.id)
        log.warnings += repeated_row_warnings(
            "target", target, values[len(study) :], used, id_column
        )


def _review(
    selection: Selection, covariates: _Covariates, roles: Roles, log: NoticeLog
) -> tuple[str, ...]:
    """Log what needs a look, and return the shared columns that seem to be in other units."""
    study, target, recorded = selection.study, selection.target, selection.study_rows.recorded
    encoding, values, levels, level, _ = covariates
    other_units = review_shared(encoding, values, study, target, recorded, log)
    review_new(levels, level, target, log)
    review_new_in_study(levels, study, target, roles.substudy, log)
    review_target_filters(study, target, selection.columns.new, log)
    _warn_of_repeats(selection, values, roles, log)
    return other_units


def _adjustment(
    selection: Selection, columns: Sequence[str], arrays: StudyArrays, log: NoticeLog
) -> AdjustmentColumns | None:
    names = [selection.study.require(name) for name in columns]
    return read_adjustment(selection.study, names, selection.columns.categorical, arrays, log)


def _usual_care(selection: Selection, column: str | None, log: NoticeLog) -> Array | None:
    if column is None:
        return None
    outcome = selection.study_rows.outcome
    return read_usual_care(selection.target, column, outcome, selection.outcome_range, log)


def prepare_tables(
    study: Table,
    target: Table,
    roles: Roles,
    alignment: Alignment | None = None,
    trimming: TrimmingRule | None = None,
) -> Prepared:
    """Check and encode two tables.

    Args:
        study, target: the tables as they were read.
        roles: which column is what, under its name after any renaming.
        alignment: columns to rename, values to recode and rows to choose.
        trimming: the rule that keeps the part of the target which the study covers.

    Returns:
        The Sample and the rows that it holds. Its description has every note and warning, and
        accounts for each row that was left out.

    Raises:
        InputError: if a column is absent or cannot play its role.
    """
    alignment = alignment or Alignment()
    refuse_count_conflicts(roles)
    if roles.study_is_counted:
        study, roles = rearranged(study, target, roles, alignment.rename)
    aligned = align(study, target, alignment)
    strata = read_strata(aligned.whole_target, roles)
    log = NoticeLog(
        notes=[*aligned.study.notes, *aligned.target.notes],
        warnings=[*aligned.study.warnings, *aligned.target.warnings],
    )
    selection = select(aligned, roles, log)
    encoding, values = _encode_shared(selection, selection.shared)
    arrays = _study_arrays(selection, values, roles, log)
    encoding, values = _without_later_columns(selection.study, encoding, values, arrays, roles, log)
    if trimming is not None:
        selection = trim_target(selection, encoding, values, roles.weights, trimming, log)
        encoding, values = _encode_shared(selection, encoding.names)
    covariates = _Covariates(encoding, values, *_encode_new(selection, roles.substudy, log))
    sampling = _read_sampling(selection, strata, roles, log)
    other_units = _review(selection, covariates, roles, log)
    adjustment = _adjustment(selection, roles.adjust, arrays, log)
    usual_care = _usual_care(selection, roles.usual_care, log)

    hidden = hidden_in((selection.study, selection.target), selection.hidden)
    is_whole_target = len(selection.target) == len(target) and roles.counts is None
    sample = Sample(
        description=describe(selection, roles, aligned.for_new_rows, other_units, log),
        **covariates._asdict(),
        **sampling._asdict(),
        treated=arrays.treated,
        outcome=arrays.outcome,
        propensity=arrays.propensity,
        follow_up=selection.study_rows.follow_up,
        usual_care=usual_care,
        hidden_cell=None if hidden is None else hidden.cell,
        hidden_room=None if hidden is None else hidden.room,
        ids=None if roles.id is None else read_ids(selection.target, roles.id),
        source_rows=None if is_whole_target else selection.target.row_numbers() - 1,
    )
    return Prepared(
        sample=sample,
        study=selection.study,
        target=selection.target,
        adjustment=adjustment,
        study_arrays=arrays,
        unused=study_only_columns(selection.study, selection.target, roles),
    )
