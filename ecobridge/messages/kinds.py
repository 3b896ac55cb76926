"""Every kind of notice, with its severity and its plain wording.

Programs and saved files rely on these names, so none may change. docs/reference.md is generated
from this table.
"""

from dataclasses import KW_ONLY, dataclass
from enum import Enum, auto


class Severity(Enum):
    """How much a notice matters, and so how a report's first page gives it."""

    SERIOUS = auto()  # in the kind's plain wording
    SERIOUS_IN_FULL = auto()  # in the notice's own words
    LITTLE_EVIDENCE = auto()  # as one reason why the study says little
    SHORT_INTERVALS = auto()  # as one reason why the intervals may be too narrow
    MINOR = auto()  # not at all
    CAUTION = auto()  # not among the warnings, but beside the δ that it concerns
    NOTE = auto()  # not at all


# The sentence that a wording of these severities completes.
SENTENCES_OF_REASONS = {
    Severity.LITTLE_EVIDENCE: "The study says little in places, because {}.",
    Severity.SHORT_INTERVALS: "The intervals may be too narrow, because {}.",
}


@dataclass(frozen=True)
class Kind:
    """What all notices of one kind have in common.

    Attributes:
        severity: how much they matter.
        wording: what they mean, in plain words. {columns} stands for the columns that they name.
        may_be_note: whether this warning is only a note where the doubt is slight.
        is_symptom: whether it is printed as part of an earlier warning that has the same remedy.
        explained_by: the warnings that name its likelier cause, and can take its place.
        is_shown_apart: whether this note has its own place, beside the events or the assumptions.
        is_made_by_backtests: whether hiding a column causes it, so that a backtest leaves it out.
    """

    severity: Severity
    wording: str
    _: KW_ONLY
    may_be_note: bool = False
    is_symptom: bool = False
    explained_by: tuple[str, ...] = ()
    is_shown_apart: bool = False
    is_made_by_backtests: bool = False


_AFTER_TREATMENT = (
    "The analysis adjusts for {columns}, which treatment may have changed. That can distort "
    "every result."
)

