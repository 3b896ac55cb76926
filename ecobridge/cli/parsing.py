"""From the flags of a fit to the library's arguments. Importing this loads the learners."""

import json
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecobridge._util import parallel
from ecobridge.api.record_recipe import recorded
from ecobridge.api.result import Result, answers_of
from ecobridge.cli.flags import Flags, naming
from ecobridge.data.encode.coding import Coding
from ecobridge.findings.recipe import file_names
from ecobridge.io.stacked import split_stacked
from ecobridge.io.table import Table, read_table
from ecobridge.learners.presets import Preset
from ecobridge.messages.errors import InputError
from ecobridge.messages.options import DEFAULTS, OPTIONS, READING, Home
from ecobridge.messages.spelling import current_caller
from ecobridge.messages.syntax import Recodings


def _r_arguments(text: str) -> dict[str, Any]:
    try:
        return dict(json.loads(text))
    except (ValueError, TypeError):
        raise InputError(
            f"""--r-args takes a JSON object such as '{{"num.trees": 500}}'; got {text!r}."""
        ) from None


def learners(flags: Flags) -> dict[str, Preset]:
    """The default learner, and that of each nuisance which has its own."""
    names = {"default": DEFAULTS["learner"]} | flags.get("learner", {})
    arguments = {nuisance: _r_arguments(text) for nuisance, text in flags.get("r_args", {}).items()}
    return {n: Preset(names.get(n, names["default"]), arguments.get(n)) for n in names | arguments}


def estimator_parameters(flags: Flags) -> dict[str, Any]:
    """The parameters of CATEBounds."""
    if flags["no_shared"] and flags["shared"]:
        raise InputError("--no-shared contradicts --shared. Keep one.")
    return flags.taken_by(Home.ESTIMATOR) | {
        "shared": [] if flags["no_shared"] else flags["shared"],
        "coding": Coding(**flags.taken_by(Home.CODING)),
        "learner": learners(flags),
    }


def fit_arguments(flags: Flags, tables: Sequence[Table]) -> dict[str, Any]:
    """The arguments of its `fit`, beside the tables."""
    columns = [name for table in tables for name in table.frame.columns]
    columns += flags.get("rename", {}).values()
    with naming(OPTIONS["recode"]):
        recode = Recodings.read_among(flags.get("recode", ()), columns)
    return flags.taken_by(Home.FIT) | {"recode": recode}


def read(path: Path, flags: Flags, **hints: Any) -> Table:
    """One file. The `hints` are further arguments of `read_table`."""
    return read_table(path, **flags.taken_by(Home.READ_TABLE), **hints)


def read_study(path: Path, flags: Flags) -> Table:
    """The study's file, or a stacked one."""
    expected = [flags["outcome"], flags["treatment"]]
    counts = flags["study_counts"] or flags["out_of"]
    return read(path, flags, sheet=flags["study_sheet"], expected=expected, counts=counts)


def read_tables(study: Path, target: Path | None, flags: Flags) -> tuple[Table, Table]:
    """Two files, or one stacked file."""
    if (target is None) == (flags["population_column"] is None):
        raise InputError("Give either STUDY and TARGET, or one table with --population-column.")
    first = read_study(study, flags)
    if target is None:
        return split_stacked(first, flags["population_column"], flags["study_label"])
    sheet, counts = flags["target_sheet"], flags["counts"]
    return first, read(target, flags, sheet=sheet, expected=flags["new"], counts=counts)


def with_files(result: Result, paths: Sequence[Path], flags: Flags) -> Result:
    """Add to a fit's recipe how its files were read, which the estimator never saw."""
    fit = answers_of(result).fit
    if (recipe := fit.record.recipe) is None:
        return result
    recipe = replace(
        recipe,
        files=file_names(paths),
        origin="r" if current_caller() == "r" else "files",
        arguments=(*recipe.arguments, *recorded(flags.within(READING))),
    )
    return Result(replace(fit, record=replace(fit.record, recipe=recipe)))


def cluster(flags: Flags) -> AbstractContextManager[None]:
    """Where the work runs."""
    return parallel.dask_cluster(flags["scheduler"]) if flags["scheduler"] else nullcontext()
