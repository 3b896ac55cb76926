"""The command line: parse, call, print. Heavy modules are imported only once a command runs."""

import atexit
import gc
import io
import json
import os
import sys
from pathlib import Path

from ecobridge._util import workers
from ecobridge.cli.running import reporting
from ecobridge.cli.stopping import stopping_cleanly
from ecobridge.messages.errors import InputError

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def _expand(arguments: list[str]) -> list[str]:
    """`ecobridge @FILE` takes its arguments from a JSON list, which no shell has to quote."""
    if len(arguments) != 1 or not arguments[0].startswith("@"):
        return arguments
    try:
        return [str(item) for item in json.loads(Path(arguments[0][1:]).read_bytes())]
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"{arguments[0][1:]} must hold a JSON list of arguments: {error}"
        ) from None


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Bad input exits with 2, and a failed render with 1, without a traceback."""
    # Threads would split long sums, whose last digits would then depend on the number of cores.
    for name in ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # Windows gives a pipe or file the locale's code page, but whoever reads one, R among
            # them, expects UTF-8.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    owns_the_process = arguments is None
    arguments = sys.argv[1:] if arguments is None else arguments
    from_r = os.environ.get("ECOBRIDGE_CALLER") == "r"
    if from_r and arguments == ["serve"]:
        from ecobridge.cli.serving import serve

        serve()
    if owns_the_process:
        # Python would search the libraries for garbage as they load, and again as it exits.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        atexit.register(gc.freeze)
    with stopping_cleanly():
        # Not while reporting, which would show the user a library's warnings as it loads.
        from ecobridge.cli.commands import app

        try:
            with reporting("r" if from_r else "command"):
                app(_expand(arguments), prog_name="ecobridge")
        finally:
            if owns_the_process:
                workers.stop()  # or Python would wait for one that is still starting
