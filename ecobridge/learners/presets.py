"""The named learners."""

from typing import Any

from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from ecobridge.arrays import Array
from ecobridge.learners.auto import AutoClassifier, AutoRegressor, boosting
from ecobridge.learners.r.estimators import METHODS, RClassifier, RRegressor

PRESETS = ("auto", "linear", "forest", "boosting", *(f"r:{method}" for method in METHODS))


def is_r_file(name: str) -> bool:
    """Whether a learner name has the form r:path/to/functions.R."""
    return name.startswith("r:") and name.lower().endswith(".r")


def build(name: str, classify: bool, y: Array) -> Any:
    """A preset's unfitted estimator, sized for the training labels `y`."""
    if name == "auto":
        return AutoClassifier() if classify else AutoRegressor()
    if name == "linear":
        model = LogisticRegression(max_iter=1000) if classify else Ridge()
        return make_pipeline(StandardScaler(), model)
    if name == "boosting":
        return boosting(classify, y)
    if name == "forest":
        return (RandomForestClassifier if classify else RandomForestRegressor)(
            n_estimators=100,
            max_features=0.7,
            min_samples_leaf=max(5, round(len(y) ** 0.5 / 4)),
            max_samples=100_000 if len(y) > 100_000 else None,
        )
    return (RClassifier if classify else RRegressor)(name.removeprefix("r:"))
