import gc
import json
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import matplotlib
import pytest
from hypothesis import settings

import ecobridge as eb
from ecobridge.cli import main
from tests.support import ROOT, fit, require, tables

# As activation would, so that the tests' own calls of R and Rscript reach this environment's.
os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
# Fits then stay in the process that a test has patched, unless they ask for workers.
os.environ["LOKY_MAX_CPU_COUNT"] = "1"
matplotlib.use("agg")
settings.register_profile("seeded", derandomize=True, max_examples=40, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The top folder's tests are the slowest. Left until last, they keep one worker waiting."""
    items.sort(key=lambda item: item.path.parent != Path(__file__).parent)


def pytest_collection_finish():
    """Python would otherwise search every library and test for garbage, again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def licorice():
    estimator = eb.CATEBounds(
        "pain", "treat", "cough", outcome_range=(0, 10), better="lower", random_state=0
    )
    return estimator.fit(*eb.datasets.licorice())


@pytest.fixture(scope="session")
def result():
    return fit(*tables(1500), outcome_range=(-12, 14))


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Runs the command in this process, in a folder that holds study.csv and target.csv."""
    monkeypatch.chdir(tmp_path)
    for name, frame in zip(("study.csv", "target.csv"), tables(200), strict=True):
        frame.to_csv(name, index=False)

    def run(*arguments, code=0):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        assert (stopped.value.code or 0) == code, err
        strict = (
            json.loads(out, parse_constant=pytest.fail)
            if "--json" in arguments and not code
            else None
        )
        return SimpleNamespace(out=out, err=err, json=strict)

    return run


@pytest.fixture(scope="session")
def r_environment(tmp_path_factory):
    """Variables under which R finds its package, freshly installed, and this Python's command."""
    require("R", "jsonlite", "generics", "processx")
    library = tmp_path_factory.mktemp("library")
    subprocess.run(
        ["R", "CMD", "INSTALL", "-l", library, ROOT / "R"], check=True, capture_output=True
    )
    libraries = os.pathsep.join(filter(None, [str(library), os.environ.get("R_LIBS")]))
    command = str(Path(sys.executable).with_name("ecobridge"))
    return os.environ | {"R_LIBS": libraries, "ECOBRIDGE_COMMAND": command, "LANG": "C.UTF-8"}
