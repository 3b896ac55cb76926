"""Cross-fitting each arm's outcome: as a mean and a law, or as hazards."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.data.times.follow_up import FollowUp, Steps
from ecobridge.learners.learner import MeanModel
from ecobridge.nuisance.law_models import LawModel, choose_law
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.predictions import MEANS, ArmModel
from ecobridge.nuisance.runner import Job, Models, Runner
from ecobridge.nuisance.tasks import Task
from ecobridge.nuisance.time_law import TimeLaw
from ecobridge.nuisance.time_models import TimeModel, choose_periods, fit_times

ARMS = ("control", "treated")
_FEWEST_FOR_A_LAW = 10


@dataclass(frozen=True, eq=False)
class _MeanAndLaw:
    mean: MeanModel
    law: LawModel
    limits: tuple[float, float]

    def predict(self, x: Array) -> Law:
        return self.law.predict(x, self.mean.predict(x).clip(*self.limits))


@dataclass(frozen=True, eq=False)
class _FromHazards:
    times: TimeModel
    follow_up: FollowUp

    def predict(self, x: Array) -> Law:
        return self.times.predict(x).outcome_law(self.follow_up)


@dataclass(frozen=True, eq=False, kw_only=True)
class OutcomeFit:
    """Each repeat's (control, treated) `laws`, and by (repeat, fold) the `arms` behind them.

    `arms` is empty if a mean was given from outside.
    """

    laws: list[tuple[Law, ...]]
    arms: dict[tuple[int, int], tuple[ArmModel, ...]]


def observed_limits(outcome: Array) -> tuple[float, float]:
    """Where a fitted mean may lie: among the outcomes that the study observed."""
    return float(np.nanmin(outcome)), float(np.nanmax(outcome))


def mean_jobs(outcome: Array, limits: tuple[float, float]) -> dict[str, Job]:
    """The jobs for μ₀ and μ₁."""

    def job(arm: int, task: Task, repeat: int) -> Callable[[], tuple[Any, Array]]:
        return partial(task.mean, arm, outcome, limits)

    return {name: partial(job, arm) for arm, name in enumerate(MEANS)}


def _every_fold(runner: Runner) -> list[tuple[int, int]]:
    return [(r, k) for r, folds in enumerate(runner.folds) for k in range(folds.count)]


def fit_outcomes(
    outcome: Array,
    runner: Runner,
    given: Mapping[str, Array],
    models: Models,
    among: Array | bool = True,
) -> OutcomeFit:
    """The means that `given` lacks, and then the laws around them, from the rows `among`."""
    limits = observed_limits(outcome)
    kind, anchors = choose_law(outcome[~np.isnan(outcome)], runner.learners["law"])
    outcome = np.where(among, outcome, np.nan)
    wanted = {name: job for name, job in mean_jobs(outcome, limits).items() if name not in given}
    fitted = runner.arrays(wanted, models)
    means = [{**repeat, **given} for repeat in fitted]

    def job(arm: int, task: Task, repeat: int) -> Callable[[], tuple[Any, Law]]:
        return partial(task.law, arm, outcome, means[repeat][MEANS[arm]], kind, anchors)

    jobs: dict[str, Job] = {f"{name}_law": partial(job, arm) for arm, name in enumerate(ARMS)}
    laws = runner.laws(jobs, models)
    return OutcomeFit(
        laws=[tuple(repeat.values()) for repeat in laws],
        arms={
            (r, k): tuple(
                _MeanAndLaw(models[f"{arm}_mean", r, k], models[f"{arm}_law", r, k], limits)
                for arm in ARMS
            )
            for r, k in _every_fold(runner)
            if len(wanted) == len(MEANS)
        },
    )


def _times(
    task: Task, arm: int, steps: Steps, times: Array, periods: Array, study_only: bool
) -> tuple[TimeModel, TimeLaw]:
    # Without covariates nothing can be overfitted, and all rows give Kaplan and Meier's estimate.
    rows = task.study_rows(arm) if task.x.shape[1] else np.flatnonzero(task.treated == bool(arm))
    model = fit_times(task.learner, task.at(rows), steps.rows(rows), times, periods, task.seed)
    return model, model.predict(task.at(task.test_rows(study_only)))


def _hazard_job(
    follow_up: FollowUp, runner: Runner, arm: int, steps: Steps, *, study_only: bool
) -> Job:
    periods = choose_periods(steps.rows(runner.treated == bool(arm)))
    return lambda task, _: partial(_times, task, arm, steps, follow_up.values, periods, study_only)


def fit_hazards(
    follow_up: FollowUp, runner: Runner, models: Models
) -> tuple[list[tuple[TimeLaw, ...]], list[tuple[TimeLaw, ...]]]:
    """For each repeat, both arms' laws of the event's time; and the same for censoring."""
    job, jobs = partial(_hazard_job, follow_up, runner), {}
    for arm, name in enumerate(ARMS):
        jobs[f"{name}_event"] = job(arm, follow_up.events, study_only=False)
        jobs[f"{name}_censoring"] = job(arm, follow_up.censorings, study_only=True)
    laws = runner.laws(jobs, models)
    events, censorings = (
        [tuple(repeat[f"{arm}_{what}"] for arm in ARMS) for repeat in laws]
        for what in ("event", "censoring")
    )
    return events, censorings


def from_hazards(
    follow_up: FollowUp, runner: Runner, events: list[tuple[TimeLaw, ...]], models: Models
) -> OutcomeFit:
    """The outcome's laws that `fit_hazards` implies."""
    return OutcomeFit(
        laws=[tuple(law.outcome_law(follow_up) for law in pair) for pair in events],
        arms={
            (r, k): tuple(_FromHazards(models[f"{arm}_event", r, k], follow_up) for arm in ARMS)
            for r, k in _every_fold(runner)
        },
    )


def laws_among(sample: Sample, among: Array, runner: Runner, models: Models) -> tuple[Law, ...]:
    """One repeat's laws among some study rows: of the event's time if there is one, or else of Y.

    An arm with too few of those rows has the law of all its rows.
    """
    (folds,), among = runner.folds, among.copy()
    for arm in (sample.treated, ~sample.treated):
        rows = among & arm & sample.recorded
        fewest = min(np.sum(rows & folds.train(k)[: len(rows)]) for k in range(folds.count))
        among |= arm & (fewest < _FEWEST_FOR_A_LAW)
    follow_up = sample.follow_up
    if follow_up is None:
        return fit_outcomes(sample.outcome, runner, {}, models, among).laws[0]
    events = follow_up.events
    steps = replace(events, at_risk=events.at_risk * among, happened=events.happened & among)
    jobs = {
        f"{name}_event": _hazard_job(follow_up, runner, arm, steps, study_only=False)
        for arm, name in enumerate(ARMS)
    }
    return tuple(runner.laws(jobs, models)[0].values())
