"""One contender of `benchmarks.speed` or `benchmarks.timings`: five folds, the same learners."""

import sys
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timings import timed, whole_fit
from ecobridge.learners.presets import Preset


def _learners() -> list[Any]:
    return [Preset("linear").build(task, np.empty(0)) for task in ("mean", "classes")]


def _doubleml(rows: pd.DataFrame) -> None:
    import doubleml

    doubleml.DoubleMLIRM(doubleml.DoubleMLData(rows, "y", "treat"), *_learners(), n_folds=5).fit()


def _econml(rows: pd.DataFrame) -> None:
    from econml.dr import LinearDRLearner

    mean, chance = _learners()
    learner = LinearDRLearner(model_regression=mean, model_propensity=chance, cv=5, random_state=0)
    learner.fit(rows["y"], rows["treat"], X=rows.drop(columns=["y", "treat"]))


def main(name: str, folder: str) -> None:
    """Print the seconds of the fit alone."""
    import_module("econml.dr" if name == "econml" else name)
    if name == "ecobridge":
        study, target = (pd.read_parquet(Path(folder, f"{n}.parquet")) for n in ("study", "target"))
        seconds = timed(partial(whole_fit, study, target, "linear"))
    else:
        fit = _econml if name == "econml" else _doubleml
        seconds = timed(partial(fit, pd.read_parquet(Path(folder, "all.parquet"))))
    print(seconds)


if __name__ == "__main__":
    main(*sys.argv[1:])
