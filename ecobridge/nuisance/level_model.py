"""ν = P(W = w | V), as a chain: each new column given V and the columns before it.

Eight yes/no columns then need eight small classifiers, not one with 256 classes, and a column
that V decides stays decided however noisy the others are.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ecobridge._util.arrays import TINY, Array, derive_seed, slices
from ecobridge.data.encode.new import Levels, NewColumn
from ecobridge.learners.learner import PREDICTION_ROWS, ClassModel, FittedLearner, Learner


def indicators(levels: Levels, codes: Array) -> Array:
    """The earlier columns as features; `codes` has one column for each of them."""
    parts = [
        column[:, None] == np.arange(1, len(new.labels))
        for column, new in zip(codes.T, levels.columns, strict=False)
    ]
    return np.hstack([np.empty((len(codes), 0)), *parts])


def indicator_names(columns: Sequence[NewColumn]) -> list[str]:
    """The names of those features."""
    return [f"{column.name}_{label}" for column in columns for label in column.labels[1:]]


@dataclass(frozen=True, eq=False)
class LevelModel:
    """One classifier a new column."""

    levels: Levels
    links: tuple[ClassModel, ...]

    @property
    def fits(self) -> tuple[FittedLearner, ...]:
        """The estimators inside."""
        return tuple(fit for link in self.links for fit in link.fits)

    def predict(self, x: Array) -> Array:
        """One row a joint level, one column a person. Only levels that occur get any mass."""
        chances = np.ones((len(self.levels), len(x)))
        for rows in slices(0, len(x), PREDICTION_ROWS):
            self._follow_chain(x[rows], chances[:, rows])
        return chances

    def _follow_chain(self, x: Array, chances: Array) -> None:
        codes = self.levels.codes
        for j, link in enumerate(self.links):
            prefixes, family = np.unique(codes[:, :j], axis=0, return_inverse=True)
            earlier = indicators(self.levels, prefixes)
            features = np.hstack([x, np.empty((len(x), earlier.shape[1]))]) if j else x
            for k in range(len(prefixes)):
                members = np.flatnonzero(family == k)
                possible, child = np.unique(codes[members, j], return_inverse=True)
                if len(possible) == 1:
                    continue
                if j:
                    features[:, x.shape[1] :] = earlier[k]
                step = link.predict(features).T
                if len(possible) < len(step):
                    step = step[possible] + TINY
                    step /= step.sum(axis=0)
                for member, branch in zip(members, child, strict=True):
                    chances[member] *= step[branch]


def fit_levels(
    learner: Learner, levels: Levels, x: Array, level: Array, weights: Array | None, seed: int
) -> LevelModel:
    """Fit the chain on target rows."""
    links, names = [], list(learner.feature_names)
    for j, column in enumerate(levels.columns):
        earlier = indicators(levels, levels.codes[:, :j])
        features = np.hstack([x, earlier.take(level, axis=0)]) if j else x
        named = replace(learner, feature_names=tuple(names))
        labels = levels.codes[:, j].take(level)
        links.append(
            named.fit_classes(features, labels, len(column.labels), weights, derive_seed(seed, j))
        )
        names += indicator_names([column])
    return LevelModel(levels, tuple(links))
