"""The project that `ecobridge start` writes, rendered by Quarto from either language."""

import os
import zipfile

import pytest

import ecobridge as eb
from ecobridge.render.engines import find_quarto, run_quarto
from tests.report.reading import pages, squeeze
from tests.support import require

MARKUP = "**b** <i>c</i> $d$ {{< env HOME >}} @tbl-e"
FORMATS = {"html": "html", "typst": "pdf", "docx": "docx"}


def rendered(document, writer):
    """With a quick learner, and with markup in the name of an arm."""
    source = document.read_text(encoding="utf-8").replace('"sugar water"', f'"{MARKUP}"')
    source = source.replace("{{<", r"{\x7b<")  # which both languages read as a brace
    document.write_text(
        source.replace("propensity", 'learner="linear", repeats=1, propensity'), encoding="utf-8"
    )
    arguments = ["render", document.name, "--to", writer, "--no-execute-daemon"]
    done = run_quarto(find_quarto().command, *arguments, folder=document.parent)
    assert done.returncode == 0 and "Could not fetch" not in done.stdout, done.stdout
    return document.parent / "output" / f"analysis.{FORMATS[writer]}"


def check(output):
    text = "".join(pages(output))
    assert "Table1describesthepatients,andTable2gives" in text and "Table3:Eachsubgroup" in text
    assert text.count(squeeze(MARKUP)) >= 4
    assert "δ" in text and "Warning." in text


@pytest.mark.parametrize("writer", ["html", "typst"])
def test_the_python_project_renders(writer, tmp_path):
    require("quarto")
    check(rendered(eb.start_project(tmp_path), writer))


def test_the_r_project_renders(tmp_path, r_environment, monkeypatch):
    require("quarto", "knitr", "rmarkdown")
    for name, value in r_environment.items() - os.environ.items():
        monkeypatch.setenv(name, value)
    output = rendered(eb.start_project(tmp_path, "r"), "docx")
    check(output)
    with zipfile.ZipFile(output) as archive:
        pictures = archive.read("word/document.xml").count(b"<w:drawing>")
    assert pictures == 5  # three rows of the forest table, its axis, and the figure


@pytest.mark.parametrize("name", ["analysis.qmd", "_quarto.yaml", "data/target.csv"])
def test_no_file_of_the_users_is_overwritten(name, cli, tmp_path):
    mine = tmp_path / "project" / name
    mine.parent.mkdir(parents=True)
    mine.write_text("mine")
    assert f"{mine.name} already exists" in cli("start", "project", code=2).err
    assert [path for path in (tmp_path / "project").rglob("*") if path.is_file()] == [mine]
    assert mine.read_text() == "mine"
    assert "quarto render other" in cli("start", "other", "--language", "R").out


def test_an_unknown_language_writes_nothing(tmp_path):
    with pytest.raises(eb.InputError, match="python, r"):
        eb.start_project(tmp_path / "project", "julia")
    assert not (tmp_path / "project").exists()
