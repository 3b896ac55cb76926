"""A benchmark for Γ: how much the populations differ in each column that both did record."""

from dataclasses import replace
from functools import partial

import numpy as np

from ecobridge._util import parallel
from ecobridge._util.arrays import Array, derive_seed
from ecobridge.estimation.analysis import Analysis
from ecobridge.learners.learner import Learner
from ecobridge.learners.presets import Preset
from ecobridge.nuisance.folds import Folds
from ecobridge.nuisance.tasks import Task
from ecobridge.sensitivity.measure_benchmark import MOST_ROWS

MOST_COLUMNS = 20
_STREAM, _QUANTILE = 10, 0.95
_ALMOST_NEVER = 1e-6


def _odds(task: Task, kept: Array, weights: Array | None) -> Array:
    """Each target row's odds of being one, out of fold, from the `kept` features."""
    names = tuple(np.array(task.learner.feature_names, dtype=object)[kept])
    task = replace(task, learner=replace(task.learner, feature_names=names), x=task.x[:, kept])
    chance = np.empty(len(task.x))
    for k in range(task.folds.count):
        chance[task.folds.test(k)] = replace(task, k=k).population(weights)[1]
    chance = chance[len(task.treated) :].clip(_ALMOST_NEVER, 1 - _ALMOST_NEVER)
    return chance / (1 - chance)


def _most_shifted(analysis: Analysis, x: Array) -> list[int]:
    """The shared columns to try: all, or those whose means differ most between the tables."""
    encoding, n = analysis.sample.encoding, analysis.sample.n_study
    with np.errstate(invalid="ignore", divide="ignore"):
        gaps = np.abs(np.nanmean(x[:n], axis=0) - np.nanmean(x[n:], axis=0)) / np.nanstd(x, axis=0)
    largest = np.zeros(len(encoding.names))
    np.fmax.at(largest, encoding.feature_owners(), gaps)
    return sorted(np.argsort(-largest, kind="stable")[:MOST_COLUMNS].tolist())


def shift_benchmark(analysis: Analysis, learner: str) -> dict[str, float]:
    """For each column, the 95th percentile over the target of the density ratio with it over
    the ratio without it. `learner` is the label of the fit's population learner."""
    sample, n = analysis.sample, analysis.sample.n_study
    if not sample.encoding.names:
        return {}
    people = np.sort(np.random.default_rng(analysis.seed).permutation(sample.n_target)[:MOST_ROWS])
    rows, folds = np.concatenate([np.arange(n), n + people]), analysis.predictions[0].folds
    weights = None if sample.weights is None else sample.weights[people]
    # A user's model may be tied to particular columns, and a saved result has none.
    preset = Preset("linear" if learner == "linear" else "auto")
    task = Task(
        learner=Learner("population", preset, tuple(sample.encoding.feature_names)).for_patients(n),
        x=sample.features[rows],
        treated=sample.treated,
        folds=Folds(folds.fold[rows], folds.count),
        k=0,
        seed=derive_seed(analysis.seed, _STREAM),
    )
    owners, columns = sample.encoding.feature_owners(), _most_shifted(analysis, task.x)
    masks = [owners >= 0, *(owners != column for column in columns)]
    calls = [partial(_odds, task, kept, weights) for kept in masks]
    full, *reduced = parallel.run(calls, analysis.n_jobs)
    quantile = partial(np.quantile, q=_QUANTILE, method="inverted_cdf", weights=weights)
    return {
        sample.encoding.names[column]: max(1.0, float(quantile(full / without)))
        for column, without in zip(columns, reduced, strict=True)
    }
