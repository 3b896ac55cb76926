"""A substudy's coverage in designs with a known truth, and what it gains on public trials.

    python -m benchmarks.substudy coverage|widths [--learner auto] [--replications N] [--repeats N]

In each public trial a third of the patients are measured at random, for each column that gives
subgroups. The whole trial is the target. The interval is set against two that use the measured
patients alone: ecobridge's own, and Welch's for their difference in means. ecobridge's allows for
outcomes not yet seen and Welch's does not, so the standard errors are compared too.
"""

import argparse
import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.special import expit

import ecobridge as eb
from benchmarks.printing import percent, record
from benchmarks.trials import MISSING, OUTCOME, TREATED, Trial, panel
from ecobridge._util import parallel
from ecobridge._util.arrays import Array
from ecobridge.studies.experiment import quietly

TARGET_ROWS, TRUTH_ROWS, HORIZON, CLUSTERS = 1000, 2_000_000, 1.5, 60
ENDS = ["interval_low", "interval_high"]


@dataclass(frozen=True)
class Design:
    """`chosen` says who is measured, and `mix` how far W's log odds are higher in the target."""

    name: str
    outcome: str
    n: int
    chosen: str = "a third"
    mix: float = 0.0
    effect: float = 1.0
    clustered: bool = False


DESIGNS = (
    Design("continuous", "continuous", 600),
    Design("continuous, 150 patients", "continuous", 150),
    Design("skewed", "skewed", 600),
    Design("binary", "binary", 600),
    Design("no effect, 3% risk", "rare", 600, effect=0.0),
    Design("case-control", "rare", 3000, "cases and a tenth"),
    Design("censored, case-cohort", "censored", 800, "cases and a tenth"),
    Design("nine tenths measured", "continuous", 600, "nine tenths"),
    Design("a third of 60 clusters", "continuous", 1200, "by cluster", clustered=True),
    Design("another mix", "binary", 1200, mix=1.5),
    Design("not at random", "continuous", 1200, "by level and outcome"),
)


def _people(design: Design, n: int, rng: np.random.Generator, in_target: bool) -> pd.DataFrame:
    """With both potential outcomes. The effect has opposite signs in the two levels."""
    x, z = rng.normal(0.3 * in_target, 1, n), rng.normal(size=n)
    w = rng.random(n) < expit(x - 0.7 + design.mix * in_target)
    site = rng.integers(CLUSTERS, size=n)
    gain = design.effect * (np.where(w, 0.8, -0.4) + 0.3 * w * x)
    if design.clustered and not in_target:
        gain += rng.normal(0, 0.4, CLUSTERS)[site]
    index = 0.5 * z + 0.5 * w + np.array([0 * gain, gain])
    y0, y1 = {
        "continuous": lambda: index + rng.normal(size=n),
        "skewed": lambda: np.exp(index / 2 + 0.8 * rng.normal(size=n)),
        "binary": lambda: 1.0 * (rng.random(n) < expit(index - 0.5)),
        "rare": lambda: 1.0 * (rng.random(n) < expit(index - 3.8)),
        "censored": lambda: rng.exponential(size=n) * np.exp(1.8 - index),
    }[design.outcome]()
    return pd.DataFrame({"x": x, "z": z, "w": w * 1, "site": site, "y0": y0, "y1": y1})


def true_effects(design: Design) -> Array:
    """Of each level, in a very large target."""
    people = _people(design, TRUTH_ROWS, np.random.default_rng(0), in_target=True)
    y0, y1 = (
        people[y] <= HORIZON if design.outcome == "censored" else people[y] for y in ("y0", "y1")
    )
    return (1.0 * y1 - y0).groupby(people["w"]).mean().to_numpy()


