"""The fields and columns that may be shown under `min_cell`, once `rules.py` has seen them.

List a new one only if it can hold no small count, no share that gives one away, no single
patient's value and no path; or else give its record a rule.
"""

from ecobridge.data.flow import FlowStep
from ecobridge.data.trimming import Trimmed
from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.diagnostics.substudy_check import Comparison, MeasuredLevel, SubstudyCheck
from ecobridge.diagnostics.usual_care_check import UsualCareCheck
from ecobridge.estimation.actions import RuleGain
from ecobridge.estimation.assumptions.entry import ReportWording
from ecobridge.estimation.differences import Difference
from ecobridge.estimation.intervals import Bounds, Estimate
from ecobridge.estimation.options import Options
from ecobridge.estimation.same_mix import MixTest
from ecobridge.findings import records
from ecobridge.findings.arm_means import ArmFindings, ArmMean, Range
from ecobridge.findings.baseline_table import Characteristic, GroupSummary
from ecobridge.findings.events import Events
from ecobridge.findings.gains import Gain
from ecobridge.findings.labels import Labeller
from ecobridge.sensitivity.curves import DeltaCurves
from ecobridge.sensitivity.delta_benchmark import BenchmarkData
from ecobridge.sensitivity.delta_source import DeltaSource
from ecobridge.sensitivity.ladder import LadderData, Rung
from ecobridge.sensitivity.measuring import PlanData
from ecobridge.sensitivity.shift_curves import ShiftCurves
from ecobridge.sensitivity.trial_share import ShareCheck


def _names(text: str) -> frozenset[str]:
    return frozenset(text.split())


# These hold only the user's own words and choices.
USERS_OWN = (Options, Labeller, ReportWording)

_FIELDS: dict[type, str] = {
    records.Findings: """
        n_study n_target outcome treatment events shared new adjust options names fitting design
        average_effect average_bounds mean_bounds overall subgroups simultaneous inexact
        dropped_rows flow trimmed clipped_weights notes warnings provenance characteristics
        has_uncovered no_overlap assumed delta automatic_delta carries_average usual_care
        trial_shares rule_gains decisions ladder models sensitivity shift projection
        restricted_cate checks substudy is_identified plan show_plan withheld
    """,
    records.Outcome: "column name is_risk range event status horizon measure",
    records.Treatment: "column treated control n_treated",
    records.FitSummary: "learners folds repeats seed seed_spread",
    records.Provenance: "versions",
    records.DesignFeatures: "known_propensity weighted clustered stratified lost_outcomes",
    records.Subgroup: """
        label where n share bounds verdict supported uncovered action regret losses own_bounds
        own_action inner_bounds arms gain to_settle is_lost_jointly
    """,
    records.Losses: "treat treat_high withhold withhold_high",
    records.Assumed: "name in_force wording statement remark symbol size",
    records.ClassShare: "name n share",
    records.Breakdown: "subgroup sign by_estimate by_interval reading",
    records.SensitivityFindings: "curves breakdowns benchmark",
    records.ProjectionFindings: "formula coefficients warnings",
    records.Coefficient: "bound term value",
    Estimate: "estimate se ci_low ci_high",
    Bounds: "lower upper interval sign",
    ArmFindings: "treated control ratio nnt",
    ArmMean: "lower upper interval",
    Range: "lower upper interval",
    Gain: """
        untreated effect reading nnt breakdown_by_estimate breakdown_by_interval worth_treating
        breakdown_of_worth
    """,
    SubstudyCheck: "n_measured n_study is_identified levels characteristics mix_tests contrasts",
    MeasuredLevel: "column level treated control",
    Comparison: "column level arm is_share n_measured n_unmeasured measured unmeasured difference",
    MixTest: """
        column level target study_lower study_upper p_value refuted least_shift least_shift_low
    """,
    Difference: "first second lower upper interval_low interval_high sign supported",
    PlanData: "table needed effect effect_source power confidence n_study n_measured outcome",
    Events: "words treated control text",
    Characteristic: "name column treated control target kind",
    GroupSummary: "value sd count",
    FlowStep: "table kind label removed remaining",
    Trimmed: "rows share cap",
    RuleGain: "variable treated_share undecided_share over_treating_all over_treating_none",
    UsualCareCheck: "column rows target_mean control_mean difference refuted",
    ShareCheck: "column level published implied p_value least_shift least_shift_low",
    DeltaSource: "size source benchmark reference text cautions",
    DeltaCurves: "curve subgroups outcome",
    BenchmarkData: "k possible hidden gaps quantiles noise",
    LadderData: "rungs outcome",
    Rung: "name label assumption in_force table carries_average contradiction",
    ShiftCurves: "curve breakdown regions benchmark outcome",
    DiagnosticsData: """
        overlap balance losses learners calibration_error entropy ensemble_weights warnings
    """,
}
FIELDS = {record: _names(names) for record, names in _FIELDS.items()}

EFFECT_COLUMNS = _names(
    """
    lower lower_ci_low lower_ci_high upper upper_ci_low upper_ci_high interval_low interval_high
    naive_lower naive_upper regret treat_loss treat_loss_high withhold_loss withhold_loss_high
    lower_max upper_min
    """
)
COLUMNS = EFFECT_COLUMNS | _names(
    """
    subgroup variable level lower_se upper_se sign verdict supported action delta shift
    by_estimate by_interval covariate study_mean target_mean before after before_worse
    nuisance skill member weight fraction measured half_width power outlook patients
    contradicted
    """
)
CHECKS = _names("effective_treated effective_control effective_target")
# The label of any other step, such as a condition, may quote a patient's id or value.
LABELLED_STEPS = _names(
    """
    read empty_rows other_arms later_intervals missing_treatment missing_outcome totals
    zero_weight zero_count counted trimmed analysed
    """
)
