"""The target's rows that must have the same scores, so that one can be scored for them all.

A health system's columns are often ages and categories, and its millions of rows then hold only
thousands of kinds of patient.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample, kinds_of
from ecobridge.nuisance.predictions import Predictions

_FEWEST_ROWS = 50_000
_MOST_DISTINCT_AT_A_GLANCE = 0.9  # of that many rows, spread over the target
_MOST_KINDS = 0.5  # for each row; with more, picking them out costs what it saves
_ROUNDING = 1e-12  # of an array's largest value


@dataclass(frozen=True, eq=False)
class AlikeRows:
    """The first of each kind, as `rows` of the sample, and the `count` that each stands for."""

    rows: Array
    count: Array


def _may_pay(sample: Sample, fitted: Predictions) -> bool:
    """Whether there are many repeated rows, and nothing else of a row's own enters its sums."""
    own = sample.clusters, sample.strata, sample.usual_care, sample.study_level
    if sample.n_target < _FEWEST_ROWS or fitted.adjustments or any(p is not None for p in own):
        return False
    some = sample.values[sample.n_study :: sample.n_target // _FEWEST_ROWS]
    return bool(kinds_of(some).max() < _MOST_DISTINCT_AT_A_GLANCE * len(some))


def _are_predicted_alike(fitted: Predictions, n_study: int, first_alike: Array) -> bool:
    """Predictions that were made elsewhere, or at random, can differ between alike rows."""
    lines = [fitted.target_probability, *fitted.level_probability]
    for law in (fitted.control, fitted.treated):
        lines += [law.mean, *law.parameters.T]
    if fitted.uncovered is not None:
        lines.append(fitted.uncovered.astype(np.int8))
    return all(
        np.abs(line[n_study:] - line.take(first_alike)).max() <= _ROUNDING * np.abs(line).max()
        for line in lines
    )


def _find(sample: Sample, fitted: Predictions) -> AlikeRows | None:
    if not _may_pay(sample, fitted):
        return None
    n, folds = sample.n_study, fitted.folds
    kind = (sample.kind_of_patient[n:] * folds.count + folds.fold[n:]) * len(sample.levels)
    kind += sample.level
    kind = kinds_of(np.column_stack([kind] if sample.weights is None else [kind, sample.weights]))
    count = np.bincount(kind)
    if len(count) > _MOST_KINDS * sample.n_target:
        return None
    # Kinds are numbered as they first appear.
    first = n + np.flatnonzero(np.diff(np.maximum.accumulate(kind), prepend=-1))
    return AlikeRows(first, count) if _are_predicted_alike(fitted, n, first.take(kind)) else None


_found: WeakKeyDictionary[Predictions, AlikeRows | None] = WeakKeyDictionary()


def alike_rows(sample: Sample, fitted: Predictions) -> AlikeRows | None:
    """Those with the same columns, weight and fold. None if each row is to be scored itself."""
    if fitted not in _found:
        _found[fitted] = _find(sample, fitted)
    return _found[fitted]
