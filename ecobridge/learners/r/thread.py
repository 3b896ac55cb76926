"""The one thread on which R runs.

R is single-threaded, so every call is queued for a thread of its own while the caller waits. The
caller therefore stays interruptible, and may itself be any thread.
"""

import os
import queue
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from ecobridge.learners.r.interrupts import pauses
from ecobridge.messages.errors import LearnerError

T = TypeVar("T")

_STACK_BYTES = 128 << 20
_jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
_starting = threading.Lock()
_owning_process: int | None = None


def _serve() -> None:
    while True:
        job, future = _jobs.get()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except BaseException as error:
                future.set_exception(error)


def _inside_r() -> bool:
    """Whether R started this Python. That R halts if it is called from another thread."""
    return f"PID={os.getpid()}" in os.environ.get("R_SESSION_INITIALIZED", "").split(":")


def _start() -> None:
    global _owning_process
    with _starting:
        if _owning_process is None:
            if _inside_r():
                raise LearnerError(
                    "R's learners cannot run in a Python that R started, as reticulate does. "
                    "Call cate_bounds() from the R package ecobridge, or use a Python learner"
                )
            usual_size = threading.stack_size(_STACK_BYTES)
            threading.Thread(target=_serve, name="ecobridge-R", daemon=True).start()
            threading.stack_size(usual_size)
            _owning_process = os.getpid()
    if _owning_process != os.getpid():
        raise LearnerError("R cannot run in a forked process. Use n_jobs, or the 'spawn' method")


def run(job: Callable[[], T], interrupt: Callable[[], None] = lambda: None) -> T:
    """The job's result. Ctrl-C is raised once the job has stopped, or at once if it is repeated.

    `interrupt` is called until then, since R code may take an interrupt for an error and go on.
    """
    _start()
    future: Future[T] = Future()
    with pauses(future) as pause:
        try:
            _jobs.put((job, future))
            while not future.done():
                pause()
        except KeyboardInterrupt:
            future.cancel()
            while not future.done():
                interrupt()
                pause()
            raise
    return future.result()
