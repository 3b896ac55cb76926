"""The studies' own figures."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ecobridge.plots import marks, style
from ecobridge.plots.style import BLUE, GREEN, GREY, INK, ORANGE
from ecobridge.studies.experiment import Experiments


def bounds(found: Experiments, outcome: str, ax: Axes) -> Axes:
    """The median mean bounds against δ."""
    ax = style.axes(ax)
    style.legend(ax, marks.against_delta(ax, found.curve, outcome))
    return ax


def coverage(found: Experiments, ax: Axes) -> Axes:
    """The share of people's effects that each kind of interval holds, against δ."""
    ax, curve, median = style.axes(ax), found.curve, found.median
    entries = {
        "Projected bounds with their CIs": ax.plot(
            curve["delta"], curve["band"], color=GREEN, lw=2, marker="s", ms=4
        )[0],
        "Each person's own bounds": ax.plot(
            curve["delta"], curve["own"], color=BLUE, lw=2, marker="o", ms=4
        )[0],
        "DR-learner's CI": ax.axhline(median["baseline"], color=ORANGE, ls="--", lw=2),
        "Benchmark δ (mean)": ax.axvline(median["delta_mean"], color=GREY, ls=":"),
    }
    ax.set_ylim(-0.03, 1.03)
    ax.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    style.label(ax, "δ", "Effects covered")
    style.legend(ax, entries, 2)
    return ax


def error_grid(cells: pd.DataFrame, ax: Axes) -> Axes:
    """Both estimators' errors in each cell, coloured by their ratio."""
    ax = style.axes(ax, 3.0)
    plug_in, corrected = (
        cells.pivot(index="propensity", columns="outcome", values=v)
        for v in ("plug_in", "corrected")
    )
    ratio = np.log2(plug_in / corrected).to_numpy()
    image = ax.imshow(ratio, cmap="PuOr_r", vmin=-4, vmax=4, origin="lower", aspect="auto")
    for (i, j), value in np.ndenumerate(ratio):
        text = f"{plug_in.iloc[i, j]:.2f} / {corrected.iloc[i, j]:.2f}"
        ax.text(
            j,
            i,
            text,
            ha="center",
            va="center",
            fontsize=8.5,
            color="white" if abs(value) > 2.3 else INK,
        )
    ax.set_xticks(range(ratio.shape[1]), [f"{x:g}" for x in plug_in.columns])
    ax.set_yticks(range(ratio.shape[0]), [f"{y:g}" for y in plug_in.index])
    bar = ax.figure.colorbar(image, ax=ax, label="Plug-in error ÷ corrected error")
    bar.set_ticks([-4, -2, 0, 2, 4], labels=["1/16", "1/4", "1", "4", "16"])
    style.label(
        ax, "Error in the outcome models (outcome units)", "Error in the propensity models (logits)"
    )
    return ax


def entropy(widths: pd.DataFrame, ax: Axes) -> Axes:
    """The mean bounds' width against the entropy of ν."""
    ax = style.axes(ax)
    entries = {
        name: ax.scatter(
            widths["entropy"], widths[name], s=14, color=colour, marker=marker, alpha=0.7, lw=0
        )
        for name, colour, marker in (("range", GREEN, "s"), ("sharp", BLUE, "o"))
    }
    ax.set_ylim(bottom=0)
    style.label(
        ax, "Entropy of the new covariates given the shared ones (bits)", "Width of the mean bounds"
    )
    style.legend(ax, entries)
    return ax
