"""What the data say of the assumption behind the target's outcomes under usual care."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtri

from ecobridge._util.arrays import TINY, Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.usual_care import on_target_outcomes, usual_outcome
from ecobridge.estimation.grouping import Grouping, everyone, make_grouping
from ecobridge.estimation.intervals import ROUNDING, Estimate, two_sided
from ecobridge.estimation.joint import estimate_jointly
from ecobridge.estimation.scoring import ScoredBatch
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import listing, number, span
from ecobridge.messages.spelling import OptionRef

_BEYOND_CHANCE = 3  # standard errors
_LEAST_GAP = 0.01  # of the mean score


@dataclass(frozen=True, kw_only=True)
class UsualCareCheck:
    """Both means are over the target's patients. `refuted` names subgroups.

    The assumption allows a `difference` in level, but a large one suggests another scale or care.
    `relative` is K, if the same relative effect is what is assumed of these outcomes.
    A column of predicted risks `is_score`, and `ignores_new` if the shared columns explain it.
    """

    column: str
    rows: int
    target_mean: float
    control_mean: float
    difference: Estimate
    refuted: tuple[str, ...]
    relative: float | None = None
    is_score: bool = False
    looks_reversed: bool = False
    ignores_new: bool = False

    @property
    def text(self) -> str:
        """The two levels in a sentence."""
        gap = self.difference
        return (
            f"Under usual care the target's {self.column} averages {number(self.target_mean)} "
            f"({self.rows:,} rows have it), and like patients in the study's control arm "
            f"{number(self.control_mean)}: a difference of {number(gap.estimate)} "
            f"({span(gap.ci_low, gap.ci_high)})."
        )

    @property
    def warnings(self) -> list[Notice]:
        """A warning if the assumption is refuted, and any on the column itself."""
        notices = self._doubts()
        if not self.refuted:
            return notices
        if self.relative is None:
            text = (
                "The data refute the usual-care assumption: in the target, "
                f"{listing(self.refuted)} lies further from similar patients than the study's "
                f"control outcomes allow. Check that {self.column!r} is the trial's outcome on the "
                "same scale, or fit without "
            )
            option = OptionRef("usual_care")
        else:
            text = (
                f"The data refute the same relative effect at K = {self.relative:g}: it would give "
                f"{listing(self.refuted)} outcomes that the study's arms do not allow. Check that "
                f"{self.column!r} is in proportion to the untreated outcome, or give a larger "
            )
            option = OptionRef("relative")
        refuted = Notice("usual_care_refuted", text, option, ".", subgroups=list(self.refuted))
        return [refuted, *notices]

    def _doubts(self) -> list[Notice]:
        notices, column = [], self.column
        if self.is_score and self.relative is None:
            text = (
                f"{column!r} holds predicted risks, but is being taken for observed outcomes, so "
                "the subgroups' differences in it count as exact. Use only its ratios with "
            )
            option = OptionRef("relative", 1)
            notices.append(Notice("score_as_outcome", text, option, " or more.", column=column))
        if self.looks_reversed:
            text = (
                f"{column!r} seems to be reversed. It averages {number(self.target_mean)}, against "
                f"{number(self.control_mean)} in the study's controls, or is high in the kinds of "
                "patient whose outcome is low there. Check that it counts the study's event, and "
                "not its absence."
            )
            notices.append(Notice("usual_care_reversed", text, column=column))
        if self.ignores_new:
            text = (
                f"Among patients alike in the shared columns, {column!r} does not vary with the "
                "new columns. That takes them to have no bearing on the untreated risk. Use a "
                "score that includes them, or observed outcomes."
            )
            notices.append(Notice("score_ignores_subgroup", text, column=column))
        return notices


def _levels(analysis: Analysis, scored: ScoredBatch) -> list[Array]:
    in_target = scored.batch.level is not None
    outcome = usual_outcome(analysis, scored.repeat, scored.batch) if in_target else 0.0
    return [scored.mass * outcome, scored.of_arm(treated=False)[0]]


def _excesses(scored: ScoredBatch) -> list[Array]:
    """How far the assumed untreated mean lies below, and above, what the study allows."""
    assumed, _ = scored.of_arm(treated=False)
    least, most = scored.without_assumptions().of_arm(treated=False)
    return [least - assumed, assumed - most]


def _excesses_of_both_arms(scored: ScoredBatch) -> list[Array]:
    """Also how far the bounds on the treated mean cross, as when a risk would have to pass 1."""
    lower, upper = scored.of_arm(treated=True)
    return [*_excesses(scored), lower - upper]


def _expected(analysis: Analysis, repeat: int, rows: slice | Array) -> Array:
    """The target's mean outcome given V alone, for rows of either table."""
    fitted = analysis.predictions[repeat]
    assert fitted.usual_mean is not None
    return (fitted.level_probability[:, rows] * fitted.usual_mean[:, rows]).sum(axis=0)


