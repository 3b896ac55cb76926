"""The question and the answer in plain sentences, each worked out from the findings."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.messages.notices import merged
from ecobridge.messages.numbers import count, level, percent, sentence_case, series
from ecobridge.output.hidden_counts import hidden_count_sentences
from ecobridge.output.substudy import who_was_measured
from ecobridge.output.tables import count_text, other_notes, portion, size_text
from ecobridge.report.evidence_sentences import differences, numbers_needed, trial_result

MOST_NAMED = 4
VERBS = {"negative": "lowers", "positive": "raises"}


def quoted(labels: Iterable[str], most: int = MOST_NAMED) -> str:
    """Subgroups' names, or the first few and a count."""
    names = [f"“{label}”" for label in labels]
    if len(names) > most + 1:
        names[most:] = [f"{len(names) - most} more"]
    return series(names)


def named(groups: Sequence[Subgroup]) -> str:
    """The subgroups by name, or their number if they are many."""
    if len(groups) > MOST_NAMED + 1:
        return f"{len(groups)} subgroups"
    return quoted(group.label for group in groups)


def new_columns(findings: Findings) -> str:
    """The new covariates, in the user's words."""
    return series(map(findings.names.column, findings.new))


def in_force(findings: Findings) -> str:
    """The δ, the Γ and any other assumption, for captions. It holds none of the user's text."""
    strongest_first = findings.assumed[::-1]
    numbers_first = sorted(strongest_first, key=lambda assumed: assumed.symbol is None)
    return series(filter(None, (assumed.wording.caption for assumed in numbers_first)))


def further(findings: Findings) -> str:
    """The same for page one, which names no symbol of an assumption that was not made."""
    made = tuple(assumed for assumed in findings.assumed if assumed.in_force)
    return in_force(replace(findings, assumed=made)) if made else "no further assumption"


def arm_names(findings: Findings, wording: EffectWording) -> tuple[str, str]:
    """Each arm, with its code if the treatment has no name."""
    arms = findings.treatment
    if wording.treated != "treatment":
        return wording.treated, wording.control
    column = findings.names.column(arms.column)
    return (
        f"treatment ({column} = {arms.treated})",
        f"{wording.control} ({column} = {arms.control})",
    )


def sizes(findings: Findings) -> tuple[str, str, str]:
    """The patients of the study, of its treated arm, and of the target."""
    return (
        size_text(findings, "study", findings.n_study),
        size_text(findings, "study", findings.treatment.n_treated),
        size_text(findings, "target", findings.n_target),
    )


def _event(findings: Findings) -> str:
    return f"The event is {findings.events.words}." if findings.events else ""


def _labels_the_event(findings: Findings) -> bool:
    """If so, page one has the user's words for it, and its code is given further on."""
    column, given = findings.outcome.status or findings.outcome.column, findings.names.given
    return column in given.columns or column in given.levels


def question(findings: Findings, wording: EffectWording, date: str) -> str:
    """What was compared, and for whom."""
    treated, control = arm_names(findings, wording)
    better = "" if wording.better is None else f"; {wording.better} is better"
    is_in_study = any(warning.kind == "new_in_study" for warning in findings.warnings)
    unknown = "We set aside what it recorded of" if is_in_study else "It did not record"
    recorded = f"{unknown} {new_columns(findings)}, which we know"
    if findings.substudy is not None:
        whom = who_was_measured(findings.substudy)
        recorded = f"It measured {new_columns(findings)} in {whom}, and we know the same"
    trimmed = findings.trimmed is not None and findings.trimmed.share
    event = "" if _labels_the_event(findings) else _event(findings)
    n_study, _, n_target = sizes(findings)
    covered = " whom it covers" if trimmed else ""
    return (
        f"A study of {n_study} patients compared {treated} with {control}. "
        f"{recorded} for {n_target} patients of our own{covered} (the target). This "
        f"report, of {date}, asks what {wording.treated} would do for them. The outcome is "
        f"{wording.outcome}{better}. {event}"
    ).rstrip()


def average(findings: Findings, wording: EffectWording) -> str:
    """The average effect. After "lowers", the interval is also one of amounts lowered."""
    assert findings.overall is not None
    bounds, options = findings.overall.bounds, findings.options
    who = "the target" if options.population == "target" else "both tables together"
    low, high, interval = bounds.lower.estimate, bounds.upper.estimate, bounds.interval
    if bounds.sign == "negative":
        low, high, interval = -high, -low, (-interval[1], -interval[0])
    size = f"{wording.ends(low, high)} {wording.unit or ''}".strip()
    chance = f"{level(options.confidence)} confidence interval {wording.span(*interval)}"
    if bounds.sign == "undetermined":
        return (
            f"Over {who}, {wording.treated} may raise or lower {wording.outcome}: the average "
            f"difference from {wording.control} is {size} ({chance})."
        )
    return (
        f"Over {who}, {wording.treated} {VERBS[bounds.sign]} {wording.outcome} by {size} on "
        f"average ({chance})."
    )


