"""Coverage of the intervals, against known truths.

    python -m benchmarks.calibration [--learners right|auto] [--replications N] [--jobs N]

Each replication is one fit, asked for every bound model with and without δ. δ is the smallest that
holds in the design. A cell's coverage pools its subgroups; its Monte Carlo error is over
replications. --by-subgroup gives each subgroup's own coverage, for the default bounds. Rows go to
--rows if given, so that a run can be summarised again with --summarise.
"""

import argparse
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import cycle, product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ecobridge as eb
from benchmarks.designs import AtTheBound, Design, MostlyZero, Nonlinear, RareLevel
from benchmarks.printing import markdown, percent, record
from ecobridge._util import parallel
from ecobridge.bounds.models import MODELS, BoundModel
from ecobridge.datasets.paper import PaperPopulation
from ecobridge.datasets.population import DataGeneratingProcess

HARDER: dict[str, Callable[[], Design]] = {
    "nonlinear": Nonlinear,
    "mostly zero": MostlyZero,
    "rare level": RareLevel,
    "at the bound": AtTheBound,
}
DESIGNS = ("paper", *HARDER)
PAPER_DRAWS = 8  # replications take turns among this many draws of the paper's coefficients
SMALL_TABLE, SMALL_TABLE_REPEATS = 500, 5  # larger tables get one draw of the folds
ROUNDING = 1e-9  # a truth this close to an interval's end is inside it
AT_RANGE_END = 0.99  # a true bound beyond this share of the possible range is at its end


@dataclass(frozen=True)
class Truth:
    """A process with its outcome range, and each model's (lower, upper, effect) by subgroup."""

    process: DataGeneratingProcess
    limits: tuple[float, float]
    values: dict[tuple[BoundModel, bool], pd.DataFrame]


@cache
def truth(design: str, draw: int) -> Truth:
    """The range is that of two million people, so it holds in all but the rarest replication."""
    process = PaperPopulation(draw) if design == "paper" else HARDER[design]()
    large = process.draw(2_000_000, random_state=10**6)
    groups = [{name: level} for name in large.new for level in process.levels[name].unique()]
    names = [f"{name} = {level}" for where in groups for name, level in where.items()]
    values = {}
    for model, use_delta in product(MODELS, (False, True)):
        delta = process.delta if use_delta else None
        rows = [
            (*large.true_bounds(where, model, delta), large.true_effect(where)) for where in groups
        ]
        values[model, use_delta] = pd.DataFrame(rows, names, ["true_lower", "true_upper", "effect"])
    return Truth(process, large.outcome_range, values)


