"""Folds, stratified by population and arm, that keep clusters whole."""

from dataclasses import dataclass

import numpy as np

from ecobridge.arrays import Array, freeze
from ecobridge.data.sample import Sample
from ecobridge.errors import InputError

HALF = "half"
_SECOND_HALF = 2


@dataclass(frozen=True, eq=False)
class Folds:
    """Each row's fold.

    With `half`, the paper's single split: fold 2 is the half that is scored, and it is never
    trained on. The other half forms folds 0 and 1, which give the outcome law held-out residuals.
    """

    fold: Array
    count: int
    half: bool = False

    def __post_init__(self) -> None:
        freeze(self)

    def test(self, k: int) -> Array:
        """The indices of fold k."""
        return np.flatnonzero(self.fold == k)

    def train(self, k: int) -> Array:
        """A mask of the rows that fold k's models learn from."""
        others = self.fold != k
        return others & (self.fold != _SECOND_HALF) if self.half else others

    @property
    def scored(self) -> Array:
        """A mask of the rows that enter the estimates."""
        return self.fold == _SECOND_HALF if self.half else np.ones(len(self.fold), dtype=bool)

    @property
    def scoring(self) -> list[int]:
        """The folds whose rows are scored."""
        return [_SECOND_HALF] if self.half else list(range(self.count))


def make_folds(sample: Sample, folds: int | str, seed: int) -> Folds:
    """Deal rows, or clusters, in turn to the folds, one stratum after another."""
    half = folds == HALF
    cycle = np.array([2, 0, 2, 1] if half else range(int(folds)), dtype=np.int16)
    stratum = np.concatenate([sample.treated, np.full(sample.n_target, 2, dtype=np.int8)])
    about = sample.description
    names = [f"{about.treatment} = {about.control}", f"{about.treatment} = {about.treated}"]
    names = [*(f"study rows with {name}" for name in names), "target rows"]
    kind, unit = 1 << stratum, None
    if sample.clusters is not None:
        unit = sample.units
        kind = np.zeros(unit.max() + 1, dtype=np.int8)
        np.bitwise_or.at(kind, unit, 1 << stratum)
    needed = len(cycle) * (2 if unit is None else 1)
    for s, name in enumerate(names):
        if (found := np.count_nonzero(kind & (1 << s))) < needed:
            what = name if unit is None else f"clusters among the {name}"
            raise InputError(
                f"There are only {found} {what}; folds={folds} needs at least {needed}. "
                "Use fewer folds (--folds 2), or more rows."
            )
    rng = np.random.default_rng(seed)
    order = np.concatenate([rng.permutation(np.flatnonzero(kind == k)) for k in range(1, 8)])
    fold = np.empty(len(kind), dtype=np.int16)
    fold[order] = np.tile(cycle, len(kind) // len(cycle) + 1)[: len(kind)]
    made = Folds(fold if unit is None else fold[unit], int(cycle.max()) + 1, half)
    for k in range(made.count if unit is not None else 0):
        if len(np.unique(stratum[made.train(k)])) < 3:
            raise InputError(
                "The clusters cannot be split so that every fold learns from both arms and the "
                "target. Use smaller clusters, or another number of folds."
            )
    return made
