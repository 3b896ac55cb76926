"""Every row's scores for some subgroups: the one place where options meet the score engine."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

from ecobridge._util.arrays import Array
from ecobridge.bounds.lines import Assumption, Evidence
from ecobridge.bounds.models import BoundModel
from ecobridge.bounds.scores import DeltaSize
from ecobridge.estimation.analysis import Analysis, RowBatch
from ecobridge.estimation.assumptions.entry import SubgroupRows
from ecobridge.estimation.grouping import Grouping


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
    cells: int | None = None,
) -> Iterator[ScoredBatch]:
    """Score one repeat under the options in force and any `further` assumptions, batch by batch."""
    deltas = [None] * len(deltas) if analysis.is_identified else deltas
    size = () if cells is None else (cells,)
    for batch in analysis.batches(repeat, grouping.cells_per_row, *size):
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
