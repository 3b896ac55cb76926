"""The bound report's parts on arms, assumptions, sensitivity, actions and time."""

from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings
from ecobridge.messages.numbers import number, sentence_case
from ecobridge.output import tables
from ecobridge.output.tables import breakdown_text
from ecobridge.plots import MOST_CURVES
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report.first_page import premise_of
from ecobridge.report.sentences import in_force
from ecobridge.report.shown_subgroups import is_worth_curves


def as_markdown(table: tables.TextTable) -> str:
    """With capitals in its header."""
    return md.table([sentence_case(title) for title in table.header], table.rows)


def _verdict_before_interval(table: tables.TextTable) -> tables.TextTable:
    """On a narrow screen, it is then the interval that scrolls out of sight."""
    rows = [[*row[:-2], row[-1], row[-2]] for row in table.rows]
    return tables.TextTable([*table.header[:-2], table.header[-1], table.header[-2]], rows)


def _figure(name: str, caption: str, description: str) -> str:
    attributes = f'#fig-{name} width="100%" fig-alt="{description}"'
    return f"![{md.escape(caption)}](figures/{name}.png){{{attributes}}}"


def _over_time(findings: Findings) -> str:
    """Two figures for each of the first subgroups, unless they would say next to nothing."""
    figures = []
    for index, group in enumerate(findings.subgroups[:MOST_CURVES], start=1):
        if not is_worth_curves(group, findings):
            continue
        figures += [
            _figure(
                f"survival-{index}",
                f"Each arm's survival for “{group.label}”, with {in_force(findings)}.",
                "A band for each arm that falls from 100% as time passes.",
            ),
            _figure(
                f"horizon-{index}",
                f"The effect at each horizon for “{group.label}”, with {in_force(findings)}.",
                "A band around the effect that widens from zero as time passes.",
            ),
        ]
    if len(figures) < 2 * len(findings.subgroups[:MOST_CURVES]):
        figures.append("Curves over time are left out where they would rule out little.")
    return "\n\n".join(figures)


def add_assumptions(document: Document, findings: Findings, wording: EffectWording) -> None:
    """Fill the parts, with nothing in those that do not apply."""
    shift, acts = findings.shift, findings.options.better is not None
    rungs, span = findings.ladder.rungs, md.unbroken(wording.span)
    ladder = tables.ladder_table(findings.ladder, findings.options.confidence, span)
    arms = tables.arm_table(findings, md.unbroken(tables.even_span), md.unbroken(wording.means))
    document.parts |= {
        "arms": as_markdown(arms),
        "ladder": as_markdown(_verdict_before_interval(ladder)),
        "rungs": md.bullets(
            f"{rung.label}: {premise_of(rung, findings, wording)}." for rung in rungs[1:]
        ),
        "carried": md.paragraphs(
            tables.carried_sentence(findings.ladder),
            *tables.contradiction_sentences(findings.ladder),
        ),
        "settling": md.bullets(tables.settling_sentences(findings), ""),
        "actions": as_markdown(tables.action_table(findings, wording.number)) if acts else "",
        "no-action": md.paragraphs(" ".join(tables.no_action_sentences(findings))),
        "gains": md.bullets(tables.gain_sentences(findings, wording.ends), ""),
        "shift": as_markdown(tables.shift_table(shift)) if shift else "",
        "shift-note": md.paragraphs(tables.shift_benchmark_sentence(shift)) if shift else "",
        "over-time": _over_time(findings) if findings.curves else "",
    }
    document.facts |= {
        "has-arms": bool(arms.rows),
        "has-actions": acts,
        "has-shift": shift is not None,
        "has-times": findings.curves is not None,
    }
    document.variables["margin"] = f"{findings.options.margin * wording.factor:g}"


def _compact(findings: Findings) -> str:
    """Where each sign is lost, in δ and in any Γ."""
    assert findings.sensitivity is not None
    header = ["Subgroup", "Sign at stake", "Breakdown δ", "Reading"]
    rows = [
        [
            row.subgroup,
            tables.sign_at_stake(row.sign, row.by_interval),
            breakdown_text(row.by_interval),
            row.reading,
        ]
        for row in findings.sensitivity.breakdowns
    ]
    if findings.shift is not None:
        header.insert(-1, "Breakdown Γ")
        for row, shift in zip(rows, findings.shift.breakdown["by_interval"][1:], strict=True):
            row.insert(-1, breakdown_text(shift, "Γ"))
    shares = [18, 14, *(14 for _ in header[2:-1])]
    return md.table(header, rows, [*shares, 100 - sum(shares)])


def add_sensitivity(document: Document, findings: Findings, detailed: Findings) -> None:
    """The compact table for the `detailed` subgroups, and the full ones."""
    assert findings.sensitivity is not None
    gaps = findings.sensitivity.benchmark
    document.facts["has-shared"] = gaps is not None
    document.parts |= {
        "sensitivity": _compact(detailed),
        "breakdown": md.table(
            ["Subgroup", "Sign at stake", "By estimate", "By interval", "Reading"],
            [
                (
                    r.subgroup,
                    tables.sign_at_stake(r.sign, r.by_interval),
                    *map(breakdown_text, (r.by_estimate, r.by_interval)),
                    r.reading,
                )
                for r in findings.sensitivity.breakdowns
            ],
        ),
        "benchmark": "",
        "benchmark-note": "",
        "yardstick": md.paragraphs("There is no shared column to compare with."),
    }
    if gaps is None:
        return
    document.parts["benchmark"] = md.table(
        ["", "Mean", "95th percentile", "Maximum"],
        [
            ("Hidden columns", *gaps.summaries.values()),
            ("Shuffled columns (noise floor)", *gaps.noise_floor.values()),
        ],
    )
    how = (
        f"Columns were hidden {gaps.k} at a time, in {len(gaps.hidden)} of the "
        f"{gaps.possible} possible ways."
    )
    lead = "The benchmark for δ is weak here:" if gaps.cautions else "For comparison,"
    yardstick = (
        f"{lead} hiding shared columns moves the effect by {number(gaps.delta)} (the 95th "
        f"percentile over patients), and hiding noise by {number(gaps.noise_floor['q95'])}."
    )
    document.parts["benchmark-note"] = md.paragraphs(" ".join([how, *gaps.cautions]))
    document.parts["yardstick"] = md.paragraphs(" ".join([yardstick, how, *gaps.cautions]))
