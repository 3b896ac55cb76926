"""From ρ and e to the weights in the scores."""

from dataclasses import dataclass

import numpy as np

from ecobridge._util.arrays import TINY, Array
from ecobridge.data.sample import Sample
from ecobridge.nuisance.predictions import Predictions

_ALMOST_NEVER = 1e-15


@dataclass(frozen=True, eq=False, kw_only=True)
class Weights:
    """How much each row counts.

    base: on G, for all rows. residual: on r, for study rows. correction: on Z − ν, for the target.
    to_study: on r, to make each arm stand for the whole study.
    clipped: the rows whose weight was capped.
    """

    base: Array
    residual: Array
    correction: Array
    to_study: Array
    clipped: Array


def density_ratio(sample: Sample, predictions: Predictions) -> Array:
    """How much commoner each row's V is in the target than in the study.

    Clipping acts on this and not on ρ, which is rightly near 1 everywhere for a large target.
    """
    return ratio_from_chance(sample, predictions.target_probability)


def ratio_from_chance(sample: Sample, target_probability: Array) -> Array:
    """`density_ratio`, from ρ."""
    chance = target_probability.clip(_ALMOST_NEVER, 1 - _ALMOST_NEVER)
    return chance / (1 - chance) * (sample.n_study / sample.n_target)


def make_weights(sample: Sample, predictions: Predictions, population: str, clip: float) -> Weights:
    """Clip, then rescale each arm and the target to the mass of the population averaged over.

    The arms stand only for the part of it that the study covers.
    """
    n, pooled = sample.n_study, population == "pooled"
    scored = predictions.folds.scored
    base = np.concatenate([np.full(n, float(pooled)), sample.target_weights]) * scored

    ratio = ratio_from_chance(sample, predictions.target_probability[: None if pooled else n])
    clipped = np.zeros(len(sample), dtype=bool)
    clipped[:n] = ratio[:n] > 1 / clip
    odds = np.minimum(ratio[:n], 1 / clip) * (sample.n_target / n)
    chance = np.where(sample.treated, predictions.propensity, 1 - predictions.propensity)
    if sample.propensity is None:
        clipped[:n] |= chance < clip
        chance = np.maximum(chance, clip)
    recorded = sample.recorded | (predictions.seen_probability is None)
    if (seen := predictions.seen_probability) is not None:
        clipped[:n] |= sample.recorded & (seen < clip)
        chance = chance * np.maximum(seen, clip)
    to_study, residual = recorded / chance, (odds + pooled) / chance * (scored[:n] & recorded)
    covered_mass = base.sum()
    if (uncovered := predictions.uncovered) is not None:
        residual *= ~uncovered[:n]
        covered_mass = max(base @ ~uncovered, 1.0)
    for arm in (sample.treated, ~sample.treated):
        residual *= np.where(arm, covered_mass / max(residual @ arm, TINY), 1.0)

    correction = base[n:]
    if pooled:
        clipped[n:] = ratio[n:] < clip
        correction = correction * (1 + n / sample.n_target / np.maximum(ratio[n:], clip))
        correction *= base.sum() / correction.sum()
    return Weights(
        base=base,
        residual=residual,
        correction=correction,
        to_study=to_study,
        clipped=clipped & scored,
    )
