"""Running jobs over every fold of every repeat, and putting their predictions in row order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ecobridge._util import parallel
from ecobridge._util.arrays import Array, derive_seed
from ecobridge.learners.learner import Learner
from ecobridge.nuisance.folds import Folds
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.tasks import Task

# From a fold's task and its repeat to a call, which gives the model and its test rows' predictions.
Job = Callable[[Task, int], Callable[[], tuple[Any, Any]]]
Models = dict[tuple[str, int, int], Any]  # by job, repeat and fold


class JobKind(NamedTuple):
    """The nuisance whose learner a job uses, its stream of seeds, and whom it predicts for."""

    nuisance: str
    stream: int
    study_only: bool = False


# Changing a stream changes every seeded fit, so only ever add to them. Stream 0 draws the folds,
# 8 the bootstrap, 9 the shuffled columns of δ's benchmark, 10 serves Γ's, and 24 a substudy's
# imputed levels.
JOBS = {
    "control_mean": JobKind("outcome", 1),
    "treated_mean": JobKind("outcome", 2),
    "control_law": JobKind("law", 3),
    "treated_law": JobKind("law", 4),
    "level_probability": JobKind("level", 5),
    "target_probability": JobKind("population", 6),
    "propensity": JobKind("propensity", 7, study_only=True),
    "seen_probability": JobKind("censoring", 11, study_only=True),
    "control_event": JobKind("outcome", 12),
    "treated_event": JobKind("outcome", 13),
    "control_censoring": JobKind("censoring", 14, study_only=True),
    "treated_censoring": JobKind("censoring", 15, study_only=True),
    "usual_mean": JobKind("outcome", 16),
    "usual_seen": JobKind("censoring", 17),
    "offsets": JobKind("outcome", 18, study_only=True),
    "measured_chance": JobKind("censoring", 19, study_only=True),
    "measured_in_arms": JobKind("censoring", 20),
    "measured_level": JobKind("level", 21, study_only=True),
    "study_level": JobKind("level", 22),
    "level_means": JobKind("outcome", 23),
}


@dataclass(frozen=True, eq=False)
class Runner:
    """`x` holds all rows, and `folds` one draw for each repeat from `first_repeat` on."""

    x: Array
    treated: Array
    folds: Sequence[Folds]
    learners: Mapping[str, Learner]
    seed: int
    n_jobs: int | None = None
    first_repeat: int = 0

    def alone(self, repeat: int) -> "Runner":
        """For one repeat, with the seeds that it has here."""
        return replace(self, folds=[self.folds[repeat]], first_repeat=self.first_repeat + repeat)

    def _run(self, jobs: Mapping[str, Job], models: Models) -> Iterator[tuple[str, int, int, Any]]:
        """(job, repeat, fold, prediction) in that order. The fitted models go into `models`."""
        keys = [(n, r, k) for n in jobs for r, f in enumerate(self.folds) for k in range(f.count)]
        calls = []
        for name, r, k in keys:
            task = Task(
                learner=self.learners[JOBS[name].nuisance],
                x=self.x,
                treated=self.treated,
                folds=self.folds[r],
                k=k,
                seed=derive_seed(self.seed, JOBS[name].stream, self.first_repeat + r, k),
            )
            calls.append(jobs[name](task, r))
        learners = (self.learners[JOBS[name].nuisance] for name in jobs)
        on_threads = all(learner.suits_threads(len(self.x)) for learner in learners)
        results = parallel.run(calls, self.n_jobs, on_threads=on_threads) if calls else ()
        for key, (model, prediction) in zip(keys, results, strict=True):
            models[key] = model
            yield *key, prediction

    def _rows(self, name: str) -> int:
        return len(self.treated if JOBS[name].study_only else self.x)

    def arrays(self, jobs: Mapping[str, Job], models: Models) -> list[dict[str, Array]]:
        """Each repeat's predictions by job, with rows on the last axis."""
        repeats: list[dict[str, Array]] = [{} for _ in self.folds]
        for name, r, k, values in self._run(jobs, models):
            if k == 0:
                repeats[r][name] = np.empty((*values.shape[:-1], self._rows(name)))
            rows = self.folds[r].test(k)[: values.shape[-1]]
            # Line by line, which NumPy does several times faster than all at once.
            for line in np.ndindex(values.shape[:-1]):
                repeats[r][name][line][rows] = values[line]
        return repeats

    def laws(self, jobs: Mapping[str, Job], models: Models) -> list[dict[str, Any]]:
        """Each repeat's laws by job."""
        repeats: list[dict[str, Law]] = [{} for _ in self.folds]
        for name, r, k, law in self._run(jobs, models):
            folds, n = self.folds[r], self._rows(name)
            if k == 0:
                mean, parameters = np.empty(n), np.empty((n, law.parameters.shape[1]))
                tables = np.empty((folds.count, law.tables.shape[1]))
            rows = folds.test(k)[: len(law.mean)]
            mean[rows], parameters[rows], tables[k] = law.mean, law.parameters, law.tables
            if k == folds.count - 1:
                repeats[r][name] = replace(
                    law, mean=mean, parameters=parameters, tables=tables, fold=folds.fold[:n]
                )
        return repeats
