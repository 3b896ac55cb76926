"""Coverage for a time to an event, with 40% censored and each true effect on its bound.

    python -m benchmarks.survival [--replications N] [--rows N] [--jobs N]
    python -m benchmarks.survival --million

Given V, times to the event and to censoring are exponential. Patients with w = 1 are the first to
have the event under the control, and the last under treatment. `--million` times one large fit.
"""

import argparse
import resource
import time
from collections.abc import Iterator
from functools import cache, partial
from typing import get_args

import numpy as np
import pandas as pd
from scipy.special import xlogy

import ecobridge as eb
from benchmarks.printing import markdown, percent, record
from benchmarks.ranked import SHARED, patients
from ecobridge._util import parallel
from ecobridge._util.arrays import Array
from ecobridge.data.times.follow_up import Measure
from ecobridge.studies.experiment import quietly

HORIZON = 1.0
ARMS = {"control": 0, "treated": 1}
SIDES = ("lower", "upper")
PATIENTS_FOR_TRUTH = 2_000_000
LARGE_STUDY, LARGE_TARGET = 5000, 1_000_000


def event_rate(people: pd.DataFrame, arm: int | Array) -> Array:
    """The event's hazard, given V and the arm."""
    return 0.8 * np.exp(people[SHARED].to_numpy() @ [0.2, 0.4, 0, 0] - 0.3 * arm)


def event_time(people: pd.DataFrame, arm: int | Array) -> Array:
    """The uncensored time."""
    rank = np.where(arm == 1, 1 - people["rank"], people["rank"])
    return -np.log1p(-rank) / event_rate(people, arm)


