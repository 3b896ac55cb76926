"""How far a long piece of work has come, and the one display that shows it."""

import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib.util import find_spec

# Told of each step, in place of a bar: the label, the steps done, their number and the time left.
Watcher = Callable[[str, int, int, str], None]
watchers: list[Watcher] = []

_SECONDS_TO_JUDGE = 1.0
_MINUTES_FROM, _HOURS_FROM = 90, 90 * 60  # seconds


def _duration(seconds: float) -> str:
    if seconds < _MINUTES_FROM:
        return f"{math.ceil(seconds)} s"
    return f"{seconds / 60:.0f} min" if seconds < _HOURS_FROM else f"{seconds / 3600:.1f} h"


@dataclass
class Progress:
    """Steps `done` of the `total` that is planned. Further repeats may raise that to `most`."""

    label: str | None
    watchers: list[Watcher]
    done: int = 0
    total: int = 0
    most: int = 0
    began: float = field(default_factory=time.monotonic)

    def expect(self, total: int, most: int = 0) -> None:
        """Plan for so many steps in all, counting those that are done."""
        self.total, self.most = total, most

    def time_left(self, elapsed: float) -> str:
        """At the pace so far. It is empty while there is too little to go by."""
        if not self.done or elapsed < _SECONDS_TO_JUDGE:
            return ""
        pace = elapsed / self.done
        planned, most = (_duration(pace * (n - self.done)) for n in (self.total, self.most))
        further = f" (up to {most} with more repeats)" if self.most > self.total else ""
        return f"about {planned} left{further}"

    def advance(self) -> None:
        """One more step is done."""
        self.done += 1
        left = self.time_left(time.monotonic() - self.began)
        for watcher in self.watchers:
            watcher(self.label or "", self.done, self.total, left)


@contextmanager
def _bar(label: str) -> Iterator[Watcher]:
    from rich import progress
    from rich.console import Console

    columns = label, progress.BarColumn(), progress.MofNCompleteColumn(), "{task.description}"
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda _, done, total, left: bar.update(
            task, completed=done, total=total, description=left
        )


@contextmanager
def tracked(label: str | None) -> Iterator[Progress]:
    """Work that is shown under `label`, if it has one: to R, or in a terminal or a notebook."""
    in_notebook = "ipykernel" in sys.modules and find_spec("ipywidgets") is not None
    if label is None or watchers or not (sys.stderr.isatty() or in_notebook):
        yield Progress(label, [] if label is None else watchers)
    else:
        with _bar(label) as draw:
            yield Progress(label, [draw])
