"""Ridge and two-class logistic regression on standardised features, for the `auto` stack.

A small trial needs thousands of these fits, and scikit-learn's input checks would take ten times
as long as the arithmetic.
"""

import warnings
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from scipy.linalg.lapack import dgesv, dgetrs
from scipy.special import expit
from sklearn.exceptions import ConvergenceWarning

from ecobridge._util.arrays import Array

MOST_NEWTON_STEPS = 100
_CONVERGED_DECREMENT = 1e-9  # twice the fall in loss that one more step would bring
_SURELY_CONVERGED = 1e-12  # the same, judged by the curvature of the step before
_LOSS_ROUNDING = 1e-9  # a relative rise in loss that does not count as overshooting
_INTERCEPT_PENALTY = 1e-12  # keeps the equations solvable when every probability is 0 or 1


@dataclass(frozen=True, eq=False)
class Penalised:
    """Coefficients, the unpenalised intercept first."""

    beta: Array
    logistic: bool

    def predict(self, z: Array) -> Array:
        """A column of means, or two columns of probabilities."""
        linear = self.beta[0] + z @ self.beta[1:]
        return expit(np.column_stack([-linear, linear])) if self.logistic else linear[:, None]


def _fit_least_squares(x: Array, y: Array, weight: Array, ridge: Array) -> Array:
    mean = np.average(y, weights=weight)
    beta = np.linalg.solve((x.T * weight) @ x + ridge, x.T @ (weight * (y - mean)))
    beta[0] += mean
    return beta


def _fit_logistic(x: Array, y: Array, weight: Array, ridge: Array, start: Array | None) -> Array:
    """Newton's method, halving any step that overshoots."""

    def at(beta: Array) -> tuple[float, Array, Array]:
        linear = x @ beta
        # The same as np.logaddexp(0, linear), which takes three times as long.
        log_total = np.maximum(linear, 0) + np.log1p(np.exp(-np.abs(linear)))
        return float(weight @ (log_total - y * linear) + beta @ ridge @ beta / 2), beta, linear

    flat = np.zeros(x.shape[1])
    flat[0] = np.log((weight @ y + 0.5) / (weight @ (1 - y) + 0.5))
    starts = [flat] if start is None else [flat, start]
    (loss, beta, linear), curvature = min(map(at, starts), key=itemgetter(0)), None
    for _ in range(MOST_NEWTON_STEPS):
        chance = expit(linear)
        gradient = x.T @ (weight * (chance - y)) + ridge @ beta
        # The curvature takes most of the time, and is not needed to see that no step is left.
        step = None if curvature is None else dgetrs(*curvature, gradient)[0]
        if step is None or step @ gradient > _SURELY_CONVERGED:
            scaled = x * np.sqrt(weight * chance * (1 - chance))[:, None]
            *curvature, step, _ = dgesv(scaled.T @ scaled + ridge, gradient)
        if step @ gradient < _CONVERGED_DECREMENT:
            return beta - step
        while (tried := at(beta - step))[0] > loss + _LOSS_ROUNDING * abs(loss):
            step /= 2
        loss, beta, linear = tried
    warnings.warn(
        f"A logistic regression did not converge in {MOST_NEWTON_STEPS} steps, so its "
        "probabilities may be inaccurate. Look for extreme weights or values, or choose another "
        "learner.",
        ConvergenceWarning,
        stacklevel=3,
    )
    return beta


def fit_penalised(
    z: Array, y: Array, weight: Array, alpha: float, logistic: bool, like: object = None
) -> Penalised:
    """Minimise the weighted half squared error, or log loss, plus alpha/2 × |slopes|².

    A logistic fit that has not converged gives a ConvergenceWarning and its last coefficients.
    If `like` is a fit to the same columns, the search starts there. It ends where it would have.
    """
    x = np.vstack([np.ones(len(z)), z.T]).copy().T  # column by column, which is quicker to scale
    ridge = np.diag(np.append(_INTERCEPT_PENALTY, np.full(z.shape[1], alpha)))
    if not logistic:
        return Penalised(_fit_least_squares(x, y, weight, ridge), logistic)
    start = like.beta if isinstance(like, Penalised) else None
    return Penalised(_fit_logistic(x, y, weight, ridge, start), logistic)
