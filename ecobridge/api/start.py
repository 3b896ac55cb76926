"""A new Quarto project, with an analysis that runs."""

from pathlib import Path
from typing import Literal

from ecobridge import datasets
from ecobridge._util.files import PathLike, atomic, make_folder, shipped
from ecobridge.messages.errors import InputError, require_choice


def _files(language: str) -> dict[str, str]:
    templates = shipped("reports") / "start"
    study, target = datasets.licorice(new="sex")
    return {
        "analysis.qmd": (templates / f"{language}.qmd").read_text(encoding="utf-8"),
        "_quarto.yml": (templates / "_quarto.yml").read_text(encoding="utf-8"),
        "data/study.csv": study.to_csv(index=False, lineterminator="\n"),
        "data/target.csv": target.to_csv(index=False, lineterminator="\n"),
    }


def start_project(folder: PathLike, language: Literal["python", "r"] = "python") -> Path:
    """Write a Quarto project that analyses the licorice trial, to change into your own analysis.

    `quarto render` in the folder then writes HTML, PDF and Word. If the folder already has a file
    of the same name as one of the project's, nothing is written.

    Args:
        folder: where the project goes. It is created if need be.
        language: the language of the analysis, "python" or "r".

    Returns:
        The path of the document, analysis.qmd.

    Examples:
        >>> start_project("licorice").name
        'analysis.qmd'
    """
    require_choice("The language", language.lower(), ("python", "r"))
    root = Path(folder).expanduser()
    files = {root / name: text for name, text in _files(language.lower()).items()}
    # Quarto also reads its settings from _quarto.yaml, which a _quarto.yml would hide.
    for path in (*files, root / "_quarto.yaml"):
        if path.exists() or path.is_symlink():
            raise InputError(f"{path} already exists, so nothing was written. Name a new folder.")
    make_folder(root / "data")
    for path, text in files.items():
        with atomic(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
    return root / "analysis.qmd"
