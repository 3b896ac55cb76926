"""The parts of the bound report that go into a manuscript, as Markdown that stands alone.

The findings are already in the user's words.
"""

from collections.abc import Sequence
from typing import Any

from ecobridge.findings.records import Findings
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.render.exhibit import with_notes
from ecobridge.render.inline_figures import with_figures_inside
from ecobridge.report import methods_section, sentences
from ecobridge.report.answer_tables import wording_of
from ecobridge.report.forest_table import forest_cells, forest_note
from ecobridge.report.plain_warnings import serious_warnings

_FOREST_SHARES = (19, 25, 28, 14, 14)  # of the table's width


def _narrower(cells: Sequence[Any]) -> list[str]:
    """A manuscript's type is too large for seven columns, so two pairs of them share a cell."""
    subgroup, n, bounds, verdict, *others = cells
    bounds = md.Markup(md.escape(bounds).replace("\u00a0", " "))  # or Word may split a number
    pairs = [(subgroup, n and f"n = {n}"), (bounds, verdict)]
    return [*(md.stacked(*filter(None, pair)) for pair in pairs), *others]


def forest_table(findings: Findings) -> str:
    """Page one's table, with its note and the warnings that could change a decision."""
    document, wording = Document(template=""), wording_of(findings)
    (subgroup, _, *titles), rows = forest_cells(document, findings, wording)
    table = md.table(_narrower([subgroup, "", *titles]), map(_narrower, rows), _FOREST_SHARES)
    notes = [
        f"The outcome is {wording.outcome}. Assumptions: {sentences.in_force(findings)}.",
        forest_note(findings, wording),
        *sentences.caveats(findings),
        *findings.withheld,
    ]
    table = with_figures_inside(table, document.figures)
    return with_notes(table, notes, serious_warnings(findings))


def baseline_table(findings: Findings) -> str:
    """Each arm of the study beside the target."""
    document = Document(template="")
    methods_section.add_patients(document, findings, wording_of(findings))
    notes = [
        "Values are mean (SD) or n (%), among rows that have one. A dash means not recorded.",
        md.Markup(document.parts["baseline-note"]),
        *findings.withheld,
    ]
    return with_notes(document.parts["baseline"], notes, warnings=())


def methods_paragraph(findings: Findings) -> str:
    """The estimand, the assumptions, the design and the estimator."""
    return md.paragraphs(methods_section.methods_paragraph(findings, wording_of(findings)))
