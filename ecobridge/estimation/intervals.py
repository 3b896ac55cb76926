"""From estimates and standard errors to what is reported."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.special import ndtr, ndtri

from ecobridge._util.arrays import TINY, Array, slices

Sign = Literal["negative", "undetermined", "positive"]
Verdict = Literal["benefit", "undetermined", "harm"]
SIGNS = np.array(["negative", "undetermined", "positive"])

ROUNDING = 1e-9  # of the outcome's span: anything nearer to zero than this is zero
NO_WIDTH = 1e-6  # likewise: an interval this short has no width
_SIMULATIONS, _CELLS_PER_BATCH = 20_000, 4_000_000
_BISECTIONS = 40
_LEAST_N = 16  # log log n must be at least one


@dataclass(frozen=True)
class Estimate:
    """A number with its standard error and confidence interval."""

    estimate: float
    se: float
    ci_low: float
    ci_high: float


@dataclass(frozen=True)
class Bounds:
    """A lower and an upper bound, and the interval for the effect that lies between them."""

    lower: Estimate
    upper: Estimate
    interval: tuple[float, float]
    sign: Sign


def two_sided(confidence: float) -> float:
    """The normal critical value."""
    return float(ndtri((1 + confidence) / 2))


def _median_of_known(values: Array) -> Array:
    """NaN where none is known, without NumPy's warning, which threads cannot safely silence."""
    unknown = np.isnan(values).all(axis=0)
    return np.where(unknown, np.nan, np.nanmedian(np.where(unknown, 0.0, values), axis=0))


def median_of_repeats(estimates: Array, errors: Array) -> tuple[Array, Array]:
    """The median over the first axis. The error also counts the spread between repeats."""
    if len(estimates) == 1:
        return estimates[0], errors[0]
    centre = _median_of_known(estimates)
    return centre, np.sqrt(_median_of_known(errors**2 + (estimates - centre) ** 2))


def uncross(estimate: Array, se: Array, largest: float) -> Array:
    """Make (lower, upper), on the first axis, possible: within ±largest, and in order.

    Ends that cross both move to the point that is equally many standard errors from each, which
    is their mean weighted by 1/SE. Intervals around that point overlap where their own did.
    """
    lower, upper = estimate.clip(-largest, largest)
    total = se[0] + se[1]
    toward_lower = np.divide(se[1], total, out=np.full(total.shape, 0.5), where=total > 0)
    meeting = toward_lower * lower + (1 - toward_lower) * upper
    return np.where(lower > upper, meeting, np.array([lower, upper]))


def effect_critical_value(estimate: Array, se: Array, confidence: float, n: int) -> Array:
    """Imbens and Manski's critical value, with Stoye's shrinkage.

    A gap of under √(2 log log n) standard errors counts as none, so that ends which nearly meet
    get the full two-sided value.
    """
    gap = (estimate[1] - estimate[0]) / np.maximum(se.max(axis=0), np.sqrt(TINY))
    negligible = np.sqrt(2 * np.log(np.log(max(n, _LEAST_N))))
    gap = np.where(gap > negligible, gap, 0.0)
    low, high = np.full(gap.shape, ndtri(confidence)), np.full(gap.shape, two_sided(confidence))
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        short = ndtr(middle + gap) - ndtr(-middle) < confidence
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return high


def square_root(covariance: Array) -> Array:
    """A matrix F with FᵀF = covariance, even if that is singular."""
    size = np.sqrt(np.diag(covariance).clip(0))
    safe = np.where(size > 0, size, 1.0)
    values, vectors = np.linalg.eigh(covariance / np.outer(safe, safe))
    return (vectors * np.sqrt(values.clip(0))).T * size


def simultaneous_critical_value(
    factors: list[Array], confidence: float, seed: int, signs: Array | None = None
) -> float:
    """The quantile of the largest standardised error, where errors are Z @ factor.

    Repeats contribute their mean correlation. With `signs`, only errors in those directions count.
    """
    factor = np.vstack([f / np.maximum(np.linalg.norm(f, axis=0), TINY) for f in factors])
    factor /= np.sqrt(len(factors))
    rng, largest = np.random.default_rng(seed), []
    for draws in slices(0, _SIMULATIONS, max(1, _CELLS_PER_BATCH // max(factor.shape))):
        errors = rng.standard_normal((draws.stop - draws.start, len(factor))) @ factor
        largest.append((np.abs(errors) if signs is None else errors * signs).max(axis=1))
    return max(float(np.quantile(np.concatenate(largest), confidence)), two_sided(confidence))


def estimate_columns(
    name: str, estimate: Array, se: Array, critical: float, largest: float
) -> dict[str, Array]:
    """The four table columns of one estimate."""
    return {
        name: estimate,
        f"{name}_se": se,
        f"{name}_ci_low": (estimate - critical * se).clip(-largest, largest),
        f"{name}_ci_high": (estimate + critical * se).clip(-largest, largest),
    }


def sign_index(low: Array, high: Array, span: float) -> Array:
    """Which side of zero each interval lies on, as an index into SIGNS."""
    zero = ROUNDING * span
    return np.select([low > zero, high < -zero], np.array([2, 0], dtype=np.int8), np.int8(1))


def sign_of(low: Array, high: Array, span: float) -> Array:
    """Which side of zero each interval lies on, in words."""
    return SIGNS[sign_index(low, high, span)]


def verdict_of(sign: Array, better: str) -> Array:
    """A sign as benefit or harm."""
    good = "positive" if better == "higher" else "negative"
    return np.select([sign == good, sign == "undetermined"], ["benefit", "undetermined"], "harm")
