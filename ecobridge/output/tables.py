"""Tables and sentences that read the same in a terminal and in a report."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from functools import partial
from typing import NamedTuple

from ecobridge.estimation.assumptions.delta import CARRIED_OVER, CARRIES_AVERAGE
from ecobridge.findings.arm_means import ArmMean, Range
from ecobridge.findings.effect_wording import like_the_larger
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.messages.kinds import kind_named
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import ends, level, number, percent, series, span
from ecobridge.sensitivity.ladder import LadderData
from ecobridge.sensitivity.shift_curves import ShiftCurves

Span = Callable[[float, float], str]
NO_ESTIMATE, NO_ACTION, WITHHELD = "no estimate", "no basis", "withheld"
_NUMBERS_NEEDED = {
    "benefit": "NNT",
    "harm": "NNH",
    "negative": "1 / decrease",
    "positive": "1 / increase",
}


class TextTable(NamedTuple):
    """A header and rows of text."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]


def count_text(n: int | None) -> str:
    """A number of patients, which is None if `min_cell` withholds it."""
    return WITHHELD if n is None else f"{n:,}"


def about(findings: Findings, table: str) -> str:
    """What precedes a number of this table's patients: nothing, unless some counts are hidden."""
    return "about " if table in findings.inexact else ""


def size_text(findings: Findings, table: str, n: int | None) -> str:
    """A number of one table's patients."""
    return WITHHELD if n is None else f"{about(findings, table)}{n:,}"


def remaining_texts(findings: Findings) -> list[str]:
    """For each step of the flow. Until a table's rows are counted as people, they are exact."""
    counted, texts = set(), []
    for step in findings.flow:
        if step.kind == "counted":
            counted.add(step.table)
        write = partial(size_text, findings, step.table) if step.table in counted else count_text
        texts.append(write(step.remaining))
    return texts


def portion(share: float) -> str:
    """A share of some patients, which is NaN if `min_cell` withholds it."""
    return "part" if math.isnan(share) else percent(share)


def ends_title(findings: Findings) -> str:
    """What the first figure of a subgroup is."""
    return "estimate" if findings.is_identified else "bounds"


def breakdown_text(value: float, symbol: str = "δ") -> str:
    """A breakdown value in words: NaN means that there is no sign to lose, and inf that none is."""
    if math.isnan(value):
        return "none"
    return f"any {symbol}" if math.isinf(value) else number(value)


def _arm_parts(group: Subgroup) -> dict[str, ArmMean | Range]:
    """By column title. Only a verdict can say whether a number needed is to treat or to harm."""
    assert group.arms is not None
    arms = group.arms
    parts: dict[str, ArmMean | Range] = {"treated": arms.treated, "control": arms.control}
    if arms.ratio is not None:
        parts["ratio"] = arms.ratio
    if arms.nnt is not None and group.established_sign != "undetermined":
        parts[_NUMBERS_NEEDED[group.reading]] = arms.nnt
    return parts


def even_span(low: float, high: float) -> str:
    """A range whose ends have the same decimals; one number if they meet."""
    write = like_the_larger(low, high)
    return write(low) if math.isclose(low, high) else f"{write(low)} to {write(high)}"


def arm_table(findings: Findings, span: Span = even_span, means: Span = even_span) -> TextTable:
    """Two rows for each subgroup whose arms are shown: the bounds, and the interval."""

    def cells(part: ArmMean | Range | None) -> tuple[str, str]:
        if part is None:
            return "n/a", "n/a"
        if isinstance(part, Range):
            return span(part.lower, part.upper), span(*part.interval)
        return means(part.lower.estimate, part.upper.estimate), means(*part.interval)

    groups = [(group, _arm_parts(group)) for group in findings.subgroups if group.arms]
    possible = ("treated", "control", "ratio", *_NUMBERS_NEEDED.values())
    titles = [title for title in possible if any(title in parts for _, parts in groups)]
    rows = []
    for group, parts in groups:
        bounds, intervals = zip(*(cells(parts.get(title)) for title in titles), strict=True)
        rows += [
            (
                group.label,
                ends_title(findings),
                *(bounds if group.supported else ["n/a"] * len(bounds)),
            ),
            ("", f"{level(findings.options.confidence)} interval", *intervals),
        ]
    return TextTable(["subgroup", "", *titles], rows)


def ladder_as_asked(findings: Findings) -> LadderData:
    """The ladder without the automatic δ, unless the user asked for that."""
    asked = findings.options.automatic_delta
    rungs = tuple(rung for rung in findings.ladder.rungs if asked or rung.name != "auto_delta")
    return replace(findings.ladder, rungs=rungs)


def ladder_table(ladder: LadderData, confidence: float, span: Span = span) -> TextTable:
    """A row for each subgroup and assumption. A star marks the one in force."""
    last = "verdict" if "verdict" in ladder.rungs[0].table else "sign"
    readings, rows = [rung.readings for rung in ladder.rungs], []
    for g, subgroup in enumerate(ladder.rungs[0].table["subgroup"]):
        for rung, of_rung in zip(ladder.rungs, readings, strict=True):
            row = rung.table.iloc[g]
            rows.append(
                (
                    subgroup if rung is ladder.rungs[0] else "",
                    f"{rung.label} *" if rung.in_force else rung.label,
                    span(row["interval_low"], row["interval_high"]),
                    of_rung.iloc[g],
                )
            )
    return TextTable(["subgroup", "assuming", f"{level(confidence)} interval", last], rows)


