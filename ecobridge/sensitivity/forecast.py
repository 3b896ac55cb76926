"""The margins of error to expect if a random part of the trial had the new columns measured.

Were the whole trial's average carried over, each study row would count for a subgroup by its chance
ν of being in it. Measuring a fraction f puts Z* = ν + R (Z − ν) / f in the place of ν, where R
marks the measured. So the errors at δ = 0, which already allow for weights, clusters and censoring,
need only be scaled by the moments of Z*. Nothing is refitted.

Where a substudy is there already, the forecast runs from the interval that it gives now to the one
that its members' own spread would give with everyone measured.
"""

from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ecobridge._util.arrays import TINY, Array
from ecobridge.bounds.lines import SMALLEST_SHARE
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.registry import SUBSTUDY
from ecobridge.estimation.group_bounds import GroupBounds, estimate_bounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import two_sided
from ecobridge.estimation.subgroups import bound_columns, subgroup_table

_FEWEST_MEMBERS = 5  # measured in each arm, below which no interval is foretold
_SURELY_SEEN = 15  # so many would give an estimate, if the trial had the subgroup's share
_CHANCE_DECIMALS = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class StudyMembers:
    """The study's patients who would turn out to be in each subgroup. Arms are control first.

    share: by subgroup, the typical ν of the rows that its error comes from.
    count: by arm and subgroup, Kish's effective number of them.
    mean: by arm and subgroup, the outcome of similar patients.
    leverage: by arm and subgroup, the variance at δ = 0 that an outcome of unit variance gives.
    """

    share: Array
    count: Array
    mean: Array
    leverage: Array

    @property
    def are_known(self) -> Array:
        """Whether the shared columns alone say who is in each subgroup."""
        return self.share > 1 - SMALLEST_SHARE


def _study_members(analysis: Analysis, grouping: Grouping) -> StudyMembers:
    """From one repeat, whose noise matters little in a plan."""
    sums = np.zeros((6, 2, len(grouping)))
    batches = analysis.batches(0, grouping.cells_per_row)
    for batch in takewhile(lambda batch: batch.level is None, batches):
        arms, share = batch.unadjusted.arms, grouping.shares(batch)[0].T
        assert arms.is_treated is not None and arms.observed and arms.residual is not None
        weight = np.array([~arms.is_treated, arms.is_treated]) * batch.unadjusted.weight
        squared_error = (weight * arms.residual) ** 2
        sums += [
            weight @ share,
            weight * arms.observed.value @ share,
            weight**2 @ share,
            weight**2 @ share**2,
            squared_error @ share,
            squared_error @ share**2,
        ]
    mass, outcome, squares, carried_squares, error, carried_error = sums
    mass = np.maximum(mass, SMALLEST_SHARE)
    return StudyMembers(
        share=carried_error.sum(axis=0) / np.maximum(error.sum(axis=0), TINY),
        count=mass**2 / np.maximum(squares, SMALLEST_SHARE),
        mean=outcome / mass,
        leverage=carried_squares / mass**2,
    )


def _growth(share: Array, fraction: Array) -> tuple[Array, Array, Array]:
    """The second and third moments of Z* / ν, and its value for a measured member."""
    share = np.maximum(share, SMALLEST_SHARE)
    member, other = 1 + (1 - share) / (share * fraction), 1 - 1 / fraction
    second, third = (
        1 - fraction + fraction * (share * member**power + (1 - share) * other**power)
        for power in (2, 3)
    )
    return second, third, member


def _errors_by_chance(analysis: Analysis) -> tuple[Array, Array]:
    """The chances of having been measured already, and the part of the error that each bears."""
    sample, fitted = analysis.sample, analysis.predictions[0]
    if fitted.substudy is None:
        return np.zeros(1), np.ones(1)
    n = sample.n_study
    mean = np.where(sample.treated, fitted.treated.mean[:n], fitted.control.mean[:n])
    error = np.nan_to_num(analysis.weights[0].residual * (analysis.study_outcome(0) - mean)) ** 2
    rounded = fitted.substudy.measured_chance.round(_CHANCE_DECIMALS)
    chances, kind = np.unique(rounded, return_inverse=True)
    return chances, np.bincount(kind, error) / max(error.sum(), TINY)


