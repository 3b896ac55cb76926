"""Real signals, sent to a fit that is busy in R, in workers or in its own process."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import psutil
import pytest

from ecobridge._util.files import atomic
from ecobridge.cli.stopping import stopping_cleanly
from tests.support import require, tables

pytestmark = pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")

# It marks its process, and then outlasts any test.
ENDLESS = """
fit <- function(x, y) {{ file.create(file.path("{folder}", Sys.getpid())); repeat runif(10) }}
predict <- function(model, x) 1
"""
COMMAND = [
    *(sys.executable, "-m", "ecobridge", "fit", "study.csv", "target.csv", "--outcome=y"),
    *("--treatment=treat", "--new=w", "--learner=r:endless.R", "--save=saved.ecobridge"),
]
PYTHON = """
import signal, ecobridge as eb
signal.signal(signal.SIGINT, signal.default_int_handler)
model = eb.CATEBounds("y", "treat", "w", learner="r:endless.R", n_jobs=2, repeats=1, folds=2)
try:
    model.fit("study.csv", "target.csv")
except KeyboardInterrupt:
    print("stopped", flush=True)
input()
print(model.set_params(learner="linear", n_jobs=None).fit("study.csv", "target.csv").shared)
"""
R = """
options(ecobridge.progress = TRUE)
fit <- function(...) {
  ecobridge::cate_bounds(
    y ~ treat | x, ~w, read.csv("study.csv"), read.csv("target.csv"), repeats = 1, folds = 2, ...
  )
}
tryCatch(fit(learner = "r:endless.R", jobs = 2), interrupt = function(e) cat("stopped\\n"))
invisible(readLines(file("stdin"), 1))
cat(class(fit(learner = "linear")))
"""
# Fits each piece of R code that it is given, and checks after Ctrl-C that R works as before.
IN_PROCESS = """
import signal, sys, numpy as np, ecobridge as eb
signal.signal(signal.SIGINT, signal.default_int_handler)
x = np.random.default_rng(0).normal(size=(300, 2))
def forest():
    return eb.RRegressor("ranger", random_state=0).fit(x, x[:, 0]).predict(x).tolist()
try:
    print("starting", flush=True)
    forest()
except KeyboardInterrupt:
    before = forest()
for body in sys.argv[1:]:
    try:
        code = "fit <- function(x, y) {%s}; predict <- function(model, x) 1" % body
        eb.RRegressor(code=code).fit(x, x[:, 0])
    except KeyboardInterrupt:
        print("stopped" if "LAST" in body else forest() == before, flush=True)
