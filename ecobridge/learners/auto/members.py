"""The members of the `auto` stack, and how each is fitted to standardised columns."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, Protocol

import numpy as np
from sklearn.ensemble import HistGradientBoostingClassifier, HistGradientBoostingRegressor
from sklearn.linear_model import LogisticRegression
from sklearn.tree import DecisionTreeClassifier

from ecobridge._util.arrays import Array, slices
from ecobridge.learners.auto.empirical_bayes import learn_curves
from ecobridge.learners.auto.ridge import fit_penalised
from ecobridge.learners.auto.spline_basis import CurveBasis

Member = Literal["constant", "linear", "tree", "ridge", "curves", "boosting"]

# Training rows.
_CURVES_FROM = 30
_LARGER_TREE_FROM = 300
_EARLY_STOPPING_FROM = 500
_DEEP_BOOSTING_ABOVE = 20_000
_SMALLEST_CLASS_TO_STOP_EARLY = 5

_EXPANDED_ROWS = 10_000  # at a time, so that the curves' many columns stay in the cache

# Longer steps need a third of the trees, and averaging several fits takes their noise away.
_LONG_STEPS = {"learning_rate": 0.3, "n_iter_no_change": 4}

_PENALTY = 3.0
_LINEAR_REGRESSION_PENALTY = 1.0
_SCALED_PENALTY = 1.0


def boosting(classify: bool, y: Array, seed: int | None = None) -> Any:
    """Shallow boosted trees, stopped early where the sample can spare a validation set."""
    kind = HistGradientBoostingClassifier if classify else HistGradientBoostingRegressor
    can_stop = len(y) >= _EARLY_STOPPING_FROM
    if can_stop and classify:
        can_stop = bool(np.unique(y, return_counts=True)[1].min() >= _SMALLEST_CLASS_TO_STOP_EARLY)
    if can_stop:
        leaves = 31 if len(y) > _DEEP_BOOSTING_ABOVE else 8
        size = {"max_iter": 300, "max_leaf_nodes": leaves, "min_samples_leaf": 20}
    else:
        size = {"max_iter": 30, "max_leaf_nodes": 4, "min_samples_leaf": 10}
    return kind(
        **size,
        l2_regularization=1.0,
        early_stopping=can_stop,
        validation_fraction=0.15,
        random_state=seed,
    )


@dataclass(frozen=True, eq=False)
class TrainingData:
    """Standardised columns, labels and weights. With `n_classes`, the labels are class codes.

    `promising` names the members to try beside the constant and the linear one; None tries all.
    """

    z: Array
    y: Array
    weight: Array
    n_classes: int | None
    boost: bool = True
    averages_boosting: bool = False
    promising: Collection[str] | None = None

    def __len__(self) -> int:
        return len(self.y)

    def take(self, indices: Array) -> "TrainingData":
        """Some of the rows."""
        return replace(self, z=self.z[indices], y=self.y[indices], weight=self.weight[indices])

    @property
    def classify(self) -> bool:
        """Whether the labels are classes."""
        return self.n_classes is not None

    @property
    def all_alike(self) -> bool:
        """Whether every row has the same label."""
        return bool(self.y.min() == self.y.max())

    @property
    def unequal_weight(self) -> Array | None:
        """None if the weights are all the same, since any weights slow the trees."""
        return None if self.weight.min() == self.weight.max() else self.weight

    @property
    def targets(self) -> Array:
        """What a perfect member would predict: one column of labels, or an indicator a class."""
        return self.y[:, None] if self.n_classes is None else np.eye(self.n_classes)[self.y]


class FittedMember(Protocol):
    """A fitted member."""

    def predict(self, z: Array) -> Array:
        """One column of means, or one column of probabilities a class."""


@dataclass(frozen=True, eq=False)
class _Constant:
    mean: Array

    def predict(self, z: Array) -> Array:
        return np.tile(self.mean, (len(z), 1))


@dataclass(frozen=True, eq=False)
class _Estimator:
    """A scikit-learn model, whose training rows may have lacked some of the classes."""

    estimator: Any
    n_classes: int | None

    def predict(self, z: Array) -> Array:
        if self.n_classes is None:
            return self.estimator.predict(z)[:, None]
        chances = np.zeros((len(z), self.n_classes))
        chances[:, self.estimator.classes_] = self.estimator.predict_proba(z)
        return chances


@dataclass(frozen=True, eq=False)
class _Tree:
    """Checking a small table takes scikit-learn longer than growing the tree, so it is skipped."""

    tree: DecisionTreeClassifier
    n_classes: int

    def predict(self, z: Array) -> Array:
        chances = np.zeros((len(z), self.n_classes))
        chances[:, self.tree.classes_] = self.tree.predict_proba(
            z.astype(np.float32), check_input=False
        )
        return chances


@dataclass(frozen=True, eq=False)
class Averaged:
    """The mean of one member's fits to several parts of a sample."""

    fits: Sequence[FittedMember]

    def predict(self, z: Array) -> Array:
        """As any member."""
        return np.mean([fit.predict(z) for fit in self.fits], axis=0)


