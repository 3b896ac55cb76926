"""Each further assumption, or its absence, in the words of every output."""

from collections.abc import Mapping

from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.entry import ReportWording, Vocabulary
from ecobridge.estimation.assumptions.registry import ASSUMPTIONS
from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.labels import Labeller
from ecobridge.findings.records import Assumed
from ecobridge.messages.numbers import series


def _vocabulary(analysis: Analysis, names: Labeller, wording: EffectWording) -> Vocabulary:
    return Vocabulary(
        new=series(map(names.column, analysis.sample.levels.names)),
        alike=f"Patients alike in {names.shared_columns()}" if names.shared else "Patients",
        treated=wording.treated,
        control=wording.control,
        column=names.column,
        level=names.pair,
        amount=wording.amount,
    )


def assumed_in(
    analysis: Analysis,
    new: str,
    names: Labeller,
    wording: EffectWording,
    remarks: Mapping[str, str],
) -> tuple[Assumed, ...]:
    """In the registry's order. Statements call the new columns `new`; `remarks` are by entry."""
    records, say = [], _vocabulary(analysis, names, wording)
    for entry in ASSUMPTIONS:
        name, symbol = entry.name, entry.symbol
        if entry in analysis.binding:
            value = analysis.assumed[entry]
            records.append(
                Assumed(
                    name=name,
                    in_force=True,
                    wording=entry.wording(value, analysis, say),
                    statement=entry.statement(value, new),
                    remark=remarks.get(name, ""),
                    symbol=symbol,
                    size=value if symbol else None,
                )
            )
        elif entry in analysis.assumed:  # it is only a rung, beside an effect that is identified
            premise = entry.wording(analysis.assumed[entry], analysis, say).premise
            as_rung = ReportWording(caption="", methods="", premise=premise)
            records.append(Assumed(name=name, in_force=False, wording=as_rung, symbol=symbol))
        elif not analysis.is_identified and (absent := entry.wording_if_unset(say)):
            records.append(Assumed(name=name, in_force=False, wording=absent, symbol=symbol))
    return tuple(records)
