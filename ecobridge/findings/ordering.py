"""The same findings with their subgroups chosen, ordered and named for a reader."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ecobridge.findings.disclosure.vetting import shareable
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.findings.relabelling import relabelled
from ecobridge.sensitivity.ladder import LadderData
from ecobridge.sensitivity.shift_curves import EVERYONE


def _table(table: pd.DataFrame, names: Mapping[str, str]) -> pd.DataFrame:
    """The rows of the named subgroups, in that order. Rows for the whole target come first."""
    ranks = {label: rank for rank, label in enumerate([EVERYONE, *names])}
    rows = table[table["subgroup"].isin(ranks)]
    rows = rows.sort_values("subgroup", key=lambda labels: labels.map(ranks), kind="stable")
    labels = [names.get(label, label) for label in rows["subgroup"]]
    return rows.assign(subgroup=labels).reset_index(drop=True)


def _groups(groups: Sequence[Subgroup], names: Mapping[str, str]) -> tuple[Subgroup, ...]:
    by_label = {group.label: group for group in groups}
    return tuple(replace(by_label[label], label=name) for label, name in names.items())


def _ladder(ladder: LadderData, names: Mapping[str, str]) -> LadderData:
    rungs = tuple(replace(rung, table=_table(rung.table, names)) for rung in ladder.rungs)
    return replace(ladder, rungs=rungs)


def arranged(findings: Findings, names: Mapping[str, str]) -> Findings:
    """Only the subgroups whose labels are the keys of `names`, in that order and renamed."""
    shift, curves, sensitivity = findings.shift, findings.curves, findings.sensitivity
    if shift is not None:
        shift = replace(
            shift,
            curve=_table(shift.curve, names),
            breakdown=_table(shift.breakdown, names),
            regions=_table(shift.regions, names),
        )
    if curves is not None:
        survival, effects = _table(curves.survival, names), _table(curves.effects, names)
        curves = replace(curves, survival=survival, effects=effects)
    if sensitivity is not None:
        rows = {row.subgroup: row for row in sensitivity.breakdowns}
        by_subgroup = _table(sensitivity.curves.subgroups, names)
        sensitivity = replace(
            sensitivity,
            curves=replace(sensitivity.curves, subgroups=by_subgroup),
            breakdowns=tuple(replace(rows[label], subgroup=name) for label, name in names.items()),
        )
    models, plan, substudy = findings.models, findings.plan, findings.substudy
    if substudy is not None:
        contrasts = tuple(
            replace(row, first=names[row.first], second=names[row.second])
            for row in substudy.contrasts
            if row.first in names and row.second in names
        )
        substudy = replace(substudy, contrasts=contrasts)
    if plan is not None:
        plan = replace(plan, table=_table(plan.table, names), needed=_table(plan.needed, names))
    return replace(
        findings,
        subgroups=_groups(findings.subgroups, names),
        ladder=_ladder(findings.ladder, names),
        models=models and {model: _groups(groups, names) for model, groups in models.items()},
        plan=plan,
        substudy=substudy,
        shift=shift,
        curves=curves,
        sensitivity=sensitivity,
    )


def in_reading_order(findings: Findings, *, labelled: bool) -> Findings:
    """What may be shown, with Site 2 before Site 10, and if `labelled` in the user's words."""
    findings = shareable(findings)  # which knows the subgroups by their first labels
    groups = findings.subgroups
    wheres = [group.where for group in groups]
    names = findings.names.subgroups(wheres) if labelled else [group.label for group in groups]
    order = findings.names.reading_order(wheres)
    findings = relabelled(findings) if labelled else findings
    return arranged(findings, {groups[index].label: names[index] for index in order})
