"""What the paper claims of the licorice trial, beside what we measure."""

import math

import pandas as pd

from ecobridge.datasets.licorice_gargle import licorice_raw, licorice_trial
from ecobridge.messages.numbers import count, number, percent
from ecobridge.studies.claims import (
    EXPERIMENTS,
    LICORICE_DETAILS,
    Claim,
    benchmark_claim,
    both_coverages,
    judged,
    with_spread,
)

_PAPER_UPPER_BOUND = (-2.8, -2.1)
_SUBSTANTIALLY_NARROWER = 0.8  # of the naive width; the paper gives no figure for this trial
_NO_TRUTH = "No true effect is known, and the paper does not say how it estimated one."


def _difference_in_means(trial: pd.DataFrame) -> str:
    """Licorice minus sugar, with its standard error."""
    arms = trial.groupby("treat")["pain"]
    sugar, licorice = arms.mean()
    return f"{number(licorice - sugar)} (SE {number(math.hypot(*arms.sem()))})"


def _data_claims() -> list[Claim]:
    raw, trial = licorice_raw(), licorice_trial()
    cough_grades, smoking_levels = raw["extubation_cough"].nunique(), raw["preOp_smoking"].nunique()
    pain_before = raw["preOp_pain"]
    return [
        Claim(
            paper="236 patients, of whom 234 are complete",
            source=LICORICE_DETAILS,
            ours=f"{len(raw)} rows, {len(trial)} complete",
            status="described otherwise",
            reason="We use the complete rows.",
        ),
        Claim(
            paper="Cough and smoking are binary; pain before surgery runs from 0 to 10",
            source=LICORICE_DETAILS,
            ours=(
                f"Cough has {cough_grades} grades and smoking {smoking_levels} levels; pain is yes "
                f"or no, with {pain_before.sum()} yeses"
            ),
            status="described otherwise",
            reason="We count any cough, and keep the rest as published.",
        ),
    ]


def _naive_claim(ratios: pd.Series) -> Claim:
    narrower = f"narrower in {(ratios < 1).sum()} of {count(len(ratios), 'split')}"
    return Claim(
        paper="The bounds identify substantially more than the naive ± δ",
        source=EXPERIMENTS,
        ours=(
            f"At the benchmark δ, the mean range bounds are {with_spread(ratios)} times as wide, "
            f"and {narrower}"
        ),
        status=judged(ratios.median() <= _SUBSTANTIALLY_NARROWER),
        reason=f"We ask for at most {_SUBSTANTIALLY_NARROWER} of the naive width.",
    )


def _upper_bound_claims(values: pd.DataFrame) -> list[Claim]:
    upper, (least, greatest) = values["upper"].median(), _PAPER_UPPER_BOUND
    interval_ends = values["upper_ci_high"]
    return [
        Claim(
            paper=f"At the benchmark δ, the mean upper bound is between {least} and {greatest}",
            source=EXPERIMENTS,
            ours=f"The mean upper range bound is {number(upper)}",
            status=judged(least <= upper <= greatest),
            reason=(
                "A mean upper bound cannot lie below the average effect, which is "
                f"{_difference_in_means(licorice_trial())} in the whole trial."
            ),
        ),
        Claim(
            paper="At that δ, its confidence interval lies below zero",
            source=EXPERIMENTS,
            ours=(
                f"Its 95% CI ends at {number(interval_ends.median())}, and below zero in "
                f"{(interval_ends < 0).sum()} of {count(len(values), 'split')}"
            ),
            status=judged(interval_ends.median() < 0),
            reason=(
                f"The bound is {number(upper)}, and chance adds "
                f"{number((interval_ends - values['upper']).median())} to it."
            ),
        ),
    ]


def _gain_at_equal_width(values: pd.DataFrame, measure: str) -> str:
    """Coverage less the DR-learner's, in the splits where some δ makes the two equally wide."""
    gains = (values[f"{measure}_matched"] - values["restricted_cate"]).dropna()
    if gains.empty:
        return "no δ gives that width"
    gain = f"{100 * gains.median():+.0f} points of coverage"
    if len(gains) == len(values):
        return gain
    return f"{gain}, in the {count(len(gains), 'split')} where some δ gives that width"


def _coverage_claims(values: pd.DataFrame) -> list[Claim]:
    return [
        Claim(
            paper="At the benchmark δ, the bounds cover about 95% of the estimated effects",
            source=EXPERIMENTS,
            ours=both_coverages(values, "mean"),
            status="not comparable",
            reason=_NO_TRUTH,
        ),
        Claim(
            paper="The DR-learner's interval covers 50% of them",
            source=EXPERIMENTS,
            ours=f"Its 95% CI covers {with_spread(values['restricted_cate'], percent)}",
            status="not comparable",
            reason="It rests on those estimated effects, and on a split that the paper omits.",
        ),
        Claim(
            paper="At equal width, the bounds cover 25% more than that interval",
            source=EXPERIMENTS,
            ours=(
                f"Projected bounds with CIs: {_gain_at_equal_width(values, 'projected')}. "
                f"Own bounds: {_gain_at_equal_width(values, 'individual')}"
            ),
            status="not comparable",
            reason="It rests on the two coverages above.",
        ),
        benchmark_claim(values, "The true δ rests on the same estimated effects."),
    ]


def licorice_claims(values: pd.DataFrame) -> list[Claim]:
    """Every claim, given the δ experiment's values in each split."""
    return [
        *_data_claims(),
        _naive_claim(values["naive_ratio"]),
        *_upper_bound_claims(values),
        *_coverage_claims(values),
    ]
