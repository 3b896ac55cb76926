"""A table or a paragraph for somebody else's document. It is Markdown, and pandoc lays it out."""

import os
import re
from collections.abc import Iterable

from ecobridge.render import markdown as md

# LaTeX's usual fonts lack these, and it would leave them out without a word.
_LATEX_SYMBOLS = {"δ": "delta", "Γ": "Gamma", "≤": "leq", "≥": "geq", "∞": "infty"}
_SYMBOL = re.compile(f"[{''.join(_LATEX_SYMBOLS)}]+")
_ESCAPED = re.compile(r"\\(.)")
_IMAGE = re.compile(r"!\[\]\(data:[^)]*\)\{[^}]*\}")
_COLUMNS_OF_TEXT = 100
# Quarto would centre the notes of a captioned table, and Typst stretch the words in its cells.
_OPENING = """::: {style="text-align: left"}
```{=typst}
#[#set align(left); #set par(justify: false)
```"""
_CLOSING = "```{=typst}\n]\n```\n:::"


def with_notes(table: str, notes: Iterable[str], warnings: Iterable[str]) -> str:
    """A table, its notes as one paragraph, and a paragraph for each warning."""
    paragraph = " ".join(md.escape(note) for note in notes if note)
    cautions = [f"{md.strong('Warning.')} {md.escape(warning)}" for warning in warnings]
    return "\n\n".join([_OPENING, table, paragraph, *cautions, _CLOSING])


def _also_for_latex(symbols: re.Match[str]) -> str:
    """LaTeX draws mathematical symbols and skips the characters, which other formats show."""
    drawn = "".join(rf"\{_LATEX_SYMBOLS[symbol]}" for symbol in symbols[0])
    return rf"`\ensuremath{{{drawn}}}\iffalse{{}}`{{=latex}}{symbols[0]}`\fi{{}}`{{=latex}}"


def _also_for_r_markdown(escaped: re.Match[str]) -> str:
    """It reads a bracket after a backslash as the edge of a formula."""
    return f"&#{ord(escaped[1])};" if escaped[1] in "()[]" else escaped[0]


def _converted(markdown: str, to: str, *arguments: str) -> str:
    import pypandoc

    text = pypandoc.convert_text(markdown, to, "markdown", arguments, verify_format=False)
    return str(text).replace("\r\n", "\n").strip("\n")


class Exhibit:
    """A table or a paragraph that shows itself in a Quarto document, a notebook or a console.

    Attributes:
        markdown: pandoc's Markdown, with any pictures inside it. Users' text in it is escaped.
    """

    def __init__(self, markdown: str) -> None:
        markdown = _ESCAPED.sub(_also_for_r_markdown, markdown)
        self.markdown = _SYMBOL.sub(_also_for_latex, markdown)

    def _repr_markdown_(self) -> str:
        return self.markdown

    def _repr_html_(self) -> str | None:
        # Given HTML by a cell, Quarto would add scripts from the web to the page.
        is_run_by_quarto = "QUARTO_FIG_FORMAT" in os.environ
        return None if is_run_by_quarto else as_html(self.markdown)

    def __repr__(self) -> str:
        return as_plain_text(self.markdown)


def as_html(markdown: str) -> str:
    """An exhibit for a notebook, which Quarto may later render as it stands."""
    # The entity keeps Quarto from reading braces as a shortcode, and the classes keep a notebook
    # from reading dollar signs as a formula.
    html = _converted(markdown, "html", "--wrap=none").replace("{", "&#123;")
    return f'<div class="ecobridge mathjax_ignore tex2jax_ignore">\n{html}\n</div>'


def as_plain_text(markdown: str) -> str:
    """An exhibit for a console, without its pictures."""
    markdown = _IMAGE.sub("", markdown).replace(md.LINE_BREAK, "; ")
    return _converted(markdown, "plain", f"--columns={_COLUMNS_OF_TEXT}")
