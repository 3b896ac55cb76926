"""False verdicts and coverage where they are hardest: small arms, few events and rare subgroups.

    python -m benchmarks.verdicts [--learner auto] [--replications N] [--repeats N] [--jobs N]

The truth may be anywhere between its bounds, so each interval is judged with the truth on the lower
bound, and again with it on the upper. A verdict is false if the true bounds leave its opposite, or
no effect, possible. Rows go to --rows if given, and --summarise reads them again.
"""

import argparse
from collections.abc import Sequence
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ecobridge as eb
from benchmarks.hard_trials import IN_TARGET, LEVEL_CHANCES, OUTCOMES, draw, true_bounds
from benchmarks.printing import record
from ecobridge._util import parallel
from ecobridge._util.arrays import Array
from ecobridge.studies.experiment import quietly

ARMS = ((30, 30), (60, 60), (300, 100), (1000, 1000))
TARGET_ROWS = 500
SHARES = [f"{share:.0%}" for share in LEVEL_CHANCES @ IN_TARGET]
ROUNDING = 1e-9


@cache
def rungs(outcome: str) -> dict[str, tuple[dict[str, Any], dict[str, Array]]]:
    """Each rung's options and true bounds. The δ that is not zero is a quarter of an SD."""
    process = OUTCOMES[outcome]
    options: dict[str, dict[str, Any]] = {
        "usual care" if "usual_care" in process.settings else "none": {},
        "δ": {"delta": process.population(0).std() / 4},
        "δ = 0": {"delta": 0.0},
        "order": {"order": {"w": [0, 1, 2, 3]}},
    }
    if "usual_care" not in process.settings:
        options["Γ = 1.25"] = {"shift": 1.25}
    return {name: (given, true_bounds(process, given)) for name, given in options.items()}


def judge(result: eb.Result, outcome: str) -> pd.DataFrame:
    """A row for each rung, quantity, subgroup and side on which the truth is put."""
    rows = []
    for rung, (options, truth) in rungs(outcome).items():
        variant = result.using(**options)
        effects, arms = variant.subgroups(), variant.arms()
        levels = effects["level"].astype(int).to_numpy()
        for quantity, bounds in truth.items():
            table, prefix = (effects, "") if quantity == "effect" else (arms, f"{quantity}_")
            low, high = (table[f"{prefix}interval_{end}"].to_numpy() for end in ("low", "high"))
            for side, sign, true in zip(
                ("lower", "upper"), (1, -1), bounds[:, levels], strict=True
            ):
                covered = (low - ROUNDING <= true) & (true <= high + ROUNDING)
                claimed = effects["sign"] == ("positive" if sign > 0 else "negative")
                can_be_false = (sign * true <= ROUNDING) & (quantity == "effect")
                false = np.where(can_be_false, claimed, np.nan)
                about = rung, quantity, side
                rows += [
                    (*about, SHARES[w], *row)
                    for w, *row in zip(levels, covered, false, strict=True)
                ]
    return pd.DataFrame(rows, columns=["rung", "quantity", "side", "subgroup", "covered", "false"])


def fit(outcome: str, arms: tuple[int, int], seed: int, **settings: Any) -> eb.Result:
    """One draw's fit, with the chance of treatment known."""
    process = OUTCOMES[outcome]
    settings = {"propensity": arms[0] / sum(arms), **process.settings, **settings}
    model = eb.CATEBounds("y", "treat", "w", random_state=seed, **settings)
    return model.fit(*draw(process, *arms, TARGET_ROWS, seed), progress=False)


def replicate(outcome: str, arms: tuple[int, int], seed: int, **settings: Any) -> pd.DataFrame:
    """Empty if the draw is refused, as one without any event is."""
    with quietly():
        try:
            result = fit(outcome, arms, seed, **settings)
        except eb.InputError:
            return pd.DataFrame()
        rows = judge(result, outcome)
    return rows.assign(outcome=outcome, arms=f"{arms[0]} and {arms[1]}", seed=seed)


def summarise(
    rows: pd.DataFrame, by: str, within: Sequence[str] = ("rung", "side")
) -> pd.DataFrame:
    """For each value of `by`, the worst of its cells: those that `within` divides it into."""
    cells = rows.groupby([by, *(key for key in within if key != by), "quantity"], sort=False)
    rates = 100 * cells[["covered", "false"]].mean()
    table = rates["covered"].groupby([by, "quantity"], sort=False).min().unstack(sort=False)
    table.insert(0, "false verdicts", rates["false"].groupby(by).max())
    fits = rows.drop_duplicates([by, "outcome", "arms", "seed"]).groupby(by).size()
    table = table.map("{:.1f}".format).replace("nan", "")
    table.insert(0, "fits", fits)
    return table.reset_index()


def worst_cells(rows: pd.DataFrame) -> str:
    """The extremes with nothing pooled. Of many noisy cells, the worst looks worse than it is."""
    cells = rows.groupby(["outcome", "arms", "rung", "quantity", "side", "subgroup"])
    covered, false = (100 * cells[name].mean().dropna() for name in ("covered", "false"))
    return (
        f"Least coverage in {len(covered):,} cells: {covered.min():.1f}, at {covered.idxmin()}\n"
        f"Most false verdicts in {len(false):,} cells: {false.max():.1f}, at {false.idxmax()}"
    )


def main() -> None:
    """Run the grid and print its tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--learner", default="auto")
    parser.add_argument("--outcomes", nargs="+", default=list(OUTCOMES), choices=list(OUTCOMES))
    parser.add_argument("--treated", nargs="+", type=int, help="only the trials with these arms")
    parser.add_argument("--replications", type=int, default=80)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--repeats", type=int, help="by default, as many as a fit chooses")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--rows", type=Path, help="a Parquet file for every replication's rows")
    parser.add_argument("--summarise", action="store_true", help="only read --rows")
    given = parser.parse_args()
    if given.summarise:
        rows = pd.read_parquet(given.rows)
    else:
        settings = {"learner": given.learner, "repeats": given.repeats}
        seeds = range(given.first_seed, given.first_seed + given.replications)
        sizes = [arms for arms in ARMS if not given.treated or arms[0] in given.treated]
        cells = product(seeds, given.outcomes, sizes)
        calls = [partial(replicate, name, arms, seed, **settings) for seed, name, arms in cells]
        rows = pd.concat(parallel.run(calls, given.jobs, "Fitting"), ignore_index=True)
        if given.rows:
            rows.to_parquet(given.rows, index=False)
    tables = [summarise(rows, by) for by in ("outcome", "arms", "subgroup", "rung")]
    record("verdicts", *tables, worst_cells(rows))


if __name__ == "__main__":
    # Workers must import these functions: a script's copies lose their cache and their outcomes.
    from benchmarks import verdicts

    verdicts.main()
