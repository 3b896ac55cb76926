"""Coverage where each further assumption only just holds, and where it fails.

    python -m benchmarks.assumptions [NAME ...] [--replications N] [--failing-replications N]

Where an assumption holds, the true effect for w = 1 is the lower bound that the assumption gives.
The truth is the mean difference of both potential outcomes in a target of about a million.
"""

import argparse
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

import ecobridge as eb
from benchmarks.printing import percent, record
from benchmarks.ranked import SHARED, patients
from ecobridge._util import parallel
from ecobridge._util.arrays import Array
from ecobridge.api.result import answers_of
from ecobridge.studies.experiment import quietly

ROWS, PATIENTS_FOR_TRUTH = 2000, 2_000_000
STATED_SHIFT = 1.5
USUAL_CARE_LEVEL = 0.5  # how much higher the target's outcomes are, which the assumption allows
SETTINGS: dict[str, Mapping[str, Any]] = {
    "adjust": {"adjust": "score"},
    "usual care": {"usual_care": "usual"},
    "order": {"order": {"w": [0, 1]}},
    "shift": {"shift": STATED_SHIFT},
}
WARNINGS = {"adjust": "adjusted_after_treatment", "usual care": "usual_care_refuted"}


def _with_outcomes(people: pd.DataFrame, treated: Array, control: Array) -> pd.DataFrame:
    """Both potential outcomes: linear in V, plus these departures."""
    untreated = people[SHARED] @ [0.5, 1.0, 0, 0.5]
    return people.assign(y0=untreated + control, y1=untreated + 1 + 0.5 * people["v2"] + treated)


def with_score(people: pd.DataFrame, rng: np.random.Generator, moved: float) -> pd.DataFrame:
    """A score explains most of the outcome, and the rank the rest. Treatment may move the score."""
    score, noise = rng.standard_normal(len(people)), ndtri(people["rank"])
    people = people.assign(score=score + moved * people["treat"])
    return _with_outcomes(people, 2 * (score + moved) + noise, 2 * score - noise)


def with_usual_care(
    people: pd.DataFrame, rng: np.random.Generator, correlation: float, extra_gap: float
) -> pd.DataFrame:
    """Untreated outcomes have this correlation with treated ones, given V.

    In the target, w = 1 adds `extra_gap` to both outcomes, which leaves every effect as it was.
    """
    noise, other = ndtri(people["rank"]), rng.standard_normal(len(people))
    control = correlation * noise + np.sqrt(1 - correlation**2) * other
    people = _with_outcomes(people, noise, control)
    return people.assign(usual=people["y0"] + USUAL_CARE_LEVEL + extra_gap * people["w"])


def with_order(people: pd.DataFrame, rng: np.random.Generator, rise: float) -> pd.DataFrame:
    """Given V, the effect rises by this much from w = 0 to w = 1."""
    noise = rng.standard_normal(len(people))
    return _with_outcomes(people, noise + rise * (people["w"] - people["nu"]), noise)


def with_shift(people: pd.DataFrame, _: np.random.Generator, shift: float) -> pd.DataFrame:
    """The target has only the study's lowest ranks, each `shift` times as often."""
    noise = ndtri(people["rank"].mask(people["in_target"], people["rank"] / shift))
    return _with_outcomes(people, noise, -noise)


@dataclass(frozen=True)
class Case:
    """A process, and the assumption under which it is analysed."""

    assumption: str
    description: str
    process: Callable[[pd.DataFrame, np.random.Generator], pd.DataFrame]
    holds: bool = True

    def draw(self, n: int, seed: int) -> pd.DataFrame:
        """Patients of both tables, with everything about them."""
        rng = np.random.default_rng(seed)
        return self.process(patients(n, rng), rng)

    def truth(self, n: int = PATIENTS_FOR_TRUTH) -> list[float]:
        """The target's effect for w = 0, for w = 1 and on average."""
        target = self.draw(n, seed=10**6).query("in_target")
        effect = target["y1"] - target["y0"]
        return [*effect.groupby(target["w"]).mean(), effect.mean()]