@dataclass(frozen=True, eq=False)
class _Curves:
    basis: CurveBasis
    model: FittedMember

    def predict(self, z: Array) -> Array:
        blocks = slices(0, len(z), _EXPANDED_ROWS)
        return np.vstack([self.model.predict(self.basis.expand(z[rows])) for rows in blocks])


def _fit_estimator(estimator: Any, z: Array, rows: TrainingData) -> FittedMember:
    estimator.fit(z, rows.y, sample_weight=rows.unequal_weight)
    return _Estimator(estimator, rows.n_classes)


def logistic_regression(penalty: float) -> LogisticRegression:
    """With this ridge penalty, which is `alpha` from scikit-learn 1.10 and `1 / C` before it."""
    if hasattr(LogisticRegression(), "alpha"):
        return LogisticRegression(alpha=penalty, max_iter=1000)
    return LogisticRegression(C=1 / penalty, max_iter=1000)


def fit_ridge(
    z: Array, rows: TrainingData, penalty: float, like: FittedMember | None = None
) -> FittedMember:
    """A ridge or logistic regression of the rows' labels on the columns z."""
    if rows.n_classes is not None and rows.n_classes > 2:
        return _fit_estimator(logistic_regression(penalty), z, rows)
    return fit_penalised(z, rows.y, rows.weight, penalty, rows.classify, like)


def ridge_penalty(rows: TrainingData) -> float:
    """The light penalty of the linear member."""
    return _PENALTY if rows.classify else _LINEAR_REGRESSION_PENALTY


def curves_of(rows: TrainingData, *, insist: bool = False) -> CurveBasis | None:
    """The terms of the `curves` member: if the rows clearly show a curve, or if told to insist."""
    if rows.all_alike or (len(rows) < _CURVES_FROM and not insist):
        return None
    return learn_curves(rows.z, rows.y, rows.weight, rows.n_classes, insist=insist)


def fit_member(
    member: Member,
    rows: TrainingData,
    basis: CurveBasis | None,
    seed: int,
    like: FittedMember | None = None,
) -> FittedMember:
    """One member, fitted to all these rows' columns. Without a `basis`, curves are linear.

    `like` is its fit to other rows, from which a regression starts its search.
    """
    if member == "constant" or rows.all_alike or not rows.z.shape[1]:
        return _Constant(np.average(rows.targets, axis=0, weights=rows.weight))
    if member == "curves" and basis is not None:
        like = like.model if isinstance(like, _Curves) and like.basis is basis else None
        return _Curves(basis, fit_ridge(basis.expand(rows.z), rows, _SCALED_PENALTY, like))
    if member in ("linear", "curves"):
        return fit_ridge(rows.z, rows, ridge_penalty(rows), like)
    if member == "boosting":
        trees = boosting(rows.classify, rows.y, seed)
        if rows.averages_boosting:
            trees.set_params(**_LONG_STEPS)
        return _fit_estimator(trees, rows.z, rows)
    leaves = 4 if len(rows) < _LARGER_TREE_FROM else 8
    tree = DecisionTreeClassifier(max_leaf_nodes=leaves, min_samples_leaf=5, random_state=seed)
    tree.fit(rows.z.astype(np.float32), rows.y, rows.unequal_weight, check_input=False)
    return _Tree(tree, rows.targets.shape[1])
