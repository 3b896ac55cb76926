"""Further timings, beside those of `benchmarks.speed`.

    python -m benchmarks.timings [overhead] [rivals] [replication] [levels] [jobs] [start]

Fits have one repeat and one job unless stated. `rivals` needs the benchmarks extra.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
import psutil
from scipy.special import expit
from threadpoolctl import threadpool_info

import ecobridge as eb
from benchmarks.printing import record
from ecobridge._util import parallel
from ecobridge.learners.presets import Preset

ROOT = Path(__file__).resolve().parent.parent
NEW = ["w1", "w2", "w3"]
SETTINGS: dict[str, Any] = {"repeats": 1, "random_state": 0}
_SECONDS_BETWEEN_READINGS = 0.25  # of memory


def tables(n_study: int, n_target: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The paper's simulation, drawn until both tables are full."""
    studies: list[pd.DataFrame] = []
    targets: list[pd.DataFrame] = []
    while sum(map(len, studies)) < n_study or sum(map(len, targets)) < n_target:
        drawn = eb.datasets.simulate(
            min(3 * (n_study + n_target), 1_000_000), len(targets), design=1
        )
        studies.append(drawn.study[: max(0, n_study - sum(map(len, studies)))])
        targets.append(drawn.target)
    return pd.concat(studies, ignore_index=True), pd.concat(targets, ignore_index=True)[:n_target]


def timed(call: Callable[[], Any]) -> float:
    """Seconds."""
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def main_findings(result: eb.Result) -> tuple[object, ...]:
    """A result computes these when they are first asked for."""
    return result.average_effect, result.mean_bounds, result.subgroups()


def whole_fit(
    study: pd.DataFrame, target: pd.DataFrame, learner: Any, n_jobs: int | None = 1
) -> eb.Result:
    """A fit with its average effect, mean bounds and subgroup table."""
    estimator = eb.CATEBounds("y", "treat", NEW, learner=learner, **SETTINGS, n_jobs=n_jobs)
    result = estimator.fit(study, target, progress=False)
    main_findings(result)
    return result


class Run(NamedTuple):
    """A fresh Python's time, the peak memory of it and its workers together, and its output."""

    seconds: float
    gigabytes: float
    output: str


def _memory(process: psutil.Process) -> int:
    """Bytes, with pages that the processes share counted once."""
    total = 0
    with suppress(psutil.Error):  # a process may end at any moment
        for member in (process, *process.children(recursive=True)):
            memory = member.memory_full_info()
            total += getattr(memory, "pss", memory.uss)
    return total


def in_process(*arguments: object, code: Path = ROOT) -> Run:
    """Run Python on the ecobridge that lies in the folder `code`."""
    command, peak = [sys.executable, *map(str, arguments)], 0
    variables = os.environ | {"PYTHONPATH": str(code)}
    with tempfile.TemporaryFile("w+", encoding="utf-8") as output:
        began = time.perf_counter()
        process = psutil.Popen(command, stdout=output, cwd=code, env=variables)
        while process.poll() is None:
            peak = max(peak, _memory(process))
            with suppress(psutil.TimeoutExpired):
                process.wait(_SECONDS_BETWEEN_READINGS)
        seconds = time.perf_counter() - began
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        output.seek(0)
        return Run(seconds, peak / 1e9, output.read().strip())


def fit_command(study: pd.DataFrame, target: pd.DataFrame, folder: str) -> list[object]:
    """The arguments of `ecobridge fit`, for Parquet files that this writes to the folder."""
    new = [f"--new={name}" for name in target if name not in study]
    paths = [Path(folder, "study.parquet"), Path(folder, "target.parquet")]
    study.to_parquet(paths[0])
    target.to_parquet(paths[1])
    return ["-m", "ecobridge", "fit", *paths, "--outcome=y", "--treatment=treat", *new, "--seed=0"]


