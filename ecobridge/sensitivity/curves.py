"""Bounds against δ. Nothing is refitted."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.delta_sweep import DeltaSweep, bounds_on_a_grid
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import Estimate
from ecobridge.estimation.options import require_at_least
from ecobridge.estimation.subgroups import mean_bounds_table, tabulate
from ecobridge.messages.errors import InputError

CURVE_POINTS = 21
_ROUND_STEPS = (1, 1.5, 2, 2.5, 4, 5)
_LEAST_WIDTH = 0.05  # of the outcome's span, so that bounds which meet still get a grid
_GRID_OVER_WIDTH = 0.75


@dataclass(frozen=True, eq=False, kw_only=True)
class DeltaCurves:
    """Bounds at each δ.

    Attributes:
        curve: the mean bounds, one row a δ.
        subgroups: each subgroup's bounds, one row a δ and subgroup. Both tables also have
            `naive_lower` and `naive_upper`: the effect at δ = 0, less or plus δ.
        outcome: the outcome's name.
    """

    curve: pd.DataFrame
    subgroups: pd.DataFrame
    outcome: str

    def __repr__(self) -> str:
        return self.curve[["delta", "lower", "upper", "naive_lower", "naive_upper"]].to_string()


def _round_steps(step: float) -> Array:
    return np.array([float(f"{k * step:.6g}") for k in range(CURVE_POINTS)])


def _sizes_from(least: float) -> Iterator[float]:
    """The round numbers that are no smaller, in rising order."""
    for exponent in count(math.floor(math.log10(least))):
        yield from (size for m in _ROUND_STEPS if (size := m * 10.0**exponent) >= least)


def default_points(analysis: Analysis) -> Array:
    """Every δ that a default grid is likely to have, found without a pass over the rows."""
    per_width = _GRID_OVER_WIDTH * analysis.outcome_span / (CURVE_POINTS - 1)
    steps = islice(_sizes_from(_LEAST_WIDTH * per_width), 2 * len(_ROUND_STEPS))
    return np.concatenate(list(map(_round_steps, steps)))


def _default_grid(analysis: Analysis, average: Estimate) -> Array:
    """Round steps up to about where δ stops mattering."""
    unlimited = mean_bounds_table(analysis, [None], average).iloc[0]
    width = max(unlimited["upper"] - unlimited["lower"], _LEAST_WIDTH * analysis.outcome_span)
    return _round_steps(next(_sizes_from(_GRID_OVER_WIDTH * width / (CURVE_POINTS - 1))))


def checked_grid(name: str, values: Sequence[float], least: float) -> Array:
    """The user's values in rising order, each once."""
    listed = np.atleast_1d(values).tolist()
    if not listed:
        raise InputError(f"{name}s is empty. Give at least one value, or none for a default grid.")
    return np.unique([require_at_least(name, value, least) for value in listed])


def _with_naive(table: pd.DataFrame, grid: Array, groups: int, largest: float) -> pd.DataFrame:
    """`table` starts with the rows at δ = 0, which the naive bounds start from."""
    lower, upper = (
        np.tile(table[side].to_numpy()[:groups], len(grid)) for side in ("lower", "upper")
    )
    table = table.iloc[groups:].reset_index(drop=True)
    table.insert(0, "delta", np.repeat(grid, groups))
    return table.assign(
        naive_lower=(lower - table["delta"]).clip(-largest, largest),
        naive_upper=(upper + table["delta"]).clip(-largest, largest),
    )


def mean_curve(
    analysis: Analysis, average: Estimate, deltas: Sequence[float] | None
) -> pd.DataFrame:
    """The mean bounds over `deltas`, or over a default grid."""
    grid = _default_grid(analysis, average) if deltas is None else checked_grid("delta", deltas, 0)
    mean = mean_bounds_table(analysis, [0.0, *grid], average)
    return _with_naive(mean, grid, 1, analysis.largest_effect)


def delta_curves(
    analysis: Analysis, grouping: Grouping, mean: pd.DataFrame, sweep: DeltaSweep | None
) -> DeltaCurves:
    """The `mean` curve, and the subgroups' on the same grid. A `sweep` of those saves a pass."""
    grid = mean["delta"].to_numpy()
    bounds = bounds_on_a_grid(analysis, grouping, [0.0, *grid], sweep)
    by_subgroup = tabulate(analysis, grouping, bounds.monotone_in_delta())
    return DeltaCurves(
        curve=mean,
        subgroups=_with_naive(by_subgroup, grid, len(grouping), analysis.largest_effect),
        outcome=analysis.sample.outcome_name,
    )
