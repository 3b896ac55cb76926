"""The plan's forecasts, against what measuring then gives.

    python -m benchmarks.plan [NAME ...] [--replications N]

Each trial is planned with w hidden. A random part of it is then measured, and analysed with
`at_random`: once for a fraction of the plan's table, in turn, and once for the number that the plan
says w = 1 needs. Treatment has the planned effect if w = 1, and none if w = 0.
"""

import argparse
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import expit

import ecobridge as eb
from benchmarks.printing import percent, record
from benchmarks.ranked import SHARED, patients
from ecobridge._util import parallel
from ecobridge._util.arrays import Array
from ecobridge.sensitivity.measuring import FRACTIONS
from ecobridge.studies.experiment import quietly

ROWS = 3000  # about half are in the trial
PILOT = 0.15


@dataclass(frozen=True)
class Design:
    """A trial, and the effect that is planned for.

    Attributes:
        risk: the typical untreated risk; None for a continuous outcome with unit noise.
        rarity: the part of the patients with w = 1 who keep it.
        spread: how much more the outcome varies if w = 1, which no plan can foresee.
        censored: whether the event has a time, which is censored.
        pilot: who is measured before the plan is made.
    """

    effect: float
    risk: float | None = None
    rarity: float = 1.0
    spread: float = 1.0
    censored: bool = False
    pilot: Literal["nobody", "random", "cases"] = "nobody"

    def draw(self, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The study, with everyone's w, and the target."""
        rng = np.random.default_rng(seed)
        people = patients(ROWS, rng)
        w, prognosis = (
            people["rank"] < self.rarity * people["nu"],
            people[SHARED] @ [0.3, 0.5, 0, 0],
        )
        gain = self.effect * w * people["treat"]
        if self.risk is None:
            y = prognosis + gain + np.where(w, self.spread, 1) * rng.standard_normal(ROWS)
            people = people.assign(y=y)
        elif self.censored:
            event = rng.exponential(-1 / np.log1p(-2 * self.risk * expit(prognosis) - gain))
            left = rng.exponential(2, ROWS)
            people = people.assign(y=np.minimum(event, left), status=1 * (event <= left))
        else:
            people = people.assign(
                y=1 * (rng.random(ROWS) < 2 * self.risk * expit(prognosis) + gain)
            )
        people = people.assign(w=1 * w)
        study = people[~people["in_target"]].filter([*SHARED, "treat", "y", "status", "w"])
        return study, people[people["in_target"]].filter([*SHARED, "w"])

    def fit(self, study: pd.DataFrame, target: pd.DataFrame, measured: Array) -> eb.Result:
        """With w known for the `measured` alone."""
        settings: dict[str, Any] = {"status": "status", "horizon": 1} if self.censored else {}
        if measured.any():
            study = study.assign(w=study["w"].where(measured))
            settings |= {"substudy": True, "at_random": True}
        else:
            study = study.drop(columns="w")
        estimator = eb.CATEBounds(
            "y", "treat", "w", learner="linear", propensity=0.5, repeats=1, random_state=0
        )
        with quietly():
            return estimator.set_params(**settings).fit(study, target, progress=False)


DESIGNS = {
    "continuous": Design(effect=0.3),
    "event": Design(effect=0.14, risk=0.3),
    "censored": Design(effect=0.16, risk=0.3, censored=True),
    "few events": Design(effect=0.06, risk=0.015),
    "small subgroup": Design(effect=1.0, rarity=0.1),
    "more spread": Design(effect=0.35, spread=1.5),
    "more spread, after a pilot": Design(effect=0.4, spread=1.5, pilot="random"),
    "after a case-cohort pilot": Design(effect=0.09, risk=0.05, pilot="cases"),
}


def replicate(design: Design, seed: int, *, planned: bool = True) -> dict[str, float]:
    """For w = 1: the half-width found over that foretold, and whether the number needed did.

    The second is tried only if `planned`.
    """
    study, target = design.draw(seed)
    turn = np.random.default_rng([seed, 1]).random(len(study))
    is_case = (design.pilot == "cases") & (study["y"] == 1).to_numpy()
    in_pilot = (design.pilot != "nobody") & (turn < PILOT) | is_case
    place = np.where(in_pilot, 0, turn).argsort().argsort()

    def after_measuring(count: float) -> pd.Series:
        return design.fit(study, target, place < count).subgroups().iloc[1]

    plan = design.fit(study, target, in_pilot).plan(effect=design.effect)
    steps = plan.table[(plan.table["subgroup"] == "w = 1") & plan.table["fraction"].isin(FRACTIONS)]
    step, needed = steps.iloc[seed % len(steps)], plan.needed["patients"][1]
    found = {"fraction": step["fraction"], "ratio": np.nan, "needed": needed, "shown": np.nan}
    if not np.isnan(step["half_width"]):
        row = after_measuring(step["measured"])
        found["ratio"] = (row["interval_high"] - row["interval_low"]) / 2 / step["half_width"]
    if planned and not np.isnan(needed):
        found["shown"] = after_measuring(needed)["sign"] == "positive"
    return found


def run_design(name: str, replications: int, jobs: int) -> dict[str, object]:
    """A row of the table."""
    calls = [partial(replicate, DESIGNS[name], seed) for seed in range(replications)]
    fits = pd.DataFrame(parallel.run(calls, jobs, name))
    ratios = fits.groupby("fraction")["ratio"].median().reindex(FRACTIONS)
    planned = fits.dropna(subset="needed")
    return {
        "design": name,
        "trials": len(fits),
        **{f"width at {f:.0%}": "" if np.isnan(r) else f"{r:.2f}" for f, r in ratios.items()},
        "given a number": len(planned),
        "median number": f"{planned['needed'].median():,.0f}",
        "power": percent(planned["shown"]),
    }


def main() -> None:
    """Run the named designs, or all. A width is the median of found over foretold."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(DESIGNS))
    parser.add_argument("--replications", type=int, default=60)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    if unknown := set(given.names) - set(DESIGNS):
        parser.error(f"no design is called {min(unknown)!r}; choose from {list(DESIGNS)}")
    rows = [run_design(name, given.replications, given.jobs) for name in given.names]
    record("plan", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
