"""The findings of one fit, for one choice of subgroups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from ecobridge.bounds.models import BoundModel
from ecobridge.data.flow import FlowStep, Side
from ecobridge.data.sample import InputFile
from ecobridge.data.times.follow_up import Measure
from ecobridge.data.trimming import Trimmed
from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.diagnostics.substudy_check import SubstudyCheck
from ecobridge.diagnostics.usual_care_check import UsualCareCheck
from ecobridge.estimation.actions import Action, RuleGain
from ecobridge.estimation.assumptions.delta import CARRIED_OVER
from ecobridge.estimation.assumptions.entry import ReportWording
from ecobridge.estimation.horizons import HorizonCurves
from ecobridge.estimation.intervals import Bounds, Estimate, Sign, Verdict
from ecobridge.estimation.options import Options
from ecobridge.estimation.subgroups import as_bounds
from ecobridge.findings.arm_means import ArmFindings
from ecobridge.findings.baseline_table import Characteristic
from ecobridge.findings.events import Events
from ecobridge.findings.gains import Gain
from ecobridge.findings.labels import Labeller
from ecobridge.findings.recipe import Recipe
from ecobridge.findings.small_cells import SmallCells
from ecobridge.messages.notices import Notice
from ecobridge.projection.fitted import Profile
from ecobridge.sensitivity.curves import DeltaCurves
from ecobridge.sensitivity.delta_benchmark import BenchmarkData
from ecobridge.sensitivity.delta_source import DeltaSource, is_carried_over
from ecobridge.sensitivity.ladder import LadderData
from ecobridge.sensitivity.measuring import PlanData
from ecobridge.sensitivity.shift_curves import ShiftCurves
from ecobridge.sensitivity.trial_share import ShareCheck

OVERALL = "Overall"  # the label of everyone as one subgroup


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """`event` is the label that counts as 1, and `range` the possible range if it is known.

    `name` is what the effect is on. The last three are None unless `column` is a time to an event.
    """

    column: str
    name: str
    is_risk: bool
    range: tuple[float, float] | None
    observed_range: tuple[float, float]
    event: str | None
    status: str | None
    horizon: float | None
    measure: Measure | None


@dataclass(frozen=True, kw_only=True)
class Treatment:
    """The treatment column, and the labels of its two arms."""

    column: str
    treated: str
    control: str
    n_treated: int


@dataclass(frozen=True, kw_only=True)
class FitSummary:
    """How the nuisances were fitted. `seed_spread` is in standard errors, if it was measured."""

    learners: Mapping[str, str]
    folds: int | Literal["half"]
    repeats: int
    seed: int
    seed_spread: float | None


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """What was read, and by which software. `recipe` is None if no command repeats the fit."""

    inputs: tuple[InputFile, ...]
    data_sha256: str | None
    versions: Mapping[str, str]
    recipe: Recipe | None


@dataclass(frozen=True, kw_only=True)
class DesignFeatures:
    """The features of the data that a description of the methods must mention."""

    known_propensity: bool
    weighted: bool
    clustered: bool
    stratified: bool
    lost_outcomes: bool


@dataclass(frozen=True, kw_only=True)
class Losses:
    """The most that each action can lose a patient: within the bounds, and within the interval."""

    treat: float
    treat_high: float
    withhold: float
    withhold_high: float


@dataclass(frozen=True, kw_only=True)
class Subgroup:
    """One subgroup. It has a `verdict`, `regret` and `losses` only if the user said what is better.

    Attributes:
        uncovered: the part of it that the study does not cover, which widens its bounds.
        action: None also where the data give no basis for one.
        own_bounds, own_action: the same without a δ that only carries the trial's average over.
        inner_bounds: with hidden counts, the greatest lower and least upper bound that they allow.
        gain: its absolute effect and number needed to treat, under the same relative effect.
        to_settle: what would give it a sign, if it has none.
        is_lost_jointly: whether it has a sign, but not under simultaneous intervals.
    """

    label: str
    where: Mapping[str, str]
    n: int | None
    share: float
    bounds: Bounds
    verdict: Verdict | None
    supported: bool
    uncovered: float
    action: Action | None
    regret: float | None
    losses: Losses | None
    own_bounds: Bounds
    own_action: Action | None
    inner_bounds: tuple[float, float] | None = None
    arms: ArmFindings | None = None
    gain: Gain | None = None
    to_settle: str | None = None
    is_lost_jointly: bool = False

    @property
    def is_carried_over(self) -> bool:
        """Whether it has a sign only because the trial's average was carried over."""
        return bool(is_carried_over(self.bounds.sign, self.own_bounds.sign))

    @property
    def established_sign(self) -> Sign:
        """The sign, if it is a finding about this subgroup."""
        return "undetermined" if self.is_carried_over else self.bounds.sign

    @property
    def reading(self) -> str:
        """The verdict, or else the sign, as it is shown to a reader."""
        return CARRIED_OVER if self.is_carried_over else self.verdict or self.bounds.sign


def bounds_of(table: pd.DataFrame) -> list[Bounds]:
    """The rows of any table of bounds."""
    return [as_bounds(row) for row in table.to_dict("records")]


def _action(row: Mapping[str, Any]) -> Action | None:
    return None if pd.isna(row.get("action")) else row["action"]


