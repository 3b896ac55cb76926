"""Benchmarking δ: how far the effect moves with covariates that the study did record.

For hidden columns S the gap is |Δ(V) − E[Δ(V) | V without S]|. The second term is a regression of
the fitted Δ on the remaining columns. Refitting both arms without S would instead measure
confounding wherever treatment depends on S.

Δ is fitted afresh to the whole study. The fit's own Δ will not do: each fold has its own models,
and their disagreement would count as a gap.

This is apart from `delta_benchmark` so that a saved result opens without importing scikit-learn.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from ecobridge._util import parallel
from ecobridge._util.arrays import Array, derive_seed
from ecobridge.data.sample import Sample
from ecobridge.learners.learner import Learner
from ecobridge.learners.presets import Preset
from ecobridge.learners.quick_ridge import QuickRidge
from ecobridge.messages.errors import InputError
from ecobridge.nuisance.time_models import choose_periods, fit_times
from ecobridge.sensitivity.delta_benchmark import BenchmarkData

QUANTILE_LEVELS = np.linspace(0, 1, 101)
NOISE_DRAWS = 3
MOST_ROWS = 10_000
_STREAM = 9
# A learner's own tuning is random too, so in a small study Δ is the mean of several fits.
_SMALL_STUDY, _SMALL_STUDY_SEEDS = 2000, 5
_AVERAGING_FOLDS = 5


def choose_subsets(p: int, k: int, most: int, seed: int) -> list[tuple[int, ...]]:
    """All subsets of k of p columns, or a random `most` of them."""
    if math.comb(p, k) <= most:
        return list(combinations(range(p), k))
    rng, chosen = np.random.default_rng(seed), set[tuple[int, ...]]()
    while len(chosen) < most:
        chosen.add(tuple(sorted(rng.choice(p, k, replace=False).tolist())))
    return sorted(chosen)


def _arm_mean(sample: Sample, learner: Learner, x: Array, in_arm: Array, seed: int) -> Array:
    """One arm's mean outcome. `x` holds the study's rows, and then those to predict."""
    study, people = x[: sample.n_study], x[sample.n_study :]
    rows, follow_up = in_arm & sample.recorded, sample.follow_up
    if follow_up is not None and sample.is_censored:
        steps = follow_up.events.rows(rows)
        times = fit_times(
            learner, study[rows], steps, follow_up.values, choose_periods(steps), seed
        )
        return times.predict(people).outcome_law(follow_up).mean
    model = learner.fit_mean(study.compress(rows, axis=0), sample.outcome[rows], None, seed)
    return model.predict(people).clip(*sample.observed_limits)


def _effect(sample: Sample, learner: Learner, x: Array, seed: int) -> Array:
    """Δ for the rows of `x` that follow the study's."""
    draws = _SMALL_STUDY_SEEDS if sample.n_study < _SMALL_STUDY else 1
    seeds = [derive_seed(seed, draw) for draw in range(draws)]
    treated, control = (
        np.mean([_arm_mean(sample, learner, x, in_arm, each) for each in seeds], axis=0)
        for in_arm in (sample.treated, ~sample.treated)
    )
    return treated - control


@dataclass(frozen=True, eq=False)
class _Ruler:
    """The target rows on which gaps are measured, and the learner that averages Δ over S."""

    learner: Learner
    x: Array
    weights: Array | None
    seed: int

    def measure(self, effect: Array, kept: Array) -> tuple[Array, Array]:
        """The three summaries and the percentiles, when only the `kept` features remain."""
        names = tuple(np.array(self.learner.feature_names, dtype=object)[kept])
        learner, x = replace(self.learner, feature_names=names), self.x[:, kept]
        averaged = effect.copy()
        fold = np.random.default_rng(self.seed).permutation(len(x)) % _AVERAGING_FOLDS
        for k in np.unique(fold):
            train = fold != k
            weights = None if self.weights is None else self.weights[train]
            model = learner.fit_mean(x[train], effect[train], weights, derive_seed(self.seed, k))
            averaged[~train] = model.predict(x[~train])
        gap = np.abs(effect - averaged)
        quantiles = np.quantile(gap, QUANTILE_LEVELS, method="inverted_cdf", weights=self.weights)
        summaries = np.array([np.average(gap, weights=self.weights), quantiles[95], gap.max()])
        return summaries, quantiles


