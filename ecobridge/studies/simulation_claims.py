"""What the paper claims of its simulation, beside what we measure."""

import pandas as pd

from ecobridge.messages.numbers import number, percent
from ecobridge.studies.claims import (
    EXPERIMENTS,
    SENSITIVITY_MODEL,
    Claim,
    Status,
    benchmark_claim,
    both_coverages,
    judged,
    with_spread,
)
from ecobridge.studies.simulation import SimulationStudy

SHARE_TOLERANCE = 0.05
_PAPER_COVERAGE = 0.98
_PAPER_NAIVE_RATIO = 0.5
_CLEAR_CORRELATION = 0.5
_NO_DIFFERENCE = 1e-6  # in the outcome's units
_ONE_DRAW = "It depends on the coefficients, which the paper draws at random and does not print."


def correction_wins(cells: pd.DataFrame) -> str:
    """In how many cells of the error grid the corrected estimator is nearer to the truth."""
    return f"{(cells['corrected'] < cells['plug_in']).sum()} of {len(cells)}"


def _estimator_claims(study: SimulationStudy) -> list[Claim]:
    without_delta = study.error_grid(with_delta=False)
    with_delta = study.error_grid(with_delta=True)
    exact_outcome = without_delta[without_delta["outcome"] == 0]
    corner = exact_outcome.loc[exact_outcome["propensity"].idxmax()]
    return [
        Claim(
            paper="Bias correction beats the plug-in in the vast majority of settings",
            source=EXPERIMENTS,
            ours=(
                f"In {correction_wins(without_delta)} cells; with δ, in "
                f"{correction_wins(with_delta)}, by mean absolute error"
            ),
            status="not comparable",
            reason="The count depends on the grid of errors, which the paper's text does not give.",
        ),
        Claim(
            paper="The plug-in wins if the outcome error is small and the propensity error large",
            source=EXPERIMENTS,
            ours=(
                f"Mean absolute error {number(corner['plug_in'])}, against "
                f"{number(corner['corrected'])} when corrected"
            ),
            status=judged(corner["plug_in"] < corner["corrected"]),
            guess="with exact outcome models, the propensity error adds little variance here.",
        ),
    ]


def _naive_claim(ratios: pd.Series) -> Claim:
    """One draw may be the paper's, so only a miss in every draw contradicts it."""
    under_half = ratios < _PAPER_NAIVE_RATIO
    status: Status = "not comparable"
    reason, guess = _ONE_DRAW, ""
    if under_half.all() or not under_half.any():
        status = judged(under_half.all())
        reason = "No draw gets there."
        guess = "in the paper's design, the shared covariates predict the new ones too weakly."
    return Claim(
        paper="The bounds are less than half as wide as the naive ± δ",
        source=EXPERIMENTS,
        ours=(
            f"At the benchmark δ, the mean range bounds are {number(ratios.median())} times as "
            f"wide, and {number(ratios.min())} in the narrowest draw"
        ),
        status=status,
        reason=reason,
        guess=guess,
    )


def _width_claims(study: SimulationStudy) -> list[Claim]:
    values, median = study.experiments.values, study.experiments.median
    correlation = study.widths["entropy"].corr(study.widths["range"], method="spearman")
    return [
        Claim(
            paper="The bounds narrow as the entropy of ν falls",
            source=EXPERIMENTS,
            ours=f"Entropy and the range bounds' width have rank correlation {number(correlation)}",
            status=judged(correlation > _CLEAR_CORRELATION),
            guess="the draws' outcome ranges vary more than the entropy's effect.",
        ),
        Claim(
            paper="At δ = 0 the bounds meet, so the effect is point-identified",
            source=SENSITIVITY_MODEL,
            ours=f"Mean range bounds. Width {number(median['width_at_zero'])}",
            status=judged(median["width_at_zero"] < _NO_DIFFERENCE),
            guess="the two bounds were estimated apart.",
        ),
        Claim(
            paper="δ = b − a recovers Theorem 1",
            source=SENSITIVITY_MODEL,
            ours=f"People's true lower bounds differ by {number(median['theorem_gap'])} on average",
            status=judged(median["theorem_gap"] < _NO_DIFFERENCE),
            reason=(
                "By definition, δ limits the distance from the restricted effect Δ, not from zero. "
                "The two agree once intersected, for δ of at least b − a + |Δ|."
            ),
        ),
        _naive_claim(values["naive_ratio"]),
        Claim(
            paper="The outcome's range is 40",
            source=f"{EXPERIMENTS}, its Fig. 1",
            ours=f"Observed range {with_spread(values['outcome_span'])}",
            status="not comparable",
            reason="The paper does not say whether it observed that range or chose it.",
        ),
    ]


def _coverage_claims(values: pd.DataFrame) -> list[Claim]:
    at_true_delta = values["projected_true"].median()
    return [
        Claim(
            paper="At the true δ, the bounds cover about 98% of the true effects",
            source=EXPERIMENTS,
            ours=both_coverages(values, "true"),
            status=judged(abs(at_true_delta - _PAPER_COVERAGE) <= SHARE_TOLERANCE),
            reason=f"The projected bounds with their CIs cover {percent(at_true_delta)}.",
        ),
        Claim(
            paper="The DR-learner's interval covers 43.7% of the true effects",
            source=EXPERIMENTS,
            ours=f"Its 95% CI covers {with_spread(values['restricted_cate'], percent)}",
            status="not comparable",
            reason=_ONE_DRAW,
        ),
        benchmark_claim(
            values,
            "It depends on the coefficients too. Nothing ties how much the shared covariates "
            "matter to how much the new ones do.",
        ),
        Claim(
            paper="At the benchmark δ, the bounds cover about 98% of the true effects",
            source=EXPERIMENTS,
            ours=both_coverages(values, "mean"),
            status="not comparable",
            reason="It rests on the claim above, that the benchmark is near the true δ.",
        ),
    ]


def _lower_bound_claims(values: pd.DataFrame) -> list[Claim]:
    interval_starts = values["lower_ci_low"]
    return [
        Claim(
            paper="At the benchmark δ, the mean lower bound is between 1.1 and 1.6",
            source=EXPERIMENTS,
            ours=f"The mean lower range bound is {with_spread(values['lower'])}",
            status="not comparable",
            reason=_ONE_DRAW,
        ),
        Claim(
            paper="At the benchmark δ, the mean lower bound's CI lies above zero",
            source=EXPERIMENTS,
            ours=f"Its 95% CI starts at {with_spread(interval_starts)}",
            status=judged(interval_starts.median() > 0),
            reason=f"It reaches zero in {(interval_starts <= 0).sum()} of {len(values)} draws.",
        ),
    ]


def simulation_claims(study: SimulationStudy) -> list[Claim]:
    """Every claim, given the study's results."""
    values = study.experiments.values
    return [
        *_estimator_claims(study),
        *_width_claims(study),
        *_coverage_claims(values),
        *_lower_bound_claims(values),
    ]
