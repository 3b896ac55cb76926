"""Page one: the answer, the forest plot, the ladder, the advice, and what they all rest on."""

import math
from datetime import date

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings
from ecobridge.findings.settling import against_average
from ecobridge.messages.numbers import series
from ecobridge.output import tables
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report import plain_warnings, sentences
from ecobridge.report.advice import advice
from ecobridge.report.forest_table import add_forest
from ecobridge.report.sentences import quoted
from ecobridge.sensitivity.ladder import Rung

_TITLE = "What the trial can say about our patients"
_MOST_IN_A_CELL = 3
_CONCLUSIONS = {
    "benefit": "Benefit",
    "harm": "Harm",
    "negative": "Lower",
    "positive": "Higher",
    "undetermined": "Undetermined",
}


def premise_of(rung: Rung, findings: Findings, wording: EffectWording) -> str:
    """A rung's assumption, to follow "If we assume"."""
    new, options = sentences.new_columns(findings), findings.options
    match rung.name:
        case "none":
            alike = "" if options.shift is None else ", and that the populations are alike (Γ = 1)"
            aside = "" if findings.substudy is None else ", and set the measurements aside"
            return f"nothing about how much the effect varies with {new}{alike}{aside}"
        case "auto_delta" if findings.automatic_delta is not None:
            limit = wording.amount(findings.automatic_delta)
            return f"that {new} can change the effect by {limit} at most (the automatic δ)"
        case "all":
            return f"{sentences.in_force(findings)} together"
        case "no_modification":
            return f"that the effect does not vary with {new} at all"
    return next(each.wording.premise for each in findings.assumed if each.name == rung.name)


def _conclusion(rung: Rung) -> str:
    if rung.contradiction:
        return rung.contradiction
    if rung.carries_average:
        return "Nothing new about any subgroup: this only carries the trial's average over."
    readings = rung.readings
    if readings.nunique() == 1:
        return f"{_CONCLUSIONS[readings.iloc[0]]} in every subgroup."
    stated = []
    for reading, word in _CONCLUSIONS.items():
        labels = rung.table["subgroup"][readings == reading]
        if reading == "undetermined" and len(labels) > 1:
            stated.append(f"{word} in the other {len(labels)}.")
        elif len(labels) > _MOST_IN_A_CELL:
            stated.append(f"{word} in {len(labels)} subgroups.")
        elif len(labels):
            stated.append(f"{word} in {quoted(labels)}.")
    return " ".join(stated)


def _ladder(findings: Findings, wording: EffectWording) -> str:
    rows: list[tuple[str, str]] = []
    for rung in tables.ladder_as_asked(findings).rungs:
        premise, conclusion = premise_of(rung, findings, wording), _conclusion(rung)
        if rung.in_force:
            premise, conclusion = md.strong(f"{premise}; used above"), md.strong(conclusion)
        rows.append((premise, conclusion))
    return md.table(["If we assume", "then the data show"], rows, (58, 42))


def _tipping_points(findings: Findings, wording: EffectWording) -> str:
    """For subgroups without a sign: the δ under which they would have one."""
    assert findings.sensitivity is not None
    rows = [
        row
        for group, row in zip(findings.subgroups, findings.sensitivity.breakdowns, strict=True)
        if group.established_sign == "undetermined" and 0 < row.by_interval < math.inf
    ]
    if not rows or len(rows) > _MOST_IN_A_CELL or findings.substudy is not None:
        return ""
    limits = series(
        f"{wording.amount(row.by_interval)} in “{row.subgroup}” "
        f"({against_average(row.by_interval, findings.average_effect, wording)})"
        for row in rows
    )
    return (
        f"There would be an answer if we knew that {sentences.new_columns(findings)} can change "
        f"the effect by no more than {limits}. The data cannot tell us that."
    )


def _assumptions(findings: Findings) -> list[str]:
    assert findings.design is not None
    baseline = " or ".join(map(findings.names.column, (*findings.new, *findings.adjust)))
    stated = [
        f"Treatment does not change {baseline}. Only what is known beforehand can guide a choice.",
        "The study's arms were randomised, or as good as, and it included patients like ours.",
        "Similar patients respond alike here and in the study; for each arm's own figures, they "
        "also fare alike.",
    ]
    if findings.substudy is not None:
        stated.append(
            f"We and the study measured {sentences.new_columns(findings)} in the same way."
        )
    if findings.outcome.horizon is not None or findings.design.lost_outcomes:
        stated.append("Patients lost to follow-up fared like similar patients who stayed.")
    if notes := tables.filter_notes(findings):
        conditions = dict.fromkeys(note.values.get("condition", "") for note in notes)
        met = "the condition that chose ours" if findings.withheld else quoted(conditions)
        stated.append(
            f"Like ours, the study's patients met {met}, or that makes no difference. The study "
            "did not record it."
        )
    return [*stated, *filter(None, (assumed.wording.listed for assumed in findings.assumed))]


def add_first_page(document: Document, findings: Findings, wording: EffectWording) -> None:
    """Its parts, from findings that are already in the user's words."""
    warnings, today = plain_warnings.serious_warnings(findings), date.today().isoformat()
    add_forest(document, findings, wording)
    document.parts |= {
        "heading": md.heading(findings.names.given.title or _TITLE),
        "question": md.paragraphs(sentences.question(findings, wording, today)),
        "answer": md.bullets(sentences.answer(findings, wording)),
        "serious": md.bullets(warnings, ""),
        "conclusions": _ladder(findings, wording),
        "tipping-points": md.paragraphs(_tipping_points(findings, wording)),
        "advice": md.bullets(advice(findings, wording)),
        "assumptions": md.bullets(_assumptions(findings)),
    }
    document.variables |= {
        "date": today,
        "in-force": sentences.in_force(findings),
        "further": sentences.further(findings),
    }
    document.facts |= {"has-serious": bool(warnings), "has-estimates": not findings.no_overlap}
