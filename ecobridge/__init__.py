"""Bounds on a trial's treatment effect in subgroups that the trial never recorded.

Names are imported on first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ecobridge.errors import EcobridgeError, EcobridgeWarning, InputError, LearnerError, RenderError
from ecobridge.version import __version__

if TYPE_CHECKING:
    from ecobridge import datasets
    from ecobridge.data.coding import Coding
    from ecobridge.data.table import read_table, split_stacked
    from ecobridge.estimator import CATEBounds
    from ecobridge.inference.models import Model, NeuralNetwork
    from ecobridge.learners import RClassifier, RRegressor
    from ecobridge.result import Result, load

_HOMES = {
    "CATEBounds": "estimator",
    "Coding": "data.coding",
    "Model": "inference.models",
    "NeuralNetwork": "inference.models",
    "RClassifier": "learners",
    "RRegressor": "learners",
    "Result": "result",
    "load": "result",
    "read_table": "data.table",
    "split_stacked": "data.table",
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
    "datasets",
    "load",
    "read_table",
    "split_stacked",
]


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("ecobridge.datasets")
    if name in _HOMES:
        return getattr(import_module(f"ecobridge.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'ecobridge' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
