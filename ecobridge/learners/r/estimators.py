"""R's learners as scikit-learn estimators. The adapters themselves are in R/R/learner-*.R."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from ecobridge.arrays import Array
from ecobridge.errors import InputError, require_choice
from ecobridge.files import PathLike
from ecobridge.learners.r import requirements, session
from ecobridge.learners.validation import checked_weights, class_codes

PACKAGES = {
    "grf": "grf",
    "superlearner": "SuperLearner",
    "ranger": "ranger",
    "glmnet": "glmnet",
    "gam": "mgcv",
}
METHODS = tuple(PACKAGES)


def r_versions(labels: Iterable[str]) -> dict[str, str]:
    """The versions of R and its packages behind some learner labels; nothing if none is R's."""
    methods = [label.removeprefix("r:") for label in labels if label.startswith("r:")]
    if not methods:
        return {}
    return requirements.versions(*(PACKAGES[m] for m in dict.fromkeys(methods) if m in PACKAGES))


class RLearner(BaseEstimator):
    """What RRegressor and RClassifier share.

    method: one of METHODS, or the path of an .R file that defines `fit` and `predict`.
    args: arguments for the R fitting function, such as {"num.trees": 500}.
    code: R source that defines `fit` and `predict`, in place of `method`; or, beside the method
        "superlearner", your own wrappers for its library.
    """

    def __init__(
        self,
        method: PathLike | None = None,
        *,
        args: Mapping[str, Any] | None = None,
        code: str | None = None,
        random_state: int | None = None,
    ) -> None:
        self.method = method
        self.args = args
        self.code = code
        self.random_state = random_state

    @property
    def label(self) -> str:
        """The learner's name in results."""
        return f"r:{Path(self.method).name}" if self.method else "r:code"

    def _source(self) -> dict[str, str | None]:
        if (self.method is None) == (self.code is None) and self.method != "superlearner":
            raise InputError("An R learner takes either a method or code, and not both.")
        if self.method is None or not str(self.method).lower().endswith(".r"):
            if self.code is None:
                require_choice("The R method", self.method, METHODS)
            return {"method": str(self.method or "custom"), "code": self.code}
        try:
            return {"method": "custom", "code": Path(self.method).read_text(encoding="utf-8-sig")}
        except OSError as error:
            raise InputError(f"Cannot open {self.method}: {error.strerror}.") from error

    def _fit(self, x: Array, y: Array, n_classes: int, sample_weight: Any) -> Self:
        weights = None if sample_weight is None else checked_weights(sample_weight, len(y))
        given = isinstance(self.random_state, int | np.integer)
        self.model_ = session.call(
            "fit_learner",
            **self._source(),
            x=x,
            y=y,
            n_classes=n_classes,
            weights=weights,
            seed=self.random_state
            if given
            else check_random_state(self.random_state).randint(1 << 30),
            args=self.args or {},
        )
        if self.method == "superlearner":
            self.ensemble_weights_ = session.call("ensemble_weights", learner=self.model_)
        return self

    def _predict(self, function: str, X: Any, **more: Any) -> Array:
        check_is_fitted(self)
        x = validate_data(self, X, reset=False, dtype=np.float64)
        return session.call(function, learner=self.model_, x=x, **more)


class RRegressor(RegressorMixin, RLearner):
    """An R regression learner, such as RRegressor("grf", args={"num.trees": 500})."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit in R."""
        x, y = validate_data(self, X, y, dtype=np.float64, y_numeric=True)
        return self._fit(x, y, 0, sample_weight)

    def predict(self, X: Any) -> Array:
        """The conditional mean."""
        return self._predict("predict_learner", X)


class RQuantileForest(RRegressor):
    """grf's quantile forest, as the law of a continuous outcome."""

    def __init__(
        self, *, args: Mapping[str, Any] | None = None, random_state: int | None = None
    ) -> None:
        super().__init__("grf", args=args, random_state=random_state)

    def _source(self) -> dict[str, str | None]:
        return {"method": "grf_quantiles", "code": None}

    def predict_quantiles(self, X: Any, levels: Sequence[float] | Array) -> Array:
        """One column for each level."""
        return self._predict("predict_quantiles", X, levels=np.asarray(levels))

    def predict(self, X: Any) -> Array:
        """The mean of a hundred quantiles."""
        return self.predict_quantiles(X, (np.arange(100) + 0.5) / 100).mean(axis=1)


class RClassifier(ClassifierMixin, RLearner):
    """An R probability learner, such as RClassifier("superlearner")."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Fit in R. The classes travel as 1, 2, ..., so their labels never reach R."""
        x, y = validate_data(self, X, y, dtype=np.float64)
        self.classes_, codes = class_codes(y)
        if len(self.classes_) < 2:
            raise InputError("y holds one class; a classifier needs at least two.")
        return self._fit(x, codes + 1, len(self.classes_), sample_weight)

    def predict_proba(self, X: Any) -> Array:
        """One column of probabilities for each of `classes_`."""
        return self._predict("predict_learner", X)

    def predict(self, X: Any) -> Array:
        """The likeliest class."""
        best = self.predict_proba(X).argmax(axis=1)
        return self.classes_[best]
