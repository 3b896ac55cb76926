"""Warnings from the diagnostics. Each gives the observed value, and a remedy that fits the fit."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.diagnostics.checks import NUISANCE_OF, DiagnosticsData
from ecobridge.diagnostics.direction import direction_warnings
from ecobridge.diagnostics.overlap_cautions import trimming_remedy
from ecobridge.diagnostics.substudy_cautions import is_limited_by_substudy, substudy_warnings
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.stability import (
    FEWEST_TO_MEASURE,
    TOLERABLE_SPREAD,
    seed_spread_unmeasured,
)
from ecobridge.estimation.subgroups import subgroup_table
from ecobridge.messages.notices import Notice, is_explained
from ecobridge.messages.numbers import count, listing, number, percent
from ecobridge.messages.spelling import OptionRef, Part

SMALL_SUBGROUP = 20
FEW_CLUSTERS = 30
FEW_EVENTS = 5
_WORST_SKILL, _LOSS_BY_CHANCE = -0.1, 5  # the latter over the number of rows
_MOST_KINK_MASS = 0.5
_MOST_INFLUENCE = 0.425  # of the margin of error, which is 0.7 standard errors of a normal one
_DOMINANT = 0.9  # standard errors: the row is most of the variance, and may well be a mistake
_DIFFUSE_OUTCOME, _DIFFUSE_WEIGHTING = 0.5, 0.2  # weights of the `auto` stack's wide ridge
_LOOSER_THAN_ARM = 1.05
_FEWEST_TO_BALANCE = 5  # study patients who have a feature
# Each limit is a tolerable size, plus so many standard errors of chance.
_IMBALANCE, _IMBALANCE_BY_CHANCE = 0.1, 3
_MISCALIBRATION, _MISCALIBRATION_BY_CHANCE = 0.03, 1.5

PLUG_IN = Notice(
    "plug_in",
    "Plug-in estimates ignore the error of the fitted models, so their intervals are too short. "
    "Use them only for comparison.",
)


def subgroup_warnings(table: pd.DataFrame) -> list[Notice]:
    """Subgroups of which the data say little or nothing."""
    notices = []
    unsupported = table[~table["supported"]]
    if len(unsupported):
        names = unsupported["subgroup"].tolist()
        text = (
            f"Once weighted to the target, an arm has almost no patients like {listing(names)}, or "
            "none whose outcome is in doubt, so the interval there is the whole range. Merge them "
            "with other subgroups, heed any warning on overlap, and check that no shared column "
            "records the outcome."
        )
        notices.append(Notice("unsupported_subgroups", text, subgroups=names))
    small = table[table["supported"] & (table["n"] < SMALL_SUBGROUP)]
    if len(small):
        names = small["subgroup"].tolist()
        text = (
            f"The data say little about {listing(names)}, with as few as "
            f"{count(small['n'].min(), 'target row')}. Merge rare levels with a condition in "
        )
        notices.append(Notice("small_subgroups", text, OptionRef("by"), ".", subgroups=names))
    return notices


def delta_warnings(analysis: Analysis) -> list[Notice]:
    """A warning if δ seems to be in the percentage points in which risks are reported."""
    delta = analysis.options.delta
    if delta is None or delta <= 1 or not analysis.sample.is_risk:
        return []
    text = (
        f"A δ of {delta:g} hardly limits a difference between risks, which run from 0 to 1. For "
        f"{delta:g} percentage points, give "
    )
    return [Notice("delta_in_points", text, OptionRef("delta", delta / 100), ".", delta=delta)]


def seed_warnings(analysis: Analysis, spread: float | None) -> list[Notice]:
    """A warning if another seed would, or might, give a noticeably different answer."""
    if seed_spread_unmeasured(analysis) and not analysis.no_overlap:
        text = (
            "The answer may depend on the seed: an arm counts as few rows after weighting, and so "
            "large a target is not cross-fitted again by default. Measure the spread with "
        )
        return [Notice("seed_unmeasured", text, OptionRef("repeats", FEWEST_TO_MEASURE), ".")]
    if spread is None or spread <= TOLERABLE_SPREAD or analysis.no_overlap:
        return []
    repeats = len(analysis.predictions)
    enough = math.ceil(repeats * (spread / TOLERABLE_SPREAD) ** 2)
    return [
        Notice(
            "depends_on_seed",
            f"The answer depends on the seed: after {repeats} repeats, an estimate still varies "
            f"between seeds by {number(spread)} of its standard error. Steady it with ",
            OptionRef("repeats", enough),
            ", or if a few rows carry large weights, with ",
            trimming_remedy(analysis.sample),
            ".",
            spread=spread,
            repeats=repeats,
        )
    ]


def _looser_than_arm(analysis: Analysis, grouping: Grouping, table: pd.DataFrame) -> list[Notice]:
    options = analysis.options
    about = analysis.sample.description
    if options.bounds != "sharp" or about.outcome_range is None or about.adjust:
        return []
    arm = subgroup_table(analysis.under(bounds="arm"), grouping, [options.delta])
    sharp_width, arm_width = (((t["upper"] - t["lower"]) * t["share"]).sum() for t in (table, arm))
    noise = (table["share"] * (table["lower_se"] + table["upper_se"])).sum() / 2
    if sharp_width <= _LOOSER_THAN_ARM * arm_width + noise:
        return []
    excess = float(sharp_width - arm_width)
    text = (
        f"The sharp bounds are {number(excess)} wider than the arm bounds, so the outcome law or "
        "the level model fits poorly. Both are valid; the narrower come with "
    )
    return [Notice("looser_than_arm", text, OptionRef("bounds", "arm"), ".", excess=excess)]


def _another_learner(nuisance: str, learner: str, *, simpler: bool) -> tuple[Part, ...]:
    """What to try in place of the learner that was used. No preset is more flexible than `auto`."""
    if learner == "given":
        return (f" Check the {nuisance} predictions that you gave.",)
    if learner != "auto":
        return " Try ", OptionRef("learner", {nuisance: "auto"}), "."
    if simpler:
        return " Share fewer columns, or try ", OptionRef("learner", {nuisance: "linear"}), "."
    return ()


def _overfitted(checks: DiagnosticsData, sample: Sample) -> list[Notice]:
    """In a small table, a sound model of what cannot be predicted also loses a little."""
    arms = np.bincount(sample.treated[sample.recorded])
    rows = {"outcome": int(arms.min()), "level": sample.n_target}
    notices = []
    for row, skill in zip(checks.losses["nuisance"], checks.losses["skill"], strict=True):
        if skill >= _WORST_SKILL - _LOSS_BY_CHANCE / rows.get(NUISANCE_OF[row], sample.n_study):
            continue
        text = f"The {row} model predicts held-out rows {percent(-skill)} worse than a constant."
        remedy = _another_learner(NUISANCE_OF[row], checks.learners[row], simpler=True)
        if row == "propensity":
            remedy += (" If the study was randomised, give ", OptionRef("propensity"), " instead.")
        notices.append(Notice("overfitted", text, *remedy, model=row, skill=skill))
    return notices


def _diffuse_confounding(checks: DiagnosticsData) -> list[Notice]:
    """Shrinking both the outcome model and a weighting model leaves the product of their errors."""
    weights = checks.ensemble_weights
    ridge = weights[weights["member"] == "ridge"].set_index("nuisance")["weight"]
    weighting = max(ridge.get("population", 0.0), ridge.get("propensity", 0.0))
    if ridge.get("outcome", 0.0) <= _DIFFUSE_OUTCOME or weighting <= _DIFFUSE_WEIGHTING:
        return []
    text = (
        "Many shared columns each bear a little on the outcome, and many differ between the tables "
        "or the arms. These rows can adjust for that only in part, so estimates may be biased and "
        "intervals too short. If you know which columns matter, name them with "
    )
    return [Notice("diffuse_confounding", text, OptionRef("shared"), ".")]


def _effective_rows(checks: DiagnosticsData) -> float:
    return min(checks.overlap["effective_treated"], checks.overlap["effective_control"])


def _is_rare(feature: Array, sample: Sample) -> bool:
    """Whether so few patients have this feature that one of them can decide its balance.

    The target's share counts as well, since the study may lack a kind that is common there.
    """
    is_unusual = np.abs(feature - np.nanmedian(feature)) > 0
    in_study, in_target = np.split(is_unusual, [sample.n_study])
    share = max(in_study.mean(), np.average(in_target, weights=sample.weights))
    return bool(share < _FEWEST_TO_BALANCE / sample.n_study)


def _imbalance(checks: DiagnosticsData, sample: Sample) -> list[Notice]:
    limit = _IMBALANCE + _IMBALANCE_BY_CHANCE / np.sqrt(_effective_rows(checks))
    gaps = checks.balance["after"].abs()
    gaps = gaps[gaps > limit]
    gaps = gaps.drop([j for j in gaps.index if _is_rare(sample.features[:, j], sample)])
    if gaps.empty:
        return []
    column, gap = checks.balance["covariate"][gaps.idxmax()], float(gaps.max())
    return [
        Notice(
            "imbalance",
            f"After weighting, {column!r} still differs by {number(gap)} SD between an arm and the "
            "target.",
            *_another_learner("population", checks.learners["population"], simpler=False),
            " If the study hardly covers part of the target, use ",
            trimming_remedy(sample),
            ".",
            column=column,
            difference=gap,
        )
    ]


def _poor_levels(checks: DiagnosticsData, sample: Sample) -> list[Notice]:
    notices, error = [], checks.calibration_error
    if error > _MISCALIBRATION + _MISCALIBRATION_BY_CHANCE / np.sqrt(sample.n_target):
        text = (
            f"The level probabilities are off by {number(error)} on average, which loosens the "
            "bounds and can bias those with δ."
        )
        remedy = _another_learner("level", checks.learners["level"], simpler=False)
        notices.append(Notice("miscalibrated", text, *remedy, error=error))
    if checks.kink_mass > _MOST_KINK_MASS and len(sample.levels) > 1:
        text = (
            f"{percent(checks.kink_mass)} of the target lies near a kink of the bound, where the "
            "estimate errs outward. Rely on the interval for the effect, not on those for the "
            "bounds."
        )
        notices.append(Notice("near_kink", text, share=checks.kink_mass))
    return notices


def _influential_row(checks: DiagnosticsData, table: pd.DataFrame) -> list[Notice]:
    """One row always weighs heavily in a subgroup or an arm that has a warning for being small."""
    if _effective_rows(checks) < SMALL_SUBGROUP:
        return []
    ample = table.loc[table["supported"] & (table["n"] >= SMALL_SUBGROUP), "subgroup"]
    influence = checks.influence[checks.influence["subgroup"].isin(ample)]
    dominates = influence["in_standard_errors"] > _DOMINANT
    influence = influence[dominates | (influence["in_margins"] > _MOST_INFLUENCE)]
    if influence.empty:
        return []
    worst = influence.loc[influence["in_standard_errors"].idxmax()]
    size = float(worst["in_standard_errors"])
    text = (
        f"One row moves a bound for {worst['subgroup']!r} by {number(size)} standard errors, so "
        "that interval may be too short. Check the study for extreme outcomes, and both tables "
        "for extreme covariates and weights."
    )
    return [Notice("influential_row", text, subgroup=worst["subgroup"], standard_errors=size)]


def _few_events(sample: Sample) -> list[Notice]:
    if is_explained("few_events", sample.description.warnings):
        return []
    advice = "An outcome that varies more" if sample.follow_up is None else "Another horizon"
    notices = []
    for arm, rows in (("treated", sample.treated), ("control", ~sample.treated)):
        outcomes = sample.outcome[rows & ~np.isnan(sample.outcome)]
        usual = np.median(outcomes)
        if (others := int((outcomes != usual).sum())) >= FEW_EVENTS:
            continue
        text = (
            f"Only {others} of the {len(outcomes):,} {arm} outcomes differ from {usual:g}, so the "
            f"study says little about the effect. {advice} would say more."
        )
        notices.append(Notice("few_events", text, arm=arm, events=others))
    return notices


def _few_clusters(sample: Sample) -> list[Notice]:
    if sample.clusters is None:
        return []
    notices = []
    tables = zip(("study", "target"), np.split(sample.clusters, [sample.n_study]), strict=True)
    for table, clusters in tables:
        if clusters.max() >= 0 and (size := len(np.unique(clusters))) < FEW_CLUSTERS:
            text = (
                f"The {table} has only {size} clusters, so standard errors are likely too small. "
                "Treat narrow verdicts with caution, or check them at "
            )
            remedy = OptionRef("confidence", 0.99), "."
            notices.append(Notice("few_clusters", text, *remedy, table=table, clusters=size))
    return notices


def with_warnings(
    checks: DiagnosticsData, analysis: Analysis, grouping: Grouping, table: pd.DataFrame
) -> DiagnosticsData:
    """The checks with their warnings. A fit without overlap has one warning, and needs no more."""
    if analysis.no_overlap:
        return checks
    # What a substudy cannot tell has a warning of its own, which names the cause.
    explained = ~table["supported"] & (table["uncovered"] > 0) & is_limited_by_substudy(analysis)
    notices = (
        *direction_warnings(analysis.sample, analysis.options),
        *substudy_warnings(analysis, grouping),
        *subgroup_warnings(table[~explained]),
        *_overfitted(checks, analysis.sample),
        *_diffuse_confounding(checks),
        *_imbalance(checks, analysis.sample),
        *_poor_levels(checks, analysis.sample),
        *(_few_events(analysis.sample) or _influential_row(checks, table)),
        *_few_clusters(analysis.sample),
        *_looser_than_arm(analysis, grouping, table),
    )
    return replace(checks, warnings=notices)
