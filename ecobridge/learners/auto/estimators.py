"""The default learner: a small stack whose members grow more flexible with the sample."""

from collections.abc import Collection
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, is_classifier
from sklearn.utils.validation import check_is_fitted, validate_data

from ecobridge._util.arrays import Array
from ecobridge._util.sklearn_checks import checked_weights, class_codes
from ecobridge.learners.auto.large_sample import fit_large, is_large
from ecobridge.learners.auto.members import Averaged, FittedMember, Member, TrainingData, boosting
from ecobridge.learners.auto.spline_basis import Standardiser
from ecobridge.learners.auto.stacking import choose_weights, held_out_errors
from ecobridge.learners.auto.trainer import Trainer
from ecobridge.learners.auto.wide_table import is_wide, merge_duplicates

__all__ = ["AutoClassifier", "AutoRegressor", "boosting"]

_INNER_FOLDS = 3
# Training rows.
_STACKING_FROM = 4 * _INNER_FOLDS
_SINGLE_HOLDOUT_FROM = 2000


def _splits(shuffled: Array) -> list[tuple[Array, Array]]:
    """Training and test indices: inner folds, or in a large sample one held-out quarter."""
    if len(shuffled) >= _SINGLE_HOLDOUT_FROM:
        tests = [shuffled[: len(shuffled) // 4]]
    else:
        tests = np.array_split(shuffled, _INNER_FOLDS)
    return [(np.setdiff1d(shuffled, test, assume_unique=True), test) for test in tests]


def _fit_in_full(
    rows: TrainingData, shuffled: Array, seed: int
) -> tuple[dict[Member, float], dict[Member, FittedMember]]:
    """Weigh all eligible members by their held-out errors, and refit those that count."""
    trainer = Trainer(rows, seed)
    if len(rows) < _STACKING_FROM or rows.all_alike:
        return {"constant": 1.0}, trainer.fit(["constant"], rows)
    members, inner, errors = trainer.eligible_members(), [], []
    for train, test in _splits(shuffled):
        inner.append(trainer.fit(members, rows.take(train)))
        errors.append(held_out_errors(inner[-1], rows.take(test)))
    weights = choose_weights(members, np.vstack(errors), shrink=not is_wide(rows))
    if not (rows.averages_boosting and "boosting" in weights):
        return weights, trainer.fit(list(weights), rows)
    models = trainer.fit([member for member in weights if member != "boosting"], rows)
    return weights, models | {"boosting": Averaged([fits["boosting"] for fits in inner])}


class _Stack(BaseEstimator):
    """What the regressor and the classifier share."""

    _averages_boosting = False
    _promising: Collection[str] | None = None

    def __init__(self, random_state: int | None = None, boost: bool = True) -> None:
        self.random_state = random_state
        self.boost = boost

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Choose the members' weights on held-out rows, then refit the chosen members.

        Args:
            X: numbers, one row a person, with none missing.
            y: each row's outcome or class.
            sample_weight: a non-negative weight for each row; by default 1.

        Returns:
            This estimator, fitted.
        """
        classify = is_classifier(self)
        x, labels = validate_data(self, X, y, dtype=np.float64, y_numeric=not classify)
        if classify:
            self.classes_, labels = class_codes(labels)
        self.standardiser_ = Standardiser.learn(x)
        rows = TrainingData(
            z=self.standardiser_.apply(x),
            y=labels,
            weight=np.ones(len(x))
            if sample_weight is None
            else checked_weights(sample_weight, len(x)),
            n_classes=len(self.classes_) if classify else None,
            boost=self.boost,
            averages_boosting=self._averages_boosting and len(x) < _SINGLE_HOLDOUT_FROM,
            promising=self._promising,
        )
        rng = np.random.default_rng(self.random_state)
        seed = int(rng.integers(1 << 30))
        fit_stack = fit_large if is_large(rows) else _fit_in_full
        weights, models = fit_stack(rows, rng.permutation(len(rows)), seed)
        self.ensemble_weights_, self.models_ = merge_duplicates(weights, models)
        return self

    def _blend(self, X: ArrayLike) -> Array:
        check_is_fitted(self)
        z = self.standardiser_.apply(validate_data(self, X, reset=False))
        parts = [
            weight * self.models_[member].predict(z)
            for member, weight in self.ensemble_weights_.items()
        ]
        return np.sum(parts, axis=0)


class AutoRegressor(RegressorMixin, _Stack):
    """The `auto` preset's model of a mean, as a scikit-learn regressor.

    It averages a constant and a ridge regression; also splines, products and steps, if the rows
    clearly show any; and from 1,000 rows boosted trees. The weights sum to one and minimise the
    squared error on held-out rows, so in a small sample the constant shrinks the other members.

    A table is wide if it has over 100 columns, or over 30 with under 50 rows for each. The columns
    are then screened first, and a ridge regression on all of them joins, with a penalty chosen by
    the data. Above 30,000 rows a member stays only if, on a subsample, the average is worse without
    it by a standard error.

    Args:
        random_state: the seed for the held-out rows and the trees.
        boost: whether boosted trees may join, which take most of the time.

    Attributes:
        ensemble_weights_: the weight of each member that is used, by name.
        n_features_in_: the number of columns that it was fitted to.

    Examples:
        >>> x = np.linspace(-2, 2, 400)[:, None]
        >>> model = AutoRegressor(random_state=0).fit(x, x[:, 0] ** 2)
        >>> model.ensemble_weights_
        {'curves': 1.0}
        >>> model.predict([[1.0]]).round(1)
        array([1.])
    """

    def predict(self, X: ArrayLike) -> Array:
        """Predict the mean.

        Args:
            X: new rows, with the columns that were fitted.

        Returns:
            One mean a row.
        """
        return self._blend(X)[:, 0]


class AutoClassifier(ClassifierMixin, _Stack):
    """The `auto` preset's model of class probabilities, as a scikit-learn classifier.

    Its members are those of `AutoRegressor`, with logistic regressions for the ridge regressions,
    weighted by their held-out Brier score. One small tree joins if it clearly beats the constant
    and the linear model, and is used alone if thresholds all but decide the class. Under 2,000
    rows, the boosted trees are the average of those fitted in the three inner folds.

    Args:
        random_state: the seed for the held-out rows and the trees.
        boost: whether boosted trees may join, which take most of the time.

    Attributes:
        classes_: the classes, in the order of `predict_proba`'s columns.
        ensemble_weights_: the weight of each member that is used, by name.
        n_features_in_: the number of columns that it was fitted to.

    Examples:
        >>> age = np.arange(20.0, 90.0).repeat(3)[:, None]
        >>> model = AutoClassifier(random_state=0).fit(age, age[:, 0] >= 65)
        >>> model.predict_proba([[64.0], [65.0]])
        array([[1., 0.],
               [0., 1.]])
    """

    # It costs probabilities no accuracy, but would cost a mean with a strong signal some.
    _averages_boosting = True

    def predict_proba(self, X: ArrayLike) -> Array:
        """Predict each class's probability.

        Args:
            X: new rows, with the columns that were fitted.

        Returns:
            One row for each of X, and one column for each of `classes_`.
        """
        return self._blend(X)

    def predict(self, X: ArrayLike) -> Array:
        """Predict the likeliest class.

        Args:
            X: new rows, with the columns that were fitted.

        Returns:
            One of `classes_` for each row.
        """
        likeliest = self._blend(X).argmax(axis=1)
        return self.classes_[likeliest]
