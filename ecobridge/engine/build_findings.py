"""From a fit's answers to the typed findings that every kind of output reads."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import TypeVar

from ecobridge._util.cores import cores_for
from ecobridge._util.threads import working_ahead
from ecobridge.bounds.models import MODELS, BoundModel
from ecobridge.data.flow import FlowStep, Side
from ecobridge.data.sample import Sample
from ecobridge.diagnostics.cautions import subgroup_warnings
from ecobridge.engine.cache import QuestionCache
from ecobridge.engine.characteristics import characteristics
from ecobridge.engine.small_cells import small_cells
from ecobridge.estimation import people
from ecobridge.estimation.actions import rule_gains
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.arm_means import arm_table
from ecobridge.estimation.assumptions.registry import DELTA, RELATIVE, USUAL_CARE
from ecobridge.estimation.grouping import By, Grouping, everyone
from ecobridge.estimation.intervals import Estimate
from ecobridge.estimation.subgroups import average_bounds, subgroup_table
from ecobridge.findings import records
from ecobridge.findings.arm_means import arm_findings
from ecobridge.findings.assumed import assumed_in
from ecobridge.findings.disclosure.vetting import vetted
from ecobridge.findings.effect_wording import EffectWording, effect_wording
from ecobridge.findings.events import events_of, with_hidden_counts
from ecobridge.findings.gains import gain_records
from ecobridge.findings.labels import UserLabels, names_of
from ecobridge.findings.records import Breakdown, Findings, Subgroup, subgroup_records
from ecobridge.findings.settling import settling_with_a_substudy, size_of_delta, what_would_settle
from ecobridge.findings.small_cells import SmallCells
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import series
from ecobridge.messages.spelling import OptionRef
from ecobridge.projection.fitted import FittedProjection
from ecobridge.projection.fitting import project_bounds
from ecobridge.sensitivity.delta_benchmark import BenchmarkData, plain_reading
from ecobridge.sensitivity.delta_source import given_remark
from ecobridge.sensitivity.gains import gain_table
from ecobridge.sensitivity.measuring import plan_measuring

T = TypeVar("T")


def flow_of(sample: Sample) -> tuple[FlowStep, ...]:
    """Each table's steps, ending in the rows that were analysed."""
    about, steps = sample.description, []
    tables: tuple[tuple[Side, int], ...] = (
        ("study", int(sample.recorded.sum())),
        ("target", sample.n_target),
    )
    for table, analysed in tables:
        earlier = [step for step in about.flow if step.table == table]
        if not earlier and table == "study" and about.dropped:  # a file of format 1 has no flow
            label = "No outcome or treatment recorded"
            earlier = [FlowStep("study", "missing_outcome", label, about.dropped, analysed)]
        steps += [*earlier, FlowStep(table, "analysed", "Analysed", 0, analysed)]
    return tuple(steps)


def outcome_of(sample: Sample) -> records.Outcome:
    """What the effect is on."""
    about = sample.description
    return records.Outcome(
        column=about.outcome,
        range=about.outcome_range,
        observed_range=sample.observed_limits,
        event=about.event,
        name=sample.outcome_name,
        is_risk=sample.is_risk,
        status=about.status,
        horizon=None if sample.follow_up is None else sample.follow_up.horizon,
        measure=None if sample.follow_up is None else sample.follow_up.measure,
    )


def treatment_of(sample: Sample) -> records.Treatment:
    """What was compared."""
    about = sample.description
    return records.Treatment(
        column=about.treatment,
        treated=about.treated,
        control=about.control,
        n_treated=int(sample.treated[sample.recorded].sum()),
    )


def wording_in(answers: QuestionCache, words: UserLabels) -> EffectWording:
    """The nouns and the unit of a fit's sentences."""
    sample = answers.sample
    names = names_of(sample, words)
    return effect_wording(outcome_of(sample), treatment_of(sample), names, answers.analysis.options)


def _naming(answers: QuestionCache, words: UserLabels, labelled: bool) -> Callable[[str], str]:
    """What a sentence calls a column. Only a document uses labels; options take the names."""
    return names_of(answers.sample, words).column if labelled else str


