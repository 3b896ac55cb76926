"""The plan for measuring the new columns."""

from typing import Any

from matplotlib.axes import Axes

from ecobridge.messages.numbers import level, percent
from ecobridge.plots import style
from ecobridge.plots.style import INK
from ecobridge.sensitivity.measuring import PlanData

_DASHES = ("-", "--")
_MOST_LINES = len(_DASHES) * len(style.PALETTE)


def plan(planned: PlanData, ax: Axes | None = None) -> Axes:
    """Each subgroup's expected interval against the number measured. A star marks what it needs."""
    table = planned.table.dropna(subset="half_width")
    needed = planned.needed.set_index("subgroup")
    groups = list(table.groupby("subgroup", sort=False))
    ax = style.axes(ax, 3.6 + 0.1 * min(len(groups), _MOST_LINES))  # with room for the legend
    entries: dict[str, Any] = {}
    for j, (name, rows) in enumerate(groups[:_MOST_LINES]):
        dashes, colour = divmod(j, len(style.PALETTE))
        look: dict[str, Any] = {"color": style.PALETTE[colour], "clip_on": False}
        points = list(zip(rows["measured"], rows["half_width"], strict=True))
        if needed.loc[name, "outlook"] == "enough":
            points.append(tuple(needed.loc[name, ["patients", "half_width"]]))
            ax.plot(*points[-1], "*", ms=13, zorder=3, **look)
        entries[name] = ax.plot(*zip(*sorted(points), strict=True), ls=_DASHES[dashes], **look)[0]
        ax.plot(rows["measured"], rows["half_width"], "o", ms=4, **look)
    if (needed["outlook"] == "enough").any():
        entries[f"Enough for {percent(planned.power)} power"] = ax.plot([], "*", color=INK, ms=10)[
            0
        ]
    ax.set(xlim=(0, 1.03 * planned.n_study), ylim=(0, None))
    style.label(
        ax,
        f"Patients measured, of the trial's {planned.n_study:,}",
        f"Half-width of the {level(planned.confidence)} interval for {planned.outcome}",
    )
    if entries:
        some = f"The first {_MOST_LINES} subgroups" if len(groups) > _MOST_LINES else None
        style.legend(ax, entries, title=some)
    else:
        text = "The trial has too few patients like any subgroup"
        ax.text(0.5, 0.5, text, ha="center", transform=ax.transAxes)
    return ax
