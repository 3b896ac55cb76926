"""The default learner: a small stack whose members grow more flexible with the sample."""

from itertools import combinations
from typing import Any, Self

import numpy as np
from scipy.optimize import nnls
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier
from sklearn.utils.validation import check_is_fitted, validate_data

from ecobridge.arrays import Array
from ecobridge.learners.penalised import Penalised, fit_penalised
from ecobridge.learners.validation import checked_weights, class_codes

CURVES_FROM, BOOSTING_FROM, HOLDOUT_FROM = 300, 1000, 2000
_INNER_FOLDS = 3
_PENALTY = 3.0
_DECIDED = 0.15  # a tree that leaves this little of the constant's loss is used alone
_SMALLEST_WEIGHT = 0.05
_MOST_INTERACTING = 12


def boosting(classify: bool, y: Array, seed: int | None = None) -> Any:
    """Shallow boosted trees, stopped early where the sample can spare a validation set."""
    can_stop = len(y) >= 500 and (not classify or np.unique(y, return_counts=True)[1].min() >= 5)
    kind = HistGradientBoostingClassifier if classify else HistGradientBoostingRegressor
    return kind(
        max_iter=300 if can_stop else 30,
        max_leaf_nodes=(31 if len(y) > 20_000 else 8) if can_stop else 4,
        min_samples_leaf=20 if can_stop else 10,
        l2_regularization=1.0,
        early_stopping=bool(can_stop),
        validation_fraction=0.15,
        random_state=seed,
    )


def _clearly_best(losses: Array) -> bool:
    """Whether the last column's total is below each other's by more than a standard error."""
    gain = losses[:, :-1] - losses[:, -1:]
    return bool((gain.sum(axis=0) > np.sqrt(2 * len(gain)) * gain.std(axis=0)).all())


