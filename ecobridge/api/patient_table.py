"""The table with a row a patient: their own bounds, and the answer for their subgroup."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.api.new_rows import open_patients, read_patients
from ecobridge.data.encode.sampling import read_ids
from ecobridge.engine.cache import QuestionCache
from ecobridge.estimation import people
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.registry import AT_RANDOM, DELTA, SUBSTUDY
from ecobridge.estimation.grouping import By, column_names
from ecobridge.estimation.own_subgroup import subgroup_columns
from ecobridge.estimation.people import BoundsUnder
from ecobridge.estimation.same_mix import mix_tests
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import Notice, announce
from ecobridge.sensitivity.delta_source import is_carried_over


def _beside_a_substudy(analysis: Analysis, bounds_under: BoundsUnder) -> pd.DataFrame:
    text = (
        "A substudy is too small to speak for one patient, so each one's own bounds and verdict "
        "leave it out. The columns that start with 'subgroup_' use it: go by those."
    )
    announce([Notice("own_bounds_without_substudy", text)], stacklevel=5)
    table = _own_bounds(SUBSTUDY.lifted(AT_RANDOM.lifted(analysis)), bounds_under)
    if any(test.refuted for test in mix_tests(analysis)):  # on which those bounds rest
        table["lower"], table["upper"] = -analysis.outcome_span, analysis.outcome_span
        table.loc[:, table.filter(["sign", "verdict"]).columns] = "undetermined"
        table.loc[:, table.filter(["carried_over"]).columns] = False
    return table


def _own_bounds(analysis: Analysis, bounds_under: BoundsUnder) -> pd.DataFrame:
    if analysis.reading is not None:
        return _beside_a_substudy(analysis, bounds_under)
    table = people.with_own_signs(analysis, bounds_under)
    if analysis.options.carries_average:
        own = people.with_own_signs(DELTA.lifted(analysis), bounds_under)
        carried_over = is_carried_over(table["sign"], own["sign"])
        table.insert(table.columns.get_loc("uncovered"), "carried_over", carried_over)
    return table


def _of_subgroups(
    answers: QuestionCache, by: By, simultaneous: bool, shared: Array, level: Array
) -> pd.DataFrame:
    """The default subgroups of several new columns overlap, so here they are crossed."""
    by = by or answers.sample.levels.names
    table = answers.subgroups(by, simultaneous)
    if answers.analysis.options.carries_average:
        own = answers.own_subgroups(by, simultaneous)
        table = table.assign(carried_over=is_carried_over(table["sign"], own["sign"]))
    return subgroup_columns(answers.analysis, answers.grouping(by), table, shared, level)


def _label(table: pd.DataFrame, id_column: str, ids: Array) -> None:
    table.insert(0, f"{id_column}_id" if id_column in table else id_column, ids)


def _target_table(answers: QuestionCache, by: By, simultaneous: bool) -> pd.DataFrame:
    """Where rows were left out or counted, a column `row` says which is which."""
    sample, source = answers.sample, answers.sample.source_rows
    first = (
        np.arange(sample.n_target) if source is None else np.unique(source, return_index=True)[1]
    )
    shared, level = sample.values[sample.n_study + first], sample.level[first]
    table = _own_bounds(answers.analysis, people.source_bounds)
    table = table.join(_of_subgroups(answers, by, simultaneous, shared, level))
    if sample.description.id_column is not None and sample.ids is not None:
        _label(table, sample.description.id_column, sample.ids[first])
    if source is not None:
        table.insert(0, "row_number" if "row" in table else "row", source[first] + 1)
    return table


def patient_table(
    answers: QuestionCache,
    patients: Any,
    id_column: str | None,
    by: By,
    simultaneous: bool,
    learner: Any,
) -> pd.DataFrame:
    """What `Result.predict` gives."""
    if patients is None:
        if id_column is not None:
            raise InputError("To label the target's rows, name the id column in fit(id=...).")
        return _target_table(answers, by, simultaneous)

    fit, sample = answers.fit, answers.sample
    rows = read_patients(open_patients(patients, fit), sample, column_names(sample))
    shared, level = sample.encoding.read(rows), sample.levels.read(rows)
    if id_column is None and sample.description.id_column is not None:
        id_column = rows.find(sample.description.id_column)
    ids = None if id_column is None else read_ids(rows, id_column)
    subgroups = _of_subgroups(answers, by, simultaneous, shared, level)

    if not fit.models:  # last, since it is slow and the rows may yet be refused
        from ecobridge.engine.refit import refit

        fit.models[:] = refit(fit, learner)
    bounds_under = partial(people.new_bounds, models=fit.models, shared=shared, level=level)
    table = _own_bounds(answers.analysis, bounds_under).join(subgroups)
    if id_column is not None and ids is not None:
        _label(table, id_column, ids)
    return rows.align(table)
