"""Margins of error that allow for outcomes not yet seen. docs/method.md derives them.

A standard error describes the outcomes that turned up. If few patients carry an estimate, because
events are rare, the subgroup is small or the outcome is skewed, those that did not turn up matter
as much. So each arm gets a limit like Wilson's, at the variance that it would have *at the limit*.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain, takewhile

import numpy as np
from scipy.special import ndtr, stdtrit

from ecobridge._util.arrays import TINY, Array
from ecobridge.bounds.lines import Assumption, BoundLine
from ecobridge.bounds.scores import DeltaSize, WeightedRows
from ecobridge.estimation import extremes
from ecobridge.estimation.analysis import Analysis, RowBatch
from ecobridge.estimation.assumptions.entry import SubgroupRows
from ecobridge.estimation.assumptions.substudy import ReadingEntry
from ecobridge.estimation.assumptions.usual_care import on_target_outcomes
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.remembering import Remembered
from ecobridge.estimation.scoring import ScoredBatch, ScoresOf, score_rows, worked
from ecobridge.nuisance.predictions import UNADJUSTED

_UNSEEN_PATIENTS = 0.5  # added to each arm with the worst outcome, as by Jeffreys's prior
_MOST_REPEATS = 5  # the allowance is a correction, so its own noise matters little
_USUAL_CARE = 2  # the sources of outcomes are the control arm, the treated arm and this
_ANYTHING = -np.inf, np.inf


def _score_margin(variance: Array, slope: Array, critical: Array | float) -> Array:
    """The d that solves d² = critical² × (variance + slope × d)."""
    half = critical**2 * slope / 2
    return half + np.sqrt(half**2 + critical**2 * variance)


@dataclass(frozen=True, eq=False, kw_only=True)
class Allowance:
    """What estimates need beyond their standard errors. Their axes end each array.

    variance, third_moment: by source of outcomes (each arm, and any usual care), of the part of
        the estimate that it makes.
    jump: by direction (down, up) and source, how far one patient with an extreme outcome moves it.
    share_error: by group, the relative error of its share of the target, which it is divided by.
    clusters: how many the study has, if it has any.
    """

    variance: Array
    third_moment: Array
    jump: Array
    share_error: Array
    clusters: int | None = None

    def reshaped(self, change: Callable[[Array], Array]) -> "Allowance":
        """With `change` applied to the axes of the estimates."""
        return replace(
            self,
            variance=change(self.variance),
            third_moment=change(self.third_moment),
            jump=change(self.jump),
        )

    def margins(self, se: Array, critical: Array | float) -> Array:
        """How far each limit lies below and above its estimate: never under `critical` × `se`."""
        if self.clusters is not None:
            critical = stdtrit(max(self.clusters - 2, 1), ndtr(critical))
        variance = self.variance + _UNSEEN_PATIENTS * self.jump**2
        third_moment = np.array([-self.third_moment, self.third_moment])
        third_moment += _UNSEEN_PATIENTS * self.jump**3
        by_source = _score_margin(variance, third_moment / np.maximum(variance, TINY), critical)

        rest = np.maximum(se**2 - self.variance.sum(axis=0), 0)
        of_rest = _score_margin(rest, np.sqrt(rest) * self.share_error, critical)
        # Independent parts add in squares, as in Newcombe's interval for a difference.
        return np.maximum(np.sqrt((by_source**2).sum(axis=1) + of_rest**2), critical * se)


def margins(se: Array, critical: Array | float, allowance: Allowance | None) -> Array:
    """How far each limit lies below and above its estimate, on a new first axis."""
    if allowance is None:
        return np.array([critical * se, critical * se])
    return allowance.margins(se, critical)


def _with(scored: ScoredBatch, probed: Assumption) -> ScoredBatch:
    """With this in place of the assumption of its kind."""
    kept = scored.assumptions
    return replace(scored, assumptions=[probed if type(a) is type(probed) else a for a in kept])


class _Residuals(WeightedRows):
    """Rows without base weight or mass, whose scores need no arithmetic on those."""

    def score(self, line: BoundLine, share: Array, mass: Array) -> Array:
        if line.residual is None:
            return np.zeros_like(mass)
        return np.broadcast_arrays(self.weight * line.residual, mass)[0]


class _Probe:
    """Turns rows' scores into their residuals alone: as seen, and at both extreme outcomes."""

    def __init__(self, analysis: Analysis, grouping: Grouping) -> None:
        self._analysis, self._grouping = analysis, grouping
        self._residual_range = cache(partial(extremes.residual_range, analysis))

    def _study_block(self, block: WeightedRows, repeat: int, adjustment: int) -> WeightedRows:
        possible = self._analysis.possible_outcomes if adjustment == UNADJUSTED else _ANYTHING
        residuals = self._residual_range(repeat, adjustment)
        outcome = extremes.with_extremes(block.arms, residuals, possible)
        return _Residuals(replace(block.arms, outcome=outcome), np.zeros(()), block.weight)

    def _rows(self, scored: ScoredBatch) -> SubgroupRows:
        share, member = self._grouping.shares(scored.batch)
        return SubgroupRows(
            analysis=self._analysis,
            repeat=scored.repeat,
            grouping=self._grouping,
            batch=scored.batch,
            share=share,
            member=member,
        )

    def _in_study(self, scored: ScoredBatch) -> ScoredBatch:
        batch, repeat = scored.batch, scored.repeat
        weighted = self._study_block(batch.weighted, repeat, batch.adjustment)
        unadjusted = self._study_block(batch.unadjusted, repeat, UNADJUSTED)
        for entry, value in self._analysis.binding.items():
            if isinstance(entry, ReadingEntry):
                outcomes = weighted.arms.outcome
                assert isinstance(outcomes, extremes.WithExtremes)
                scored = _with(scored, entry.evidence(value, self._rows(scored), outcomes.extremes))
        return replace(scored, batch=replace(batch, weighted=weighted, unadjusted=unadjusted))

    def _in_target(self, scored: ScoredBatch) -> ScoredBatch:
        analysis, batch, repeat = self._analysis, scored.batch, scored.repeat
        residuals = self._residual_range(repeat, UNADJUSTED)
        outcomes = extremes.usual_care_extremes(analysis, repeat, batch, residuals)
        entry = on_target_outcomes(analysis)
        assert entry is not None
        probed = entry.with_outcomes(analysis.assumed[entry], self._rows(scored), outcomes)
        weighted = replace(batch.weighted, base=np.zeros(()))
        batch = replace(batch, weighted=weighted, unadjusted=weighted)
        return replace(_with(scored, probed), batch=batch)

    def __call__(self, scored: ScoredBatch) -> ScoredBatch:
        probed = self._in_study(scored) if scored.batch.level is None else self._in_target(scored)
        return replace(probed, mass=np.zeros_like(scored.mass))