class _Stack(BaseEstimator):
    """Members are weighted by their held-out squared error, with weights that sum to one.

    The constant shrinks everything else in a small sample. The tree is there for a class that a
    threshold decides, where a smooth probability would make `sharp` bounds loose; it
    only adds noise elsewhere, so it must win outright to be used.
    """

    _classifies = False

    def __init__(self, random_state: int | None = None) -> None:
        self.random_state = random_state

    def _members(self, n: int) -> list[str]:
        members = ["constant", "linear"] + ["tree"] * self._classifies
        return members + ["curves"] * (n >= CURVES_FROM) + ["boosting"] * (n >= BOOSTING_FROM)

    def _basis(self, member: str, z: Array) -> Array:
        if member != "curves":
            return z
        inside = np.clip(z, *self.extent_)  # curves level off beyond the data
        smooth = inside[:, self.continuous_]
        bends = [np.abs(smooth - knot) for knot in self.knots_]
        pairs = combinations(range(z.shape[1]), 2) if z.shape[1] <= _MOST_INTERACTING else ()
        products = [inside[:, i] * inside[:, j] for i, j in pairs]
        return np.column_stack([z, smooth**2, *bends, *products])

    def _fit_member(self, member: str, z: Array, y: Array, weight: Array) -> Any:
        classify = self._classifies
        if member == "constant" or y.min() == y.max():
            return np.average(self._targets(y), axis=0, weights=weight)
        if member == "tree":
            model = DecisionTreeClassifier(
                max_leaf_nodes=4 if len(y) < CURVES_FROM else 8,
                min_samples_leaf=5,
                random_state=self.seed_,
            )
        elif member == "boosting":
            model = boosting(classify, y, self.seed_)
        elif classify and len(self.classes_) > 2:
            model = LogisticRegression(C=1 / _PENALTY, max_iter=1000)
        else:
            alpha = _PENALTY if classify or member == "curves" else 1.0
            return fit_penalised(self._basis(member, z), y, weight, alpha, classify)
        equal = weight.min() == weight.max()  # weights slow the binning of boosted trees
        return model.fit(self._basis(member, z), y, sample_weight=None if equal else weight)

    def _predict_member(self, member: str, model: Any, z: Array) -> Array:
        if isinstance(model, np.ndarray):
            return np.tile(model, (len(z), 1))
        if isinstance(model, Penalised):
            return model.predict(self._basis(member, z))
        if not self._classifies:
            return model.predict(z)[:, None]
        chances = np.zeros((len(z), len(self.classes_)))
        chances[:, model.classes_] = model.predict_proba(self._basis(member, z))
        return chances

    def _targets(self, y: Array) -> Array:
        return np.eye(len(self.classes_))[y] if self._classifies else y[:, None]

    def _weigh(self, z: Array, y: Array, weight: Array, order: Array) -> dict[str, float]:
        members, n = self._members(len(y)), len(y)
        if n < 4 * _INNER_FOLDS or y.min() == y.max():
            return {"constant": 1.0}
        held = [order[: n // 4]] if n >= HOLDOUT_FROM else np.array_split(order, _INNER_FOLDS)
        errors = []
        for test in held:
            train = np.setdiff1d(order, test, assume_unique=True)
            fits = [self._fit_member(m, z[train], y[train], weight[train]) for m in members]
            guesses = [
                self._predict_member(*pair, z[test]) for pair in zip(members, fits, strict=True)
            ]
            misses = (np.array(guesses) - self._targets(y[test])) * np.sqrt(weight[test])[:, None]
            errors.append(misses.reshape(len(members), -1).T)
        error = np.vstack(errors)
        error /= np.linalg.norm(error[:, 0]) or 1.0
        losses = (error**2).sum(axis=0)
        if members[losses.argmin()] == "tree" and losses.min() < _DECIDED:
            return {"tree": 1.0}
        if "tree" in members and not _clearly_best(error[:, :3] ** 2):
            members.remove("tree")
            error = np.delete(error, 2, axis=1)
        # With one row of ones appended, NNLS finds the best convex mix up to its scale.
        mix = nnls(np.vstack([error, np.ones(len(members))]), np.r_[np.zeros(len(error)), 1.0])[0]
        mix[mix < _SMALLEST_WEIGHT * mix.sum()] = 0
        return {m: float(w / mix.sum()) for m, w in zip(members, mix, strict=True) if w}

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Choose the weights on held-out rows, then refit the chosen members on all rows."""
        x, y = validate_data(self, X, y, dtype=np.float64, y_numeric=not self._classifies)
        if self._classifies:
            self.classes_, y = class_codes(y)
        weight = (
            np.ones(len(y)) if sample_weight is None else checked_weights(sample_weight, len(y))
        )
        rng = np.random.default_rng(self.random_state)
        self.seed_ = int(rng.integers(1 << 30))
        varies = np.ptp(x, axis=0) > 0
        self.centre_, self.scale_ = x.mean(axis=0), np.where(varies, x.std(axis=0), np.inf)
        z = (x - self.centre_) / self.scale_
        self.extent_ = z.min(axis=0), z.max(axis=0)
        self.continuous_ = ((z > self.extent_[0]) & (z < self.extent_[1])).any(axis=0)
        self.knots_ = np.quantile(z, [0.2, 0.4, 0.6, 0.8], axis=0)[:, self.continuous_]
        self.ensemble_weights_ = self._weigh(z, y, weight, rng.permutation(len(y)))
        self.models_ = {m: self._fit_member(m, z, y, weight) for m in self.ensemble_weights_}
        return self

    def _blend(self, X: Any) -> Array:
        check_is_fitted(self)
        z = (validate_data(self, X, reset=False) - self.centre_) / self.scale_
        parts = [
            weight * self._predict_member(member, self.models_[member], z)
            for member, weight in self.ensemble_weights_.items()
        ]
        return np.sum(parts, axis=0)


class AutoRegressor(RegressorMixin, _Stack):
    """A constant and a ridge regression; then splines with interactions; then boosted trees."""

    def predict(self, X: Any) -> Array:
        """The stacked mean."""
        return self._blend(X)[:, 0]


class AutoClassifier(ClassifierMixin, _Stack):
    """As AutoRegressor, with logistic regressions and one small tree."""

    _classifies = True

    def predict_proba(self, X: Any) -> Array:
        """The stacked class probabilities."""
        return self._blend(X)

    def predict(self, X: Any) -> Array:
        """The likeliest class."""
        best = self._blend(X).argmax(axis=1)
        return self.classes_[best]
