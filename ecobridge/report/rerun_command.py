"""The commands that write a report again. They name files without their folders."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ecobridge._util.files import PathLike
from ecobridge.findings.recipe import Origin, Recipe
from ecobridge.findings.records import Findings
from ecobridge.messages.options import BOUNDS, OPTIONS
from ecobridge.messages.spelling import shell_command
from ecobridge.render import markdown as md

_SAVED = "result.ecobridge"
_LINE_LENGTH = 84
# The options that a command gives first, in its order.
_FIRST = (
    "bounds",
    "delta",
    "shift",
    "population",
    "margin",
    "confidence",
    "clip",
    "better",
    "plug_in",
)
# Recipes that earlier releases saved have these names.
_RENAMED = {"prediction": "predictions"}
_PREPARATIONS: dict[Origin, str] = {
    "files": "Run this in a folder that holds the files which it names.",
    "frames": "A table was passed from Python as a frame. Write it first under the name below, as "
    'in study.to_parquet("study.parquet"), and then run:',
    "r": "The fit was made from R. Write each data frame first under the name below, as in "
    'saveRDS(study, "study.rds"), with a column for whatever was passed as a vector. Put the '
    "code of any learner of your own in the .R file that is named. Then run:",
    "tables": "The tables were read in Python before the fit. Write any frame to the file named "
    "below, add the options with which each was read or split, and run:",
}
_NO_RECIPE = (
    "No command can repeat this fit: it used a learner object from Python, or was saved by an "
    "earlier release."
)
_RECIPE_WITHHELD = "The command that made the fit is withheld, since it may quote patients' values."
_FROM_SAVED = f"Save the result as {_SAVED}, and this writes the report again:"


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `Result.report` that findings do not record."""

    output: Path
    by: Sequence[str]
    formula: str | None
    k: int | None
    engine: str
    template: PathLike | None
    plan_effect: float | None = None
    plan_power: float = OPTIONS["plan_power"].default


def _flags(values: Mapping[str, Any], *, with_defaults: bool = False) -> Iterator[str]:
    for name, value in values.items():
        option = OPTIONS[name]
        if with_defaults or not option.is_default(value):
            yield from map(shell_command, option.arguments(value))


def _recipe_flags(recipe: Recipe) -> Iterator[str]:
    for name, text in recipe.arguments:
        flag = OPTIONS[_RENAMED.get(name, name)].flag
        yield flag if text is True else shell_command([flag, text])


def _in_force(findings: Findings) -> dict[str, Any]:
    """The options that need no refit: the usual ones, then any that are lifted, then the rest."""
    given = findings.options.values()
    values = {option.name: given.get(option.name, option.default) for option in BOUNDS.options}
    values |= findings.options.further
    del values["outcome_range"]
    if findings.options.automatic_delta:
        values["delta"] = "auto"
    first = {name: values.pop(name) for name in _FIRST}
    lifted = {name: value for name, value in values.items() if not value}
    return first | lifted | values


def _presentation(findings: Findings, request: Request) -> dict[str, Any]:
    words = findings.names.given
    return {
        "by": request.by,
        "label": words.label,
        "title": words.title,
        "unit": words.unit,
        "min_cell": words.min_cell,
        "project": request.formula,
        "benchmark_k": request.k,
        "plan_effect": request.plan_effect,
        "plan_power": request.plan_power,
        "engine": request.engine,
        "template": request.template and Path(request.template).name,
    }


def _range(findings: Findings, limits: tuple[float, float] | None) -> Iterator[str]:
    """A time to an event takes its range from the horizon."""
    return _flags({"outcome_range": limits if findings.outcome.horizon is None else None})


def _folded(pieces: Sequence[str]) -> str:
    """One command over several lines, with this system's mark for a continued one."""
    lines = [pieces[0]]
    for piece in pieces[1:]:
        if len(lines[-1]) + len(piece) < _LINE_LENGTH:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return (" ^\n  " if os.name == "nt" else " \\\n  ").join(lines)


def _from_saved(findings: Findings, request: Request) -> str:
    """A saved result may hold other options than those in force, so this gives the defaults too."""
    return _folded(
        [
            shell_command(["ecobridge", "report", _SAVED, request.output.name]),
            *_range(findings, findings.outcome.range),
            *_flags(_in_force(findings), with_defaults=True),
            *_flags(_presentation(findings, request)),
        ]
    )


def reproduction(findings: Findings, request: Request) -> str:
    """Markdown: what to prepare, and the commands."""
    recipe = findings.provenance.recipe
    if recipe is None:
        why = _RECIPE_WITHHELD if findings.withheld else _NO_RECIPE
        command = md.shell_block(_from_saved(findings, request))
        return f"{md.escape(why)} {md.escape(_FROM_SAVED)}\n\n{command}"
    fit = [
        shell_command(["ecobridge", "fit", *recipe.files]),
        *_recipe_flags(recipe),
        *_range(findings, recipe.outcome_range),
    ]
    if findings.outcome.range == recipe.outcome_range:
        asked = _in_force(findings) | _presentation(findings, request)
        commands = _folded([*fit, *_flags(asked | {"report": request.output.name})])
    else:  # the learners knew one range and the bounds another, which takes two steps
        saving = _folded([*fit, *_flags({"save": _SAVED, "benchmark_k": request.k})])
        commands = f"{saving}\n{_from_saved(findings, request)}"
    return f"{md.escape(_PREPARATIONS[recipe.origin])}\n\n{md.shell_block(commands)}"
