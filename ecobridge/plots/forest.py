"""The drawn column of a forest plot: a strip for each row of its table, and one for the axis."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ecobridge.estimation.intervals import Bounds
from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Subgroup
from ecobridge.plots import style
from ecobridge.plots.style import BLUE, GREY, INK

AxisRange = tuple[float, float]
STRIP_WIDTH = 1.85  # inches
_ROW_HEIGHT, _AXIS_HEIGHT = 0.25, 0.47
_PADDING = 0.08  # of the range that is drawn, so that the end ticks' labels fit
_NO_WIDTH = 1e-3  # of that range
_TEXT_SIZE, _LETTERS_A_LINE = 7, 15


def common_limits(bounds: Sequence[Bounds]) -> AxisRange:
    """A range that holds zero and every interval."""
    ends = [0.0, *(end for row in bounds for end in row.interval)]
    padding = _PADDING * (max(ends) - min(ends) or 1.0)
    return min(ends) - padding, max(ends) + padding


def _strip(ax: Axes, limits: AxisRange, height: float, bottom: float) -> None:
    """Give the axes the figure's whole width, so that all strips line up."""
    figure = ax.figure
    assert isinstance(figure, Figure)
    figure.set_layout_engine("none")
    figure.set_size_inches(STRIP_WIDTH, height)
    ax.set_position((0, bottom, 1, 1 - bottom))
    ax.set(xlim=limits, ylim=(-1, 1), yticks=[])
    ax.spines[["top", "left", "right"]].set_visible(False)
    ax.axvline(0, color=INK, lw=0.8)


def row(group: Subgroup, limits: AxisRange, ax: Axes) -> Axes:
    """The bounds as a thick bar, or a diamond if they meet, on the interval's thin line."""
    _strip(ax, limits, _ROW_HEIGHT, bottom=0)
    ax.set_axis_off()
    bounds = group.bounds
    colour = GREY if group.established_sign == "undetermined" else BLUE
    ends = bounds.lower.estimate, bounds.upper.estimate
    is_point = ends[1] - ends[0] < _NO_WIDTH * (limits[1] - limits[0])
    ax.hlines(0, *bounds.interval, colour, lw=1.3)
    ax.hlines(0, *ends, colour, lw=7)
    ax.plot(ends, (0, 0), "D" if is_point else "|", color=colour, ms=6)
    return ax


def axis(wording: EffectWording, limits: AxisRange, ax: Axes) -> Axes:
    """The scale, and what each side of zero means."""
    _strip(ax, limits, _AXIS_HEIGHT, bottom=0.92)
    ax.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
    style.scale_ticks(ax.xaxis, wording.factor)
    edge = (limits[1] - limits[0]) * _PADDING / 2
    ax.set_xticks([x for x in ax.get_xticks() if limits[0] + edge <= x <= limits[1] - edge])
    ax.set_xlim(limits)
    ax.tick_params(labelsize=_TEXT_SIZE, length=2, pad=1)
    left, right = (style.wrap(side, _LETTERS_A_LINE, lines=2) for side in wording.sides)
    for x, align, text in ((0, "left", f"← {left}"), (1, "right", f"{right} →")):
        style.literal(
            ax.text(
                x,
                0,
                text,
                ha=align,
                va="bottom",
                size=_TEXT_SIZE,
                transform=ax.figure.transSubfigure,
            )
        )
    return ax
