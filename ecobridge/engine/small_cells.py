"""Counting a fit's patients, to find what `min_cell` must withhold."""

from collections.abc import Iterator

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping
from ecobridge.findings.records import OVERALL
from ecobridge.findings.small_cells import SmallCells
from ecobridge.messages.errors import InputError
from ecobridge.messages.spelling import OptionRef

_SOLVABLE = 3  # a size, a mean and a standard deviation give the counts of this many values


def _any_small(counts: Array, min_cell: int) -> bool:
    return bool(((counts > 0) & (counts < min_cell)).any())


def _cells(values: Array, is_category: bool = False) -> Array:
    """A code for each value that a summary would count. Of a quantity, that is only the blanks."""
    distinct, codes = np.unique(values, return_inverse=True)
    is_counted = is_category or (~np.isnan(distinct)).sum() <= _SOLVABLE
    return codes if is_counted else np.isnan(values).astype(int)


def _outcome_cells(sample: Sample) -> Array:
    """For a time to an event: whether it was seen by the horizon."""
    if (follow_up := sample.follow_up) is None:
        return _cells(sample.outcome)
    return (follow_up.event & (follow_up.time <= follow_up.horizon)).astype(int)


def _arms(sample: Sample) -> list[Array]:
    return [arm & sample.recorded for arm in (sample.treated, ~sample.treated)]


def _columns(sample: Sample) -> Iterator[tuple[str, Array | None, Array | None]]:
    """Each column's name, with its cells in the study and in the target."""
    for covariate, values in zip(sample.encoding.covariates, sample.values.T, strict=True):
        is_category = covariate.levels is not None
        study, target = (_cells(part, is_category) for part in np.split(values, [sample.n_study]))
        yield covariate.name, study, target
    for name, codes in zip(sample.levels.names, sample.levels.codes.T, strict=True):
        measured = sample.study_level
        in_study = None if measured is None else np.where(measured < 0, 0, 1 + codes[measured])
        yield name, in_study, codes[sample.level]
    yield sample.description.treatment, sample.treated * 1, None
    yield sample.description.outcome, _outcome_cells(sample), None
    if sample.description.status is not None:  # also whether follow-up ended before the horizon
        yield sample.description.status, 2 * _outcome_cells(sample) + np.isnan(sample.outcome), None


def _rare_columns(sample: Sample, arms: list[Array], min_cell: int) -> frozenset[str]:
    rare = set()
    for name, study, target in _columns(sample):
        groups = [] if study is None else [study[arm] for arm in arms]
        groups += [] if target is None else [target]
        if any(_any_small(np.bincount(cells), min_cell) for cells in groups):
            rare.add(name)
    return frozenset(rare)


def _has_rare_usual_care(sample: Sample, min_cell: int) -> bool:
    outcomes = sample.usual_care
    return outcomes is not None and _any_small(np.bincount(_cells(outcomes)), min_cell)


def _study_counts(analysis: Analysis, grouping: Grouping) -> Array:
    """The study's patients who are known to be in each subgroup, by arm and outcome."""
    sample = analysis.sample
    cells = 2 * _outcome_cells(sample) + sample.treated
    measured = np.full(sample.n_study, -1) if sample.study_level is None else sample.study_level
    counts = np.zeros((len(grouping), cells.max() + 1))
    for batch in analysis.batches(0, grouping.cells_per_row):
        if batch.level is not None:
            break
        level, rows = measured[batch.rows], batch.rows
        possible = (level < 0) | (level == np.arange(len(sample.levels))[:, None])
        is_member = grouping.total(batch, possible) == possible.sum(axis=0)
        counts += (is_member & sample.recorded[rows]) @ np.eye(counts.shape[1])[cells[rows]]
    return counts


def _without_arms(analysis: Analysis, grouping: Grouping, min_cell: int) -> Array:
    """One subgroup's risk follows from the others', so a small count withholds them all."""
    sample = analysis.sample
    if _any_small(_study_counts(analysis, grouping), min_cell):
        return np.ones(len(grouping), dtype=bool)
    # A bound is the mean of the highest or the lowest outcomes, as many as the subgroup has.
    in_thinner_arm = grouping.size * min(arm.sum() for arm in _arms(sample))
    return (in_thinner_arm < min_cell) & (not sample.is_risk)


def _uncounted(sample: Sample, grouping: Grouping, min_cell: int) -> Array:
    """In each division of the target that has a small part, the sizes that would give it away."""
    uncounted = np.zeros(len(grouping), dtype=bool)
    for columns in dict.fromkeys(map(tuple, grouping.where)):
        division = np.array([tuple(where) == columns for where in grouping.where])
        sizes = grouping.n[division]
        if not _any_small(np.append(sizes, sample.n_target - sizes.sum()), min_cell):
            continue
        shown = np.flatnonzero(division & (grouping.n >= min_cell))
        # Any other division has margins in the baseline table, which one blank would not protect.
        if len(columns) == 1 and columns[0] in sample.levels.names:
            shown = shown[np.argsort(grouping.n[shown], kind="stable")[:1]]
        uncounted[shown] = True
    return uncounted


def _refuse_if_all_is_small(sample: Sample, grouping: Grouping, min_cell: int) -> None:
    if min(arm.sum() for arm in _arms(sample)) < min_cell:
        raise InputError(
            f"An arm of the study has fewer than {min_cell} patients, so nothing can be shown. "
            "If your rules allow it, give a smaller ",
            OptionRef("min_cell"),
            ".",
        )
    if (grouping.n < min_cell).all():
        raise InputError(
            f"Every subgroup has fewer than {min_cell} patients, so none can be shown. Make "
            "larger ones with ",
            OptionRef("by"),
            ".",
        )


def small_cells(analysis: Analysis, grouping: Grouping, min_cell: int) -> SmallCells:
    """For these subgroups. It is an error if nothing would be left to show."""
    sample, about = analysis.sample, analysis.sample.description
    _refuse_if_all_is_small(sample, grouping, min_cell)

    def labels(chosen: Array) -> frozenset[str]:
        return frozenset(grouping.names[g] for g in np.flatnonzero(chosen))

    rare = _rare_columns(sample, _arms(sample), min_cell)
    split = [arm & part for arm in _arms(sample) for part in (sample.measured, ~sample.measured)]
    without_arms = labels(_without_arms(analysis, grouping, min_cell))
    if about.outcome in rare:
        without_arms = frozenset([OVERALL, *grouping.names])
    if about.usual_care is not None and _has_rare_usual_care(sample, min_cell):
        rare |= {about.usual_care}
        without_arms |= frozenset(grouping.names)
    roles = about.outcome, about.treatment, about.status, about.usual_care, *about.adjust
    covariates = [each for each in sample.encoding.covariates if each.name in rare]
    return SmallCells(
        min_cell=min_cell,
        subgroups=labels(grouping.n < min_cell),
        uncounted=labels(_uncounted(sample, grouping, min_cell)),
        without_arms=without_arms,
        columns=frozenset([*sample.encoding.names, *sample.levels.names, *filter(None, roles)]),
        rare_columns=rare,
        rare_if_split=rare
        if sample.study_level is None
        else _rare_columns(sample, split, min_cell),
        rare_features=frozenset(name for each in covariates for name in each.feature_names),
        extremes=None if about.outcome_range else sample.observed_limits,
        margin=analysis.options.margin,
    )
