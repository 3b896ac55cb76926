"""A fit's data, predictions and options, served to the score engine in small blocks of rows."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from ecobridge._util.arrays import Array, slices
from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.scores import Uncovered, WeightedRows
from ecobridge.data.sample import Sample
from ecobridge.estimation.alike_rows import alike_rows
from ecobridge.estimation.assumptions.combinations import in_use, refuse_combinations
from ecobridge.estimation.assumptions.entry import AssumptionEntry
from ecobridge.estimation.assumptions.registry import given
from ecobridge.estimation.assumptions.substudy import ReadingEntry
from ecobridge.estimation.level_means import LevelEstimates
from ecobridge.estimation.options import Options
from ecobridge.nuisance.predictions import UNADJUSTED, Predictions
from ecobridge.nuisance.pseudo_outcomes import (
    MOST_CENSORED_ROWS,
    PseudoOutcome,
    stand_ins,
    study_outcome,
)
from ecobridge.nuisance.weights import Weights, make_weights

BLOCK_CELLS = 1 << 17  # small enough that a block's arrays stay in the processor's cache
_FEWEST_BLOCK_ROWS = 32
_MOST_KEPT_WEIGHTS = 10_000_000
_SHARED_CACHES = ("weights", "_level_estimates")
RowIndex = slice | Array
_pseudo_outcomes: WeakKeyDictionary[Predictions, dict[float, PseudoOutcome]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False, kw_only=True)
class RowBatch:
    """Weighted rows, with what they need for grouping. `level` and `strata` are the target's.

    With a `count`, each row stands for so many that are alike, and sums must allow for that.
    """

    rows: RowIndex
    adjustment: int
    weighted: WeightedRows
    unadjusted: WeightedRows
    level_probability: Array
    level: Array | None
    clusters: Array | None
    strata: Array | None
    scored: Array
    count: Array | None = None

    def counted(self, values: Array) -> Array:
        """Values by row, each times the number of rows that it stands for."""
        return values if self.count is None else values * self.count

    @property
    def indices(self) -> Array:
        """`rows` as an array."""
        rows = self.rows
        return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows


@dataclass(frozen=True, eq=False)
class Analysis:
    """Everything that estimation works from.

    `no_overlap` marks a fit without overlap, whose intervals must claim nothing.
    `set_aside` names assumptions that the sample brings, but that are not in force.
    `small_sample_limits` is false for a fit saved in format 1 or 2, which keeps its numbers.
    `covered_only` leaves the patients whom the study does not cover out of every average.
    `n_jobs` limits the cores that any later work uses. It is not saved.
    """

    sample: Sample
    predictions: tuple[Predictions, ...]
    options: Options
    seed: int
    no_overlap: bool = False
    set_aside: frozenset[str] = frozenset()
    small_sample_limits: bool = True
    covered_only: bool = False
    n_jobs: int | None = None

    def __post_init__(self) -> None:
        refuse_combinations(in_use(self.options, self.sample))
        self.options.check(self.sample)

    def under(self, **options: Any) -> "Analysis":
        """The same fit with some options changed."""
        changed = replace(self, options=self.options.changed(**options))
        if not {"population", "clip"} & options.keys():
            # Fills the caches with what cannot have changed.
            vars(changed).update({name: getattr(self, name) for name in _SHARED_CACHES})
        return changed

    @cached_property
    def weights(self) -> tuple[Weights, ...]:
        """One set for each repeat."""
        options = self.options
        return tuple(
            make_weights(self.sample, p, options.population, options.clip) for p in self.predictions
        )

    @property
    def largest_effect(self) -> float:
        """B: no effect can be larger in size. Infinite if the outcome's range is unknown."""
        known = self.sample.description.outcome_range
        return math.inf if known is None else known[1] - known[0]

    @property
    def outcome_span(self) -> float:
        """B, from the observed range if need be."""
        low, high = self.sample.limits
        return high - low

    @property
    def possible_outcomes(self) -> tuple[float, float]:
        """The stated range. Without one, an outcome that was never negative cannot be."""
        least = 0.0 if self.sample.limits[0] >= 0 else -math.inf
        return self.sample.description.outcome_range or (least, math.inf)

    @cached_property
    def _level_estimates(self) -> tuple[LevelEstimates, ...]:
        sample, clip = self.sample, self.options.clip
        return tuple(
            LevelEstimates(sample=sample, predictions=p, base=w.base, weight=w.residual, clip=clip)
            for p, w in zip(self.predictions, self.weights, strict=True)
        )

    def level_estimates(self, repeat: int) -> LevelEstimates:
        """What a substudy says of each level."""
        return self._level_estimates[repeat]

    @cached_property
    def _uncovered(self) -> list[Array | None]:
        """Each repeat's rows of a kind that the study lacks, or measured too few of."""
        marks = [fitted.uncovered for fitted in self.predictions]
        for repeat, mark in enumerate(marks if self.is_identified else ()):
            if (too_few := self.level_estimates(repeat).too_few).any():
                rows = np.pad(too_few[self.sample.level], (self.sample.n_study, 0))
                marks[repeat] = rows if mark is None else rows | mark
        return marks

    @property
    def has_uncovered(self) -> bool:
        """Whether any rows are of a kind that the study lacks."""
        return any(mark is not None for mark in self._uncovered)

    @cached_property
    def assumed(self) -> dict[AssumptionEntry, Any]:
        """The further assumptions in force, with their values."""
        entries = given(self.options, self.sample).items()
        return {entry: value for entry, value in entries if entry.name not in self.set_aside}

    @cached_property
    def binding(self) -> dict[AssumptionEntry, Any]:
        """Those that the answer rests on. Nothing can narrow an effect that one identifies."""
        identifying = [item for item in self.assumed.items() if item[0].identifies(item[1])]
        return dict(identifying[:1]) or self.assumed

    @property
    def reading(self) -> ReadingEntry | None:
        """The strongest reading of a substudy that is in force."""
        return next((entry for entry in self.binding if isinstance(entry, ReadingEntry)), None)

    @property
    def is_identified(self) -> bool:
        """Whether each subgroup's effect is estimated, and not only bounded."""
        return any(entry.identifies(value) for entry, value in self.assumed.items())

    @property
    def narrows_effect(self) -> bool:
        """Whether more is known of the effect than the bounds on its two arms say."""
        return any(entry.narrows for entry in self.assumed) or bool(self.sample.description.adjust)

    @property
    def arms_give_effect(self) -> bool:
        """Whether the effect's scores are just the differences between the two arms'."""
        is_plain = self.options.bounds != "range" and not self.sample.description.adjust
        return is_plain and all(entry is self.reading for entry in self.binding)

    @property
    def widens_bounds(self) -> bool:
        """Whether an assumption of the design is relaxed, so that even the average has bounds."""
        return not all(entry.narrows for entry in self.assumed)

    def without_assumptions(self, but: AssumptionEntry | None = None) -> "Analysis":
        """The same fit under the assumptions of the design alone, or with one more."""
        analysis = self
        for entry in self.assumed:
            analysis = analysis if entry is but else entry.lifted(analysis)
        return analysis

    def for_the_average(self) -> "Analysis":
        """Without the assumptions that say nothing of the average effect.

        One that identifies each level's effect stays, since the mix of levels may then differ.
        """
        if self.is_identified and not self.level_estimates(0).identifies_nothing:
            return self.without_assumptions(but=self.reading)
        return self.without_assumptions()

    def adjustment_of_fold(self, repeat: int) -> Array:
        """Each fold's adjustment. Only `sharp` bounds can use one, the others needing a range."""
        fitted = self.predictions[repeat]
        if fitted.adjustment_of_fold is None or self.options.bounds != "sharp":
            return np.full(fitted.folds.count, UNADJUSTED)
        return fitted.adjustment_of_fold

    def by_adjustment(self, repeat: int, rows: slice) -> Iterator[tuple[int, RowIndex]]:
        """Some rows, divided by the adjustment that their folds chose."""
        of_fold = self.adjustment_of_fold(repeat)
        if of_fold.min() == of_fold.max():
            yield int(of_fold[0]), rows
            return
        of_row = of_fold[self.predictions[repeat].folds.fold[rows]]
        for adjustment in np.unique(of_row).tolist():
            yield adjustment, rows.start + np.flatnonzero(of_row == adjustment)

    def arms(self, repeat: int, rows: RowIndex, adjustment: int = UNADJUSTED) -> ArmLaws:
        """The outcome laws of some rows."""
        fitted = self.predictions[repeat]
        if adjustment == UNADJUSTED:
            return ArmLaws(fitted.control.rows(rows), fitted.treated.rows(rows), self.sample.limits)
        adjusted = fitted.adjustments[adjustment]
        return ArmLaws(adjusted.control.rows(rows), adjusted.treated.rows(rows), adjusted.limits)

    def _pseudo_outcome(self, repeat: int, rows: RowIndex) -> PseudoOutcome:
        """In a small study, all of a repeat's are worked out once, for every later question."""
        sample, fitted, clip = self.sample, self.predictions[repeat], self.options.clip
        kept = _pseudo_outcomes.setdefault(fitted, {})
        if clip not in kept:
            others = (_pseudo_outcomes.get(each, {}).get(clip) for each in self.predictions)
            held = sum(each.weights.size for each in others if each)
            if sample.n_study > MOST_CENSORED_ROWS or held > _MOST_KEPT_WEIGHTS:
                return stand_ins(sample, fitted, rows, clip)
            kept[clip] = stand_ins(sample, fitted, slice(0, sample.n_study), clip)
        return replace(kept[clip], weights=kept[clip].weights[:, rows])

    def study_outcome(self, repeat: int) -> Array:
        """Y, with an unbiased stand-in for every row if some are censored; NaN if missing."""
        if self.sample.is_censored and self.sample.n_study <= MOST_CENSORED_ROWS:
            return self._pseudo_outcome(repeat, slice(None)).value
        return study_outcome(self.sample, self.predictions[repeat], self.options.clip)

    def _study_block(self, repeat: int, rows: RowIndex, adjustment: int) -> WeightedRows:
        sample, fitted, weights = self.sample, self.predictions[repeat], self.weights[repeat]
        seen = (
            sample.outcome if adjustment == UNADJUSTED else fitted.adjustments[adjustment].outcome
        )
        # A missing outcome has no weight, so any number will do for it.
        outcome = (
            self._pseudo_outcome(repeat, rows) if sample.is_censored else np.nan_to_num(seen[rows])
        )
        arms = self.arms(repeat, rows, adjustment)
        arms = replace(arms, is_treated=sample.treated[rows], outcome=outcome)
        return self._block(repeat, rows, arms, weights.base[rows], weights.residual[rows])

    def _target_block(self, repeat: int, rows: RowIndex, adjustment: int) -> WeightedRows:
        weights, corrected = self.weights[repeat], not self.options.plug_in
        base = weight = weights.base[rows]
        if self.options.population == "pooled":
            correction = weights.correction[self.within_target(rows)]
            weight = correction if corrected else np.zeros(len(base))
        return self._block(repeat, rows, self.arms(repeat, rows, adjustment), base, weight)

    def _block(
        self, repeat: int, rows: RowIndex, arms: ArmLaws, base: Array, weight: Array
    ) -> WeightedRows:
        corrected, uncovered = not self.options.plug_in, self._uncovered[repeat]
        if uncovered is None:
            return WeightedRows(arms, base, weight, corrected)
        if self.covered_only:
            return WeightedRows(arms, base * ~uncovered[rows], weight * ~uncovered[rows], corrected)
        return WeightedRows(
            arms, base, weight, corrected, Uncovered(uncovered[rows], self.sample.limits)
        )

    def within_target(self, rows: RowIndex) -> RowIndex:
        """Rows of the sample as positions among the target's."""
        n = self.sample.n_study
        return slice(rows.start - n, rows.stop - n) if isinstance(rows, slice) else rows - n

    def _batch(self, repeat: int, rows: RowIndex, adjustment: int, *, in_study: bool) -> RowBatch:
        sample, fitted = self.sample, self.predictions[repeat]
        make_block = self._study_block if in_study else self._target_block
        block, people = make_block(repeat, rows, adjustment), self.within_target(rows)
        return RowBatch(
            rows=rows,
            adjustment=adjustment,
            weighted=block,
            unadjusted=block if adjustment == UNADJUSTED else make_block(repeat, rows, UNADJUSTED),
            level_probability=fitted.level_probability[:, rows],
            level=None if in_study else sample.level[people],
            clusters=None if sample.clusters is None else sample.clusters[rows],
            strata=None if in_study or sample.strata is None else sample.strata[people],
            scored=fitted.folds.scored[rows],
        )

    def _in_blocks(self, repeat: int, start: int, stop: int, size: int) -> Iterator[RowBatch]:
        for block in slices(start, stop, size):
            for adjustment, rows in self.by_adjustment(repeat, block):
                yield self._batch(repeat, rows, adjustment, in_study=start == 0)

    def batches(
        self, repeat: int, width: int, cells: int = BLOCK_CELLS, *, merged: bool = False
    ) -> Iterator[RowBatch]:
        """Study rows and then target rows, in blocks sized for `width` groups.

        If `merged`, target rows that are alike may come as one, with their `count`.
        """
        sample, size = self.sample, max(_FEWEST_BLOCK_ROWS, cells // width)
        study_size = min(size, MOST_CENSORED_ROWS) if sample.is_censored else size
        yield from self._in_blocks(repeat, 0, sample.n_study, study_size)
        alike = alike_rows(sample, self.predictions[repeat]) if merged else None
        if alike is None:
            yield from self._in_blocks(repeat, sample.n_study, len(sample), size)
            return
        for part in slices(0, len(alike.rows), size):
            batch = self._batch(repeat, alike.rows[part], UNADJUSTED, in_study=False)
            yield replace(batch, count=alike.count[part])
