"""The plan for measuring the new columns, as a table and in sentences."""

import math
from collections.abc import Callable, Collection, Sequence

from ecobridge.messages.numbers import ends, level, number, percent, sentence_case, series
from ecobridge.output.tables import TextTable
from ecobridge.output.terminal import bullets, text_table
from ecobridge.sensitivity.measuring import PlanData

TITLE = "How many of the trial's patients to measure"
Writer = Callable[[float], str]
_FRACTIONS = {0.1: "a tenth", 0.25: "a quarter", 0.5: "half", 1.0: "all"}
_SOURCES = {"given": "", "margin": " (the margin)", "average": " (the trial's average)"}
_OUTLOOKS = {
    "not enough": "even all would not do",
    "borderline": "all, which may not do",
    "ruled out": "none: its effect is smaller",
    "too few": "too few in the trial",
    "known": "none: its members are known",
}
_MOST_NAMED = 2


def _needed(plan: PlanData, outlook: str, patients: float) -> str:
    if outlook != "enough":
        return _OUTLOOKS[outlook]
    return "enough are measured" if patients <= plan.n_measured else f"{patients:,.0f}"


def plan_table(plan: PlanData, number: Writer = number) -> TextTable:
    """A row for each subgroup: the interval's reach at each fraction, and the number needed."""
    steps = plan.table.drop_duplicates("fraction")
    header = ["subgroup"] + [
        f"{_FRACTIONS.get(fraction, 'now')} ({measured:,})"
        for fraction, measured in zip(steps["fraction"], steps["measured"], strict=True)
    ]
    widths = plan.table["half_width"].to_numpy().reshape(len(plan.needed), -1)
    rows = [
        [name, *("too few" if math.isnan(width) else f"±{number(width)}" for width in row)]
        for name, row in zip(plan.needed["subgroup"], widths, strict=True)
    ]
    if plan.effect is not None:
        header.append("needed")
        for row, need in zip(rows, plan.needed.itertuples(), strict=True):
            row.append(_needed(plan, need.outlook, need.patients))
    return TextTable(header, rows)


def _aim(plan: PlanData, amount: Writer) -> str:
    assert plan.effect is not None and plan.effect_source is not None
    effect = f"{amount(plan.effect)}{_SOURCES[plan.effect_source]}"
    return f"to show an effect of {effect} with {percent(plan.power)} power"


def plan_notes(plan: PlanData, amount: Writer = number) -> list[str]:
    """How to read that table."""
    sentences = [
        f"Each ± is how far the {level(plan.confidence)} interval is expected to reach on either "
        "side of the estimate, if so many patients are chosen at random, measured as they were "
        "before treatment, and analysed as a random sample."
    ]
    if plan.effect is None:
        sentences.append(
            "The trial shows no average effect to plan for; choose one to get a number."
        )
    else:
        sentences.append(f"The last column is the number needed {_aim(plan, amount)}.")
    if (plan.needed["outlook"] == "ruled out").any():
        sentences.append(
            "“Its effect is smaller” means that the subgroup's interval already excludes an effect "
            "of that size, in either direction."
        )
    if plan.n_measured:
        sentences.append(
            "The numbers include those already measured, who are taken to have been measured at "
            "random. Where they give an estimate, the plan starts from its interval."
        )
    else:
        sentences.append(
            "The plan takes a subgroup's outcomes to vary as much as those of similar patients. A "
            "subgroup with more events, or more spread, needs more."
        )
    return sentences


def plan_text(plan: PlanData) -> str:
    """The table with its notes."""
    return bullets(f"{TITLE}\n{text_table(*plan_table(plan))}", plan_notes(plan))


def _named(labels: Sequence[str]) -> str:
    if len(labels) > _MOST_NAMED:
        return f"{len(labels)} subgroups"
    return series(f"“{label}”" for label in labels)


def _reach_with_all(plan: PlanData, labels: Sequence[str], number: Writer, amount: Writer) -> str:
    rows = plan.table[plan.table["subgroup"].isin(labels) & (plan.table["fraction"] == 1)]
    least, most = rows["half_width"].min(), rows["half_width"].max()
    is_one = ends(least, most, number) == number(most)
    return f"±{amount(most)}" if is_one else f"±{number(least)} to ±{amount(most)}"


def plan_sentence(
    plan: PlanData,
    unsettled: Collection[str],
    new: str,
    number: Writer = number,
    amount: Writer = number,
    *,
    is_exact: bool = True,
) -> str:
    """What to do for the `unsettled` subgroups; nothing if measuring has no bearing on them.

    `new` names the new columns. `amount` writes an effect with its unit, and `number` without.
    The trial's size is given only if it `is_exact`, which hidden counts rule out.
    """
    needed = plan.needed[plan.needed["subgroup"].isin(unsettled)]
    labels = {outlook: list(rows["subgroup"]) for outlook, rows in needed.groupby("outlook")}
    size = f"{plan.n_study:,} " if is_exact else ""
    everyone = f"measuring {new} in all {size}of the trial's patients"
    clauses = []
    if enough := labels.get("enough"):
        most = needed["patients"].max()
        if most > plan.n_measured:
            more = f" ({most - plan.n_measured:,.0f} more)" if plan.n_measured else ""
            clauses.append(
                f"measure {new} in about {most:,.0f} of the trial's "
                f"{size}patients{more}, chosen at random, for {_named(enough)}"
            )
        else:
            clauses.append(
                f"those already measured suffice for {_named(enough)}, if chance chose them"
            )
    if near := labels.get("borderline"):
        reach = _reach_with_all(plan, near, number, amount)
        who = "all" if clauses else everyone
        clauses.append(f"{who} may or may not do for {_named(near)}, giving about {reach}")
    if short := labels.get("not enough"):
        reach = _reach_with_all(plan, short, number, amount)
        who = "all" if clauses else everyone
        clauses.append(f"even {who} would not do for {_named(short)}, giving only {reach}")
    if clauses:
        clauses[0] = f"{_aim(plan, amount)}, {clauses[0]}"
    elif others := labels.get("no effect chosen", []) + labels.get("ruled out", []):
        reach = _reach_with_all(plan, others, number, amount)
        clauses.append(f"{everyone} would give the effect in {_named(others)} to about {reach}")
    if few := labels.get("too few"):
        clauses.append(f"the trial has too few patients like {_named(few)} for measuring to help")
    is_complete = plan.n_measured == plan.n_study
    return f"{sentence_case('; '.join(clauses))}." if clauses and not is_complete else ""
