"""The same findings with the user's labels for the columns that they name."""

import re
from dataclasses import replace

from ecobridge.findings.labels import Labeller
from ecobridge.findings.records import Findings
from ecobridge.messages.notices import Notice

_QUOTED = re.compile(r"(?<!\w)'([^']+)'(?!\w)")


def _quoted_name(match: re.Match[str], names: Labeller) -> str:
    """A column keeps its own name beside its label, since a remedy may need it."""
    name = match[1]
    if (label := names.column(name)) != name:
        return f"{label} ({match[0]})"
    label = ", ".join(map(names.term, name.split(", "))) if " = " in name else name
    return match[0] if label == name else f"“{label}”"


def _notices(notices: tuple[Notice, ...], names: Labeller) -> tuple[Notice, ...]:
    def labelled(text: str) -> str:
        return _QUOTED.sub(lambda match: _quoted_name(match, names), text)

    return tuple(
        Notice(n.kind, *(labelled(p) if isinstance(p, str) else p for p in n.parts), **n.values)
        for n in notices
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
    variables = {
        ", ".join(g.where): ", ".join(map(names.column, g.where)) for g in findings.subgroups
    }
    return replace(
        findings,
        notes=_notices(findings.notes, names),
        warnings=_notices(findings.warnings, names),
        rule_gains=tuple(replace(g, variable=variables[g.variable]) for g in findings.rule_gains),
        trial_shares=tuple(
            replace(s, column=names.column(s.column), level=names.level(s.column, s.level))
            for s in findings.trial_shares
        ),
        shift=shift,
        trimmed=trimmed,
        checks=checks,
        projection=projection,
    )
