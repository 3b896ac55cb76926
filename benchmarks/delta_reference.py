"""The reference δ: how far subgroups' true effects lie from their trial's, in outcome SDs.

python -m benchmarks.delta_reference [--write] [--draws N]
"""

import argparse
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import brentq, minimize
from scipy.special import erf
from scipy.stats import norm

import ecobridge as eb
from benchmarks.printing import record
from benchmarks.trials import OUTCOME, TREATED, Trial, panel
from ecobridge._util.arrays import Array

FIGURES = Path(eb.__file__).parent / "sensitivity" / "reference.json"
REFERENCE_SHARE = 0.95
SHIPPED_PERCENTAGES = (*range(100), 99.5, 99.9)
PRINTED_SHARES = (0.5, 0.8, 0.9, 0.95, 0.99)
# The mixture's standard deviations, for the contrast between a subgroup and everyone else.
SCALES = np.geomspace(0.01, 2.0, 24)
WIDEST_GAP = 100.0
SMALLEST_DENSITY = 1e-300
RANK_TOLERANCE = 1e-12
SMALLEST_RESIDUAL_SHARE = 1e-8
PERMUTATIONS = 40
SIMULATIONS = 200
SIMULATED_TRUTHS = (0.1, 0.3)


def features(trial: Trial, column: str) -> Array:
    """A column as regressors: an indicator for each large level, or its own values."""
    if trial.is_discrete(column):
        return np.equal.outer(trial.levels(column).to_numpy(), trial.subgroups(column)) * 1.0
    values = trial.frame[column]
    return values.fillna(values.median()).to_numpy(dtype=float)[:, None]


def subgroup_gap(outcome: Array, treated: Array, member: Array, others: Array) -> dict[str, float]:
    """The members' mean of CATE(v, w) − Δ(v), with its HC2 standard error.

    If membership adds a contrast θ to the effect, and ν(v) is its chance, a member's effect
    exceeds Δ(v) by θ(1 − ν(v)). The members' mean of 1 − ν is called their `distinctness`.
    """
    known = np.column_stack([np.ones(len(outcome)), others])
    chance = known @ np.linalg.lstsq(known, member)[0]
    distinctness = float(np.mean(1 - chance[member == 1]))
    main = np.column_stack([known, member])
    design = np.column_stack([main, main * treated[:, None]])
    solver = np.linalg.pinv(design, rtol=RANK_TOLERANCE)
    residual = outcome - design @ (solver @ outcome)
    leverage = np.einsum("ij,ji->i", design, solver)
    variance = residual**2 / np.maximum(1 - leverage, SMALLEST_RESIDUAL_SHARE)
    return {
        "gap": distinctness * float(solver[-1] @ outcome),
        "se": distinctness * float(np.sqrt(solver[-1] ** 2 @ variance)),
        "distinctness": distinctness,
    }


def trial_gaps(trial: Trial, *, given_others: bool = True) -> pd.DataFrame:
    """Each subgroup's gap in pooled SDs. Without `given_others`, from the plain average effect."""
    outcome = trial.frame[OUTCOME].to_numpy() / trial.pooled_sd
    treated = trial.frame[TREATED].to_numpy()
    regressors = {name: features(trial, name) for name in trial.baseline if given_others}
    rows = []
    for column in trial.hidden:
        kept = [block for name, block in regressors.items() if name != column]
        others = np.column_stack([np.empty((len(outcome), 0)), *kept])
        levels = trial.levels(column)
        for level in trial.subgroups(column):
            member = (levels == level).to_numpy(dtype=float)
            labels = {"trial": trial.name, "column": column, "level": level}
            rows.append(labels | subgroup_gap(outcome, treated, member, others))
    return pd.DataFrame(rows)


def panel_gaps(trials: Sequence[Trial], *, given_others: bool = True) -> pd.DataFrame:
    """All trials' gaps, with weights."""
    tables = [trial_gaps(trial, given_others=given_others) for trial in trials]
    return weighted(pd.concat(tables, ignore_index=True))


def weighted(gaps: pd.DataFrame) -> pd.DataFrame:
    """A column's levels share one vote, and no trial has more votes than the median trial."""
    levels = gaps.groupby(["trial", "column"])["gap"].transform("size")
    columns = gaps.groupby("trial")["column"].nunique()
    votes = (columns.median() / columns).clip(upper=1)
    return gaps.assign(weight=gaps["trial"].map(votes) / levels)


@dataclass(frozen=True, eq=False)
class GapLaw:
    """A mixture of normals centred on zero: each component's standard deviation and share."""

    scales: Array
    shares: Array

    def share_below(self, gap: float) -> float:
        """The chance that a gap's size is under `gap`."""
        return float(self.shares @ erf(gap / (self.scales * np.sqrt(2))))

    def quantile(self, share: float = REFERENCE_SHARE) -> float:
        """The size under which this share of gaps lie."""
        return float(brentq(lambda gap: self.share_below(gap) - share, 0, WIDEST_GAP))


