"""Bounds on each arm's mean, and the effects that they leave possible."""

from typing import NamedTuple

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.registry import DELTA
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import uncross
from ecobridge.estimation.joint import JointEstimate, solved, sums_by_group
from ecobridge.estimation.remembering import Remembered
from ecobridge.estimation.scoring import ScoredBatch, score_rows, worked
from ecobridge.estimation.support import Support


class ArmsAndEffect(NamedTuple):
    """One repeat's estimates of the six bounds in `ScoredBatch.of_arms`, and their support.

    largest: over the study's rows and then the target's, the largest size of the effect's two S,
        and of D.
    """

    bounds: JointEstimate
    support: Support
    largest: Array


def _stacked(scored: ScoredBatch) -> tuple[Array, Array]:
    values = np.concatenate([*scored.of_arms(), scored.mass])
    last = values[-3 * len(scored.mass) :]
    return values, np.maximum(last.max(axis=1), -last.min(axis=1)).reshape(3, -1)


@Remembered
def arms_and_effect(analysis: Analysis, grouping: Grouping) -> list[ArmsAndEffect]:
    """For each repeat. One pass serves the table of subgroups, that of the arms, and every δ."""
    repeats = []
    for repeat in range(len(analysis.predictions)):
        sums, support = sums_by_group(analysis, grouping), Support(analysis, len(grouping))
        largest = np.zeros((2, 3, len(grouping)))
        rows = score_rows(analysis, repeat, grouping, [analysis.options.delta], merged=True)
        for scored, (values, sizes) in worked(analysis, rows, _stacked):
            sums.add(values, scored.batch)
            support.add(scored)
            in_table = largest[int(scored.batch.level is not None)]
            np.maximum(in_table, sizes, out=in_table)
        repeats.append(ArmsAndEffect(solved(sums, len(grouping)), support, largest))
    return repeats


def _ends(analysis: Analysis, arms: JointEstimate) -> tuple[Array, Array]:
    """The treated and the control arm's (lower, upper) bounds, made possible and put in order."""
    estimate, se = (part.T[:4].reshape(2, 2, -1) for part in (arms.estimate, arms.se))
    estimate = np.where(np.isnan(estimate), np.array(analysis.sample.limits)[:, None], estimate)
    estimate, se = estimate.clip(*analysis.possible_outcomes), np.nan_to_num(se)
    return uncross(estimate[0], se[0], np.inf), uncross(estimate[1], se[1], np.inf)


def is_held_to_arms(analysis: Analysis) -> bool:
    """Whether the effect's bounds are kept within those that the arms allow.

    `range` bounds ignore the arms by design, and an adjusted effect is estimated more precisely
    than they are.
    """
    ignores_arms = analysis.options.bounds == "range" or analysis.sample.description.adjust
    return analysis.small_sample_limits and not ignores_arms


def allowed_effects(analysis: Analysis, grouping: Grouping) -> Array | None:
    """The least and the greatest effect that each group's arms allow, if it is held to those."""
    if not is_held_to_arms(analysis):
        return None
    # No δ changes the arms, so most rungs of a ladder and the points of a curve share them.
    repeats = [_ends(analysis, r.bounds) for r in arms_and_effect(DELTA.lifted(analysis), grouping)]
    return np.median([treated - control[::-1] for treated, control in repeats], axis=0)


def arm_ends(analysis: Analysis, grouping: Grouping, arms: JointEstimate) -> Array:
    """The treated and the control arm's (lower, upper) bounds, from their medians over repeats.

    A difference of medians is not quite the median difference, so the arms share out the gap.
    """
    treated, control = _ends(analysis, arms)
    if (allowed := allowed_effects(analysis, grouping)) is None:
        return np.array([treated, control])
    least, most = analysis.possible_outcomes
    against = control[::-1]  # each end of the treated arm is set against the control's other end
    gap = allowed - (treated - against)
    # Half each, as far as the range lets both move.
    move = (gap / 2).clip(least - against + gap, most - against + gap)
    move = move.clip(least - treated, most - treated)
    agreeing = np.sort([treated + move, against + (move - gap)], axis=1).clip(least, most)
    return np.where(np.isnan(arms.estimate[:, 0]), [treated, control], agreeing)
