"""The licorice case study and the paper's simulations, each as a document."""

from collections.abc import Sequence
from pathlib import Path

from ecobridge.errors import InputError, require_choice
from ecobridge.files import PathLike, make_folder
from ecobridge.report.document import Rendered
from ecobridge.report.engines import choose_engine
from ecobridge.studies import licorice, licorice_document, simulation, simulation_document

__all__ = ["reproduce"]


def reproduce(
    study: str,
    out: PathLike = ".",
    formats: Sequence[str] = ("html",),
    *,
    quick: bool = False,
    random_state: int = 0,
    n_jobs: int | None = -1,
    engine: str = "auto",
    template: PathLike | None = None,
    sources: PathLike | None = None,
) -> list[Rendered]:
    """Run "licorice" or "simulation", and write out/STUDY.html or .pdf."""
    require_choice("The study", study, ("licorice", "simulation"))
    for kind in formats:
        require_choice("The format", kind, ("html", "pdf"))
    if random_state < 0:
        raise InputError(f"The seed must be zero or more; got {random_state}.")
    choose_engine(engine)
    make_folder(Path(out))
    if study == "licorice":
        document = licorice_document.build(
            licorice.run(licorice.QUICK if quick else licorice.FULL, random_state, n_jobs)
        )
    else:
        document = simulation_document.build(
            simulation.run(simulation.QUICK if quick else simulation.FULL, random_state, n_jobs)
        )
    return [
        document.render(Path(out) / f"{study}.{kind}", engine, template, sources)
        for kind in formats
    ]
