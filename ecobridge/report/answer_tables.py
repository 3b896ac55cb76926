"""Each answer as one compact table in Markdown, with what must be read beside it.

Python and R both show these in a user's own document. The findings are already in the user's words.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ecobridge.estimation.assumptions.delta import CARRIED_OVER, CARRIES_AVERAGE
from ecobridge.findings.effect_wording import EffectWording, effect_wording
from ecobridge.findings.gains import CANNOT_REVEAL_HARM
from ecobridge.findings.labels import Labeller
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.messages.notices import Notice, merged
from ecobridge.messages.numbers import level, percent, sentence_case, series
from ecobridge.output import backtest as backtest_wording
from ecobridge.output import measuring, substudy, tables
from ecobridge.render import markdown as md
from ecobridge.render.exhibit import with_notes
from ecobridge.report import sentences
from ecobridge.sensitivity.backtest import BacktestData

_MOST_DELTAS = 5
_WIDEST, _PADDING = 16, 4  # in characters
_NUMBERS = re.compile(r"-?[\d.,]+( to -?[\d.,]+)?")
_BOUNDS_AND_INTERVAL = "Its bounds are the least and the most it can be; the interval adds chance."
_DELTA_SCALE = "δ is on the scale of probabilities: 0.05 is 5 points."


def wording_of(findings: Findings) -> EffectWording:
    """The nouns and the unit of these findings."""
    return effect_wording(findings.outcome, findings.treatment, findings.names, findings.options)


def _with_minus_signs(cell: str) -> str:
    """A line may break after a hyphen, which would part a number from its sign."""
    return cell.replace("-", "−") if _NUMBERS.fullmatch(cell) else cell


def _share(title: str, cells: Sequence[str]) -> int:
    """A column's width. Titles and long labels wrap, which leaves room for the numbers."""
    return min(max(map(len, [*title.split(), *cells])), _WIDEST) + _PADDING


def _laid_out(table: tables.TextTable, notes: Iterable[str], warnings: Sequence[Notice]) -> str:
    header = [sentence_case(title) if title[:1].isascii() else title for title in table.header]
    rows = [[_with_minus_signs(str(cell)) for cell in row] for row in table.rows]
    shares = [_share(title, cells) for title, *cells in zip(header, *rows, strict=True)]
    return with_notes(md.table(header, rows, shares), notes, merged(warnings))


def _effect(treated: str, control: str, outcome: str) -> str:
    return f"The effect is that of {treated} against {control} on {outcome}."


def _of_fit(
    findings: Findings,
    table: tables.TextTable,
    notes: Iterable[str],
    cautions: Sequence[Notice] = (),
) -> str:
    """The table, with what the effect is, whom it leaves out, and the fit's warnings."""
    wording = wording_of(findings)
    outcome = f"{wording.outcome}, in {wording.unit}" if wording.unit else wording.outcome
    effect = _effect(*sentences.arm_names(findings, wording), outcome)
    notes = [effect, *notes, *sentences.caveats(findings), *findings.withheld]
    return _laid_out(table, notes, (*findings.warnings, *cautions))


def _assumptions(findings: Findings, varied: str = "") -> str:
    """Those in force, other than the one whose symbol the table varies."""
    kept = replace(findings, assumed=tuple(a for a in findings.assumed if a.symbol != varied))
    carried = f" That δ {CARRIES_AVERAGE}." if findings.carries_average and varied != "δ" else ""
    title = "Other assumptions" if varied else "Assumptions"
    return f"{title}: {sentences.in_force(kept)}.{carried}"


def _answer_titles(findings: Findings, is_joint: bool = False) -> list[str]:
    interval = f"{level(findings.options.confidence)}{' joint' if is_joint else ''} interval"
    return [tables.ends_title(findings), interval, "verdict" if findings.options.better else "sign"]


def result_table(findings: Findings) -> str:
    """Everyone, and then each subgroup."""
    assert findings.overall is not None
    wording, groups = wording_of(findings), [findings.overall, *findings.subgroups]

    def row(group: Subgroup) -> list[str]:
        bounds = group.bounds
        ends = wording.ends(bounds.lower.estimate, bounds.upper.estimate)
        return [
            group.label,
            tables.size_text(findings, "target", group.n),
            ends if group.supported else tables.NO_ESTIMATE,
            wording.span(*bounds.interval),
            group.reading,
            *([tables.portion(group.uncovered)] if findings.has_uncovered else []),
        ]

    header = ["subgroup", "patients", *_answer_titles(findings, findings.simultaneous)]
    if findings.has_uncovered:
        header.append("not covered")
    notes = [
        "" if findings.is_identified else _BOUNDS_AND_INTERVAL,
        _assumptions(findings),
        CANNOT_REVEAL_HARM if any(group.gain for group in groups) else "",
    ]
    return _of_fit(findings, tables.TextTable(header, list(map(row, groups))), notes)


