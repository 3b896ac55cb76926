"""Commands that only the R session's process has."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option, Typer

from ecobridge.api.result import answers_of
from ecobridge.cli import new_patients
from ecobridge.cli.flags import Flags, with_flags
from ecobridge.messages.options import BOUNDS, NEW_PATIENTS, borrowed
from ecobridge.storage import learner_cache

MOST_FITS = 8  # whose learners are kept
app = Typer()


@app.command()
@with_flags(NEW_PATIENTS, BOUNDS, borrowed("Questions", "by", "simultaneous", "export"))
def predict(*, saved: Path, patients: Path, flags: Flags) -> None:
    """Write the bounds of new rows."""
    result = new_patients.open_result(saved, flags)
    new_patients.export(result, new_patients.read(patients, result, flags), flags["id"], flags)
    learner_cache.memory.keep(answers_of(result).fit, saved)  # so that it is refitted only once


@app.command()
def licorice(new: Annotated[str, Option()], seed: Annotated[int, Option(min=0)]) -> None:
    """Write the built-in trial's two halves to the working folder."""
    from ecobridge import datasets

    column: Any = new  # which `licorice` checks
    for name, frame in zip(("study", "target"), datasets.licorice(seed, column), strict=True):
        frame.to_csv(f"{name}.csv", index=False)