def breakdowns(
    answers: QuestionCache,
    by: By,
    words: UserLabels,
    gaps: BenchmarkData | None,
    labelled: bool = False,
) -> list[Breakdown]:
    """Each subgroup's breakdown δ, read against the average effect and any benchmark."""
    name, wording, rows = _naming(answers, words, labelled), wording_in(answers, words), []
    new = list(map(name, answers.sample.levels.names))
    if gaps is not None:
        gaps = replace(gaps, hidden=tuple(tuple(map(name, subset)) for subset in gaps.hidden))
    for row in answers.breakdown(by).to_dict("records"):
        delta = row["by_interval"]
        reading = plain_reading(delta, new) if gaps is None else gaps.reading(delta, new)
        if math.isfinite(delta):
            reading += f" {size_of_delta(delta, answers.average_effect, wording)}"
        rows.append(Breakdown(**row, reading=reading))
    return rows


def subgroups(answers: QuestionCache, by: By, simultaneous: bool = False) -> tuple[Subgroup, ...]:
    """Their bounds and verdicts, and nothing that takes further work."""
    table, own = answers.subgroups(by, simultaneous), answers.own_subgroups(by, simultaneous)
    return subgroup_records(table, answers.grouping(by).where, own)


def _in_full(
    answers: QuestionCache, by: By, simultaneous: bool, words: UserLabels
) -> tuple[Subgroup, ...]:
    """The subgroups with each arm's mean, and what would settle those without a sign."""
    pairs = zip(
        subgroups(answers, by, simultaneous), answers.arms(by).to_dict("records"), strict=True
    )
    groups = [replace(group, arms=arm_findings(arms)) for group, arms in pairs]
    if RELATIVE in answers.analysis.binding:
        gains = gain_records(gain_table(answers.analysis, answers.grouping(by)))
        groups = [replace(group, gain=gain) for group, gain in zip(groups, gains, strict=True)]
    unsigned = [g for g, group in enumerate(groups) if group.bounds.sign == "undetermined"]
    if answers.analysis.reading is not None:
        for g in unsigned:
            sentence = settling_with_a_substudy(groups[g], answers.analysis)
            groups[g] = replace(groups[g], to_settle=sentence)
    elif unsigned:
        rows, wording = breakdowns(answers, by, words, None), wording_in(answers, words)
        for g in unsigned:
            sentence = what_would_settle(groups[g], rows[g], answers.average_effect, wording)
            groups[g] = replace(groups[g], to_settle=sentence)
    return tuple(groups)


def _assumed(
    answers: QuestionCache, words: UserLabels, labelled: bool
) -> tuple[records.Assumed, ...]:
    """The further assumptions, with what is known of the source or the truth of any."""
    name, remarks = _naming(answers, words, labelled), {}
    options = answers.analysis.options
    if options.automatic_delta:
        delta = answers.automatic_delta
        remarks[DELTA.name] = " ".join([delta.text, *delta.cautions])
    elif options.delta is not None:
        remarks[DELTA.name] = given_remark(options.delta)
    if (check := answers.usual_care) is not None:
        text = replace(check, column=name(check.column)).text
        remarks |= {USUAL_CARE.name: text, RELATIVE.name: text}
    new, names = series(map(name, answers.sample.levels.names)), names_of(answers.sample, words)
    return assumed_in(answers.analysis, new, names, wording_in(answers, words), remarks)


def _small_cells(answers: QuestionCache, by: By) -> SmallCells | None:
    min_cell = answers.fit.record.words.min_cell
    return small_cells(answers.analysis, answers.grouping(by), min_cell) if min_cell else None


def shareable_answer(answers: QuestionCache, record: T, by: By = None) -> T:
    """What `min_cell` leaves of an answer that is shown apart from the findings."""
    cells = _small_cells(answers, by)
    if (shown := record if cells is None else vetted(record, cells)) is None:
        raise InputError(
            "This answer could give a small count away, so it is withheld. To see it, leave out ",
            OptionRef("min_cell"),
            ".",
        )
    return shown


