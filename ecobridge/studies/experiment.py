"""The paper's δ experiment, which both studies run: bounds, coverage and the benchmark.

Coverage has two measures. *Individual* counts the people whose effect lies within their own plug-in
bounds. *Projected* counts those whose effect lies within the bounds' linear projections, widened by
their confidence intervals.
"""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.api.answer_types import Benchmark
from ecobridge.api.result import Result
from ecobridge.estimation.intervals import Bounds
from ecobridge.messages.errors import EcobridgeWarning

MEASURES = ("individual", "projected")


@contextmanager
def quietly() -> Iterator[None]:
    """One replication's warnings say little; the documents report the spread over all of them."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", EcobridgeWarning)
        yield


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiment:
    """One replication: `curve` has a row for each δ, and `values` the single numbers."""

    curve: pd.DataFrame
    values: dict[str, float]
    benchmark: Benchmark


def width(bounds: Bounds) -> float:
    """The distance between the two estimated bounds."""
    return bounds.upper.estimate - bounds.lower.estimate


def _share_covered(effects: Array, low: pd.Series, high: pd.Series) -> float:
    inside = (low.to_numpy() <= effects) & (effects <= high.to_numpy())
    return float(inside.mean())


def coverage(result: Result, target: pd.DataFrame, effects: Array) -> dict[str, float]:
    """For each measure, the share of people whose effect is covered, and the mean width."""
    individual, projected = result.predict(), result.project().predict(target)
    ends = {
        "individual": (individual["lower"], individual["upper"]),
        "projected": (projected["lower_ci_low"], projected["upper_ci_high"]),
    }
    values = {}
    for measure, (low, high) in ends.items():
        values[measure] = _share_covered(effects, low, high)
        values[f"{measure}_width"] = float((high - low).mean())
    return values


def _restricted_cate_values(
    result: Result, target: pd.DataFrame, effects: Array, curve: pd.DataFrame
) -> dict[str, float]:
    """The DR-learner's coverage, and the bounds' at the δ that makes them equally wide.

    The latter is NaN if no δ on the curve does so.
    """
    restricted = result.restricted_cate().predict(target)
    low, high = restricted["effect_ci_low"], restricted["effect_ci_high"]
    values = {"restricted_cate": _share_covered(effects, low, high)}
    for measure in MEASURES:
        widths, shares = curve[f"{measure}_width"], curve[measure]
        matched = np.interp((high - low).mean(), widths, shares, left=np.nan, right=np.nan)
        values[f"{measure}_matched"] = float(matched)
    return values


def experiment(
    result: Result, target: pd.DataFrame, effects: Array, gaps: Array, deltas: Array
) -> Experiment:
    """Vary δ under the paper's range bounds.

    Args:
        result: the fit.
        target: its target table.
        effects: each target row's effect given both the shared and the new covariates.
        gaps: the distance of each from the effect given the shared ones alone.
        deltas: the values of δ for the curve.
    """
    paper = result.using(bounds="range")
    covered = [coverage(paper.using(delta=delta), target, effects) for delta in deltas]
    curve = paper.sensitivity(list(deltas)).curve.select_dtypes("number")
    curve = curve.join(pd.DataFrame(covered))

    benchmark = result.benchmark()
    paper_delta = benchmark.summaries["mean"]
    mean_bounds = paper.using(delta=paper_delta).mean_bounds
    # Patients whom the study does not cover widen the naive bounds too, even at δ = 0.
    naive_width = width(paper.using(delta=0).mean_bounds) + 2 * paper_delta
    values = _restricted_cate_values(result, target, effects, curve) | {
        "average": result.average_effect.estimate,
        "average_se": result.average_effect.se,
        "true_mean_gap": float(gaps.mean()),
        "delta_error": abs(paper_delta / gaps.mean() - 1),
        "lower": mean_bounds.lower.estimate,
        "lower_ci_low": mean_bounds.lower.ci_low,
        "upper": mean_bounds.upper.estimate,
        "upper_ci_high": mean_bounds.upper.ci_high,
        "naive_ratio": width(mean_bounds) / naive_width,
        "noise_floor": benchmark.noise_floor["mean"],
    }
    choices = benchmark.summaries | {"true": float(gaps.max())}
    for choice, delta in choices.items():
        shares = coverage(paper.using(delta=delta), target, effects)
        values[f"delta_{choice}"] = delta
        values |= {f"{measure}_{choice}": shares[measure] for measure in MEASURES}
    return Experiment(curve=curve, values=values, benchmark=benchmark)


@dataclass(frozen=True, eq=False, kw_only=True)
class Experiments:
    """Many replications: the median curve, a row of values each, and the median benchmark."""

    curve: pd.DataFrame
    values: pd.DataFrame
    benchmark: Benchmark

    @classmethod
    def gather(cls, runs: Sequence[Experiment]) -> "Experiments":
        """Combine replications."""
        curves = pd.concat([run.curve for run in runs])
        medians: dict[str, Any] = {
            name: np.median([getattr(run.benchmark, name) for run in runs], axis=0)
            for name in ("gaps", "quantiles", "noise")
        }
        return cls(
            curve=curves.groupby("delta", as_index=False).median(),
            values=pd.DataFrame([run.values for run in runs]),
            benchmark=replace(runs[0].benchmark, **medians),
        )

    @property
    def median(self) -> pd.Series:
        """Each value's median over the replications, taken separately."""
        return self.values.median()
