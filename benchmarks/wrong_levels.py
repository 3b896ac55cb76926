"""What a wrong ν does, in the design where the true effect sits on its bound.

python -m benchmarks.wrong_levels [--replications N]
"""

import argparse
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit, logit
from sklearn.dummy import DummyRegressor

import ecobridge as eb
from benchmarks.designs import AtTheBound
from benchmarks.printing import markdown
from ecobridge import parallel
from ecobridge.arrays import Array
from ecobridge.studies.experiment import quietly

ROWS = 4000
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


def replicate(case: str, seed: int) -> list[dict[str, object]]:
    """The subgroup w1 = 1, without δ and with the smallest δ that holds."""
    process = AtTheBound()
    in_target = AnotherMix() if case == CASES[-1] else process
    study, known = process.draw(ROWS, seed).study, in_target.draw(ROWS, seed + 10**6)

    def with_nu(table: pd.DataFrame) -> pd.DataFrame:
        one = in_target.level_probability(table[list(process.shared)].to_numpy())[:, 1]
        one = (
            1 - one
            if case.startswith("reversed")
            else np.full(len(one), 0.5)
            if case == "ignores V"
            else one
        )
        return table.assign(nu_0=1 - one, nu_1=one)

    learner = process.learners() | ({"outcome": DummyRegressor()} if "flat" in case else {})
    estimator = eb.CATEBounds(
        "y", "treat", "w1", learner=learner, propensity=0.5, random_state=seed
    )
    with quietly():
        result = estimator.fit(
            with_nu(study),
            with_nu(known.target),
            predictions={"level_probability": "nu"},
            progress=False,
        )
    effect, rows = known.true_effect({"w1": 1}), []
    for delta in (None, process.delta):
        found = result.using(delta=delta).subgroups().iloc[1]
        covered = found["interval_low"] <= effect <= found["interval_high"]
        rows.append(
            {
                "ν": case,
                "δ": "no" if delta is None else "yes",
                "lower": found["lower"] - effect,
                "width": found["upper"] - found["lower"],
                "covered": 100.0 * covered,
            }
        )
    return rows


def main() -> None:
    """Run the study and print its table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=500)
    seeds = range(parser.parse_args().replications)
    calls = [partial(replicate, case, seed) for case in CASES for seed in seeds]
    rows = pd.DataFrame([row for pair in parallel.run(calls, -1, "Wrong ν") for row in pair])
    cells = rows.groupby(["ν", "δ"], sort=False)
    mean, error = cells.mean(), cells["covered"].sem()
    table = pd.DataFrame(
        {
            "lower bound minus effect": mean["lower"].map("{:+.3f}".format),
            "width": mean["width"].map("{:.2f}".format),
            "effect covered, %": mean["covered"].map("{:.1f}".format)
            + error.map(" ({:.1f})".format),
        }
    )
    print(markdown(table.reset_index()))


if __name__ == "__main__":
    main()
