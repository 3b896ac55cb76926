"""Bounds against Γ, the Γ at which each sign is lost, and where it holds over δ and Γ."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.bounds.shift import Shift
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping, everyone
from ecobridge.estimation.subgroups import subgroup_table
from ecobridge.messages.numbers import number
from ecobridge.sensitivity.breakdown import largest_factors, signs_at
from ecobridge.sensitivity.curves import checked_grid

DEFAULT_SHIFTS = (1.0, 1.1, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0)
EVERYONE = "everyone"
_BISECTIONS = 12
_DELTA_STEPS = 25
_COLUMNS = ["subgroup", "lower", "upper", "interval_low", "interval_high", "sign"]


@dataclass(frozen=True, eq=False, kw_only=True)
class ShiftCurves:
    """How the answer depends on Γ. Each table has the subgroups, and first the whole target.

    Attributes:
        curve: the bounds, interval and sign at each `shift`.
        breakdown: the largest Γ at which the sign holds, `by_estimate` and `by_interval`. It is
            inf if the sign holds at any Γ, and NaN if there is none at Γ = 1.
        regions: for each `shift`, the largest `delta` on a grid at which the interval keeps its
            `sign`; inf for any, and NaN for none.
        benchmark: for each shared column, the Γ that leaving it unrecorded would have needed.
        outcome: what the effect is on.
    """

    curve: pd.DataFrame
    breakdown: pd.DataFrame
    regions: pd.DataFrame
    benchmark: Mapping[str, float]
    outcome: str

    def __repr__(self) -> str:
        return self.breakdown.to_string(index=False, float_format=number)


def _breakdown(analysis: Analysis, grouping: Grouping) -> pd.DataFrame:
    unshifted, deltas = analysis.under(shift=None), [analysis.options.delta]

    def signs(shift: Array) -> Array:
        return signs_at(unshifted, grouping, deltas, [Shift(shift[:, None])])[:, 0]

    at_one, values = largest_factors(signs, len(grouping), _BISECTIONS)
    return pd.DataFrame(
        {
            "subgroup": grouping.names,
            "sign": at_one[0],
            "by_estimate": values[0],
            "by_interval": values[1],
        }
    )


def _regions(analysis: Analysis, grouping: Grouping, shifts: Array, deltas: Array) -> pd.DataFrame:
    tables, largest = [], np.full(len(grouping), np.inf)
    for shift in shifts:
        without_delta, *signs = signs_at(analysis.under(shift=shift), grouping, [None, *deltas])[1]
        last_kept = deltas[(np.array(signs) == signs[0]).cumprod(axis=0).sum(axis=0) - 1]
        always, never = without_delta != "undetermined", signs[0] == "undetermined"
        # A larger Γ can keep a sign for longer only by chance.
        largest = np.minimum(largest, np.select([always, never], [np.inf, np.nan], last_kept))
        columns = {
            "shift": shift,
            "subgroup": grouping.names,
            "sign": np.where(
                np.isnan(largest), "undetermined", np.where(always, without_delta, signs[0])
            ),
            "delta": largest,
        }
        tables.append(pd.DataFrame(columns))
    return pd.concat(tables)


def _curve(analysis: Analysis, grouping: Grouping, shifts: Array) -> pd.DataFrame:
    deltas = [analysis.options.delta]
    tables = {
        g: subgroup_table(analysis.under(shift=g), grouping, deltas)[_COLUMNS] for g in shifts
    }
    return pd.concat(tables, names=["shift"]).reset_index("shift")


def shift_curves(
    analysis: Analysis,
    grouping: Grouping,
    shifts: Sequence[float] | None,
    *,
    largest_delta: float,
    benchmark: Mapping[str, float],
) -> ShiftCurves:
    """The curve and the breakdown keep any δ in force; the regions go up to `largest_delta`."""
    if shifts is None:
        shifts = (*DEFAULT_SHIFTS, analysis.options.shift or 1.0)
    grid, deltas = checked_grid("shift", shifts, 1), np.linspace(0, largest_delta, _DELTA_STEPS + 1)
    groupings = everyone(analysis.sample), grouping
    curve, breakdown, regions = (
        pd.concat(tables, ignore_index=True).replace({"subgroup": {"": EVERYONE}})
        for tables in (
            [_curve(analysis, groups, grid) for groups in groupings],
            [_breakdown(analysis, groups) for groups in groupings],
            [_regions(analysis, groups, grid, deltas) for groups in groupings],
        )
    )
    return ShiftCurves(
        curve=curve,
        breakdown=breakdown,
        regions=regions,
        benchmark=dict(benchmark),
        outcome=analysis.sample.outcome_name,
    )
