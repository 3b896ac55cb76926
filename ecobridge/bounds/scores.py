"""The score engine. A bound over any set of people and levels is Σ S / Σ D."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.delta import Delta, at_delta, largest_binding_delta, per_unit
from ecobridge.bounds.lines import SMALLEST_SHARE, Assumption, BoundLine
from ecobridge.bounds.models import BoundModel, lower_line, lowest_mean

DeltaSize = float | Array | None
MANY_DELTAS = 4  # from which a curve is quicker than as many separate bounds
# The least that a quantity can be, as multiples of the outcome's least and greatest values.
_WORST_EFFECT, _WORST_Y, _WORST_MINUS_Y, _NOTHING = (1, -1), (1, 0), (0, -1), (0, 0)


def _study_share(share: Array, assumptions: Sequence[Assumption]) -> Array:
    for assumption in assumptions:
        share = assumption.study_share(share)
    return share


def _informed(arms: ArmLaws, assumptions: Sequence[Assumption]) -> ArmLaws:
    for assumption in assumptions:
        arms = assumption.inform(arms)
    return arms


def _arm_line(
    model: BoundModel, arms: ArmLaws, share: Array, assumptions: Sequence[Assumption], treated: bool
) -> BoundLine:
    arms = _informed(arms, assumptions)
    line = lowest_mean(model, arms, _study_share(share, assumptions), treated=treated)
    for assumption in assumptions:
        line = assumption.revise_arm(line, arms, share, treated=treated)
    return line


def _lower_lines(
    model: BoundModel,
    arms: ArmLaws,
    share: Array,
    deltas: Sequence[DeltaSize],
    assumptions: Sequence[Assumption],
) -> Iterator[BoundLine]:
    """The winning line at each δ. δ has its own argument so that a curve shares the rest."""
    arms, in_study = _informed(arms, assumptions), _study_share(share, assumptions)
    without_delta = cache(partial(lower_line, model, arms, in_study))
    for delta in deltas:
        if delta is None:
            line = without_delta()
        elif not np.any(delta):  # which wins whatever the other line is
            line = at_delta(0.0, arms, in_study)
        else:
            line = Delta(delta).revise(without_delta(), arms, in_study)
        for assumption in assumptions:
            line = assumption.revise(line, arms, share)
        yield line


def winning_lines(
    model: BoundModel,
    arms: ArmLaws,
    share: Array,
    deltas: Sequence[DeltaSize],
    assumptions: Sequence[Assumption] = (),
) -> Iterator[tuple[BoundLine, BoundLine]]:
    """The lower bound's line for Y and for −Y, at each δ in turn."""
    mirrored = [assumption.negated() for assumption in assumptions]
    return zip(
        _lower_lines(model, arms, share, deltas, assumptions),
        _lower_lines(model, arms.negated(), share, deltas, mirrored),
        strict=True,
    )


def person_bounds(
    model: BoundModel,
    arms: ArmLaws,
    share: Array,
    delta: float | None,
    assumptions: Sequence[Assumption] = (),
) -> tuple[Array, Array]:
    """The plug-in lower and upper bound on CATE(v, w), for a level with probability `share`."""
    share = np.maximum(share, SMALLEST_SHARE)
    below, negated = next(winning_lines(model, arms, share, [delta], assumptions))
    lower, upper = below.bound(share), -negated.bound(share)
    return np.minimum(lower, upper), np.maximum(lower, upper)  # rounding can cross them


class ScoreInDelta(NamedTuple):
    """One bound's S: `without` δ, plus `gain` + `rate` × δ up to the `largest_binding` δ."""

    without: Array
    gain: Array
    rate: Array
    largest_binding: Array

    def at(self, delta: DeltaSize) -> Array:
        """S under this δ."""
        if delta is None:
            return self.without
        score = self.gain + self.rate * delta
        score *= self.largest_binding >= delta
        score += self.without
        return score


class Uncovered(NamedTuple):
    """The `rows` that are like nobody in the study. Their outcomes may be anywhere in `limits`."""

    rows: Array
    limits: tuple[float, float]


