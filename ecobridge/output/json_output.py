"""Findings as strict JSON data. docs/reference.md describes the keys, which are released."""

import math
from collections.abc import Mapping
from dataclasses import asdict, fields, is_dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.findings.disclosure.vetting import shareable
from ecobridge.findings.records import (
    Findings,
    ProjectionFindings,
    SensitivityFindings,
    Subgroup,
    bounds_of,
)
from ecobridge.messages.notices import Notice, merged
from ecobridge.output.next_step import what_to_measure
from ecobridge.output.tables import design_sentences
from ecobridge.sensitivity.delta_benchmark import BenchmarkData
from ecobridge.sensitivity.ladder import LadderData
from ecobridge.sensitivity.shift_curves import ShiftCurves

JSON_FORMAT = 1
CHECK_TABLES = ("balance", "losses", "calibration", "influence", "ensemble_weights")


def plain(value: Any) -> Any:
    """Nested data as strict JSON: no records, tuples, NumPy scalars, NaN or infinity."""
    if isinstance(value, pd.DataFrame):
        value = value.to_dict("records")
    elif is_dataclass(value):
        value = {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, str):
        return str(value)
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _subgroup(group: Subgroup) -> dict[str, Any]:
    about = {"where": group.where, "label": group.label, "n": group.n, "share": group.share}
    basis = {
        "supported": group.supported,
        "uncovered": group.uncovered,
        "carried_over": group.is_carried_over,
    }
    decision = {}
    if group.verdict is not None:
        decision = {
            "verdict": group.verdict,
            "action": group.action,
            "regret": group.regret,
            "losses": group.losses,
        }
    optional = {**({} if group.arms is None else vars(group.arms)), "to_settle": group.to_settle}
    if group.inner_bounds is not None:
        optional["lower_max"], optional["upper_min"] = group.inner_bounds
    if group.gain is not None:
        optional["gain"] = {
            key: _breakdown_value(value) if key.startswith("breakdown_") and value else value
            for key, value in vars(group.gain).items()
        }
    present = {key: value for key, value in optional.items() if value is not None}
    return about | asdict(group.bounds) | basis | decision | present


def _rung_subgroups(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {"label": row["subgroup"], **asdict(bounds)}
        | {key: row[key] for key in ("verdict", "action", "regret", "contradicted") if key in row}
        for row, bounds in zip(table.to_dict("records"), bounds_of(table), strict=True)
    ]


def ladder_json(ladder: LadderData) -> list[dict[str, Any]]:
    """Each rung with its subgroups."""
    return [
        {
            "rung": rung.name,
            "label": rung.label,
            "assumption": rung.assumption,
            "in_force": rung.in_force,
            "carries_average": rung.carries_average,
            "subgroups": _rung_subgroups(rung.table),
        }
        | ({"contradiction": rung.contradiction} if rung.contradiction else {})
        for rung in ladder.rungs
    ]


