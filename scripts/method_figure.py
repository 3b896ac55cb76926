"""Draw the manual's worked example: `python -m scripts.method_figure`."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ecobridge._util.arrays import Array
from ecobridge.plots.style import BLUE, GREY, INK, ORANGE

TREATED = np.array([3, 4, 5, 5, 6, 6, 7, 7, 8, 9])
CONTROL = np.array([0, 1, 2, 2, 3, 3, 4, 4, 5, 6])
MEMBERS = 7  # of each arm's ten patients, this many are in the subgroup
IMAGE = Path(__file__).parent.parent / "docs" / "images" / "method.png"

_LOWEST = np.arange(len(TREATED)) < MEMBERS
_HIGHEST = _LOWEST[::-1]
_TREATED_ROW, _CONTROL_ROW, _EFFECT_ROW = 2.0, 0.0, 1.2
_STACK_STEP = 0.36


def _draw_arm(ax: Axes, outcomes: Array, in_subgroup: Array, row: float, colour: str) -> float:
    """A dot for each patient, stacked where outcomes tie. Returns the subgroup's mean."""
    place_in_stack = np.arange(len(outcomes)) - np.searchsorted(outcomes, outcomes)
    ax.scatter(
        outcomes,
        row + _STACK_STEP * place_in_stack,
        s=130,
        facecolors=np.where(in_subgroup, colour, "white"),
        edgecolors=colour,
        linewidths=1.5,
        zorder=3,
    )
    mean = float(outcomes[in_subgroup].mean())
    ax.plot([mean, mean], [row, _EFFECT_ROW], color=colour, linestyle=":")
    return mean


def _draw_case(ax: Axes, title: str, treated_members: Array, control_members: Array) -> None:
    treated = _draw_arm(ax, TREATED, treated_members, _TREATED_ROW, BLUE)
    control = _draw_arm(ax, CONTROL, control_members, _CONTROL_ROW, ORANGE)
    arrow = {"arrowstyle": "-|>", "color": INK, "shrinkA": 0, "shrinkB": 0, "linewidth": 1.5}
    ax.annotate("", (treated, _EFFECT_ROW), (control, _EFFECT_ROW), arrowprops=arrow)
    sums = TREATED[treated_members].sum(), CONTROL[control_members].sum()
    difference = f"{sums[0]}/{MEMBERS} − {sums[1]}/{MEMBERS} = {treated - control:.2f}"
    ax.text(treated + 0.2, _EFFECT_ROW, difference, color=INK, va="center")
    ax.set_title(title, loc="left", fontsize=11)
    ax.set_yticks([_CONTROL_ROW, _TREATED_ROW], ["Control", "Treated"])
    ax.set(xlim=(-0.6, 10), ylim=(-0.4, 2.8), xticks=range(11))
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)
    ax.tick_params(left=False, color=GREY)


def draw() -> Figure:
    """The two assignments of patients to the subgroup that give its least and greatest effect."""
    figure = Figure(figsize=(6.8, 4.6), layout="constrained")
    lower, upper = figure.subplots(2, sharex=True)
    _draw_case(lower, "Lower bound: the worst treated against the best controls", _LOWEST, _HIGHEST)
    _draw_case(upper, "Upper bound: the best treated against the worst controls", _HIGHEST, _LOWEST)
    upper.set_xlabel(
        "Days without symptoms. Filled dots are the subgroup; dotted lines, its means."
    )
    return figure


if __name__ == "__main__":
    draw().savefig(IMAGE, dpi=120, metadata={"Software": None})
