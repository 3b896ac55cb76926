"""Who gains most under the same relative effect, as a table and its sentences."""

import math

from ecobridge.findings.gains import CANNOT_REVEAL_HARM, Gain
from ecobridge.findings.records import Findings
from ecobridge.messages.numbers import ends, level, span
from ecobridge.output.tables import NO_ESTIMATE, Span, TextTable, breakdown_text
from ecobridge.output.terminal import bullets, text_table

TITLE = "Who gains most, under the same relative effect"


def _number_needed(gain: Gain) -> str:
    if gain.nnt is None:
        return "n/a"
    number = ends(gain.nnt.lower, gain.nnt.upper, lambda value: f"{value:,.0f}")
    return f"{number} to harm" if gain.reading == "harm" else number


def _worth(answer: str, largest_factor: float) -> str:
    if not math.isfinite(largest_factor):
        return answer
    if answer == "undetermined":
        return f"undetermined beyond K = {largest_factor:.2f}"
    return f"{answer}, up to K = {largest_factor:.2f}"


def gains_table(
    findings: Findings, span: Span = span, effects: Span = ends, means: Span = ends
) -> TextTable:
    """A row for each subgroup. `span` writes an interval; `effects` and `means` write bounds."""
    options, rows = findings.options, []
    for group in findings.subgroups:
        assert group.gain is not None
        gain, effect, untreated = group.gain, group.gain.effect, group.gain.untreated
        row = {
            "subgroup": group.label,
            "untreated": "n/a" if math.isnan(untreated) else means(untreated, untreated),
            "effect": effects(effect.lower, effect.upper) if group.supported else NO_ESTIMATE,
            f"{level(options.confidence)} interval": span(*effect.interval),
        }
        if findings.outcome.is_risk:
            row["NNT" if options.better else "1 / difference"] = _number_needed(gain)
        row["breakdown K"] = breakdown_text(gain.breakdown_by_interval, "K")
        if gain.worth_treating is not None and gain.breakdown_of_worth is not None:
            row["worth treating"] = _worth(gain.worth_treating, gain.breakdown_of_worth)
        rows.append(row)
    return TextTable(list(rows[0]), [list(row.values()) for row in rows])


def gains_sentences(findings: Findings) -> list[str]:
    """How to read that table."""
    sentences = [
        f"This assumes a like relative effect in every subgroup. {CANNOT_REVEAL_HARM}",
        "The untreated values are those of similar patients in the trial, shared out as the "
        "target's own records say. The target's overall level is not used.",
        "The breakdown K is the largest K at which the interval still excludes zero; “none” means "
        "that not even K = 1 gives a sign.",
    ]
    if findings.options.margin:
        sentences.append(
            "A subgroup is worth treating if its whole interval shows more benefit than the "
            "margin, and is not if the whole interval shows less."
        )
    return sentences


def gains_text(findings: Findings) -> str:
    """For the summary; nothing unless the same relative effect is assumed."""
    if findings.subgroups[0].gain is None:
        return ""
    return bullets(f"{TITLE}\n{text_table(*gains_table(findings))}", gains_sentences(findings))
