"""The simulation study's sentences, tables and figures."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from ecobridge.report import markdown as md
from ecobridge.report.document import Document
from ecobridge.studies import figures
from ecobridge.studies.claims import (
    Claim,
    benchmark_claim,
    naive_claim,
    share_claim,
    shared_content,
)
from ecobridge.studies.simulation import Findings
from ecobridge.text import number, percent

_RANDOM = "It depends on the coefficients, which the paper draws at random and does not print"


def _wins(cells: pd.DataFrame) -> int:
    return int((cells["corrected"] < cells["plug_in"]).sum())


def _spread(values: pd.Series, show: Callable[[float], str] = number) -> str:
    return f"{_RANDOM}; our draws run from {show(values.min())} to {show(values.max())}."


def _claims(found: Findings, free: pd.DataFrame, limited: pd.DataFrame) -> list[Claim]:
    values, m = found.experiments.values, found.experiments.median
    corner = free.sort_values(["outcome", "propensity"], ascending=[True, False]).iloc[0]
    rank = found.widths["entropy"].corr(found.widths["range"], method="spearman")
    return [
        Claim(
            "Bias correction beats the plug-in in the vast majority of settings",
            f"In {_wins(free)} of {len(free)} cells; with δ, in {_wins(limited)} of {len(limited)}",
            _wins(free) >= 0.75 * len(free),
            "The paper does not give its grid. Most range bounds sit at the end of the range, "
            "where "
            "an outcome error does nothing, so the correction mostly adds variance.",
        ),
        Claim(
            "The plug-in wins if the outcome error is small and the propensity error large",
            f"Errors of {number(corner['plug_in'])} against {number(corner['corrected'])}",
            corner["plug_in"] < corner["corrected"],
            "With exact outcome models the propensity error adds little variance here.",
        ),
        Claim(
            "The bounds narrow as the entropy of ν falls",
            f"Rank correlation {number(rank)}",
            rank > 0.5,
            "The draws' outcome ranges vary more than the entropy's effect.",
        ),
        Claim(
            "The outcome's range is 40",
            number(m["reach"]),
            abs(m["reach"] / 40 - 1) <= 0.1,
            _spread(values["reach"]),
        ),
        Claim(
            "At δ = 0 the effect is point-identified",
            f"Width {number(m['width_at_zero'])}",
            m["width_at_zero"] < 1e-6,
            "The two bounds were estimated apart.",
        ),
        Claim(
            "δ = b − a recovers Theorem 1",
            f"The lower bounds differ by {number(m['theorem_gap'])} on average",
            m["theorem_gap"] < 1e-6,
            "δ limits the distance from the restricted effect, not from zero. The two agree once "
            "intersected, for δ of at least b − a + |Δ|.",
        ),
        naive_claim(found.experiments),
        share_claim(
            "The DR-learner's interval covers 43.7% of the true effects",
            0.437,
            m["baseline"],
            _spread(values["baseline"], percent),
        ),
        share_claim(
            "At the true δ, the bounds cover about 98%",
            0.98,
            m["band_true"],
            _spread(values["band_true"], percent),
        ),
        share_claim(
            "At the benchmark δ, the bounds cover about 98%",
            0.98,
            m["band_mean"],
            "A mean gap is exceeded by many people. With the 95th percentile, coverage is "
            f"{percent(m['band_q95'])}.",
        ),
        benchmark_claim(found.experiments),
        Claim(
            "At the benchmark δ, the mean lower bound is between 1.1 and 1.6",
            number(m["lower"]),
            1.1 <= m["lower"] <= 1.6,
            _spread(values["lower"]),
        ),
        Claim(
            "Its confidence interval lies above zero",
            f"It starts at {number(m['lower_ci_low'])}",
            m["lower_ci_low"] > 0,
            _spread(values["lower_ci_low"]),
        ),
        Claim(
            "One replication takes one to two minutes",
            f"{m['seconds']:.1f} seconds",
            60 <= m["seconds"] <= 120,
            "Other code on another machine: we fit the nuisances once and reuse them for every δ.",
        ),
    ]


def build(found: Findings) -> Document:
    """The content of reports/simulation.qmd."""
    document, m = Document("simulation.qmd"), found.experiments.median
    cells = found.errors.groupby(["delta", "outcome", "propensity"], as_index=False).mean()
    free, limited = cells[~cells["delta"]], cells[cells["delta"]]
    shared_content(
        document, found.experiments, _claims(found, free, limited), "the outcome", found.seed
    )
    as_paper = found.widths[found.widths["dependence"] == 1]
    ratio = (as_paper["range"] / as_paper["sharp"]).median()
    document.parts["answer"] = md.bullets(
        [
            f"Bias correction has the smaller error in {_wins(free)} of {len(free)} settings for "
            f"the paper's bounds, and in {_wins(limited)} of {len(limited)} once δ is assumed.",
            f"The paper's bounds are {ratio:.1f} times as wide as the sharp ones.",
            f"An interval that ignores the new covariates covers {percent(m['baseline'])} of "
            f"people's true effects. Their own bounds cover {percent(m['own_true'])} at the true "
            "δ.",
            f"With δ from the benchmark, they cover {percent(m['own_mean'])} if it is the mean "
            f"gap and {percent(m['own_q95'])} if it is the 95th percentile.",
        ]
    )
    document.figures |= {
        "errors": partial(figures.error_grid, free),
        "errors-delta": partial(figures.error_grid, limited),
        "entropy": partial(figures.entropy, found.widths),
    }
    size = found.size
    document.variables |= {
        "rows": f"{size.rows:,}",
        "seeds": str(size.seeds),
        "draws": str(size.draws),
    }
    return document
