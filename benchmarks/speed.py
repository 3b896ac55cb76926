"""The speed of everyday and of large work, each as a ratio to a yardstick that is timed beside it.

    python -m benchmarks.speed [survival] [superlearner] [million] [largest] [questions] ...

Needs the benchmarks extra, R with SuperLearner and ranger, and the repository's history. Run it on
an idle machine. `--scale 0.1` tries the large tables at a tenth of their size, and `--runs 1`
times each only once.
"""

import argparse
import io
import subprocess
import tarfile
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import pandas as pd
from joblib import cpu_count

import ecobridge as eb
from benchmarks import seeds
from benchmarks.printing import record
from benchmarks.timings import ROOT, fit_command, in_process, tables, timed, whole_fit
from ecobridge._util import parallel
from ecobridge.api.result import answers_of
from ecobridge.engine.build_findings import report_findings
from ecobridge.findings.labels import UserLabels

EARLIER_COMMIT = "d779ce7"
FLAGS = ("--learner=linear", "--json", "--jobs=2")
MILLION, TRIAL_ROWS = 1_000_000, 5000


class Comparison(NamedTuple):
    """Some work and its yardstick, with the seconds of each."""

    work: str
    seconds: float
    yardstick: str
    yardstick_seconds: float

    def row(self) -> dict[str, str]:
        """As it is printed."""
        return {
            "work": self.work,
            "time": f"{self.seconds:.1f} s",
            "yardstick": self.yardstick,
            "its time": f"{self.yardstick_seconds:.1f} s",
            "ratio": f"{self.seconds / self.yardstick_seconds:.2f}",
        }


def _middle(runs: list[Comparison]) -> Comparison:
    """The run with the median ratio. A machine's speed drifts, so each has its own yardstick."""
    return sorted(runs, key=lambda run: run.seconds / run.yardstick_seconds)[len(runs) // 2]


def _against_linear(
    fit: Callable[..., eb.Result], name: str, learner: str, repeats: int
) -> Comparison:
    """A fit and its summary. Starting R and the workers counts; importing Python's modules not."""
    yardstick = partial(fit, learner="linear", repeats=repeats, n_jobs=1)
    _, *quick = (timed(lambda: yardstick().summary()) for _ in range(4))
    seconds = timed(lambda: fit(learner=learner).summary())
    parallel.stop_workers()
    work = f"{name}, `{learner}`: fit and summary"
    return Comparison(work, seconds, f"`linear`, {repeats} repeats, one core", median(quick))


def survival(_scale: float) -> Comparison:
    """The five-year risk, from a breast cancer trial to a trimmed cohort."""
    return _against_linear(seeds.fit, "`gbsg` to `rotterdam`", "auto", repeats=3)


def superlearner(_scale: float) -> Comparison:
    """The licorice trial, with the slowest of R's learners."""

    def fit(**settings: Any) -> eb.Result:
        estimator = eb.CATEBounds("pain", "treat", "cough", random_state=0, **settings)
        return estimator.fit(*eb.datasets.licorice(), progress=False)

    return _against_linear(fit, "Licorice", "r:superlearner", repeats=15)


def million(scale: float) -> Comparison:
    """Half of our rows are the study's. DoubleML has no target, so all of its rows are."""
    rows = round(scale * MILLION)
    study, target = tables(rows, rows // 2)
    with tempfile.TemporaryDirectory() as folder:
        study.to_parquet(Path(folder, "all.parquet"))
        ours = in_process(*fit_command(study[: rows // 2], target, folder), *FLAGS)
        theirs = in_process("-m", "benchmarks.rivals", "doubleml", folder)
    return Comparison(
        f"`ecobridge fit {' '.join(FLAGS)}`, {rows:,} rows ({ours.gigabytes:.1f} GB)",
        ours.seconds,
        f"DoubleML {version('doubleml')}'s IRM: the fit alone, with the same learners",
        float(theirs.output),
    )


def largest(scale: float) -> Comparison:
    """The same command as at an earlier commit, which is unpacked beside the tables."""
    rows = round(scale * 10 * MILLION)
    archive = subprocess.check_output(["git", "archive", EARLIER_COMMIT], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(Path(folder, "earlier"), filter="data")
        command = [*fit_command(*tables(TRIAL_ROWS, rows), folder), *FLAGS]
        now, then = (in_process(*command, code=code) for code in (ROOT, Path(folder, "earlier")))
    return Comparison(
        f"The same, {TRIAL_ROWS:,} study rows and {rows:,} target rows ({now.gigabytes:.1f} GB)",
        now.seconds,
        f"{EARLIER_COMMIT} ({then.gigabytes:.1f} GB)",
        then.seconds,
    )


def _fit_and_ask(study: pd.DataFrame, target: pd.DataFrame, n_jobs: int | None) -> list[float]:
    """The seconds of a whole fit, and then of all that the shipped report asks of it."""
    began = time.perf_counter()
    answers = answers_of(whole_fit(study, target, "linear", n_jobs))
    ask = partial(report_findings, answers, None, None, None, UserLabels(), projected=False)
    return [time.perf_counter() - began, timed(ask)]


def questions(scale: float, n_jobs: int | None = None) -> Comparison:
    """Here the fit includes its average effect, mean bounds and subgroup table."""
    rows = round(scale * MILLION)
    fitting, asking = _fit_and_ask(*tables(TRIAL_ROWS, rows), n_jobs)
    work = f"All of a report's questions, {rows:,} target rows{', one core' if n_jobs else ''}"
    return Comparison(work, asking, "the whole `linear` fit, on as many cores", fitting)


def one_core(scale: float) -> Comparison:
    """The same questions."""
    return questions(scale, n_jobs=1)


def alike(scale: float) -> Comparison:
    """With the three continuous columns rounded to halves, about seven values each."""
    exact = tables(TRIAL_ROWS, round(scale * MILLION))
    banded = [table.assign(**(2 * table[["v1", "v2", "v3"]]).round() / 2) for table in exact]
    quick, slow = (_fit_and_ask(study, target, None)[1] for study, target in (banded, exact))
    return Comparison("The same, with every column in bands", quick, "without bands", slow)


def default_learner(scale: float) -> str:
    """The one figure that has no yardstick."""
    rows = round(scale * MILLION)
    seconds = timed(partial(whole_fit, *tables(TRIAL_ROWS, rows), "auto", n_jobs=None))
    return f"A whole fit of {rows:,} target rows takes {seconds:.0f} s with `auto`."


def main() -> None:
    """Run the named comparisons, or all."""
    comparisons = survival, superlearner, million, largest, questions, alike, one_core
    every = {comparison.__name__: comparison for comparison in comparisons}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(every))
    parser.add_argument("--scale", type=float, default=1.0)
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    warnings.simplefilter("ignore", eb.EcobridgeWarning)
    runs = ([every[name](given.scale) for _ in range(given.runs)] for name in given.names)
    table = pd.DataFrame([_middle(each).row() for each in runs])
    record("speed", f"The machine has {cpu_count()} cores.", table, default_learner(given.scale))


if __name__ == "__main__":
    main()
