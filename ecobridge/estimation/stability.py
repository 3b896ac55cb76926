"""How much the answer would move under another seed, and whether more repeats are needed."""

import numpy as np
from scipy.special import chdtri

from ecobridge._util.arrays import Array, effective_size
from ecobridge.data.sample import Sample
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.group_bounds import GroupBounds, sandwich_bounds
from ecobridge.estimation.grouping import everyone, make_grouping

TOLERABLE_SPREAD = 0.25  # between seeds, in standard errors
FEWEST_TO_MEASURE = 3
SMALL_TABLE, SMALL_TABLE_REPEATS = 500, 5
_SCHEDULE = (FEWEST_TO_MEASURE, SMALL_TABLE_REPEATS, 9, 15, 25)
_MOST_REPEATED_ROWS = 2_000_000
_AMPLE_ARM = 1000  # effective rows, beyond which one draw of the folds is enough
_ASSURANCE = 0.8  # a spread measured on few repeats is often too small, so its upper limit is used
_MEDIAN_OVER_MEAN = np.sqrt(np.pi / 2)  # the standard error of a median, over that of a mean
_NO_ERROR = 1e-3  # of the outcome's span: such a bound sits at the end of its range


def _in_standard_errors(analysis: Analysis, bounds: GroupBounds) -> Array:
    measured = (bounds.se > _NO_ERROR * analysis.outcome_span) & bounds.supported
    return bounds.between_repeats[measured] / bounds.se[measured]


def seed_spread(analysis: Analysis, *estimates: GroupBounds) -> float | None:
    """The SD between seeds of the least steady estimate, in its standard errors.

    Another seed draws other folds, so this is the sampling error of the median over repeats.
    None if there are too few repeats to tell.
    """
    repeats = len(analysis.predictions)
    if repeats < FEWEST_TO_MEASURE:
        return None
    spreads = np.concatenate([_in_standard_errors(analysis, bounds) for bounds in estimates])
    return float(spreads.max(initial=0) * _MEDIAN_OVER_MEAN / np.sqrt(repeats))


def _arms_are_ample(analysis: Analysis) -> bool:
    sample, weights = analysis.sample, analysis.weights[0].residual
    treated, weights = sample.treated, weights * (sample.measured | (sample.study_level is None))
    return min(effective_size(weights[arm]) for arm in (treated, ~treated)) >= _AMPLE_ARM


def most_repeats(sample: Sample) -> int:
    """The last number in the schedule that a sample of this size can afford."""
    return max((n for n in _SCHEDULE if n * len(sample) <= _MOST_REPEATED_ROWS), default=1)


def _next_affordable(analysis: Analysis) -> int | None:
    """The next number of repeats in the schedule, or None if there is none or it costs too much."""
    repeats, most = len(analysis.predictions), most_repeats(analysis.sample)
    return next((n for n in _SCHEDULE if repeats < n <= most), None)


def main_spread(analysis: Analysis) -> float | None:
    """`seed_spread` of the average effect and the default subgroups, with no further assumption."""
    sample, variants = analysis.sample, [analysis.without_assumptions()]
    if sample.study_level is not None:
        variants.append(variants[0].under(at_random=True))
    groupings = everyone(sample), make_grouping(sample, None)
    return seed_spread(analysis, *(sandwich_bounds(v, g) for v in variants for g in groupings))


def _is_steady(analysis: Analysis) -> bool:
    """Whether another seed would give much the same answer."""
    repeats = len(analysis.predictions)
    if repeats < FEWEST_TO_MEASURE:
        return _arms_are_ample(analysis)
    spread = main_spread(analysis) or 0.0
    upper_limit = spread * np.sqrt((repeats - 1) / chdtri(repeats - 1, _ASSURANCE))
    return upper_limit < TOLERABLE_SPREAD


def seed_spread_unmeasured(analysis: Analysis) -> bool:
    """Whether the seed may matter, in a sample whose size rules out repeats by default."""
    few = len(analysis.predictions) < FEWEST_TO_MEASURE
    return few and _next_affordable(analysis) is None and not _is_steady(analysis)


def repeats_wanted(analysis: Analysis) -> int:
    """How many repeats to have in all; no more than there are, once the answer is steady."""
    more = _next_affordable(analysis)
    return len(analysis.predictions) if more is None or _is_steady(analysis) else more
