"""A shared look, applied to single axes so that matplotlib's global settings stay untouched."""

import textwrap
import warnings
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter

from ecobridge._util.right_to_left import LEFT_TO_RIGHT_MARK, keep_direction
from ecobridge.messages.errors import EcobridgeWarning

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, PINK, YELLOW, SKY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
)
PALETTE = (BLUE, ORANGE, GREEN, PINK, YELLOW, SKY)
GREY, INK = "#767676", "#222222"
WIDTH, HEIGHT, TALLEST = 6.4, 3.3, 100.0
_LEGEND_LETTERS, _LEGEND_LINE, _LEGEND_KEY = 90, 32, 6  # across a figure, in a name, for a key
_WIDE_FONTS = ("Noto Sans CJK", "Noto Sans SC", "Noto Sans JP", "WenQuanYi", "Droid Sans Fallback")
_WIDE_FONTS_ELSEWHERE = ("Microsoft YaHei", "Arial Unicode", "PingFang", "Hiragino Sans")


def axes(ax: Axes | None, height: float = HEIGHT) -> Axes:
    """The caller's axes, or new ones that a notebook will show."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(WIDTH, height), layout="constrained").add_subplot()
    elif getattr(ax.figure, "resizable", False):
        ax.figure.set_figheight(height)  # type: ignore[union-attr]
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(color=GREY, labelcolor=INK)
    return ax


@cache
def _fonts() -> list[str]:
    """The default font, then an installed one that has CJK characters."""
    wanted = _WIDE_FONTS + _WIDE_FONTS_ELSEWHERE
    names = sorted({font.name for font in font_manager.fontManager.ttflist})
    return ["DejaVu Sans", *[name for name in names if name.startswith(wanted)][:1]]


def literal(*texts: Text) -> None:
    """Show text as it is: dollar signs start no formula."""
    for text in texts:
        text.set(parse_math=False, usetex=False)
        if not text.get_text().isascii():
            text.set_fontfamily(_fonts())


def wrap(text: str, width: int, lines: int | None = None) -> str:
    """A label folded to fit, in at most so many lines, each of which reads from the left."""
    text = " ".join(text.split())
    folded = textwrap.wrap(text, width, break_on_hyphens=False, max_lines=lines, placeholder="…")
    mark = "" if keep_direction(text) == text else LEFT_TO_RIGHT_MARK
    return "\n".join(mark + keep_direction(line) for line in folded)


def scale_ticks(axis: Axis, factor: int) -> None:
    """Label the ticks with a multiple of their values, as for percentage points."""
    axis.set_major_formatter(FuncFormatter(lambda x, _: f"{x * factor:zg}".replace("-", "−")))


def label(ax: Axes, x: str, y: str = "") -> None:
    """Name both axes."""
    literal(ax.set_xlabel(wrap(x, 60)), ax.set_ylabel(wrap(y, 34)))


def name_rows(ax: Axes, names: Sequence[str], width: int = 30) -> None:
    """Label rows 0, 1, ... from the top."""
    ax.set_yticks(range(len(names)), [wrap(name, width) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    literal(*ax.get_yticklabels())


def rows_height(names: Sequence[str]) -> float:
    """The figure height that these row labels need."""
    lines = max(wrap(name, 30).count("\n") for name in names) + 1
    return min(1.3 + len(names) * (0.14 + 0.17 * lines), TALLEST)


def legend(ax: Axes, entries: dict[str, Any], columns: int = 3, title: str | None = None) -> None:
    """A legend above the axes, where it hides no data."""
    longest = min(max(map(len, entries)), _LEGEND_LINE)
    columns = min(columns, _LEGEND_LETTERS // (longest + _LEGEND_KEY))
    box = ax.legend(
        entries.values(),
        [""] * len(entries),
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=columns,
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
        title=title and wrap(title, 60),
        alignment="right",
    )
    # Named only now, because before 3.10 matplotlib drops a name that starts with an underscore.
    for text, name in zip(box.get_texts(), entries, strict=True):
        text.set_text(wrap(name, _LEGEND_LINE))
    literal(*box.get_texts(), box.get_title())


class _OwnFigure(Figure):
    """A figure that a plot may resize, because nothing else is on it."""

    resizable = True


def save_figure(draw: Callable[..., Any], path: Path) -> None:
    """Call draw(ax=...) and write a PNG, without pyplot or a display."""
    figure = _OwnFigure(figsize=(WIDTH, HEIGHT), layout="constrained")
    draw(ax=figure.add_subplot())
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        figure.savefig(path, format="png", dpi=200, facecolor="white")
    if any("missing from" in str(warning.message) for warning in caught):
        warnings.warn(
            "No installed font has some characters in your labels, so plots and PDFs show boxes "
            "for them. Install one that does, such as Noto Sans CJK.",
            EcobridgeWarning,
            stacklevel=2,
        )
