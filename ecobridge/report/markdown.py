"""Markdown in which every string is literal text, whatever it holds."""

import re
from collections.abc import Iterable, Sequence

from ecobridge import text

_PUNCTUATION = re.compile(r"([!-/:-@\[-`{-~])")
_NUMERIC = re.compile(r"[-+\d.,%()\s]+(to[-+\d.,%()\s]+)?|\d+ of \d+|n/a|none|any δ")


def escape(value: object) -> str:
    """One line of text that no Markdown, shortcode or citation syntax can act on."""
    line = " ".join(
        "".join(c if c.isprintable() or c == "\u00a0" else " " for c in str(value)).split(" ")
    )
    return _PUNCTUATION.sub(r"\\\1", line.strip())


def span(low: float, high: float) -> str:
    """An interval that stays on one line."""
    return text.span(low, high).replace(" ", "\u00a0")


def paragraphs(*texts: str) -> str:
    """Each text as a paragraph; empty ones are skipped."""
    return "\n\n".join(escape(part) for part in texts if part)


def bullets(items: Iterable[str], empty: str = "None.") -> str:
    """A list, or a sentence if there is nothing to list."""
    return "\n".join(f"- {escape(item)}" for item in items) or escape(empty)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A full-width pipe table, with numbers set to the right."""
    body = [
        [text.number(cell) if isinstance(cell, float) else str(cell) for cell in row]
        for row in rows
    ]
    rules = []
    for title, *column in zip(header, *body, strict=True):
        longest = max(map(len, column), default=0)
        dashes = "-" * 6 * (max(min(longest, 30), min(len(title), 12) * 4 // 3) + 2)
        rules.append(f"{dashes}:" if all(map(_NUMERIC.fullmatch, column)) else f":{dashes}")
    lines = [list(map(escape, header)), rules, *(map(escape, row) for row in body)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)
