"""The estimator: two tables in, a Result out."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
from sklearn.base import BaseEstimator

from ecobridge._util.names import as_names
from ecobridge.api.announcing import announce_shareable
from ecobridge.api.record_recipe import recipe_of
from ecobridge.api.resolve_labels import changed_words
from ecobridge.api.resolve_options import changed_options, refuse_conflicts, with_automatic_delta
from ecobridge.api.result import Result, answers_of
from ecobridge.bounds.models import BoundModel
from ecobridge.data.align.alignment import Alignment
from ecobridge.data.encode.coding import Coding
from ecobridge.data.prepare.pipeline import Prepared, prepare_tables
from ecobridge.data.prepare.roles import Roles
from ecobridge.data.sample import Sample
from ecobridge.data.times.follow_up import Measure
from ecobridge.data.times.timing import Horizon, Timing, timing_of
from ecobridge.diagnostics.direction import direction_warnings
from ecobridge.diagnostics.overlap_cautions import must_withhold
from ecobridge.engine.fitted import FitState
from ecobridge.engine.plan import CrossFitPlan
from ecobridge.estimation.options import Better, Options, Population, require_at_least
from ecobridge.estimation.stated_levels import OrderSpec, TrialShare
from ecobridge.findings.labels import UserLabels
from ecobridge.io.surv import split_surv
from ecobridge.io.table import Table, read_table
from ecobridge.learners.learner import resolve
from ecobridge.messages.errors import InputError
from ecobridge.messages.options import BOUNDS, DEFAULTS
from ecobridge.messages.spelling import OptionRef
from ecobridge.nuisance.external import read_predictions, reserved_columns
from ecobridge.nuisance.folds import HALF
from ecobridge.nuisance.trimming import TrimRule

_MOST_FOLDS = 1000


def _whole(option: str, value: Any, least: int, most: float = np.inf, or_else: str = "") -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        limits = f"from {least} to {most}" if most < np.inf else f"of at least {least}"
        raise InputError(f"{option} must be a whole number {limits}{or_else}; got {value!r}.")
    return int(value)


def read_study(
    model: "CATEBounds", source: Any, counts: str | None = None
) -> tuple[Table, Timing | None]:
    """The study, with any Surv outcome taken apart, and how to read its outcome as a time."""
    expected = [model.outcome, model.treatment]
    study = read_table(source, name="the study table", expected=expected, counts=counts)
    study, stored_status = split_surv(study, model.outcome)
    if stored_status and model.horizon is None:
        raise InputError(
            f"{study.where(model.outcome)} is a Surv object. Give the time by which its event "
            "counts with ",
            OptionRef("horizon"),
            ".",
        )
    status = model.status or (None if model.censored else stored_status)
    return study, timing_of(status, model.censored, model.horizon, model.measure, model.unit)


def roles_of(model: "CATEBounds", **others: Any) -> Roles:
    """The roles that the estimator gives to columns, with the `others` that a fit gives."""
    return Roles(
        outcome=model.outcome,
        treatment=model.treatment,
        new=model.new,
        shared=model.shared,
        outcome_range=model.outcome_range,
        propensity=model.propensity,
        adjust=as_names(model.adjust or ()),
        usual_care=model.usual_care,
        substudy=model.substudy,
        coding=model.coding or Coding(),
        **others,
    )


def _checked_result(fit: FitState) -> Result:
    """Give the fit's warnings, mark a lack of overlap, and work out any automatic δ."""
    sample, min_cell = fit.analysis.sample, fit.record.words.min_cell
    announce_shareable(fit.record.warnings, sample, min_cell)
    result = Result(fit)
    if must_withhold(fit.analysis, answers_of(result).overlap):
        fit = replace(fit, analysis=replace(fit.analysis, no_overlap=True))
        result = Result(fit)
    announce_shareable(answers_of(result).overlap_warnings, sample, min_cell)
    return Result(with_automatic_delta(fit)) if fit.analysis.options.automatic_delta else result


