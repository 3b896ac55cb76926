"""Plots of how the answer depends on what is assumed."""

import numpy as np
from matplotlib.axes import Axes

from ecobridge.estimation.assumptions.delta import CARRIED_OVER
from ecobridge.estimation.intervals import Bounds
from ecobridge.findings.records import bounds_of
from ecobridge.messages.errors import require_choice
from ecobridge.plots import marks, style
from ecobridge.plots.style import BLUE, GREY, INK, ORANGE, PINK
from ecobridge.sensitivity.ladder import CONTRADICTED, LadderData
from ecobridge.sensitivity.shift_curves import ShiftCurves

_DASHES = ("-", "--", "-.", ":")
_MOST_LINES = 12
_HEADROOM = 1.15
_GAMMA = "Γ: how far the populations may differ"
_SIGNED, _UNSIGNED, _CARRIED = "Has a sign", "Undetermined", f"Trial's {CARRIED_OVER}"
_CONTRADICTED = "Contradicted"
_COLOURS = {_SIGNED: BLUE, _UNSIGNED: GREY, _CARRIED: ORANGE, _CONTRADICTED: PINK}


def ladder(rungs: LadderData, ax: Axes | None = None) -> Axes:
    """For each subgroup, one row an assumption. Rows that establish a sign are in blue."""
    subgroups, per_group = list(rungs.rungs[0].table["subgroup"]), len(rungs.rungs) + 1
    names = [name for group in subgroups for name in (group, *(r.label for r in rungs.rungs))]
    ax = style.axes(ax, min(1.2 + 0.21 * len(names), style.TALLEST))
    rows: dict[str, dict[int, Bounds]] = {title: {} for title in _COLOURS}
    for r, rung in enumerate(rungs.rungs, start=1):
        readings = list(rung.readings)
        for g, bounds in enumerate(bounds_of(rung.table)):
            title = _UNSIGNED if bounds.sign == "undetermined" else _SIGNED
            title = _CARRIED if rung.carries_average else title
            rows[_CONTRADICTED if readings[g] == CONTRADICTED else title][g * per_group + r] = (
                bounds
            )
    entries = {
        title: marks.bars(ax, list(drawn), list(drawn.values()), _COLOURS[title], 5)[0]
        for title, drawn in rows.items()
        if drawn
    }
    ax.axvline(0, color=INK, lw=0.8)
    style.name_rows(ax, names, width=40)
    for index, text in enumerate(ax.get_yticklabels()):
        text.set(fontsize=9, fontweight="normal" if index % per_group else "bold")
    style.label(ax, f"Effect on {rungs.outcome}")
    style.legend(ax, entries, 2 if len(entries) == len(_COLOURS) else 3)
    return ax


def against_shift(curves: ShiftCurves, subgroup: str | None = None, ax: Axes | None = None) -> Axes:
    """The bounds and the interval of one subgroup, or of everyone, against Γ."""
    names = list(curves.breakdown["subgroup"])
    subgroup = names[0] if subgroup is None else subgroup
    require_choice("subgroup", subgroup, names)
    curve, ax = curves.curve[curves.curve["subgroup"] == subgroup], style.axes(ax)
    entries = marks.band(ax, curve["shift"], curve, BLUE)
    ax.axhline(0, color=INK, lw=0.8)
    style.label(ax, _GAMMA, f"Effect on {curves.outcome}")
    style.legend(ax, dict(zip(("Bounds", "Interval"), entries, strict=True)), title=subgroup)
    return ax


def regions(curves: ShiftCurves, ax: Axes | None = None) -> Axes:
    """For each subgroup that has a sign anywhere, the δ and Γ up to which it holds."""
    table, ax = curves.regions, style.axes(ax, 3.8)
    finite = table["delta"][np.isfinite(table["delta"])]
    top = _HEADROOM * finite.max() if len(finite) and finite.max() > 0 else 1.0
    signed = table[table["delta"].notna()]
    entries = {}
    for j, (name, part) in enumerate(list(signed.groupby("subgroup", sort=False))[:_MOST_LINES]):
        colour = style.PALETTE[j % len(style.PALETTE)]
        edge = part["delta"].clip(upper=top)
        ax.fill_between(part["shift"], edge, color=colour, alpha=0.1, lw=0)
        dashes = _DASHES[j % len(_DASHES)]
        line = ax.plot(part["shift"], edge, ls=dashes, marker=".", color=colour, clip_on=False)[0]
        entries[f"{name}: {part['sign'].iloc[0]}"] = line
    ax.set(ylim=(0, top), xlim=(1, max(table["shift"].max(), _HEADROOM)))
    style.label(ax, _GAMMA, "Largest δ that keeps the sign")
    if np.isinf(table["delta"]).any():
        ticks = [tick for tick in ax.get_yticks() if tick <= top / _HEADROOM]
        ax.set_yticks([*ticks, top], [*(f"{tick:g}" for tick in ticks), "any"])
    if entries:
        style.legend(ax, entries, 2)
    else:
        ax.text(
            0.5, 0.5, "No subgroup has a sign, even at δ = 0", ha="center", transform=ax.transAxes
        )
    return ax