def main_findings(
    answers: QuestionCache,
    by: By = None,
    simultaneous: bool = False,
    words: UserLabels | None = None,
    *,
    benchmarked: bool = True,
) -> Findings:
    """What a summary shows. Given a document's `words`, sentences call columns by their labels.

    The automatic δ refits the learners. Unless `benchmarked`, or in force, it is left out.
    """
    analysis, sample, record = answers.analysis, answers.sample, answers.fit.record
    benchmarked = benchmarked or analysis.options.automatic_delta
    inexact = with_hidden_counts(sample)
    average_is_bounded = analysis.widens_bounds or analysis.has_uncovered or inexact
    with working_ahead(cores_for(len(sample), analysis.n_jobs)) as start:
        mean_bounds = start(lambda: answers.mean_bounds)
        automatic_delta = answers.automatic_delta.size if benchmarked else None
        # The sweep spares later questions their passes, but rounds otherwise. So the average, which
        # the other thread may be working on, is settled before it.
        average_effect = answers.average_effect
        answers.sweep(by, [] if automatic_delta is None else [automatic_delta])
        table = answers.subgroups(by, simultaneous)
        mean_bounds()
        bounded = start(lambda: average_bounds(analysis) if average_is_bounded else None)
        planned = start(partial(plan_measuring, analysis, answers.grouping(by), average_effect))
        warnings = (*answers.warnings, *(subgroup_warnings(table) if by else ()))
        bounds_on_average, plan = bounded(), planned()
    labelled, words = words is not None, words or record.words
    about, folds = sample.description, analysis.predictions[0].folds
    return Findings(
        n_study=int(sample.recorded.sum()),
        n_target=sample.n_target,
        outcome=outcome_of(sample),
        treatment=treatment_of(sample),
        events=events_of(sample),
        shared=sample.encoding.names,
        new=sample.levels.names,
        options=analysis.options,
        fitting=records.FitSummary(
            learners=record.learners,
            folds="half" if folds.half else folds.count,
            repeats=len(analysis.predictions),
            seed=analysis.seed,
            seed_spread=answers.seed_spread,
        ),
        average_effect=average_effect,
        mean_bounds=answers.mean_bounds,
        subgroups=_in_full(answers, by, simultaneous, words),
        simultaneous=simultaneous,
        dropped_rows=about.dropped,
        flow=flow_of(sample),
        trimmed=about.trimmed,
        clipped_weights=int(answers.overlap.clipped),
        notes=(*about.notes, *record.notes),
        warnings=tuple(dict.fromkeys(warnings)),
        provenance=records.Provenance(
            inputs=about.sources,
            data_sha256=record.data_sha256,
            versions=record.versions,
            recipe=record.recipe,
        ),
        adjust=about.adjust,
        has_uncovered=analysis.has_uncovered,
        average_bounds=bounds_on_average,
        assumed=_assumed(answers, words, labelled),
        delta=answers.delta_source if benchmarked else None,
        usual_care=answers.usual_care,
        trial_shares=tuple(answers.trial_shares),
        rule_gains=tuple(rule_gains(analysis, answers.grouping(by), table)),
        ladder=answers.ladder(by, benchmarked),
        names=names_of(sample, words),
        no_overlap=analysis.no_overlap,
        automatic_delta=automatic_delta,
        carries_average=analysis.options.carries_average and not analysis.is_identified,
        substudy=None if analysis.reading is None else answers.substudy(by),
        inexact=inexact,
        is_identified=analysis.is_identified,
        plan=plan,
        small_cells=_small_cells(answers, by),
    )


def decisions(answers: QuestionCache) -> tuple[records.ClassShare, ...] | None:
    """The target's people, classed by their own bounds. With a substudy they have none."""
    if answers.analysis.reading is not None:
        return None
    shares = people.class_shares(answers.analysis)
    return tuple(
        records.ClassShare(name=name, n=n, share=share)
        for name, n, share in shares.itertuples(index=False)
    )


def sensitivity(
    answers: QuestionCache,
    by: By,
    k: int | None,
    deltas: Sequence[float] | None = None,
    words: UserLabels | None = None,
) -> records.SensitivityFindings:
    """The δ curves, the breakdown values and the benchmark. `words` are as for `main_findings`."""
    gaps, labelled = answers.any_benchmark(k), words is not None
    return records.SensitivityFindings(
        curves=answers.delta_curves(by, deltas),
        breakdowns=tuple(
            breakdowns(answers, by, words or answers.fit.record.words, gaps, labelled)
        ),
        benchmark=gaps,
    )


