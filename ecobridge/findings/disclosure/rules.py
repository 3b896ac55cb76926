"""What must go from each kind of record, given the fit's small cells."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import singledispatch
from typing import Any

import numpy as np

from ecobridge.data.flow import FlowStep
from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.diagnostics.substudy_check import Comparison, MeasuredLevel, SubstudyCheck
from ecobridge.estimation.assumptions.registry import DELTA, RELATIVE, USUAL_CARE
from ecobridge.estimation.differences import Difference
from ecobridge.estimation.same_mix import MixTest
from ecobridge.findings import records
from ecobridge.findings.arm_means import ArmFindings
from ecobridge.findings.baseline_table import Characteristic
from ecobridge.findings.disclosure import allowed
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.findings.small_cells import SmallCells
from ecobridge.messages.numbers import series
from ecobridge.sensitivity.delta_benchmark import SUMMARIES, BenchmarkData
from ecobridge.sensitivity.ladder import Rung
from ecobridge.sensitivity.measuring import PlanData
from ecobridge.sensitivity.trial_share import ShareCheck

# A withheld count is None, although the layers that count never leave one out.
_NO_COUNT: Any = None
_MOST_NAMED = 12


@singledispatch
def coarsened(record: Any, cells: SmallCells) -> Any:
    """The record without what rests on too few patients; None if none of it may be shown."""
    return record


def _reaches_an_extreme(arms: ArmFindings, cells: SmallCells) -> bool:
    """Zero does not count, since every outcome that is never negative is cut off there."""
    extremes = list(filter(None, cells.extremes or ()))
    ends = [
        end
        for arm in (arms.treated, arms.control)
        for end in (arm.lower.estimate, arm.upper.estimate, *arm.interval)
    ]
    return any(math.isclose(end, extreme) for end in ends for extreme in extremes)


@coarsened.register
def _subgroup(group: Subgroup, cells: SmallCells) -> Subgroup | None:
    if group.label in cells.subgroups:
        return None
    if group.label in cells.uncounted:
        group = replace(group, n=None, share=math.nan)
    if group.uncovered:  # the sentence on what would settle it quotes this share
        group = replace(group, uncovered=math.nan, to_settle=None)
    if group.label in cells.without_arms or (group.arms and _reaches_an_extreme(group.arms, cells)):
        gain = group.gain and replace(group.gain, untreated=math.nan)
        group = replace(group, arms=None, gain=gain)
    return group


@coarsened.register
def _breakdown(row: records.Breakdown, cells: SmallCells) -> records.Breakdown | None:
    return None if row.subgroup in cells.subgroups else row


@coarsened.register
def _difference(row: Difference, cells: SmallCells) -> Difference | None:
    return None if cells.subgroups & {row.first, row.second} else row


@coarsened.register
def _rung(rung: Rung, cells: SmallCells) -> Rung:
    """Its sentence may name a small subgroup."""
    is_reworded = rung.contradiction and cells.subgroups
    return replace(rung, contradiction="The substudy contradicts this.") if is_reworded else rung


@coarsened.register
def _of_a_column(
    row: Characteristic | ShareCheck | MixTest | MeasuredLevel, cells: SmallCells
) -> Any:
    return None if row.column in cells.rare_columns else row


@coarsened.register
def _comparison(row: Comparison, cells: SmallCells) -> Comparison | None:
    return None if row.column in cells.rare_columns | cells.rare_if_split else row


@coarsened.register
def _substudy(check: SubstudyCheck, cells: SmallCells) -> SubstudyCheck:
    if cells.any_small(check.n_measured, check.n_study - check.n_measured):
        return replace(check, n_measured=_NO_COUNT, characteristics=())
    return check


@coarsened.register
def _plan(plan: PlanData, cells: SmallCells) -> PlanData | None:
    return None if cells.any_small(plan.n_measured, plan.n_study - plan.n_measured) else plan


@coarsened.register
def _coefficient(row: records.Coefficient, cells: SmallCells) -> records.Coefficient | None:
    """A term may name a rare level."""
    patterns = (rf"(?<!\w){re.escape(column)}(?!\w)" for column in cells.rare_columns)
    return None if any(re.search(pattern, row.term) for pattern in patterns) else row


@coarsened.register
def _benchmark(measured: BenchmarkData, cells: SmallCells) -> BenchmarkData:
    """The least and the greatest gap are each one patient's."""
    is_greatest = np.array(SUMMARIES) == "max"
    quantiles = measured.quantiles.copy()
    quantiles[:, [0, -1]] = np.nan
    gaps, noise = (np.where(is_greatest, np.nan, each) for each in (measured.gaps, measured.noise))
    return replace(measured, gaps=gaps, noise=noise, quantiles=quantiles)


