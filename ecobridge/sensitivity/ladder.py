"""Each subgroup under ever stronger assumptions."""

from dataclasses import dataclass, replace

import pandas as pd

from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.delta import CARRIED_OVER, CARRIES_AVERAGE
from ecobridge.estimation.assumptions.entry import AssumptionEntry
from ecobridge.estimation.assumptions.registry import DELTA
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.same_mix import mix_tests
from ecobridge.estimation.subgroups import are_apart, subgroup_table
from ecobridge.messages.numbers import listing, number, series

CONTRADICTED = "contradicted"  # shown in place of a verdict that a substudy rules out


@dataclass(frozen=True, eq=False, kw_only=True)
class Rung:
    """The subgroups' `table` under one `assumption`, which `label` names in a few words.

    If it `carries_average`, its signs repeat the trial's and are no findings about subgroups.
    With a substudy the table has a column `contradicted`, and a `contradiction` says why any is.
    """

    name: str
    label: str
    assumption: str
    in_force: bool
    table: pd.DataFrame
    carries_average: bool = False
    contradiction: str = ""

    @property
    def readings(self) -> pd.Series:
        """Each subgroup's verdict, or else its sign, as it is shown to a reader."""
        readings = self.table["verdict" if "verdict" in self.table else "sign"]
        readings = readings.mask(self.carries_average & (readings != "undetermined"), CARRIED_OVER)
        return (
            readings.mask(self.table[CONTRADICTED], CONTRADICTED)
            if self.contradiction
            else readings
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class LadderData:
    """Each subgroup's answer under each assumption.

    Attributes:
        rungs: from no further assumption, through each that was given, to no effect modification.
        outcome: what the effect is on.
    """

    rungs: tuple[Rung, ...]
    outcome: str

    @property
    def table(self) -> pd.DataFrame:
        """`rung`, `label`, `in_force`, the columns of `Result.subgroups`, `carries_average`.

        With a substudy, `contradicted` marks the rows that it rules out.
        """
        tables = {
            (r.name, r.label, r.in_force): r.table.assign(carries_average=r.carries_average)
            for r in self.rungs
        }
        names = ["rung", "label", "in_force"]
        return pd.concat(tables, names=names).reset_index(names).reset_index(drop=True)

    def __repr__(self) -> str:
        shown = self.table[["subgroup", "label", "interval_low", "interval_high"]]
        readings = pd.concat([rung.readings for rung in self.rungs], ignore_index=True)
        shown = shown.join(readings)
        return shown.to_string(index=False, float_format=number)


_Step = tuple[str, str, str, Analysis]


def _rung_name(entry: AssumptionEntry, analysis: Analysis) -> str:
    return "auto_delta" if entry is DELTA and analysis.options.automatic_delta else entry.name


def _given(analysis: Analysis, new: str) -> list[_Step]:
    """Each of the user's assumptions by itself. The automatic δ has its own rung."""
    return [
        (
            entry.name,
            entry.label(value),
            entry.statement(value, new),
            analysis.without_assumptions(but=entry),
        )
        for entry, value in analysis.assumed.items()
        if _rung_name(entry, analysis) == entry.name
    ]


def _marked(rung: Rung, measured: pd.DataFrame, *, mix_is_refuted: bool) -> Rung:
    """Against the subgroups as `measured`. The mix counts only if the rung rests on it."""
    contradicted, text = are_apart(rung.table, measured), ""
    if contradicted.any():
        text = f"The substudy contradicts this in {listing(measured['subgroup'][contradicted])}."
    if mix_is_refuted:
        contradicted[:] = True
        text = "This rests on the same mix in both populations, which the substudy refutes."
    table = rung.table.assign(**{CONTRADICTED: contradicted})
    if "action" in table:
        table["action"] = table["action"].mask(contradicted, None)
    return replace(rung, table=table, contradiction=text)


def build_ladder(
    analysis: Analysis, grouping: Grouping, automatic: float | None, table: pd.DataFrame
) -> LadderData:
    """`table` is the subgroups under the options in force. An `automatic` δ gets its own rung."""
    bare, new = analysis.without_assumptions(), series(analysis.sample.levels.names)
    steps: list[_Step] = [("none", "no further assumption", "Only those of the design.", bare)]
    steps += _given(analysis, new)
    assumed = [_rung_name(entry, analysis) for entry in analysis.binding]
    if len(assumed) > 1:
        steps.append(("all", "all that were given", "Every assumption that was given.", analysis))
    if automatic is not None:
        label, text = f"automatic δ = {number(automatic)}", DELTA.statement(automatic, new)
        steps.append(("auto_delta", label, text, bare.under(delta=automatic, automatic_delta=True)))
    text = f"Among similar patients, {new} does not matter at all."
    steps.append(("no_modification", "no effect modification", text, bare.under(delta=0.0)))

    in_force = "all" if len(assumed) > 1 else next(iter(assumed), "none")
    rungs = []
    for name, label, text, variant in steps:
        rows = (
            table
            if name == in_force
            else subgroup_table(variant, grouping, [variant.options.delta])
        )
        carries = variant.options.carries_average
        rungs.append(
            Rung(
                name=name,
                label=label,
                assumption=f"{text} This {CARRIES_AVERAGE}." if carries else text,
                in_force=name == in_force,
                table=rows,
                carries_average=carries,
            )
        )
    if analysis.reading is not None:
        measured = next(rung.table for rung in rungs if rung.name == analysis.reading.name)
        refuted = any(test.refuted for test in mix_tests(analysis))
        rungs = [
            _marked(rung, measured, mix_is_refuted=refuted and not variant.is_identified)
            for rung, (*_, variant) in zip(rungs, steps, strict=True)
        ]
    return LadderData(rungs=tuple(rungs), outcome=analysis.sample.outcome_name)
