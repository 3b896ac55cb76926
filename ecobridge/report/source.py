"""A .qmd file with its includes and variables filled in, as Quarto would fill them."""

import re
from pathlib import Path

import yaml

from ecobridge.errors import RenderError, nearest

_INCLUDE = re.compile(r"^\{\{<\s*include\s+\"?(.+?)\"?\s*>\}\}[ \t]*$", re.MULTILINE)
_VARIABLE = re.compile(r"(?<!\{)\{\{<\s*var\s+([\w.-]+)\s*>\}\}")
_REFERENCE = re.compile(r"(?<![\\\w])@((?:fig|tbl|sec)-[\w-]*\w)")
_LABEL = re.compile(r"(?<!\\)(?:#|label:\s*)((?:fig|tbl|sec)-[\w-]*\w)")
_QUARTO_ONLY = re.compile(r"^```+\s*\{[a-zA-Z]+[ ,}]|(?<!\{)\{\{<.*?>\}\}", re.MULTILINE)
_MOST_DEPTH = 10


def expand(path: Path) -> str:
    """The whole text. Anything unresolved is an error here, because Quarto would exit with 0."""

    def include(match: re.Match[str]) -> str:
        part = path.parent / match[1]
        if not part.is_file():
            known = [f"_parts/{p.name}" for p in path.parent.glob("_parts/*")]
            raise RenderError(
                f"{path.name} includes {match[1]}, which does not exist.{nearest(match[1], known)}"
            )
        return part.read_text(encoding="utf-8-sig")

    def variable(match: re.Match[str]) -> str:
        if match[1] not in values:
            raise RenderError(
                f"{path.name} uses the unknown variable {match[1]!r}.{nearest(match[1], values)}"
            )
        return str(values[match[1]])

    values = yaml.safe_load((path.parent / "_variables.yml").read_text(encoding="utf-8")) or {}
    source = path.read_text(encoding="utf-8-sig")
    for _ in range(_MOST_DEPTH):
        source = _INCLUDE.sub(include, source)
    source = _VARIABLE.sub(variable, source)
    if unknown := set(_REFERENCE.findall(source)) - set(_LABEL.findall(source)):
        raise RenderError(
            f"{path.name} refers to @{min(unknown)}, which nothing is labelled as. Add or mend "
            "the label."
        )
    return source


def quarto_only(source: str) -> str | None:
    """The first live cell or shortcode that pandoc cannot handle."""
    found = _QUARTO_ONLY.search(source)
    return found[0] if found else None
