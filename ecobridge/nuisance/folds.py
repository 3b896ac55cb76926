"""Folds, stratified by population and arm, that keep clusters whole."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecobridge._util.arrays import Array, freeze
from ecobridge.data.sample import Sample
from ecobridge.messages.errors import InputError
from ecobridge.messages.spelling import OptionRef

HALF = "half"
_SECOND_HALF = 2
_HALF_CYCLE = (_SECOND_HALF, 0, _SECOND_HALF, 1)
_TARGET, _STRATA = 2, 3  # the strata are the controls, the treated and the target
_MIXES = range(1, (1 << _STRATA) + _STRATA)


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

    @classmethod
    def unsplit(cls, rows: int) -> "Folds":
        """One fold that is both learned from and predicted."""
        return cls(np.zeros(rows, dtype=np.int16), count=1)

    def test(self, k: int) -> Array:
        """The indices of fold k."""
        return np.flatnonzero(self.fold == k)

    def train(self, k: int) -> Array:
        """A mask of the rows that fold k's models learn from."""
        others = (self.fold != k) | (self.count == 1)
        return others & (self.fold != _SECOND_HALF) if self.half else others

    @cached_property
    def scored(self) -> Array:
        """A mask of the rows that enter the estimates."""
        return self.fold == _SECOND_HALF if self.half else np.ones(len(self.fold), dtype=bool)

    @property
    def scoring(self) -> list[int]:
        """The folds whose rows are scored."""
        return [_SECOND_HALF] if self.half else list(range(self.count))


def _require_enough(sample: Sample, holds: Array, folds: int | str, needed: int) -> None:
    """`holds` has a bit for each stratum that a unit has rows in."""
    about = sample.description
    arms = [f"study rows with {about.treatment} = {arm}" for arm in (about.control, about.treated)]
    for stratum, name in enumerate([*arms, "target rows"]):
        units = np.count_nonzero(holds & (1 << stratum))
        if stratum != _TARGET:
            units = min(units, np.count_nonzero(sample.recorded[sample.treated == bool(stratum)]))
        if units < needed:
            what = name if sample.clusters is None else f"clusters among the {name}"
            fewest = 4 if sample.clusters is None else 2
            remedy = ("Use ", OptionRef("folds", 2), ".") if units >= fewest else ("Add rows.",)
            raise InputError(
                f"There are only {units} {what}; folds={folds} needs at least {needed}. ", *remedy
            )


def fold_count(folds: int | str) -> int:
    """How many folds `make_folds` deals."""
    return _SECOND_HALF + 1 if folds == HALF else int(folds)


def make_folds(sample: Sample, folds: int | str, seed: int) -> Folds:
    """Deal rows, or clusters, in turn to the folds, one stratum after another."""
    half = folds == HALF
    cycle = np.array(_HALF_CYCLE if half else range(int(folds)), dtype=np.int16)
    stratum = np.concatenate([sample.treated, np.full(sample.n_target, _TARGET, dtype=np.int8)])
    holds, unit = 1 << stratum, None
    if sample.clusters is not None:
        unit = sample.units
        holds = np.zeros(unit.max() + 1, dtype=np.int8)
        np.bitwise_or.at(holds, unit, 1 << stratum)
    _require_enough(sample, holds, folds, len(cycle) * (2 if unit is None else 1))

    rng = np.random.default_rng(seed)
    if unit is None:  # rows without an outcome come last, so the others' folds stay even
        holds[: sample.n_study][~sample.recorded] += 1 << _STRATA
    order = np.concatenate([rng.permutation(np.flatnonzero(holds == mix)) for mix in _MIXES])
    fold = np.empty(len(holds), dtype=np.int16)
    fold[order] = np.tile(cycle, len(holds) // len(cycle) + 1)[: len(holds)]
    dealt = Folds(fold if unit is None else fold[unit], fold_count(folds), half)
    if unit is not None and any(
        len(np.unique(stratum[dealt.train(k)])) < _STRATA for k in range(dealt.count)
    ):
        raise InputError(
            "The clusters cannot be split so that every fold learns from both arms and the "
            "target. Use smaller clusters, or another number of folds."
        )
    return dealt
