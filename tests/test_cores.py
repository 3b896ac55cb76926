"""Where tasks run when `n_jobs` is not given."""

import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import psutil
import pytest

from ecobridge._util import cores, parallel, workers
from ecobridge._util.progress import Progress
from tests.support import fit, numbers, tables


@pytest.fixture
def eight_cores(monkeypatch):
    """As seen by a process that nothing else has started."""
    for name in (*cores._GRANTS, "PYTEST_XDIST_WORKER", "_R_CHECK_LIMIT_CORES_"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(joblib, "cpu_count", lambda: 8)
    monkeypatch.setattr(cores, "_copies_that_fit", lambda: 100)


@pytest.fixture
def sharing_pays(monkeypatch):
    """From the second task on, as in a long fit on two cores whose worker has started."""
    workers._started(1, os.getpid).starts[0].result()
    monkeypatch.setattr(parallel, "default_workers", lambda: 2)
    monkeypatch.setattr(
        parallel._Work, "pays_to_share", lambda work: work.seconds and not work.must_stay_here
    )


def processes(n_jobs=None):
    return set(parallel.run([os.getpid] * 6, n_jobs))


@pytest.mark.parametrize(
    ("name", "value", "workers"),
    [
        ("SLURM_CPUS_PER_TASK", "3", 3),
        ("NSLOTS", "1", 1),
        ("NCPUS", "64", 8),
        ("NCPUS", "all", 8),
        ("_R_CHECK_LIMIT_CORES_", "TRUE", 2),
        ("PYTEST_XDIST_WORKER", "gw0", 1),
    ],
)
def test_the_default_keeps_to_what_was_granted(eight_cores, monkeypatch, name, value, workers):
    assert cores.default_workers() == 8
    monkeypatch.setenv(name, value)
    assert cores.default_workers() == workers


@pytest.mark.skipif(os.name == "nt", reason="Windows has no such limit")
def test_a_container_without_memory_to_spare_gets_no_workers(monkeypatch, tmp_path):
    limit = tmp_path / "memory.max"
    monkeypatch.setattr(cores, "_CONTAINER_MEMORY", [limit])
    limit.write_text("max\n")
    unlimited = cores._copies_that_fit()
    limit.write_text(f"{50 << 20}\n")
    assert cores._copies_that_fit() < min(unlimited, 1)


def test_the_workers_of_another_pool_start_none(eight_cores):
    spawned = ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))
    for pool in (ThreadPoolExecutor(1), spawned):
        with pool:
            assert pool.submit(cores.default_workers).result() == 1


@pytest.mark.parametrize(
    ("seconds", "total", "pays"),
    [
        ([0.01] * 60, 200, False),  # two seconds in all
        ([0.01] * 60, 900, True),
        ([3.0, 0.01, 0.01], 100, False),  # starting R says nothing of the other tasks
        ([3.0, 0.6], 10, False),  # and each worker would have to start it too
        ([3.0, 0.6], 100, True),
        ([30.0], 25, True),
    ],
)
def test_workers_start_only_where_they_save_time(monkeypatch, seconds, total, pays):
    monkeypatch.setattr(workers, "is_recent", lambda _: False)
    work = parallel._Work(Progress(None, [], done=len(seconds), total=total), seconds)
    assert work.pays_to_share() is pays


def test_the_last_tasks_still_go_to_joblibs_workers_once_those_run():
    nearly_done = parallel._Work(Progress(None, [], done=98, total=100), [3.0, 0.6])
    parallel.stop_workers()
    assert not nearly_done.pays_to_share()
    processes(2)
    assert nearly_done.pays_to_share()


def test_quick_tasks_stay_in_this_process(eight_cores):
    assert processes() == {os.getpid()}


def test_whatever_says_how_to_run_overrules_the_default(sharing_pays):
    here = {os.getpid()}
    assert processes() > here
    assert processes(1) == here and not processes(2) & here
    for settings in ({"n_jobs": 1}, {"backend": "threading"}, {"backend": "sequential"}):
        with joblib.parallel_config(**settings):
            assert processes() == here
    assert list(parallel.run([processes], 1)) == [here]


