"""The learners' part in a substudy: who was measured, their levels, and each level's outcome."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.nuisance.level_model import fit_levels, indicator_names, indicators
from ecobridge.nuisance.tasks import Several, Task


@dataclass(frozen=True, eq=False)
class AfterTreatment:
    """Features of the study's rows beyond V: the arm, and what was seen of the outcome."""

    values: Array
    names: tuple[str, ...]

    @classmethod
    def of(cls, treated: Array, seen: dict[str, Array]) -> "AfterTreatment":
        """Each column comes with its product with the arm, which a linear learner cannot form."""
        by_arm = {f"{name}_by_arm": column * (treated - 0.5) for name, column in seen.items()}
        columns = {"treated": treated, **seen, **by_arm}
        return cls(np.column_stack(list(columns.values())), tuple(columns))

    def added_to(self, task: Task) -> Task:
        """The same fold, for the study's rows alone and with these features."""
        learner = replace(task.learner, feature_names=(*task.learner.feature_names, *self.names))
        x = np.hstack([task.x[: len(self.values)], self.values])
        return replace(task, learner=learner, x=x)


def _training_rows(task: Task, among: Array, arm: int | None = None) -> Array:
    rows = task.study_rows(arm)
    return rows[among[rows]]


def measured_chance(task: Task, sample: Sample) -> tuple[Any, Array]:
    """P(R = 1) given the task's features, for the fold's study rows."""
    rows, test = _training_rows(task, sample.is_usable), task.test_rows(study_only=True)
    labels = sample.measured[rows].astype(int)
    model = task.learner.fit_classes(task.at(rows), labels, 2, None, task.seed)
    return model, model.predict(task.at(test))[:, 1] if len(test) else np.empty(0)


def measured_in_arms(task: Task, sample: Sample) -> tuple[Any, Array]:
    """m = P(R = 1 | V, A), one row an arm."""
    models = []
    for arm in (0, 1):
        rows = _training_rows(task, sample.is_usable, arm)
        labels = sample.measured[rows].astype(int)
        models.append(task.learner.fit_classes(task.at(rows), labels, 2, None, task.seed))
    x = task.at(task.test_rows())
    return Several.of(models), np.array([model.predict(x)[:, 1] for model in models])


def level_chances(task: Task, sample: Sample, level: Array) -> tuple[Any, Array]:
    """Each level's chance given the task's features, from the study rows that have a `level`."""
    rows = _training_rows(task, sample.is_usable & (level >= 0))
    test, count = task.test_rows(study_only=len(task.x) == sample.n_study), len(sample.levels)
    if not len(rows) or not len(test):
        return Several(()), np.full((count, len(test)), 1 / count)
    model = fit_levels(task.learner, sample.levels, task.at(rows), level[rows], None, task.seed)
    return model, model.predict(task.at(test))


def level_means(task: Task, sample: Sample, level: Array, outcome: Array) -> tuple[Any, Array]:
    """E[Y | V, W] by arm and level. Every study row needs a `level`."""
    x, features = task.at(task.test_rows()), indicators(sample.levels, sample.levels.codes)
    means = np.zeros((2, len(features), len(x)))
    if sample.is_censored and task.learner.only_classifies:  # it cannot learn from stand-ins
        return Several(()), means
    names = (*task.learner.feature_names, *indicator_names(sample.levels.columns))
    learner, models = replace(task.learner, feature_names=names), []
    for arm in (0, 1):
        rows = task.study_rows(arm, having=outcome)
        with_level = np.hstack([task.at(rows), features[level[rows]]])
        models.append(learner.fit_mean(with_level, outcome[rows], None, task.seed))
        for w, of_level in enumerate(features):
            means[arm, w] = models[-1].predict(np.hstack([x, np.tile(of_level, (len(x), 1))]))
    return Several.of(models), means.clip(*sample.limits)
