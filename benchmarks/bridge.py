"""A whole fit through rpy2 against the same fits and predictions in plain R, at 10,000 rows.

    python -m benchmarks.bridge [ranger] [grf] [glmnet]

The bridge's calls are recorded, and bridge.R replays them with the packages' own functions.
Neither time includes starting R or loading the package.
"""

import json
import subprocess
import sys
import tempfile
import warnings
from functools import partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import ecobridge as eb
from benchmarks import printing
from benchmarks.timings import tables, timed, whole_fit
from ecobridge.learners.r import session


def compare(method: str) -> str:
    """One method's ratio."""
    fits: dict[int, dict[str, Any]] = {}
    call = session.call

    def record(function: str, **arguments: Any) -> Any:
        value = call(function, **arguments)
        if function == "fit_learner":
            fits[id(value)] = {"fit": arguments, "predict": [], "kept": value}
        else:
            fits[id(arguments["learner"])]["predict"].append(arguments["x"].copy())
        return value

    whole_fit(*tables(150, 150), {"population": f"r:{method}", "default": "linear"})
    data = tables(5000, 5000)
    with patch.object(session, "call", record):
        bridged = timed(partial(whole_fit, *data, f"r:{method}"))
    jobs = [{**job["fit"], "new": job["predict"]} for job in fits.values()]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "jobs.json")
        path.write_text(json.dumps(jobs, default=np.ndarray.tolist))
        replay = ["Rscript", str(Path(__file__).with_suffix(".R")), str(path), method]
        plain = float(subprocess.run(replay, stdout=subprocess.PIPE, check=True).stdout)
    return f"{method}, {len(jobs)} fits: {bridged / plain:.2f} = {bridged:.1f} s / {plain:.1f} s"


if __name__ == "__main__":
    warnings.simplefilter("ignore", eb.EcobridgeWarning)
    printing.record("bridge", *map(compare, sys.argv[1:] or ["ranger"]))
