"""The forest plot: a table of real text with one drawn column, so that a phone can reflow it."""

from collections.abc import Sequence
from functools import partial

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.messages.numbers import level, series
from ecobridge.output.tables import NO_ESTIMATE, WITHHELD, TextTable, ends_title, size_text
from ecobridge.plots import forest
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report.shown_subgroups import listed_subgroups

_NARROWEST_ARM, _WIDEST_ARM = 12, 17  # percent of the table's width, which holds about 100 letters


def _shares(table: TextTable, wording: EffectWording) -> list[int]:
    """Of the table's width. An arm's column is as wide as the longest word of its name."""
    n = 9 if any(row[1] == WITHHELD for row in table.rows) else 7
    longest = (
        max(map(len, name.split()), default=0) for name in (wording.treated, wording.control)
    )
    arms = [min(max(letters + 2, _NARROWEST_ARM), _WIDEST_ARM) for letters in longest]
    return [14, n, 15, 14, 22, *arms]


def _strip(name: str, description: str) -> md.Markup:
    return md.Markup(f'![](figures/{name}.png){{width="1.3in" fig-alt="{description}"}}')


def _row(
    group: Subgroup, findings: Findings, wording: EffectWording, strip: md.Markup
) -> Sequence[object]:
    bounds = group.bounds
    ends = md.unbroken(wording.ends)(bounds.lower.estimate, bounds.upper.estimate)
    interval = md.unbroken(wording.span)(*bounds.interval)
    arms = () if group.arms is None else (group.arms.treated, group.arms.control)
    means = [wording.means(arm.lower.estimate, arm.upper.estimate) for arm in arms]
    return [
        group.label if group.where else md.strong(group.label),
        size_text(findings, "target", group.n),
        md.stacked(md.strong(ends.replace("-", "−")), interval.replace("-", "−")),
        group.reading if group.established_sign == "undetermined" else md.strong(group.reading),
        strip,
        *(means or (WITHHELD, WITHHELD)),
    ]


def _without_numbers(
    findings: Findings, name: str, groups: Sequence[Subgroup], verdict: str
) -> Sequence[object]:
    sizes = [group.n for group in groups if group.n is not None]
    total = sum(sizes) if len(sizes) == len(groups) else None
    return [name, size_text(findings, "target", total), "", verdict, "", "", ""]


def _gathered(findings: Findings, listed: Sequence[Subgroup]) -> list[Sequence[object]]:
    """For each set of subgroups that divides the target, a line a verdict for the rest."""
    labels = {group.label for group in listed}
    rest: dict[tuple[tuple[str, ...], str], list[Subgroup]] = {}
    for group in findings.subgroups:
        if group.label not in labels:
            key = tuple(group.where), group.reading
            rest.setdefault(key, []).append(group)
    rows = []
    for (columns, verdict), groups in rest.items():
        other = " other" if any(tuple(group.where) == columns for group in listed) else ""
        name = f"{series(map(findings.names.column, columns))}: {len(groups)}{other} subgroups"
        name = groups[0].label if len(groups) == 1 else name
        rows.append(_without_numbers(findings, name, groups, verdict))
    return rows


def forest_cells(document: Document, findings: Findings, wording: EffectWording) -> TextTable:
    """The table's cells. Its strips are added to the document's figures."""
    assert findings.overall is not None
    listed = listed_subgroups(findings)
    groups = [findings.overall, *listed]
    limits = forest.common_limits([group.bounds for group in groups if group.supported])
    rows = []
    for index, group in enumerate(groups):
        if not group.supported:
            rows.append(_without_numbers(findings, group.label, [group], NO_ESTIMATE))
            continue
        document.figures[f"forest-{index}"] = partial(forest.row, group, limits)
        strip = _strip(f"forest-{index}", "The bounds and the interval of this row, against zero.")
        rows.append(_row(group, findings, wording, strip))
    rows += _gathered(findings, listed)
    document.figures["forest-axis"] = partial(forest.axis, wording, limits)
    scale = _strip("forest-axis", "The scale of the effect, which the caption explains.")
    rows.append(["", "", "", "", scale, "", ""])
    measure = "Risk" if wording.is_risk else "Mean"
    header = [
        "Subgroup",
        "n",
        md.stacked(
            ends_title(findings).capitalize(), f"{level(findings.options.confidence)} interval"
        ),
        "Verdict" if wording.better else "Sign",
        f"Effect ({wording.unit})" if wording.unit else "Effect",
        f"{measure} with {wording.treated}",
        f"{measure} with {wording.control}",
    ]
    return TextTable(header, rows)


def forest_note(findings: Findings, wording: EffectWording) -> str:
    """How to read the table, as plain text."""
    left, right = (side[0].lower() + side[1:] for side in wording.sides)
    marks = (
        "Without further assumptions, a subgroup seldom has a single figure. The bounds (thick "
        "bar) are the least and the most that the effect can be, and the interval (thin line) adds "
        "chance."
    )
    if findings.is_identified:
        marks = "A diamond is an estimate, and its interval (thin line) allows for chance."
        if findings.has_uncovered:
            marks += " A thick bar gives bounds, where part of a subgroup is not covered."
    return (
        f"An effect is {wording.treated} minus {wording.control}. Left of zero: {left}; right: "
        f"{right}. {marks} Undetermined means that the interval includes zero, not that there is "
        "no effect."
    )


def add_forest(document: Document, findings: Findings, wording: EffectWording) -> None:
    """The parts `forest` and `forest-note`."""
    table = forest_cells(document, findings, wording)
    document.parts["forest"] = md.table(*table, _shares(table, wording))
    note = forest_note(findings, wording)
    if len(listed_subgroups(findings)) < len(findings.subgroups):
        note += " The appendix lists every subgroup."
    document.parts["forest-note"] = md.paragraphs(note)
