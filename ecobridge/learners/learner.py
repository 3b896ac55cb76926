"""One interface over presets and users' estimators: fit means, probabilities or quantiles."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.compose import ColumnTransformer
from sklearn.pipeline import Pipeline

from ecobridge._util.arrays import Array, slices
from ecobridge._util.capture_warnings import captured
from ecobridge._util.threads import FEWEST_ROWS, one_thread
from ecobridge.learners.auto.trainer import BOOSTING_FROM
from ecobridge.learners.editions import DROPS_MEMBERS_FROM, EDITION, revert
from ecobridge.learners.presets import Preset
from ecobridge.learners.r.estimators import RLearner
from ecobridge.messages.errors import InputError, LearnerError, require_choice
from ecobridge.messages.spelling import OptionRef

NUISANCES = ("outcome", "law", "level", "population", "propensity", "censoring")
# A class with fewer training rows gets its overall share, since most learners fail on it.
SMALLEST_CLASS = 5
_MOST_CLASSES_FOR_A_MEAN = 50
_SMALLEST_REGRESSED_CHANCE = 1e-3  # a regressor of a class's indicator can leave 0 to 1
PREDICTION_ROWS = 100_000
_CACHED_ROWS = 8192
TRIAL_REPEATS = 3  # in which `auto` tries every member of its stack
# Each of their fits grows a hundred trees or more, in full.
_SLOW = ("forest", "r:grf", "r:superlearner")
# A thread cannot be stopped, so an interrupt waits for its fit. These two are quick enough.
_ON_THREADS = ("auto", "linear")

Prediction = Literal["mean", "classes", "quantiles", "survival"]


def _final_step(estimator: Any) -> tuple[Any, str]:
    """The last step of nested pipelines, and the prefix that routes arguments to it."""
    prefix = ""
    while isinstance(estimator, Pipeline):
        name, estimator = estimator.steps[-1]
        prefix += f"{name}__"
    return estimator, prefix


def _fill_values(x: Array) -> Array:
    """The median of each column that has gaps, and zero for the others."""
    fill = np.zeros(x.shape[1])
    column_sums = np.ones(len(x)) @ x
    for j in np.flatnonzero(np.isnan(column_sums)):
        present = x[~np.isnan(x[:, j]), j]
        fill[j] = np.median(present) if len(present) else 0.0
    return fill


def _order_by_content(x: Array) -> Array:
    """An order of the columns that does not depend on how the user named or arranged them.

    Trees break ties by position, so without it the result would.
    """
    fingerprints = np.sqrt(np.arange(1.0, len(x) + 1)) @ x
    return np.argsort(fingerprints, kind="stable")


def _by_column(x: Array, order: Array) -> Array:
    """x[:, order], laid out column by column, which makes standardising it far quicker."""
    columns, places = np.empty((len(order), len(x)), dtype=x.dtype), np.argsort(order)
    for rows in slices(0, len(x), _CACHED_ROWS):
        columns[places, rows] = x[rows].T
    return columns.T


@dataclass(frozen=True)
class Learner:
    """A Preset or an unfitted estimator, and the nuisance that it serves.

    `promising` limits the members that `auto` tries.
    """

    nuisance: str
    spec: Any
    feature_names: Sequence[str] = ()
    boosts: bool = True
    edition: int = EDITION
    promising: tuple[str, ...] | None = None

    @property
    def label(self) -> str:
        """How results and messages name this learner."""
        if isinstance(self.spec, Preset):
            return self.spec.label
        step = _final_step(self.spec)[0]
        return step.label if isinstance(step, RLearner) else type(step).__name__

    @property
    def is_slow(self) -> bool:
        """Whether it gets fewer repeats by default."""
        return self.label in _SLOW

    def suits_threads(self, rows: int) -> bool:
        """Whether fits to a table of this size can share one process, with no copy of it."""
        is_preset = isinstance(self.spec, Preset)
        return rows >= FEWEST_ROWS and is_preset and self.spec.name in _ON_THREADS

    @property
    def gives_quantiles(self) -> bool:
        """Whether this learner has a conditional law of its own."""
        if isinstance(self.spec, Preset):
            return self.spec.name == "r:grf"
        return hasattr(self.spec, "predict_quantiles")

    @property
    def gives_survival(self) -> bool:
        """Whether this learner models a censored time itself."""
        if isinstance(self.spec, Preset):
            return self.spec.name == "r:grf"
        return hasattr(self.spec, "predict_survival")

    def for_patients(self, n: int) -> "Learner":
        """For many rows that derive from only n patients, which `auto` should size itself by."""
        return replace(self, boosts=n >= BOOSTING_FROM)

    def after_trial_repeats(self, weights: Mapping[str, Mapping[str, float]]) -> "Learner":
        """Without the members of `auto` that have none of these weights, which are by nuisance.

        A member that no fold of the first repeats had any use for is not worth trying again.
        """
        if self.edition < DROPS_MEMBERS_FROM:
            return self
        return replace(self, promising=tuple(weights.get(self.nuisance, ())))

    @property
    def only_classifies(self) -> bool:
        """Whether this is a user's classifier."""
        return not isinstance(self.spec, Preset) and is_classifier(self.spec)

    @contextmanager
    def _attributed(self, warnings: list[str]) -> Iterator[None]:
        """Put the nuisance and learner on whatever goes wrong inside; add to `warnings`."""
        name = f"The {self.nuisance} learner ({self.label})"
        try:
            with (
                captured() as messages,
                config_context(
                    assume_finite=True, skip_parameter_validation=isinstance(self.spec, Preset)
                ),
            ):
                yield
        except Exception as error:
            raise LearnerError(
                f"{name} failed: {error}\n"
                f"Mend that, or choose another learner for {self.nuisance!r} with ",
                OptionRef("learner"),
                ".",
            ) from error
        warnings.extend(f"{name} warned: {message}" for message in messages)

    def _fit(
        self, x: Array, y: Array, weights: Array | None, seed: int, task: Prediction
    ) -> "FittedLearner":
        fitted = FittedLearner(learner=self, estimator=None, fill=_fill_values(x))
        x = fitted.impute(x)
        if isinstance(self.spec, Preset):
            estimator = self.spec.build(task, y)
            if self.spec.name == "auto":
                estimator.set_params(boost=self.boosts)
                estimator._promising = self.promising
            is_linear = self.spec.name == "linear"
            order = np.arange(x.shape[1]) if is_linear else _order_by_content(x)
            if is_linear and task == "classes":
                y = y.astype(np.float32)  # whose distinct values NumPy finds ten times as fast
            fitted = replace(fitted, order=order)
        else:
            estimator = clone(self.spec)
        revert(_final_step(estimator)[0], self.edition)
        params = estimator.get_params()
        if any(isinstance(part, ColumnTransformer) for part in params.values()):
            fitted = replace(fitted, by_name=True)
        unseeded = [
            name for name in params if name.endswith("random_state") and params[name] is None
        ]
        estimator.set_params(**dict.fromkeys(unseeded, seed))
        extra = {} if weights is None else {f"{_final_step(estimator)[1]}sample_weight": weights}
        with one_thread(), self._attributed(fitted.warnings):
            estimator.fit(fitted.arrange(x), y, **extra)
        return replace(fitted, estimator=estimator)

    def fit_mean(self, x: Array, y: Array, weights: Array | None, seed: int) -> "MeanModel":
        """E[y | x]. A user's classifier serves if y has few values."""
        low, high = y.min(), y.max()
        if low == high or not x.shape[1]:
            return MeanModel(None, np.array([np.average(y, weights=weights)]))
        two_values = bool(((y == low) | (y == high)).all())
        if self.only_classifies or (two_values and isinstance(self.spec, Preset)):
            support, codes = np.unique(y, return_inverse=True)
            if len(support) > _MOST_CLASSES_FOR_A_MEAN:
                raise InputError(
                    f"The {self.nuisance} learner ({self.label}) is a classifier, but must predict "
                    f"{len(support):,} distinct values. Give a regressor for {self.nuisance!r}"
                    ", such as ",
                    OptionRef("learner", {self.nuisance: "auto"}),
                    ".",
                )
            return MeanModel(self.fit_classes(x, codes, len(support), weights, seed), support)
        return MeanModel(self._fit(x, y, weights, seed, "mean"), None)

    def fit_classes(
        self, x: Array, y: Array, n_classes: int, weights: Array | None, seed: int
    ) -> "ClassModel":
        """P(y = k | x) for k below n_classes, whether or not each occurs in y."""
        shares = np.bincount(y, weights, n_classes)
        counts = np.bincount(y, minlength=n_classes)
        common = np.flatnonzero(counts >= SMALLEST_CLASS)
        fits = []
        if len(common) > 1 and x.shape[1]:
            if counts[common].sum() < len(y):
                rows = np.isin(y, common)
                x, y, weights = x[rows], y[rows], None if weights is None else weights[rows]
            y = y if len(common) == n_classes else np.searchsorted(common, y)
            if isinstance(self.spec, Preset) or self.only_classifies:
                fits = [self._fit(x, y, weights, seed, "classes")]
            else:
                regressed = range(len(common)) if len(common) > 2 else [1]
                indicators = [(y == k).astype(float) for k in regressed]
                fits = [self._fit(x, labels, weights, seed, "mean") for labels in indicators]
        return ClassModel(tuple(fits), common, shares / shares.sum())

    def fit_quantiles(self, x: Array, y: Array, seed: int) -> "FittedLearner":
        """A model for `Fitted.call("predict_quantiles", x, levels)`."""
        return self._fit(x, y, None, seed, "quantiles")

    def fit_survival(self, x: Array, time: Array, event: Array, seed: int) -> "FittedLearner":
        """A model for `Fitted.call("predict_survival", x, times)`. Its y is (time, event)."""
        return self._fit(x, np.column_stack([time, event]).astype(float), None, seed, "survival")


