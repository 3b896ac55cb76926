"""Whether the study can speak for the target: overlap, effective size and balance."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from ecobridge._util.arrays import TINY, Array, effective_size
from ecobridge.estimation.analysis import Analysis
from ecobridge.nuisance.predictions import Predictions
from ecobridge.nuisance.uncovered import THIN_RATIO
from ecobridge.nuisance.weights import Weights, density_ratio

# A study row has no counterpart in an arm whose chance there is under 2%, and also under a fifth
# of that arm's share of the study: a rare treatment is not one that covariates decide.
THIN_ARM, THIN_ARM_OF_SHARE = 0.02, 0.2
_MOST_ROWS = 200_000
_CONSTANT = 1e-12  # a spread this small, beside the column's size, is rounding
_HISTOGRAM_DOUBLINGS, _HISTOGRAM_BINS = 7.99, 25


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """Medians over repeats; docs/learners.md says how to read each."""

    effective_treated: float
    effective_control: float
    effective_target: float
    thinly_covered: float
    one_arm_only: float
    largest_weight: float
    clipped: float


def spread_rows(start: int, stop: int, most: int = _MOST_ROWS) -> Array:
    """Evenly spaced rows, enough for a diagnostic."""
    return np.arange(start, stop, 1 + (stop - start) // most)


def _one_repeat(analysis: Analysis, predictions: Predictions, weights: Weights) -> Overlap:
    sample, study = analysis.sample, weights.residual
    thin = density_ratio(sample, predictions)[sample.n_study :] > THIN_RATIO
    shares = np.array([[1 - sample.treated.mean()], [sample.treated.mean()]])
    chances = np.array([1 - predictions.propensity, predictions.propensity])
    one_arm = (chances < np.minimum(THIN_ARM, THIN_ARM_OF_SHARE * shares)).any(axis=0)
    return Overlap(
        effective_treated=effective_size(study[sample.treated]),
        effective_control=effective_size(study[~sample.treated]),
        effective_target=effective_size(weights.base[sample.n_study :]),
        thinly_covered=np.average(thin, weights=sample.weights),
        one_arm_only=np.average(one_arm, weights=study),
        largest_weight=study.max() / study[study > 0].mean(),
        clipped=float(weights.clipped.sum()),
    )


def measure_overlap(analysis: Analysis) -> Overlap:
    """Effective sizes, the thinly covered share and clipping."""
    pairs = zip(analysis.predictions, analysis.weights, strict=True)
    repeats = pd.DataFrame([asdict(_one_repeat(analysis, *pair)) for pair in pairs], dtype=float)
    return Overlap(**repeats.quantile(0.5, interpolation="higher").to_dict())


def ratio_histogram(analysis: Analysis) -> pd.DataFrame:
    """The share of each table in bins of the density ratio, on a doubling scale."""
    sample, n = analysis.sample, analysis.sample.n_study
    doublings = np.mean([np.log2(density_ratio(sample, p)) for p in analysis.predictions], axis=0)
    doublings = doublings.clip(-_HISTOGRAM_DOUBLINGS, _HISTOGRAM_DOUBLINGS)
    extent = max(1.0, np.ceil(np.abs(doublings).max()))
    edges = np.linspace(-extent, extent, _HISTOGRAM_BINS + 1)
    study = np.histogram(doublings[:n], edges)[0] / n
    target = np.histogram(doublings[n:], edges, weights=sample.weights)[0] / sample.n_target
    return pd.DataFrame(
        {"from": 2 ** edges[:-1], "to": 2 ** edges[1:], "study": study, "target": target}
    )


def balance(analysis: Analysis) -> pd.DataFrame:
    """Standardised differences from the averaged-over population, before and after weighting.

    `before` pools the arms. `before_worse` and `after` each take the worse of the two, so compare
    those.
    """
    sample, n = analysis.sample, analysis.sample.n_study
    study_rows = spread_rows(0, n)
    goal_rows = spread_rows(0 if analysis.options.population == "pooled" else n, len(sample))
    weight = np.mean([w.residual[study_rows] for w in analysis.weights], axis=0)
    arms = [sample.treated[study_rows] == arm for arm in (0, 1)]
    arm_weights = [weight * arm + TINY for arm in arms]
    mass = np.concatenate([np.ones(n), sample.target_weights])[goal_rows]
    rows = []
    for name, feature in zip(sample.encoding.feature_names, sample.features.T, strict=True):
        fill = np.nanmean(feature[np.concatenate([study_rows, goal_rows])])
        study, goal = (np.nan_to_num(feature[r], nan=fill) for r in (study_rows, goal_rows))
        scale = np.sqrt((study.var() + goal.var()) / 2)
        scale = scale if scale > _CONSTANT * abs(fill) else np.inf
        centre = np.average(goal, weights=mass)
        after = max((np.average(study, weights=w) - centre for w in arm_weights), key=abs)
        before = max((np.average(study, weights=arm + TINY) - centre for arm in arms), key=abs)
        gaps = np.array([study.mean() - centre, after, before]) / scale
        rows.append((name, study.mean(), centre, *gaps))
    columns = ["covariate", "study_mean", "target_mean", "before", "after", "before_worse"]
    return pd.DataFrame(rows, columns=columns)
