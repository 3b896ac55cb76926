"""A substudy's nuisances, adjusted to the weights and the outcome that are in force.

Learners shrink, and a level may have few measured patients. So in each arm and level, the weights
are scaled to the level's mass in the target, and the mean is moved until the residuals sum to zero.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecobridge._util.arrays import TINY, Array, effective_size
from ecobridge.bounds.at_random import stand_in
from ecobridge.data.sample import Sample
from ecobridge.nuisance.predictions import Predictions, SubstudyFit
from ecobridge.nuisance.pseudo_outcomes import seen_outcome, study_outcome

FEWEST_MEASURED = 3  # in each arm of a level, below which its mean has no error to speak of
_BY_CHANCE = 10  # measured patients whom a run of unmeasured ones would be expected to hold
_NOTICEABLE = 0.05  # of an arm
_LEAST_TOTAL = 0.25  # Z* can be negative, so its total is held to this part of that of R Z / p


def _over(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelEstimates:
    """One repeat's. Arrays have arms (the control first), then levels, then rows.

    base: each row's weight in the population averaged over.
    weight: each study row's weight on its residual.
    """

    sample: Sample
    predictions: Predictions
    base: Array
    weight: Array
    clip: float

    @property
    def fitted(self) -> SubstudyFit:
        """The nuisances as they were fitted."""
        assert self.predictions.substudy is not None
        return self.predictions.substudy

    @cached_property
    def member(self) -> Array:
        """R Z of the study's rows."""
        return np.arange(len(self.sample.levels))[:, None] == self.sample.study_level

    @cached_property
    def stand_in(self) -> Array:
        """Z* of the study's rows."""
        fitted = self.fitted
        return stand_in(
            self.member, self.sample.measured, fitted.measured_chance, fitted.level_chance
        )

    @cached_property
    def seen_outcome(self) -> Array:
        """Y of the study's rows where it was seen, and below that their weights for censoring."""
        return seen_outcome(self.sample, self.predictions, self.clip)

    @cached_property
    def _arm_weights(self) -> Array:
        return np.array([~self.sample.treated, self.sample.treated]) * self.weight

    def _totals(self, values: Array) -> Array:
        """Weighted, by arm and level."""
        return self._arm_weights @ values.T

    def _of_own_arm(self, by_arm: Array) -> Array:
        """From an array by arm and level, to one by level and study row."""
        return by_arm[self.sample.treated.astype(int)].T

    @cached_property
    def sizes(self) -> list[float]:
        """For each arm, the effective rows behind a share's difference from the target's."""
        in_target = effective_size(self.base)
        return [1 / (1 / max(effective_size(w), 1) + 1 / in_target) for w in self._arm_weights]

    @cached_property
    def too_few(self) -> Array:
        """The levels that have too few measured patients in an arm for their effect to be told."""
        return ((self._arm_weights > 0) @ self.member.T.astype(int) < FEWEST_MEASURED).any(axis=0)

    @cached_property
    def never_measured(self) -> float:
        """The largest part of an arm that is of a kind of which nobody was measured; else zero.

        These are the patients least likely to be measured, up to the first who was, if chance does
        not explain so long a run.
        """
        largest = 0.0
        for weights in filter(np.any, self._arm_weights):
            rows = np.flatnonzero(weights > 0)
            rows = rows[np.argsort(self.fitted.measured_chance[rows], kind="stable")]
            measured = self.sample.measured[rows]
            run = int(measured.argmax())
            part = weights[rows[:run]].sum() / weights.sum()
            if run * measured.mean() > _BY_CHANCE and part > _NOTICEABLE:
                largest = max(largest, float(part))
        return largest

    @property
    def identifies_nothing(self) -> bool:
        """Whether no level's effect can be told, even if the substudy was measured at random."""
        return bool(self.never_measured or self.too_few.all())

    @cached_property
    def transport(self) -> Array:
        """ν/ν_s of the study's rows, and zero in a level with too few."""
        sample, fitted, n = self.sample, self.fitted, self.sample.n_study
        in_study = np.maximum(fitted.level_probability[:, :n], TINY)
        ratio = np.minimum(self.predictions.level_probability[:, :n] / in_study, 1 / self.clip)
        of_measured = self._totals(ratio * self.member / fitted.measured_chance)
        held = np.maximum(self._totals(ratio * self.stand_in), _LEAST_TOTAL * of_measured)
        uncovered = self.predictions.uncovered
        covered = self.base if uncovered is None else self.base * ~uncovered
        due = np.bincount(sample.level, covered[n:], len(ratio)) * ~self.too_few
        return ratio * self._of_own_arm(_over(np.array([due, due]), held))

    @cached_property
    def _surprise(self) -> Array:
        """Y − μ of the study's rows."""
        fitted, n = self.predictions, self.sample.n_study
        mean = np.where(self.sample.treated, fitted.treated.mean[:n], fitted.control.mean[:n])
        return np.nan_to_num(study_outcome(self.sample, fitted, self.clip) - mean)

    @cached_property
    def _gap(self) -> Array:
        of_control, of_treated = self.fitted.gap[..., : self.sample.n_study]
        return np.where(self.sample.treated, of_treated, of_control)

    def _level_average(self, values: Array, weights: Array) -> Array:
        return _over(self._totals(weights * values), self._totals(weights))

    @cached_property
    def _trust(self) -> float:
        """The part of the fitted gaps that the measured patients' outcomes bear out."""
        weights = self.member / self.fitted.measured_chance
        varying = self._gap - self._of_own_arm(self._level_average(self._gap, weights))
        product, square = (
            self._totals(weights * varying * other).sum() for other in (self._surprise, varying)
        )
        return float(np.clip(product / max(square, TINY), 0, 1))

    @cached_property
    def _residual(self) -> Array:
        return self._surprise - self._trust * self._gap

    @cached_property
    def _offsets(self) -> Array:
        return self._level_average(self._residual, self.transport * self.stand_in)

    @cached_property
    def _measured_offsets(self) -> Array:
        return self._level_average(self._residual, self.member)

    def _means(self, rows: slice | Array, offsets: Array) -> Array:
        laws = self.predictions.control, self.predictions.treated
        overall = np.array([law.mean[rows] for law in laws])
        return overall[:, None] + self._trust * self.fitted.gap[..., rows] + offsets[..., None]

    def means(self, rows: slice | Array) -> Array:
        """μ_aw, if the substudy was measured at random."""
        return self._means(rows, self._offsets)

    def measured_means(self, rows: slice | Array) -> Array:
        """The same among the measured patients, whoever they are."""
        return self._means(rows, self._measured_offsets)

    @cached_property
    def _unseen_weights(self) -> Array:
        """By arm, the mean of 1/p among patients with low outcomes, and then with high ones.

        A design that measures every case gives an unseen case far less weight than a control.
        """
        sample, inverse = self.sample, 1 / self.fitted.measured_chance
        middle, by_arm = np.nanmean(sample.outcome), []
        for in_arm in self._arm_weights > 0:
            sides = [in_arm & (sample.outcome <= middle), in_arm & (sample.outcome > middle)]
            by_arm.append([inverse[side if side.any() else in_arm].mean() for side in sides])
        return np.array(by_arm)

    @cached_property
    def _reach(self) -> Array:
        """Down and up: the extreme residual of as few as were measured, over that of everyone."""
        sample = self.sample
        if sample.is_risk or sample.follow_up is not None:
            return np.ones(2)
        residuals = np.outer([-1, 1], self._surprise[sample.recorded])
        of_fewer = np.quantile(residuals, 1 - 1 / sample.measured.sum(), axis=1)
        return _over(of_fewer, residuals.max(axis=1))

    def unseen_stand_in(self, share: Array, treated: Array) -> Array:
        """How many patients a member with an unseen extreme outcome counts as, down and up.

        A measured one has Z* = z + (1 − z)/p, with z about the subgroup's `share` of the study.
        But the outcomes of the unmeasured are known, so it is no more extreme than is usual among
        so few. One whom the whole study did not draw counts once.
        """
        inverse = self._unseen_weights[treated.astype(int)].T[:, None]
        return np.maximum((share + (1 - share) * inverse) * self._reach[:, None, None], 1)
