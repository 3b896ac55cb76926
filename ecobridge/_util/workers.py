"""Worker processes on this machine, which take tasks beside the process that started them.

A worker needs seconds to load its libraries. joblib would start one for every core and wait for
them, whereas this process goes on with the tasks meanwhile, and so needs one worker fewer.
"""

import gc
import math
import os
import pickle
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Future
from contextlib import contextmanager
from typing import Any, TypeVar

from ecobridge._util.signals import deaf_to_interrupts

T = TypeVar("T")

_IDLE_SECONDS = 300  # after which a worker leaves, as joblib's do
_MOST_BYTES = 10_000_000
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


@contextmanager
def starting() -> Iterator[None]:
    """For starting workers, so that they leave Ctrl-C to this process."""
    from multiprocessing import resource_tracker

    from joblib.externals.loky.backend import resource_tracker as joblibs_tracker

    if os.name == "posix":
        for tracker in (resource_tracker, joblibs_tracker):
            tracker.ensure_running()  # starting it later would unblock the signal
    with deaf_to_interrupts():
        yield


def _packed(call: Callable[[], Any]) -> bytes:
    """Packed here and now, since a running task may fill caches in objects that `call` shares."""
    from joblib.externals.loky.backend.reduction import dumps

    return bytes(dumps(call))


def is_light(call: Callable[[], Any]) -> bool:
    """Whether its data are small enough to copy to a worker with every task."""
    return len(_packed(call)) <= _MOST_BYTES


def _settle_in(packed: bytes) -> None:
    from joblib.externals.loky import process_executor

    # It would take the memory that R goes on to need for a leak, and replace the worker.
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf
    pickle.loads(packed)  # which imports what the tasks need
    gc.freeze()  # or the libraries would be searched for garbage again and again


def _run(packed: bytes) -> Any:
    return pickle.loads(packed)()


class _Workers:
    def __init__(self, count: int, example: Callable[[], Any]) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        packed, self.last_used = _packed(example), time.monotonic()
        with starting():
            self._pool = ProcessPoolExecutor(count, timeout=_IDLE_SECONDS, env=_ONE_THREAD)
            self.starts = [self._pool.submit(_settle_in, packed) for _ in range(count)]
        self._latest: Future[Any] = self.starts[-1]

    def room(self, waiting: int) -> int:
        """How many tasks they may hold, since they get no more while this process is in one."""
        ready = sum(start.done() for start in self.starts)
        # The first is what the pool's queue holds. By the second, all finish at about one time.
        return min(2 * ready + 1, ready * (waiting - 1))

    def send(self, call: Callable[[], T]) -> Future[T]:
        packed, self.last_used = _packed(call), time.monotonic()
        with starting():  # a worker that has left is replaced now
            self._latest = self._pool.submit(_run, packed)
        return self._latest

    def kill(self) -> None:
        # The pool's own thread would print a traceback for a task that is not yet in its queue.
        while not (self._latest.running() or self._latest.done()):
            time.sleep(0.001)
        self._pool.shutdown(kill_workers=True)


_workers: _Workers | None = None


def is_recent(last_used: float) -> bool:
    """Whether workers that were last used at this `time.monotonic()` are still there."""
    return time.monotonic() - last_used < _IDLE_SECONDS


def are_running() -> bool:
    """Whether there are workers that need no starting."""
    return _workers is not None and is_recent(_workers.last_used)


def stop() -> None:
    """End the workers, whatever they are doing."""
    global _workers
    if _workers is not None:
        ending, _workers = _workers, None
        ending.kill()


def _started(count: int, example: Callable[[], Any]) -> _Workers:
    global _workers
    if _workers is None or not are_running() or len(_workers.starts) != count:
        stop()
        _workers = _Workers(count, example)
    return _workers


def shared(calls: Sequence[Callable[[], T]], cores: int) -> Generator[T, None, None]:
    """Results in order, from this process and from workers on the other cores."""
    workers, waiting, taken = _started(cores - 1, calls[0]), deque(calls), deque[Future[T]]()
    try:
        while waiting:
            while sum(not task.done() for task in taken) < workers.room(len(waiting)):
                taken.append(workers.send(waiting.popleft()))
            taken.append(Future())
            taken[-1].set_result(waiting.popleft()())
            while taken and (taken[0].done() or not waiting):
                yield taken[0].result()
                taken.popleft()
    finally:
        if waiting or taken:
            stop()
