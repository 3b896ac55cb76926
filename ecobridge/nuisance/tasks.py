"""The units of cross-fitting: fit one nuisance on one fold's training rows, predict its test rows.

Each is a plain function of its arguments, so any joblib backend can run it.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.encode.new import Levels
from ecobridge.learners.learner import FittedLearner, Learner
from ecobridge.nuisance.folds import Folds
from ecobridge.nuisance.law_models import fit_law
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.level_model import fit_levels

# A hospital's millions of rows are all scored, but ν and ρ learn from a random part of them.
MOST_TARGET_ROWS = 500_000
MOST_TARGET_ROWS_PER_STUDY_ROW = 20


@dataclass(frozen=True, eq=False)
class Several:
    """The estimators of a model that new rows do not need."""

    fits: tuple[FittedLearner, ...]

    @classmethod
    def of(cls, models: Iterable[Any]) -> "Several":
        """All the estimators of some models."""
        return cls(tuple(fit for model in models for fit in model.fits))


@dataclass(frozen=True, eq=False)
class Task:
    """One fold of one repeat. `x` holds all rows, the first `len(treated)` being the study's."""

    learner: Learner
    x: Array
    treated: Array
    folds: Folds
    k: int
    seed: int

    def at(self, rows: Array) -> Array:
        """Some rows' features."""
        return self.x.take(rows, axis=0)

    def test_rows(self, study_only: bool = False) -> Array:
        """The rows to predict."""
        rows = self.folds.test(self.k)
        return rows[rows < len(self.treated)] if study_only else rows

    def study_rows(self, arm: int | None = None, having: Array | None = None) -> Array:
        """The study's training rows; only those of `arm`, or with a value in `having`."""
        train = self.folds.train(self.k)[: len(self.treated)]
        if arm is not None:
            train = train & (self.treated == bool(arm))
        return np.flatnonzero(train if having is None else train & ~np.isnan(having))

    def target_rows(self, most: int, among: Array | bool = True) -> tuple[Array, float]:
        """Training rows as indices within the target, and the share of them all that they are."""
        rows = np.flatnonzero(self.folds.train(self.k)[len(self.treated) :] & among)
        if len(rows) <= most:
            return rows, 1.0
        kept = np.random.default_rng(self.seed).choice(rows, most, replace=False)
        return np.sort(kept), most / len(rows)

    def mean(self, arm: int, outcome: Array, limits: tuple[float, float]) -> tuple[Any, Array]:
        """μ of one arm."""
        rows = self.study_rows(arm, having=outcome)
        model = self.learner.fit_mean(self.at(rows), outcome[rows], None, self.seed)
        return model, model.predict(self.at(self.test_rows())).clip(*limits)

    def law(
        self, arm: int, outcome: Array, mean: Array, kind: type[Law], anchors: Array
    ) -> tuple[Any, Law]:
        """The outcome law of one arm, around its out-of-fold mean."""
        rows, test = self.study_rows(arm, having=outcome), self.test_rows()
        model = fit_law(
            kind, anchors, self.learner, self.at(rows), outcome[rows], mean[rows], self.seed
        )
        return model, model.predict(self.at(test), mean[test])

    def level(self, levels: Levels, level: Array, weights: Array | None) -> tuple[Any, Array]:
        """ν."""
        rows, _ = self.target_rows(MOST_TARGET_ROWS)
        x = self.at(rows + len(self.treated))
        weights = None if weights is None else weights[rows]
        model = fit_levels(self.learner, levels, x, level[rows], weights, self.seed)
        return model, model.predict(self.at(self.test_rows()))

    def population(self, weights: Array | None) -> tuple[Any, Array]:
        """ρ, with the odds restored if the target was thinned."""
        study = self.study_rows()
        target, share = self.target_rows(MOST_TARGET_ROWS_PER_STUDY_ROW * len(study))
        x = self.at(np.concatenate([study, target + len(self.treated)]))
        in_target = np.repeat([0, 1], [len(study), len(target)])
        if weights is not None:
            weights = np.concatenate([np.ones(len(study)), weights[target]])
        model = self.learner.fit_classes(x, in_target, 2, weights, self.seed)
        chance = model.predict(self.at(self.test_rows()))[:, 1]
        return model, chance / (chance + share * (1 - chance))

    def propensity(self) -> tuple[Any, Array]:
        """e₁, for the fold's study rows."""
        rows, test = self.study_rows(), self.test_rows(study_only=True)
        arms = self.treated[rows].astype(int)
        model = self.learner.fit_classes(self.at(rows), arms, 2, None, self.seed)
        return model, model.predict(self.at(test))[:, 1] if len(test) else np.empty(0)

    def seen(self, recorded: Array) -> tuple[Any, Array]:
        """The chance of having an outcome given V and the arm, for the fold's study rows."""
        test = self.test_rows(study_only=True)
        chance, models = np.empty(len(test)), []
        for arm in (0, 1):
            rows, own_arm = self.study_rows(arm), self.treated[test] == bool(arm)
            labels = recorded[rows].astype(int)
            models.append(self.learner.fit_classes(self.at(rows), labels, 2, None, self.seed))
            if own_arm.any():
                chance[own_arm] = models[-1].predict(self.at(test[own_arm]))[:, 1]
        return Several.of(models), chance
