"""Work on large tables is shared among threads, and its numbers do not show it."""

import itertools
import os
import threading
from functools import partial

import joblib
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from ecobridge._util import parallel, threads
from ecobridge.engine.build_findings import report_findings
from ecobridge.estimation import delta_sweep
from ecobridge.estimation.scoring import score_rows
from ecobridge.findings.labels import UserLabels
from ecobridge.learners import learner
from ecobridge.output.json_output import as_json
from tests.support import fit, tables, timed_tables

MEASURED = tables(300)[0].assign(w=[0, 1, None] * 100)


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


def test_a_call_that_no_spare_core_has_begun_is_made_by_whoever_asks():
    here, begun, released = threading.get_ident(), threading.Event(), threading.Event()
    with threads.working_ahead(2) as start:
        first = start(lambda: begun.set() or (released.wait(60) and threading.get_ident()))
        second = start(threading.get_ident)
        assert begun.wait(60) and second() == here
        # The helper has one of the two cores, so a pass takes no more than the other.
        assert set(threads.in_order(lambda _: threading.get_ident(), range(9), 2)) == {here}
        released.set()
        assert first() != here
        with pytest.raises(ZeroDivisionError):
            start(lambda: 1 / 0)()
    with threads.working_ahead(1) as start:
        assert start(threading.get_ident)() == here


def test_an_interrupt_ends_the_work_ahead_at_its_next_block():
    begun = threading.Event()
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        with pytest.raises(KeyboardInterrupt), threads.working_ahead(2) as start:
            start(lambda: any(threads.in_order(lambda _: begun.set(), itertools.count(), 2)))
            assert begun.wait(60)
            raise KeyboardInterrupt
        assert not any(thread.name.startswith(threads.NAME) for thread in threading.enumerate())
        assert blas_threads() == before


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
        ((MEASURED, tables(300)[1]), {"substudy": True, "repeats": 3}),
    ],
    ids=["auto", "censored", "substudy"],
)
def test_any_number_of_threads_gives_the_same_digits(data, settings, monkeypatch):
    for module in (threads, learner):
        monkeypatch.setattr(module, "FEWEST_ROWS", 0)
    monkeypatch.setattr(delta_sweep, "_FEWEST_ROWS", 0)
    monkeypatch.setitem(score_rows.__kwdefaults__, "cells", 200)
    names, start = set(), threading.Thread.start
    monkeypatch.setattr(threading.Thread, "start", lambda t: names.add(t.name) or start(t))

    def answers(result):
        found = report_findings(result._answers, None, None, None, UserLabels(), projected=False)
        return as_json(found), found.models

    alone = fit(*data, **settings, n_jobs=1)
    alone.benchmark()
    expected = answers(alone)
    assert not names
    shared = fit(*data, **settings, n_jobs=3)
    for name in ("benchmarks", "shift_benchmark"):  # which would start processes
        getattr(shared._fit, name).update(getattr(alone._fit, name))
    assert answers(shared) == expected
    assert names <= {f"{threads.NAME}{end}" for end in ("_0", "_1", "_2", "-ahead_0")}
    assert len(names) >= 3