def carried_sentence(ladder: LadderData) -> str:
    """What the rungs that carry the trial's average over are."""
    labels = [f"“{rung.label}”" for rung in ladder.rungs if rung.carries_average]
    which = f"The rung {labels[0]}" if len(labels) == 1 else f"Each of {series(labels)}"
    return f"{which} {CARRIES_AVERAGE}."


def contradiction_sentences(ladder: LadderData) -> list[str]:
    """For each rung that a substudy rules out."""
    return [f"“{rung.label}”: {rung.contradiction}" for rung in ladder.rungs if rung.contradiction]


def action_text(group: Subgroup) -> str:
    """The action, or that there is none. It is marked if it rests on the trial's average."""
    if group.action is None:
        return NO_ACTION
    stands_alone = group.established_sign != "undetermined" and group.action == group.own_action
    if stands_alone or group.own_bounds == group.bounds:
        return group.action
    return f"{group.action} ({CARRIED_OVER})"


def action_table(findings: Findings, number: Callable[[float], str] = number) -> TextTable:
    """Each subgroup's minimax-regret action, and the most that either action can lose."""
    rows = [
        (group.label, action_text(group), *map(number, astuple(group.losses)))
        for group in findings.subgroups
        if group.losses is not None
    ]
    losses = ["treating loses", "with chance", "withholding loses", "with chance"]
    return TextTable(["subgroup", "action", *losses], rows)


def no_action_sentences(findings: Findings) -> list[str]:
    """Why a subgroup has no action, if any has none."""
    without = [group for group in findings.subgroups if group.action is None]
    sentences = [
        f"There is {NO_ACTION} for an action where the two losses tie, where chance could reverse "
        "them, or where the study says too little."
    ]
    if findings.options.margin and any(group.reading == "benefit" for group in without):
        sentences.append(
            "The losses are net of the margin. A subgroup that benefits has no action if chance "
            "leaves it open whether the benefit exceeds that margin."
        )
    return sentences if without else []


def sign_at_stake(sign: str, by_interval: float) -> str:
    """The sign beside a breakdown value. One that only the estimate has is not shown."""
    return "undetermined" if math.isnan(by_interval) else sign


def shift_table(curves: ShiftCurves) -> TextTable:
    """The Γ at which each sign is lost."""
    rows = [
        (
            name,
            sign_at_stake(sign, by_interval),
            breakdown_text(by_estimate, "Γ"),
            breakdown_text(by_interval, "Γ"),
        )
        for name, sign, by_estimate, by_interval in curves.breakdown.itertuples(index=False)
    ]
    return TextTable(["subgroup", "sign", "by estimate", "by interval"], rows)


def shift_benchmark_sentence(curves: ShiftCurves, most: int = 5) -> str:
    """The shared columns in which the populations differ most; nothing without any."""
    ranked = sorted(curves.benchmark.items(), key=lambda pair: -pair[1])[:most]
    needed = ", ".join(f"{name} {number(shift)}" for name, shift in ranked)
    return (
        f"Had a shared column gone unrecorded, it would have needed this Γ: {needed}."
        if ranked
        else ""
    )


def filter_notes(findings: Findings) -> list[Notice]:
    """The conditions that chose the target's rows by a column which the study lacks."""
    return [note for note in findings.notes if note.kind == "filtered_on_target_only"]


def other_notes(findings: Findings) -> list[Notice]:
    """The notes, less those that are shown with the events or among the assumptions."""
    return [note for note in findings.notes if not kind_named(note.kind).is_shown_apart]


def design_sentences(findings: Findings) -> list[str]:
    """What every answer assumes. Γ takes the place of the two assumptions of transport."""
    new = series(findings.new)
    sentences = [f"The study's arms are comparable, and treatment does not change {new}."]
    if findings.substudy is not None:
        sentences.append(f"Both tables measured {new} in the same way.")
    if findings.options.shift is None and not findings.is_identified:
        alike = "Patients alike in the shared columns" if findings.shared else "Patients"
        sentences.append(f"{alike} have the same mix of {new} in the study and in the target.")
    if findings.options.shift is None:
        those = "the shared columns" if findings.is_identified else "those"
        sentences.append(
            f"Patients alike in {f'{those} and in ' if findings.shared else ''}{new} have the same "
            "effect in the study and in the target."
        )
    return [*sentences, *filter_notes(findings)]


def assumption_sentences(findings: Findings) -> list[str]:
    """Each assumption in force beyond the design's, with its source and what the data say of it."""
    return [assumed.text for assumed in findings.assumed if assumed.in_force]


def settling_sentences(findings: Findings) -> list[str]:
    """What would settle each subgroup that has no sign."""
    return [f"{group.label}: {group.to_settle}" for group in findings.subgroups if group.to_settle]


def gain_sentences(findings: Findings, span: Span = ends) -> list[str]:
    """What following the actions gains, for each division of the target that has some."""
    sentences = []
    for gain in findings.rule_gains:
        if math.isclose(gain.undecided_share, 1):
            continue
        others = {"all": gain.over_treating_all, "none": gain.over_treating_none}
        gains = [f"{span(*pair)} over treating {who}" for who, pair in others.items() if any(pair)]
        sentence = (
            f"Acting on {gain.variable} treats {percent(gain.treated_share)} of the target, and "
            f"per patient gains {series(gains) if gains else 'nothing'}."
        )
        if gain.undecided_share:
            sentence += (
                f" It changes nothing for the {percent(gain.undecided_share)} with no action."
            )
        sentences.append(sentence)
    return sentences