def overhead() -> Iterator[str]:
    """A whole fit against the time spent inside its learners' fit and predict methods."""
    build, inside = Preset.build, [0.0]

    def clocked(method: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            inside[0] -= time.perf_counter()
            value = method(*arguments, **options)
            inside[0] += time.perf_counter()
            return value

        return call

    def build_clocked(preset: Preset, task: str, y: Any) -> Any:
        estimator = build(preset, task, y)
        for name in ("fit", "predict_proba" if task == "classes" else "predict"):
            setattr(estimator, name, clocked(getattr(estimator, name)))
        return estimator

    for n, learner in ((10_000, "boosting"), (1_000_000, "linear")):
        data, runs = tables(n // 2, n // 2), []
        estimator = eb.CATEBounds("y", "treat", NEW, learner=learner, **SETTINGS, n_jobs=1)
        for _ in range(3):
            inside[0], began = 0.0, time.perf_counter()
            with patch.object(Preset, "build", build_clocked):
                result = estimator.fit(*data, progress=False)
            fitting = time.perf_counter() - began
            total = fitting + timed(partial(main_findings, result))
            runs.append((fitting / inside[0], total / inside[0], inside[0]))
        alone, whole, bare = np.median(runs, axis=0)
        yield f"{n:,} rows, {learner}: fit {alone:.2f}, whole {whole:.2f}; learners {bare:.1f} s"


def rivals() -> Iterator[str]:
    """A million rows each. The rivals have no target table, so all of theirs are study rows."""
    study, target = tables(1_000_000, 500_000)
    with tempfile.TemporaryDirectory() as folder:
        study.to_parquet(Path(folder, "all.parquet"))
        study[:500_000].to_parquet(Path(folder, "study.parquet"))
        target.to_parquet(Path(folder, "target.parquet"))
        for name in ("ecobridge", "doubleml", "econml"):
            run = in_process("-m", "benchmarks.rivals", name, folder)
            label = name if name == "ecobridge" else f"{name} {version(name)}"
            yield f"{label}: {float(run.output):.1f} s, {run.gigabytes:.2f} GB"


def replication() -> Iterator[str]:
    """Draw, fit and a 20-point δ curve; the median of eight draws."""

    def once(learner: str, seed: int) -> None:
        data = eb.datasets.simulate(random_state=seed)
        whole_fit(data.study, data.target, learner).sensitivity(list(np.linspace(0, 3, 20)))

    for learner in ("linear", "auto"):
        yield f"{learner}: {np.median([timed(partial(once, learner, s)) for s in range(8)]):.2f} s"


def levels() -> Iterator[str]:
    """Eight yes/no columns, with a projection."""
    study, target = tables(50_000, 50_000)
    rng = np.random.default_rng(0)
    for j in range(1, 9):
        target[f"w{j}"] = (rng.random(len(target)) < expit(target[f"v{1 + j % 3}"] - 1)).astype(int)
    occurring = len(target.filter(like="w").drop_duplicates())
    with tempfile.TemporaryDirectory() as folder:
        command = [*fit_command(study, target, folder), "--learner=linear", "--jobs=1"]
        for kind, flags in (("alone", []), ("with a projection", ["--project=v1 + w1 + w2"])):
            run = in_process(*command, *flags)
            yield f"{occurring} joint levels, {kind}: {run.seconds:.1f} s, {run.gigabytes:.2f} GB"


def start() -> Iterator[str]:
    """`ecobridge --help`, and `ecobridge show` for the licorice trial; medians of nine."""
    with tempfile.TemporaryDirectory() as folder:
        estimator = eb.CATEBounds("pain", "treat", "cough", repeats=5, random_state=0)
        saved = estimator.fit(*eb.datasets.licorice()).save(Path(folder, "saved.ecobridge"))
        for verb, *arguments in (["--help"], ["show", str(saved)]):
            command = [sys.executable, "-m", "ecobridge", verb, *arguments]
            run = partial(subprocess.run, command, capture_output=True, check=True)
            yield f"{verb}: {np.median([timed(run) for _ in range(9)]):.2f} s"


def _threads() -> int:
    return max(pool["num_threads"] for pool in threadpool_info())


def jobs() -> Iterator[str]:
    """100,000 rows with the default learners. Starting the workers is included."""
    data = tables(50_000, 50_000)
    one, two = (timed(partial(whole_fit, *data, "auto", n)) for n in (1, 2))
    threads = max(parallel.run([_threads] * 4, 2))
    yield (
        f"one job {one:.1f} s, two {two:.1f} s: {one / two:.2f} times as fast; {threads} thread a "
        "job"
    )


def main() -> None:
    """Run the named benchmarks, or all."""
    benchmarks = overhead, rivals, replication, levels, jobs, start
    every = {benchmark.__name__: benchmark for benchmark in benchmarks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(every))
    warnings.simplefilter("ignore", eb.EcobridgeWarning)
    rows = [(name, line) for name in parser.parse_args().names for line in every[name]()]
    record("timings", pd.DataFrame(rows, columns=["name", "result"]))


if __name__ == "__main__":
    main()