def ladder_table(findings: Findings) -> str:
    """Each subgroup under each assumption."""
    wording, ladder = wording_of(findings), findings.ladder
    table = tables.ladder_table(ladder, findings.options.confidence, wording.span)
    notes = [
        "A star marks the assumption in force.",
        tables.carried_sentence(ladder),
        *tables.contradiction_sentences(ladder),
        _DELTA_SCALE if wording.is_risk else "",
    ]
    return _of_fit(findings, table, notes)


def sensitivity_table(findings: Findings) -> str:
    """Each subgroup at a few values of δ, and the δ at which it loses its sign."""
    assert findings.sensitivity is not None
    wording, curve = wording_of(findings), findings.sensitivity.curves.subgroups
    grid = curve["delta"].unique()
    shown = grid[np.unique(np.linspace(0, len(grid) - 1, _MOST_DELTAS).round().astype(int))]
    rows = []
    for label, points in curve[curve["delta"].isin(shown)].groupby("subgroup", sort=False):
        for index, point in enumerate(points.to_dict("records")):
            reading = point.get("verdict", point["sign"])
            if point["delta"] == 0 and reading != "undetermined" and not findings.is_identified:
                reading = CARRIED_OVER
            ends = wording.ends(point["lower"], point["upper"])
            rows.append(
                (
                    label if index == 0 else "",
                    f"{point['delta']:g}",
                    ends if point["supported"] else tables.NO_ESTIMATE,
                    wording.span(point["interval_low"], point["interval_high"]),
                    reading,
                )
            )
    header = ["subgroup", "δ", *_answer_titles(findings)]
    gaps = findings.sensitivity.benchmark
    notes = [
        f"Among similar patients, {sentences.new_columns(findings)} can change it by δ at most.",
        _assumptions(findings, varied="δ"),
        _DELTA_SCALE if wording.is_risk else "",
        f"The table has {len(shown)} of its {len(grid)} values." if len(shown) < len(grid) else "",
        *(f"“{row.subgroup}”: {row.reading}" for row in findings.sensitivity.breakdowns),
    ]
    return _of_fit(findings, tables.TextTable(header, rows), notes, gaps.cautions if gaps else ())


def shift_table(findings: Findings) -> str:
    """The Γ at which each subgroup loses its sign."""
    assert findings.shift is not None
    notes = [
        "The table gives the largest Γ at which its sign holds. Γ is how many times as common a "
        "kind of patient may be in the target as in the study.",
        _assumptions(findings, varied="Γ"),
        tables.shift_benchmark_sentence(findings.shift),
    ]
    return _of_fit(findings, tables.shift_table(findings.shift), notes)


def plan_table(findings: Findings) -> str:
    """The interval to expect for each number of patients measured, and the number needed."""
    assert findings.plan is not None
    wording = wording_of(findings)
    notes = [
        f"Each column measures {sentences.new_columns(findings)} in a part of the trial.",
        *measuring.plan_notes(findings.plan, wording.amount),
    ]
    return _of_fit(findings, measuring.plan_table(findings.plan, wording.number), notes)


def substudy_tables(findings: Findings) -> str:
    """The measured patients against the others, and the differences between subgroups."""
    assert findings.substudy is not None
    wording, check = wording_of(findings), findings.substudy
    comparison = substudy.comparison_table(check)
    measured = (
        f"The study measured {sentences.new_columns(findings)} in "
        f"{substudy.who_was_measured(check)}."
    )
    first = _laid_out(comparison, [measured], ()) if comparison.rows else md.paragraphs(measured)
    differences = substudy.differences_table(findings, wording.ends, wording.span)
    return f"{first}\n\n{_of_fit(findings, differences, [substudy.mix_sentence(check)])}"


def backtest_table(backtest: BacktestData, names: Labeller, wording: EffectWording) -> str:
    """Each rung's score."""
    hidden = series(map(names.column, backtest.automatic_deltas))
    but = "" if backtest.reveal is None else f", but for a random {percent(backtest.reveal)}"
    notes = [
        _effect(wording.treated, wording.control, wording.outcome),
        f"Hidden in turn{but}: {hidden}.",
        *backtest_wording.reading_sentences(backtest),
    ]
    # There are fewer rungs than counts, so a column for each rung makes the narrower table.
    score = backtest_wording.score_table(backtest)
    header, *rows = zip(score.header, *score.rows, strict=True)
    return _laid_out(tables.TextTable(list(map(str, header)), rows), notes, backtest.warnings)


BY_FIELD = {
    "ladder": ladder_table,
    "sensitivity": sensitivity_table,
    "shift": shift_table,
    "plan": plan_table,
    "substudy": substudy_tables,
}
