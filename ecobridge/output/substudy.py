"""A substudy's checks, as tables and sentences."""

from ecobridge.diagnostics.substudy_check import SubstudyCheck
from ecobridge.findings.records import Findings
from ecobridge.messages.numbers import ends, level, number, percent, series, span
from ecobridge.output.tables import NO_ESTIMATE, Span, TextTable
from ecobridge.output.terminal import bullets, paragraphs, text_table


def who_was_measured(check: SubstudyCheck) -> str:
    """To follow "measured in"."""
    if check.n_measured == check.n_study:
        return "all of its patients"
    return f"{f'{check.n_measured:,}' if check.n_measured else 'some'} of its patients"


def differences_table(findings: Findings, bounds: Span = ends, span: Span = span) -> TextTable:
    """The effect in one subgroup less that in another."""
    assert findings.substudy is not None
    interval = f"{level(findings.options.confidence)} interval"
    rows = [
        (
            row.first,
            row.second,
            bounds(row.lower, row.upper),
            span(row.interval_low, row.interval_high),
        )
        if row.supported
        else (row.first, row.second, NO_ESTIMATE, "n/a")
        for row in findings.substudy.contrasts
    ]
    return TextTable(["effect in", "less that in", "difference", interval], rows)


def counts_table(check: SubstudyCheck) -> TextTable:
    """The measured patients of each level."""
    rows = [
        (f"{row.column} = {row.level}", f"{row.treated:,}", f"{row.control:,}")
        for row in check.levels
    ]
    return TextTable(["measured as", "treated", "control"], rows)


def comparison_table(check: SubstudyCheck) -> TextTable:
    """The measured patients against the others."""
    rows = []
    for row in check.characteristics:
        title = row.column if row.level is None else f"{row.column} = {row.level}"
        if row.arm is not None:
            title += f" (arm: {row.arm})"
        write = percent if row.is_share else number
        rows.append((title, write(row.measured), write(row.unmeasured), number(row.difference)))
    return TextTable(["characteristic", "measured", "not measured", "difference in SD"], rows)


def mix_sentence(check: SubstudyCheck) -> str:
    """The level that speaks most against the same mix in both populations."""
    return check.decisive_mix_test.text if check.mix_tests else ""


def substudy_text(findings: Findings) -> str:
    """For the summary; nothing without a substudy."""
    if (check := findings.substudy) is None:
        return ""
    tables = differences_table(findings), counts_table(check), comparison_table(check)
    measured = f"The study measured {series(findings.new)} in {who_was_measured(check)}."
    return paragraphs(
        bullets("The substudy", list(filter(None, [measured, mix_sentence(check)]))),
        *(text_table(*table) for table in tables if table.rows),
    )
