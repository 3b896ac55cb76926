"""The embedded R. This is the only module that imports rpy2.

Only rpy2's low-level interface is used: its conversion rules are missing in new threads and alter
categories.
"""

import ctypes
import os
import platform
import warnings
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ecobridge._util.files import shipped
from ecobridge._util.signals import deaf_to_interrupts
from ecobridge.learners.r import requirements, thread
from ecobridge.learners.r.interrupts import Interrupts
from ecobridge.messages.errors import EcobridgeWarning, LearnerError

_STANDARD_ERROR = 2
# R objects whose handles are gone. rpy2 would free each on any thread, even while R is running.
_dropped: list[Any] = []


class Handle:
    """An R object that stays in R. It is serialised only when pickled, and restored when used."""

    def __init__(self, sexp: Any = None, content: bytes | None = None) -> None:
        self._sexp: Any = None
        self._content = content
        if sexp is not None:
            self._hold(sexp)

    def _hold(self, sexp: Any) -> None:
        self._sexp = sexp
        weakref.finalize(self, _dropped.append, sexp)

    def sexp(self) -> Any:
        """The R object. Call on R's thread."""
        if self._sexp is None:
            integers = memoryview(self._content or b"").cast("i")
            words = start_r().IntSexpVector.from_memoryview(integers)
            self._hold(_adapters()["from_words"](words))
            self._content = None
        return self._sexp

    def __reduce__(self) -> tuple[Any, ...]:
        def serialise() -> bytes:
            words = _adapters()["to_words"](self._sexp)
            return bytes(words.memoryview())

        return Handle, (None, self._content or thread.run(serialise))


@contextmanager
def _start_up_variables() -> Iterator[None]:
    """Keep profiles out of the embedded R, and out of the Rscript whose output rpy2 parses.

    LD_LIBRARY_PATH is restored too: rpy2 puts the system's libraries first, and workers started
    later would then load the system's libpython in place of their own.
    """
    names = (*requirements.WITHOUT_PROFILES, "LD_LIBRARY_PATH")
    inherited = {name: os.environ[name] for name in names if name in os.environ}
    os.environ.update(requirements.WITHOUT_PROFILES)
    try:
        yield
    finally:
        for name in names:
            os.environ.pop(name, None)
        os.environ.update(inherited)


@cache
def start_r() -> Any:
    """rpy2's interface to an R that has the user's libraries, but no saved workspace or profile."""
    for name in requirements.variables_of_another_r():
        del os.environ[name]
    if home := requirements.r_home():
        os.environ["R_HOME"] = home
    libraries = requirements.library_paths()
    with _start_up_variables(), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # rpy2 remarks on the thread and on R's variables
        from rpy2 import rinterface
        from rpy2.rinterface_lib import embedded

        started_by_user = embedded.isinitialized()
        if not started_by_user:
            embedded.set_initoptions((*embedded.get_initoptions(), "--no-restore"))
        rinterface.initr()
    if libraries and not started_by_user:
        rinterface.baseenv[".libPaths"](rinterface.StrSexpVector(libraries))
    return rinterface


@cache
@deaf_to_interrupts()  # or R would start without the paths that a child Rscript looks up
def _adapters() -> Any:
    """An R environment that holds the functions in R/R/learner-*.R."""
    if requirements.rscript() is None:
        raise LearnerError(f"R is not installed. Install it with: {requirements.r_remedy()}")
    try:
        base = start_r().baseenv
    except Exception as error:  # a mismatched rpy2 fails inside its foreign-function layer
        raise LearnerError(
            f"rpy2 is missing or does not fit this R ({error}). Run: {requirements.rpy2_remedy()}"
        ) from error
    # As in a package, base R comes before any global variable of the same name.
    adapters = base["new.env"](parent=base[".BaseNamespaceEnv"])
    for path in sorted((shipped("R") / "R").glob("learner-*.R")):
        base["sys.source"](str(path), envir=adapters)
    adapters["shield_ranger"]()
    return adapters


@cache
def _thread_pools() -> ThreadpoolController:
    """Made once R has loaded its own BLAS, which the limit on each task has not seen."""
    return ThreadpoolController()


@cache
def _r_library() -> ctypes.CDLL:
    from rpy2.rinterface_lib.openrlib import R_HOME
    from rpy2.situation import get_rlib_path

    return ctypes.CDLL(get_rlib_path(R_HOME, platform.system()))


