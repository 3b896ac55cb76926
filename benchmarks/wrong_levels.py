"""What a wrong ν does, in the design where the true effect sits on its bound.

python -m benchmarks.wrong_levels [--cases NAME ...] [--replications N] [--jobs N]
"""

import argparse
from functools import partial
from itertools import chain, product

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.dummy import DummyRegressor

import ecobridge as eb
from benchmarks.designs import AtTheBound
from benchmarks.printing import percent, record
from ecobridge._util import parallel
from ecobridge._util.arrays import Array
from ecobridge.studies.experiment import quietly

ROWS = 4000
# Raising the log odds by 1 makes w1 = 1 up to e times commoner, the limit being where it is rarest.
TRUE_SHIFT = float(np.exp(1))
CASES = (
    "right",
    "ignores V",
    "reversed",
    "reversed, and flat outcome models",
    "another mix in the target",
)


class AnotherMix(AtTheBound):
    """w1 = 1 is commoner, given V, than it was in the study: an assumption fails."""

    def level_probability(self, v: Array) -> Array:
        one = expit(logit(super().level_probability(v)[:, 1]) + 1)
        return np.column_stack([1 - one, one])


def stated_chance(case: str, true: Array) -> Array:
    """The chance of w1 = 1 that the fit is given."""
    if case == "ignores V":
        return np.full(len(true), 0.5)
    return 1 - true if case.startswith("reversed") else true


def replicate(case: str, seed: int) -> list[dict[str, object]]:
    """The subgroup w1 = 1, without δ and with the smallest δ that holds; likewise Γ."""
    process, shifted = AtTheBound(), case == CASES[-1]
    in_target = AnotherMix() if shifted else process
    study, known = process.draw(ROWS, seed).study, in_target.draw(ROWS, seed + 10**6)

    def with_nu(table: pd.DataFrame) -> pd.DataFrame:
        true = in_target.level_probability(table[list(process.shared)].to_numpy())[:, 1]
        one = stated_chance(case, true)
        return table.assign(nu_0=1 - one, nu_1=one)

    learner = process.learners() | ({"outcome": DummyRegressor()} if "flat" in case else {})
    estimator = eb.CATEBounds(
        "y", "treat", "w1", learner=learner, propensity=0.5, repeats=1, random_state=seed
    )
    with quietly():
        result = estimator.fit(
            with_nu(study),
            with_nu(known.target),
            predictions={"level_probability": "nu"},
            progress=False,
        )
    effect, rows = known.true_effect({"w1": 1}), []
    for shift, delta in product([None, TRUE_SHIFT] if shifted else [None], [None, process.delta]):
        bounds = result.using(delta=delta, shift=shift).subgroups().iloc[1]
        rows.append(
            {
                "ν": case if shift is None else f"{case}, under Γ = {shift:.2f}",
                "δ": "no" if delta is None else "yes",
                "lower": bounds["lower"] - effect,
                "width": bounds["upper"] - bounds["lower"],
                "covered": bounds["interval_low"] <= effect <= bounds["interval_high"],
            }
        )
    return rows


def main() -> None:
    """Run the study and print its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", default=CASES, choices=CASES)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    seeds = range(given.replications)
    calls = [partial(replicate, case, seed) for case in given.cases for seed in seeds]
    rows = pd.DataFrame(chain.from_iterable(parallel.run(calls, given.jobs, "Wrong ν")))
    cells = rows.groupby(["ν", "δ"], sort=False)
    table = pd.DataFrame(
        {
            "lower bound minus effect": cells["lower"].mean().map("{:+.3f}".format),
            "width": cells["width"].mean().map("{:.2f}".format),
            "effect covered, %": cells["covered"].apply(percent),
        }
    )
    record("wrong_levels", table.reset_index())


if __name__ == "__main__":
    main()
