"""The bound report's parts on a substudy."""

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings
from ecobridge.output import substudy
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report.assumptions_section import as_markdown

_TABLES = ("differences", "measured", "unmeasured")


def add_substudy(document: Document, findings: Findings, wording: EffectWording) -> None:
    """Each table has a fact of its own, since `min_cell` may leave it no row."""
    check = findings.substudy
    document.facts |= {"has-substudy": check is not None, "is-identified": findings.is_identified}
    document.facts |= {f"has-{part}": False for part in _TABLES}
    document.parts |= dict.fromkeys((*_TABLES, "mix"), "")
    if check is None:
        return
    tables = (
        substudy.differences_table(findings, md.unbroken(wording.ends), md.unbroken(wording.span)),
        substudy.counts_table(check),
        substudy.comparison_table(check),
    )
    for part, table in zip(_TABLES, tables, strict=True):
        document.parts[part], document.facts[f"has-{part}"] = as_markdown(table), bool(table.rows)
    document.parts["mix"] = md.paragraphs(substudy.mix_sentence(check))
