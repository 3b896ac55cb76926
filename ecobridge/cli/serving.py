"""The process that runs the commands of one R session, so that Python starts only once.

Each line of standard input is a request, `{"arguments": [...], "variables": {...}}`: a command's
arguments, and R's environment variables. Standard output has any number of lines
`{"task": ..., "done": ..., "total": ..., "left": ...}` and then `{"status": ..., "output": ...}`.
Warnings and errors go to standard error, as from any command. SIGINT abandons the request in hand,
and the end of the input ends the process. R/R/process.R is the other side.
"""

import io
import json
import os
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Mapping
from contextlib import redirect_stdout
from types import FrameType
from typing import Any, NoReturn, TextIO

from typer import Typer
from typer.main import get_command

from ecobridge._util import progress
from ecobridge.cli import commands, r_commands, r_exhibits
from ecobridge.cli.running import reporting
from ecobridge.storage import learner_cache

_INTERRUPTED = 130
_STANDARD_INPUT, _STANDARD_OUTPUT, _STANDARD_ERROR = 0, 1, 2


def _take_pipes() -> tuple[TextIO, TextIO]:
    """Private copies of both pipes, so that no learner or child process can use them."""
    requests = os.fdopen(os.dup(_STANDARD_INPUT), encoding="utf-8")
    replies = os.fdopen(os.dup(_STANDARD_OUTPUT), "w", encoding="utf-8")
    os.dup2(os.open(os.devnull, os.O_RDONLY), _STANDARD_INPUT)
    os.dup2(_STANDARD_ERROR, _STANDARD_OUTPUT)
    return requests, replies


def _end() -> NoReturn:
    """End at once, even in the middle of a fit, and with any workers."""
    if os.name == "posix" and os.getpgrp() == os.getpid():  # R gives this process its own group
        os.killpg(os.getpid(), signal.SIGTERM)
    os._exit(0)


def _is_importing(frame: FrameType | None) -> bool:
    return any(
        "importlib" in caller.f_code.co_filename for caller, _ in traceback.walk_stack(frame)
    )


class _Server:
    def __init__(self, replies: TextIO) -> None:
        self._replies = replies
        self._variables: Mapping[str, str] = dict(os.environ)
        self._busy = False
        app = Typer(add_completion=False)
        app.add_typer(commands.app)
        app.add_typer(r_commands.app)
        app.add_typer(r_exhibits.app)
        self._commands = get_command(app)

    def _send(self, **message: Any) -> None:
        self._replies.write(json.dumps(message) + "\n")
        self._replies.flush()

    def interrupt(self, _number: int, frame: FrameType | None) -> None:
        """R repeats the signal until it has a reply, so an import need not be left half done."""
        if self._busy and not _is_importing(frame):
            self._busy = False
            raise KeyboardInterrupt

    def report_progress(self, task: str, done: int, total: int, left: str) -> None:
        """Tell R of a step for which a terminal would have drawn a bar."""
        self._send(task=task, done=done, total=total, left=left)

    def _follow(self, variables: Mapping[str, str]) -> None:
        """Make the changes that R has made since its last request, and keep Python's own."""
        for name in self._variables.keys() - variables.keys():
            os.environ.pop(name, None)
        os.environ.update(variables.items() - self._variables.items())
        self._variables = variables

    def _run(self, arguments: list[str]) -> int:
        try:
            try:
                self._busy = True
                with reporting("r"):
                    self._commands.main(arguments, prog_name="ecobridge")
            finally:
                self._busy = False
        except SystemExit as stopped:
            return stopped.code if isinstance(stopped.code, int) else int(bool(stopped.code))
        except KeyboardInterrupt:
            return _INTERRUPTED
        except Exception:  # a fault in one command should not cost the session its learners
            traceback.print_exc()
            return 1
        return 0

    def answer(self, request: Mapping[str, Any]) -> None:
        """Run one command, and reply."""
        self._follow(request["variables"])
        with redirect_stdout(io.StringIO()) as output:
            status = self._run(request["arguments"])
        sys.stdout.flush()
        sys.stderr.flush()
        self._send(status=status, output=output.getvalue())


def serve() -> NoReturn:
    """Answer requests until the input ends."""
    requests, replies = _take_pipes()
    waiting: queue.SimpleQueue[str] = queue.SimpleQueue()

    def listen() -> None:
        try:
            for line in requests:
                waiting.put(line)
        finally:
            _end()

    threading.Thread(target=listen, name="ecobridge-requests", daemon=True).start()
    server = _Server(replies)
    signal.signal(signal.SIGINT, server.interrupt)
    progress.watchers.append(server.report_progress)
    learner_cache.memory.most_fits = r_commands.MOST_FITS
    while True:
        server.answer(json.loads(waiting.get()))
