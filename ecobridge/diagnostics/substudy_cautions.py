"""Warnings of a substudy: too few measured, another mix, and assumptions that it contradicts."""

import math

import numpy as np

from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.substudy import ReadingEntry
from ecobridge.estimation.grouping import Grouping, joint_levels
from ecobridge.estimation.level_means import FEWEST_MEASURED
from ecobridge.estimation.same_mix import MixTest, is_refuted, mix_tests
from ecobridge.estimation.subgroups import are_apart, subgroup_table
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import listing, percent
from ecobridge.messages.spelling import OptionRef, Part

_WIDE_RANGE = 0.1  # of a level's possible share of the study


def _too_few(analysis: Analysis) -> list[Notice]:
    levels = joint_levels(analysis.sample)
    few = [levels.names[w] for w in np.flatnonzero(analysis.level_estimates(0).too_few)]
    if not few:
        return []
    text = f"An arm has fewer than {FEWEST_MEASURED} measured patients with {listing(few)}. "
    if analysis.is_identified:
        text += (
            "The effect in such patients may be anything, so any subgroup that holds them has "
            "bounds and no estimate. "
        )
    else:
        text += "The substudy can say little about such patients. "
    text += "Measure more patients, fit fewer new columns at a time, or merge levels with "
    return [Notice("few_measured", text, OptionRef("recode"), ".", subgroups=few)]


def _never_measured(analysis: Analysis) -> list[Notice]:
    if not analysis.is_identified or not (part := analysis.level_estimates(0).never_measured):
        return []
    text = (
        f"About {percent(part)} of an arm are of a kind of whom nobody was measured, such as the "
        "patients of some sites or those without an event. Measuring at random says nothing of "
        "them, so no effect is estimated. Limit both tables to the kinds that were measured, or "
        "take the bounds that come with "
    )
    return [Notice("never_measured", text, OptionRef("at_random", False), ".", share=part)]


def _worst_refutation(analysis: Analysis) -> MixTest | None:
    refuted = (test for test in mix_tests(analysis) if test.refuted)
    return max(refuted, key=lambda test: test.least_shift_low, default=None)


def _mix_in_doubt(analysis: Analysis) -> list[Notice]:
    """The unmeasured can make up for most mixes, and the bounds are narrowest when they must."""
    if (test := _worst_refutation(analysis.under(at_random=True))) is None:
        return []
    text = (
        f"{test.column} = {test.level} makes up {percent(test.target)} of the target, but going by "
        f"the measured patients {percent(test.study_lower)} of like patients in the study. The "
        "bounds assume the same mix in both, and so that the unmeasured patients make up the "
        "difference. If it is the populations that differ, the bounds are wrong. If chance decided "
        "who was measured, use "
    )
    parts = text, OptionRef("at_random", True), ", which does without the same mix."
    return [Notice("mix_in_doubt", *parts, column=test.column, level=test.level)]


def _another_mix(analysis: Analysis) -> list[Notice]:
    if (test := _worst_refutation(analysis)) is None:
        return [] if analysis.is_identified else _mix_in_doubt(analysis)
    values = {"column": test.column, "level": test.level, "least_shift": test.least_shift_low}
    opening = f"The substudy refutes the same mix in both populations: {test.text} "
    if analysis.is_identified:
        text = (
            "The subgroups' estimates do not rest on the same mix, but the ladder's other rungs "
            f"do. Check that {test.column!r} was measured in the same way in both tables, and that "
            "its value did not decide who was measured."
        )
        return [Notice("mix_unlike", opening + text, **values)]
    shift = test.least_shift if math.isfinite(test.least_shift) else test.least_shift_low
    remedy: tuple[Part, ...] = (
        "The bounds rest on it, so every interval is the whole range. If chance decided who was "
        "measured, use ",
        OptionRef("at_random", True),
        ", which does without it. Otherwise fit without ",
        OptionRef("substudy"),
        ", and with ",
        OptionRef("shift", math.ceil(100 * shift) / 100),
        " or more.",
    )
    return [Notice("mix_refuted", opening, *remedy, **values)]


def _resting_on_the_mix(analysis: Analysis, grouping: Grouping) -> list[Notice]:
    """If every case was measured, say, the mix gives each level's size and so a risk, untested."""
    test = max(mix_tests(analysis), key=lambda each: each.study_upper - each.study_lower)
    if analysis.is_identified or test.study_upper - test.study_lower < _WIDE_RANGE:
        return []
    table = subgroup_table(analysis.without_assumptions(but=analysis.reading), grouping, [None])
    meet = table["upper"] - table["lower"] < table[["lower_se", "upper_se"]].min(axis=1)
    if not (names := table["subgroup"][meet & table["supported"]].tolist()):
        return []
    text = (
        f"The bounds for {listing(names)} meet, or nearly, only because the study is assumed to "
        "have the target's mix. These data hardly test that: "
        f"{test.column} = {test.level} may be anything from {percent(test.study_lower)} to "
        f"{percent(test.study_upper)} of like patients in the study. If chance decided who was "
        "measured, given the outcome, as in a case-control or case-cohort study, use "
    )
    parts = text, OptionRef("at_random", True), ", which does without the same mix."
    return [Notice("rests_on_mix", *parts, column=test.column, subgroups=names)]


def _contradicted(analysis: Analysis, grouping: Grouping) -> list[Notice]:
    others = [entry for entry in analysis.assumed if not isinstance(entry, ReadingEntry)]
    if not others:
        return []
    measured = subgroup_table(analysis.without_assumptions(but=analysis.reading), grouping, [None])
    notices = []
    for entry in others:
        alone = analysis.without_assumptions(but=entry)
        apart = are_apart(subgroup_table(alone, grouping, [alone.options.delta]), measured)
        if names := measured["subgroup"][apart].tolist():
            text = (
                f" in {listing(names)}: the interval under it has nothing in common with the "
                "measured patients'. Trust no answer that rests on it, and leave it out."
            )
            parts = "The substudy contradicts ", OptionRef(entry.name), text
            notices.append(Notice("contradicted", *parts, assumption=entry.name, subgroups=names))
    return notices


def is_limited_by_substudy(analysis: Analysis) -> bool:
    """Whether patients count as uncovered for want of measurements, or since those refute it."""
    too_few = analysis.is_identified and analysis.level_estimates(0).too_few.any()
    return bool(too_few) or is_refuted(analysis)


def substudy_warnings(analysis: Analysis, grouping: Grouping) -> list[Notice]:
    """For the default subgroups. None without a substudy."""
    if analysis.reading is None:
        return []
    return [
        *(_another_mix(analysis) or _resting_on_the_mix(analysis, grouping)),
        *_never_measured(analysis),
        *_too_few(analysis),
        *_contradicted(analysis, grouping),
    ]
