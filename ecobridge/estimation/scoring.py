"""Every row's scores for some subgroups: the one place where options meet the score engine."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import TypeVar

import numpy as np

from ecobridge._util import threads
from ecobridge._util.arrays import Array
from ecobridge._util.cores import workers_for
from ecobridge.bounds.lines import Assumption, Evidence
from ecobridge.bounds.models import BoundModel
from ecobridge.bounds.scores import MANY_DELTAS, DeltaSize, ScoreInDelta
from ecobridge.estimation.analysis import BLOCK_CELLS, Analysis, RowBatch
from ecobridge.estimation.assumptions.entry import SubgroupRows
from ecobridge.estimation.delta_grid import totals_by_delta
from ecobridge.estimation.grouping import Grouping

T = TypeVar("T")
_MOST_THREADS = 4  # one thread adds up what the others score, and can keep up with no more


@dataclass(frozen=True, eq=False, kw_only=True)
class ScoredBatch:
    """A batch with its ν and D, one row a subgroup, and all that its scores depend on."""

    repeat: int
    batch: RowBatch
    share: Array
    mass: Array
    model: BoundModel
    deltas: Sequence[DeltaSize]
    assumptions: Sequence[Assumption]
    arms_give_effect: bool

    @cached_property
    def scores(self) -> Iterator[tuple[Array, Array]]:
        """S of the effect's lower and upper bound, for each δ in turn."""
        block = self.batch.weighted
        return block.scores(self.model, self.share, self.mass, self.deltas, self.assumptions)

    def in_delta(self) -> tuple[ScoreInDelta, ScoreInDelta]:
        """The same at every δ, if nothing else is assumed."""
        return self.batch.weighted.scores_in_delta(self.model, self.share, self.mass)

    def pooled(self) -> Array:
        """`scores` by δ and side, each summed over the subgroups into one row."""
        are_numbers = all(isinstance(delta, float) for delta in self.deltas)
        if len(self.deltas) < MANY_DELTAS or self.assumptions or not are_numbers:
            return np.array([[s.sum(axis=-2, keepdims=True) for s in pair] for pair in self.scores])
        return totals_by_delta(self.in_delta(), np.array(self.deltas))

    def of_arm(self, *, treated: bool) -> tuple[Array, Array]:
        """S of the lower and upper bound on one arm's mean."""
        block = self.batch.unadjusted
        return block.arm_scores(
            self.model, self.share, self.mass, self.assumptions, treated=treated
        )

    def of_arms(self) -> list[Array]:
        """S of the lower and upper bound on the treated arm, the control arm, and the effect."""
        if self.arms_give_effect:
            rows = self.batch.weighted
            return rows.arm_and_effect_scores(self.model, self.share, self.mass, self.assumptions)
        return [*self.of_arm(treated=True), *self.of_arm(treated=False), *next(self.scores)]

    @property
    def relevance(self) -> Array:
        """How far each study row speaks for each subgroup: by its ν, unless it was measured."""
        for evidence in self.assumptions:
            if isinstance(evidence, Evidence):
                return evidence.relevance(self.batch.weighted.arms, self.share)
        return self.share

    def without_assumptions(self) -> "ScoredBatch":
        """The same rows under no further assumption."""
        return replace(self, deltas=[None], assumptions=())


ScoresOf = Callable[[ScoredBatch], Iterable[Array]]


def score_rows(
    analysis: Analysis,
    repeat: int,
    grouping: Grouping,
    deltas: Sequence[DeltaSize],
    *,
    further: Sequence[Assumption] = (),
    cells: int = BLOCK_CELLS,
    merged: bool = False,
) -> Iterator[ScoredBatch]:
    """Score one repeat under the options in force and any `further` assumptions, batch by batch.

    `merged` is as for `Analysis.batches`.
    """
    deltas = [None] * len(deltas) if analysis.is_identified else deltas
    for batch in analysis.batches(repeat, grouping.cells_per_row, cells, merged=merged):
        share, member = grouping.shares(batch)
        rows = SubgroupRows(
            analysis=analysis,
            repeat=repeat,
            grouping=grouping,
            batch=batch,
            share=share,
            member=member,
        )
        assumed = [entry.for_subgroups(value, rows) for entry, value in analysis.binding.items()]
        yield ScoredBatch(
            repeat=repeat,
            batch=batch,
            share=share,
            mass=batch.weighted.mass(share, member),
            model=analysis.options.bounds,
            deltas=deltas,
            assumptions=[*chain.from_iterable(assumed), *further],
            arms_give_effect=analysis.arms_give_effect and not further,
        )


def worked(
    analysis: Analysis, rows: Iterable[ScoredBatch], work: Callable[[ScoredBatch], T]
) -> Iterator[tuple[ScoredBatch, T]]:
    """Each batch with what `work` makes of it. On a large table, threads share that work.

    Batches keep their order, so sums over them are the same on any number of cores.
    """
    if len(analysis.sample) < threads.FEWEST_ROWS:
        return ((scored, work(scored)) for scored in rows)
    count = min(workers_for(analysis.n_jobs), _MOST_THREADS)
    return threads.in_order(lambda scored: (scored, work(scored)), rows, count)
