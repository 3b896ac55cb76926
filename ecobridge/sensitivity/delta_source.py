"""Where a δ comes from, and whether it does more than carry the trial's average over."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import number
from ecobridge.sensitivity.delta_benchmark import BenchmarkData


def is_carried_over(sign: ArrayLike, own_sign: ArrayLike) -> Array:
    """Where a sign under a zero or automatic δ is not the `own_sign`, which holds without it."""
    signs = np.asarray(sign)
    return (signs != "undetermined") & (signs != np.asarray(own_sign))


def _arm_variance(sample: Sample, rows: Array) -> float:
    follow_up = sample.follow_up
    if follow_up is None or not sample.is_censored:
        return float(np.nanvar(sample.outcome[rows], ddof=1))
    steps = follow_up.steps_to_horizon
    survival = (1 - follow_up.events.rows(rows).hazards()[:steps]).cumprod()
    if follow_up.measure == "risk":
        return float(survival[-1] * (1 - survival[-1]))
    chances = -np.diff(survival, prepend=1.0, append=0.0)
    times = np.append(follow_up.values[:steps], follow_up.horizon)
    return float(chances @ (times - chances @ times) ** 2)


def outcome_sd(sample: Sample) -> float:
    """The outcome's standard deviation, pooled within arms; by Kaplan–Meier if it is censored."""
    arms = [rows & sample.recorded for rows in (sample.treated, ~sample.treated)]
    variances = [_arm_variance(sample, rows) for rows in arms]
    return math.sqrt(np.average(variances, weights=[rows.sum() - 1 for rows in arms]))


@dataclass(frozen=True, kw_only=True)
class DeltaSource:
    """A δ with its origin, which is the user or else the larger of two figures.

    Attributes:
        benchmark: how far the shared columns move the effect; None if there are none.
        reference: how far subgroups of other trials lay from their average, on this scale.
        text: a sentence that says all this.
    """

    size: float
    source: Literal["given", "benchmark", "reference"]
    benchmark: float | None
    reference: float
    text: str
    cautions: tuple[Notice, ...]


_UNCHECKED = "The data cannot check δ."
_EXPERIENCE = Notice(
    "delta_is_experience",
    "An automatic δ is experience, not a guarantee. It comes from routine baseline columns, and a "
    "marker of the treatment's own mechanism can matter far more.",
)


def automatic_delta(gaps: BenchmarkData | None, sd: float, reference_in_sd: float) -> DeltaSource:
    """The benchmark, but no less than the reference."""
    reference = reference_in_sd * sd
    others = (
        f"the reference from other trials ({number(reference_in_sd)} SD "
        f"of the outcome, or {number(reference)})"
    )
    by_benchmark = gaps is not None and gaps.delta > reference
    benchmark = "weak benchmark" if gaps and gaps.cautions else "benchmark"
    if gaps is None:
        origin = others
    elif by_benchmark:
        origin = f"the {benchmark} from the shared columns, which exceeds {others}"
    else:
        origin = f"{others}, which exceeds the shared columns' {benchmark} ({number(gaps.delta)})"
    size = max(reference, gaps.delta if gaps else 0.0)
    return DeltaSource(
        size=size,
        source="benchmark" if by_benchmark else "reference",
        benchmark=None if gaps is None else gaps.delta,
        reference=reference,
        text=f"δ = {number(size)} is {origin}.",
        cautions=(_EXPERIENCE, *(gaps.cautions if gaps and by_benchmark else ())),
    )


def given_remark(size: float) -> str:
    """The text and the caution of a given δ, neither of which needs a benchmark."""
    return f"{_given_text(size)} {_UNCHECKED}"


def _given_text(size: float) -> str:
    return f"δ = {size:g} was given."


def given_delta(size: float, automatic: DeltaSource) -> DeltaSource:
    """The user's δ, with the two figures behind the automatic one."""
    caution = Notice("delta_is_assumed", _UNCHECKED, automatic=automatic.size)
    return DeltaSource(
        size=size,
        source="given",
        benchmark=automatic.benchmark,
        reference=automatic.reference,
        text=_given_text(size),
        cautions=(caution,),
    )
