"""The two ways to render a project folder: Quarto, or pandoc with Typst."""

import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from ecobridge.errors import InputError, RenderError, require_choice
from ecobridge.files import shipped
from ecobridge.report.source import expand, quarto_only

OLDEST_QUARTO = "1.9"  # earlier ones fetch Typst's callout icons from the network
_INSTALL = f"pip install --upgrade 'quarto-cli>={OLDEST_QUARTO}'"


def output_format(path: Path) -> str:
    """ "html" or "pdf", from a file's name."""
    suffix = path.suffix.lower()
    if suffix not in (".html", ".pdf"):
        raise InputError(f"A report's name must end in .html or .pdf; got {path.name!r}.")
    return suffix[1:]


def _run(name: str, command: list[str], folder: Path) -> str:
    """Run a renderer; returns what it said."""
    environment = {"QUARTO_PYTHON": sys.executable, **os.environ, "NO_COLOR": "1"}
    done = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        check=False,
    )
    said = (done.stdout + done.stderr).decode(errors="replace").split("Stack trace:")[0].strip()
    if done.returncode:
        raise RenderError(f"{name} failed, and no file was changed:\n{said[-3000:]}")
    return said


@dataclass(frozen=True)
class Quarto:
    """An installed Quarto."""

    command: str
    version: str

    @property
    def recent(self) -> bool:
        """Whether it can render the templates offline."""
        own, oldest = (list(map(int, v.split(".")[:2])) for v in (self.version, OLDEST_QUARTO))
        return own >= oldest

    def __str__(self) -> str:
        return f"Quarto {self.version}"

    def render(self, document: Path, kind: str) -> Path:
        """Render in place."""
        expand(document)
        to = "typst" if kind == "pdf" else "html"
        said = _run(str(self), [self.command, "render", document.name, "--to", to], document.parent)
        if fault := re.search(
            r".*(Unable to resolve crossref|Unknown var|Could not fetch).*", said
        ):
            raise RenderError(f"{self} left something unresolved: {fault[0]}")
        return document.with_suffix(f".{kind}")


class Pandoc:
    """pandoc and Typst from PyPI, with a filter for Quarto's cross-references and callouts."""

    def __init__(self) -> None:
        import pypandoc

        self.command, self.version = pypandoc.get_pandoc_path(), pypandoc.get_pandoc_version()

    def __str__(self) -> str:
        return f"pandoc {self.version} with Typst {version('typst')}"

    def render(self, document: Path, kind: str) -> Path:
        """Render in place."""
        import typst

        source, folder, support = expand(document), document.parent, shipped("reports") / "pandoc"
        if feature := quarto_only(source):
            raise RenderError(
                f"{document.name} uses {feature!r}, which needs Quarto. Run: {_INSTALL}"
            )
        (folder / "_expanded.md").write_text(source, encoding="utf-8")
        output = folder / ("_output.html" if kind == "html" else "_output.typ")
        command = [self.command, "_expanded.md", "--from=markdown", "--standalone", "--wrap=none"]
        command += [
            f"--lua-filter={support / 'quarto.lua'}",
            f"--template={support / f'page{output.suffix}'}",
        ]
        command += ["--metadata-file=_facts.yml", f"--output={output.name}"]
        command += (
            ["--embed-resources", "--mathml", "--css=ecobridge.css"]
            if kind == "html"
            else ["--include-before-body=ecobridge.typ"]
        )
        if fault := re.search(r".*Could not fetch.*", _run("pandoc", command, folder)):
            raise RenderError(f"pandoc left something unresolved: {fault[0]}")
        if kind == "html":
            return output
        try:
            typst.compile(str(output), output=str(output.with_suffix(".pdf")))
        except RuntimeError as error:
            raise RenderError(f"Typst failed, and no file was changed:\n{error}") from error
        return output.with_suffix(".pdf")


def find_quarto() -> Quarto | None:
    """Quarto from QUARTO_PATH, the PATH, or beside this Python, where the extra installs it."""
    folders = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
    command = shutil.which(os.environ.get("QUARTO_PATH") or "quarto", path=folders)
    if command is None:
        return None
    done = subprocess.run([command, "--version"], capture_output=True, text=True, check=False)
    found = re.match(r"\d+\.\d+\S*", done.stdout)
    return Quarto(str(Path(command).absolute()), found[0]) if found else None


def choose_engine(name: str) -> Quarto | Pandoc:
    """ "auto" takes Quarto if a recent one is installed."""
    require_choice("The engine", name, ("auto", "quarto", "pandoc"))
    quarto = None if name == "pandoc" else find_quarto()
    if quarto is not None and quarto.recent:
        return quarto
    if name == "quarto":
        state = "is not installed" if quarto is None else f"{quarto.version} is too old"
        raise InputError(f"Quarto {state}. Use --engine pandoc, or run: {_INSTALL}")
    return Pandoc()