def _noise(
    sample: Sample, learner: Learner, x: Array, ruler: _Ruler, copied: Array, seed: int
) -> tuple[Array, Array]:
    """Add shuffled copies of some features, refit both arms, and hide the copies again."""
    order = np.random.default_rng(seed).permutation(len(x))
    shuffled = x.compress(copied, axis=1).take(order, axis=0)
    names = (*learner.feature_names, *(f"shuffled_{j}" for j in range(shuffled.shape[1])))
    effect = _effect(sample, replace(learner, feature_names=names), np.hstack([x, shuffled]), seed)
    return ruler.measure(effect, np.ones(x.shape[1], dtype=bool))


def measure_gaps(
    sample: Sample,
    outcome: Learner,
    k: int,
    most: int,
    *,
    seed: int,
    n_jobs: int | None,
    progress: bool,
) -> BenchmarkData:
    """Hide subsets of k shared columns. Nothing here depends on the fit's folds or repeats."""
    names, owners, n = sample.encoding.names, sample.encoding.feature_owners(), sample.n_study
    if not isinstance(k, int) or not 1 <= k <= len(names) or most < 1:
        raise InputError(
            f"Cannot hide {k} of {len(names)} shared columns in at most {most} subsets. "
            f"Choose k from 1 to {len(names)}, and at least one subset."
        )
    subsets = choose_subsets(len(names), k, most, seed)
    people = np.sort(np.random.default_rng(seed).permutation(sample.n_target)[:MOST_ROWS])
    x = sample.features.take(np.concatenate([np.arange(n), n + people]), axis=0)
    is_linear, (low, high) = outcome.label == "linear", sample.observed_limits
    # A linear model of so few rows is fitted long before a process could start.
    on_threads = is_linear and outcome.suits_threads(len(sample))
    is_quantity = ((sample.outcome > low) & (sample.outcome < high)).any()
    if is_linear and is_quantity and not sample.is_censored:
        outcome = replace(outcome, spec=QuickRidge())
    effect = _effect(sample, outcome, x, derive_seed(seed, _STREAM))
    # A user's model may be tied to particular columns, and a forest would take far longer.
    averager = replace(outcome, spec=QuickRidge() if is_linear else Preset("auto"))
    if outcome.label == "auto":  # Δ has no finer structure than the larger arm could give it
        averager = averager.for_patients(int(np.bincount(sample.treated).max()))
    ruler = _Ruler(
        learner=averager,
        x=x[n:],
        weights=None if sample.weights is None else sample.weights[people],
        seed=seed,
    )
    hidden = [np.isin(owners, subset) for subset in subsets]
    calls = [partial(ruler.measure, effect, ~mask) for mask in hidden]
    for draw in range(NOISE_DRAWS):
        copied, draw_seed = hidden[draw % len(hidden)], derive_seed(seed, _STREAM, draw)
        calls.append(partial(_noise, sample, outcome, x, ruler, copied, draw_seed))
    label = "Benchmarking δ" if progress else None
    measured = parallel.run(calls, n_jobs, label, on_threads=on_threads)
    summaries, quantiles = map(np.array, zip(*measured, strict=True))
    return BenchmarkData(
        k=k,
        possible=math.comb(len(names), k),
        hidden=tuple(tuple(names[j] for j in subset) for subset in subsets),
        gaps=summaries[: len(subsets)],
        quantiles=quantiles[: len(subsets)],
        noise=summaries[len(subsets) :].mean(axis=0),
    )
