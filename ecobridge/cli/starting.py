"""The command that starts a Quarto project."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ecobridge.messages.spelling import shell_command


def start(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder of the new project.")],
    language: Annotated[
        str, Option(metavar="python|r", help="The analysis's language.")
    ] = "python",
) -> None:
    """Start a Quarto project with a working analysis. No file of yours is overwritten."""
    from ecobridge.api.start import start_project

    chosen: Any = language  # which `start_project` checks
    document = start_project(folder, chosen)
    render = shell_command(["quarto", "render", str(document.parent)])
    print(f"Wrote {document}. For HTML, PDF and Word, run: {render}")
