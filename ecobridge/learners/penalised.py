"""Ridge and two-class logistic regression on standardised features, for the `auto` stack.

A small trial needs thousands of these fits, and scikit-learn's input checks would take ten times
as long as the arithmetic.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ecobridge.arrays import Array


@dataclass(frozen=True, eq=False)
class Penalised:
    """Coefficients, the unpenalised intercept first."""

    beta: Array
    logistic: bool

    def predict(self, z: Array) -> Array:
        """A column of means, or two columns of probabilities."""
        linear = self.beta[0] + z @ self.beta[1:]
        return expit(np.column_stack([-linear, linear])) if self.logistic else linear[:, None]


def fit_penalised(z: Array, y: Array, weight: Array, alpha: float, logistic: bool) -> Penalised:
    """Minimise the weighted half squared error, or log loss, plus alpha/2 × |slopes|²."""
    x = np.column_stack([np.ones(len(z)), z])
    ridge = np.diag(np.r_[1e-12, np.full(z.shape[1], alpha)])
    beta, mean = np.zeros(x.shape[1]), np.average(y, weights=weight)
    if not logistic:
        beta = np.linalg.solve((x.T * weight) @ x + ridge, x.T @ (weight * (y - mean)))
        return Penalised(beta + mean * np.eye(len(beta))[0], False)

    def loss(b: Array) -> float:
        linear = x @ b
        return float(weight @ (np.logaddexp(0, linear) - y * linear) + b @ ridge @ b / 2)

    current = loss(beta)
    for _ in range(100):  # Newton's method, halving any step that overshoots
        chance = expit(x @ beta)
        slope = x.T @ (weight * (chance - y)) + ridge @ beta
        step = np.linalg.solve((x.T * (weight * chance * (1 - chance))) @ x + ridge, slope)
        if step @ slope < 1e-9:
            return Penalised(beta - step, True)
        while (trial := loss(beta - step)) > current + 1e-9 * abs(current):
            step /= 2
        beta, current = beta - step, trial
    return Penalised(beta, True)
