"""What in a fit rests on too few patients to be shown."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class SmallCells:
    """A count is small if it lies between 1 and `min_cell` - 1.

    Attributes:
        subgroups: the labels of those whose size is small.
        uncounted: the labels of those whose size would give a small one away.
        without_arms: the labels of those in which an arm's mean would give away a small count, or
            may be the outcome of a few patients.
        columns: every column of the analysis.
        rare_columns: those of which some value is small in number, in an arm or in the target.
        rare_if_split: those that are rare once a substudy's arms are split by who was measured.
        rare_features: what the rare columns are called among the learners' features.
        extremes: the least and the greatest outcome, if they stand in for its possible range.
        margin: the least benefit worth having, by which a loss differs from an effect.
    """

    min_cell: int
    subgroups: frozenset[str]
    uncounted: frozenset[str]
    without_arms: frozenset[str]
    columns: frozenset[str]
    rare_columns: frozenset[str]
    rare_if_split: frozenset[str]
    rare_features: frozenset[str]
    extremes: tuple[float, float] | None
    margin: float

    def any_small(self, *counts: float) -> bool:
        """Whether any of these counts is small."""
        return any(0 < count < self.min_cell for count in counts)
