"""Fitting the nuisances of a prepared sample, with as many repeats as the answer needs."""

import hashlib
import platform
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version

import numpy as np

from ecobridge._util import parallel
from ecobridge._util.arrays import Array, derive_seed
from ecobridge._util.progress import Progress
from ecobridge.data.prepare.adjust import helpful_columns
from ecobridge.data.prepare.pipeline import MAX_CELLS, Prepared, check_size
from ecobridge.data.sample import Sample
from ecobridge.diagnostics.overlap import measure_overlap
from ecobridge.diagnostics.overlap_cautions import must_withhold
from ecobridge.engine import workload
from ecobridge.engine.fitted import FitRecord, FitState
from ecobridge.estimation import stability
from ecobridge.estimation.adjusting import choose_adjustments
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.options import Options
from ecobridge.learners.editions import EDITION
from ecobridge.learners.learner import TRIAL_REPEATS, Learner
from ecobridge.learners.r.estimators import r_versions
from ecobridge.messages.notices import Notice
from ecobridge.nuisance.crossfit import CrossFit, cross_fit
from ecobridge.nuisance.folds import HALF, fold_count, make_folds
from ecobridge.nuisance.runner import Runner
from ecobridge.version import __version__

_FOLD_STREAM = 0


@cache
def python_versions() -> dict[str, str]:
    """Those of ecobridge, of Python and of the libraries that its numbers depend on."""
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "scikit-learn")}
    return {"ecobridge": __version__, "Python": platform.python_version(), **libraries}


def _inputs(prepared: Prepared, given: Mapping[str, Array]) -> dict[str, Array | None]:
    """Every array that enters the numbers, by name. Ids and labels do not."""
    sample, follow_up = prepared.sample, prepared.sample.follow_up
    return {
        "shared": sample.values,
        "categories": np.array([len(c.levels or ()) for c in sample.encoding.covariates]),
        "level": sample.level,
        "study level": sample.study_level,
        "codes": sample.levels.codes,
        "treated": sample.treated,
        "outcome": sample.outcome,
        "time": None if follow_up is None else follow_up.time,
        "event": None if follow_up is None else follow_up.event,
        "propensity": sample.propensity,
        "weights": sample.weights,
        "clusters": sample.clusters,
        "strata": sample.strata,
        "stratum sizes": sample.stratum_sizes,
        "hidden cells": sample.hidden_cell,
        "hidden room": sample.hidden_room,
        "usual care": sample.usual_care,
        "adjust": None if prepared.adjustment is None else prepared.adjustment.features,
        **{f"given {name}": given[name] for name in sorted(given)},
    }