@dataclass(frozen=True, eq=False)
class WeightedRows:
    """Some study rows or some target rows, with their weights.

    base: the row's weight in the population averaged over.
    weight: on a study row's residual (ρ/π or 1/π), or on a target row's Z − ν (1 or 1/ρ).
    corrected: False for the plug-in estimator.
    """

    arms: ArmLaws
    base: Array
    weight: Array
    corrected: bool = True
    uncovered: Uncovered | None = None

    def mass(self, share: Array, member: Array | None) -> Array:
        """D. `member` (Z) is None on study rows, where W is unobserved."""
        if member is None:
            return self.base * share
        mass = self.weight * member
        return mass if self.base is self.weight else mass + (self.base - self.weight) * share

    def score(self, line: BoundLine, share: Array, mass: Array) -> Array:
        """S of one line."""
        if not self.corrected:
            return mass * line.bound(share)
        score = line.slope * mass
        score += self.base * line.intercept
        if line.residual is not None:
            score = score + self.weight * line.residual
        return score

    def _lower_score(
        self, line: BoundLine, share: Array, mass: Array, worst: tuple[int, int] = _WORST_EFFECT
    ) -> Array:
        """S of a lower bound. An uncovered row has the `worst` combination of the range's ends."""
        return self._unless_uncovered(self.score(line, share, mass), mass, worst)

    def _unless_uncovered(self, score: Array, mass: Array, worst: tuple[int, int]) -> Array:
        if self.uncovered is None or not self.uncovered.rows.any():
            return score
        return np.where(self.uncovered.rows, np.dot(worst, self.uncovered.limits) * mass, score)

    def scores_in_delta(
        self, model: BoundModel, share: Array, mass: Array
    ) -> tuple[ScoreInDelta, ScoreInDelta]:
        """S of the lower and of the upper bound at every δ, if nothing else is assumed."""
        # The two bounds meet at δ = 0, and part from there at the same rate.
        met = self.score(at_delta(0.0, self.arms, share), share, mass)
        rate = self._lower_score(per_unit(share), share, mass, _NOTHING)

        def lower(arms: ArmLaws, at_zero: Array) -> ScoreInDelta:
            line = lower_line(model, arms, share)
            without = self._lower_score(line, share, mass)
            gain = self._unless_uncovered(at_zero, mass, _WORST_EFFECT) - without
            return ScoreInDelta(without, gain, rate, largest_binding_delta(line, arms, share))

        without, gain, _, largest_binding = lower(self.arms.negated(), -met)
        return lower(self.arms, met), ScoreInDelta(-without, -gain, -rate, largest_binding)

    def scores(
        self,
        model: BoundModel,
        share: Array,
        mass: Array,
        deltas: Sequence[DeltaSize],
        assumptions: Sequence[Assumption] = (),
    ) -> Iterator[tuple[Array, Array]]:
        """S of the lower and of the upper bound, at each δ in turn."""
        if len(deltas) >= MANY_DELTAS and not assumptions:
            below, above = self.scores_in_delta(model, share, mass)
            yield from ((below.at(delta), above.at(delta)) for delta in deltas)
            return
        for lower, negated in winning_lines(model, self.arms, share, deltas, assumptions):
            yield self._lower_score(lower, share, mass), -self._lower_score(negated, share, mass)

    def _arm_lines(
        self, model: BoundModel, share: Array, assumptions: Sequence[Assumption], treated: bool
    ) -> tuple[BoundLine, BoundLine]:
        """The lines under one arm's part of the effect, for Y and for −Y."""
        mirrored = [assumption.negated() for assumption in assumptions]
        return (
            _arm_line(model, self.arms, share, assumptions, treated),
            _arm_line(model, self.arms.negated(), share, mirrored, treated),
        )

    def _of_arm(
        self, lines: tuple[BoundLine, BoundLine], share: Array, mass: Array, treated: bool
    ) -> tuple[Array, Array]:
        # The control arm enters the effect as −Y⁰, so its two lines swap places.
        under_y, under_minus_y = lines if treated else lines[::-1]
        return (
            self._lower_score(under_y, share, mass, _WORST_Y),
            -self._lower_score(under_minus_y, share, mass, _WORST_MINUS_Y),
        )

    def arm_scores(
        self,
        model: BoundModel,
        share: Array,
        mass: Array,
        assumptions: Sequence[Assumption] = (),
        *,
        treated: bool,
    ) -> tuple[Array, Array]:
        """S of the lower and of the upper bound on one arm's mean."""
        lines = self._arm_lines(model, share, assumptions, treated)
        return self._of_arm(lines, share, mass, treated)

    def arm_and_effect_scores(
        self, model: BoundModel, share: Array, mass: Array, assumptions: Sequence[Assumption]
    ) -> list[Array]:
        """Both arms' S, the treated first, and the effect's if its lines are the sums of theirs."""
        treated, control = (self._arm_lines(model, share, assumptions, a) for a in (True, False))
        return [
            *self._of_arm(treated, share, mass, treated=True),
            *self._of_arm(control, share, mass, treated=False),
            self._lower_score(treated[0].plus(control[0]), share, mass),
            -self._lower_score(treated[1].plus(control[1]), share, mass),
        ]
