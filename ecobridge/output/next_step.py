"""The plan's one sentence, for the subgroups that have no sign."""

from functools import partial

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings
from ecobridge.messages.numbers import series
from ecobridge.output.measuring import plan_sentence


def what_to_measure(findings: Findings, wording: EffectWording | None = None) -> str:
    """In the user's words and units if a `wording` is given. It is empty if there is no advice."""
    if findings.plan is None or findings.no_overlap:
        return ""
    unsettled = [g.label for g in findings.subgroups if g.established_sign == "undetermined"]
    sentence = partial(
        plan_sentence, findings.plan, unsettled, is_exact="study" not in findings.inexact
    )
    if wording is None:
        return sentence(series(findings.new))
    new = series(map(findings.names.column, findings.new))
    return sentence(new, wording.number, wording.amount)
