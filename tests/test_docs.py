"""The manual's examples run, its links lead somewhere, and its references are complete."""

import inspect
import re
import shlex
import shutil
import subprocess
from contextlib import chdir

import pytest
from matplotlib import pyplot
from typer.main import get_command

import ecobridge as eb
from ecobridge.cli import main
from ecobridge.cli.commands import app
from tests.support import ROOT, require

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial-python.md"
BLOCK = re.compile(r"(?:<!-- (.*?) -->\n)?```(python|sh|r)\n((?s:.*?))```")


def blocks(page, *languages):
    return [b for b in BLOCK.findall(page.read_text()) if b[1] in languages and b[0] != "not run"]


def run_page(page, namespace):
    for comment, language, code in blocks(page, "python", "sh"):
        require(*comment.split()[1:])
        if language == "python":
            exec(code, namespace)
            continue
        for line in code.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            with pytest.raises(SystemExit) as stopped:
                main(arguments)
            assert program == "ecobridge" and not stopped.value.code, line
    pyplot.close("all")


@pytest.fixture(scope="module")
def after_tutorial(tmp_path_factory):
    folder, namespace = tmp_path_factory.mktemp("tutorial"), {}
    with chdir(folder):
        run_page(TUTORIAL, namespace)
    return folder, namespace


def test_the_tutorial_tells_the_truth(after_tutorial):
    result = after_tutorial[1]["result"]
    assert result.average_effect.ci_high < 0
    assert set(result.subgroups()["verdict"]) == {"undetermined"}


@pytest.mark.parametrize(
    "page", [p for p in PAGES if p != TUTORIAL and blocks(p, "python", "sh")], ids=lambda p: p.name
)
def test_examples_run(page, after_tutorial, tmp_path):
    folder, namespace = after_tutorial
    with chdir(shutil.copytree(folder, tmp_path / "page")):
        run_page(page, dict(namespace))


def test_the_r_tutorial_runs(r_environment, tmp_path):
    require("rpy2", "ranger")
    (tmp_path / "tutorial.R").write_text(
        "\n".join(b[2] for b in blocks(ROOT / "docs" / "tutorial-r.md", "r"))
    )
    done = subprocess.run(
        ["Rscript", "tutorial.R"], cwd=tmp_path, env=r_environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "cough = 1" in done.stdout and (tmp_path / "bounds.html").exists()


def test_links_lead_somewhere():
    for page in PAGES:
        prose = re.sub(r"`[^`]*`", "", page.read_text())
        for path, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", prose):
            assert (page.parent / path).exists(), (page.name, path)
            assert (
                not anchor
                or f"# {anchor.replace('-', ' ')}\n" in (page.parent / path).read_text().lower()
            )


def test_the_references_are_complete():
    commands, api = ((ROOT / "docs" / name).read_text() for name in ("commands.md", "api.md"))
    flags = {
        flag
        for command in get_command(app).commands.values()
        for p in command.params
        for flag in p.opts
    }
    assert [f for f in flags if f.startswith("--") and not re.search(f"`{f}[ `]", commands)] == []
    names = [
        *eb.__all__,
        *inspect.signature(eb.CATEBounds).parameters,
        *(n for n in dir(eb.Result) if n[0] != "_"),
    ]
    assert [name for name in names if f"`{name}" not in api] == []