def _rows_with_outcomes(analysis: Analysis, rows: Iterator[ScoredBatch]) -> Iterator[ScoredBatch]:
    """The study's rows, which come first, and the target's only under usual care."""
    if on_target_outcomes(analysis) in analysis.binding:
        return rows
    return takewhile(lambda scored: scored.batch.level is None, rows)


def row_moments(residuals: Array) -> list[Array]:
    """Each row's r², r³, its jumps down and up, and their squares: from a probed row's score."""
    # A target row's score in the treated arm has no residual, and so lacks the first axis.
    seen, *at_extremes = np.broadcast_to(residuals, (3, *residuals.shape[-2:]))
    down, up, squares = -np.minimum(*at_extremes), np.maximum(*at_extremes), seen * seen
    for jump in (down, up):
        jump.clip(0, np.inf, out=jump)
    return [squares, squares * seen, down, up, down * down, up * up]


def _moments(residuals: Array, batch: RowBatch) -> Array:
    """The sums of `row_moments`, each by source and group."""
    treated = batch.weighted.arms.is_treated
    moments = row_moments(residuals)
    sums = np.zeros((len(moments), _USUAL_CARE + 1, residuals.shape[-2]))
    if treated is None:
        sums[:, _USUAL_CARE] = [terms.sum(axis=1) for terms in moments]
    else:
        in_arm = np.array([~treated, treated], dtype=float)
        sums[:, :_USUAL_CARE] = [np.einsum("gi,ai->ag", terms, in_arm) for terms in moments]
    return sums