def draw(design: Design, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A study and a target."""
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    study, target = _people(design, design.n, rng, False), _people(design, TARGET_ROWS, rng, True)
    study["treat"] = rng.permutation(design.n) % 2
    study["y"] = is_case = study["y1"].where(study["treat"] == 1, study["y0"])
    if design.outcome == "censored":
        left = np.minimum(rng.exponential(3 * np.exp(-0.4 * study["z"])), HORIZON)
        study["status"] = is_case = 1 * (study["y"] <= left)
        study["y"] = np.minimum(study["y"], left)
    chance = {
        "a third": 1 / 3,
        "nine tenths": 0.9,
        "cases and a tenth": np.where(is_case == 1, 1, 0.1),
        "by cluster": study["site"] % 3 == 0,
        "by level and outcome": expit((2 * study["w"] - 1) * (2 * study["treat"] - 1) * study["y"]),
    }[design.chosen]
    study["w"] = study["w"].where(rng.random(design.n) < chance)
    return study.drop(columns=["y0", "y1"]), target[["x", "z", "w"]]


def fit(design: Design, seed: int, **settings: Any) -> eb.Result:
    """One draw's fit."""
    if design.outcome == "censored":
        settings |= {"status": "status", "horizon": HORIZON}
    model = eb.CATEBounds(
        "y", "treat", "w", shared=["x", "z"], substudy=True, propensity=0.5, **settings
    )
    cluster = "site" if design.clustered else None
    return model.set_params(random_state=seed).fit(*draw(design, seed), cluster=cluster)


def replicate(design: Design, truth: Array, seed: int, **settings: Any) -> dict[str, Any]:
    """Whether each interval holds its truth, and whether the same mix is refuted."""
    row: dict[str, Any] = {"design": design.name}
    with quietly():
        bounded = fit(design, seed, **settings)
        identified = bounded.using(at_random=True)
        for rung, result in (("nothing assumed", bounded), ("at random", identified)):
            low, high = result.subgroups()[ENDS].to_numpy().T
            row |= {f"{rung}, w = {w}": low[w] <= truth[w] <= high[w] for w in (0, 1)}
        checks = identified.substudy()
    low, high = checks.differences[ENDS].iloc[0]
    row["difference"] = low <= truth[0] - truth[1] <= high
    return row | {"mix refuted": checks.mix["refuted"].any()}


def _welch(rows: pd.DataFrame) -> pd.Series:
    """The standard error of the difference in means, and its interval's width."""
    arms = [rows[OUTCOME][rows[TREATED] == arm] for arm in (0, 1)]
    with warnings.catch_warnings(action="ignore"):  # of an arm that is tiny, or has one outcome
        interval = stats.ttest_ind(*arms, equal_var=False).confidence_interval()
    return pd.Series({"se": np.hypot(*(arm.sem() for arm in arms)), "width": np.ptp(interval)})


def widths(trial: Trial, column: str, seed: int, **settings: Any) -> pd.DataFrame:
    """For each subgroup of one column, its interval's width over those from the measured alone."""
    frame = trial.frame.assign(**{column: trial.levels(column)})
    frame = frame[frame[column] != MISSING]
    measured = np.random.default_rng(seed).permutation(len(frame)) < len(frame) / 3
    study = frame.assign(**{column: frame[column].where(measured)})
    model = eb.CATEBounds(
        OUTCOME,
        TREATED,
        column,
        shared=[name for name in trial.baseline if name != column],
        substudy=True,
        at_random=True,
        propensity=frame[TREATED].mean(),
        random_state=seed,
        **settings,
    )
    target, levels = frame.drop(columns=[OUTCOME, TREATED]), trial.subgroups(column)
    with quietly():
        ours, alone = (
            model.fit(rows, target).subgroups().set_index("level").reindex(levels)
            for rows in (study, study[measured])
        )
        welch = study.groupby(column)[[OUTCOME, TREATED]].apply(_welch).reindex(levels)
    width, width_alone = (t["interval_high"] - t["interval_low"] for t in (ours, alone))
    ratios = {
        "width over ecobridge's": width / width_alone,
        "width over Welch's": width / welch["width"],
        "standard error over Welch's": ours["lower_se"] / welch["se"],
    }
    return pd.DataFrame(ratios).assign(trial=trial.name)


def coverage_table(replications: int, jobs: int, **settings: Any) -> pd.DataFrame:
    """Percentages, with their Monte Carlo errors."""
    truths = [(design, true_effects(design)) for design in DESIGNS]
    seeds = range(replications)
    calls = [partial(replicate, *truth, seed, **settings) for truth in truths for seed in seeds]
    rows = pd.DataFrame(parallel.run(calls, jobs, "Simulating"))
    hold = [d.name for d in DESIGNS if not d.mix and d.chosen != "by level and outcome"]
    together = rows[rows["design"].isin(hold)].assign(design="all where both assumptions hold")
    return pd.concat([rows, together]).groupby("design", sort=False).agg(percent).reset_index()


def width_table(jobs: int, **settings: Any) -> pd.DataFrame:
    """Median ratios."""
    columns = [(trial, column) for trial in panel() for column in trial.hidden]
    calls = [partial(widths, *pair, seed, **settings) for seed, pair in enumerate(columns)]
    rows = pd.concat(parallel.run(calls, jobs, "Measuring a third"))
    medians = rows.groupby("trial", sort=False).median()
    table = medians.assign(subgroups=rows.groupby("trial").size())
    table.loc["Median of the trials"] = [*medians.median(), len(rows)]
    table.loc["Median of the subgroups"] = [*rows.drop(columns="trial").median(), len(rows)]
    return table.round(2).astype({"subgroups": int}).astype(str).reset_index()


def main() -> None:
    """Run one part and record its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["coverage", "widths"])
    parser.add_argument("--learner", default="auto")
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--repeats", type=int, help="by default, as many as a fit chooses")
    parser.add_argument("--folds", type=int, default=5)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    settings = {"learner": given.learner, "repeats": given.repeats, "folds": given.folds}
    if given.part == "coverage":
        table = coverage_table(given.replications, given.jobs, **settings)
    else:
        table = width_table(given.jobs, **settings)
    record("substudy", table)


if __name__ == "__main__":
    main()