@contextmanager
def _alone_in_r() -> Iterator[None]:
    """Hold rpy2's lock, so that a Python that is exiting does not end R during the block."""
    from rpy2.rinterface_lib.openrlib import rlock

    with rlock:
        _dropped.clear()  # this is the one safe moment to free them
        yield


@cache
def _console_hooks_in_c() -> dict[str, int | None]:
    """Values for R's console variables under which it writes straight to standard error."""
    if os.name == "nt":  # R does not fork there
        return {}
    libc = ctypes.CDLL(None)
    libc.fdopen.restype = ctypes.c_void_p
    stream = libc.fdopen(_STANDARD_ERROR, b"w")
    do_nothing = ctypes.cast(libc.getpid, ctypes.c_void_p).value  # for hooks that cannot be null
    return {
        "R_Outputfile": stream,
        "R_Consolefile": stream,
        "ptr_R_FlushConsole": do_nothing,
        "ptr_R_ResetConsole": do_nothing,
        "ptr_R_ProcessEvents": None,
    }


@contextmanager
def _without_python_callbacks() -> Iterator[None]:
    """Unhook rpy2 from R's console, so that R may fork, as mclapply does.

    A forked child that called back into Python could wait for ever for the interpreter's lock,
    held by a thread that the child does not have.
    """
    replaced = []
    try:
        for name, address in _console_hooks_in_c().items():
            variable = ctypes.c_void_p.in_dll(_r_library(), name)
            replaced.append((variable, variable.value))
            variable.value = address
        yield
    finally:
        for variable, address in replaced:
            variable.value = address


def _to_r(value: Any) -> Any:
    """Data as R objects. Text only ever becomes a character vector, never code."""
    rinterface = start_r()
    if value is None:
        return rinterface.NULL
    if isinstance(value, Handle):
        return value.sexp()
    if isinstance(value, Mapping):
        items = rinterface.ListSexpVector([_to_r(item) for item in value.values()])
        if value:
            items.names = rinterface.StrSexpVector([str(key) for key in value])
        return items
    if isinstance(value, list | tuple) and not all(map(np.isscalar, value)):
        return rinterface.ListSexpVector([_to_r(item) for item in value])
    array = np.asarray(value)
    if array.dtype.kind == "U":
        return rinterface.StrSexpVector(array.ravel().tolist())
    if array.dtype.kind == "b":
        return rinterface.BoolSexpVector(array.ravel().tolist())
    if array.dtype.kind not in "iuf":
        raise LearnerError(f"{value!r} cannot be passed to R. Use numbers, text, lists or dicts")
    vector = rinterface.FloatSexpVector.from_memoryview(array.astype(float).ravel(order="F").data)
    if array.ndim > 1:
        vector.do_slot_assign("dim", rinterface.IntSexpVector(array.shape))
    return vector


def _from_r(sexp: Any) -> Any:
    """Numbers as an array, or a dict if named; text as a list; anything else as a Handle."""
    rinterface = start_r()
    if isinstance(sexp, rinterface.StrSexpVector):
        return list(sexp)
    if not isinstance(sexp, rinterface.FloatSexpVector):
        return Handle(sexp)
    attributes = list(sexp.list_attrs())
    flat = rinterface.baseenv["as.vector"](sexp)  # named, so that R keeps it during the copy
    values = np.array(flat.memoryview()) if len(flat) else np.empty(0)
    if "dim" in attributes:
        return values.reshape(tuple(sexp.do_slot("dim")), order="F")
    if "names" in attributes:
        return dict(zip(sexp.names, values.tolist(), strict=True))
    return values


def call(function: str, **arguments: Any) -> Any:
    """Run one of the adapters' functions. R's errors and warnings become Python's."""
    interrupts = Interrupts()

    def job() -> list[Any]:
        adapters = _adapters()
        with _alone_in_r(), interrupts.held(_r_library()):
            with _thread_pools().limit(limits=1), _without_python_callbacks():
                parts = adapters["run_captured"](adapters[function], _to_r(arguments))
            return [_from_r(part) for part in parts]

    value, r_warnings, deprecations, r_errors, missing_packages = thread.run(job, interrupts.send)
    for message in r_warnings:
        warnings.warn(f"R: {message.strip()}", EcobridgeWarning, stacklevel=3)
    for message in deprecations:
        warnings.warn(f"R: {message.strip()}", FutureWarning, stacklevel=3)
    if missing_packages:
        package = missing_packages[0]
        remedy = requirements.package_remedy(package)
        raise LearnerError(f"The R package {package} is not installed. Run: {remedy}")
    if r_errors:
        raise LearnerError(f"R: {r_errors[0].strip()}")
    return value
