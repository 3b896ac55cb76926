"""The one seam from results to the layers that draw and render them.

Plots and reports import results, never the reverse. Methods such as `Result.report` find their
implementation here by name when called, which also keeps matplotlib out of a plain fit.
"""

from collections.abc import Callable
from importlib import import_module
from typing import Any, Literal


def presenter(layer: Literal["plots", "report"], name: str) -> Callable[..., Any]:
    """The public function `name` of ecobridge.plots or ecobridge.report."""
    return getattr(import_module(f"ecobridge.{layer}"), name)
