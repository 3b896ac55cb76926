"""Bounds for groups: Σ S / Σ D with sandwich errors, and the median over repeats."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ecobridge._util.arrays import Array, slices
from ecobridge.bounds.lines import Assumption
from ecobridge.bounds.scores import MANY_DELTAS, DeltaSize
from ecobridge.estimation.analysis import BLOCK_CELLS, Analysis
from ecobridge.estimation.arm_bounds import allowed_effects, arms_and_effect, is_held_to_arms
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.hidden_counts import at_other_counts
from ecobridge.estimation.intervals import median_of_repeats, square_root
from ecobridge.estimation.moments import UnitSums, outer
from ecobridge.estimation.remembering import Remembered
from ecobridge.estimation.same_mix import is_refuted
from ecobridge.estimation.scoring import ScoredBatch, score_rows, worked
from ecobridge.estimation.small_sample import (
    Allowance,
    allowance_of,
    effect_moments,
    moments_in_force,
)
from ecobridge.estimation.support import LEAST_SUPPORT, Support

_MOST_CLUSTER_TOTALS = 50_000_000
# Rounding can flip a sign in the covariance's root, and so change the draws behind simultaneous
# intervals. A saved result keeps its numbers only if these sums keep their order.
_JOINT_CELLS = 1 << 16


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupBounds:
    """Raw estimates and errors, indexed by side (lower, upper), δ and group.

    support: the effective number of study rows, in the thinner arm, that speak for each group.
    between_repeats: the standard deviation of the estimate over repeats.
    factors: for each repeat, a square root of the joint covariance, if that was asked for.
    mass, uncovered: each group's Σ D, and the part of it that the study does not cover.
    allowance: what the intervals need beyond the errors.
    allowed: the least and the greatest effect that each group's arms allow.
    other_counts: the same at other values of any hidden counts.
    """

    estimate: Array
    se: Array
    support: Array
    between_repeats: Array
    factors: tuple[Array, ...] = ()
    mass: Array | float = 1.0
    uncovered: Array | float = 0.0
    allowance: Allowance | None = None
    allowed: Array | None = None
    other_counts: tuple["GroupBounds", ...] = ()

    @property
    def supported(self) -> Array:
        """Whether enough of the study speaks for each group that its errors can be believed."""
        return self.support >= LEAST_SUPPORT

    @staticmethod
    def lacking(supported: Array, uncovered: Array | float) -> Array:
        """The groups that the study lacks. Any estimate for one came from other patients."""
        return ~supported & (uncovered > 0)

    def monotone_in_delta(self) -> "GroupBounds":
        """For rising δ: a bound never moves inward, as noise can make its estimate do."""
        lower, upper = self.estimate
        outward = [np.minimum.accumulate(lower), np.maximum.accumulate(upper)]
        others = tuple(other.monotone_in_delta() for other in self.other_counts)
        return replace(self, estimate=np.array(outward), other_counts=others)


def needed_products(groups: int, values: Array) -> Array:
    """Each Σ S², then Σ D², then each Σ S D: from some stacked scores and then the masses."""
    parts = values.reshape(len(values) // groups, groups, -1)
    # Not vecdot, for which BLAS starts threads that cost more than they save.
    squares = np.einsum("pgi,pgi->pg", parts, parts)
    return np.concatenate([squares, np.einsum("pgi,gi->pg", parts[:-1], parts[-1])])


def solve(totals: Array, squares: Array, joint: bool) -> tuple[Array, Array, Array | None]:
    """Estimates and errors, NaN for a group without mass, and any joint covariance's root.

    `totals` has a row for each score and then for the mass, and a column for each group.
    """
    mass = np.where(totals[-1] > 0, totals[-1], np.nan)
    estimate = totals[:-1] / mass
    if not joint:
        score_squares, mass_squares, products = np.split(squares, [len(estimate), len(totals)])
        variance = score_squares - 2 * estimate * products + estimate**2 * mass_squares
        return estimate, np.sqrt(variance.clip(0)) / mass, None
    # The delta method: each estimate moves by (dS − estimate × dD) / D.
    slopes = np.vstack([np.diag(side) for side in estimate])
    gradient = np.hstack([np.eye(estimate.size), -slopes]) / np.tile(mass, 2)[:, None]
    gradient = np.nan_to_num(gradient)
    factor = square_root(gradient @ squares @ gradient.T)
    se = np.linalg.norm(factor, axis=0).reshape(2, -1)
    return estimate, np.where(np.isnan(mass), np.nan, se), factor


def _one_repeat(
    analysis: Analysis,
    repeat: int,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    *,
    further: Sequence[Assumption],
    pool: bool,
    joint: bool,
) -> GroupBounds:
    groups = 1 if pool else len(grouping)
    products = outer if joint else partial(needed_products, groups)
    # Pooled scores are so few that every δ can share one sum.
    sums = [UnitSums(products, analysis.sample) for _ in range(1 if pool else len(deltas))]
    support = Support(analysis, groups, pool)

    def stacked(scored: ScoredBatch) -> Iterable[Array]:
        if pool:
            mass = scored.mass.sum(axis=0)
            return [np.vstack([scored.pooled().reshape(-1, len(mass)), mass])]
        by_delta = (np.concatenate([*pair, scored.mass]) for pair in scored.scores)
        # Many groups at many δ would take too much memory, so those are scored as they are added.
        return list(by_delta) if len(deltas) < MANY_DELTAS else by_delta

    cells = _JOINT_CELLS if joint else BLOCK_CELLS
    rows = score_rows(
        analysis, repeat, grouping, deltas, further=further, cells=cells, merged=not joint
    )
    for scored, by_delta in worked(analysis, rows, stacked):
        for total, values in zip(sums, by_delta, strict=True):
            total.add(values, scored.batch)
        support.add(scored)
    solved = [solve(each.total.reshape(-1, groups), each.squares(), joint) for each in sums]
    estimates, errors, factors = zip(*solved, strict=True)
    estimate, se = np.reshape([estimates, errors], (2, len(deltas), 2, groups)).swapaxes(1, 2)
    return GroupBounds(
        estimate=estimate,
        se=se,
        support=support.effective_rows,
        between_repeats=np.zeros_like(estimate),
        factors=factors if joint else (),
        mass=support.mass,
        uncovered=support.uncovered,
    )


def over_repeats(repeats: Sequence[GroupBounds], largest: float) -> GroupBounds:
    """The median of the repeats, whose spread is measured within ± `largest`."""
    estimates = np.array([r.estimate for r in repeats])
    estimate, se = median_of_repeats(estimates, np.array([r.se for r in repeats]))
    possible = np.nan_to_num(estimates).clip(-largest, largest)
    return GroupBounds(
        estimate=estimate,
        se=se,
        support=np.median([r.support for r in repeats], axis=0),
        between_repeats=possible.std(axis=0, ddof=min(1, len(repeats) - 1)),
        factors=tuple(factor for r in repeats for factor in r.factors),
        mass=repeats[0].mass,
        uncovered=np.median([r.uncovered for r in repeats], axis=0),
    )


def sandwich_bounds(analysis: Analysis, grouping: Grouping) -> GroupBounds:
    """Estimates and errors alone, at the δ in force."""
    repeats = [
        GroupBounds(
            estimate=bounds.estimate.T[-2:, None],
            se=bounds.se.T[-2:, None],
            support=support.effective_rows,
            between_repeats=np.zeros(()),
            mass=support.mass,
            uncovered=support.uncovered,
        )
        for bounds, support, _ in arms_and_effect(analysis, grouping)
    ]
    return over_repeats(repeats, analysis.outcome_span)


def with_allowance(
    analysis: Analysis,
    grouping: Grouping,
    bounds: GroupBounds,
    moments: Array,
    has_arms: bool = True,
) -> GroupBounds:
    """Estimates and errors with all else that a table of them needs.

    `moments` are as `effect_moments` gives them. `has_arms` says whether the arms limit these.
    """
    if is_refuted(analysis):
        bounds = replace(bounds, support=0 * bounds.support, uncovered=np.ones(len(bounds.support)))
    is_lacking = GroupBounds.lacking(bounds.supported, bounds.uncovered)
    mass = np.where(is_lacking, 0.0, bounds.mass)
    allowance = allowance_of(analysis, grouping, moments, mass)

    def by_side_and_delta(values: Array) -> Array:
        return values.reshape(*values.shape[:-2], -1, 2, len(mass)).swapaxes(-3, -2)

    return replace(
        bounds,
        estimate=np.where(is_lacking, np.nan, bounds.estimate),
        se=np.where(is_lacking, np.nan, bounds.se),
        allowance=allowance and allowance.reshaped(by_side_and_delta),
        allowed=allowed_effects(analysis, grouping) if has_arms else None,
    )


def _in_batches(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    further: Sequence[Assumption],
    pool: bool,
    joint: bool,
) -> GroupBounds:
    """Estimates and errors, for as many δ at a time as the clusters' totals leave room for."""
    clusters = analysis.sample.clusters
    units_held = 1 if clusters is None else int(clusters.max()) + 2
    totals_per_delta = 3 * (1 if pool else len(grouping)) * units_held
    batches = []
    for batch in slices(0, len(deltas), max(1, _MOST_CLUSTER_TOTALS // totals_per_delta)):
        repeats = [
            _one_repeat(
                analysis, repeat, grouping, deltas[batch], further=further, pool=pool, joint=joint
            )
            for repeat in range(len(analysis.predictions))
        ]
        batches.append(over_repeats(repeats, analysis.outcome_span))
    return replace(
        batches[0],
        estimate=np.concatenate([batch.estimate for batch in batches], axis=1),
        se=np.concatenate([batch.se for batch in batches], axis=1),
        between_repeats=np.concatenate([batch.between_repeats for batch in batches], axis=1),
    )


def _estimate(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    further: Sequence[Assumption],
    pool: bool,
    joint: bool,
) -> GroupBounds:
    is_plain = not further and not pool and len(deltas) == 1 and deltas[0] is analysis.options.delta
    if is_plain and not joint and deltas[0] is None and is_held_to_arms(analysis):
        bounds = sandwich_bounds(analysis, grouping)
    else:
        bounds = _in_batches(analysis, grouping, deltas, further, pool, joint)
    if is_plain:
        moments = moments_in_force(analysis, grouping)
    else:
        moments = effect_moments(analysis, grouping, deltas, further, pool)
    others = tuple(
        _estimate(*other, deltas, further, pool, joint)
        for other in at_other_counts(analysis, grouping, deltas, further, pool=pool)
    )
    has_arms = not further and (not pool or len(grouping) == 1)
    return replace(
        with_allowance(analysis, grouping, bounds, moments, has_arms), other_counts=others
    )


_remembered_estimate = Remembered(_estimate)


def estimate_bounds(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    *,
    further: Sequence[Assumption] = (),
    pool: bool = False,
    joint: bool = False,
) -> GroupBounds:
    """Bounds for each group at each δ. `pool` sums the groups' scores into one mean bound."""
    if further or len(deltas) > 1 or isinstance(deltas[0], np.ndarray):  # asked only once
        return _estimate(analysis, grouping, deltas, further, pool, joint)
    return _remembered_estimate(analysis, grouping, tuple(deltas), (), pool, joint)


def remember_bounds(analysis: Analysis, grouping: Grouping, bounds: GroupBounds) -> None:
    """Spare `estimate_bounds` its pass at the δ in force, which gives these `bounds`."""
    deltas = (analysis.options.delta,)
    _remembered_estimate.learn(bounds, analysis, grouping, deltas, (), False, False)
