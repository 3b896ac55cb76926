"""The R package: R CMD check with its testthat tests, and agreement with Python."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.report.engines import find_quarto
from tests.support import ENDS, ROOT, require


def test_r_cmd_check_passes(tmp_path, r_environment):
    require("testthat", "knitr", "tibble", "rpy2", "ranger")
    subprocess.run(["R", "CMD", "build", ROOT / "R"], cwd=tmp_path, check=True, capture_output=True)
    # An empty local repository keeps the check off the network.
    (tmp_path / "src" / "contrib").mkdir(parents=True)
    (tmp_path / "src" / "contrib" / "PACKAGES").touch()
    (tmp_path / "profile.R").write_text(f"options(repos = c(CRAN = '{tmp_path.as_uri()}'))\n")
    settings = {"_R_CHECK_FORCE_SUGGESTS_": "false", "R_PROFILE_USER": str(tmp_path / "profile.R")}
    command = ["R", "CMD", "check", "--no-manual", next(tmp_path.glob("*.tar.gz"))]
    log = subprocess.run(
        command, cwd=tmp_path, env=r_environment | settings, capture_output=True, text=True
    ).stdout
    remarks = [
        line
        for line in log.splitlines()
        if line.startswith("* ") and line.endswith(("NOTE", "WARNING", "ERROR"))
    ]
    assert remarks in ([], ["* checking package dependencies ... NOTE"]), log  # grf may be absent
    assert (
        "FAIL 0 | WARN 0 | SKIP 0"
        in (tmp_path / "ecobridge.Rcheck/tests/testthat.Rout").read_text()
    ), log


def test_r_and_python_agree_on_licorice(licorice, tmp_path, r_environment):
    for name, frame in zip(("study", "target"), eb.datasets.licorice(), strict=True):
        frame.to_csv(tmp_path / f"{name}.csv", index=False)
    code = """library(ecobridge)
    study <- read.csv("study.csv", stringsAsFactors = TRUE)
    target <- read.csv("target.csv")
    fit <- cate_bounds(pain ~ treat, ~cough, study, target, outcome_range = c(0, 10))
    write.csv(tidy(fit), "tidy.csv")"""
    subprocess.run(["Rscript", "-e", code], cwd=tmp_path, env=r_environment, check=True)
    found = pd.read_csv(tmp_path / "tidy.csv")[[name.replace("_", ".") for name in ENDS]]
    assert found.to_numpy() == pytest.approx(licorice.subgroups()[ENDS].to_numpy(), abs=1e-12)


def test_the_live_example_renders(tmp_path):
    require("quarto", "rpy2", "ranger")
    source = tmp_path / "mixed-team.qmd"
    source.write_bytes((ROOT / "examples" / source.name).read_bytes())
    environment = os.environ | {"QUARTO_PYTHON": sys.executable}
    subprocess.run(
        [find_quarto().command, "render", source], env=environment, check=True, capture_output=True
    )
    page = Path(source).with_suffix(".html").read_text()
    assert "cough = 1" in page and "r:ranger" in page and "data:image/png" in page