@dataclass(frozen=True, eq=False)
class FittedLearner:
    """A fitted estimator, with the imputation that was learned on its training rows."""

    learner: Learner
    estimator: Any
    fill: Array
    order: Array | None = None
    by_name: bool = False
    warnings: list[str] = field(default_factory=list)

    def impute(self, x: Array) -> Array:
        """x without missing values."""
        return np.where(np.isnan(x), self.fill, x) if np.isnan(x.sum()) else x

    def arrange(self, x: Array) -> Any:
        """x as the estimator expects it."""
        if self.by_name:
            return pd.DataFrame(x, columns=list(self.learner.feature_names))
        return x if self.order is None else _by_column(x, self.order)

    def call(self, method: str, x: Array, *arguments: Any) -> Array:
        """One of the estimator's predictions, in blocks of rows, checked to be finite."""
        with self.learner._attributed(self.warnings):
            predict = getattr(self.estimator, method)
            blocks = slices(0, len(x), PREDICTION_ROWS)
            values = np.concatenate(
                [predict(self.arrange(self.impute(x[rows])), *arguments) for rows in blocks]
            )
            if len(values) != len(x) or not np.isfinite(values.sum()):
                raise ValueError("it did not return one finite prediction for each row")
        return values.astype(float, copy=False)

    @property
    def ensemble_weights(self) -> Mapping[str, float]:
        """The members' weights, if the estimator is a stack."""
        return getattr(_final_step(self.estimator)[0], "ensemble_weights_", {})


