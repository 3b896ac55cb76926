"""Coverage of `relative`, where it holds and where it fails.

    python -m benchmarks.relative [--replications N] [--failing-replications N]

The outcome is an event, whose risk is 2.5 times as high if w = 1. Treatment multiplies the risk by
a factor of each level's own. The truth is the mean difference in risk in a target of a million.
"""

import argparse
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

import ecobridge as eb
from benchmarks.assumptions import PATIENTS_FOR_TRUTH, warning_kinds
from benchmarks.printing import percent, record
from benchmarks.ranked import SHARED, patients
from ecobridge._util import parallel
from ecobridge.studies.experiment import quietly

ROWS, RATIO, RISK_RATIO = 4000, 0.6, 2.5


@dataclass(frozen=True)
class Case:
    """A process, and the K under which it is analysed.

    Attributes:
        modifier: the ratio for w = 1, over that of all similar patients.
        risk: the most that the untreated risk can be for w = 0.
        recorded_ratio: what the target's records make of `RISK_RATIO`.
        column: the target's `event`, or its true risk as a `score`.
        rarity: the part of the patients with w = 1 who keep it.
    """

    description: str
    stated: float = 1.0
    modifier: float = 1.0
    risk: float = 0.3
    recorded_ratio: float = RISK_RATIO
    column: str = "event"
    rarity: float = 1.0
    ratio: float = RATIO
    holds: bool = True

    def draw(self, n: int, seed: int) -> pd.DataFrame:
        """Patients of both tables, with their risks in each arm and their outcomes."""
        rng = np.random.default_rng(seed)
        people = patients(n, rng)
        nu = self.rarity * people["nu"]
        w, base = people["rank"] < nu, self.risk * expit(people[SHARED] @ [0.5, 0.8, 0, 0.5])
        untreated = base * np.where(w, RISK_RATIO, 1)
        events = nu * RISK_RATIO / (1 - nu + nu * RISK_RATIO)
        # Where w = 1 holds most events, it is the rest whose ratio reaches the limit first.
        k = self.modifier
        treated_events = np.minimum(k * events, 1 - (1 - events) / k)
        factor = np.where(w, treated_events / events, (1 - treated_events) / (1 - events))
        treated = untreated * self.ratio * factor
        score = 0.8 * base * np.where(w, self.recorded_ratio, 1)  # the level may differ
        return people.assign(
            w=w * 1,
            effect=treated - untreated,
            y=1 * (rng.random(n) < np.where(people["treat"], treated, untreated)),
            score=score,
            event=1 * (rng.random(n) < score),
        )

    def truth(self, n: int = PATIENTS_FOR_TRUTH) -> pd.Series:
        """The target's effect for w = 0 and for w = 1."""
        return self.draw(n, seed=10**6).query("in_target").groupby("w")["effect"].mean()

    def fit(self, seed: int, rows: int = ROWS) -> eb.Result:
        """One draw, analysed."""
        people = self.draw(rows, seed)
        study = people[~people["in_target"]].filter([*SHARED, "treat", "y"])
        target = people[people["in_target"]].filter([*SHARED, "w", self.column])
        estimator = eb.CATEBounds(
            "y", "treat", "w", learner="linear", propensity=0.5, repeats=1, random_state=seed
        ).set_params(usual_care=self.column, relative=self.stated, better="lower")
        with quietly():
            return estimator.fit(study, target, progress=False)


CASES = (
    Case("the same ratio"),
    Case("the same ratio, from a risk score", column="score"),
    Case("the ratios differ by all that K allows", stated=1.3, modifier=1.3),
    Case("the same ratio, about 45 events in the study", risk=0.03),
    Case("the same ratio, w = 1 in 2%", rarity=0.04),
    Case("no effect in anyone", ratio=1.0),
    Case("the ratios differ by 1.5", modifier=1.5, holds=False),
    Case("the target's records show no excess risk", recorded_ratio=1.0, holds=False),
)


def replicate(case: Case, true: pd.Series, seed: int) -> dict[str, float]:
    """Whether each interval covers, and whether the assumption was said to be refuted."""
    result = case.fit(seed)
    table = result.subgroups()
    covered = true.between(table["interval_low"], table["interval_high"])
    return {
        "w = 0": covered[0],
        "w = 1": covered[1],
        "warned": "usual_care_refuted" in warning_kinds(result),
        "width": table["interval_high"][1] - table["interval_low"][1],
    }


def run_case(case: Case, replications: int, jobs: int) -> dict[str, object]:
    """A row of the table."""
    true = case.truth()
    calls = [partial(replicate, case, true, seed) for seed in range(replications)]
    fits = pd.DataFrame(parallel.run(calls, jobs, case.description))
    return {
        "design": case.description,
        "K": f"{case.stated:g}",
        "holds": "yes" if case.holds else "no",
        "fits": len(fits),
        **{name: percent(fits[name]) for name in ("w = 0", "w = 1", "warned")},
        "effect, w = 1": f"{true[1]:.3f}",
        "interval's width": f"{fits['width'].median():.3f}",
    }


def main() -> None:
    """Print the table, and keep it."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=200)
    parser.add_argument("--failing-replications", type=int, default=40)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    rows = [
        run_case(case, given.replications if case.holds else given.failing_replications, given.jobs)
        for case in CASES
    ]
    record("relative", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
