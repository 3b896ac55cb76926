"""Bounds on a trial's treatment effect in subgroups that the trial never recorded.

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecobridge.messages.errors import (
    EcobridgeError,
    EcobridgeWarning,
    InputError,
    LearnerError,
    RenderError,
)
from ecobridge.version import __version__

if TYPE_CHECKING:
    from ecobridge import datasets
    from ecobridge.api.backtest import backtest
    from ecobridge.api.estimator import CATEBounds
    from ecobridge.api.margins import compare_margins
    from ecobridge.api.result import Result, load
    from ecobridge.api.start import start_project
    from ecobridge.api.tabulate import tabulate
    from ecobridge.data.encode.coding import Coding
    from ecobridge.io.stacked import split_stacked
    from ecobridge.io.table import read_table
    from ecobridge.learners import RClassifier, RRegressor
    from ecobridge.projection.models import Model, NeuralNetwork

_HOMES = {
    "CATEBounds": "api.estimator",
    "Coding": "data.encode.coding",
    "Model": "projection.models",
    "NeuralNetwork": "projection.models",
    "RClassifier": "learners",
    "RRegressor": "learners",
    "Result": "api.result",
    "backtest": "api.backtest",
    "compare_margins": "api.margins",
    "load": "api.result",
    "read_table": "io.table",
    "split_stacked": "io.stacked",
    "start_project": "api.start",
    "tabulate": "api.tabulate",
}
__all__ = [
    "CATEBounds",
    "Coding",
    "EcobridgeError",
    "EcobridgeWarning",
    "InputError",
    "LearnerError",
    "Model",
    "NeuralNetwork",
    "RClassifier",
    "RRegressor",
    "RenderError",
    "Result",
    "__version__",
    "backtest",
    "compare_margins",
    "datasets",
    "load",
    "read_table",
    "split_stacked",
    "start_project",
    "tabulate",
]


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("ecobridge.datasets")
    if name in _HOMES:
        return getattr(import_module(f"ecobridge.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ecobridge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
