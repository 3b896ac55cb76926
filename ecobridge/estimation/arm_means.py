"""Each arm's mean in each subgroup, their ratio, and the number needed to treat."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from ecobridge._util.arrays import TINY, Array
from ecobridge.estimation import intervals, limits
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.arm_bounds import arm_ends, arms_and_effect
from ecobridge.estimation.group_bounds import GroupBounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.hidden_counts import at_other_counts, widest
from ecobridge.estimation.joint import JointEstimate, median_estimate
from ecobridge.estimation.scoring import ScoredBatch
from ecobridge.estimation.small_sample import Allowance, allowance_of, arm_moments, margins

ARMS = ("treated", "control")
# The quantities that are estimated together, as rows that pick each one out.
_LOW_TREATED, _HIGH_TREATED, _LOW_CONTROL, _HIGH_CONTROL, _LOW_EFFECT, _HIGH_EFFECT = np.eye(6)
_IS_LOWER = np.arange(6) % 2 == 0


@dataclass(frozen=True, eq=False)
class _Estimates:
    """The six quantities of every group."""

    joint: JointEstimate
    allowance: Allowance | None

    def errors(self, first: int) -> tuple[Array, Allowance | None]:
        """The errors and allowance of one lower and upper bound."""
        ends = slice(first, first + 2)
        allowance = self.allowance and self.allowance.reshaped(lambda part: part[..., ends, :])
        return np.nan_to_num(self.joint.se.T[ends]), allowance

    def at_outer_limits(self, critical: Array) -> JointEstimate:
        """With each error stretched to its bound's outer margin, as in Zou and Donner's method."""
        se = np.nan_to_num(self.joint.se.T)
        below, above = margins(se, critical, self.allowance)
        stretched = (np.where(_IS_LOWER[:, None], below, above) / critical).T
        scale = np.divide(stretched, se.T, out=np.zeros(se.T.shape), where=se.T > 0)
        covariance = self.joint.covariance * scale[:, :, None] * scale[:, None, :]
        covariance[:, *np.diag_indices(len(se))] = stretched**2
        return JointEstimate(self.joint.estimate, covariance)


def _arm_columns(
    analysis: Analysis, ends: Array, se: Array, allowance: Allowance | None, supported: Array
) -> dict[str, Array]:
    """`ends` and `se` are (lower, upper) by group."""
    low, high = analysis.sample.limits
    for_bound = intervals.two_sided(analysis.options.confidence)
    for_mean = limits.critical_value(analysis, ends, se, allowance)
    found = limits.around(ends, se, allowance, for_bound, for_mean)
    no_width = np.ptp(found.interval, axis=0) <= intervals.NO_WIDTH * (high - low)
    interval = found.spanning(low, high, where=~supported | no_width).interval
    lower_ci, upper_ci = np.where(supported, found[:2], [[low], [high]])
    return limits.Limits(lower_ci, upper_ci, interval).columns(ends, se, analysis.possible_outcomes)


def _least_ratio(pair: JointEstimate, critical: Array) -> tuple[Array, Array]:
    """The ratio of two non-negative quantities, and Fieller's lower limit for it."""
    top, bottom = np.nan_to_num(pair.estimate).clip(0).T
    covariance = np.nan_to_num(pair.covariance) * critical[:, None, None] ** 2
    # The limit r solves (top − r × bottom)² = its variance: a r² − 2 b r + c = 0.
    a, c = bottom**2 - covariance[:, 1, 1], top**2 - covariance[:, 0, 0]
    b = top * bottom - covariance[:, 0, 1]
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        ratio = np.where(top > 0, top / bottom, 0.0)
        limit = np.where(c > 0, c / np.maximum(b + np.sqrt((b * b - a * c).clip(0)), TINY), 0.0)
    return ratio, np.minimum(limit, ratio)


def _over(joint: JointEstimate, top: Array, bottom: Array, critical: Array) -> Array:
    """`_least_ratio` of two combinations of the six quantities."""
    return np.array(_least_ratio(joint.combined(np.array([top, bottom])), critical))


def _best_of(candidates: list[Array]) -> tuple[Array, Array]:
    """Of some lower bounds on a ratio, each with its limit, the largest, or the first of equals.

    They are equal where an assumption does not bind. Their limits still differ, so rounding must
    not choose between them.
    """
    stacked = np.array(candidates)
    ratios, rounding = stacked[:, 0], intervals.ROUNDING
    best = np.isclose(ratios, ratios.max(axis=0), rtol=rounding, atol=rounding).argmax(axis=0)
    ratio, limit = stacked[best, :, np.arange(len(best))].T
    return ratio, limit


def _through_the_effect(
    analysis: Analysis, joint: JointEstimate, critical: Array, effect: Array
) -> tuple[Array, Array]:
    """Lower bounds on the ratio and on its inverse, from ratio = 1 + effect / control mean.

    Which control mean is worst depends on the effect's sign, and a limit need not have the sign of
    its estimate. So each takes the highest mean only while it stays above one itself.
    """
    controls = _LOW_CONTROL, _HIGH_CONTROL
    ratios = [_over(joint, mean + _LOW_EFFECT, mean, critical) for mean in controls]
    inverses = [_over(joint, mean, mean + _HIGH_EFFECT, critical) for mean in controls]
    if analysis.small_sample_limits:
        of_ratio, of_inverse = (
            np.where(by_high >= 1, by_high, np.minimum(by_low, by_high))
            for by_low, by_high in (ratios, inverses)
        )
        return of_ratio, of_inverse
    return (
        np.where(effect[0] >= 0, ratios[1], ratios[0]),
        np.where(effect[1] >= 0, inverses[0], inverses[1]),
    )


