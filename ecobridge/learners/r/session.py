"""The embedded R. This is the only module that imports rpy2.

R is single-threaded, so every call runs on one thread of its own while the caller waits. The
caller therefore stays interruptible, and may itself be any thread. Only rpy2's low-level interface
is used: its conversion rules are missing in new threads and alter categories.
"""

import ctypes
import os
import platform
import queue
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ecobridge.errors import EcobridgeWarning, LearnerError
from ecobridge.files import shipped
from ecobridge.learners.r import requirements

_STACK_BYTES = 128 << 20
_jobs: queue.SimpleQueue[tuple[Callable[[], Any], Future[Any]]] = queue.SimpleQueue()
_starting = threading.Lock()
_owner: int | None = None


class Handle:
    """An R object that stays in R. It is serialised only when pickled, and restored when used."""

    def __init__(self, sexp: Any = None, content: bytes | None = None) -> None:
        self._sexp, self._content = sexp, content

    def sexp(self) -> Any:
        """The R object. Call on R's thread."""
        if self._sexp is None:
            ri, adapters = _r()
            words = ri.IntSexpVector.from_memoryview(memoryview(self._content or b"").cast("i"))
            self._sexp, self._content = adapters["from_words"](words), None
        return self._sexp

    def __reduce__(self) -> tuple[Any, ...]:
        def serialise() -> bytes:
            words = _r()[1]["to_words"](self._sexp)
            return bytes(words.memoryview())

        return Handle, (None, self._content or _on_r_thread(serialise))


@cache
def _r() -> tuple[Any, Any]:
    """rpy2's interface, and an environment that holds the adapters in R/."""
    if requirements.rscript() is None:
        raise LearnerError(f"R is not installed. Install it with: {requirements.r_remedy()}")
    library_path = os.environ.get("LD_LIBRARY_PATH")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # rpy2 remarks on the thread and on R's variables
            import rpy2.rinterface as ri

            ri.initr()
    except Exception as error:  # a mismatched rpy2 fails inside its foreign-function layer
        raise LearnerError(
            f"rpy2 is missing or does not fit this R ({error}). Run: {requirements.rpy2_remedy()}"
        ) from error
    finally:
        # rpy2 puts the system's libraries first, and workers started later would then load the
        # system's libpython in place of their own.
        os.environ.pop("LD_LIBRARY_PATH", None)
        if library_path is not None:
            os.environ["LD_LIBRARY_PATH"] = library_path
    adapters = ri.baseenv["new.env"](parent=ri.globalenv)
    for path in sorted((shipped("R") / "R").glob("learner-*.R")):
        ri.baseenv["sys.source"](str(path), envir=adapters)
    return ri, adapters


@cache
def _thread_pools() -> ThreadpoolController:
    """Made once R has loaded its own BLAS, which the limit on each task has not seen."""
    return ThreadpoolController()


def _serve() -> None:
    while True:
        job, future = _jobs.get()
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except BaseException as error:
                future.set_exception(error)


def _request_interrupt(pending: bool) -> None:
    """Set the flag that R's own SIGINT handler would set."""
    with suppress(ImportError, OSError, ValueError):
        from rpy2.rinterface_lib.openrlib import R_HOME
        from rpy2.situation import get_rlib_path

        library = ctypes.CDLL(get_rlib_path(R_HOME, platform.system()))
        flag = "UserBreak" if os.name == "nt" else "R_interrupts_pending"
        ctypes.c_int.in_dll(library, flag).value = int(pending)


def _on_r_thread(job: Callable[[], Any]) -> Any:
    global _owner
    with _starting:
        if _owner is None:
            usual = threading.stack_size(_STACK_BYTES)
            threading.Thread(target=_serve, name="ecobridge-R", daemon=True).start()
            threading.stack_size(usual)
            _owner = os.getpid()
    if _owner != os.getpid():
        raise LearnerError("R cannot run in a forked process. Use n_jobs, or the 'spawn' method")
    future: Future[Any] = Future()
    _jobs.put((job, future))
    try:
        while not future.done():
            wait([future], timeout=0.2)
    except KeyboardInterrupt:
        if not future.cancel():
            _request_interrupt(True)
            future.add_done_callback(lambda _: _request_interrupt(False))
        raise
    return future.result()


def _to_r(value: Any) -> Any:
    """Data as R objects. Text only ever becomes a character vector, never code."""
    ri, _ = _r()
    if value is None:
        return ri.NULL
    if isinstance(value, Handle):
        return value.sexp()
    if isinstance(value, Mapping):
        items = ri.ListSexpVector([_to_r(item) for item in value.values()])
        if value:
            items.names = ri.StrSexpVector([str(key) for key in value])
        return items
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return ri.ListSexpVector([_to_r(item) for item in value])
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return ri.StrSexpVector(array.ravel().tolist())
    if array.dtype.kind == "b":
        return ri.BoolSexpVector(array.ravel().tolist())
    if array.dtype.kind not in "iuf":
        raise LearnerError(f"{value!r} cannot be passed to R. Use numbers, text, lists or dicts")
    vector = ri.FloatSexpVector.from_memoryview(array.astype(float).ravel(order="F").data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", ri.IntSexpVector(array.shape))
    return vector


def _from_r(sexp: Any) -> Any:
    """Numbers as an array, or a dict if named; text as a list; anything else as a Handle."""
    ri, _ = _r()
    if isinstance(sexp, ri.StrSexpVector):
        return list(sexp)
    if not isinstance(sexp, ri.FloatSexpVector):
        return Handle(sexp)
    attributes = list(sexp.list_attrs())
    flat = ri.baseenv["as.vector"](sexp)  # named, so that R keeps it while it is copied
    values = np.array(flat.memoryview()) if len(flat) else np.empty(0)
    if "dim" in attributes:
        return values.reshape(tuple(sexp.do_slot("dim")), order="F")
    return dict(zip(sexp.names, values.tolist(), strict=True)) if "names" in attributes else values


def call(function: str, **arguments: Any) -> Any:
    """Run one of the adapters' functions. R's errors and warnings become Python's."""

    def job() -> list[Any]:
        _, adapters = _r()
        with _thread_pools().limit(limits=1):
            parts = adapters["run_captured"](adapters[function], _to_r(arguments))
        return [_from_r(part) for part in parts]

    value, heard, failure, absent = _on_r_thread(job)
    for message in heard:
        warnings.warn(f"R: {message.strip()}", EcobridgeWarning, stacklevel=3)
    if absent:
        remedy = requirements.package_remedy(absent[0])
        raise LearnerError(f"The R package {absent[0]} is not installed. Run: {remedy}")
    if failure:
        raise LearnerError(f"R: {failure[0].strip()}")
    return value
