"""A template with its computed content, laid out as a Quarto project and rendered."""

import re
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ecobridge.errors import InputError
from ecobridge.files import PathLike, atomic, check_output, make_folder, shipped
from ecobridge.plots.style import save_figure
from ecobridge.report.engines import choose_engine, output_format
from ecobridge.report.markdown import escape

_EDITABLE = ("_quarto.yml", "ecobridge.css", "ecobridge.typ")


@dataclass(frozen=True)
class Rendered:
    """A finished report, and the engine that made it."""

    path: Path
    engine: str

    def __fspath__(self) -> str:
        return str(self.path)

    def __str__(self) -> str:
        return f"Wrote {self.path}, rendered by {self.engine}"


@dataclass
class Document:
    """What a template can use.

    parts: Markdown for {{< include _parts/NAME.md >}}. Users' text goes here and nowhere else,
        since Quarto expands shortcodes inside variables and titles however they are escaped.
    variables: formatted numbers for {{< var NAME >}}.
    facts: booleans for when-meta="NAME".
    figures: functions that draw figures/NAME.png on the axes `ax`.
    """

    template: str
    parts: dict[str, str] = field(default_factory=dict)
    variables: dict[str, str] = field(default_factory=dict)
    facts: dict[str, bool] = field(default_factory=dict)
    figures: dict[str, Callable[..., Any]] = field(default_factory=dict)

    def _write_computed(self, folder: Path, engine: str) -> None:
        for name in ("_parts", "figures"):
            make_folder(folder / name)
        for name, text in (self.parts | {"engine": escape(f"Rendered by {engine}.")}).items():
            (folder / "_parts" / f"{name}.md").write_text(f"\n{text}\n", encoding="utf-8")
        for name, values in (("_variables.yml", self.variables), ("_facts.yml", self.facts)):
            (folder / name).write_text(yaml.safe_dump(values), encoding="utf-8")
        for name, draw in self.figures.items():
            save_figure(draw, folder / "figures" / f"{name}.png")

    def _write_template(self, folder: Path, template: Path) -> Path:
        """The template, its styles, and the files beside it that it names."""
        try:
            source = template.read_text(encoding="utf-8-sig")
        except (OSError, UnicodeError) as error:
            raise InputError(f"Cannot read the template {template}: {error}.") from error
        named = [
            n for n in re.findall(r"\w[\w./-]*\.\w+", source) if ".." not in n and len(n) < 200
        ]
        for name in (*_EDITABLE, *named):
            own = template.parent / name
            origin = own if own.is_file() or name not in _EDITABLE else shipped("reports") / name
            if origin.is_file() and not (folder / name).exists():
                make_folder((folder / name).parent)
                shutil.copyfile(origin, folder / name)
        (folder / self.template).write_text(source, encoding="utf-8")
        return folder / self.template

    def render(
        self,
        path: Path,
        engine: str = "auto",
        template: PathLike | None = None,
        sources: PathLike | None = None,
    ) -> Rendered:
        """Render in a fresh folder, and replace `path` only on success."""
        kind, renderer = output_format(path), choose_engine(engine)
        origin = shipped("reports") / self.template if template is None else Path(template)
        check_output(path, [origin])
        with tempfile.TemporaryDirectory(prefix="ecobridge-") as scratch:
            folder = Path(scratch)
            self._write_computed(folder, str(renderer))
            document = self._write_template(folder, origin)
            if sources is not None:
                _copy_project(folder, Path(sources))
            made = renderer.render(document, kind)
            with atomic(path) as output:
                shutil.copyfile(made, output)
        return Rendered(path, str(renderer))


def _copy_project(folder: Path, destination: Path) -> None:
    """Refresh the computed files, and keep any file that the user may have edited."""
    if (
        destination.is_dir()
        and any(destination.iterdir())
        and not (destination / "_facts.yml").exists()
    ):
        raise InputError(f"{destination} is not empty. Give a new folder for the sources.")
    for path in filter(Path.is_file, folder.rglob("*")):
        name = path.relative_to(folder)
        computed = name.parts[0] in ("_parts", "figures", "_variables.yml", "_facts.yml")
        if computed or not (destination / name).exists():
            make_folder((destination / name).parent)
            shutil.copyfile(path, destination / name)
