"""The δ, Γ or K at which each subgroup's sign is lost. Nothing is refitted."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.bounds.lines import Assumption
from ecobridge.bounds.scores import DeltaSize
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.delta_sweep import DeltaSweep
from ecobridge.estimation.group_bounds import GroupBounds, estimate_bounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import sign_of
from ecobridge.estimation.subgroups import bound_columns

_HALVINGS, _REFINEMENTS, _STEPS = 16, 3, 8
_LARGEST_FACTOR = 1000.0
Signs = Callable[[Sequence[DeltaSize]], Array]


def signs_at(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    further: Sequence[Assumption] = (),
) -> Array:
    """The sign by estimate and by interval (first axis), at each δ, for each group."""
    return _signs(analysis, estimate_bounds(analysis, grouping, deltas, further=further))


def _signs(analysis: Analysis, bounds: GroupBounds) -> Array:
    return signs_of(analysis, bound_columns(analysis, bounds))


def signs_of(analysis: Analysis, columns: dict[str, Array]) -> Array:
    """The same, from a table's columns."""
    by_estimate = sign_of(columns["lower"], columns["upper"], analysis.outcome_span)
    return np.array([np.where(columns["supported"], by_estimate, "undetermined"), columns["sign"]])


def _coarse_points(analysis: Analysis) -> Array:
    """Beyond 2B, δ never binds. The search halves from there."""
    return np.r_[0.0, 2 * analysis.outcome_span * 0.5 ** np.arange(_HALVINGS, -1, -1)]


def searched_points(analysis: Analysis) -> Array:
    """Every δ that `breakdown` can ask for."""
    coarse = _coarse_points(analysis)
    positions = np.arange(0, len(coarse) - 1, _STEPS**-_REFINEMENTS)
    return np.append(np.interp(positions, np.arange(len(coarse)), coarse), coarse[-1])


def _refine(signs_for: Signs, sign: Array, low: Array, high: Array) -> Array:
    """The last δ from low to high that keeps `sign`. Each is by kind of sign, then by group."""
    inner = _STEPS - 1
    for _ in range(_REFINEMENTS):
        step = (high - low) / _STEPS
        points = low[:, None] + step[:, None] * np.arange(1, _STEPS)[:, None]
        # One pass serves all: each δ is a column, with its own value for every group.
        signs = signs_for(list(points.reshape(-1, sign.shape[1], 1)))
        holds = np.array([signs[0, :inner], signs[1, inner:]]) == sign[:, None]
        low = low + step * holds.cumprod(axis=1).sum(axis=1)
        high = low + step
    return low


def breakdown(analysis: Analysis, grouping: Grouping, sweep: DeltaSweep | None) -> pd.DataFrame:
    """The largest δ up to which each subgroup keeps its sign, by estimate and by interval.

    inf means any δ: the sign needs no such assumption. NaN means none: not even δ = 0 gives one.
    A `sweep` over the `searched_points` takes the place of several passes.
    """

    def signs_for(deltas: Sequence[DeltaSize]) -> Array:
        if sweep is None:
            return signs_at(analysis, grouping, deltas)
        return _signs(analysis, sweep.bounds(deltas))

    coarse = _coarse_points(analysis)
    signs = signs_for([None, *coarse])
    without_delta, at_zero = signs[:, 0], signs[:, 1]
    first_lost = (signs[:, 1:] != at_zero[:, None]).argmax(axis=1)
    last_kept = coarse[np.maximum(first_lost - 1, 0)]
    if first_lost.any():
        last_kept = _refine(signs_for, at_zero, last_kept, coarse[first_lost])
    always, never = without_delta != "undetermined", at_zero == "undetermined"
    by_estimate, by_interval = np.select([always, never], [np.inf, np.nan], last_kept)
    return pd.DataFrame(
        {
            "subgroup": grouping.names,
            "sign": np.where(always[0], without_delta[0], at_zero[0]),
            "by_estimate": by_estimate,
            "by_interval": by_interval,
        }
    )


def largest_factors(
    conclusions: Callable[[Array], Array], groups: int, bisections: int
) -> tuple[Array, Array]:
    """The conclusions at a factor (Γ or K) of one, and the largest factor that keeps each.

    `conclusions` takes a factor for each group, and gives a row for each kind of conclusion. The
    largest factor is inf if any keeps it, and NaN if it is "undetermined" from the start.
    """
    at_one, at_most = (conclusions(np.full(groups, factor)) for factor in (1.0, _LARGEST_FACTOR))
    values = []
    for kind, conclusion in enumerate(at_one):
        never, always = conclusion == "undetermined", at_most[kind] == conclusion
        # Bisect on the factor's inverse, in which the bounds move about evenly.
        lost, kept = np.full(groups, 1 / _LARGEST_FACTOR), np.ones(groups)
        for _ in range(0 if (never | always).all() else bisections):
            middle = (lost + kept) / 2
            holds = conclusions(1 / middle)[kind] == conclusion
            lost, kept = np.where(holds, lost, middle), np.where(holds, middle, kept)
        values.append(np.select([never, always], [np.nan, np.inf], 1 / kept))
    return at_one, np.array(values)
