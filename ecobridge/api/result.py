"""The result of a fit. Every question is answered from the stored nuisances."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from enum import Enum
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import pandas as pd

from ecobridge._util.files import PathLike, check_output
from ecobridge._util.names import as_names
from ecobridge.api.announcing import announce_shareable
from ecobridge.api.answer_types import (
    Benchmark,
    Curves,
    Diagnostics,
    Ladder,
    Projection,
    Sensitivity,
    ShiftSensitivity,
    Substudy,
    as_public_type,
)
from ecobridge.api.display import Displayed, exhibit_of
from ecobridge.api.measuring import Plan
from ecobridge.api.new_rows import open_patients
from ecobridge.api.patient_table import patient_table
from ecobridge.api.resolve_labels import changed_words
from ecobridge.api.resolve_options import changed_options, with_automatic_delta
from ecobridge.bounds.models import BoundModel
from ecobridge.data.encode import coding
from ecobridge.diagnostics.cautions import subgroup_warnings
from ecobridge.engine import build_findings
from ecobridge.engine.cache import MOST_SUBSETS, QuestionCache
from ecobridge.engine.fitted import FitRecord, FitState
from ecobridge.estimation import people
from ecobridge.estimation.grouping import By
from ecobridge.estimation.intervals import Bounds, Estimate
from ecobridge.estimation.options import Better, Options, Population
from ecobridge.estimation.stated_levels import OrderSpec, TrialShare
from ecobridge.estimation.subgroups import average_bounds
from ecobridge.findings.labels import names_of
from ecobridge.io.export import write_table
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import Notice
from ecobridge.messages.options import DEFAULTS
from ecobridge.output.json_output import as_json
from ecobridge.output.summary import Summary, as_text
from ecobridge.projection.fitting import Weight, project_bounds, project_effect
from ecobridge.projection.models import Model, NeuralNetwork
from ecobridge.render.exhibit import Exhibit
from ecobridge.sensitivity.delta_source import is_carried_over
from ecobridge.sensitivity.gains import gain_table
from ecobridge.storage import archive

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ecobridge.render.document import Rendered


class Unchanged(Enum):
    """The default of each argument of `using`, since None is a value that some can take."""

    SAME = "unchanged"

    def __repr__(self) -> str:
        return "..."


SAME = Unchanged.SAME
T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Displayed):
    """What `CATEBounds.fit` and `load` return. It never changes; `using` gives a variant.

    Wherever `by` appears it lists columns or conditions, such as ["cough", "age > 60"], and the
    subgroups are their combinations. By default they are each level of each new column.
    """

    _fit: FitState

    @cached_property
    def _answers(self) -> QuestionCache:
        return QuestionCache(self._fit)

    @property
    def options(self) -> Options:
        """The bound model, δ, population and other settings in force."""
        return self._fit.analysis.options

    @property
    def shared(self) -> tuple[str, ...]:
        """The shared columns (V)."""
        return self._answers.sample.encoding.names

    @property
    def new(self) -> tuple[str, ...]:
        """The new columns (W)."""
        return self._answers.sample.levels.names

    @property
    def n(self) -> dict[str, int]:
        """The rows analysed from each table, under "study" and "target"."""
        sample = self._answers.sample
        return {"study": int(sample.recorded.sum()), "target": sample.n_target}

    @property
    def flow(self) -> pd.DataFrame:
        """Every row, from read to analysed: `table`, `kind`, `label`, `removed` and `remaining`."""
        return pd.DataFrame([asdict(step) for step in build_findings.flow_of(self._answers.sample)])

    @property
    def trimmed(self) -> pd.DataFrame | None:
        """Each column's mean or share in the `study`, `kept` and `left_out`; None if untrimmed."""
        trimmed = self._answers.sample.description.trimmed
        if trimmed is None:
            return None
        columns = ["name", "study", "kept", "left_out"]
        return pd.DataFrame([asdict(trait) for trait in trimmed.traits], columns=columns)

    @property
    def notes(self) -> tuple[Notice, ...]:
        """What was done to the data. Each is a string that also has a `kind` and `values`."""
        return (*self._answers.sample.description.notes, *self._fit.record.notes)

    @property
    def warnings(self) -> tuple[Notice, ...]:
        """Everything that needs a look. Each is a string that also has a `kind` and `values`."""
        return self._answers.warnings

    @property
    def average_effect(self) -> Estimate:
        """The average effect among patients whom the study covers, with its error and interval."""
        return self._answers.average_effect

    @property
    def mean_bounds(self) -> Bounds:
        """The mean over people of their own bounds: `lower`, `upper`, `interval` and `sign`."""
        return self._answers.mean_bounds

    @property
    def average_bounds(self) -> Bounds:
        """Bounds on the average effect. Only `shift`, or uncovered patients, keep them apart."""
        return average_bounds(self._fit.analysis)

    def using(
        self,
        *,
        bounds: BoundModel | Unchanged = SAME,
        delta: float | Literal["auto"] | Unchanged | None = SAME,
        population: Population | Unchanged = SAME,
        plug_in: bool | Unchanged = SAME,
        better: Better | Unchanged | None = SAME,
        confidence: float | Unchanged = SAME,
        clip: float | Unchanged = SAME,
        outcome_range: Sequence[float] | None = None,
        shift: float | Unchanged | None = SAME,
        order: OrderSpec | Unchanged | None = SAME,
        trial_share: TrialShare | Unchanged | None = SAME,
        margin: float | Unchanged = SAME,
        title: str | Unchanged | None = SAME,
        label: Mapping[str, str] | None = None,
        unit: str | Unchanged | None = SAME,
        min_cell: int | Unchanged | None = SAME,
        **assumptions: Any,
    ) -> "Result":
        """The same fit under other options. Nothing is refitted.

        Each argument means what it does in `CATEBounds`, and stays as it is unless given.

        Args:
            bounds: "sharp", "arm" or "range".
            delta: the most that the new columns may move the effect, "auto", or None for no limit.
            population: "target" or "pooled".
            plug_in: whether to leave out the bias correction.
            better: "higher", "lower", or None for no verdicts.
            confidence: the level of every interval.
            clip: the limit on the weights.
            outcome_range: the outcome's possible (low, high).
            shift: Γ, or None for populations that are alike.
            order: for a new column, its levels from the smallest effect to the largest.
            trial_share: for a new column, the share that the trial published for some levels.
            margin: the least benefit worth having.
            title: the report's title.
            label: words for columns and levels, which add to any earlier ones.
            unit: the outcome's unit, or for a time to an event the time's.
            min_cell: the least count that the summary, JSON, plots and report may show.
            **assumptions: any other further assumption, such as `at_random` or `relative`.

        Returns:
            A new Result.

        Examples:
            >>> result.using(delta=0.5, better="lower").subgroups()
        """
        given = {
            "bounds": bounds,
            "delta": delta,
            "population": population,
            "plug_in": plug_in,
            "better": better,
            "confidence": confidence,
            "clip": clip,
            "shift": shift,
            "order": order,
            "trial_share": trial_share,
            "margin": margin,
            **assumptions,
        }
        changes: dict[str, Any] = {name: v for name, v in given.items() if v is not SAME}
        sample = self._answers.sample
        if outcome_range is not None and sample.follow_up is not None:
            raise InputError("The horizon sets the range of a time to an event. Give no other.")
        if outcome_range is not None:
            where = f"The outcome {sample.description.outcome!r}"
            limits = coding.outcome_range(sample.outcome, outcome_range, where)
            sample = replace(sample, description=replace(sample.description, outcome_range=limits))
        options = changed_options(self.options, sample, changes)
        analysis = replace(self._fit.analysis, sample=sample, options=options)
        record = self._reworded(title=title, label=label, unit=unit, min_cell=min_cell)
        return Result(with_automatic_delta(replace(self._fit, analysis=analysis, record=record)))

    def _reworded(self, **given: object) -> FitRecord:
        record = self._fit.record
        changes = {name: value for name, value in given.items() if value is not SAME}
        return replace(record, words=changed_words(record.words, self._answers.sample, changes))

    def subgroups(self, by: By = None, *, simultaneous: bool = False) -> pd.DataFrame:
        """Bounds on each subgroup's average effect.

        The table has these columns:

        - `subgroup`, `variable`, `level`: its name, whole and in parts.
        - `n`, `share`: its target rows, and its share of the target.
        - `lower`, `upper`: the bounds, each with its `_se`, `_ci_low` and `_ci_high`.
        - `interval_low`, `interval_high`: the interval for the effect itself.
        - `sign`, and with `better` a `verdict`: where that interval lies.
        - `supported`: false if the study says too little, so the interval is the whole range.
        - `uncovered`: the part of it that the study does not cover, which widens its bounds.
        - with `better`, `action` and `regret`: the action whose worst loss is least, and that
          loss. The action is missing for a tie, a near tie, or an unsupported subgroup.
        - with `better`, `treat_loss` and `withhold_loss`: each action's worst loss within the
          bounds; with `_high`, within the interval.
        - with hidden counts, `lower_max` and `upper_min`: how far inward those could move the
          bounds. `lower`, `upper` and the intervals are then the widest over their values.
        - with `delta="auto"` or `delta=0`, `carried_over`: true where the sign is only the
          trial's average carried over, and no finding about the subgroup.

        Args:
            by: columns or conditions whose combinations are the subgroups.
            simultaneous: whether the intervals hold jointly over the table.

        Returns:
            One row a subgroup.

        Examples:
            >>> result.subgroups(by=["cough", "age > 60"], simultaneous=True)
        """
        table = self._answers.subgroups(by, simultaneous).copy()
        if by:
            self._announce(subgroup_warnings(table))
        if self.options.carries_average:
            own = self._answers.own_subgroups(by, simultaneous)
            table["carried_over"] = is_carried_over(table["sign"], own["sign"])
        return table

    def arms(self, by: By = None) -> pd.DataFrame:
        """Each arm's mean or risk in each subgroup, and the effect on other scales.

        Args:
            by: the subgroups.

        Returns:
            One row a subgroup. Each of `treated`, `control`, `ratio` and `nnt` has the columns
            `_lower`, `_upper`, `_interval_low` and `_interval_high`, and the arms' bounds also have
            errors. `ratio` needs an outcome that cannot be negative, and may end at infinity.
            `nnt` is one over the difference in risk, and NaN where there is no sign. With `better`,
            `verdict` says whether it is a number needed to treat, for a benefit, or to harm.
        """
        return self._answers.arms(by).copy()

    def ladder(self, by: By = None) -> Ladder:
        """Each subgroup's answer under each assumption, from none to no effect modification.

        The automatic δ and no effect modification only carry the trial's average over, and are no
        findings about a subgroup. The table marks their rows with `carries_average`. With a
        substudy, `contradicted` marks the rows that the measured patients rule out.

        Args:
            by: the subgroups.

        Returns:
            A ladder, with `table` and `plot`.
        """
        return self._shown(Ladder, copy.deepcopy(self._answers.ladder(by)), by)

    def substudy(self, by: By = None) -> Substudy:
        """What a substudy lets us check.

        Args:
            by: the subgroups whose effects are compared.

        Returns:
            The tables `counts`, of measured patients by level and arm; `comparison`, of measured
            with unmeasured patients; `mix`, the test of the same mix with the least Γ; and
            `differences`, between two subgroups' effects.
        """
        return self._shown(Substudy, self._answers.substudy(by), by)

    def plan(
        self, by: By = None, *, effect: float | None = None, power: float = DEFAULTS["plan_power"]
    ) -> Plan:
        """How many of the trial's patients to measure the new columns in, chosen at random.

        Args:
            by: the subgroups.
            effect: the size of effect to be shown. By default it is the margin, or else the
                trial's average effect if that has a sign.
            power: the chance of showing it that is wanted.

        Returns:
            A plan, with `table`, `needed` and `plot`.

        Examples:
            >>> result.plan(effect=1.5).needed
        """
        return self._shown(Plan, self._answers.plan(by, effect, power), by)

    def gains(self, by: By = None) -> pd.DataFrame:
        """Under `relative`: who gains most. It cannot reveal who is harmed.

        Args:
            by: the subgroups.

        Returns:
            One row a subgroup: its `untreated` mean or risk; the effect's `lower`, `upper`,
            interval, `sign`, `verdict` and `supported`, as in `subgroups`; for a risk, the `nnt_`
            columns of `arms`; and the largest K that keeps the sign, `breakdown_by_estimate` and
            `breakdown_by_interval` (inf for any, NaN for none). With a margin, `worth_treating` is
            "yes", "no" or "undetermined", and `breakdown_of_worth` the largest K that keeps that.
        """
        return gain_table(self._fit.analysis, self._answers.grouping(by))

    def curves(self, by: By = None) -> Curves:
        """For a time to an event: bounds at each horizon up to that of the fit.

        Args:
            by: the subgroups.

        Returns:
            The tables `survival` and `effects`, with `plot` and `plot_effect`.
        """
        return self._shown(Curves, self._answers.curves(by), by)

    def shift_sensitivity(
        self, shifts: Sequence[float] | None = None, by: By = None
    ) -> ShiftSensitivity:
        """The average effect and each subgroup over a range of Γ, under any δ in force.

        Args:
            shifts: the values of Γ; by default some from 1 to 3.
            by: the subgroups.

        Returns:
            `curve`, `breakdown`, `regions` and `benchmark`, with `plot` and `plot_regions`.
        """
        return self._shown(ShiftSensitivity, self._answers.shift_curves(by, shifts), by)

    def project(
        self,
        formula: str | None = None,
        *,
        weight: Weight = None,
        model: Model | NeuralNetwork | None = None,
        bootstrap: int = DEFAULTS["bootstrap"],
    ) -> Projection:
        """The model nearest to each bound: the estimator of Yamin et al.

        Args:
            formula: the terms, such as "bs(age, df=4) + cough"; by default every column.
            weight: the weight h, as an expression or a function of a frame of V and W.
            model: a model of the terms; by default a linear one.
            bootstrap: a number of draws to use in place of the sandwich.

        Returns:
            A projection, with `coefficients`, `predict`, `along` and `plot`.
        """
        fit = self._fit
        fitted = project_bounds(fit.analysis, formula, weight, model, bootstrap)
        self._announce(fitted.warnings)
        return as_public_type(Projection, fitted)

    def restricted_cate(self, formula: str | None = None) -> Projection:
        """A DR-learner of the effect given the shared columns alone, over the study's rows.

        Args:
            formula: the terms; by default every shared column.

        Returns:
            A projection whose one side is `effect`.
        """
        fitted = project_effect(self._fit.analysis, formula)
        self._announce(fitted.warnings)
        return as_public_type(Projection, fitted)

    def predict(
        self,
        patients: Any = None,
        *,
        id: str | None = None,
        by: By = None,
        simultaneous: bool = False,
        learner: Any = None,
    ) -> pd.DataFrame:
        """Each person's plug-in bounds, which have no interval, and their subgroup's answer.

        For new rows, a result that was loaded first fits its learners again, from its saved rows
        and seed. It refuses if they do not give its saved predictions back.

        Args:
            patients: new rows, as a path, a frame or a Table; by default the target's.
            id: a column of `patients` to label the answers with.
            by: the subgroups; by default the combinations of the new columns.
            simultaneous: whether the subgroups' intervals hold jointly.
            learner: what the fit was given, if a loaded result cannot rebuild it: your own
                estimator or R code, or an R learner with text among its arguments.

        Returns:
            One row a person: `lower`, `upper`, `restricted_effect` (Δ), `level_probability` (ν),
            `sign`, and with `better` a `verdict`. If some of the target's rows were left out or
            counted, `row` gives each one's number in its table. With `delta="auto"` or `delta=0`,
            `carried_over` is true where the sign is only the trial's average carried over.
            `uncovered` is true for a person who is like nobody in the study. `subgroup` names
            theirs, and the columns that start with `subgroup_` give its bounds, interval, sign
            and verdict. Go by those. A person's own sign and verdict leave `relative` out, and
            their own bounds leave a substudy out, since either would turn noise into a verdict.
        """
        return patient_table(self._answers, patients, id, by, simultaneous, learner)

    def decisions(self) -> pd.DataFrame:
        """How much of the target shows benefit, harm or neither, by each person's own bounds.

        Returns:
            One row a class: its `verdict` (or `sign`), `n` and `share`.
        """
        return people.class_shares(self._fit.analysis)

    def export(
        self, path: PathLike, patients: Any = None, *, id: str | None = None, **options: Any
    ) -> Path:
        """Write what `predict` gives.

        Args:
            path: a name that ends in .csv, .tsv, .xlsx, .parquet or .json.
            patients: new rows; by default the target's.
            id: a column of `patients` to label the answers with.
            **options: `by`, `simultaneous` and `learner`, as for `predict`.

        Returns:
            The path written.
        """
        table = None if patients is None else open_patients(patients, self._fit)
        output = self._output(path, None if table is None else table.path)
        write_table(self.predict(table, id=id, **options), output)
        return output

    def sensitivity(self, deltas: Sequence[float] | None = None, by: By = None) -> Sensitivity:
        """The mean and subgroup bounds over a range of δ.

        Args:
            deltas: the values of δ; by default a grid up to about where it stops mattering.
            by: the subgroups.

        Returns:
            The tables `curve` and `subgroups`, with `plot`.
        """
        return self._shown(Sensitivity, self._answers.delta_curves(by, deltas), by)

    def breakdown(self, by: By = None) -> pd.DataFrame:
        """The largest δ at which each subgroup keeps its sign.

        Args:
            by: the subgroups.

        Returns:
            `subgroup`, `sign`, and that δ `by_estimate` and `by_interval`. It is inf if the sign
            holds at any δ, and NaN if not even δ = 0 gives one.
        """
        return self._answers.breakdown(by).copy()

    def benchmark(self, k: int | None = None, *, max_subsets: int = MOST_SUBSETS) -> Benchmark:
        """How far hiding shared columns moves the effect, as a guide to δ. This refits.

        Args:
            k: the columns to hide at a time; by default as many as there are new ones.
            max_subsets: the most subsets to try; beyond that they are sampled.

        Returns:
            A benchmark, with `subsets`, `summaries`, `noise_floor`, `delta` and `plot`.
        """
        return self._shown(Benchmark, self._answers.benchmark(k, max_subsets))

    def robustness(self, by: By = None, k: int | None = None) -> pd.DataFrame:
        """`breakdown`, read against the average effect and the benchmark.

        Args:
            by: the subgroups.
            k: the columns that the benchmark hides at a time.

        Returns:
            The columns of `breakdown`, and a sentence in `reading`.
        """
        gaps, words = self._answers.any_benchmark(k), self._fit.record.words
        return pd.DataFrame(map(asdict, build_findings.breakdowns(self._answers, by, words, gaps)))

    def diagnostics(self) -> Diagnostics:
        """The checks of the fit.

        Returns:
            Overlap, balance, held-out losses, calibration, kinks and influence, with `plot`.
        """
        return self._shown(Diagnostics, copy.deepcopy(self._answers.checks))

    def summary(self, by: By = None, *, simultaneous: bool = False) -> Summary:
        """The main findings as text that prints well in a terminal or notebook.

        Args:
            by: the subgroups.
            simultaneous: whether their intervals hold jointly.
        """
        findings = build_findings.main_findings(self._answers, by, simultaneous, benchmarked=False)
        return as_text(findings)

    def to_dict(self, by: By = None, *, simultaneous: bool = False) -> dict[str, Any]:
        """The main findings as strict JSON data, with the keys that docs/reference.md lists.

        Args:
            by: the subgroups.
            simultaneous: whether their intervals hold jointly.
        """
        return as_json(build_findings.main_findings(self._answers, by, simultaneous))

    def plot(self, by: By = None, ax: "Axes | None" = None) -> "Axes":
        """Draw each subgroup's bounds and interval.

        Args:
            by: the subgroups.
            ax: the axes to draw on; by default new ones.
        """
        from ecobridge import plots

        groups = build_findings.subgroups(self._answers, by)
        groups = build_findings.shareable_answer(self._answers, groups, by)
        names = names_of(self._answers.sample, self._fit.record.words)
        wheres = [group.where for group in groups]
        labels = names.subgroups(wheres)
        if by:
            self._announce(subgroup_warnings(self._answers.subgroups(by)))
        shown = [replace(groups[g], label=labels[g]) for g in names.reading_order(wheres)]
        wording = build_findings.wording_in(self._answers, names.given)
        return plots.subgroups(shown, self.average_effect, wording, self.options.confidence, ax)

    def forest_table(self, by: By = None) -> Exhibit:
        """The table on the report's first page, to leave at the end of a chunk or a cell.

        Args:
            by: the subgroups.
        """
        return exhibit_of("forest", self._answers, by)

    def baseline_table(self) -> Exhibit:
        """The report's table of each arm and the target, for your own document."""
        return exhibit_of("baseline", self._answers)

    def methods_paragraph(self) -> Exhibit:
        """The report's account of the methods, for your own document."""
        return exhibit_of("methods", self._answers)

    def report(
        self,
        path: PathLike,
        *,
        by: By = None,
        formula: str | None = None,
        k: int | None = None,
        engine: Literal["auto", "quarto", "pandoc"] = DEFAULTS["engine"],
        template: PathLike | None = None,
        sources: PathLike | None = None,
        title: str | Unchanged | None = SAME,
        label: Mapping[str, str] | None = None,
        unit: str | Unchanged | None = SAME,
        plan_effect: float | None = None,
        plan_power: float = DEFAULTS["plan_power"],
    ) -> "Rendered":
        """Render the bound report. It holds summaries only, never a patient's row.

        Args:
            path: a name that ends in .html, .pdf or .docx.
            by: the subgroups.
            formula: the projection's terms.
            k: the columns that the benchmark hides at a time.
            engine: "auto" takes Quarto where it is installed, and otherwise pandoc.
            template: your own .qmd file.
            sources: a folder to receive the editable Quarto project.
            title: the report's title.
            label: words for columns and levels, which add to any earlier ones.
            unit: the outcome's unit, or for a time to an event the time's.
            plan_effect: the effect for which the report plans a substudy, as in `plan`.
            plan_power: the power of that plan.

        Returns:
            The `path` written and the `engine` used.
        """
        from ecobridge.render.engines import output_format
        from ecobridge.report.build import bound_document
        from ecobridge.report.rerun_command import Request

        output = self._output(path)
        output_format(output)
        words = self._reworded(title=title, label=label, unit=unit).words
        # The shipped template shows only a projection that was asked for; another may show any.
        projected = any(given is not None for given in (formula, template, sources))
        findings = build_findings.report_findings(self._answers, by, formula, k, words, projected)
        findings = replace(findings, plan=self._answers.plan(by, plan_effect, plan_power))
        request = Request(
            output=output,
            by=() if by is None else as_names(by),
            formula=formula,
            k=k,
            engine=engine,
            template=template,
            plan_effect=plan_effect,
            plan_power=plan_power,
        )
        document = bound_document(findings, request)
        return document.render(output, engine, template, sources)

    def save(self, path: PathLike) -> Path:
        """Write the result for `load`. The file holds patients' rows, and no learners.

        Args:
            path: any name but that of an input.

        Returns:
            The path written.
        """
        output = self._output(path)
        if self.shared and self._fit.outcome_learner is not None:
            self._answers.benchmark()
        if self.options.shift is not None:
            self._answers.shift_benchmark()
        archive.save(self._fit, output)
        return output

    def _shown(self, kind: type[T], record: Any, by: By = None) -> T:
        """An answer as its public type, less whatever `min_cell` withholds."""
        shareable = build_findings.shareable_answer(self._answers, record, by)
        return as_public_type(kind, shareable, (self._answers, by))

    def _announce(self, notices: Iterable[Notice]) -> None:
        announce_shareable(notices, self._answers.sample, self._fit.record.words.min_cell)

    def _output(self, path: PathLike, also_read: Path | None = None) -> Path:
        sources = [source.path for source in self._answers.sample.description.sources]
        return check_output(path, filter(None, [*sources, also_read]))

    def __repr__(self) -> str:
        return self.summary()

    def _exhibit(self) -> Exhibit:
        return exhibit_of("result", self._answers)


def answers_of(result: Result) -> QuestionCache:
    """A result's shared answers, for the package's own use."""
    return result._answers


def load(path: PathLike) -> Result:
    """Open a saved result. This needs neither R nor the original tables.

    Args:
        path: a file that `Result.save` or the command's --save wrote, in any release.

    Returns:
        The result, with the same numbers.
    """
    return Result(archive.load(Path(path).expanduser()))