def test_a_task_that_cannot_travel_runs_here(sharing_pays):
    lock = threading.Lock()
    calls = [partial(lambda k, _: k, k, lock) for k in range(5)]
    assert list(parallel.run(calls)) == list(range(5))
    with pytest.raises(ZeroDivisionError):
        list(parallel.run([partial(divmod, 1, k) for k in (2, 1, 0, 3)]))


def test_this_process_takes_tasks_beside_one_worker_fewer_than_cores(sharing_pays):
    used = list(parallel.run([os.getpid] * 40))
    assert len(set(used)) == 2 and used.count(os.getpid()) > 1


def test_no_task_waits_for_a_worker_to_start():
    class NeverLoads:
        __call__ = staticmethod(os.getpid)

        def __reduce__(self):
            return time.sleep, (3600,)

    workers.stop()
    try:
        assert set(workers.shared([NeverLoads()] * 9, cores=2)) == {os.getpid()}
    finally:
        workers.stop()


def test_a_worker_that_dies_loses_no_task(sharing_pays):
    def fatal_in_a_worker(k, here):
        return k if os.getpid() == here else os._exit(1)

    calls = [partial(fatal_in_a_worker, k, os.getpid()) for k in range(9)]
    assert list(parallel.run(calls)) == list(range(9))
    assert not workers.are_running()


@pytest.mark.filterwarnings("error::pytest.PytestUnhandledThreadExceptionWarning")
def test_an_error_here_does_not_leave_a_worker_busy(sharing_pays):
    def endless_in_a_worker(here):
        time.sleep(0 if os.getpid() == here else 3600)
        raise ZeroDivisionError

    (worker,) = processes() - {os.getpid()}
    with pytest.raises(ZeroDivisionError):
        list(parallel.run([os.getpid, *[partial(endless_in_a_worker, os.getpid())] * 6]))
    assert not psutil.pid_exists(worker)


def test_a_worker_that_grows_as_when_it_starts_r_is_kept():
    def grow():
        sys.kept_by_a_test = np.ones(40_000_000)
        time.sleep(1.1)  # the pool looks at a worker's memory once a second
        return os.getpid()

    pool = workers._started(1, os.getpid)
    try:
        assert pool.send(grow).result() == pool.send(os.getpid).result()
    finally:
        workers.stop()


def test_workers_share_one_copy_of_a_large_array(sharing_pays):
    kinds = parallel.run([partial(lambda array: type(array), np.zeros(2_000_000))] * 3)
    assert list(kinds) == [np.ndarray, np.memmap, np.memmap]


def test_workers_follow_a_change_of_folder(sharing_pays, monkeypatch, tmp_path):
    processes()
    monkeypatch.chdir(tmp_path)
    assert set(parallel.run([Path.cwd] * 4)) == {Path.cwd()}


def test_a_seed_gives_the_same_numbers_wherever_the_tasks_run(sharing_pays):
    here, shared = (fit(*tables(), learner="auto", repeats=2, n_jobs=n) for n in (1, None))
    assert np.array_equal(numbers(here), numbers(shared))
    assert here.to_dict() == shared.to_dict()


@pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs Linux")
def test_the_command_prints_the_same_on_one_core_as_on_all(tmp_path):
    """Native libraries would split the sums of so many rows among their threads."""
    for name, frame in zip(("study", "target"), tables(30_000), strict=True):
        frame.to_parquet(tmp_path / f"{name}.parquet")
    command = [sys.executable, "-m", "ecobridge", "fit", "study.parquet", "target.parquet"]
    command += ["--outcome=y", "--treatment=treat", "--new=w", "--learner=linear", "--folds=2"]
    command += ["--seed=0", "--json"]
    variables = {name: value for name, value in os.environ.items() if "NUM_THREADS" not in name}
    every = sorted(os.sched_getaffinity(0))
    one, all_cores = (
        subprocess.check_output(
            command, cwd=tmp_path, env=variables, preexec_fn=partial(os.sched_setaffinity, 0, some)
        )
        for some in (every[:1], every)
    )
    assert one == all_cores


def test_threads_keep_to_the_same_limits(eight_cores):
    assert [cores.workers_for(n) for n in (None, 3, -1, -2, -20)] == [8, 3, 8, 7, 1]
    with joblib.parallel_config(n_jobs=1):
        assert [cores.workers_for(n) for n in (None, 3)] == [1, 3]
