"""What page one tells a clinician to do. It instructs only where a verdict is established."""

from collections import defaultdict
from typing import Literal

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.findings.settling import holds_zero
from ecobridge.messages.numbers import sentence_case, series
from ecobridge.output.next_step import what_to_measure
from ecobridge.report.sentences import named, new_columns
from ecobridge.report.shown_subgroups import says_something

_Standing = Literal["treat", "withhold", "near_margin", "below_margin", "open", "unsupported"]


def _standing(group: Subgroup, findings: Findings) -> _Standing:
    """From the subgroup's own interval, so that the trial's average never decides it."""
    if not group.supported:
        return "unsupported"
    options, (low, high) = findings.options, group.own_bounds.interval
    least, most = (low, high) if options.better == "higher" else (-high, -low)
    if group.established_sign == "undetermined":
        return "below_margin" if 0 < most < options.margin else "open"
    if least > options.margin:
        return "treat"
    return "withhold" if most < options.margin else "near_margin"


def _condition(findings: Findings) -> str:
    """The user's assumptions that narrow the bounds, since an instruction may rest on them."""
    names = [each.wording.accepted for each in findings.assumed[::-1] if each.wording.accepted]
    return f", if you accept {series(names)}" if names else ""


def _no_choice(groups: list[Subgroup], findings: Findings) -> str:
    text = f"The data support no choice for {named(groups)}."
    has_next_step = findings.substudy is not None or what_to_measure(findings)
    if all(holds_zero(group.own_bounds) for group in groups) and not has_next_step:
        text += (
            " The bounds themselves allow benefit and harm there, so a larger study is unlikely to "
            f"settle it unless it records {new_columns(findings)} in patients like ours."
        )
    if any(says_something(group, findings) for group in groups):
        text += " If a choice must be made, the appendix shows what each could lose."
    return text


def advice(findings: Findings, wording: EffectWording) -> list[str]:
    """A sentence for each way in which some subgroups stand, and what was not weighed."""
    measuring = list(filter(None, [what_to_measure(findings, wording)]))
    if wording.better is None:
        unknown = "No action is suggested: the analysis was not told which outcomes are better."
        return [unknown, *measuring]
    groups: dict[_Standing, list[Subgroup]] = defaultdict(list)
    for group in findings.subgroups:
        groups[_standing(group, findings)].append(group)
    supported, margin = f"the data support it{_condition(findings)}", findings.options.margin
    sentences = []
    if treat := groups["treat"]:
        sentences.append(f"Choose {wording.treated} for {named(treat)}: {supported}.")
    if withhold := groups["withhold"]:
        sentences.append(f"Choose {wording.control} for {named(withhold)}: {supported}.")
    if near := groups["near_margin"]:
        helps = f"{sentence_case(wording.treated)} helps in {named(near)}{_condition(findings)}"
        sentences.append(f"{helps}, but perhaps too little to count.")
    if below := groups["below_margin"]:
        sentences.append(f"Any benefit in {named(below)} is too small to count.")
    if unsettled := groups["open"]:
        sentences.append(_no_choice(unsettled, findings))
    if unsupported := groups["unsupported"]:
        sentences.append(f"The study gives no basis for a choice in {named(unsupported)}.")
    sentences += measuring
    if margin:
        return [*sentences, f"A benefit counts here only if it exceeds {wording.amount(margin)}."]
    return [*sentences, "Side effects, costs and other outcomes are not weighed here."]
