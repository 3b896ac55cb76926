"""Plots of one fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, PercentFormatter, StrMethodFormatter

from ecobridge.diagnostics.checks import DiagnosticsData
from ecobridge.estimation.assumptions.delta import CARRIES_AVERAGE
from ecobridge.estimation.intervals import Estimate
from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.labels import NO_LABELS, Labeller
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.messages.errors import InputError, require_choice
from ecobridge.messages.numbers import level
from ecobridge.messages.spelling import OptionRef
from ecobridge.plots import marks, style
from ecobridge.plots.style import BLUE, GREY, INK, ORANGE, SKY
from ecobridge.projection.fitted import Profile
from ecobridge.sensitivity.curves import DeltaCurves
from ecobridge.sensitivity.delta_benchmark import BenchmarkData


def subgroups(
    groups: Sequence[Subgroup],
    average: Estimate,
    wording: EffectWording,
    confidence: float,
    ax: Axes | None = None,
) -> Axes:
    """Each subgroup's bounds and interval, beside the average effect."""
    names = [group.label for group in groups]
    ax = style.axes(ax, style.rows_height(names))
    thick, thin = marks.bars(ax, np.arange(len(groups)), [group.bounds for group in groups], BLUE)
    ax.axvline(0, color=INK, lw=0.8)
    whole = ax.axvline(average.estimate, color=ORANGE, ls=":", lw=1.5)
    style.name_rows(ax, names)
    style.label(ax, f"Effect on {wording.axis}")
    style.scale_ticks(ax.xaxis, wording.factor)
    if wording.better is not None:
        left, right = (style.wrap(side, 26, lines=1) for side in wording.sides)
        ax.set_ylim(bottom=len(groups) + 0.1)
        for x, align, text in ((0.01, "left", f"← {left}"), (0.99, "right", f"{right} →")):
            style.literal(ax.text(x, 0.02, text, ha=align, size=8, transform=ax.transAxes))
    are_points = all(group.bounds.lower.estimate == group.bounds.upper.estimate for group in groups)
    among = " in covered patients" if any(group.uncovered for group in groups) else ""
    entries = {
        "Estimate" if are_points else "Bounds": thick,
        f"{level(confidence)} interval": thin,
        f"Average effect{among}": whole,
    }
    carried = any(group.own_bounds != group.bounds for group in groups)
    style.legend(ax, entries, title=f"This δ {CARRIES_AVERAGE}" if carried else None)
    return ax


def models(findings: Findings, wording: EffectWording, ax: Axes | None = None) -> Axes:
    """Each subgroup under the three bound models."""
    assert findings.models is not None
    variants = {model: [g.bounds for g in groups] for model, groups in findings.models.items()}
    ax = marks.compared([group.label for group in findings.subgroups], variants, wording.axis, ax)
    style.scale_ticks(ax.xaxis, wording.factor)
    return ax


def sensitivity(curves: DeltaCurves, subgroup: str | None = None, ax: Axes | None = None) -> Axes:
    """The mean bounds, or one subgroup's, against δ."""
    curve = curves.curve
    if subgroup is not None:
        require_choice("subgroup", subgroup, list(curves.subgroups["subgroup"].unique()))
        curve = curves.subgroups[curves.subgroups["subgroup"] == subgroup]
    ax = style.axes(ax)
    style.legend(ax, marks.against_delta(ax, curve, curves.outcome))
    return ax


def benchmark(measured: BenchmarkData, ax: Axes | None = None) -> Axes:
    """How the gap is spread over people, for each hidden subset."""
    order = np.argsort(-measured.gaps[:, 1], kind="stable")
    names = [", ".join(measured.hidden[j]) for j in order]
    rows, quantiles, gaps = np.arange(len(order)), measured.quantiles[order], measured.gaps[order]
    ax = style.axes(ax, 0.3 + style.rows_height(names))
    entries = {
        "Range over people": ax.hlines(rows, quantiles[:, 0], quantiles[:, -1], SKY, lw=1.3),
        "Middle half": ax.hlines(rows, quantiles[:, 25], quantiles[:, 75], SKY, lw=7),
        "Mean": ax.plot(gaps[:, 0], rows, "o", color=INK, ms=4)[0],
        "95th percentile": ax.plot(gaps[:, 1], rows, "D", color=ORANGE, ms=5)[0],
        "Noise floor (95th)": ax.axvline(measured.noise_floor["q95"], color=GREY, ls="--", lw=1.2),
    }
    if np.isnan(quantiles[:, 0]).all():  # withheld
        del entries["Range over people"]
    ax.set_xlim(left=0)
    style.name_rows(ax, names)
    style.label(ax, "Change in the effect when these columns are hidden")
    style.legend(ax, entries)
    return ax


def projection(profile: Profile, ax: Axes | None = None, names: Labeller = NO_LABELS) -> Axes:
    """The projected bounds along a column, with simultaneous bands; one colour a level of `by`."""
    grid, covariate, by = profile.grid, profile.covariate, profile.by
    ax = style.axes(ax)
    entries: dict[str, Any] = {}
    labelled = grid[covariate].dtype == "category"
    parts = [("", grid)] if by is None else list(grid.groupby(by, observed=True))
    for j, (name, part) in enumerate(parts):
        x = np.arange(len(part)) + 0.1 * j if labelled else part[covariate]
        for k, side in enumerate(profile.sides):
            colour = style.PALETTE[(k if by is None else j) % len(style.PALETTE)]
            low, high, dashes = part[f"{side}_ci_low"], part[f"{side}_ci_high"], ("-", "--")[k]
            if labelled:
                ax.vlines(x, low, high, colour, lw=1.2)
            else:
                ax.fill_between(x, low, high, color=colour, alpha=0.12, lw=0)
            look: dict[str, Any] = {"marker": "^v"[k], "ls": ""} if labelled else {"ls": dashes}
            title = side.capitalize() if by is None else f"{names.term(f'{by} = {name}')}: {side}"
            entries[title] = ax.plot(x, part[side], color=colour, lw=2, **look)[0]
    if labelled:
        levels = [style.wrap(names.level(covariate, v), 14) for v in parts[0][1][covariate]]
        ax.set_xticks(range(len(parts[0][1])), levels)
        style.literal(*ax.get_xticklabels())
    ax.axhline(0, color=INK, lw=0.8)
    style.label(ax, names.column(covariate), f"Effect on {profile.outcome}")
    style.legend(ax, entries, min(len(parts) + (by is None), 2))
    return ax


def overlap(checks: DiagnosticsData, ax: Axes | None = None) -> Axes:
    """Where the study's and the target's rows lie, by their density ratio."""
    if checks.ratio_histogram.empty:
        raise InputError(
            "A bar of this plot could stand for one patient, so it is withheld. To see it, leave "
            "out ",
            OptionRef("min_cell"),
            ".",
        )
    table, ax = checks.ratio_histogram, style.axes(ax, 2.5)
    edges = [*table["from"], table["to"].iloc[-1]]
    entries = {
        "Study": ax.stairs(table["study"], edges, fill=True, color=BLUE, alpha=0.45),
        "Target": ax.stairs(table["target"], edges, color=ORANGE, lw=2),
    }
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_locator(LogLocator(base=2, numticks=7))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:.3g}"))
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.label(ax, "Times commoner in the target than in the study", "Share of rows")
    style.legend(ax, entries)
    return ax
