"""Collecting a learner's warnings, so that they survive the trip back from a worker."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_lock = threading.Lock()
_listeners: dict[int, list[str]] = {}
_installed = ExitStack()


def _install() -> None:
    _installed.enter_context(warnings.catch_warnings())
    show = warnings.showwarning

    def collect(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        heard = _listeners.get(threading.get_ident())
        if heard is None:
            show(message, category, *where, **more)
        else:
            heard.append(" ".join(str(message).split()))

    for category in (UserWarning, RuntimeWarning):
        warnings.simplefilter("always", category)
    warnings.showwarning = collect


@contextmanager
def captured() -> Iterator[list[str]]:
    """This thread's warnings as text. Unlike `catch_warnings`, safe in several threads at once."""
    heard: list[str] = []
    with _lock:
        if not _listeners:
            _install()
        _listeners[threading.get_ident()] = heard
    try:
        yield heard
    finally:
        with _lock:
            del _listeners[threading.get_ident()]
            if not _listeners:
                _installed.close()