@coarsened.register
def _checks(checks: DiagnosticsData, cells: SmallCells) -> DiagnosticsData:
    """The entropy of a column with two levels gives their shares."""
    return replace(
        checks,
        overlap={k: v if k in allowed.CHECKS else math.nan for k, v in checks.overlap.items()},
        entropy=dict.fromkeys(checks.entropy, math.nan),
        balance=checks.balance[~checks.balance["covariate"].isin(cells.rare_features)],
    )


def _flow(steps: tuple[FlowStep, ...], cells: SmallCells) -> Iterator[FlowStep]:
    """Each count of a table follows from its others, so one small step withholds them all."""
    with_small_step = {s.table for s in steps if cells.any_small(s.removed, s.remaining)}
    for step in steps:
        shown = step
        if step.kind not in allowed.LABELLED_STEPS:
            shown = replace(shown, label=step.kind.replace("_", " ").capitalize())
        if step.table in with_small_step and step.kind != "analysed":
            shown = replace(shown, removed=_NO_COUNT, remaining=_NO_COUNT)
        yield shown


def _rows(findings: Findings, cells: SmallCells) -> Findings:
    """The accounts of rows that were left out or clipped."""
    flow = tuple(_flow(findings.flow, cells))
    uncounted = {step.table for step in flow if step.remaining is None}
    trimmed, clipped = findings.trimmed, findings.clipped_weights or 0
    if trimmed is not None and trimmed.rows and "target" in uncounted:
        trimmed = replace(trimmed, rows=_NO_COUNT, share=math.nan)
    return replace(
        findings,
        flow=flow,
        trimmed=trimmed,
        dropped_rows=None if "study" in uncounted else findings.dropped_rows,
        clipped_weights=None if cells.any_small(clipped, findings.n_study - clipped) else clipped,
    )


def _outcomes(findings: Findings, cells: SmallCells) -> Findings:
    events, usual_care, models = findings.events, findings.usual_care, findings.models
    if events is not None and findings.outcome.column in cells.rare_columns:
        events = replace(events, treated=None, control=None, text=f"The event is {events.words}.")
    if usual_care is not None and cells.rare_columns & {usual_care.column, findings.outcome.column}:
        usual_care = None
    elif usual_care is not None and cells.rare_columns & set(findings.new):
        usual_care = replace(usual_care, refuted=())
    if models is not None and cells.extremes is not None:  # the others are drawn from the extremes
        models = {"sharp": models["sharp"]}
    safe_remarks = {DELTA.name, *([USUAL_CARE.name, RELATIVE.name] if usual_care else [])}
    assumed = tuple(
        each if each.name in safe_remarks else replace(each, remark="") for each in findings.assumed
    )
    return replace(findings, events=events, usual_care=usual_care, models=models, assumed=assumed)


def _shares_of_target(findings: Findings, cells: SmallCells) -> Findings:
    """Classes of patients, and those whom a rule treats, may be made of whole subgroups."""
    decisions, has_rare_level = findings.decisions, bool(cells.rare_columns & set(findings.new))
    if decisions is not None and (has_rare_level or cells.any_small(*(c.n for c in decisions))):
        decisions = None
    gains = () if cells.subgroups or cells.uncounted else findings.rule_gains
    return replace(findings, decisions=decisions, rule_gains=gains)


def _account(findings: Findings, cells: SmallCells) -> Iterator[str]:
    """What a reader is told."""
    yield (
        f"Counts below {cells.min_cell} are withheld, with any count or share that would give one "
        "away. So are single patients' values, file names, and the details of notes and warnings."
    )
    if cells.subgroups:
        yield f"Subgroups of fewer than {cells.min_cell} patients are left out."
    if cells.rare_columns:
        names = sorted(map(findings.names.column, cells.rare_columns))
        columns = series(names) if len(names) <= _MOST_NAMED else f"{len(names):,} columns"
        yield f"Some values of {columns} are too rare for their summaries to be shown."
    if findings.curves is not None or (findings.projection and findings.projection.profile):
        yield "Curves over time or along a column are withheld."
    if cells.extremes is not None:
        yield "A limit that only the extreme outcomes set is rounded outward."
    yield (
        "No noise is added to the estimates. Someone who knows the rest of the data, or who "
        "compares several outputs, may still work out a number that is withheld."
    )


@coarsened.register
def _findings(findings: Findings, cells: SmallCells) -> Findings:
    account = tuple(_account(findings, cells))
    for rule in (_rows, _outcomes, _shares_of_target):
        findings = rule(findings, cells)
    return replace(findings, withheld=account)
