"""Passing Ctrl-C on to the embedded R, on its own thread and at a moment when it can take it.

R acts on an interrupt by jumping to the nearest R code that handles it. The jump crashes the
process if it starts on another thread, or if there is no such code, as while rpy2 copies data.
"""

import _thread
import ctypes
import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from typing import Any

_PENDING = "UserBreak" if os.name == "nt" else "R_interrupts_pending"
_LONGEST_PAUSE = 0.2  # seconds


class Interrupts:
    """The interrupts of one call to R."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._pending: ctypes.c_int | None = None
        self._r_thread = 0

    def send(self) -> None:
        """Set the flag that R's own SIGINT handler would set. Outside `held`, do nothing."""
        with self._lock:
            if self._pending is not None:
                self._pending.value = 1
                if os.name == "posix":  # mclapply looks at the flag when this signal wakes it
                    signal.pthread_kill(self._r_thread, signal.SIGCHLD)

    @contextmanager
    def held(self, r_library: ctypes.CDLL) -> Iterator[None]:
        """In the block, R acts on one only inside `allowInterrupts()`. None outlasts the block."""
        suspended = ctypes.c_int.in_dll(r_library, "R_interrupts_suspended")
        suspended.value, self._r_thread = 1, threading.get_ident()
        self._pending = pending = ctypes.c_int.in_dll(r_library, _PENDING)
        try:
            yield
        finally:
            with self._lock:
                self._pending = None
            pending.value = suspended.value = 0


def _can_take_ctrl_c() -> bool:
    """Whether this thread is the one to get the signal, and can wait for it. macOS cannot."""
    return (
        hasattr(signal, "sigtimedwait")
        and threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) not in (signal.SIG_DFL, None)
        and signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, ())
    )


@contextmanager
def pauses(future: Future[Any]) -> Iterator[Callable[[], object]]:
    """A function that waits briefly for `future`, and leaves Ctrl-C to Python's handler.

    While R waits, as in mclapply or Sys.sleep, it installs a handler of its own, which would run
    on the main thread. A signal that is waited for runs no handler, so Python's is called here.
    """
    if not _can_take_ctrl_c():
        yield lambda: wait([future], timeout=_LONGEST_PAUSE)
        return
    here, is_done = threading.get_ident(), signal.SIGURG  # which is ignored if it comes late
    awaited = {signal.SIGINT, is_done}

    def pause() -> None:
        received = signal.sigtimedwait(awaited, _LONGEST_PAUSE)
        if received and received.si_signo == signal.SIGINT:
            _thread.interrupt_main()

    future.add_done_callback(lambda _: signal.pthread_kill(here, is_done))
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, awaited)
        yield pause
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, awaited)
