"""What would settle a subgroup's sign, and how large a δ is."""

import math

import numpy as np

from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.intervals import Bounds, Estimate, verdict_of
from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Breakdown, Subgroup
from ecobridge.messages.numbers import number, percent

_MOST_GROWTH, _LEAST_GROWTH = 100, 1.1  # times as many patients


def against_average(delta: float, average: Estimate, wording: EffectWording) -> str:
    """A δ as a share of the average effect; or beside it, if that effect may be nil."""
    if average.ci_low <= 0 <= average.ci_high:
        return f"beside an average effect of {wording.number(average.estimate)}"
    times = delta / abs(average.estimate)
    share = f"{percent(times)} of" if times < 1 else f"{times:,.1f} times"
    return f"{share} the average effect"


def size_of_delta(delta: float, average: Estimate, wording: EffectWording) -> str:
    """A sentence that gives a δ in the outcome's units and against the average effect."""
    amount = wording.amount(delta) if wording.unit else f"{number(delta)} in the outcome's units"
    return f"That δ is {amount}, {against_average(delta, average, wording)}."


def holds_zero(bounds: Bounds) -> bool:
    """Whether the bounds themselves, and not only chance, leave the sign open."""
    lower, upper = bounds.lower.estimate, bounds.upper.estimate
    return lower <= 0 <= upper and lower < upper


def _more_patients(bounds: Bounds) -> str:
    """More patients shrink the interval to the bounds, and no further."""
    if holds_zero(bounds):
        if bounds.lower.ci_high <= 0 <= bounds.upper.ci_low:
            return (
                "The bounds themselves hold zero, so more patients would shorten the interval but "
                "not settle the sign. A study that includes and records the subgroup could."
            )
        return (
            "The bounds themselves hold zero, as estimated. More patients would shorten the "
            "interval, but settle the sign only if a bound moved across zero."
        )
    (low, high), lower, upper = bounds.interval, bounds.lower.estimate, bounds.upper.estimate
    clearance, chance = (lower, lower - low) if lower > 0 else (-upper, high - upper)
    if clearance * math.sqrt(_MOST_GROWTH) <= chance:
        return "The bounds come so near zero that even many more patients may not settle the sign."
    growth = max((chance / clearance) ** 2, _LEAST_GROWTH)
    return (
        "The bounds exclude zero and the interval does not, so more patients could settle the "
        f"sign: about {growth:.2g} times as many, if the estimates stayed as they are."
    )


def _smaller_delta(breakdown: Breakdown, average: Estimate, wording: EffectWording) -> str:
    delta = breakdown.by_interval
    if math.isinf(delta):
        return "Without a δ it has a sign, so it is on the borderline."
    if not delta > 0:
        return "With these data and any other assumptions in force, not even δ = 0 gives a sign."
    answer = f"a {breakdown.sign} effect"
    if wording.better is not None:
        answer = str(verdict_of(np.array(breakdown.sign), wording.better))
    return (
        f"It would show {answer} if δ were {number(delta)} or less. "
        f"{size_of_delta(delta, average, wording)}"
    )


def settling_with_a_substudy(group: Subgroup, analysis: Analysis) -> str:
    """For a subgroup without a sign. It is measuring that matters now, more than any δ."""
    if not group.supported:
        return "The substudy gives no answer for such patients. The warnings say why."
    lower, upper = group.bounds.lower, group.bounds.upper
    if not analysis.is_identified and upper.estimate - lower.estimate < min(lower.se, upper.se):
        return (
            "Its bounds already meet, or nearly, because the study is assumed to have the target's "
            "mix. If chance decided who was measured, assuming so gives an estimate that does "
            "without that."
        )
    if not analysis.is_identified:
        return (
            "Its bounds narrow as more patients are measured. If chance decided who was measured, "
            "assuming so gives an estimate in place of the bounds."
        )
    if group.uncovered:
        return f"Too few measured patients are like {percent(group.uncovered)} of it."
    return (
        "Its effect is estimated, so only more data can shorten the interval. The effect may also "
        "be nil, and then no number of patients will give it a sign."
    )


def what_would_settle(
    group: Subgroup, breakdown: Breakdown, average: Estimate, wording: EffectWording
) -> str:
    """For a subgroup without a sign: what more patients can do for it, and what δ can."""
    if not group.supported:
        return (
            "Too little of the study's weight falls on such patients for any assumption to help. "
            "It takes a study that includes them."
        )
    sentences = []
    if (own := group.own_bounds).sign == "undetermined":
        if own != group.bounds:
            limits = wording.ends(own.lower.estimate, own.upper.estimate)
            limits += f" {wording.unit}" if wording.unit else ""
            sentences.append(
                f"Without the average that this δ carries over, the bounds are {limits}."
            )
        sentences.append(_more_patients(own))
    if group.uncovered:
        sentences.append(
            f"The study has nobody like {percent(group.uncovered)} of it, and more of the same "
            "patients cannot narrow that part. Leaving those out gives an answer for the rest."
        )
    return " ".join([*sentences, _smaller_delta(breakdown, average, wording)])