def verdicts(findings: Findings, wording: EffectWording) -> list[str]:
    """One sentence for each sign that some subgroup has."""
    sentences = []
    for sign, verb in VERBS.items():
        if groups := [group for group in findings.subgroups if group.established_sign == sign]:
            meaning = "" if groups[0].verdict is None else f", a {groups[0].verdict},"
            sentences.append(
                f"{sentence_case(wording.treated)} {verb} {wording.outcome}{meaning} on average in "
                f"{quoted(group.label for group in groups)}."
            )
    doubt = "helps or harms" if wording.better else f"raises or lowers {wording.outcome}"
    if carried := [group for group in findings.subgroups if group.is_carried_over]:
        delta = "The automatic δ" if findings.options.automatic_delta else "A δ of 0"
        sentences.append(
            f"{delta} only carries the trial's average over to {named(carried)}. That is no "
            f"finding: the data cannot say whether {wording.treated} {doubt} there."
        )
    unsigned = [group.label for group in findings.subgroups if group.bounds.sign == "undetermined"]
    if unsigned:
        where = quoted(unsigned)
        if len(unsigned) > MOST_NAMED:
            where = f"{'the other' if sentences else 'any of the'} {len(unsigned)} subgroups"
        sentences.append(f"The data cannot say whether {wording.treated} {doubt} in {where}.")
    return sentences


def _uncovered(groups: Sequence[Subgroup], findings: Findings) -> str:
    parts = series(f"{portion(group.uncovered)} of “{group.label}”" for group in groups)
    if len(groups) > MOST_NAMED:
        worst = max(groups, key=lambda group: group.uncovered)
        parts = f"part of {len(groups)} subgroups"
        if not math.isnan(worst.uncovered):
            parts += f", up to {percent(worst.uncovered)} of “{worst.label}”"
    lack = "substudy cannot speak for" if findings.substudy else "study has nobody like"
    return f"The {lack} {parts}. The bounds allow any effect in those patients."


def caveats(findings: Findings) -> list[str]:
    """What a reader must know before quoting the verdicts, wherever they are shown."""
    sentences = []
    if lost := [group for group in findings.subgroups if group.is_lost_jointly]:
        sentences.append(
            f"With {len(findings.subgroups)} subgroups, a finding can arise by chance. Intervals "
            f"that are widened to allow for this no longer show one in {named(lost)}."
        )
    sentences += hidden_count_sentences(findings)[:1]
    if uncovered := [group for group in findings.subgroups if group.uncovered]:
        sentences.append(_uncovered(uncovered, findings))
    if findings.trimmed is not None and findings.trimmed.share:
        sentences.append(
            f"The answers leave out {portion(findings.trimmed.share)} of the target, whom the "
            "study does not cover, and do not apply to those patients."
        )
    return sentences


def provisos(findings: Findings) -> list[str]:
    """The caveats, and where the report says more."""
    sentences = caveats(findings)
    if any(assumed.in_force for assumed in findings.assumed):
        sentences.append(f"These answers rest on the assumptions below, with {further(findings)}.")
    if findings.warnings:
        raised = count(len(merged(findings.warnings)), "warning")
        sentences.append(f"The checks raised {raised}, given under “Diagnostics”.")
    if findings.withheld:
        sentences.append("Small counts are withheld, as set out under “Patients”.")
    return sentences


def answer(findings: Findings, wording: EffectWording) -> list[str]:
    """The findings in a few sentences."""
    if findings.no_overlap:
        return ["There is no answer: as they are coded, the two tables cannot be compared."]
    return [
        *trial_result(findings, wording),
        average(findings, wording),
        *verdicts(findings, wording),
        *differences(findings, wording),
        *numbers_needed(findings),
        *provisos(findings),
    ]


def data_handling(findings: Findings) -> list[str]:
    """What was done to the rows and columns."""
    limits = findings.outcome.range
    return [
        "Rows used: {} study ({} treated) and {} target.".format(*sizes(findings)),
        "Study rows dropped for a missing outcome or treatment: "
        f"{count_text(findings.dropped_rows)}.",
        f"Rows whose weight was clipped: {count_text(findings.clipped_weights)} (clip = "
        f"{findings.options.clip:g}).",
        f"Shared covariates: {series(map(findings.names.column, findings.shared))}.",
        *([_event(findings)] if findings.events and _labels_the_event(findings) else []),
        "The outcome's possible range was not given."
        if limits is None
        else f"The outcome can range from {limits[0]:g} to {limits[1]:g}.",
        *(note for note in other_notes(findings) if note.kind != "dropped_rows"),
        *findings.withheld,
    ]
