"""Recording a fit's arguments as the command would take them."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np

from ecobridge.data.encode.coding import Coding
from ecobridge.findings.recipe import Argument, Origin, Recipe, file_names
from ecobridge.io import cells
from ecobridge.io.table import Table
from ecobridge.learners.presets import Preset
from ecobridge.messages.options import OPTIONS
from ecobridge.messages.syntax import Switch

# What a recipe records, in the order in which its command gives them. The learners and seed follow.
_RECORDED = (
    *("outcome", "treatment", "new", "substudy", "shared", "adjust", "no_shared"),
    *("treated", "control", "event", "categorical", "bins"),
    *("rename", "recode", "study_where", "target_where"),
    *("status", "censored", "horizon", "measure", "usual_care", "propensity"),
    *("cluster", "weights", "strata", "counts", "study_counts", "out_of", "suppressed"),
    *("id", "trim_cap", "repeats", "predictions", "trim", "folds"),
)


def recorded(values: Mapping[str, Any]) -> Iterator[Argument]:
    """These options as a recipe holds them, less those that are at their defaults."""
    for name, value in values.items():
        option = OPTIONS[name]
        if option.is_default(value):
            continue
        if isinstance(option.syntax, Switch):
            yield name, True
        else:
            yield from ((name, text) for text in option.syntax.write(value))


def _coding(coding: Coding) -> dict[str, Any]:
    levels = {"treated": coding.treated, "control": coding.control, "event": coding.event}
    labels = {name: None if level is None else cells.label(level) for name, level in levels.items()}
    bins = {name: b if isinstance(b, Integral) else np.ravel(b) for name, b in coding.bins.items()}
    return labels | {"categorical": coding.categorical, "bins": bins}


def _learners(learner: Any) -> list[Argument] | None:
    """None if some learner is an object that no command can name."""
    chosen = learner if isinstance(learner, Mapping) else {"default": learner}
    arguments: list[Argument] = []
    for nuisance, spec in chosen.items():
        preset = Preset(spec) if isinstance(spec, str) else spec
        if not isinstance(preset, Preset):
            return None
        choice = {"learner": {nuisance: preset.label}}
        if preset.args:
            try:
                choice["r_args"] = {nuisance: json.dumps(dict(preset.args))}
            except TypeError:
                return None
        arguments += recorded(choice)
    return arguments


def _tables(sources: Sequence[Any]) -> tuple[tuple[str, ...], Origin]:
    given = [source.path if isinstance(source, Table) else source for source in sources]
    paths = [
        Path(source if isinstance(source, str | os.PathLike) else f"{role}.parquet")
        for role, source in zip(("study", "target"), given, strict=True)
    ]
    if any(isinstance(source, Table) for source in sources):
        return file_names(paths), "tables"
    all_files = all(isinstance(source, str | os.PathLike) for source in sources)
    return file_names(paths), "files" if all_files else "frames"


def recipe_of(
    sources: Sequence[Any],
    settings: Mapping[str, Any],
    outcome_range: tuple[float, float] | None,
) -> Recipe | None:
    """The recipe of a fit, or None if no command can repeat it.

    Args:
        sources: the study and the target, as they were passed.
        settings: the arguments of the estimator and of its `fit`, with the seed that was used.
        outcome_range: the range of the prepared sample.
    """
    if (learners := _learners(settings["learner"])) is None:
        return None
    values = {**settings, **_coding(settings["coding"] or Coding())}
    values["no_shared"] = settings["shared"] is not None and not len(settings["shared"])
    arguments = (
        *recorded({name: values[name] for name in _RECORDED}),
        *learners,
        *recorded({"random_state": settings["random_state"]}),
    )
    files, origin = _tables(sources)
    return Recipe(files=files, origin=origin, arguments=arguments, outcome_range=outcome_range)
