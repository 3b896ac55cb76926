"""Running a page of the manual as it is printed."""

import re
import shlex
from contextlib import chdir
from dataclasses import dataclass
from pathlib import Path
from unittest import mock

import joblib
import pandas as pd
import pytest
from matplotlib import pyplot

import ecobridge as eb
from ecobridge.cli import main
from tests.support import ROOT, require

README, DOCS = ROOT / "README.md", ROOT / "docs"
BLOCK = re.compile(r"(?:<!-- (.*?) -->\n)?```(python|sh|r)\n((?s:.*?))```")
_FIT, _results = eb.CATEBounds.fit, {}


@dataclass(frozen=True)
class Session:
    """The files and variables that a page left behind."""

    folder: Path
    variables: dict

    def load(self, name):
        return eb.load(self.folder / name)


def blocks(page, *languages):
    found = BLOCK.findall(page.read_text("utf-8"))
    return [block for block in found if block[1] in languages and block[0] != "not run"]


def _fit_once(model, study, target, **design):
    """Several pages open with the same seeded fit, whose result never changes."""
    if design or model.random_state is None or not isinstance(study, pd.DataFrame):
        return _FIT(model, study, target, **design)
    key = joblib.hash([repr(model.get_params()), study.to_csv(), target.to_csv()])
    if key not in _results:
        _results[key] = _FIT(model, study, target)
    return _results[key]


def _run_commands(code):
    for line in code.replace("\\\n", " ").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        with pytest.raises(SystemExit) as stopped:
            main(arguments)
        assert program == "ecobridge" and not stopped.value.code, line


def run_page(page, folder):
    """Run a page, given by its path or its name in docs/, in an empty folder with no variables."""
    variables = {}
    with chdir(folder):
        for comment, language, code in blocks(DOCS / page, "python", "sh"):
            require(*comment.split()[1:])
            if language == "sh":
                _run_commands(code)
                continue
            with mock.patch.object(eb.CATEBounds, "fit", _fit_once):
                exec(code, variables)
    pyplot.close("all")
    return Session(folder, variables)