def _losses(row: Mapping[str, Any]) -> Losses | None:
    if "regret" not in row:
        return None
    return Losses(
        treat=row["treat_loss"],
        treat_high=row["treat_loss_high"],
        withhold=row["withhold_loss"],
        withhold_high=row["withhold_loss_high"],
    )


def subgroup_records(
    table: pd.DataFrame, where: Sequence[Mapping[str, str]], own: pd.DataFrame | None = None
) -> tuple[Subgroup, ...]:
    """The rows of a subgroup table. `own` has the same without a carried average, if it differs."""
    rows = table.to_dict("records")
    own_rows = rows if own is None else own.to_dict("records")
    return tuple(
        Subgroup(
            label=row["subgroup"],
            where=labels,
            n=row["n"],
            share=row["share"],
            bounds=as_bounds(row),
            verdict=row.get("verdict"),
            supported=row["supported"],
            uncovered=row["uncovered"],
            action=_action(row),
            regret=row.get("regret"),
            losses=_losses(row),
            own_bounds=as_bounds(own_row),
            own_action=_action(own_row),
            inner_bounds=(row["lower_max"], row["upper_min"]) if "lower_max" in row else None,
        )
        for labels, row, own_row in zip(where, rows, own_rows, strict=True)
    )


@dataclass(frozen=True, kw_only=True)
class Assumed:
    """One entry of the registry. Unless it is `in_force`, it has only a `wording`.

    Attributes:
        statement: what is assumed.
        remark: its source, or what the data say of it.
        symbol, size: its letter and its value, if that is one number.
    """

    name: str
    in_force: bool
    wording: ReportWording
    statement: str = ""
    remark: str = ""
    symbol: str | None = None
    size: float | None = None

    @property
    def text(self) -> str:
        """The statement and the remark."""
        return f"{self.statement} {self.remark}".rstrip()


@dataclass(frozen=True, kw_only=True)
class ClassShare:
    """The part of the target whose own bounds have one sign or verdict."""

    name: Sign | Verdict
    n: int
    share: float


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """The largest δ at which a subgroup keeps its sign: inf for any, and NaN for none."""

    subgroup: str
    sign: Sign
    by_estimate: float
    by_interval: float
    reading: str


@dataclass(frozen=True, eq=False, kw_only=True)
class SensitivityFindings:
    """`benchmark` is None without shared columns."""

    curves: DeltaCurves
    breakdowns: tuple[Breakdown, ...]
    benchmark: BenchmarkData | None


@dataclass(frozen=True, kw_only=True)
class Coefficient:
    """One term of the projection of one bound."""

    bound: str
    term: str
    value: Estimate


@dataclass(frozen=True, eq=False, kw_only=True)
class ProjectionFindings:
    """`profile` is the projection along a column, if one was asked for."""

    formula: str
    coefficients: tuple[Coefficient, ...]
    dropped: tuple[str, ...]
    warnings: tuple[Notice, ...]
    profile: Profile | None


@dataclass(frozen=True, eq=False, kw_only=True)
class Findings:
    """The main findings, then further ones that are None unless they were asked for.

    `overall` is everyone as one subgroup. The `inexact` tables have hidden counts, so their sizes
    take the middle of each one's range. `carries_average` says that the δ in force is zero or
    automatic. If the target `has_uncovered` patients, `average_effect` leaves them out, and
    `average_bounds` counts them. If a `substudy` lets each effect be estimated, and not only
    bounded, it `is_identified`.

    Under `min_cell` there are `small_cells`, until `disclosure` has withheld them. A withheld count
    is then None and a withheld share NaN, and `withheld` tells the reader so.
    """

    n_study: int
    n_target: int
    outcome: Outcome
    treatment: Treatment
    events: Events | None
    shared: tuple[str, ...]
    new: tuple[str, ...]
    options: Options
    fitting: FitSummary
    average_effect: Estimate
    mean_bounds: Bounds
    subgroups: tuple[Subgroup, ...]
    simultaneous: bool
    dropped_rows: int | None
    flow: tuple[FlowStep, ...]
    trimmed: Trimmed | None
    clipped_weights: int | None
    notes: tuple[Notice, ...]
    warnings: tuple[Notice, ...]
    provenance: Provenance
    adjust: tuple[str, ...]
    has_uncovered: bool
    average_bounds: Bounds | None
    assumed: tuple[Assumed, ...]
    delta: DeltaSource | None
    usual_care: UsualCareCheck | None
    trial_shares: tuple[ShareCheck, ...]
    rule_gains: tuple[RuleGain, ...]
    ladder: LadderData
    names: Labeller
    no_overlap: bool
    automatic_delta: float | None
    carries_average: bool
    inexact: tuple[Side, ...]
    substudy: SubstudyCheck | None
    is_identified: bool
    plan: PlanData | None
    small_cells: SmallCells | None
    withheld: tuple[str, ...] = ()

    show_plan: bool = False
    overall: Subgroup | None = None
    design: DesignFeatures | None = None
    characteristics: tuple[Characteristic, ...] | None = None
    shift: ShiftCurves | None = None
    curves: HorizonCurves | None = None
    decisions: tuple[ClassShare, ...] | None = None
    models: Mapping[BoundModel, tuple[Subgroup, ...]] | None = None
    sensitivity: SensitivityFindings | None = None
    projection: ProjectionFindings | None = None
    restricted_cate: ProjectionFindings | None = None
    checks: DiagnosticsData | None = None