@dataclass(frozen=True, eq=False, kw_only=True)
class Forecast:
    """Its answers are by the number of patients measured in all, and then by subgroup.

    carried: the subgroups' errors at δ = 0.
    interval: their effects' intervals now, with nothing assumed or measured.
    supported: whether the trial has patients like them.
    chances, parts: as `_errors_by_chance` gives them.
    in_hand: half the length of their intervals now, with any substudy as it is read.
    own_variance: by arm, what a substudy's members add to the variance of similar patients.
    found: half the length of the interval that a substudy gives at random; NaN if it gives none.
    """

    analysis: Analysis
    carried: GroupBounds
    members: StudyMembers
    interval: Array
    supported: Array
    chances: Array
    parts: Array
    in_hand: Array
    own_variance: Array | float = 0.0
    found: Array | float = np.nan

    @property
    def n_study(self) -> int:
        """The patients who could be measured."""
        return int(self.analysis.sample.recorded.sum())

    @property
    def n_measured(self) -> int:
        """Those of them who are."""
        sample = self.analysis.sample
        return int((sample.measured & sample.recorded).sum())

    def _fractions(self, counts: Array) -> Array:
        """The random fractions that are worth the measured and a random part of the rest."""
        of_the_rest = (counts - self.n_measured) / max(self.n_study - self.n_measured, 1)
        chances = self.chances + np.outer(of_the_rest, 1 - self.chances)
        inflation = (self.parts / np.maximum(chances, SMALLEST_SHARE)).sum(axis=1, keepdims=True)
        return 1 / np.maximum(inflation, 1)

    def members_measured(self, counts: Array) -> Array:
        """The effective number to expect in the thinner arm; none if the trial lacks them."""
        return self._fractions(counts) * self.members.count.min(axis=0) * self.supported

    def _foretold(self, counts: Array, added: Array | float = 0.0) -> tuple[Array, Array]:
        """The standard error, and the margins below and above the estimate.

        `added` is each arm's variance, beyond that of the outcomes so far.
        """
        assert self.carried.allowance is not None
        now = self.carried.allowance.reshaped(lambda part: part[..., 0, :, :])
        second, third, member = _growth(self.members.share, self._fractions(counts))
        variance = now.variance.copy()
        variance[:2, 0] += self.own_variance + added
        allowance = replace(
            now,
            variance=variance * second,
            third_moment=now.third_moment * third,
            jump=now.jump * member,
        )
        se = np.sqrt(self.carried.se[0, 0] ** 2 + (allowance.variance - now.variance).sum(axis=0))
        return se, allowance.margins(se, two_sided(self.analysis.options.confidence))

    def _scale(self, counts: Array) -> Array:
        """Brings the forecast to the interval found now. What that adds comes of the unmeasured."""
        both = np.append(self.n_measured, counts)
        foretold, unmeasured = self._foretold(both)[1].mean(axis=0), 1 / self._fractions(both) - 1
        excess = (self.found**2 - foretold[0] ** 2) * unmeasured / np.maximum(unmeasured[0], TINY)
        expected = np.minimum(np.sqrt(np.maximum(foretold**2 + excess, 0)), self.found)
        return np.nan_to_num(expected / np.maximum(foretold, TINY), nan=1.0)[1:]

    def _errors(self, counts: Array, added: Array | float) -> tuple[Array, Array]:
        """The same, given any substudy; NaN with too few."""
        se, margins = self._foretold(counts, added)
        has_enough = self.members_measured(counts) >= _FEWEST_MEMBERS
        scale = np.where(has_enough, self._scale(counts), np.nan)
        return scale * se, scale * margins

    @property
    def _unknowable(self) -> Array | float:
        """Half the width that patients whom the trial lacks leave, whoever is measured."""
        return self.carried.uncovered * self.analysis.outcome_span

    def half_width(self, counts: Array) -> Array:
        """Half the length of the interval. Measuring takes away none that is in hand."""
        margin = self._errors(counts, 0.0)[1].mean(axis=0)
        return np.minimum(margin + self._unknowable, self.in_hand)

    def _variance_added_by(self, effect: float) -> Array | float:
        """A large effect on a rare event takes more events than similar patients have."""
        if not self.analysis.sample.is_risk:
            return 0.0
        usual = self.members.mean.clip(0, 1)
        control = usual[0].clip(max(-effect, 0), min(1 - effect, 1))
        risks = np.array([control, control + effect])
        return self.members.leverage * np.maximum(risks * (1 - risks) - usual * (1 - usual), 0)

    def allows(self, effect: float) -> Array:
        """Whether each subgroup's effect may lie so far from zero, on that side."""
        return self.interval[1] >= effect if effect > 0 else self.interval[0] <= effect

    def _power_for(self, counts: Array, effect: float, stretch: float) -> Array:
        se, margins = self._errors(counts, self._variance_added_by(effect))
        se, (below, above) = stretch * se, stretch * margins
        bound = abs(effect) * (1 - self.carried.uncovered) - self._unknowable
        clearance = bound - (below if effect > 0 else above)
        return np.where(self.allows(effect), ndtr(clearance / np.maximum(se, TINY)), np.nan)

    def power(self, counts: Array, size: float, stretch: float = 1.0) -> Array:
        """The chance of showing an effect's sign, in the harder direction that the trial allows.

        The errors are `stretch` times those foretold.
        """
        return np.fmin(*(self._power_for(counts, effect, stretch) for effect in (size, -size)))


