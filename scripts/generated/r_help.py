"""The options on R's help pages: as comments for roxygen2, and in the pages that it writes."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

from typer.main import get_command

from ecobridge.cli.commands import app
from ecobridge.messages import syntax
from ecobridge.messages.options import BOUNDS, GROUPS, OPTIONS, WORDS, Option
from scripts.generated import ROOT

_START, _END = "% Options, from messages/options.py", "% End of options"
_NOT_FOR_R = {"outcome", "treatment", "json", "r_args"}  # the formula and `learner` stand for these
_WIDTH = 96
_REWORDED = {
    "; repeatable": "; one or several",
    "repeat to cross them": "several are crossed",
    "δ": "delta",
    "Γ": "Gamma",
    " W ": " the new columns ",
    "%": r"\%",
}


def _of_command(verb: str) -> set[str]:
    return {parameter.name for parameter in get_command(app).commands[verb].params}


def _pages() -> dict[str, set[str]]:
    """For each help page, the options that its functions take."""
    no_refit = {option.name for group in (BOUNDS, WORDS) for option in group.options}
    questions = no_refit | {"by", "simultaneous"}
    return {
        "answers": questions,
        "backtest": _of_command("backtest") - {"plots"},
        "cate_bounds": _of_command("fit"),
        "project": {"model", "project_weight", "bootstrap"},
        "report": _of_command("report"),
    }


def _argument(option: Option) -> str:
    return option.r_name or option.name


def _values(option: Option) -> str:
    """What it takes, where the description may not say."""
    metavar = option.syntax.metavar
    if isinstance(option.syntax, syntax.Switch):
        return "`TRUE` or `FALSE`."
    if metavar == "COL":
        return "Give a column's name." if type(option.syntax) is syntax.Syntax else ""
    words = [f'`"{word}"`' for word in str(metavar).split("|") if word.islower() and word.isalpha()]
    return f"It can be {' or '.join(words)}." if words else ""


def _item(option: Option) -> str:
    text = f"{option.help} {_values(option)}".strip()
    for old, new in _REWORDED.items():
        text = text.replace(old, new)
    arguments = {other.flag: _argument(other) for other in OPTIONS.values()}
    text = re.sub(r"--[\w-]+", lambda flag: f"`{arguments[flag[0]]}`", text)
    letter = str(option.syntax.metavar).partition("|")[0]
    is_named = len(letter) == 1 and letter in text.split()
    title = f"{_argument(option)} = {letter}" if is_named else _argument(option)
    item = re.sub("`(.+?)`", r"\\code{\1}", rf"\item{{`{title}`}}{{{text}}}")
    return textwrap.fill(item, _WIDTH, break_on_hyphens=False)


def _section(names: set[str]) -> Iterator[str]:
    by_heading: dict[str, list[Option]] = {}
    for group in GROUPS:
        for option in group.options:
            if option.name in names - _NOT_FOR_R:
                by_heading.setdefault(group.heading, []).append(option)
    yield from (_START, r"\section{Options}{")
    for heading, options in by_heading.items():
        yield from (rf"\subsection{{{heading}}}{{\describe{{", *map(_item, options), "}}")
    yield from ("}", _END)


def generate() -> dict[Path, str]:
    """R/R/option-help.R, and each page with its section on options brought up to date."""
    files = {}
    blocks = ["# Do not edit. `python -m scripts.generated` writes this from messages/options.py."]
    for page, names in _pages().items():
        section, path = "\n".join(_section(names)), ROOT / "R" / "man" / f"{page}.Rd"
        before, _, rest = path.read_text("utf-8").partition(_START)
        files[path] = before + section + rest.partition(_END)[2]
        comment = textwrap.indent(f"@name {page}\n@rawRd\n{section}", "#' ")
        blocks.append(f"{comment}\nNULL")
    return files | {ROOT / "R" / "R" / "option-help.R": "\n\n".join(blocks) + "\n"}
