"""The `linear` preset's model of a mean, for the hundreds of fits that benchmark δ."""

from typing import Self

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin

from ecobridge._util.arrays import Array

_CONSTANT = 1e-10  # a spread this small, beside the column's size, is rounding


class QuickRidge(RegressorMixin, BaseEstimator):
    """A ridge regression on standardised columns, without scikit-learn's checks and copies."""

    def fit(self, x: Array, y: Array, sample_weight: Array | None = None) -> Self:
        """As in the preset, the weights enter the regression but not the columns' spreads."""
        weight = np.ones(len(y)) if sample_weight is None else sample_weight
        self.centre_, self.mean_ = weight @ x / weight.sum(), weight @ y / weight.sum()
        centred = x - self.centre_
        weighted = centred if sample_weight is None else centred * weight[:, None]
        gram = weighted.T @ centred
        variance = gram.diagonal() / len(y) if sample_weight is None else x.var(axis=0)
        scale = np.sqrt(variance)
        scale[scale <= _CONSTANT * np.abs(self.centre_)] = np.inf
        penalised = gram / np.outer(scale, scale) + np.eye(len(scale))
        self.slopes_ = np.linalg.solve(penalised, (y - self.mean_) @ weighted / scale) / scale
        return self

    def predict(self, x: Array) -> Array:
        """One mean a row."""
        return self.mean_ + (x - self.centre_) @ self.slopes_
