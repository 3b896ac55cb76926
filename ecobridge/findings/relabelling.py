"""The same findings with the user's labels for the columns that they name."""

import re
from dataclasses import replace
from typing import TypeVar

from ecobridge.diagnostics.substudy_check import MeasuredLevel, SubstudyCheck
from ecobridge.estimation.same_mix import MixTest
from ecobridge.findings.labels import Labeller
from ecobridge.findings.records import Findings
from ecobridge.messages.notices import Notice
from ecobridge.sensitivity.trial_share import ShareCheck

OfALevel = TypeVar("OfALevel", ShareCheck, MixTest, MeasuredLevel)
_QUOTED = re.compile(r"(?<!\w)'([^']+)'(?!\w)")


def _quoted_name(match: re.Match[str], names: Labeller) -> str:
    """A column keeps its own name beside its label, since a remedy may need it."""
    name = match[1]
    if (label := names.column(name)) != name:
        return f"{label} ({match[0]})"
    label = ", ".join(map(names.term, name.split(", "))) if " = " in name else name
    return match[0] if label == name else f"“{label}”"


def _message(text: str, names: Labeller) -> str:
    return _QUOTED.sub(lambda match: _quoted_name(match, names), text)


def _notice(notice: Notice, names: Labeller) -> Notice:
    parts = [_message(part, names) if isinstance(part, str) else part for part in notice.parts]
    return Notice(notice.kind, *parts, **notice.values)


def _notices(notices: tuple[Notice, ...], names: Labeller) -> tuple[Notice, ...]:
    return tuple(_notice(notice, names) for notice in notices)


def _of_a_level(record: OfALevel, names: Labeller) -> OfALevel:
    column, level = record.column, record.level
    return replace(record, column=names.column(column), level=names.level(column, level))


def _substudy(check: SubstudyCheck, findings: Findings) -> SubstudyCheck:
    names, treatment, rows = findings.names, findings.treatment.column, []
    for row in check.characteristics:
        level = row.level and names.level(row.column, row.level)
        arm = row.arm and names.level(treatment, row.arm)
        column = "Arm" if row.column == treatment else names.column(row.column)
        rows.append(replace(row, column=column, level=level, arm=arm))
    return replace(
        check,
        levels=tuple(_of_a_level(row, names) for row in check.levels),
        mix_tests=tuple(_of_a_level(test, names) for test in check.mix_tests),
        characteristics=tuple(rows),
    )


def relabelled(findings: Findings) -> Findings:
    """Everything but the subgroups, which `ordering` names."""
    names, shift, trimmed = findings.names, findings.shift, findings.trimmed
    checks, projection = findings.checks, findings.projection
    if shift is not None:
        benchmark = {names.column(name): value for name, value in shift.benchmark.items()}
        shift = replace(shift, benchmark=benchmark)
    if trimmed is not None:
        traits = tuple(replace(trait, name=names.term(trait.name)) for trait in trimmed.traits)
        trimmed = replace(trimmed, traits=traits)
    if checks is not None:
        covariates = checks.balance["covariate"].map(names.term)
        checks = replace(checks, balance=checks.balance.assign(covariate=covariates))
    if projection is not None:
        projection = replace(projection, warnings=_notices(projection.warnings, names))
    rungs = tuple(
        replace(rung, contradiction=_message(rung.contradiction, names))
        for rung in findings.ladder.rungs
    )
    variables = {
        ", ".join(g.where): ", ".join(map(names.column, g.where)) for g in findings.subgroups
    }
    return replace(
        findings,
        notes=_notices(findings.notes, names),
        warnings=_notices(findings.warnings, names),
        rule_gains=tuple(replace(g, variable=variables[g.variable]) for g in findings.rule_gains),
        trial_shares=tuple(_of_a_level(share, names) for share in findings.trial_shares),
        substudy=findings.substudy and _substudy(findings.substudy, findings),
        ladder=replace(findings.ladder, rungs=rungs),
        shift=shift,
        trimmed=trimmed,
        checks=checks,
        projection=projection,
    )