def _study_clusters(analysis: Analysis) -> int | None:
    sample = analysis.sample
    if sample.clusters is None or sample.clusters[: sample.n_study].max() < 0:
        return None
    units = sample.units[: sample.n_study]
    return len(np.unique(units[sample.measured] if analysis.is_identified else units))


def allowance_repeats(analysis: Analysis) -> range:
    """The repeats that the allowance comes from. None do if the intervals are plain normal ones."""
    is_plain = not analysis.small_sample_limits or analysis.options.plug_in
    return range(0 if is_plain else min(len(analysis.predictions), _MOST_REPEATS))


def probed_rows(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    further: Sequence[Assumption] = (),
) -> Iterator[ScoredBatch]:
    """The rows with outcomes, in each of those repeats. Their scores are residuals alone."""
    probe = _Probe(analysis, grouping)
    for repeat in allowance_repeats(analysis):
        rows = score_rows(analysis, repeat, grouping, deltas, further=further)
        yield from map(probe, _rows_with_outcomes(analysis, rows))


def _sums(analysis: Analysis, rows: Iterable[ScoredBatch], scores_of: ScoresOf) -> Array:
    def of_batch(scored: ScoredBatch) -> Array:
        return np.stack([_moments(part, scored.batch) for part in scores_of(scored)], axis=2)

    return sum((sums for _, sums in worked(analysis, rows, of_batch)), start=np.zeros(()))


def effect_moments(
    analysis: Analysis,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    further: Sequence[Assumption] = (),
    pool: bool = False,
) -> Array:
    """The sums of `row_moments`, by source, then each δ's lower and upper bound, then group."""
    rows = probed_rows(analysis, grouping, deltas, further)
    return _sums(analysis, rows, lambda s: chain.from_iterable(s.pooled() if pool else s.scores))


@Remembered
def moments_in_force(analysis: Analysis, grouping: Grouping) -> Array:
    """`effect_moments` at the δ in force."""
    return effect_moments(analysis, grouping, [analysis.options.delta])


def arm_moments(analysis: Analysis, grouping: Grouping) -> Array:
    """Like `effect_moments`, for the six bounds of `ScoredBatch.of_arms`."""
    if not analysis.arms_give_effect or not allowance_repeats(analysis):
        rows = probed_rows(analysis, grouping, [analysis.options.delta])
        return _sums(analysis, rows, ScoredBatch.of_arms)
    # An arm's bounds then have the effect's residuals in that arm, which are negated for controls.
    effect = moments_in_force(analysis, grouping)
    treated, control = np.zeros((2, *effect.shape))
    treated[:, 1] = effect[:, 1]
    squares, cubes, down, up, down_squared, up_squared = effect[:, 0, ::-1]
    control[:, 0] = squares, -cubes, up, down, up_squared, down_squared
    return np.concatenate([treated, control, effect], axis=2)


def allowance_of(
    analysis: Analysis, grouping: Grouping, sums: Array, mass: Array
) -> Allowance | None:
    """From the `sums` of `row_moments` and each group's `mass`, which has length one if pooled.

    None if the intervals are plain normal ones.
    """
    if not (repeats := len(allowance_repeats(analysis))):
        return None
    is_pooled = len(mass) < len(grouping)
    per_patient = np.divide(1, mass, out=np.zeros(len(mass)), where=mass > 0)
    # Unseen patients are drawn like the seen, so the typical jump is their size-weighted mean.
    jump = sums[4:] / np.maximum(sums[2:4], TINY) * per_patient
    size, n = (1.0, 1) if is_pooled else (grouping.size, grouping.n)
    return Allowance(
        variance=sums[0] / repeats * per_patient**2,
        third_moment=sums[1] / repeats * per_patient**3,
        jump=jump * np.append(extremes.censoring_weights(analysis), 1)[:, None, None],
        share_error=np.sqrt(np.maximum(1 - size, 0) / np.maximum(n, 1)),
        clusters=_study_clusters(analysis),
    )