@dataclass(frozen=True, eq=False)
class ClassModel:
    """A classifier, or one regressor a class, for the `common` classes; `shares` for the rest."""

    fits: tuple[FittedLearner, ...]
    common: Array
    shares: Array

    def predict(self, x: Array) -> Array:
        """One column of probabilities a class."""
        if not self.fits:
            return np.tile(self.shares, (len(x), 1))
        if is_classifier(self.fits[0].estimator):
            chances = self.fits[0].call("predict_proba", x)
        else:
            limits = _SMALLEST_REGRESSED_CHANCE, 1 - _SMALLEST_REGRESSED_CHANCE
            parts = [fit.call("predict", x).ravel().clip(*limits) for fit in self.fits]
            chances = np.column_stack(parts if len(parts) > 1 else [1 - parts[0], parts[0]])
            chances /= chances.sum(axis=1, keepdims=True)
        if len(self.common) == len(self.shares):
            return chances
        all_classes = np.tile(self.shares, (len(x), 1))
        all_classes[:, self.common] = chances * self.shares[self.common].sum()
        return all_classes


@dataclass(frozen=True, eq=False)
class MeanModel:
    """A regressor; or a classifier over the values in `support`; or the constant `support`."""

    model: FittedLearner | ClassModel | None
    support: Array | None

    @property
    def fits(self) -> tuple[FittedLearner, ...]:
        """The estimators inside."""
        if isinstance(self.model, ClassModel):
            return self.model.fits
        return () if self.model is None else (self.model,)

    def predict(self, x: Array) -> Array:
        """The mean for each row."""
        if isinstance(self.model, FittedLearner):
            return self.model.call("predict", x).ravel()
        assert self.support is not None
        return (
            np.repeat(self.support, len(x))
            if self.model is None
            else self.model.predict(x) @ self.support
        )


def resolve(learner: Any, feature_names: Sequence[str]) -> dict[str, Learner]:
    """One Learner a nuisance, from a single learner or a mapping with an optional "default"."""
    chosen = dict(learner) if isinstance(learner, Mapping) else {"default": learner}
    for nuisance, spec in chosen.items():
        require_choice("A learner's nuisance", nuisance, (*NUISANCES, "default"))
        if isinstance(spec, str | Preset):
            chosen[nuisance] = Preset(spec) if isinstance(spec, str) else spec
        elif isinstance(spec, type) or not (hasattr(spec, "fit") and hasattr(spec, "get_params")):
            raise InputError(
                f"The {nuisance} learner must be a preset's name or a scikit-learn estimator "
                f"instance; got {spec!r}."
            )
    default = chosen.get("default", Preset("auto"))
    return {
        nuisance: Learner(nuisance, chosen.get(nuisance, default), tuple(feature_names))
        for nuisance in NUISANCES
    }
