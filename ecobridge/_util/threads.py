"""Threads: holding native libraries to one, and sharing work on large arrays among several."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from importlib import import_module
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")
U = TypeVar("U")

# With fewer rows, threads spend their time waiting for Python's lock, and not inside NumPy.
FEWEST_ROWS = 100_000
NAME = "ecobridge-arrays"  # begins the name of each thread that is started here
_HELPER = f"{NAME}-ahead"

_lock, _blas_limit, _holders = threading.RLock(), ExitStack(), 0


@cache
def _pools(kind: str, loaded_by: str) -> ThreadpoolController:
    import_module(loaded_by)  # a library is found only once it is loaded
    return ThreadpoolController().select(user_api=kind)


@cache
def reuse_freed_memory() -> None:
    """Stop glibc from handing each temporary array back to the system, at a fifth of a fit's time.

    It keeps blocks up to the size of the largest that has been freed, which may be 32 MB at most.
    """
    bytes(30 << 20)


@contextmanager
def _one_blas_thread() -> Iterator[None]:
    """The limit is the whole process's, so it lasts until the last thread has left."""
    global _holders
    with _lock:
        if not _holders:
            _blas_limit.enter_context(_pools("blas", "scipy.linalg").limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _blas_limit.close()


@contextmanager
def one_thread() -> Iterator[None]:
    """Native libraries then add numbers up in the same order on any number of cores."""
    with _one_blas_thread(), _pools("openmp", "sklearn.ensemble").limit(limits=1):
        yield


class _Helper:
    """One thread that works ahead of the caller's, in place of one of that thread's cores."""

    def __init__(self) -> None:
        self.pool, self.is_abandoned = ThreadPoolExecutor(1, _HELPER), False
        self.tasks: list[Future[Any]] = []

    def start(self, call: Callable[[], T]) -> Callable[[], T]:
        task = self.pool.submit(copy_context().run, call)
        self.tasks.append(task)
        return lambda: call() if task.cancel() else task.result()

    def cores_left(self, cores: int) -> int:
        if self.is_abandoned:
            raise CancelledError
        if threading.current_thread().name.startswith(_HELPER):
            return 1
        return cores if all(task.done() for task in self.tasks) else cores - 1


_helper: ContextVar[_Helper | None] = ContextVar("helper", default=None)


@contextmanager
def working_ahead(cores: int) -> Iterator[Callable[[Callable[[], T]], Callable[[], T]]]:
    """Gives a function that starts a call, and returns another for its result, to be called once.

    A call that no spare core has begun by then is made there and then.
    """
    if cores == 1 or _helper.get() is not None:
        yield lambda call: call
        return
    helper = _Helper()
    token = _helper.set(helper)
    with _one_blas_thread():
        try:
            yield helper.start
        finally:
            _helper.reset(token)
            helper.is_abandoned = True
            helper.pool.shutdown(cancel_futures=True)


def in_order(
    function: Callable[[T], U], items: Iterable[T], threads: int
) -> Generator[U, None, None]:
    """Like `map`, with a few calls running ahead. `items` is read in the caller's own thread.

    If the caller stops early, only the calls that have begun are finished.
    """
    reuse_freed_memory()
    helper = _helper.get()
    with _one_blas_thread():
        pool, running = ThreadPoolExecutor(threads, NAME), deque[Future[U]]()
        try:
            for item in items:
                free = helper.cores_left(threads) if helper else threads
                if free <= 1 and not running:
                    yield function(item)
                    continue
                running.append(pool.submit(copy_context().run, function, item))
                if len(running) > free:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            # This must wait: threadpoolctl lets only the thread that set a limit lift it again.
            pool.shutdown(cancel_futures=True)