def _digest(inputs: Mapping[str, Array | None]) -> str:
    """Each array goes in with its name and shape, so that none can pass for another."""
    digest = hashlib.sha256()
    for name, array in inputs.items():
        if array is not None:
            digest.update(f"{name} {array.shape}".encode())
            digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossFitPlan:
    """How to cross-fit. `given` holds predictions made elsewhere; `repeats` is None to adapt."""

    prepared: Prepared
    learners: Mapping[str, Learner]
    given: Mapping[str, Array]
    folds: int | str
    repeats: int | None
    seed: int
    n_jobs: int | None
    progress: bool

    @property
    def sample(self) -> Sample:
        """What is fitted."""
        return self.prepared.sample

    def _analysis(self, fitted: CrossFit, options: Options) -> Analysis:
        return Analysis(self.sample, fitted.predictions, options, self.seed, n_jobs=self.n_jobs)

    def _cross_fit(self, first: int, last: int, learners: Mapping[str, Learner]) -> CrossFit:
        """Repeats `first` to `last` − 1."""
        sample = self.sample
        seeds = [derive_seed(self.seed, _FOLD_STREAM, repeat) for repeat in range(first, last)]
        runner = Runner(
            x=sample.features,
            treated=sample.treated,
            folds=[make_folds(sample, self.folds, seed) for seed in seeds],
            learners=learners,
            seed=self.seed,
            n_jobs=self.n_jobs,
            first_repeat=first,
        )
        fitted = cross_fit(sample, runner, self.given, self.prepared.adjustment)
        if self.prepared.adjustment is None:
            return fitted
        analysis = self._analysis(fitted, Options())
        return replace(fitted, predictions=choose_adjustments(analysis))

    def _extended(self, fitted: CrossFit | None, repeats: int) -> CrossFit:
        """With so many repeats in all. Each is the same, whatever the steps that led to it."""
        cells = len(self.sample.levels) * repeats
        check_size(len(self.sample), cells, "levels × repeats", "Use fewer repeats")
        trials = min(repeats, TRIAL_REPEATS)
        fitted = fitted or self._cross_fit(0, trials, self.learners)
        if (have := len(fitted.predictions)) < trials:
            fitted = fitted.followed_by(self._cross_fit(have, trials, self.learners))
        if (have := len(fitted.predictions)) < repeats:
            weights = fitted.ensemble_weights
            later = {
                name: each.after_trial_repeats(weights) for name, each in self.learners.items()
            }
            fitted = fitted.followed_by(self._cross_fit(have, repeats, later))
        return fitted

    def _suggestions(self, fitted: CrossFit) -> list[Notice]:
        """The study's unused columns that would be worth adjusting for."""
        sample, study = self.sample, self.prepared.study
        if sample.follow_up is not None or sample.usual_care is not None:
            return []
        first, n = fitted.predictions[0], sample.n_study
        means = np.where(sample.treated, first.treated.mean[:n], first.control.mean[:n])
        return helpful_columns(
            study, self.prepared.unused, sample.outcome - means, self.prepared.study_arrays
        )

    def _begin(self, progress: Progress, repeats: int, most: int) -> CrossFit:
        """The first `repeats`, which may grow to `most`."""
        tasks = fold_count(self.folds) * workload.tasks_a_fold(self.prepared, self.given)
        progress.expect(tasks * repeats, tasks * most)
        return self._extended(None, repeats)

    def _until_steady(self, options: Options, progress: Progress) -> tuple[CrossFit, list[Notice]]:
        sample = self.sample
        first, most = workload.default_repeats(sample, self.learners)
        fitted = self._begin(progress, first, most)
        if most == 1:
            return fitted, []
        analysis = self._analysis(fitted, options)
        if must_withhold(analysis, measure_overlap(analysis)):
            return fitted, []
        while True:
            # Judged under the default options, so that `using` gives what a fresh fit would.
            have = len(fitted.predictions)
            analysis = self._analysis(fitted, Options())
            wanted = stability.repeats_wanted(analysis)
            if wanted > most:
                return fitted, [workload.stopped_early(analysis, self.learners)]
            if wanted == have or len(sample) * len(sample.levels) * wanted > MAX_CELLS:
                return fitted, []
            progress.expect(progress.done * wanted // have, progress.done * most // have)
            fitted = self._extended(fitted, wanted)

    def run(self, options: Options) -> FitState:
        """Fit, and record how."""
        with parallel.together("Fitting nuisances" if self.progress else None) as progress:
            if self.repeats is None and self.folds != HALF:
                fitted, notes = self._until_steady(options, progress)
            else:
                repeats = self.repeats or 1
                fitted, notes = self._begin(progress, repeats, most=repeats), []
        labels = {name: learner.label for name, learner in self.learners.items()}
        labels |= fitted.not_fitted
        sample = self.sample
        # This learner models whatever may be unseen: a time, an outcome or a substudy's level.
        partly_seen = sample.follow_up, sample.usual_care, sample.study_level
        if all(part is None for part in partly_seen) and sample.recorded.all():
            del labels["censoring"]
        return FitState(
            analysis=self._analysis(fitted, options),
            record=FitRecord(
                learners=labels,
                ensemble_weights=fitted.ensemble_weights,
                versions=python_versions() | r_versions(labels.values()),
                data_sha256=_digest(_inputs(self.prepared, self.given)),
                warnings=fitted.warnings,
                notes=(*self._suggestions(fitted), *notes),
                learner_edition=EDITION,
            ),
            models=list(fitted.models),
            outcome_learner=self.learners["outcome"],
            progress=self.progress,
        )
