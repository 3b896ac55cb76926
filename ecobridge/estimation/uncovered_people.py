"""Which single people the study does not cover, among the target's rows or among new ones."""

import numpy as np
from scipy.spatial import KDTree

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.estimation.analysis import Analysis
from ecobridge.nuisance.uncovered import outside_the_study


def uncovered_in_target(analysis: Analysis) -> Array:
    """The target's rows that at least half of the repeats mark."""
    sample = analysis.sample
    marks = np.zeros(sample.n_target)
    for fitted in analysis.predictions:
        if fitted.uncovered is not None:
            marks += fitted.uncovered[sample.n_study :]
    return marks >= len(analysis.predictions) / 2


def _nearest_in_target(sample: Sample, shared: Array) -> Array:
    """For each new row, the target's row that is most like it."""
    target = sample.features[sample.n_study :]
    centre, spread = np.nanmean(sample.features, axis=0), np.nanstd(sample.features, axis=0)
    known, new = (
        np.nan_to_num((x - centre) / np.where(spread > 0, spread, 1))
        for x in (target, sample.encoding.features(shared))
    )
    return KDTree(known).query(new)[1]


def _beyond_both_tables(sample: Sample, shared: Array) -> Array:
    """Rows with a value beyond all of the fit's, or with a gap in a column that had none."""
    low, high = np.nanmin(sample.values, axis=0), np.nanmax(sample.values, axis=0)
    new_gap = np.isnan(shared) & ~np.isnan(sample.values).any(axis=0)
    return ((shared < low) | (shared > high) | new_gap).any(axis=1)


def uncovered_among_new(analysis: Analysis, shared: Array) -> Array:
    """Which new rows, given as encoded values, are of a kind that the study lacks."""
    sample = analysis.sample
    uncovered = outside_the_study(sample, shared)
    if analysis.has_uncovered:
        # ρ is not modelled for new rows, so they follow the target's rows that it alone marked.
        too_rare = uncovered_in_target(analysis) & ~outside_the_study(sample)[sample.n_study :]
        if too_rare.any():
            uncovered |= too_rare[_nearest_in_target(sample, shared)]
    if (trimmed := sample.description.trimmed) and trimmed.rows:
        uncovered |= _beyond_both_tables(sample, shared)
    return uncovered