def replicate(known: Truth, n: int, learner: Any, seed: int) -> pd.DataFrame:
    """One fit's subgroup tables beside the truth; empty if the draw was too small to fit."""
    data = known.process.draw(n, seed)
    data = replace(data, study=data.study.assign(y=data.study["y"].clip(*known.limits)))
    if learner == "right":
        learner = known.process.learners() if isinstance(known.process, Design) else "linear"
    small = min(len(data.study), len(data.target)) < SMALL_TABLE
    model = eb.CATEBounds(
        "y",
        "treat",
        data.new,
        outcome_range=known.limits,
        learner=learner,
        repeats=SMALL_TABLE_REPEATS if small else 1,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", eb.EcobridgeWarning)
        try:
            result = model.fit(data.study, data.target, progress=False)
        except eb.InputError:
            return pd.DataFrame()
    tables, delta = [], known.process.delta
    for (bounds, use_delta), values in known.values.items():
        table = result.using(bounds=bounds, delta=delta if use_delta else None).subgroups()
        tables.append(table.join(values, "subgroup").assign(bounds=bounds, delta=use_delta))
    return pd.concat(tables).assign(seed=seed, range_width=np.ptp(known.limits))


def run_cell(
    design: str,
    n: int,
    learner: Any,
    replications: int,
    jobs: int,
    coefficient_seeds: Sequence[int] = range(PAPER_DRAWS),
) -> pd.DataFrame:
    """All replications of one design and size. Only the paper's design has coefficients to draw."""
    draws = cycle(coefficient_seeds if design == "paper" else [0])
    calls = [
        partial(replicate, truth(design, next(draws)), n, learner, seed)
        for seed in range(replications)
    ]
    rows = pd.concat(parallel.run(calls, jobs, f"{design}, n = {n}"))
    return rows.assign(design=design, size=n)


def _inside(value: pd.Series, low: pd.Series, high: pd.Series) -> pd.Series:
    return ((low - ROUNDING <= value) & (value <= high + ROUNDING)).astype(float)


def _bound_covered(rows: pd.DataFrame, side: str) -> pd.Series:
    """1 or 0 for each row, and missing where the true bound is the end of the possible range.

    Reported intervals stop at that end, so they can only miss it on one side.
    """
    true = rows[f"true_{side}"]
    covered = _inside(true, rows[f"{side}_ci_low"], rows[f"{side}_ci_high"])
    return covered.where(true.abs() < AT_RANGE_END * rows["range_width"])


def summarise(rows: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Coverage in percent, with Monte Carlo errors, and the ratio of estimated to true width."""
    rows = rows.reset_index(drop=True)
    sides = pd.concat([_bound_covered(rows, side) for side in ("lower", "upper")], axis=1)
    scored = rows.assign(
        bound=sides.mean(axis=1),
        effect=_inside(rows["effect"], rows["interval_low"], rows["interval_high"]),
        width=rows["upper"] - rows["lower"],
        true_width=rows["true_upper"] - rows["true_lower"],
    )
    measures = ["bound", "effect", "width", "true_width"]
    cells = (
        scored.groupby([*keys, "seed"], sort=False)[measures].mean().groupby(list(keys), sort=False)
    )
    mean, error = cells.mean(), cells.sem()
    worst = scored.groupby([*keys, "subgroup"])["effect"].mean().groupby(list(keys)).min()
    columns = {
        "fits": cells.size(),
        "bound": 100 * mean["bound"],
        "bound_error": 100 * error["bound"],
        "effect": 100 * mean["effect"],
        "effect_error": 100 * error["effect"],
        "worst_effect": 100 * worst.reindex(mean.index),
        "width": mean["width"] / mean["true_width"],
    }
    return pd.DataFrame(columns).reset_index()


def tables(rows: pd.DataFrame) -> str:
    """The coverage of the intervals for the effect, and of those for the bounds."""
    cells = summarise(rows, ["design", "size", "bounds", "delta"])
    cells["model"] = cells["bounds"] + np.where(cells["delta"], ", δ", "")
    parts = []
    for measure in ("effect", "bound"):
        pairs = zip(cells[measure], cells[f"{measure}_error"], strict=True)
        cells["text"] = [f"{value:.1f} ({error:.1f})" for value, error in pairs]
        wide = cells.pivot_table("text", ["design", "size", "fits"], "model", "first", sort=False)
        by_size = cells.groupby(["design", "size", "fits"], sort=False)
        if measure == "bound":
            wide["sharp width"] = by_size["width"].first().map("{:.2f}".format)
        else:
            wide["worst subgroup"] = by_size["worst_effect"].min().map("{:.1f}".format)
        parts.append(f"Coverage of the {measure}, in percent:\n\n{markdown(wide.reset_index())}")
    return "\n\n".join(parts)


def subgroup_table(rows: pd.DataFrame) -> str:
    """Each subgroup's share of the target, and its coverage under `sharp` without δ."""
    sharp = rows[(rows["bounds"] == "sharp") & ~rows["delta"]]
    lines = []
    for (design, size, subgroup), fits in sharp.groupby(["design", "size", "subgroup"], sort=False):
        effect = _inside(fits["effect"], fits["interval_low"], fits["interval_high"])
        width = (fits["upper"] - fits["lower"]).mean()
        true_width = (fits["true_upper"] - fits["true_lower"]).mean()
        lines.append(
            {
                "design": design,
                "size": size,
                "subgroup": subgroup,
                "share": f"{fits['share'].mean():.0%}",
                "fits": len(fits),
                "lower bound": percent(_bound_covered(fits, "lower")),
                "upper bound": percent(_bound_covered(fits, "upper")),
                "effect": percent(effect),
                "sharp width": f"{width / true_width:.2f}",
            }
        )
    return f"Coverage by subgroup, in percent:\n\n{markdown(pd.DataFrame(lines))}"


def _run_cells(given: argparse.Namespace) -> pd.DataFrame:
    cells = []
    for design, n in product(given.designs, given.sizes):
        cells.append(
            run_cell(
                design, n, given.learners, given.replications, given.jobs, given.coefficient_seeds
            )
        )
        if given.rows:
            pd.concat(cells).to_parquet(given.rows, index=False)
    return pd.concat(cells, ignore_index=True)


def main() -> None:
    """Run the study and print its tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--learners", default="right", help="'right', or a preset's name")
    parser.add_argument("--designs", nargs="+", default=DESIGNS, choices=DESIGNS)
    parser.add_argument("--sizes", nargs="+", type=int, default=[250, 2000, 10_000])
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--rows", type=Path, help="a Parquet file for every replication's rows")
    parser.add_argument("--summarise", action="store_true", help="only read --rows")
    parser.add_argument("--by-subgroup", action="store_true", help="do not pool the subgroups")
    parser.add_argument(
        "--coefficient-seeds",
        nargs="+",
        type=int,
        default=range(PAPER_DRAWS),
        help="the draws of the paper's coefficients that replications take turns among",
    )
    given = parser.parse_args()
    if given.summarise and not given.rows:
        parser.error("--summarise reads an earlier run: name its file with --rows")
    rows = pd.read_parquet(given.rows) if given.summarise else _run_cells(given)
    record("calibration", subgroup_table(rows) if given.by_subgroup else tables(rows))


if __name__ == "__main__":
    main()
