"""Figures. Each function draws on the axes given, or on new ones, and returns them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

from matplotlib.axes import Axes

from ecobridge.findings.effect_wording import EffectWording, effect_wording
from ecobridge.findings.records import Findings
from ecobridge.plots import style
from ecobridge.plots.assumptions import against_shift, ladder, regions
from ecobridge.plots.measuring import plan
from ecobridge.plots.over_time import against_horizon, survival
from ecobridge.plots.results import benchmark, models, overlap, projection, sensitivity, subgroups

__all__ = [
    "against_horizon",
    "against_shift",
    "benchmark",
    "every_plot",
    "ladder",
    "models",
    "overlap",
    "plan",
    "projection",
    "regions",
    "sensitivity",
    "subgroups",
    "survival",
]

MOST_CURVES = 4  # subgroups that each get their own plots over time
Drawing = Callable[..., Axes]


def _of_effects(
    draw: Drawing, record: Any, wording: EffectWording, axis: Literal["x", "y"]
) -> Drawing:
    """A plot whose `axis` shows effects, in the report's words and on its scale."""

    def in_words(ax: Axes | None = None) -> Axes:
        ax = draw(replace(record, outcome=wording.axis), ax=ax)
        style.scale_ticks(ax.xaxis if axis == "x" else ax.yaxis, wording.factor)
        return ax

    return in_words


def _over_time(findings: Findings, wording: EffectWording) -> dict[str, Drawing]:
    if findings.curves is None:
        return {}
    time = findings.names.given.unit or findings.names.column(findings.curves.time)
    curves = replace(findings.curves, time=time, arm_labels=(wording.treated, wording.control))
    drawings: dict[str, Drawing] = {}
    for index, group in enumerate(findings.subgroups[:MOST_CURVES], start=1):
        drawings[f"survival-{index}"] = partial(survival, curves, group.label)
        drawings[f"horizon-{index}"] = partial(against_horizon, curves, group.label)
    return drawings


def every_plot(findings: Findings) -> dict[str, Drawing]:
    """By name, a function of `ax` for each plot that these findings allow."""
    options, names = findings.options, findings.names
    wording = effect_wording(findings.outcome, findings.treatment, names, options)
    groups, average = findings.subgroups, findings.average_effect
    drawings: dict[str, Drawing] = {
        "subgroups": partial(subgroups, groups, average, wording, options.confidence),
        "ladder": _of_effects(ladder, findings.ladder, wording, "x"),
    }
    if findings.checks is not None and len(findings.checks.ratio_histogram):
        drawings["overlap"] = partial(overlap, findings.checks)
    if findings.sensitivity is not None:
        drawings["sensitivity"] = _of_effects(
            sensitivity, findings.sensitivity.curves, wording, "y"
        )
        if (gaps := findings.sensitivity.benchmark) is not None:
            hidden = tuple(tuple(map(names.column, columns)) for columns in gaps.hidden)
            drawings["benchmark"] = partial(benchmark, replace(gaps, hidden=hidden))
    if findings.projection is not None and findings.projection.profile is not None:
        labelled = partial(projection, names=names)
        drawings["projection"] = _of_effects(labelled, findings.projection.profile, wording, "y")
    if findings.plan is not None and findings.show_plan:
        drawings["plan"] = _of_effects(plan, findings.plan, wording, "y")
    if findings.shift is not None:
        drawings["shift"] = _of_effects(against_shift, findings.shift, wording, "y")
        drawings["regions"] = partial(regions, findings.shift)
    return drawings | _over_time(findings, wording)
