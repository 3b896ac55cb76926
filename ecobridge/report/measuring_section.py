"""The bound report's parts on who gains most, and on how many patients to measure."""

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings
from ecobridge.output import gains, measuring
from ecobridge.output.next_step import what_to_measure
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report.assumptions_section import as_markdown


def add_gains(document: Document, findings: Findings, wording: EffectWording) -> None:
    """Empty unless the same relative effect is assumed."""
    document.facts["has-relative"] = has_gains = findings.subgroups[0].gain is not None
    document.parts |= {"relative": "", "relative-note": ""}
    if has_gains:
        writers = (md.unbroken(write) for write in (wording.span, wording.ends, wording.means))
        document.parts |= {
            "relative": as_markdown(gains.gains_table(findings, *writers)),
            "relative-note": md.paragraphs(" ".join(gains.gains_sentences(findings))),
        }


def add_plan(
    document: Document, findings: Findings, detailed: Findings, wording: EffectWording
) -> None:
    """Shown if measuring has a bearing on some subgroup without a sign."""
    plan = detailed.plan
    document.facts["has-plan"] = bool(what_to_measure(findings))
    document.parts |= {"plan": "", "plan-note": ""}
    if plan is not None:
        document.parts |= {
            "plan": as_markdown(measuring.plan_table(plan, wording.number)),
            "plan-note": md.paragraphs(" ".join(measuring.plan_notes(plan, wording.amount))),
        }