"""
MARK = "file.create(file.path('marks', Sys.getpid()))"
ENDLESS_WAYS = [
    f"{MARK}; repeat runif(10)",
    f"tryCatch({{ {MARK}; repeat runif(10) }}, interrupt = identity); repeat runif(10)",
    f"model <- ranger::ranger(x = x, y = y, num.threads = 1); x <- x[rep(1:300, 20), ]; {MARK};"
    "repeat stats::predict(model, x, num.threads = 1)",
]
WAITS_FOR_FORKS = f"{MARK}; parallel::mclapply(1:2, function(i) repeat runif(10), mc.cores = 2)"
WILL_NOT_STOP = (
    f"LAST <- Sys.time() + 60; suspendInterrupts({{ {MARK};"
    "while (length(dir('marks')) && Sys.time() < LAST) NULL })"
)


def wait_until(is_so, seconds=120):
    deadline = time.monotonic() + seconds
    while not is_so() and time.monotonic() < deadline:
        time.sleep(0.05)
    return is_so()


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def is_asking_for_r_s_paths(program):
    with suppress(psutil.Error):
        return any("PATH" in " ".join(child.cmdline()) for child in program.children())


@pytest.fixture
def started(tmp_path):
    """Starts a program in a group of its own. Yields it, once so many processes are inside R."""
    require("rpy2")
    marks = tmp_path / "marks"
    marks.mkdir()
    (tmp_path / "endless.R").write_text(ENDLESS.format(folder=marks))
    for name, frame in zip(("study.csv", "target.csv"), tables(200), strict=True):
        frame.to_csv(tmp_path / name, index=False)

    @contextmanager
    def start(command, busy, environment=None):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        usual = signal.signal(signal.SIGINT, signal.default_int_handler)  # an ignored one passes on
        program = psutil.Popen(
            command, cwd=tmp_path, env=environment, text=True, start_new_session=True, **pipes
        )
        signal.signal(signal.SIGINT, usual)
        family = [program]
        try:
            wait_until(lambda: len(list(marks.iterdir())) == busy or program.poll() is not None)
            assert program.poll() is None, program.stderr.read()
            family += program.children(recursive=True)
            yield program, [psutil.Process(int(mark.name)) for mark in marks.iterdir()]
            assert wait_until(lambda: all(map(is_gone, family)), 20)
        finally:
            for process in family:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            with suppress(ProcessLookupError):
                os.killpg(program.pid, signal.SIGKILL)  # and R's forks
            program.communicate()

    return start


@pytest.mark.parametrize(
    ("jobs", "send", "number"), [(2, os.killpg, signal.SIGINT), (1, os.kill, signal.SIGTERM)]
)
def test_the_command_says_one_word_and_leaves_nothing(started, tmp_path, jobs, send, number):
    before = set(tmp_path.iterdir())
    with started([*COMMAND, f"--jobs={jobs}"], busy=jobs) as (program, _):
        send(program.pid, number)
        assert program.communicate(timeout=60) == ("", "Interrupted.\n")
        assert program.returncode == 128 + number
    assert set(tmp_path.iterdir()) == before


def test_a_file_that_is_being_written_is_dropped(tmp_path):
    saved = tmp_path / "saved"
    saved.write_text("earlier")
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    with pytest.raises(SystemExit), stopping_cleanly(), atomic(saved) as scratch:
        scratch.write_text("half")
        signal.raise_signal(signal.SIGTERM)
    for number, handler in handlers.items():
        signal.signal(number, handler)
    assert list(tmp_path.iterdir()) == [saved] and saved.read_text() == "earlier"


def test_r_in_this_process_stops_wherever_it_is_and_works_again(started, tmp_path):
    require("ranger")
    ways = ENDLESS_WAYS + [WAITS_FOR_FORKS] * (sys.platform == "linux")
    with started([sys.executable, "-c", IN_PROCESS, *ways, WILL_NOT_STOP], busy=0) as (program, _):
        mark = tmp_path / "marks" / str(program.pid)
        assert program.stdout.readline() == "starting\n"
        assert wait_until(lambda: is_asking_for_r_s_paths(program))
        os.killpg(program.pid, signal.SIGINT)
        assert wait_until(lambda: mark.exists() or program.poll() is not None)

        def interrupt():
            time.sleep(0.15)
            program.send_signal(signal.SIGINT)

        for way in ways:
            mark.unlink()
            interrupt()
            assert wait_until(lambda: mark.exists() or program.poll() is not None, 60), way
            assert program.stdout.readline() == "True\n", way
        assert wait_until(lambda: not program.children(), 20)
        interrupt()
        interrupt()  # which leaves R running as Python exits
        assert program.stdout.readline() == "stopped\n"
        mark.unlink()
        errors = program.communicate(timeout=60)[1]
        assert (errors.strip(), program.returncode) == ("", 0)


def stops_and_fits_again(program, workers):
    os.killpg(program.pid, signal.SIGINT)
    assert program.stdout.readline() == "stopped\n"
    assert wait_until(lambda: all(map(is_gone, workers)), 20)
    output, errors = program.communicate("\n", timeout=120)
    assert program.returncode == 0 and "Traceback" not in errors, errors
    return output, errors


def test_python_is_left_without_workers_and_fits_again(started):
    with started([sys.executable, "-c", PYTHON], busy=2) as running:
        assert "x" in stops_and_fits_again(*running)[0]


def test_r_is_left_without_workers_and_fits_again(started, r_environment):
    with started(["Rscript", "-e", R], busy=2, environment=r_environment) as running:
        output, errors = stops_and_fits_again(*running)
    assert "cate_bounds" in output and "Fitting nuisances: " in errors
