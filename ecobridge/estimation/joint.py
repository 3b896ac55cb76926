"""Several averages over each subgroup at once, with their covariance."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ecobridge._util.arrays import TINY, Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import median_of_repeats
from ecobridge.estimation.moments import UnitSums
from ecobridge.estimation.scoring import ScoresOf, score_rows


@dataclass(frozen=True, eq=False)
class JointEstimate:
    """`estimate` is by group and quantity, and `covariance` has a matrix for each group."""

    estimate: Array
    covariance: Array
    mass: Array | None = None

    @property
    def se(self) -> Array:
        """By group and quantity."""
        return np.sqrt(np.diagonal(self.covariance, axis1=1, axis2=2).clip(0))

    def without(self, groups: Array) -> "JointEstimate":
        """With no estimates for the marked groups."""
        estimate = np.where(groups[:, None], np.nan, self.estimate)
        return JointEstimate(estimate, np.where(groups[:, None, None], np.nan, self.covariance))

    def combined(self, weights: Array) -> "JointEstimate":
        """Linear combinations: a row of `weights` each, the same for all groups or by group."""
        return JointEstimate(
            estimate=(weights @ self.estimate[:, :, None])[:, :, 0],
            covariance=weights @ self.covariance @ np.swapaxes(weights, -1, -2),
        )


def _products_by_group(groups: int, values: Array) -> Array:
    """Not by `@`, which for so small a result keeps Python's lock, and so stalls other threads."""
    parts = values.reshape(len(values) // groups, groups, -1)
    products = np.empty((groups, len(parts), len(parts)))
    for k, part in enumerate(parts):
        products[:, k, k:] = products[:, k:, k] = np.einsum("gi,pgi->gp", part, parts[k:])
    return products


def sums_by_group(analysis: Analysis, grouping: Grouping) -> UnitSums:
    """For some scores and then the mass, each with a row for every group."""
    return UnitSums(partial(_products_by_group, len(grouping)), analysis.sample)


def solved(sums: UnitSums, groups: int) -> JointEstimate:
    """Σ S / Σ D for each of the scores in `sums_by_group`."""
    totals = sums.total.reshape(-1, groups).T
    mass = np.where(totals[:, -1:] > 0, totals[:, -1:], np.nan)
    estimate = totals[:, :-1] / mass
    # The delta method: each estimate moves by (dS − estimate × dD) / D.
    identity = np.broadcast_to(np.eye(estimate.shape[1]), (*estimate.shape, estimate.shape[1]))
    gradient = np.concatenate([identity, -estimate[:, :, None]], axis=2) / mass[:, :, None]
    return JointEstimate(
        estimate, gradient @ sums.squares() @ gradient.swapaxes(1, 2), totals[:, -1]
    )


def median_estimate(repeats: Sequence[JointEstimate]) -> JointEstimate:
    """The repeats' median estimates, with their mean correlations."""
    errors = np.array([r.se for r in repeats])
    estimate, se = median_of_repeats(np.array([r.estimate for r in repeats]), errors)
    scales = np.maximum(errors[..., None] * errors[..., None, :], TINY)
    correlations = np.nan_to_num([r.covariance for r in repeats] / scales).clip(-1, 1)
    correlation = correlations.mean(axis=0)
    correlation[:, *np.diag_indices(se.shape[1])] = 1
    return JointEstimate(estimate, correlation * se[:, :, None] * se[:, None, :], repeats[0].mass)


def estimate_jointly(analysis: Analysis, grouping: Grouping, scores_of: ScoresOf) -> JointEstimate:
    """Σ S / Σ D for each of the scores, as the median over repeats."""
    repeats = []
    for repeat in range(len(analysis.predictions)):
        sums = sums_by_group(analysis, grouping)
        for scored in score_rows(analysis, repeat, grouping, [analysis.options.delta]):
            sums.add(np.concatenate([*scores_of(scored), scored.mass]), scored.batch)
        repeats.append(solved(sums, len(grouping)))
    return median_estimate(repeats)
