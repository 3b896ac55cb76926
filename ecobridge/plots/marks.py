"""The two drawings that results and studies share: bounds in rows, and bounds against δ."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from ecobridge.plots import style
from ecobridge.plots.style import BLUE, GREY, INK, ORANGE


def bars(
    ax: Axes, rows: Any, table: pd.DataFrame, colour: str, thickness: float = 8
) -> tuple[Any, Any]:
    """Thick bars for the bounds and thin ones for the effect's interval; returns both."""
    thin = ax.hlines(rows, table["interval_low"], table["interval_high"], colour, lw=1.3)
    thick = ax.hlines(rows, table["lower"], table["upper"], colour, lw=thickness)
    for side in ("lower", "upper"):  # keeps a point-identified effect visible
        ax.plot(table[side], rows, "|", color=colour, ms=thickness + 3, mew=1.5)
    return thick, thin


def compared(tables: dict[str, pd.DataFrame], outcome: str, ax: Axes | None = None) -> Axes:
    """The same subgroups under several models or learners."""
    names: Sequence[str] = list(next(iter(tables.values()))["subgroup"])
    ax = style.axes(
        ax, max(style.rows_height(names), 1.2 + 0.19 * len(names) * (len(tables) + 0.5))
    )
    step = 0.8 / len(tables)
    entries = {
        name: bars(ax, np.arange(len(names)) + (j + 0.5) * step - 0.4, table, style.PALETTE[j], 5)[
            0
        ]
        for j, (name, table) in enumerate(tables.items())
    }
    ax.axvline(0, color=INK, lw=0.8)
    style.name_rows(ax, names)
    style.label(ax, f"Effect on {outcome}")
    style.legend(ax, entries, 4)
    return ax


def against_delta(ax: Axes, curve: pd.DataFrame, outcome: str) -> dict[str, Any]:
    """Both bounds with their bands, and the naive bounds; returns the legend's entries."""
    entries: dict[str, Any] = {}
    for side, colour in (("upper", ORANGE), ("lower", BLUE)):
        low, high = curve[f"{side}_ci_low"], curve[f"{side}_ci_high"]
        band = ax.fill_between(curve["delta"], low, high, color=colour, alpha=0.18, lw=0)
        entries[f"{side.capitalize()} bound"] = (
            band,
            *ax.plot(curve["delta"], curve[side], color=colour, lw=2),
        )
    naive = curve[["naive_lower", "naive_upper"]].to_numpy()
    entries["Naive: effect ± δ"] = ax.plot(curve["delta"], naive, color=GREY, ls="--", lw=1.2)[0]
    ax.axhline(0, color=INK, lw=0.8)
    ax.margins(x=0)
    style.label(ax, "δ: the most that the new covariates move the effect", f"Effect on {outcome}")
    return entries