def _as_a_substudy_would_be(analysis: Analysis) -> Analysis:
    """For the target, unadjusted and corrected."""
    if analysis.sample.description.adjust:
        unadjusted = tuple(replace(each, adjustment_of_fold=None) for each in analysis.predictions)
        analysis = replace(analysis, predictions=unadjusted)
    analysis = replace(analysis, small_sample_limits=True)
    return analysis.under(plug_in=False, population="target", bounds="sharp")


def _half_widths(table: pd.DataFrame) -> Array:
    return (table["interval_high"] - table["interval_low"]).to_numpy() / 2


def _measured_members(at_random: Analysis, grouping: Grouping) -> tuple[Array, Array]:
    """By arm and subgroup: their mean, and the variance that it would have with all measured."""
    levels, sums = at_random.level_estimates(0), np.zeros((3, 2, len(grouping)))
    batches = at_random.batches(0, grouping.cells_per_row)
    for batch in takewhile(lambda batch: batch.level is None, batches):
        arms, rows = batch.weighted.arms, batch.rows
        assert arms.is_treated is not None and arms.observed is not None
        weight = np.array([~arms.is_treated, arms.is_treated]) * batch.weighted.weight
        member, outcome = levels.transport[:, rows] * levels.member[:, rows], arms.observed.value
        residual = outcome - np.where(arms.is_treated, *levels.means(rows)[::-1])
        inside, error = (grouping.total(batch, part).T for part in (member, member * residual))
        stands_for = weight / levels.fitted.measured_chance[rows]
        sums += [stands_for @ inside, stands_for * outcome @ inside, stands_for * weight @ error**2]
    mass = np.maximum(sums[0], SMALLEST_SHARE)
    return sums[1] / mass, sums[2] / mass**2


def _with_substudy(forecast: Forecast, at_random: Analysis, grouping: Grouping) -> Forecast:
    """Where the substudy estimates a subgroup's effect, it also shows that subgroup's spread."""
    assert forecast.carried.allowance is not None
    table, members = subgroup_table(at_random, grouping, [None]), forecast.members
    supported = table["supported"].to_numpy()
    is_estimated = supported & np.isclose(table["uncovered"], 0)
    expected_now = forecast.members_measured(np.array([forecast.n_measured]))[0]
    mean, variance = _measured_members(at_random, grouping)
    # With everyone measured, the variance is that at δ = 0 over ν.
    own_variance = variance * members.share - forecast.carried.allowance.variance[:2, 0, 0]
    return replace(
        forecast,
        members=replace(members, mean=np.where(is_estimated, mean, members.mean)),
        own_variance=np.where(is_estimated, own_variance, 0.0),
        found=np.where(is_estimated, _half_widths(table), np.nan),
        supported=forecast.supported & (supported | (expected_now < _SURELY_SEEN)),
    )


def make_forecast(analysis: Analysis, grouping: Grouping) -> Forecast:
    """For an analysis that takes who is measured to be random, and assumes nothing further."""
    bare = _as_a_substudy_would_be(analysis.without_assumptions())
    # Both are rungs of the ladder, so a summary has worked them out already.
    carried = estimate_bounds(bare.under(delta=0.0), grouping, [0.0])
    columns = bound_columns(bare, estimate_bounds(bare, grouping, [None]))
    chances, parts = _errors_by_chance(bare)
    as_read = analysis.without_assumptions(but=analysis.reading) if analysis.reading else bare
    forecast = Forecast(
        analysis=bare,
        carried=carried,
        members=_study_members(bare, grouping),
        interval=np.concatenate([columns["interval_low"], columns["interval_high"]]),
        supported=bound_columns(bare, carried)["supported"][0],
        in_hand=_half_widths(subgroup_table(as_read, grouping, [None])),
        chances=chances,
        parts=parts,
    )
    if SUBSTUDY not in analysis.assumed:
        return forecast
    at_random = analysis.without_assumptions(but=SUBSTUDY).under(at_random=True, plug_in=False)
    return _with_substudy(forecast, at_random, grouping)
