"""The main findings as text."""

import html

from ecobridge.estimation.assumptions.delta import CARRIES_AVERAGE
from ecobridge.findings.ordering import in_reading_order
from ecobridge.findings.records import Findings
from ecobridge.messages.notices import merged
from ecobridge.messages.numbers import ends, level, number, span
from ecobridge.output import tables
from ecobridge.output.gains import gains_text
from ecobridge.output.hidden_counts import hidden_count_sentences
from ecobridge.output.measuring import plan_text
from ecobridge.output.next_step import what_to_measure
from ecobridge.output.optional_sections import further_sections
from ecobridge.output.substudy import substudy_text
from ecobridge.output.terminal import bullets, paragraphs, printable, text_table

_MOST_TRAITS = 8


class Summary(str):
    """Text that displays as itself, not as a quoted string."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(self)}</pre>"


def _heading(findings: Findings) -> list[str]:
    options, arms, outcome = findings.options, findings.treatment, findings.outcome
    event = "" if outcome.event is None else f" (the probability of {outcome.event})"
    limits = [f"{a.symbol} = {a.size:.4g}" for a in findings.assumed[::-1] if a.size is not None]
    delta = f" with {' and '.join(limits)}" if limits else ""
    model = "Effects: estimated" if findings.is_identified else f"Bounds: {options.bounds}{delta}"
    return [
        f"Effect on {outcome.name}{event} of {arms.column} = {arms.treated} (treated) "
        f"against {arms.control} (control)",
        f"Rows: {tables.size_text(findings, 'study', findings.n_study)} study, "
        f"{tables.size_text(findings, 'target', findings.n_target)} target",
        *([findings.events.text] if findings.events else []),
        f"Shared columns: {', '.join(findings.shared) or 'none'}",
        f"{model}, {'plug-in' if options.plug_in else 'bias-corrected'}, "
        f"for the {options.population} population (seed {findings.fitting.seed})",
    ]


def _averages(findings: Findings) -> list[str]:
    average, mean, shift = findings.average_effect, findings.mean_bounds, findings.options.shift
    confidence, covered = level(findings.options.confidence), findings.has_uncovered
    among = " among the patients whom the study covers" if covered else ""
    alike = "" if shift is None else " if the populations are alike"
    middle = ", with each hidden count at its middle" if findings.inexact else ""
    lines = [
        f"Average effect{among}{alike}{middle}: {number(average.estimate)} "
        f"({confidence} CI {span(average.ci_low, average.ci_high)})"
    ]
    if (bounds := findings.average_bounds) is not None:
        whom = " in everyone" if covered else ""
        gamma = "" if shift is None else f" with Γ = {shift:g}"
        hidden = ", whatever the hidden counts are" if findings.inexact else ""
        lines.append(
            f"Average effect{whom}{gamma}{hidden}: "
            f"{span(bounds.lower.estimate, bounds.upper.estimate)} "
            f"({confidence} interval {span(*bounds.interval)})"
        )
    if findings.is_identified:
        return lines
    return [
        *lines,
        f"Mean bounds: {span(mean.lower.estimate, mean.upper.estimate)} "
        f"(SE {number(mean.lower.se)} and {number(mean.upper.se)})",
    ]


def _subgroups(findings: Findings) -> str:
    interval = "joint interval" if findings.simultaneous else "interval"
    last = "sign" if findings.options.better is None else "verdict"
    interval = f"{level(findings.options.confidence)} {interval}"
    header = ["subgroup", "n", tables.ends_title(findings), interval, last]
    write = ends if findings.is_identified else span
    rows = [
        [
            group.label,
            tables.size_text(findings, "target", group.n),
            write(group.bounds.lower.estimate, group.bounds.upper.estimate)
            if group.supported
            else tables.NO_ESTIMATE,
            span(*group.bounds.interval),
            group.reading,
        ]
        for group in findings.subgroups
    ]
    if findings.has_uncovered:
        header.append("not covered")
        for row, group in zip(rows, findings.subgroups, strict=True):
            row.append(tables.portion(group.uncovered))
    return text_table(header, rows)


def _provisos(findings: Findings) -> list[str]:
    sentences = []
    if findings.has_uncovered:
        why = "is beyond the substudy" if findings.substudy else "is like nobody in the study"
        sentences.append(
            f"The part of a subgroup that is not covered {why}. The bounds allow any effect in "
            "those patients."
        )
    if findings.carries_average:
        delta = "The automatic δ" if findings.options.automatic_delta else "A δ of 0"
        sentences.append(f"{delta} {CARRIES_AVERAGE}.")
    return sentences


def _ladder(findings: Findings) -> str:
    ladder = tables.ladder_as_asked(findings)
    table = text_table(*tables.ladder_table(ladder, findings.options.confidence))
    titled = f"The ladder of assumptions (* is in force above)\n{table}"
    return bullets(
        titled, [tables.carried_sentence(ladder), *tables.contradiction_sentences(ladder)]
    )


def _arms(findings: Findings) -> str:
    table, measure = tables.arm_table(findings), "risk" if findings.outcome.is_risk else "mean"
    return f"Each arm's {measure}\n{text_table(*table)}" if table.rows else ""


def _actions(findings: Findings) -> list[str]:
    if findings.options.better is None:
        return []
    title = (
        f"The most that each action can lose, at a margin of {findings.options.margin:g} "
        "(the action is a choice, not evidence)"
    )
    table = f"{title}\n{text_table(*tables.action_table(findings))}"
    return [
        bullets(table, tables.no_action_sentences(findings)) or table,
        bullets("What that rule gains (bounds, no interval)", tables.gain_sentences(findings)),
    ]


def _flow(findings: Findings) -> str:
    """Shown only if some row was left out or counted."""
    if all(step.kind in ("read", "analysed") for step in findings.flow):
        return ""
    return text_table(
        ["table", "step", "left out", "remaining"],
        [
            (
                step.table,
                step.label,
                "" if step.removed == 0 else tables.count_text(step.removed),
                remaining,
            )
            for step, remaining in zip(findings.flow, tables.remaining_texts(findings), strict=True)
        ],
    )


def _trimmed(findings: Findings) -> str:
    if findings.trimmed is None or not findings.trimmed.traits:
        return ""
    return "Who was trimmed (the largest differences)\n" + text_table(
        ["column", "study", "kept", "left out"],
        [
            (trait.name, *map(trait.text, (trait.study, trait.kept, trait.left_out)))
            for trait in findings.trimmed.traits[:_MOST_TRAITS]
        ],
    )


def as_text(findings: Findings) -> Summary:
    """Findings for reading in a terminal or notebook, under the names that options take."""
    findings = in_reading_order(findings, labelled=False)
    assumed = [*tables.design_sentences(findings), *tables.assumption_sentences(findings)]
    settling = [what_to_measure(findings), *tables.settling_sentences(findings)]
    return Summary(
        paragraphs(
            printable(findings.names.given.title or ""),
            "\n".join(map(printable, _heading(findings))),
            "\n".join(_averages(findings)),
            _subgroups(findings),
            bullets("Hidden counts", hidden_count_sentences(findings)),
            bullets("Read with care", _provisos(findings)),
            bullets("Withheld", findings.withheld),
            bullets("Assumed", assumed),
            bullets("Published shares", [check.text for check in findings.trial_shares]),
            substudy_text(findings),
            gains_text(findings),
            _ladder(findings),
            bullets("What would settle it", list(filter(None, settling))),
            plan_text(findings.plan) if findings.plan and findings.show_plan else "",
            _arms(findings),
            *_actions(findings),
            _flow(findings),
            _trimmed(findings),
            bullets("Notes", tables.other_notes(findings)),
            bullets("Warnings", merged(findings.warnings)),
            *further_sections(findings),
        )
    )
