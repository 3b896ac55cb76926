"""The named learners."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ecobridge.arrays import Array
from ecobridge.errors import InputError, require_choice
from ecobridge.learners.auto import AutoClassifier, AutoRegressor, boosting
from ecobridge.learners.r.estimators import METHODS, RClassifier, RQuantileForest, RRegressor

PRESETS = ("auto", "linear", "forest", "boosting", *(f"r:{method}" for method in METHODS))


@dataclass(frozen=True)
class Preset:
    """A learner by name, which regresses or classifies as its nuisance requires.

    `name` is one of PRESETS, or r:FILE.R. `args` go to an R learner's fitting function.
    """

    name: str
    args: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        if not (self.name.startswith("r:") and self.name.lower().endswith(".r")):
            require_choice("The learner", self.name, PRESETS)
        elif not Path(self.name[2:]).is_file():
            raise InputError(f"There is no R file {self.name[2:]!r}. Check the path.")
        if self.args and not self.name.startswith("r:"):
            raise InputError(f"R arguments need an R learner, and {self.name!r} is not one.")

    @property
    def label(self) -> str:
        """The name, without a file's folder."""
        return f"r:{Path(self.name[2:]).name}" if self.name.startswith("r:") else self.name

    def build(self, task: str, y: Array) -> Any:
        """An unfitted estimator of a "mean", "classes" or "quantiles", sized for the labels y."""
        classify = task == "classes"
        if self.name == "auto":
            return AutoClassifier() if classify else AutoRegressor()
        if self.name == "linear":
            model = LogisticRegression(max_iter=1000) if classify else Ridge()
            return make_pipeline(StandardScaler(), model)
        if self.name == "boosting":
            return boosting(classify, y)
        if self.name == "forest":
            return (RandomForestClassifier if classify else RandomForestRegressor)(
                n_estimators=100,
                max_features=0.7,
                min_samples_leaf=max(5, round(len(y) ** 0.5 / 4)),
                max_samples=100_000 if len(y) > 100_000 else None,
            )
        if task == "quantiles":
            return RQuantileForest(args=self.args)
        return (RClassifier if classify else RRegressor)(self.name[2:], args=self.args)
