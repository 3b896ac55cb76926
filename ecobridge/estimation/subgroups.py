"""The average effect, the mean bounds and subgroup bounds, as reported."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.bounds.scores import DeltaSize
from ecobridge.estimation import intervals, limits
from ecobridge.estimation.actions import action_columns
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.group_bounds import GroupBounds, estimate_bounds
from ecobridge.estimation.grouping import Grouping, everyone, joint_levels
from ecobridge.estimation.hidden_counts import widest
from ecobridge.estimation.intervals import Bounds, Estimate

ESTIMATE_SUFFIXES = ("", "_se", "_ci_low", "_ci_high")


def _critical_values(
    analysis: Analysis, bounds: GroupBounds, estimate: Array, se: Array
) -> tuple[float, Array]:
    """For a bound's own interval, and for the effect's. Both are joint if `bounds` has factors."""
    confidence = analysis.options.confidence
    for_effect = limits.critical_value(analysis, estimate, se, bounds.allowance)
    if not bounds.factors:
        return intervals.two_sided(confidence), for_effect
    joint = list(bounds.factors), confidence, analysis.seed
    inward = np.repeat([1.0, -1.0], estimate.shape[-1])
    return (
        intervals.simultaneous_critical_value(*joint),
        np.maximum(for_effect, intervals.simultaneous_critical_value(*joint, inward)),
    )


def bound_columns(analysis: Analysis, bounds: GroupBounds) -> dict[str, Array]:
    """Table columns, each indexed by δ and group. They allow for any hidden counts."""
    return widest([_columns(analysis, each) for each in (bounds, *bounds.other_counts)])


def _columns(analysis: Analysis, bounds: GroupBounds) -> dict[str, Array]:
    largest, span = analysis.largest_effect, analysis.outcome_span
    unknown, se = np.isnan(bounds.estimate), np.nan_to_num(bounds.se)
    whole_range = np.array([-span, span])[:, None, None]
    estimate = intervals.uncross(np.where(unknown, whole_range, bounds.estimate), se, largest)
    # Intervals stay around the raw estimates, whose errors they are built from.
    ends = estimate if bounds.allowed is None else estimate.clip(*bounds.allowed)
    ends = np.where(unknown, estimate, ends)
    for_bound, for_effect = _critical_values(analysis, bounds, estimate, se)
    found = limits.around(estimate, se, bounds.allowance, for_bound, for_effect)

    # An interval without width means that no outcome was left in doubt, not that all is known.
    no_width = np.ptp(found.interval, axis=0) <= intervals.NO_WIDTH * span
    unsupported = unknown[0] | no_width | ~bounds.supported | analysis.no_overlap
    found = found.holding(ends).spanning(-span, span, where=unsupported)
    columns = found.columns(ends, se, (-largest, largest))
    columns["sign"] = intervals.sign_of(columns["interval_low"], columns["interval_high"], span)
    if analysis.options.better is not None:
        columns["verdict"] = intervals.verdict_of(columns["sign"], analysis.options.better)
    columns["supported"] = ~unsupported
    columns["uncovered"] = np.broadcast_to(bounds.uncovered, unsupported.shape)
    return columns


def as_estimate(row: Mapping[str, Any], side: str) -> Estimate:
    """One side of a table row."""
    return Estimate(*(float(row[side + suffix]) for suffix in ESTIMATE_SUFFIXES))


def as_bounds(row: Mapping[str, Any]) -> Bounds:
    """A table row as an object."""
    return Bounds(
        lower=as_estimate(row, "lower"),
        upper=as_estimate(row, "upper"),
        interval=(float(row["interval_low"]), float(row["interval_high"])),
        sign=row["sign"],
    )


def average_effect(analysis: Analysis, whole: GroupBounds | None = None) -> Estimate:
    """The population's average effect. With ν = 1 every bound model gives it exactly.

    Patients whom the study does not cover are left out of it; `average_bounds` counts them.

    `whole` is `whole_population(analysis)`, if the caller has it.
    """
    whole = whole or whole_population(analysis)
    # Hidden counts widen its interval, around the estimate at their middle values.
    columns = bound_columns(analysis, whole) | {"lower": _columns(analysis, whole)["lower"]}
    return as_estimate({name: values.item() for name, values in columns.items()}, "lower")


def whole_population(analysis: Analysis) -> GroupBounds:
    """The raw estimate of the average effect."""
    analysis = analysis.for_the_average()
    covered = replace(analysis, covered_only=True) if analysis.has_uncovered else analysis
    return estimate_bounds(covered, everyone(analysis.sample), [None])


def average_bounds(analysis: Analysis) -> Bounds:
    """Bounds on the average effect, which part if the populations may differ or some of the
    target is not covered."""
    table = subgroup_table(analysis, everyone(analysis.sample), [analysis.options.delta])
    return as_bounds(table.iloc[0])


def mean_bounds_table(
    analysis: Analysis, deltas: Sequence[DeltaSize], average: Estimate
) -> pd.DataFrame:
    """The mean of people's own bounds at each rising δ. These must enclose the average effect."""
    bounds = estimate_bounds(
        analysis, joint_levels(analysis.sample), deltas, pool=True
    ).monotone_in_delta()
    lower, upper = bounds.estimate
    enclosing = np.array([np.minimum(lower, average.estimate), np.maximum(upper, average.estimate)])
    columns = bound_columns(analysis, replace(bounds, estimate=enclosing))
    return pd.DataFrame({name: values[:, 0] for name, values in columns.items()})


def subgroup_table(
    analysis: Analysis, grouping: Grouping, deltas: Sequence[DeltaSize], simultaneous: bool = False
) -> pd.DataFrame:
    """One row for each δ, in rising order, and subgroup, subgroups varying fastest."""
    bounds = estimate_bounds(analysis, grouping, deltas, joint=simultaneous)
    return tabulate(analysis, grouping, bounds.monotone_in_delta())


def tabulate(analysis: Analysis, grouping: Grouping, bounds: GroupBounds) -> pd.DataFrame:
    """Raw estimates as `subgroup_table` gives them."""
    about: dict[str, Any] = {
        "subgroup": grouping.names,
        "variable": [", ".join(where) for where in grouping.where],
        "level": [", ".join(where.values()) for where in grouping.where],
        "n": grouping.n,
        "share": grouping.size,
    }
    repeated = {name: list(values) * bounds.estimate.shape[1] for name, values in about.items()}
    columns = bound_columns(analysis, bounds)
    columns |= action_columns(analysis, columns)
    return pd.DataFrame(repeated | {name: values.ravel() for name, values in columns.items()})


def are_apart(table: pd.DataFrame, other: pd.DataFrame) -> pd.Series:
    """Which subgroups' intervals in one table have nothing in common with those in the other."""
    low, high = "interval_low", "interval_high"
    apart = (table[low] > other[high]) | (table[high] < other[low])
    return apart & table["supported"] & other["supported"]