def _looks_reversed(analysis: Analysis, target_mean: float, gap: Estimate) -> bool:
    """Whether a risk mirrors that of the controls, or falls where their outcomes rise."""
    sample, control_mean = analysis.sample, target_mean - gap.estimate
    is_mirrored = abs(target_mean - (1 - control_mean)) < abs(gap.estimate) / 4
    if sample.is_risk and is_mirrored and abs(gap.estimate) > _BEYOND_CHANCE * gap.se:
        return True
    rows = np.flatnonzero(~sample.treated & sample.recorded)
    expected, outcome = _expected(analysis, 0, rows), sample.outcome[rows]
    products = (expected - expected.mean()) * (outcome - outcome.mean())
    return bool(products.sum() < -_BEYOND_CHANCE * np.linalg.norm(products))


def _gaps(analysis: Analysis, scored: ScoredBatch) -> list[Array]:
    """How far each subgroup's outcomes in the target lie from those of similar patients."""
    batch = scored.batch
    if batch.level is None:
        return [np.zeros(scored.mass.shape)]
    outcome = usual_outcome(analysis, scored.repeat, batch)
    surprise = outcome - _expected(analysis, scored.repeat, batch.rows)
    return [(scored.mass - batch.weighted.base * scored.share) * surprise]


def _ignores_new(analysis: Analysis, grouping: Grouping, target_mean: float) -> bool:
    gaps = estimate_jointly(analysis, grouping, partial(_gaps, analysis))
    least = np.maximum(_BEYOND_CHANCE * gaps.se, _LEAST_GAP * target_mean)
    return not (abs(gaps.estimate) > least).any()


def check_usual_care(analysis: Analysis) -> UsualCareCheck | None:
    """None if the target has no such outcomes."""
    sample, confidence = analysis.sample, analysis.options.confidence
    if sample.usual_care is None or sample.description.usual_care is None:
        return None
    analysis = analysis.without_assumptions(but=on_target_outcomes(analysis))
    analysis = analysis.under(population="target", plug_in=False, bounds="sharp")
    analysis = replace(analysis, covered_only=True)
    levels = estimate_jointly(analysis, everyone(sample), partial(_levels, analysis))
    gap = levels.combined(np.array([[1.0, -1.0]]))
    estimate, se = gap.estimate.item(), gap.se.item()
    half_width = two_sided(confidence) * se

    grouping = make_grouping(sample, None)
    relative = analysis.options.further.get("relative")
    excess = estimate_jointly(analysis, grouping, _excesses_of_both_arms if relative else _excesses)
    beyond_rounding = excess.estimate - ROUNDING * analysis.outcome_span
    critical = ndtri(1 - (1 - confidence) / excess.estimate.size)  # Bonferroni's
    refuted = (beyond_rounding / np.maximum(excess.se, np.sqrt(TINY)) > critical).any(axis=1)
    target_mean = float(levels.estimate[0, 0])
    difference = Estimate(estimate, se, estimate - half_width, estimate + half_width)
    is_score = sample.is_risk and bool(((sample.usual_care > 0) & (sample.usual_care < 1)).any())
    return UsualCareCheck(
        column=sample.description.usual_care,
        rows=int((~np.isnan(sample.usual_care)).sum()),
        target_mean=target_mean,
        control_mean=float(levels.estimate[0, 1]),
        difference=difference,
        refuted=tuple(name for name, fails in zip(grouping.names, refuted, strict=True) if fails),
        relative=relative,
        is_score=is_score,
        looks_reversed=_looks_reversed(analysis, target_mean, difference),
        ignores_new=is_score and _ignores_new(analysis, grouping, target_mean),
    )
