"""The one place that decides where tasks run. joblib loads only when there are some.

With no `n_jobs`, tasks start in this process, and workers join in once they would save more time
than they take to start. The clock thus decides where a task runs, but never what it returns.
"""

import math
import os
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from ecobridge._util import workers
from ecobridge._util.cores import default_workers, workers_for
from ecobridge._util.progress import Progress, tracked
from ecobridge._util.threads import in_order, one_thread, reuse_freed_memory
from ecobridge.messages.errors import InputError

T = TypeVar("T")

# Seconds of processor time.
_TOO_LITTLE_TO_SHARE = 0.2
_TO_START_A_WORKER = 2.0
_LONGEST_WARM_UP = 4.0

_joblib_last_used = -math.inf
_inside_task = ContextVar("inside_task", default=False)


class _Task(Generic[T]):
    """A call that runs on one native thread, and starts no workers of its own by default.

    Wrapping the arguments also stops Dask from scattering them to a single worker, whose death
    would lose them for good.
    """

    def __init__(self, call: Callable[[], T]) -> None:
        self.call = call

    def __call__(self) -> T:
        reuse_freed_memory()
        token = _inside_task.set(True)
        try:
            with one_thread():
                return self.call()
        finally:
            _inside_task.reset(token)


@dataclass
class _Work:
    """Tasks that belong together, and the processor time of each that ran in this process."""

    progress: Progress
    seconds: list[float] = field(default_factory=list)
    must_stay_here: bool = False

    def pays_to_share(self) -> bool:
        """Whether even one worker would help."""
        # The first task may have had to start R or load a library, as each new worker would.
        warm_up = min(self.seconds[0], _LONGEST_WARM_UP) if self.seconds else 0.0
        spent = sum(self.seconds) - warm_up
        if self.must_stay_here or spent < _TOO_LITTLE_TO_SHARE:
            return False
        done, total, most = self.progress.done, self.progress.total, self.progress.most
        # Work that may be extended is taken to double.
        steps = max(total, min(most, 2 * total)) - done
        are_running = workers.are_running() or workers.is_recent(_joblib_last_used)
        cost = _TOO_LITTLE_TO_SHARE if are_running else _TO_START_A_WORKER + warm_up
        return steps * spent / len(self.seconds) > cost


_work: ContextVar[_Work | None] = ContextVar("work", default=None)


def stop_workers() -> None:
    """End the worker processes that were started here, whatever they are doing."""
    global _joblib_last_used
    workers.stop()
    if _joblib_last_used > -math.inf:
        from joblib.externals.loky import get_reusable_executor

        _joblib_last_used = -math.inf
        get_reusable_executor(reuse=True).shutdown(kill_workers=True)


def _through_joblib(
    calls: Sequence[Callable[[], T]], n_jobs: int | None
) -> Generator[T, None, None]:
    global _joblib_last_used
    from joblib import Parallel, delayed, effective_n_jobs
    from joblib.parallel import LokyBackend, get_active_backend

    is_local = isinstance(get_active_backend()[0], LokyBackend) and effective_n_jobs(n_jobs) > 1
    if is_local:
        _joblib_last_used = time.monotonic()
    with workers.starting() if is_local else nullcontext():
        # joblib would bundle quick tasks, and leave one worker with a bundle of slow ones.
        results = Parallel(n_jobs=n_jobs, return_as="generator", batch_size=1)(
            delayed(_Task(call))() for call in calls
        )
    try:
        for result in results:  # noqa: UP028  (`yield from` would close it, with a warning)
            yield result
    finally:
        with warnings.catch_warnings(action="ignore"):  # that the other tasks are abandoned
            results.close()


def _as_if_here(call: Callable[[], T], folder: Path) -> T:
    """In the caller's folder. A learner's own `n_jobs` would multiply the workers."""
    from joblib import parallel_config

    os.chdir(folder)
    with parallel_config(backend="sequential"):
        return call()


def _on_cores(calls: Sequence[Callable[[], T]], cores: int) -> Generator[T, None, None]:
    if workers.is_light(calls[0]):
        return workers.shared([_Task(call) for call in calls], cores)
    return _through_joblib(calls, cores)  # whose workers share one copy of each large array


def _where_it_pays(calls: Sequence[Callable[[], T]], work: _Work) -> Generator[T, None, None]:
    done = 0
    while done < len(calls):
        if len(calls) - done > 1 and work.pays_to_share() and (cores := default_workers()) > 1:
            # Nobody asked for workers, so what fails in one, such as a learner that cannot be
            # pickled, gets its turn here. A true error is then raised here too.
            with suppress(Exception):
                rest = [partial(_as_if_here, call, Path.cwd()) for call in calls[done:]]
                with closing(_on_cores(rest, cores)) as results:
                    for result in results:
                        done += 1
                        yield result
            work.must_stay_here = done < len(calls)
        else:
            began = time.process_time()
            result = _Task(calls[done])()
            work.seconds.append(time.process_time() - began)
            done += 1
            yield result


def _is_left_open() -> bool:
    """Whether neither `parallel_config` nor an outer loop says how to run."""
    from joblib.parallel import LokyBackend, get_active_backend

    backend, configured_jobs = get_active_backend()
    is_usual = isinstance(backend, LokyBackend) and not backend.nesting_level
    return configured_jobs is None and is_usual and not _inside_task.get()


def _results(
    calls: Sequence[Callable[[], T]], n_jobs: int | None, work: _Work, on_threads: bool
) -> Generator[T, None, None]:
    if _is_left_open():
        if on_threads:
            return in_order(_Task.__call__, map(_Task, calls), workers_for(n_jobs))
        if n_jobs is None:
            return _where_it_pays(calls, work)
    return _through_joblib(calls, n_jobs)


@contextmanager
def _working(label: str | None) -> Iterator[_Work]:
    try:
        with tracked(label) as progress:
            yield _Work(progress)
    except KeyboardInterrupt:
        stop_workers()
        raise


@contextmanager
def together(label: str | None) -> Iterator[Progress]:
    """Make every `run` in the block part of one piece of work, with one display under `label`."""
    with _working(label) as work:
        token = _work.set(work)
        try:
            yield work.progress
        finally:
            _work.reset(token)


def run(
    calls: Sequence[Callable[[], T]],
    n_jobs: int | None = None,
    progress: str | None = None,
    *,
    on_threads: bool = False,
) -> Iterator[T]:
    """Results in order. Outside `together`, `progress` labels a display of their own.

    `on_threads` suits calls that spend their time in native code, on arrays too large to copy.
    """
    outer = _work.get()
    with nullcontext(outer) if outer else _working(progress) as work:
        steps = work.progress
        steps.total = max(steps.total, steps.done + len(calls))
        with closing(_results(calls, n_jobs, work, on_threads)) as results:
            for result in results:
                steps.advance()
                yield result


@contextmanager
def dask_cluster(address: str) -> Iterator[None]:
    """Send all joblib work inside the block to the Dask scheduler at `address`."""
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask. Install it with: pip install 'dask[distributed]'"
        ) from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answered at {address!r} ({error}). Check the address."
        ) from error
    with client, parallel_config(backend="dask", n_jobs=-1):
        yield