def _shift(curves: ShiftCurves) -> dict[str, Any]:
    def worded(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        return table.assign(**{name: table[name].map(_breakdown_value) for name in columns})

    return {
        "curve": curves.curve,
        "breakdown": worded(curves.breakdown, "by_estimate", "by_interval"),
        "regions": worded(curves.regions, "delta"),
        "benchmark": curves.benchmark,
    }


def _notice(level: str, notice: Notice) -> dict[str, Any]:
    return {"level": level, "kind": notice.kind, "text": notice, "values": notice.values}


def _curve(table: pd.DataFrame) -> list[dict[str, Any]]:
    return [
        {
            "delta": row["delta"],
            **asdict(bounds),
            "naive": [row["naive_lower"], row["naive_upper"]],
        }
        for row, bounds in zip(table.to_dict("records"), bounds_of(table), strict=True)
    ]


def _breakdown_value(value: float) -> float | str:
    return "none" if math.isnan(value) else "any" if math.isinf(value) else value


def _benchmark(gaps: BenchmarkData) -> dict[str, Any]:
    return gaps.summaries | {
        "k": gaps.k,
        "noise_floor": gaps.noise_floor,
        "cautions": gaps.cautions,
        "subsets": gaps.subsets,
    }


def _sensitivity(sensitivity: SensitivityFindings) -> dict[str, Any]:
    curves, breakdowns = sensitivity.curves, sensitivity.breakdowns
    subgroups = [
        {
            "label": row.subgroup,
            "curve": _curve(curves.subgroups.iloc[index :: len(breakdowns)]),
            "breakdown": {
                "sign": row.sign,
                "by_estimate": _breakdown_value(row.by_estimate),
                "by_interval": _breakdown_value(row.by_interval),
            },
            "reading": row.reading,
        }
        for index, row in enumerate(breakdowns)
    ]
    benchmark = None if sensitivity.benchmark is None else _benchmark(sensitivity.benchmark)
    return {"curve": _curve(curves.curve), "subgroups": subgroups, "benchmark": benchmark}


def _projection(projection: ProjectionFindings) -> dict[str, Any]:
    terms = [{"bound": c.bound, "term": c.term, **asdict(c.value)} for c in projection.coefficients]
    data = {"formula": projection.formula, "coefficients": terms, "dropped": projection.dropped}
    return data if projection.profile is None else data | {"along": projection.profile.grid}


def _checks(checks: DiagnosticsData) -> dict[str, Any]:
    return checks.values() | {name: getattr(checks, name) for name in CHECK_TABLES}


def _further(findings: Findings) -> dict[str, Any]:
    """The parts that apply to this fit, or were asked for."""
    records = {
        "events": findings.events,
        "trimmed": findings.trimmed,
        "average_bounds": findings.average_bounds,
        "delta": findings.delta,
        "usual_care": findings.usual_care,
        "trial_shares": findings.trial_shares,
        "rule_gains": findings.rule_gains,
        "hidden_counts": findings.inexact,
        "min_cell": findings.names.given.min_cell,
        "withheld": findings.withheld,
    }
    data: dict[str, Any] = {key: record for key, record in records.items() if record}
    if (check := findings.substudy) is not None:
        data["substudy"] = {
            "n_measured": check.n_measured,
            "identified": check.is_identified,
            "counts": check.levels,
            "comparison": check.characteristics,
            "mix": check.mix_tests,
            "differences": check.contrasts,
        }
    if findings.plan is not None:
        data["plan"] = plain(findings.plan) | {"sentence": what_to_measure(findings)}
    if findings.shift is not None:
        data["shift"] = _shift(findings.shift)
    if findings.curves is not None:
        data["curves"] = {"survival": findings.curves.survival, "effects": findings.curves.effects}
    if findings.decisions is not None:
        key = "sign" if findings.options.better is None else "verdict"
        data["decisions"] = [{key: c.name, "n": c.n, "share": c.share} for c in findings.decisions]
    if findings.sensitivity is not None:
        data["sensitivity"] = _sensitivity(findings.sensitivity)
    if findings.projection is not None:
        data["projection"] = _projection(findings.projection)
    if findings.restricted_cate is not None:
        data["baseline"] = _projection(findings.restricted_cate)
    if findings.checks is not None:
        data["diagnostics"] = _checks(findings.checks)
    return data


def as_json(findings: Findings) -> dict[str, Any]:
    """Settings, estimates and provenance."""
    findings = shareable(findings)
    provenance, words = findings.provenance, findings.names.given
    data = {
        "format": JSON_FORMAT,
        "n": {"study": findings.n_study, "target": findings.n_target},
        "outcome": findings.outcome,
        "treatment": findings.treatment,
        "shared": findings.shared,
        "new": findings.new,
        "adjust": findings.adjust,
        "settings": findings.options.values() | asdict(findings.fitting),
        "words": {"title": words.title, "label": words.label, "unit": words.unit},
        "average_effect": findings.average_effect,
        "has_uncovered": findings.has_uncovered,
        "mean_bounds": findings.mean_bounds,
        "subgroups": [_subgroup(group) for group in findings.subgroups],
        "design_assumptions": design_sentences(findings),
        "further_assumptions": [
            {"name": each.name, "text": each.text} for each in findings.assumed if each.in_force
        ],
        "ladder": ladder_json(findings.ladder),
        "dropped_rows": findings.dropped_rows,
        "flow": findings.flow,
        "clipped_weights": findings.clipped_weights,
        "notes": findings.notes,
        "inputs": [{"name": s.name, "sha256": s.sha256} for s in provenance.inputs],
        "data_sha256": provenance.data_sha256,
        "versions": provenance.versions,
        "simultaneous": findings.simultaneous,
        "warnings": merged(findings.warnings),
        "notices": [
            *(_notice("note", notice) for notice in findings.notes),
            *(_notice("warning", notice) for notice in findings.warnings),
        ],
    }
    return plain(data | _further(findings))
