"""Markdown in which every string is literal text, whatever it holds."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest

from ecobridge._util.right_to_left import keep_direction
from ecobridge.messages import numbers

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
_NUMERIC = re.compile(
    r"(about )?[-−+<>\d.,%()\s]+(to[-−+\d.,%()\s]+)?|\d+ of \d+|±[\d.,]+"
    r"|n/a|none|withheld|too few|–|any [δΓK]"
)
_NO_BREAK_SPACE = "\u00a0"
_UNPRINTED = _NO_BREAK_SPACE + "\u200c\u200d"  # Persian and Indic spelling needs the joiners
# A table's cell has no line break of its own, so each format gets one in its own markup.
LINE_BREAK = (
    r"`<br>`{=html}`#linebreak();`{=typst}`<w:r><w:br/></w:r>`{=openxml}`\newline{}`{=latex}"
)
# Typst would set the two hyphens of a flag as a dash, unless something parts them.
_BETWEEN_HYPHENS, _TYPST_COMMENT = re.compile(r"(?<=\\-)(?=\\-)"), "`/**/`{=typst}"
# Between the escaped marks that open and close a shortcode.
_IN_SHORTCODE = re.compile(r"(?<=\\\{)(?=\\[{<])|(?<=\\[>}])(?=\\\})")
# The start of a shortcode or a cross-reference. Quarto acts on these even in code.
_ACTIVE = re.compile(r"(\{(?=\{)|@(?=fig-|tbl-|sec-))")
# A column's share of the page follows its width in characters, within these limits.
_WIDEST_CELL, _WIDEST_TITLE, _PADDING = 30, 12, 2
# pandoc heeds the shares only if the rule under the header is longer than a line of text.
_DASHES_PER_CHARACTER = 6


class Markup(str):
    """Markdown that is already safe, which `escape` leaves as it is."""


def escape(value: object) -> str:
    """One line of text that no Markdown, shortcode or citation syntax can act on."""
    if isinstance(value, Markup):
        return value
    line = "".join(
        character if character.isprintable() or character in _UNPRINTED else " "
        for character in str(value)
    )
    escaped = _PUNCTUATION.sub(r"\\\1", keep_direction(line.strip()))
    return _BETWEEN_HYPHENS.sub(_TYPST_COMMENT, escaped)


def strong(value: object) -> Markup:
    """Bold text."""
    return Markup(f"**{escape(value)}**")


def stacked(*lines: object) -> Markup:
    """Several lines in one cell of a table."""
    return Markup(LINE_BREAK.join(map(escape, lines)))


def heading(title: str) -> str:
    """A block of metadata. Quarto unescapes a title, so a word joiner also disarms its braces."""
    safe = _IN_SHORTCODE.sub("\u2060", escape(title))
    return f"---\ntitle: {json.dumps(safe, ensure_ascii=False)}\n---"


def shell_block(commands: str) -> str:
    """Commands to copy. Empty quotes, which a shell drops, break up whatever Quarto would run."""
    longest = max(map(len, re.findall("`+", commands)), default=0)
    fence, inert = "`" * max(3, longest + 1), _ACTIVE.sub(r"\1''", commands)
    return f"{fence}\n{inert}\n{fence}"


def unbroken(write: Callable[[float, float], str]) -> Callable[[float, float], str]:
    """The same intervals as `write` gives, each staying on one line."""
    return lambda low, high: write(low, high).replace(" ", _NO_BREAK_SPACE)


def span(low: float, high: float) -> str:
    """An interval that stays on one line."""
    return unbroken(numbers.span)(low, high)


def paragraphs(*texts: str) -> str:
    """Each text as a paragraph; empty ones are skipped."""
    return "\n\n".join(escape(part) for part in texts if part)


def bullets(items: Iterable[str], empty: str = "None.") -> str:
    """A list, or a sentence if there is nothing to list."""
    return "\n".join(f"- {escape(item)}" for item in items) or escape(empty)


def _rule(title: str, cells: Sequence[str], share: int | None) -> str:
    """The dashes under a column's title, which set its width and alignment."""
    cell_width = min(max(map(len, cells), default=0), _WIDEST_CELL)
    title_width = min(len(title), _WIDEST_TITLE) * 4 // 3  # titles are bold, and so wider
    dashes = "-" * _DASHES_PER_CHARACTER * (share or max(cell_width, title_width) + _PADDING)
    return f"{dashes}:" if all(map(_NUMERIC.fullmatch, cells)) else f":{dashes}"


def table(
    header: Sequence[str], rows: Iterable[Sequence[object]], shares: Sequence[int] = ()
) -> str:
    """A full-width pipe table, with numbers set to the right. `shares` fix the widths."""
    body = [
        [numbers.number(cell) if isinstance(cell, float) else cell for cell in row] for row in rows
    ]
    columns = zip_longest(zip(header, *body, strict=True), shares)
    rules = [_rule(title, list(map(str, cells)), share) for (title, *cells), share in columns]
    lines = [list(map(escape, header)), rules, *(map(escape, row) for row in body)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
