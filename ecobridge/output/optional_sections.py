"""The findings that must be asked for, as text."""

from collections.abc import Iterator
from dataclasses import astuple

import pandas as pd

from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.estimation.assumptions.delta import CARRIED_OVER
from ecobridge.findings.records import Findings, ProjectionFindings, SensitivityFindings
from ecobridge.messages.numbers import percent
from ecobridge.output.json_output import CHECK_TABLES
from ecobridge.output.tables import (
    breakdown_text,
    shift_benchmark_sentence,
    shift_table,
    sign_at_stake,
)
from ecobridge.output.terminal import bullets, printable, text_table

_CURVE = ["delta", "lower", "upper", "interval_low", "interval_high", "naive_lower", "naive_upper"]


def titled_table(title: str, frame: pd.DataFrame) -> str:
    """A frame under a title."""
    return f"{title}\n{text_table(list(frame.columns), frame.itertuples(index=False))}"


def _sensitivity(sensitivity: SensitivityFindings) -> Iterator[str]:
    yield titled_table("Mean bounds against δ", sensitivity.curves.curve[_CURVE])
    yield "Breakdown δ\n" + text_table(
        ["subgroup", "sign", "by_estimate", "by_interval"],
        [
            (
                row.subgroup,
                sign_at_stake(row.sign, row.by_interval),
                *map(breakdown_text, (row.by_estimate, row.by_interval)),
            )
            for row in sensitivity.breakdowns
        ],
    )
    if (gaps := sensitivity.benchmark) is not None:
        title = "Benchmark δ (weak: not clearly above noise)" if gaps.cautions else "Benchmark δ"
        totals = [
            {"hidden": "(average)", **gaps.summaries},
            {"hidden": "(noise floor)", **gaps.noise_floor},
        ]
        yield titled_table(title, pd.concat([gaps.subsets, pd.DataFrame(totals)]))
    readings = [f"{row.subgroup}: {row.reading}" for row in sensitivity.breakdowns]
    yield bullets("Reading", [*readings, *(gaps.cautions if gaps else ())])


def _projection(title: str, projection: ProjectionFindings) -> Iterator[str]:
    yield f"{title} on {projection.formula}\n" + text_table(
        ["bound", "term", "estimate", "se", "ci_low", "ci_high"],
        [(c.bound, c.term, *astuple(c.value)) for c in projection.coefficients],
    )
    if (profile := projection.profile) is not None:
        errors = [f"{side}_se" for side in profile.sides]
        title = f"Along {profile.covariate}, with joint bands"
        yield titled_table(title, profile.grid.drop(columns=errors))


def _checks(checks: DiagnosticsData) -> Iterator[str]:
    yield "Diagnostics\n" + text_table(["check", "value"], checks.values().items())
    for name in CHECK_TABLES:
        if len(table := getattr(checks, name)):
            yield titled_table(name.replace("_", " ").capitalize(), table)


def further_sections(findings: Findings) -> Iterator[str]:
    """A table or list for each part that was asked for."""
    if findings.decisions is not None:
        caveat = f"; the trial's {CARRIED_OVER}" if findings.carries_average else ""
        yield f"People, by their own plug-in bounds (no interval{caveat})\n" + text_table(
            ["sign" if findings.options.better is None else "verdict", "n", "share"],
            [(part.name, part.n, percent(part.share)) for part in findings.decisions],
        )
    if findings.sensitivity is not None:
        yield from _sensitivity(findings.sensitivity)
    if findings.shift is not None:
        yield titled_table("Bounds against Γ", findings.shift.curve)
        yield "Breakdown Γ\n" + text_table(*shift_table(findings.shift))
        yield printable(shift_benchmark_sentence(findings.shift))
    if findings.curves is not None:
        yield titled_table("The effect at each horizon", findings.curves.effects)
        yield titled_table("The chance of being free of the event", findings.curves.survival)
    if findings.projection is not None:
        yield from _projection("Projection", findings.projection)
    if findings.restricted_cate is not None:
        yield from _projection("Restricted CATE", findings.restricted_cate)
    if findings.checks is not None:
        yield from _checks(findings.checks)
