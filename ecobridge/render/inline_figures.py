"""Pictures that travel inside a table's Markdown, so that a cache or a notebook keeps them."""

import base64
import re
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ecobridge.plots.style import save_figure

_FIGURE = re.compile(r"!\[\]\(figures/([\w-]+)\.png\)(\{[^}]*\})")


def _address(draw: Callable[..., Any]) -> str:
    with tempfile.TemporaryDirectory(prefix="ecobridge-") as scratch:
        path = Path(scratch) / "figure.png"
        save_figure(draw, path)
        return f"data:image/png;base64,{base64.b64encode(path.read_bytes()).decode()}"


def _latex(code: str) -> str:
    return f"`{code}`{{=latex}}"


def _noting_its_file(name: str, address: str) -> str:
    """A picture that LaTeX does not draw. It keeps the name of the picture's file instead."""
    keep = rf"\expandafter\gdef\csname ecobridge-{name}\endcsname{{#2}}"
    opening = _latex(rf"\begingroup\renewcommand{{\includegraphics}}[2][]{{{keep}}}")
    return f'{opening}![]({address}){{width="0.01in"}}' + _latex(r"\endgroup{}")


def with_figures_inside(table: str, figures: Mapping[str, Callable[..., Any]]) -> str:
    """The table, with the picture itself wherever it names the file figures/NAME.png.

    For LaTeX, Quarto 1.9 writes no file for such a picture in a captioned table, and the render
    fails. So each also stands before the table, and LaTeX's cell draws the file of that one.
    """
    addresses = {name: _address(draw) for name, draw in figures.items()}

    def in_cell(figure: re.Match[str]) -> str:
        name, attributes = figure.groups()
        drawn = rf"\includegraphics[width=\linewidth]{{\csname ecobridge-{name}\endcsname}}"
        skipped = f"![]({addresses[name]}){attributes}"
        return _latex(rf"{drawn}\iffalse{{}}") + skipped + _latex(r"\fi{}")

    before = "".join(_noting_its_file(*pair) for pair in addresses.items())
    for_latex = f'::: {{.content-visible when-format="latex" style="display: none"}}\n{before}\n:::'
    return f"{for_latex}\n\n{_FIGURE.sub(in_cell, table)}"
