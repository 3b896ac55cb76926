"""Ending a command on Ctrl-C, or when a scheduler cancels it, with nothing left behind."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALLED = 128  # a shell reports this plus the signal's number


@contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Unwind the block, so that workers and scratch files go. Then exit without a traceback."""
    is_main = threading.current_thread() is threading.main_thread()
    handlers = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
    # A shell ignores Ctrl-C on behalf of a command that it runs in the background.
    heeded = [number for number in handlers if is_main and handlers[number] != signal.SIG_IGN]
    received: list[int] = []

    def stop(number: int, _frame: FrameType | None) -> None:
        received.append(number)
        raise KeyboardInterrupt

    for number in heeded:
        signal.signal(number, stop)
    try:
        yield
    except BaseException:  # a library that is interrupted as it loads raises its own error
        if not received:
            raise
        for number in heeded:
            signal.signal(number, signal.SIG_DFL)  # another signal ends the process at once
        print("Interrupted.", file=sys.stderr)
        sys.exit(_SIGNALLED + received[0])
    finally:
        if not received:
            for number in heeded:
                signal.signal(number, handlers[number])
