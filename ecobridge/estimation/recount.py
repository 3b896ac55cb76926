"""A fit as it would be if its hidden counts had other values. Nothing is refitted.

Rows are repeated or left out. Each fitted chance of being one kind of row rather than another is
then moved by Bayes' rule, among the rows with the same shared values. The outcome's laws stay,
since the scores correct them by the new rows' residuals.
"""

from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample, kinds_of
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.predictions import Predictions

_VANISHED = 1e-9  # the growth of a cell that is left empty, such that no odds are 0/0
_OF_STUDY = ("treated", "outcome", "propensity", "study_level")
_OF_TARGET = ("level", "weights", "ids", "strata", "source_rows", "usual_care")


def _copies(sample: Sample, change: Array) -> Array:
    """How often each row appears once each hidden count has changed by so much."""
    assert sample.hidden_cell is not None
    copies, rows = np.ones(len(sample), dtype=np.int64), np.flatnonzero(sample.hidden_cell)
    cell = sample.hidden_cell[rows]
    by_cell = pd.Series(cell).groupby(cell)
    size, rank = by_cell.transform("size").to_numpy(), by_cell.cumcount().to_numpy()
    wanted = size + np.sign(cell) * change[np.abs(cell) - 1]
    copies[rows] = wanted // size + (rank < wanted % size)
    # An arm or a target without rows has no scores. With one row it supports no verdict either.
    study = np.arange(sample.n_study)
    for part in (study[sample.treated], study[~sample.treated], np.arange(len(study), len(sample))):
        copies[part[0]] += not copies[part].any()
    return copies


def _growth(kind: Array, copies: Array, among: Array) -> Array:
    """For every row, the factor by which the rows of its kind that are `among` these have grown."""
    before, after = (np.bincount(kind, among * times) for times in (1.0, copies))
    growth = np.divide(after, before, out=np.ones(len(before)), where=before > 0)
    return np.maximum(growth, _VANISHED)[kind]


def _with_odds_times(chance: Array, factor: Array) -> Array:
    return chance * factor / (chance * factor + 1 - chance)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Shift:
    """The factors by which new counts multiply each row's chances, or their odds.

    levels: on the chance of each level. target, treated, measured: on the odds of being so.
    lost: the rows whose like the study no longer has.
    """

    levels: Array
    target: Array
    treated: Array
    measured: Array
    lost: Array

    def applied(self, fitted: Predictions) -> Predictions:
        """One repeat's predictions at the new counts, still for the old rows."""
        levels, uncovered = fitted.level_probability * self.levels, fitted.uncovered
        if self.lost.any():
            uncovered = self.lost if uncovered is None else uncovered | self.lost
        if (substudy := fitted.substudy) is not None:
            chance = _with_odds_times(substudy.measured_chance, self.measured)
            substudy = replace(substudy, measured_chance=chance)
        return replace(
            fitted,
            level_probability=levels / levels.sum(axis=0),
            target_probability=_with_odds_times(fitted.target_probability, self.target),
            propensity=_with_odds_times(fitted.propensity, self.treated),
            uncovered=uncovered,
            substudy=substudy,
        )


def _shift(sample: Sample, copies: Array) -> _Shift:
    n, kind = sample.n_study, sample.kind_of_patient
    level = np.concatenate([np.full(n, -1), sample.level])
    weight = np.concatenate([np.zeros(n), sample.target_weights])
    in_study = _growth(kind, copies, level < 0)

    def on_odds(of_being: Array, among_like: Array) -> Array:
        yes, no = (_growth(among_like, copies[:n], rows) for rows in (of_being, ~of_being))
        return yes / no

    by_level = [_growth(kind, copies, weight * (level == k)) for k in range(len(sample.levels))]
    with_outcome = kinds_of(np.column_stack([kind[:n], sample.treated, sample.outcome]))
    return _Shift(
        levels=np.array(by_level),
        target=_growth(kind, copies, weight) / in_study,
        treated=on_odds(sample.treated, kind[:n]),
        measured=on_odds(sample.measured, with_outcome),
        lost=in_study == _VANISHED,
    )


def _at_rows(part: Any, by_length: dict[int, Array]) -> Any:
    """Any part of some predictions. Its length tells whether it has all rows or the study's."""
    if isinstance(part, Law):
        return part.rows(by_length[len(part.mean)])
    if isinstance(part, np.ndarray) and part.shape[-1] in by_length:
        return part[..., by_length[part.shape[-1]]]
    if isinstance(part, tuple):
        return tuple(_at_rows(item, by_length) for item in part)
    if is_dataclass(part) and not isinstance(part, type):
        taken = {item.name: _at_rows(getattr(part, item.name), by_length) for item in fields(part)}
        return replace(part, **taken)
    return part


def _sample_at(sample: Sample, rows: Array) -> Sample:
    study, target = rows[rows < sample.n_study], rows[rows >= sample.n_study] - sample.n_study
    taken: dict[str, Any] = {
        name: getattr(sample, name)[chosen]
        for names, chosen in (
            (("values", "clusters"), rows),
            (_OF_STUDY, study),
            (_OF_TARGET, target),
        )
        for name in names
        if getattr(sample, name) is not None
    }
    if sample.weights is not None:
        taken["weights"] = taken["weights"] / taken["weights"].mean()
    if (times := sample.follow_up) is not None:
        taken["follow_up"] = replace(times, time=times.time[study], event=times.event[study])
    return replace(sample, **taken, hidden_cell=None, hidden_room=None)


def recounted(analysis: Analysis, grouping: Grouping, change: Array) -> tuple[Analysis, Grouping]:
    """The analysis and its subgroups, with each hidden count changed by so much."""
    sample = analysis.sample
    copies = _copies(sample, change)
    rows, shift = np.repeat(np.arange(len(sample)), copies), _shift(sample, copies)
    by_length = {len(sample): rows, sample.n_study: rows[rows < sample.n_study]}
    predictions = tuple(
        _at_rows(shift.applied(fitted), by_length) for fitted in analysis.predictions
    )
    by_person = tuple((codes[:, rows], wanted) for codes, wanted in grouping.by_person)
    return (
        replace(analysis, sample=_sample_at(sample, rows), predictions=predictions),
        replace(grouping, by_person=by_person),
    )
