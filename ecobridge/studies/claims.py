"""The paper's claims beside our values, and the content that both documents share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from ecobridge.report import markdown as md
from ecobridge.report.document import Document
from ecobridge.studies import figures
from ecobridge.studies.experiment import Experiments
from ecobridge.text import number, percent
from ecobridge.version import __version__

SHARE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Claim:
    """`why` is shown only if the claim is not reproduced."""

    paper: str
    ours: str
    reproduced: bool
    why: str


def share_claim(paper: str, stated: float, ours: float, why: str) -> Claim:
    """A claimed share, reproduced if ours is within the tolerance."""
    return Claim(paper, percent(ours), abs(ours - stated) <= SHARE_TOLERANCE, why)


def benchmark_claim(found: Experiments) -> Claim:
    """The benchmark against the gap that the new covariates really make."""
    m = found.median
    return Claim(
        "The benchmark δ is within 10% of the true δ",
        f"{number(m['delta_mean'])} against a mean gap of {number(m['true_mean_gap'])}; off by "
        f"{percent(m['delta_error'])}",
        m["delta_error"] <= 0.1,
        "The benchmark measures how much the shared covariates matter, and nothing ties that to "
        f"the new ones. A δ that holds for everyone is the largest gap, {number(m['true_delta'])}.",
    )


def naive_claim(found: Experiments) -> Claim:
    """The bounds' width against 2δ."""
    ratio = found.median["naive_ratio"]
    return Claim(
        "The bounds are less than half as wide as the naive ± δ",
        f"{number(ratio)} times as wide",
        ratio < 0.5,
        "While δ binds, the ratio is the mean of Σ min(ν, 1 − ν) over levels. It falls below one "
        "half only where the shared covariates predict the new ones well.",
    )


def shared_content(
    document: Document, found: Experiments, claims: Sequence[Claim], outcome: str, seed: int
) -> None:
    """The δ experiment's figures and table, and the table of claims."""
    m = found.median
    document.figures |= {
        "bounds": partial(figures.bounds, found, outcome),
        "coverage": partial(figures.coverage, found),
        "benchmark": found.benchmark.plot,
    }
    choices = {
        "mean": "Benchmark, mean",
        "q95": "Benchmark, 95th percentile",
        "max": "Benchmark, maximum",
        "true": "Largest actual gap",
    }
    document.parts["coverage"] = md.table(
        ["Choice of δ", "δ", "Own bounds", "Projected, with CIs"],
        [
            (name, float(m[f"delta_{k}"]), percent(m[f"own_{k}"]), percent(m[f"band_{k}"]))
            for k, name in choices.items()
        ],
    )
    document.parts["claims"] = md.table(
        ["The paper says", "We find", "Reproduced", "If not, why"],
        [
            (c.paper, c.ours, "yes" if c.reproduced else "no", "" if c.reproduced else c.why)
            for c in claims
        ],
    )
    document.variables |= {
        "reproduced": str(sum(bool(claim.reproduced) for claim in claims)),
        "claims": str(len(claims)),
        "tolerance": f"{100 * SHARE_TOLERANCE:g}",
        "baseline": percent(m["baseline"]),
        "naive-ratio": number(m["naive_ratio"]),
        "benchmark-mean": number(m["delta_mean"]),
        "noise-floor": number(m["noise_floor"]),
        "seed": str(seed),
        "version": __version__,
    }