class CATEBounds(BaseEstimator):
    """Bounds on a treatment's effect in subgroups that only the target table records.

    Args:
        outcome: the study's outcome column (Y).
        treatment: the study's treatment column (A).
        new: the target's discrete columns (W).
        shared: the columns V; by default all that both tables have, less ids and dates.
        outcome_range: the outcome's possible (low, high). `arm` and `range` bounds need it unless
            Y is binary.
        coding: a Coding, for labelled arms, numeric codes and bins.
        bounds: "sharp", "arm", or the "range" of Yamin et al.
        delta: assume that no level of W moves the effect by more than this. "auto" takes
            the benchmark, but no less than a reference from other trials. Like 0, it only carries
            the trial's average over.
        population: average over the "target", or over both tables ("pooled").
        plug_in: leave out the bias correction, for comparison.
        better: "higher" or "lower" outcomes; adds benefit and harm verdicts.
        confidence: the level of every interval.
        learner: a preset's name, an estimator, or a mapping from nuisance to either.
        propensity: the known probability of treatment, as a number or a study column.
        folds: the number of cross-fitting folds, or "half" for a single split.
        repeats: fresh fold draws to take the median over; by default as many as it takes for the
            answer not to depend on the seed.
        clip: the floor on estimated treatment probabilities; 1/clip caps the density ratio.
        random_state: the seed; by default one is drawn and recorded.
        n_jobs: the number of cores to use, or -1 for all. By default, long work uses those that it
            is allowed. The numbers are the same either way.
        trim: keep only the part of the target that the study covers.
        trim_cap: the largest density ratio that trimming keeps, by default 10. It implies `trim`.
        status: makes `outcome` a time to an event, and names the column in which 1 marks the event.
        censored: the same, for a column in which 1 marks a censoring, as ADaM's CNSR does.
        horizon: the time by which the event counts, as a number in the units of `outcome`, or as a
            timedelta or text such as "52 weeks".
        measure: "risk" by the horizon (the default), or "rmst", the restricted mean survival time.
        adjust: baseline columns that only the study has. They narrow the bounds for free.
        usual_care: the target's column of outcomes under the control.
        order: for a new column, all its levels from the smallest effect to the largest.
        shift: Γ, the most times commoner that any kind of patient is in the target than the study.
        trial_share: for a new column, the share that the trial published for some levels, to test.
        margin: the least benefit worth having, for the actions that `better` adds.
        title: the report's title.
        label: words for columns and levels, such as {"pain": "Throat pain", "treat:1": "Licorice"}.
        unit: the outcome's unit, or for a time to an event the time's.
        substudy: the study has the new columns for some of its patients. A blank was not measured.
        at_random: with `substudy`, assume that who was measured depends only on the arm, the
            shared columns and the outcome. That gives each subgroup's effect itself.
        relative: K. With `usual_care`, assume that each subgroup's ratio of treated to control
            mean is within a factor K of that of similar patients. This cannot reveal harm.
        min_cell: N. The summary, JSON, plots and report then show no count from 1 to N − 1, no
            single patient's value and no path, and warnings are raised without their details.
            Data frames, errors and `Result.warnings` are for the analyst, and stay whole.

    Example:
        >>> study, target = datasets.licorice(new="sex")
        >>> result = CATEBounds("pain", "treat", "sex", random_state=0).fit(study, target)
        >>> result.subgroups()

    References:
        Yamin, Sharma, Kennedy and Wilder, Accounting for Missing Covariates in Heterogeneous
        Treatment Estimation, arXiv:2410.15655.
    """

    def __init__(
        self,
        outcome: str,
        treatment: str,
        new: str | Sequence[str],
        *,
        shared: Sequence[str] | None = None,
        outcome_range: Sequence[float] | None = None,
        coding: Coding | None = None,
        bounds: BoundModel = DEFAULTS["bounds"],
        delta: float | Literal["auto"] | None = None,
        population: Population = DEFAULTS["population"],
        plug_in: bool = DEFAULTS["plug_in"],
        better: Better | None = None,
        confidence: float = DEFAULTS["confidence"],
        learner: Any = DEFAULTS["learner"],
        propensity: float | str | None = None,
        folds: int | Literal["half"] = DEFAULTS["folds"],
        repeats: int | None = None,
        clip: float = DEFAULTS["clip"],
        random_state: int | np.random.RandomState | np.random.Generator | None = None,
        n_jobs: int | None = None,
        trim: bool = DEFAULTS["trim"],
        trim_cap: float | None = None,
        status: str | None = None,
        censored: str | None = None,
        horizon: Horizon | None = None,
        measure: Measure | None = None,
        adjust: str | Sequence[str] = (),
        usual_care: str | None = None,
        order: OrderSpec | None = None,
        shift: float | None = None,
        trial_share: TrialShare | None = None,
        margin: float = DEFAULTS["margin"],
        title: str | None = None,
        label: Mapping[str, str] | None = None,
        unit: str | None = None,
        substudy: bool = DEFAULTS["substudy"],
        at_random: bool = DEFAULTS["at_random"],
        relative: float | None = None,
        min_cell: int | None = None,
    ) -> None:
        self.outcome = outcome
        self.treatment = treatment
        self.new = new
        self.shared = shared
        self.outcome_range = outcome_range
        self.coding = coding
        self.bounds = bounds
        self.delta = delta
        self.population = population
        self.plug_in = plug_in
        self.better = better
        self.confidence = confidence
        self.learner = learner
        self.propensity = propensity
        self.folds = folds
        self.repeats = repeats
        self.clip = clip
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.trim = trim
        self.trim_cap = trim_cap
        self.status = status
        self.censored = censored
        self.horizon = horizon
        self.measure = measure
        self.adjust = adjust
        self.usual_care = usual_care
        self.order = order
        self.shift = shift
        self.trial_share = trial_share
        self.margin = margin
        self.title = title
        self.label = label
        self.unit = unit
        self.substudy = substudy
        self.at_random = at_random
        self.relative = relative
        self.min_cell = min_cell

    def fit(
        self,
        study: Any,
        target: Any,
        *,
        cluster: str | None = None,
        weights: str | None = None,
        id: str | None = None,
        predictions: Mapping[str, str] | None = None,
        progress: bool = True,
        study_where: str | Sequence[str] = (),
        target_where: str | Sequence[str] = (),
        rename: Mapping[str, str] | None = None,
        recode: Mapping[str, Mapping[Any, Any]] | None = None,
        strata: str | None = None,
        counts: str | None = None,
        study_counts: str | None = None,
        out_of: str | None = None,
        suppressed: int | None = None,
    ) -> Result:
        """Fit the nuisances. The estimator itself is left unchanged.

        Args:
            study: the trial, as a path, a pandas, polars or Arrow table, or from `read_table`.
            target: the patients of interest, likewise.
            cluster: a column of cluster ids, in either table or both.
            weights: the target's column of sampling weights.
            id: the target's column to label per-person bounds with.
            predictions: columns of out-of-fold predictions made elsewhere, by nuisance.
            progress: show a bar and the time left, in a terminal or a notebook.
            study_where: conditions, on any column, that the study's rows must meet to be kept.
            target_where: the same for the target.
            rename: from old column names to new ones, in whichever table has them.
            recode: for each column, from old values to new ones. Renaming comes first.
            strata: the target's column of survey strata, within which its clusters are nested.
            counts: the target's column that says how many people each row stands for.
            study_counts: the study's column that says how many patients each row stands for.
            out_of: makes the outcome a number of events, and names the study's column that says
                among how many patients.
            suppressed: N, where a count that is hidden as "*" or the like lies below N.

        Returns:
            The Result, which answers every later question without refitting.

        Raises:
            InputError: if a table or setting cannot be used, or the populations do not overlap.
            LearnerError: if a learner fails.
        """
        seed, repeats, outside = self._seed(), self._repeats(), predictions or {}
        design = {
            "cluster": cluster,
            "weights": weights,
            "id": id,
            "strata": strata,
            "counts": counts,
            "study_counts": study_counts,
            "out_of": out_of,
            "suppressed": suppressed,
        }
        alignment = Alignment(
            study_where=study_where or (),
            target_where=target_where or (),
            rename=rename or {},
            recode=recode or {},
        )

        prepared, timing = self._prepare(study, target, design, alignment, outside)
        sample = prepared.sample
        options = self._options(sample)
        words = changed_words(UserLabels(), sample, self.get_params(deep=False))
        plan = self._plan(prepared, outside, seed, repeats, progress)

        arguments = design | asdict(alignment) | {"predictions": outside, "random_state": seed}
        settings = self._settings(sample, timing) | arguments
        recipe = recipe_of((study, target), settings, sample.description.outcome_range)

        fit = plan.run(options)
        return _checked_result(replace(fit, record=replace(fit.record, words=words, recipe=recipe)))

    def _seed(self) -> int:
        state = self.random_state
        if state is None or isinstance(state, np.random.RandomState | np.random.Generator):
            return int(np.random.default_rng(state).integers(1 << 31))
        return _whole("random_state", state, 0)

    def _repeats(self) -> int | None:
        if self.folds != HALF:
            _whole("folds", self.folds, 2, _MOST_FOLDS, f", or {HALF!r}")
        if self.n_jobs == 0:
            raise InputError("n_jobs cannot be 0. Give a number of cores, or -1 for all.")
        return None if self.repeats is None else _whole("repeats", self.repeats, 1)

    def _trim_rule(self) -> TrimRule | None:
        if self.trim_cap is not None:
            return TrimRule(require_at_least("trim_cap", self.trim_cap, 1))
        return TrimRule() if self.trim else None

    def _prepare(
        self,
        study: Any,
        target: Any,
        design: Mapping[str, Any],
        alignment: Alignment,
        outside: Mapping[str, str],
    ) -> tuple[Prepared, Timing | None]:
        """Read both tables, check them, and turn them into a sample."""
        trim_rule = self._trim_rule()
        study, timing = read_study(self, study, design["study_counts"] or design["out_of"])
        target = read_table(
            target, name="the target table", expected=as_names(self.new), counts=design["counts"]
        )
        roles = roles_of(self, timing=timing, reserved=reserved_columns(outside, study), **design)
        refuse_conflicts(roles, outside, trims=trim_rule is not None, half=self.folds == HALF)
        prepared = prepare_tables(study, target, roles, alignment, trim_rule)
        announce_shareable(prepared.sample.description.warnings, prepared.sample, self.min_cell)
        return prepared, timing

    def _options(self, sample: Sample) -> Options:
        """The options that need no refit, checked against the sample."""
        values = {option.name: getattr(self, option.name) for option in BOUNDS.options}
        del values["outcome_range"]  # which the sample holds
        chosen = {name: value for name, value in values.items() if value is not DEFAULTS[name]}
        options = changed_options(Options(), sample, chosen)
        announce_shareable(direction_warnings(sample, options), sample, self.min_cell)
        return options

    def _plan(
        self,
        prepared: Prepared,
        outside: Mapping[str, str],
        seed: int,
        repeats: int | None,
        progress: bool,
    ) -> CrossFitPlan:
        """What to fit, and how."""
        return CrossFitPlan(
            prepared=prepared,
            learners=resolve(self.learner, prepared.sample.encoding.feature_names),
            given=read_predictions(outside, prepared.study, prepared.target, prepared.sample),
            folds=self.folds,
            repeats=repeats,
            seed=seed,
            n_jobs=self.n_jobs,
            progress=progress,
        )

    def _settings(self, sample: Sample, timing: Timing | None) -> dict[str, Any]:
        """The parameters, as a command that repeats this fit must give them."""
        settings: dict[str, Any] = self.get_params(deep=False)
        if timing and timing.horizon_unit and sample.follow_up:
            settings["horizon"] = sample.follow_up.horizon  # as converted, whatever `unit` becomes
        return settings
