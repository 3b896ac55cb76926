"""New patients for a saved result, as `show` and R's `predict` take them."""

from dataclasses import replace
from pathlib import Path

from ecobridge.api.new_rows import open_patients
from ecobridge.api.result import Result, answers_of, load
from ecobridge.cli.flags import Flags
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.options import NEW_PATIENTS, Home


def open_result(saved: Path, flags: Flags) -> Result:
    """A saved result under the options given. The learner serves a refit."""
    options = flags.taken_by(Home.ESTIMATOR)
    options.pop("learner", None)
    n_jobs = options.pop("n_jobs", None)
    fit = answers_of(load(saved).using(**options)).fit
    return Result(replace(fit, analysis=replace(fit.analysis, n_jobs=n_jobs)) if n_jobs else fit)


def read(path: Path | None, result: Result, flags: Flags) -> Table | None:
    """The new rows, if there are any."""
    if path is not None:
        return open_patients(path, answers_of(result).fit, **flags.taken_by(Home.READ_TABLE))
    if given := [option.flag for option in NEW_PATIENTS.options if option.name in flags]:
        raise InputError(f"{given[0]} is for new rows. Add --predict FILE, or leave it out.")
    return None


def export(result: Result, patients: Table | None, id_column: str | None, flags: Flags) -> Path:
    """Write each patient's row, with the subgroups that the flags define."""
    learner = None
    if named := flags.get("learner", {}) | flags.get("r_args", {}):
        from ecobridge.cli.parsing import learners

        # For any other nuisance, the saved result knows the learner.
        learner = {name: preset for name, preset in learners(flags).items() if name in named}
    scope = {"by": flags["by"], "simultaneous": flags["simultaneous"]}
    return result.export(flags["export"], patients, id=id_column, learner=learner, **scope)