def _usual_care(description: str, correlation: float, extra_gap: float) -> Case:
    process = partial(with_usual_care, correlation=correlation, extra_gap=extra_gap)
    return Case("usual care", description, process, holds=extra_gap == 0)


CASES = (
    Case("adjust", "a baseline score", partial(with_score, moved=0)),
    Case("adjust", "treatment lowers it by 0.3 SD", partial(with_score, moved=-0.3), holds=False),
    _usual_care("the same gap", correlation=-0.5, extra_gap=0),
    _usual_care("the same, and the largest possible", correlation=-1, extra_gap=0),
    _usual_care("the target's gap is 0.8 lower", correlation=-0.5, extra_gap=-0.8),
    _usual_care("it is 3 lower, which is impossible", correlation=-0.5, extra_gap=-3),
    Case("order", "equal effects", partial(with_order, rise=0)),
    Case("order", "the effect falls by 0.5", partial(with_order, rise=-0.5), holds=False),
    Case("shift", "Γ is 1.5, as stated", partial(with_shift, shift=STATED_SHIFT)),
    Case("shift", "Γ is 2", partial(with_shift, shift=2), holds=False),
)


def warning_kinds(result: eb.Result) -> set[str]:
    """Those on the data and on usual care. `result.warnings` would also run every diagnostic."""
    answers = answers_of(result)
    on_usual_care = answers.usual_care.warnings if answers.usual_care else []
    return {warning.kind for warning in (*answers.sample.description.warnings, *on_usual_care)}


def replicate(case: Case, true: list[float], seed: int) -> dict[str, float]:
    """Whether each interval covers, the lower bound's error for w = 1, and any warning."""
    people = case.draw(ROWS, seed)
    people["y"] = people["y1"].where(people["treat"] == 1, people["y0"])
    study = people[~people["in_target"]].filter([*SHARED, "treat", "y", "score"])
    target = people[people["in_target"]].filter([*SHARED, "w", "usual"])
    estimator = eb.CATEBounds(
        "y", "treat", "w", learner="linear", propensity=0.5, repeats=1, random_state=seed
    ).set_params(**SETTINGS[case.assumption])
    with quietly():
        result = estimator.fit(study, target, progress=False)
    table, (low, high) = result.subgroups(), result.average_bounds.interval
    covered = (table["interval_low"] <= true[:2]) & (table["interval_high"] >= true[:2])
    return {
        "w = 0": covered[0],
        "w = 1": covered[1],
        "average": low <= true[2] <= high,
        "error": table["lower"][1] - true[1],
        "se": table["lower_se"][1],
        "warned": WARNINGS.get(case.assumption) in warning_kinds(result),
    }


def run_case(case: Case, replications: int, jobs: int) -> dict[str, object]:
    """A row of the table."""
    true = case.truth()
    calls = [partial(replicate, case, true, seed) for seed in range(replications)]
    fits = pd.DataFrame(parallel.run(calls, jobs, f"{case.assumption}: {case.description}"))
    return {
        "assumption": case.assumption,
        "design": case.description,
        "holds": "yes" if case.holds else "no",
        "fits": len(fits),
        **{name: percent(fits[name]) for name in ("w = 0", "w = 1", "average")},
        "lower bound minus effect": f"{fits['error'].mean():+.3f}",
        "SD": f"{fits['error'].std():.3f}",
        "SE": f"{fits['se'].mean():.3f}",
        "warned": percent(fits["warned"]) if case.assumption in WARNINGS else "",
    }


def main() -> None:
    """Run the named assumptions, or all, and print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(SETTINGS))
    parser.add_argument("--replications", type=int, default=250)
    parser.add_argument("--failing-replications", type=int, default=50)
    parser.add_argument("--jobs", type=int, default=-1)
    given = parser.parse_args()
    if unknown := set(given.names) - set(SETTINGS):
        parser.error(f"no assumption is called {min(unknown)!r}; choose from {list(SETTINGS)}")
    rows = [
        run_case(case, given.replications if case.holds else given.failing_replications, given.jobs)
        for case in CASES
        if case.assumption in given.names
    ]
    record("assumptions", pd.DataFrame(rows))


if __name__ == "__main__":
    main()