def draw(n: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A study and a target of n patients together. Those at most risk are censored soonest."""
    rng = np.random.default_rng(seed)
    people = patients(n, rng)
    arm = people["treat"].to_numpy()
    censoring_rate = 0.65 * np.exp(people[SHARED].to_numpy() @ [0, 0.5, 0.3, 0] + 0.2 * arm)
    event, censoring = event_time(people, arm), rng.exponential(1 / censoring_rate)
    people = people.assign(time=np.minimum(event, censoring), status=event <= censoring)
    study, target = people[~people["in_target"]], people[people["in_target"]]
    return study[[*SHARED, "treat", "time", "status"]], target[[*SHARED, "w"]]


def earliest(share: Array | float, rate: Array, measure: Measure) -> Array:
    """E[Y; the time is among the earliest `share`], for an exponential time."""
    with_event = np.minimum(share, 1 - np.exp(-rate * HORIZON))
    if measure == "risk":
        return with_event
    time_to_events = (with_event + xlogy(1 - with_event, 1 - with_event)) / rate
    return time_to_events + HORIZON * (share - with_event)


def _subgroup_truth(target: pd.DataFrame, level: int, measure: Measure) -> dict[str, float]:
    share = (target["nu"] if level else 1 - target["nu"]).to_numpy()
    values = {}
    for name, arm in ARMS.items():
        rate = event_rate(target, arm)
        early = earliest(share, rate, measure).sum() / share.sum()
        late = (earliest(1, rate, measure) - earliest(1 - share, rate, measure)).sum() / share.sum()
        values[name] = late if arm == level else early
        values[f"{name}_lower"], values[f"{name}_upper"] = sorted([early, late])
    return values | {
        "effect": values["treated"] - values["control"],
        "ratio": values["treated"] / values["control"],
        "lower": values["treated_lower"] - values["control_upper"],
        "upper": values["treated_upper"] - values["control_lower"],
    }


@cache
def truth(measure: Measure, n: int = PATIENTS_FOR_TRUTH) -> pd.DataFrame:
    """For w = 0 and 1: each arm's mean, the effect and the ratio, and the sharp bounds."""
    target = patients(n, np.random.default_rng(10**6)).query("in_target")
    return pd.DataFrame([_subgroup_truth(target, level, measure) for level in (0, 1)])


def fit(study: pd.DataFrame, target: pd.DataFrame, measure: Measure, seed: int) -> eb.Result:
    """One draw of the folds, with linear and logistic learners."""
    estimator = eb.CATEBounds(
        "time",
        "treat",
        "w",
        status="status",
        horizon=HORIZON,
        measure=measure,
        learner="linear",
        repeats=1,
        random_state=seed,
    )
    with quietly():
        return estimator.fit(study, target, progress=False)


def replicate(n: int, measure: Measure, true: pd.DataFrame, seed: int) -> pd.DataFrame:
    """One row a subgroup and quantity: whether its interval covers, and a bound's error."""
    study, target = draw(n, seed)
    result = fit(study, target, measure, seed)
    table = result.subgroups().merge(result.arms().drop(columns="n"), on="subgroup")
    bounds = [*SIDES, *(f"{arm}_{side}" for arm in ARMS for side in SIDES)]
    intervals = {"effect": "interval"} | {name: f"{name}_interval" for name in (*ARMS, "ratio")}
    intervals |= {name: f"{name}_ci" for name in bounds}
    rows = []
    for name, interval in intervals.items():
        covered = true[name].between(table[f"{interval}_low"], table[f"{interval}_high"])
        row = table[["subgroup"]].assign(quantity=name, truth=true[name], covered=covered)
        if name in bounds:
            row = row.assign(error=table[name] - true[name], se=table[f"{name}_se"])
        rows.append(row)
    censored = (~study["status"] & (study["time"] < HORIZON)).mean()
    return pd.concat(rows).assign(measure=measure, censored=censored)


def tables(rows: pd.DataFrame) -> str:
    """Coverage of everything, and the errors of the effect's bounds."""
    keys = ["measure", "subgroup"]
    coverage = rows.pivot_table("covered", "quantity", keys, percent, sort=False)
    coverage.columns = [", ".join(names) for names in coverage.columns]
    bounds = rows[rows["quantity"].isin(SIDES)].groupby([*keys, "quantity"], sort=False)
    errors = bounds.agg(
        truth=("truth", "first"), bias=("error", "mean"), SD=("error", "std"), SE=("se", "mean")
    )
    return "\n\n".join(
        [
            f"Censored before the horizon: {rows['censored'].mean():.1%}",
            markdown(coverage.reset_index()),
            markdown(errors.map("{:.3f}".format).reset_index()),
        ]
    )


def million() -> Iterator[str]:
    """Each measure's time, and this process's peak memory, which includes the drawing."""
    study, target = draw(3 * LARGE_TARGET, seed=0)
    study, target = study[:LARGE_STUDY].copy(), target[:LARGE_TARGET].copy()
    for measure in get_args(Measure):
        began, processor = time.perf_counter(), time.process_time()
        result = fit(study, target, measure, seed=0)
        _ = result.average_effect, result.mean_bounds, result.arms()
        table, true = result.subgroups(), truth(measure, LARGE_TARGET)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
        yield (
            f"{measure}: {time.perf_counter() - began:.0f} s "
            f"({time.process_time() - processor:.0f} s of processor time), {peak:.2f} GB; "
            f"bounds within {(table[list(SIDES)] - true[list(SIDES)]).abs().max(axis=None):.3f}"
        )


def main() -> None:
    """Run the study and print its tables."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=300)
    parser.add_argument("--rows", type=int, default=2000, help="in both tables together")
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--million", action="store_true", help="time a million-row target instead")
    given = parser.parse_args()
    if given.million:
        record("survival", *million())
        return
    calls = [
        partial(replicate, given.rows, measure, truth(measure), seed)
        for measure in get_args(Measure)
        for seed in range(given.replications)
    ]
    rows = pd.concat(parallel.run(calls, given.jobs, "Survival"), ignore_index=True)
    record("survival", tables(rows))


if __name__ == "__main__":
    main()
