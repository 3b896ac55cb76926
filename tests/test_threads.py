"""Work on large tables is shared among threads, and its numbers do not show it."""

import os
import threading
from functools import partial

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from ecobridge._util import parallel, threads
from ecobridge.estimation import delta_sweep
from ecobridge.estimation.scoring import score_rows
from ecobridge.learners import learner
from tests.support import fit, tables, timed_tables


def blas_threads():
    return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}


def test_results_keep_their_order_whichever_call_ends_first():
    second_is_done = threading.Event()

    def call(k):
        if k == 0:
            assert second_is_done.wait(60)
        second_is_done.set()
        return k

    assert list(threads.in_order(call, range(9), 2)) == list(range(9))


@pytest.mark.parametrize("failure", [ZeroDivisionError, KeyboardInterrupt])
def test_a_failure_or_an_interrupt_starts_no_further_calls(failure):
    begun = []

    def call(k):
        begun.append(k)
        raise failure

    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with pytest.raises(failure):
            list(parallel.run([partial(call, k) for k in range(50)], 2, on_threads=True))
        assert not any(thread.name.startswith(threads.NAME) for thread in threading.enumerate())
        assert len(begun) <= 3 and blas_threads() == before


def test_the_native_limit_lasts_until_the_last_holder_has_left():
    first, second = threads.one_thread(), threads.one_thread()
    with threadpool_limits(2):
        before = blas_threads()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert 1 in blas_threads()  # R may have loaded another BLAS, which it limits itself
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_a_backend_that_the_user_chose_overrules_threads():
    assert set(parallel.run([os.getpid] * 4, 2, on_threads=True)) == {os.getpid()}
    with joblib.parallel_config(backend="sequential"):
        used = set(parallel.run([threading.get_ident] * 4, 2, on_threads=True))
    assert used == {threading.get_ident()}


@pytest.mark.parametrize(
    ("data", "settings"),
    [
        (tables(300), {"learner": "auto"}),
        (timed_tables(300), {"status": "status", "horizon": 1.0, "shift": 1.1}),
    ],
    ids=["auto", "censored"],
)
def test_any_number_of_threads_gives_the_same_digits(data, settings, monkeypatch):
    for module in (threads, learner):
        monkeypatch.setattr(module, "FEWEST_ROWS", 0)
    monkeypatch.setattr(delta_sweep, "_FEWEST_ROWS", 0)
    monkeypatch.setitem(score_rows.__kwdefaults__, "cells", 200)
    pools, pool = [], threads.ThreadPoolExecutor
    monkeypatch.setattr(threads, "ThreadPoolExecutor", lambda n, *a: pools.append(n) or pool(n, *a))
    alone = fit(*data, **settings, n_jobs=1)
    alone.benchmark()
    expected = alone.to_dict()
    assert not pools
    shared = fit(*data, **settings, n_jobs=3)
    shared._fit.benchmarks.update(alone._fit.benchmarks)  # which would start processes
    assert shared.to_dict() == expected and set(pools) == {3}
