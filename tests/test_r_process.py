"""The R session's process. R/tests/testthat/test-process.R tries it from the inside."""

import subprocess
import time

import ecobridge as eb
from ecobridge.storage import learner_cache
from tests.support import FIXTURES, fit, tables


def is_running(process_id):
    state = subprocess.run(["ps", "-o", "stat=", "-p", process_id], capture_output=True, text=True)
    return bool(state.stdout.strip()) and not state.stdout.strip().startswith("Z")


def test_it_ends_with_an_r_that_is_killed_in_the_middle_of_a_request(tmp_path, r_environment):
    (tmp_path / "model.py").write_text(
        "import os, pathlib, signal, time\n"
        f"pathlib.Path({str(tmp_path / 'process')!r}).write_text(str(os.getpid()))\n"
        "os.kill(os.getppid(), signal.SIGKILL)\n"
        "time.sleep(60)\n"
    )
    code = """path <- commandArgs(TRUE)
    fit <- structure(list(saved = readBin(path, "raw", file.size(path))), class = "cate_bounds")
    ecobridge:::summary.cate_bounds(fit, model = "model.py")"""
    environment = r_environment | {"TMPDIR": str(tmp_path)}
    command = ["Rscript", "-e", code, FIXTURES / "format1.ecobridge"]
    assert subprocess.run(command, cwd=tmp_path, env=environment).returncode < 0
    process_id, deadline = (tmp_path / "process").read_text(), time.monotonic() + 10
    while is_running(process_id) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not is_running(process_id)


def test_only_the_latest_fits_keep_their_learners(tmp_path, monkeypatch):
    monkeypatch.setattr(learner_cache, "memory", learner_cache.Memory(most_fits=2))
    study, target = tables(100)
    result = fit(study, target)

    def saved(delta):
        return result.using(delta=delta).save(tmp_path / f"{delta}.ecobridge")

    first, second = saved(1), saved(2)
    assert eb.load(first).predict(target).equals(result.using(delta=1).predict(target))
    third = saved(3)
    assert eb.load(first)._fit.models and eb.load(third)._fit.models
    assert not eb.load(second)._fit.models
