"""How a fit was asked for, so that a report can give the command that repeats it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from ecobridge.messages.options import OPTIONS

# A setting's Python name, and the text that the command takes for it; True for a switch.
Argument = tuple[str, str | Literal[True]]
Origin = Literal["files", "frames", "r", "tables"]


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The part of a fit that `Result.using` cannot change.

    Attributes:
        files: the tables' file names, without their folders; one if they were stacked.
        origin: what was passed: files, frames in Python or in R, or tables that were already read.
        arguments: the settings that are not at their defaults.
        outcome_range: the range that the learners were given, as it was stated or inferred.
    """

    files: tuple[str, ...]
    origin: Origin
    arguments: tuple[Argument, ...]
    outcome_range: tuple[float, float] | None

    def value(self, option: str) -> Any:
        """What Python takes for an option whose flag may be repeated."""
        return OPTIONS[option].syntax.read(
            [text for name, text in self.arguments if name == option]
        )


def file_names(paths: Sequence[Path]) -> tuple[str, ...]:
    """Without their folders, which may name people or projects."""
    if len(set(paths)) > len({path.name for path in paths}):
        return f"study/{paths[0].name}", f"target/{paths[1].name}"
    return tuple(path.name for path in paths)
