"""All that both readings of a substudy need, so that neither takes a refit."""

from functools import partial

import numpy as np

from ecobridge._util.arrays import TINY, Array, derive_seed
from ecobridge.data.sample import Sample
from ecobridge.messages.options import DEFAULTS
from ecobridge.nuisance import substudy_tasks as tasks
from ecobridge.nuisance.blending import blended, either_way, rates_in_cells, tilted
from ecobridge.nuisance.folds import Folds
from ecobridge.nuisance.outcome_fits import laws_among
from ecobridge.nuisance.predictions import Predictions, SubstudyFit
from ecobridge.nuisance.pseudo_outcomes import study_outcome
from ecobridge.nuisance.runner import Job, Models, Runner

_IMPUTATION_STREAM = 24
_BANDS = 3
_LEAST_CHANCE = 1e-6


def _cells(sample: Sample) -> Array:
    """Each study row's arm and band of outcomes, by which designs choose whom to measure."""
    outcome, follow_up = sample.outcome, sample.follow_up
    if follow_up is not None:
        band = follow_up.event * (1 + (follow_up.time <= follow_up.horizon))
    elif len(values := np.unique(outcome[sample.recorded])) <= _BANDS:
        band = np.searchsorted(values[:-1], outcome)
    else:
        band = np.searchsorted(np.nanquantile(outcome, np.arange(1, _BANDS) / _BANDS), outcome)
    return 2 * band + sample.treated


def _seen(sample: Sample, expected: Array | float) -> tasks.AfterTreatment:
    """The time and status, or else the outcome less what was `expected`."""
    follow_up = sample.follow_up
    if follow_up is None:
        seen = {"outcome": np.nan_to_num(sample.outcome - expected)}
    else:
        in_time = follow_up.event & (follow_up.time <= follow_up.horizon)
        seen = {"time": np.nan_to_num(follow_up.time), "event": follow_up.event * 1.0}
        if (in_time != follow_up.event).any():
            seen["event_in_time"] = in_time.astype(float)
    return tasks.AfterTreatment.of(sample.treated, seen)


def _measured_chance(sample: Sample, fitted: Predictions, learned: Array, cell: Array) -> Array:
    """p, with its odds scaled so that the measured of each cell, weighted by 1/p, make it up."""
    measured, usable = sample.measured, sample.is_usable

    def simple(folds: Folds) -> list[Array]:
        return [rates_in_cells(measured, c, usable, folds) for c in (0 * cell, cell)]

    chance = blended(simple, either_way(learned), fitted.folds, measured * 1, usable * 1.0)[1]
    odds = 1 / chance.clip(_LEAST_CHANCE, 1 - _LEAST_CHANCE) - 1
    wanted, held = (np.bincount(cell, w * usable) for w in (~measured, measured * odds))
    return 1 / (1 + odds * np.where(held > 0, wanted / np.maximum(held, TINY), 1.0)[cell])


def _measured_in_arm(sample: Sample, fitted: Predictions, learned: Array, arm: Array) -> Array:
    """m: the learner's, mixed with the arm's own rate."""
    measured, rows = sample.measured, sample.is_usable & arm

    def simple(folds: Folds) -> list[Array]:
        return [rates_in_cells(measured, np.zeros(len(sample), int), rows, folds)]

    return blended(simple, either_way(learned), fitted.folds, measured * 1, rows * 1.0)[1]


def _level_chances(
    sample: Sample, fitted: Predictions, learned: Array, level: Array, cell: Array
) -> Array:
    """z. The target's many rows show how V bears on the levels, so the simple models tilt ν."""
    known = (sample.measured & sample.is_usable) * 1.0

    def simple(folds: Folds) -> list[Array]:
        overall = tilted(fitted.level_probability[:, : sample.n_study], level, known, folds)
        by_cell = overall
        for rows in cell == np.unique(cell)[:, None]:
            by_cell = np.where(rows, tilted(overall, level, known * rows, folds), by_cell)
        return [overall, by_cell]

    return blended(simple, learned, fitted.folds, level, known)


def _study_shares(fitted: Predictions, learned: Array, level: Array, weights: Array) -> Array:
    """ν_s. It is ν as far as the measured patients allow, which keeps the weights ν/ν_s steady."""
    in_target = fitted.level_probability

    def simple(folds: Folds) -> list[Array]:
        return [in_target, tilted(in_target, level, weights, folds)]

    return blended(simple, learned, fitted.folds, level, weights)


def _imputed(level: Array, chances: Array, seed: int) -> Array:
    """A level for every study row, so that learners which take no weights see the whole study."""
    draws = np.random.default_rng(seed).random(len(level))
    return np.where(level >= 0, level, (chances.cumsum(axis=0)[:-1] < draws).sum(axis=0))


def fit_substudy(
    sample: Sample, runner: Runner, fitted: Predictions, models: Models
) -> SubstudyFit:
    """For the one repeat that `runner` holds and `fitted` is of. Its models go into `models`."""
    level, n, folds = sample.study_level, sample.n_study, fitted.folds
    assert level is not None
    own_mean = np.where(sample.treated, fitted.treated.mean[:n], fitted.control.mean[:n])
    as_seen, as_surprise, cell = _seen(sample, 0.0), _seen(sample, own_mean), _cells(sample)
    jobs: dict[str, Job] = {
        "measured_chance": lambda task, _: partial(
            tasks.measured_chance, as_seen.added_to(task), sample
        ),
        "measured_in_arms": lambda task, _: partial(tasks.measured_in_arms, task, sample),
        "measured_level": lambda task, _: partial(
            tasks.level_chances, as_surprise.added_to(task), sample, level
        ),
    }
    (learned,) = runner.arrays(jobs, models)
    chance = _measured_chance(sample, fitted, learned["measured_chance"], cell)
    arms = ~sample.treated, sample.treated
    in_arms = [
        _measured_in_arm(sample, fitted, of_arm, arm)
        for of_arm, arm in zip(learned["measured_in_arms"], arms, strict=True)
    ]
    level_chance = _level_chances(sample, fitted, learned["measured_level"], level, cell)

    seed = derive_seed(runner.seed, _IMPUTATION_STREAM, runner.first_repeat)
    imputed = _imputed(level, level_chance, seed)
    outcome = study_outcome(sample, fitted, DEFAULTS["clip"])
    jobs = {
        "study_level": lambda task, _: partial(tasks.level_chances, task, sample, imputed),
        "level_means": lambda task, _: partial(tasks.level_means, task, sample, imputed, outcome),
    }
    (learned,) = runner.arrays(jobs, models)
    known, means = sample.measured & sample.is_usable, learned["level_means"]
    in_study = _study_shares(fitted, learned["study_level"], level, known / chance)
    among_measured = [tilted(in_study, level, (known & arm) * 1.0, folds) for arm in arms]
    return SubstudyFit(
        measured_chance=chance,
        level_chance=level_chance,
        level_probability=in_study,
        gap=means - (in_study * means).sum(axis=1, keepdims=True),
        measured_share=np.array(in_arms)[:, None] * among_measured,
        unmeasured=laws_among(sample, ~sample.measured, runner, models),
    )