def _agreeing(low: Array, high: Array, table: pd.DataFrame, most_control: Array) -> Array:
    """A ratio's limits, made to exclude one exactly where the effect's exclude zero."""
    least, most = (
        1 + table[f"interval_{end}"] / most_control.clip(TINY) for end in ("low", "high")
    )
    low = np.where(table["sign"] == "positive", np.maximum(low, least), np.minimum(low, 1))
    high = np.where(table["sign"] == "negative", np.minimum(high, most), np.maximum(high, 1))
    return np.array([low, high])


def _ratio_columns(
    analysis: Analysis, estimates: _Estimates, table: pd.DataFrame, most_control: Array
) -> dict[str, Array]:
    """The arms constrain each other only through what is assumed of the effect."""
    ends, se = (table[[f"lower{part}", f"upper{part}"]].to_numpy().T for part in ("", "_se"))
    critical = limits.critical_value(analysis, ends, se, estimates.errors(4)[1])
    joint = estimates.at_outer_limits(critical)
    lowest = [_over(joint, _LOW_TREATED, _HIGH_CONTROL, critical)]
    highest = [_over(joint, _LOW_CONTROL, _HIGH_TREATED, critical)]
    if analysis.narrows_effect:
        of_ratio, of_inverse = _through_the_effect(analysis, joint, critical, ends)
        lowest, highest = [*lowest, of_ratio], [*highest, of_inverse]
    lower, low = _best_of(lowest)
    with np.errstate(divide="ignore"):
        upper, high = 1 / np.array(_best_of(highest))
    if analysis.small_sample_limits:
        low, high = _agreeing(low, high, table, most_control)
    lower, upper = np.minimum(lower, upper), np.maximum(lower, upper)
    # An arm that is left in no doubt would make the ratio look sure.
    ends_by_arm, errors_by_arm = (
        part[:, :4].reshape(-1, 2, 2) for part in (joint.estimate, joint.se)
    )
    doubt = np.ptp(ends_by_arm, axis=2) + errors_by_arm.sum(axis=2)
    in_doubt = (doubt > intervals.NO_WIDTH * analysis.outcome_span).all(axis=1)
    supported = table["supported"].to_numpy() & in_doubt
    return {
        "ratio_lower": lower,
        "ratio_upper": upper,
        "ratio_interval_low": np.where(supported, np.minimum(low, lower), 0.0),
        "ratio_interval_high": np.where(supported, np.maximum(high, upper), np.inf),
    }


def _nnt_columns(table: pd.DataFrame) -> dict[str, Array]:
    """One over the difference in risk, which is a range only where that cannot be zero."""
    has_sign = (table["sign"] != "undetermined").to_numpy()[:, None]
    bounds, interval = (
        np.sort(1 / np.where(has_sign, table[names].abs(), np.nan), axis=1).T
        for names in (["lower", "upper"], ["interval_low", "interval_high"])
    )
    names = ("nnt_lower", "nnt_upper", "nnt_interval_low", "nnt_interval_high")
    return dict(zip(names, (*bounds, *interval), strict=True))


def _columns(analysis: Analysis, grouping: Grouping, table: pd.DataFrame) -> dict[str, Array]:
    joint = median_estimate([repeat.bounds for repeat in arms_and_effect(analysis, grouping)])
    sample = analysis.sample
    assert joint.mass is not None
    supported = table["supported"].to_numpy()
    is_lacking = GroupBounds.lacking(supported, table["uncovered"].to_numpy())
    mass = np.where(is_lacking, 0.0, joint.mass)
    allowance = allowance_of(analysis, grouping, arm_moments(analysis, grouping), mass)
    joint = joint.without(is_lacking)
    ends = arm_ends(analysis, grouping, joint)
    if analysis.small_sample_limits:  # so that the ratio is that of the bounds in the table
        shown = np.vstack([*ends, table["lower"], table["upper"]]).T
        joint = replace(joint, estimate=shown)
    estimates = _Estimates(joint, allowance)
    columns: dict[str, Array] = {}
    for index, arm in enumerate(ARMS):
        found = _arm_columns(analysis, ends[index], *estimates.errors(2 * index), supported)
        columns |= {f"{arm}_{name}": values for name, values in found.items()}
    if sample.limits[0] >= 0:
        columns |= _ratio_columns(analysis, estimates, table, columns["control_interval_high"])
    if sample.is_risk:
        columns |= _nnt_columns(table)
    return columns


def arm_table(analysis: Analysis, grouping: Grouping, table: pd.DataFrame) -> pd.DataFrame:
    """One row a subgroup. `table` holds the same subgroups' effects."""
    others = at_other_counts(
        analysis, grouping, [analysis.options.delta], scores_of=ScoredBatch.of_arms
    )
    columns = widest([_columns(*each, table) for each in chain([(analysis, grouping)], others)])
    return pd.DataFrame({"subgroup": grouping.names, "n": grouping.n, **columns})
