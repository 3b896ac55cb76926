"""Chances that few patients can steady: simple models, mixed with a learner's as far as it helps.

A substudy's nuisances are divided by, and are often learned from a few dozen measured patients.
Levels lie on the first axis of every array, and the study's rows come first on the last.
"""

from collections.abc import Callable

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.nuisance.folds import Folds

_STEPS = 100
_LEAST_LIKELIHOOD = 1e-12
_TILTING_STEPS = 20
_FLOOR = 1e-3  # spread over the levels, so that a level ruled out in the target can be tilted to


def _mixing_weights(likelihoods: Array, weights: Array) -> Array:
    """The mixture of some models, one a row, under which held-out rows are likeliest (by EM)."""
    mix = np.full(len(likelihoods), 1 / len(likelihoods))
    likelihoods, weights = likelihoods[:, weights > 0] + _LEAST_LIKELIHOOD, weights[weights > 0]
    for _ in range(_STEPS if len(weights) else 0):
        mix *= likelihoods @ (weights / (mix @ likelihoods)) / weights.sum()
    return mix


def blended(
    simple: Callable[[Folds], list[Array]],
    learned: Array,
    folds: Folds,
    label: Array,
    weights: Array,
) -> Array:
    """A learner's out-of-fold chances, mixed with some `simple` models' to suit the labels.

    The mixture is chosen on held-out rows. The simple models then learn from every row, since a few
    numbers cannot be overfitted and would only vary from fold to fold.
    """
    own = label, np.arange(len(label))
    mix = _mixing_weights(np.array([each[own] for each in (*simple(folds), learned)]), weights)
    return np.tensordot(mix, [*simple(Folds.unsplit(len(folds.fold))), learned], axes=1)


def either_way(chance: Array) -> Array:
    """The chances of no and of yes."""
    return np.array([1 - chance, chance])


def _scaled(chances: Array, factors: Array) -> Array:
    scaled = chances * factors[:, None]
    return scaled / scaled.sum(axis=0)


def _tilting_factors(chances: Array, level: Array, weights: Array) -> Array:
    """By iterative scaling. One more patient, spread as `chances` expect, keeps them finite."""
    factors = np.ones(len(chances))
    if not len(level):
        return factors
    weights = weights / weights.mean()
    prior = chances.mean(axis=1)
    observed = np.bincount(level, weights, len(chances)) + prior
    for _ in range(_TILTING_STEPS):
        factors *= observed / (_scaled(chances, factors) @ weights + prior * factors)
    return factors


def tilted(chances: Array, level: Array, weights: Array, folds: Folds) -> Array:
    """With each level's odds scaled to its share of the weighted study rows of other folds."""
    chances = (1 - _FLOOR) * chances + _FLOOR / len(chances)
    for_all = np.empty(chances.shape)
    for k in range(folds.count):
        rows = np.flatnonzero(folds.train(k)[: len(level)] & (weights > 0))
        factors = _tilting_factors(chances[:, rows], level[rows], weights[rows])
        test = folds.fold[: chances.shape[1]] == k
        for_all[:, test] = _scaled(chances[:, test], factors)
    return for_all


def rates_in_cells(happened: Array, cell: Array, counted: Array, folds: Folds) -> Array:
    """Each row's rate in its own `cell`, among the `counted` study rows of other folds."""
    rates, n = np.empty(len(cell)), len(counted)
    for k in range(folds.count):
        rows, test = folds.train(k)[:n] & counted, folds.fold[: len(cell)] == k
        events, size = (np.bincount(cell[:n], w, cell.max() + 1) for w in (rows & happened, rows))
        overall = events.sum() / max(size.sum(), 1)
        rates[test] = ((events + overall) / (size + 1))[cell[test]]
    return either_way(rates)