def deconvolve(gaps: pd.DataFrame) -> GapLaw:
    """The law of the true gaps, by weighted maximum likelihood.

    The mixture describes contrasts, and each subgroup scales it by its distinctness. A majority
    has both a small gap and a small error, so one law for all gaps would be pulled toward zero.
    """
    weight = gaps["weight"].to_numpy() / gaps["weight"].sum()
    scales = np.outer(gaps["distinctness"], SCALES)
    spread = np.hypot(scales, gaps[["se"]].to_numpy())
    density = norm.pdf(gaps[["gap"]].to_numpy(), scale=spread)

    def loss(shares: Array) -> tuple[float, Array]:
        # Adding the shares' sum makes it 1 at the optimum, so no constraint is needed.
        mixed = np.maximum(density @ shares, SMALLEST_DENSITY)
        return shares.sum() - weight @ np.log(mixed), 1 - (weight / mixed) @ density

    fit = minimize(
        loss,
        np.full(len(SCALES), 1 / len(SCALES)),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * len(SCALES),
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    if not fit.success:
        raise RuntimeError(f"The mixture did not converge: {fit.message}")
    return GapLaw(scales=scales.ravel(), shares=np.outer(weight, fit.x / fit.x.sum()).ravel())


def leave_one_out(gaps: pd.DataFrame) -> dict[str, float]:
    """For each trial, the reference from all the others."""
    return {
        name: deconvolve(weighted(gaps[gaps["trial"] != name])).quantile()
        for name in gaps["trial"].unique()
    }


def bootstrap(gaps: pd.DataFrame, draws: int, seed: int = 0) -> Array:
    """The reference in panels of trials drawn with replacement."""
    rng, names = np.random.default_rng(seed), gaps["trial"].unique()
    references = []
    for _ in range(draws):
        copies = pd.Series(rng.choice(names, len(names))).value_counts()
        weight = gaps["weight"] * gaps["trial"].map(copies)
        references.append(deconvolve(gaps.assign(weight=weight).dropna()).quantile())
    return np.array(references)


def without_modification(trials: Sequence[Trial], draws: int, seed: int = 0) -> Array:
    """The reference after shuffling each trial's treatment, which makes every true gap zero."""
    rng = np.random.default_rng(seed)

    def shuffled(trial: Trial) -> Trial:
        treated = rng.permutation(trial.frame[TREATED].to_numpy())
        return replace(trial, frame=trial.frame.assign(**{TREATED: treated}))

    panels = ([shuffled(trial) for trial in trials] for _ in range(draws))
    return np.array([deconvolve(panel_gaps(copies)).quantile() for copies in panels])


def with_known_truth(gaps: pd.DataFrame, truth: float, draws: int, seed: int = 0) -> Array:
    """The reference from simulated gaps with these errors, whose true 95th percentile is `truth`.

    A column's levels share one draw, as the two sides of a split do.
    """
    rng, weight = np.random.default_rng(seed), gaps["weight"].to_numpy()
    distinctness = gaps["distinctness"].to_numpy()
    unit = GapLaw(scales=distinctness, shares=weight / weight.sum()).quantile()
    spread = np.hypot(distinctness * truth / unit, gaps["se"])
    column = gaps.groupby(["trial", "column"]).ngroup().to_numpy()
    simulated = (gaps.assign(gap=spread * rng.normal(size=len(gaps))[column]) for _ in range(draws))
    return np.array([deconvolve(table).quantile() for table in simulated])


def figures(gaps: pd.DataFrame) -> dict[str, object]:
    """What the package ships."""
    law = deconvolve(gaps)
    return {
        "delta_in_sd": round(law.quantile(), 4),
        "trials": gaps["trial"].nunique(),
        "subgroups": len(gaps),
        "percentiles": {str(p): round(law.quantile(p / 100), 4) for p in SHIPPED_PERCENTAGES},
    }


def panel_table(trials: Sequence[Trial], references: dict[str, float]) -> pd.DataFrame:
    """The trials, their credits and the reference without each."""
    return pd.DataFrame(
        {
            "trial": trial.name,
            "outcome": trial.measure,
            "patients": len(trial.frame),
            "no outcome": trial.unobserved,
            "subgroups": sum(len(trial.subgroups(column)) for column in trial.hidden),
            "reference without it": f"{references[trial.name]:.2f}",
            "credit": trial.credit,
        }
        for trial in trials
    )


def percentile_table(gaps: pd.DataFrame, plain: pd.DataFrame) -> pd.DataFrame:
    """Raw and corrected percentiles, given the other columns and from the plain average."""
    rows = {}
    for name, table in (("given the other columns", gaps), ("from the trial's average", plain)):
        law, sizes = deconvolve(table), table["gap"].abs()
        rows[f"{name}, true"] = np.array([law.quantile(share) for share in PRINTED_SHARES])
        rows[f"{name}, raw"] = np.quantile(
            sizes, PRINTED_SHARES, weights=table["weight"], method="inverted_cdf"
        )
    printed = pd.DataFrame(rows, index=[f"{share:.0%}" for share in PRINTED_SHARES]).T
    return printed.map("{:.2f}".format).reset_index(names="gap")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--write", action="store_true", help="replace the shipped figures")
    parser.add_argument("--draws", type=int, default=1000, help="of the bootstrap")
    arguments = parser.parse_args()
    trials = panel()
    gaps = panel_gaps(trials)
    if arguments.write:
        FIGURES.write_text(json.dumps(figures(gaps), indent=2) + "\n", encoding="utf-8")
    references = leave_one_out(gaps)
    parts: list[pd.DataFrame | str] = [
        panel_table(trials, references),
        percentile_table(gaps, panel_gaps(trials, given_others=False)),
        f"Reference: {deconvolve(gaps).quantile():.3f} SD, from {len(gaps)} subgroups",
        f"Median standard error of a gap: {gaps['se'].median():.2f}",
    ]
    checks = {
        "Trials resampled": bootstrap(gaps, arguments.draws),
        "Treatment shuffled": without_modification(trials, PERMUTATIONS),
    }
    for truth in SIMULATED_TRUTHS:
        checks[f"Simulated truth of {truth}"] = with_known_truth(gaps, truth, SIMULATIONS)
    for name, draws in checks.items():
        low, median, high = np.quantile(draws, [0.025, 0.5, 0.975])
        parts.append(f"{name}: median {median:.2f}, and 95% from {low:.2f} to {high:.2f}")
    record("delta_reference", *parts)


if __name__ == "__main__":
    main()