def projection(fitted: FittedProjection, along: str | None = None) -> records.ProjectionFindings:
    """A projection's coefficients, and its profile along a column."""
    return records.ProjectionFindings(
        formula=fitted.formula,
        coefficients=tuple(
            records.Coefficient(bound=bound, term=term, value=Estimate(*value))
            for bound, term, *value in fitted.coefficients.itertuples(index=False)
        ),
        dropped=tuple(fitted.dropped),
        warnings=tuple(fitted.warnings),
        profile=None if along is None else fitted.profile(along, fitted.first_new_column(along)),
    )


def _under_model(analysis: Analysis, grouping: Grouping, model: BoundModel) -> tuple[Subgroup, ...]:
    """The subgroups under one model. Without a stated range, the observed one stands in."""
    if model != "sharp":
        about = replace(analysis.sample.description, outcome_range=analysis.sample.limits)
        analysis = replace(analysis, sample=replace(analysis.sample, description=about))
    table = subgroup_table(analysis.under(bounds=model), grouping, [analysis.options.delta])
    return subgroup_records(table, grouping.where)


def _overall(answers: QuestionCache) -> Subgroup:
    """Everyone as one subgroup. An assumption that narrows bounds says nothing of their average."""
    analysis, grouping = answers.analysis, everyone(answers.sample)
    if not analysis.widens_bounds:
        analysis = analysis.for_the_average()
    table = subgroup_table(analysis, grouping, [analysis.options.delta])
    (arms,) = arm_table(analysis, grouping, table).to_dict("records")
    (group,) = subgroup_records(table, grouping.where)
    return replace(group, label=records.OVERALL, arms=arm_findings(arms))


def _checked_jointly(
    answers: QuestionCache, by: By, groups: tuple[Subgroup, ...]
) -> tuple[Subgroup, ...]:
    """The same subgroups, marked where simultaneous intervals would lose a sign."""
    has_none = all(group.established_sign == "undetermined" for group in groups)
    if has_none or answers.has_clear_signs(by):
        return groups
    return tuple(
        replace(group, is_lost_jointly=group.established_sign != joint.established_sign)
        for group, joint in zip(groups, subgroups(answers, by, simultaneous=True), strict=True)
    )


def _design(sample: Sample) -> records.DesignFeatures:
    return records.DesignFeatures(
        known_propensity=sample.propensity is not None,
        weighted=sample.weights is not None,
        clustered=sample.clusters is not None,
        stratified=sample.strata is not None,
        lost_outcomes=not sample.recorded.all(),
    )


def manuscript_findings(
    answers: QuestionCache, by: By, words: UserLabels, *, benchmarked: bool = False
) -> Findings:
    """What page one's table, the baseline table and the methods paragraph need."""
    findings = main_findings(answers, by, words=words, benchmarked=benchmarked)
    return replace(
        findings,
        overall=_overall(answers),
        subgroups=_checked_jointly(answers, by, findings.subgroups),
        design=_design(answers.sample),
        characteristics=characteristics(answers.sample, findings.names),
    )


def report_findings(
    answers: QuestionCache,
    by: By,
    formula: str | None,
    k: int | None,
    words: UserLabels,
    projected: bool = True,
) -> Findings:
    """Everything that the bound report shows. Unless `projected`, it has no projection."""
    analysis, curve = answers.analysis, None
    if projected:
        fitted = project_bounds(analysis, formula, weight=None, model=None, bootstrap=0)
        curve = projection(fitted, fitted.first_continuous_column())
    under = partial(_under_model, analysis, answers.grouping(by))
    with working_ahead(cores_for(len(analysis.sample), analysis.n_jobs)) as start:
        mean_curve = start(lambda: answers.mean_curve)
        # The sharp bounds may be the subgroups' own, so they wait for those.
        models: dict[BoundModel, Callable[[], tuple[Subgroup, ...]]] = {
            model: partial(under, model) if model == "sharp" else start(partial(under, model))
            for model in MODELS
            if model != "range" or analysis.reading is None  # which would ignore the substudy
        }
        classes = start(partial(decisions, answers))
        findings = replace(
            manuscript_findings(answers, by, words, benchmarked=True),
            decisions=classes(),
            models={model: ask() for model, ask in models.items()},
        )
        mean_curve()
    return replace(
        findings,
        sensitivity=sensitivity(answers, by, k, words=words),
        projection=curve,
        checks=answers.checks,
        shift=None if analysis.options.shift is None else answers.shift_curves(by, None),
        curves=answers.curves(by) if analysis.sample.follow_up else None,
    )
