"""Who gains most under the same relative effect, and the K up to which that holds."""

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.arm_means import arm_table
from ecobridge.estimation.assumptions.registry import DELTA, RELATIVE
from ecobridge.estimation.group_bounds import estimate_bounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.subgroups import bound_columns, subgroup_table
from ecobridge.messages.errors import InputError
from ecobridge.messages.spelling import OptionRef
from ecobridge.sensitivity.breakdown import largest_factors, signs_of

_BISECTIONS = 10
_OF_THE_EFFECT = ["subgroup", "lower", "upper", "interval_low", "interval_high", "sign", "verdict"]


def _worth_treating(analysis: Analysis, low: Array, high: Array) -> Array:
    """Whether the interval puts the benefit above the margin, or below it."""
    options = analysis.options
    least, most = (low, high) if options.better == "higher" else (-high, -low)
    return np.select([least > options.margin, most < options.margin], ["yes", "no"], "undetermined")


def _conclusions(analysis: Analysis, grouping: Grouping, factors: Array) -> Array:
    """At each subgroup's own K: its sign by estimate and by interval, and any answer on worth."""
    variant = analysis.under(relative=tuple(factors))
    columns = bound_columns(variant, estimate_bounds(variant, grouping, [variant.options.delta]))
    conclusions = list(signs_of(variant, columns))
    if analysis.options.margin:
        interval = columns["interval_low"], columns["interval_high"]
        conclusions.append(_worth_treating(analysis, *interval))
    return np.concatenate(conclusions)


def gain_table(analysis: Analysis, grouping: Grouping) -> pd.DataFrame:
    """One row a subgroup, as `Result.gains` describes it."""
    if analysis.is_identified:
        raise InputError(
            "The substudy estimates each subgroup's own effect, so nothing rests on the same "
            "relative effect. Read the subgroups' effects and arms instead."
        )
    if RELATIVE not in analysis.assumed:
        raise InputError(
            "Who gains most rests on the same relative effect. Assume it with ",
            OptionRef("relative", 1),
            ", or with a larger K.",
        )
    if analysis.options.carries_average:  # which would give every subgroup the same gain
        analysis = DELTA.lifted(analysis)
    effects = subgroup_table(analysis, grouping, [analysis.options.delta])
    arms = arm_table(analysis, grouping, effects)
    table = effects.filter([*_OF_THE_EFFECT, "supported"]).join(arms.filter(like="nnt_"))
    untreated = (arms["control_lower"] + arms["control_upper"]) / 2
    table.insert(1, "untreated", untreated.where(effects["supported"]))

    _, largest = largest_factors(
        lambda factors: _conclusions(analysis, grouping, factors), len(grouping), _BISECTIONS
    )
    table["breakdown_by_estimate"], table["breakdown_by_interval"] = largest[:2]
    if analysis.options.margin:
        interval = table["interval_low"], table["interval_high"]
        table["worth_treating"] = _worth_treating(analysis, *interval)
        table["breakdown_of_worth"] = largest[2]
    return table