KINDS = {
    # In the order in which a report gives them.
    "withheld": Kind(
        Severity.SERIOUS,
        "Most of our patients look unlike anyone in the study, so no estimate is given.",
    ),
    "other_units": Kind(
        Severity.SERIOUS, "The two tables seem to record {columns} in different units."
    ),
    "shifted_codes": Kind(Severity.SERIOUS, "The two tables seem to code {columns} differently."),
    "guessed_arm": Kind(
        Severity.SERIOUS,
        "Check which arm is the treatment: if it is the other, every sign is wrong.",
    ),
    "status_reversed": Kind(
        Severity.SERIOUS,
        "Check which value of {columns} marks the event. If events and censorings are swapped, "
        "every result is wrong.",
    ),
    "outcome_reversed": Kind(
        Severity.SERIOUS,
        "Check which value of {columns} is the event: if it is the other, every sign is wrong.",
    ),
    "better_reversed": Kind(
        Severity.SERIOUS,
        "Check whether higher or lower results are better: benefit and harm seem to be the wrong "
        "way round.",
    ),
    "horizon_units": Kind(
        Severity.SERIOUS,
        "The horizon and the times seem to be in different units. If so, the results are for the "
        "wrong time.",
    ),
    "undeclared_counts": Kind(
        Severity.SERIOUS,
        "Each row of our table was taken as one patient, but {columns} seems to count several. If "
        "so, the results are for the wrong mix of patients.",
    ),
    "possible_totals": Kind(
        Severity.SERIOUS, "Some rows of our table may be totals, so that patients count twice."
    ),
    "blank_rows": Kind(
        Severity.SERIOUS, "Some patients were left out only because a value was blank."
    ),
    "left_out": Kind(
        Severity.SERIOUS, "The analysis does not allow for {columns}, which both tables record."
    ),
    "filtered_on_new": Kind(
        Severity.SERIOUS,
        "Our patients were chosen by {columns}, which the study did not record. The answer is "
        "right only if the trial had the same entry criterion. If it had not, keep all the "
        "patients and read that subgroup's row (--by).",
    ),
    "after_treatment": Kind(Severity.SERIOUS, _AFTER_TREATMENT),
    "adjusted_after_treatment": Kind(Severity.SERIOUS, _AFTER_TREATMENT),
    "propensity_differs": Kind(
        Severity.SERIOUS,
        "The arms' sizes do not fit the stated chance of treatment. Check which arm is the "
        "treatment.",
    ),
    "competing_events": Kind(
        Severity.SERIOUS,
        "Follow-up that ended for any other reason is treated as if the patient could still have "
        "had the event. If another event rules it out, the risks are too high.",
    ),
    "unequal_loss": Kind(
        Severity.SERIOUS,
        "More patients lack an outcome in one arm than in the other, which can distort the "
        "comparison.",
        explained_by=("blank_status", "placeholder_times"),
    ),
    "heavy_loss": Kind(
        Severity.SERIOUS,
        "Many of the study's patients lack an outcome, which can distort the results.",
        explained_by=("blank_status", "placeholder_times"),
    ),
    "weak_overlap": Kind(
        Severity.SERIOUS,
        "Some of our patients are of a kind that the study hardly included, so it says little of "
        "them.",
        is_symptom=True,
    ),
    "outside_range": Kind(
        Severity.SERIOUS,
        "Some of our patients lie beyond the study's range of {columns}. It says nothing of them, "
        "so they widen the answers.",
    ),
    "unseen_levels": Kind(
        Severity.SERIOUS,
        "Some of our patients have values of {columns} that nobody in the study had. It says "
        "nothing of them, so they widen the answers.",
    ),
    "uncovered": Kind(
        Severity.SERIOUS,
        "Some of our patients are like nobody in the study. Their effect could be anything, which "
        "widens the answers for their subgroups.",
        explained_by=("outside_range", "unseen_levels"),
    ),
    "earlier_intervals": Kind(
        Severity.SERIOUS,
        "This result was saved by an earlier release, whose intervals can be too narrow. Fitted "
        "again, it would lose a verdict.",
    ),
    "treatment_decided": Kind(
        Severity.SERIOUS,
        "Some kinds of patient nearly always had the same arm, so the study cannot compare the "
        "arms for them.",
    ),
    "imbalance": Kind(
        Severity.SERIOUS,
        "Even after weighting, the study differs from our patients in {columns}.",
        is_symptom=True,
    ),
    "diffuse_confounding": Kind(
        Severity.SERIOUS, "The groups differ in more ways than this study can adjust for."
    ),
    "weights_clipped": Kind(
        Severity.SERIOUS,
        "The study has so few patients of some kinds that they could not be given their full "
        "weight, which can bias the results.",
        is_symptom=True,
    ),
    "no_shared_columns": Kind(
        Severity.SERIOUS,
        "The tables share no covariate, so our patients are simply assumed to be like the study's.",
        is_made_by_backtests=True,
    ),
    "usual_care_refuted": Kind(
        Severity.SERIOUS,
        "The data contradict the assumption about usual care. Do not rely on answers that use it.",
    ),
    "mix_differs": Kind(
        Severity.SERIOUS, "The study reported another mix of patients than this analysis assumes."
    ),
    "looks_censored": Kind(
        Severity.SERIOUS,
        "The outcome looks like a time to an event, but was analysed as if nobody had left "
        "follow-up early.",
    ),
    "unsupported_subgroups": Kind(
        Severity.SERIOUS, "The study says too little about some subgroups to give an estimate."
    ),
    "seed_unmeasured": Kind(
        Severity.SERIOUS, "The results may change when the analysis is run with another seed."
    ),
    "depends_on_seed": Kind(
        Severity.SERIOUS,
        "The results change noticeably when the analysis is run with another seed.",
    ),
    "level_not_measured": Kind(
        Severity.SERIOUS,
        "The target has a level of {columns} that no measured patient in the study has.",
    ),
    "mix_refuted": Kind(
        Severity.SERIOUS,
        "The measured patients show that the study has another mix of {columns} than ours, so the "
        "bounds say nothing.",
    ),
    "mix_unlike": Kind(
        Severity.SERIOUS,
        "The study has another mix of {columns} than ours. The estimates allow for that, if both "
        "tables measured it alike and chance decided who was measured.",
    ),
    "never_measured": Kind(
        Severity.SERIOUS,
        "Nobody was measured among some kinds of the study's patients, so no effect can be "
        "estimated.",
    ),
    "contradicted": Kind(
        Severity.SERIOUS, "The measured patients contradict an assumption that was given."
    ),
    "mix_in_doubt": Kind(
        Severity.SERIOUS,
        "The measured patients have another mix of {columns} than ours. The bounds take this to "
        "come from who was measured; if the populations differ instead, they are wrong.",
    ),
    "rests_on_mix": Kind(
        Severity.SERIOUS,
        "The bounds are narrow only because the study is assumed to have our mix of {columns}, "
        "which these data hardly test.",
    ),
    "score_as_outcome": Kind(
        Severity.SERIOUS,
        "Predicted risks were taken for observed outcomes. Do not rely on answers that use usual "
        "care.",
    ),
    "usual_care_reversed": Kind(
        Severity.SERIOUS,
        "Our records of risk seem to run the wrong way. Do not rely on answers that use them.",
    ),
    "score_ignores_subgroup": Kind(
        Severity.SERIOUS,
        "The risk score does not reflect the subgroups, so it cannot say who gains most.",
    ),
    "few_events": Kind(
        Severity.LITTLE_EVIDENCE, "an arm has few events", explained_by=("horizon_units",)
    ),
    "small_arm": Kind(Severity.LITTLE_EVIDENCE, "an arm is small"),
    "small_subgroups": Kind(Severity.LITTLE_EVIDENCE, "some subgroups are small"),
    "few_measured": Kind(
        Severity.LITTLE_EVIDENCE, "an arm has too few measured patients of some kind"
    ),
    "plug_in": Kind(
        Severity.SHORT_INTERVALS, "the estimates ignore the error of the fitted models"
    ),
    "few_at_risk": Kind(Severity.SHORT_INTERVALS, "few patients were followed to the horizon"),
    "uneven_weights": Kind(
        Severity.SHORT_INTERVALS,
        "a few of the study's patients carry most of the weight",
        is_symptom=True,
    ),
    "few_clusters": Kind(Severity.SHORT_INTERVALS, "there are few clusters"),
    "influential_row": Kind(Severity.SHORT_INTERVALS, "one patient has a large influence"),
    "repeated_patients": Kind(
        Severity.SHORT_INTERVALS, "some patients seem to appear more than once"
    ),
    # Their details matter, so a report quotes the notice itself.
    "blank_status": Kind(
        Severity.SERIOUS_IN_FULL,
        "The status is blank in rows that have a time, so their outcome counts as missing.",
    ),
    "borrowed_decimal_mark": Kind(
        Severity.SERIOUS_IN_FULL,
        "Another column decided how a cell such as 1,234 is read.",
        may_be_note=True,
    ),
    "constant_shared": Kind(
        Severity.SERIOUS_IN_FULL,
        "A column is not shared, because the rows that were chosen have one value of it.",
    ),
    "counted_study": Kind(
        Severity.SERIOUS_IN_FULL,
        "The study looks like a table of counts, but each row is read as one patient.",
    ),
    "decimals_or_lists": Kind(
        Severity.SERIOUS_IN_FULL,
        "A cell such as 1,2 is read as a decimal, but could be a list of codes.",
    ),
    "delta_in_points": Kind(
        Severity.SERIOUS_IN_FULL,
        "δ seems to be in percentage points, although risks run from 0 to 1.",
    ),
    "description_rows": Kind(
        Severity.SERIOUS_IN_FULL,
        "Rows that describe the columns were skipped below the header.",
        may_be_note=True,
    ),
    "dropped_rows": Kind(
        Severity.SERIOUS_IN_FULL,
        "Study rows without a treatment or an outcome were dropped.",
        may_be_note=True,
    ),
    "just_after_horizon": Kind(
        Severity.SERIOUS_IN_FULL, "Some events come just after the horizon, and do not count."
    ),
    "labelled_codes": Kind(
        Severity.SERIOUS_IN_FULL, "A code whose label suggests no answer is read as a number."
    ),
    "late_start": Kind(
        Severity.SERIOUS_IN_FULL, "Follow-up seems to start after time 0 in some rows."
    ),
    "lonely_units": Kind(
        Severity.SERIOUS_IN_FULL,
        "Some strata hold one sampling unit, which overstates the variance.",
    ),
    "missing_in_target": Kind(
        Severity.SERIOUS_IN_FULL,
        "A shared column is often missing in the target, and never in the study.",
    ),
    "outcome_is_treatment": Kind(
        Severity.SERIOUS_IN_FULL, "The outcome seems to be a copy of the treatment."
    ),
    "placeholder_times": Kind(
        Severity.SERIOUS_IN_FULL, "Censored patients have a blank or a code in place of a time."
    ),
    "sentinels": Kind(
        Severity.SERIOUS_IN_FULL,
        "A value is read as a measurement, but may be a code for a missing one.",
    ),
    "several_intervals": Kind(
        Severity.SERIOUS_IN_FULL, "A patient's follow-up seems to be spread over several rows."
    ),
    "split_records": Kind(
        Severity.SERIOUS_IN_FULL, "A patient's treatment and outcome are on different rows."
    ),
    "uncalculated_formulas": Kind(
        Severity.SERIOUS_IN_FULL,
        "A workbook's formulas have no stored result, and are read as missing.",
    ),
    "unequal_totals": Kind(
        Severity.SERIOUS_IN_FULL,
        "Rows were left out as totals, although the other rows do not add up to them.",
    ),
    "untyped": Kind(
        Severity.SERIOUS_IN_FULL,
        "The text comes from a file that was saved before notices had kinds.",
        may_be_note=True,
    ),
    # These cost precision or tidiness.
    "category_codes": Kind(
        Severity.MINOR, "A shared column is read as a quantity, but its values may be codes."
    ),
    "constant_new": Kind(
        Severity.MINOR,
        "A new column has one value, so it separates no one.",
        is_made_by_backtests=True,
    ),
    "guessed_encoding": Kind(Severity.MINOR, "A file is not UTF-8, so its encoding was guessed."),
    "learner_warning": Kind(Severity.MINOR, "A learner raised a warning of its own."),
    "looser_than_arm": Kind(Severity.MINOR, "The sharp bounds came out wider than the arm bounds."),
    "miscalibrated": Kind(
        Severity.MINOR, "The predicted shares of the new columns' levels are off."
    ),
    "near_kink": Kind(
        Severity.MINOR,
        "Many patients lie near a kink of the bound, where the estimate errs outward.",
    ),
    "new_in_study": Kind(
        Severity.MINOR, "The study also has a new column, which is ignored there."
    ),
    "overfitted": Kind(
        Severity.MINOR,
        "A model predicts held-out rows worse than a constant does.",
        is_symptom=True,
    ),
    "propensity_overfitted": Kind(
        Severity.MINOR,
        "The propensity model gives extreme chances, yet predicts no better than chance.",
    ),
    "similar_levels": Kind(
        Severity.MINOR, "Levels that differ only in case or a full stop are kept apart."
    ),
    "similar_names": Kind(
        Severity.MINOR, "Two columns are not shared, because their names differ slightly."
    ),
    # From a prediction, a projection, a backtest or a report's sources.
    "beyond_the_fit": Kind(
        Severity.SERIOUS_IN_FULL, "New patients lie well outside the values that the fit saw."
    ),
    "unlike_the_target": Kind(
        Severity.SERIOUS_IN_FULL, "New patients may be of a kind that the fit left out."
    ),
    "details_withheld": Kind(
        Severity.SERIOUS_IN_FULL,
        "Notices that could give small counts away were withheld.",
    ),
    "columns_not_hidden": Kind(Severity.MINOR, "A backtest hid only some of the columns."),
    "obsolete_sources": Kind(
        Severity.SERIOUS_IN_FULL,
        "Files that you edited hold content that the report no longer has.",
    ),
    "redundant_terms": Kind(
        Severity.MINOR, "A projection leaves out terms that the others determine."
    ),
    "sources_backed_up": Kind(
        Severity.MINOR, "A report's sources were backed up before they were refreshed."
    ),
    "partly_measured": Kind(
        Severity.MINOR, "Patients with only some of the new columns count as not measured."
    ),
    "own_bounds_without_substudy": Kind(
        Severity.MINOR, "Single patients' own bounds leave the substudy out."
    ),
    "stale_sources": Kind(
        Severity.SERIOUS_IN_FULL, "Files that you edited were kept, and may show earlier numbers."
    ),
    "thin_terms": Kind(Severity.SERIOUS_IN_FULL, "A projection's term rests on very few rows."),
    "unused_edits": Kind(
        Severity.SERIOUS_IN_FULL, "A report has freshly computed content in place of your edits."
    ),
    "doubtful_bands": Kind(
        Severity.SERIOUS_IN_FULL, "The values of {columns} do not suit the other table's bands."
    ),
    "repeated_counts": Kind(
        Severity.SERIOUS_IN_FULL,
        "Rows of the study that were added up may count the same patients.",
    ),
    # Beside a δ or its benchmark.
    "benchmark_is_noise": Kind(
        Severity.CAUTION, "No shared column moves the effect clearly more than noise does."
    ),
    "delta_is_assumed": Kind(Severity.CAUTION, "You gave δ, and the data cannot check it."),
    "delta_is_experience": Kind(
        Severity.CAUTION, "An automatic δ rests on experience, and is no guarantee."
    ),
    # Notes on reading a file.
    "chosen_sheet": Kind(Severity.NOTE, "One of a workbook's several sheets was read."),
    "code_lists": Kind(Severity.NOTE, "A cell such as 1,2 is read as a list of codes."),
    "codes_or_numbers": Kind(
        Severity.NOTE, "Cells such as 007 are read as numbers, but could be codes."
    ),
    "empty_rows": Kind(Severity.NOTE, "Empty rows were skipped."),
    "footer_rows": Kind(Severity.NOTE, "Notes below the table were skipped."),
    "formula_errors": Kind(
        Severity.NOTE, "Spreadsheet errors such as `#REF!` are read as missing."
    ),
    "merged_cells": Kind(
        Severity.NOTE, "The value of a merged cell was copied to each of its rows."
    ),
    "spellings_kept": Kind(Severity.NOTE, "Cells that are equal as numbers stay separate levels."),
    "spellings_merged": Kind(Severity.NOTE, "Cells that are equal as numbers count as one level."),
    "stacked_table": Kind(Severity.NOTE, "One table was split into the study and the target."),
    "title_rows": Kind(Severity.NOTE, "Rows above the header were skipped."),
    # Notes on columns.
    "adjusted": Kind(Severity.NOTE, "The outcome is adjusted for columns that only the study has."),
    "blank_is_no": Kind(
        Severity.NOTE, "A column holds only one mark and blanks, so a blank is read as no."
    ),
    "fewer_repeats": Kind(
        Severity.NOTE, "A slow learner was given fewer repeats than a quick one would have been."
    ),
    "could_adjust": Kind(
        Severity.NOTE, "Adjusting for an unused column of the study could narrow the bounds."
    ),
    "joined_labels": Kind(
        Severity.NOTE, "One table's bare codes were given the other table's labels."
    ),
    "labelled_scale": Kind(Severity.NOTE, "A labelled column is read as its codes."),
    "missing_new": Kind(Severity.NOTE, "Rows that lack a new column form a level of their own."),
    "missing_shared": Kind(Severity.NOTE, "A shared column has missing values."),
    "not_recoded": Kind(Severity.NOTE, "A table holds none of the values that were to be recoded."),
    "not_shared": Kind(
        Severity.NOTE, "A column that both tables have is not used as a shared covariate."
    ),
    "recoded": Kind(Severity.NOTE, "Values were recoded."),
    "renamed": Kind(Severity.NOTE, "Columns were renamed."),
    "shared_as_category": Kind(
        Severity.NOTE, "A column that is named like an id is shared as a category."
    ),
    "unknown_levels": Kind(
        Severity.NOTE, 'A level such as "Don\'t know" is kept, and does not count as missing.'
    ),
    "unused_columns": Kind(Severity.NOTE, "Columns that only one table has are not used."),
    "usual_care_missing": Kind(Severity.NOTE, "Some target rows have no outcome under usual care."),
    # Notes on rows and how they were sampled.
    "chosen_rows": Kind(Severity.NOTE, "A condition left out rows."),
    "clusters": Kind(Severity.NOTE, "Folds and standard errors respect clusters."),
    "counts": Kind(Severity.NOTE, "Each row of a table stands for several people."),
    "filtered_on_target_only": Kind(
        Severity.NOTE,
        "The target is limited by a column that the study does not record.",
        is_shown_apart=True,
    ),
    "no_clusters": Kind(
        Severity.NOTE, "One table has no cluster ids, so its rows count as independent."
    ),
    "other_arms": Kind(Severity.NOTE, "Patients in other arms were left out."),
    "strata": Kind(Severity.NOTE, "Standard errors respect the survey's strata."),
    "totals": Kind(Severity.NOTE, "Rows of totals were left out."),
    "trimmed": Kind(
        Severity.NOTE, "Trimming left out the patients whom the study does not cover, if any."
    ),
    "weights": Kind(Severity.NOTE, "The target's rows are weighted."),
    "zero_weights": Kind(Severity.NOTE, "Target rows of weight zero were left out."),
    # Notes on outcomes.
    "event_counted": Kind(
        Severity.NOTE,
        "One value of the outcome or the status counts as the event.",
        is_shown_apart=True,
    ),
    "follow_up": Kind(Severity.NOTE, "The study's events up to the horizon were counted."),
    "horizon_converted": Kind(Severity.NOTE, "The horizon was converted to the unit of the times."),
    "joined_intervals": Kind(
        Severity.NOTE, "Each patient's intervals of follow-up were joined into one row."
    ),
    "lost_outcomes": Kind(
        Severity.NOTE, "Similar patients are weighted to stand in for those without an outcome."
    ),
    "banded": Kind(Severity.NOTE, "A column was cut into the other table's bands."),
    "rearranged": Kind(
        Severity.NOTE,
        "A paper's table was rearranged to a row an arm and a column a characteristic.",
    ),
    "one_margin": Kind(
        Severity.NOTE, "The study counts its patients more than once, and one margin was used."
    ),
    "hidden_counts": Kind(
        Severity.NOTE, "Some counts were hidden, and the bounds allow for their possible values."
    ),
}


def kind_named(name: str) -> Kind:
    """A saved file may hold a kind that this release does not know. That counts as serious."""
    return KINDS.get(name, KINDS["untyped"])
