"""The ladder for a column that the trial did record, beside the effect that the trial found."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd

from ecobridge._util.arrays import TINY, Array
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.group_bounds import GroupBounds
from ecobridge.estimation.grouping import Grouping
from ecobridge.estimation.intervals import median_of_repeats, two_sided
from ecobridge.estimation.small_sample import Allowance
from ecobridge.estimation.subgroups import tabulate
from ecobridge.messages.notices import Notice
from ecobridge.sensitivity.ladder import LadderData, Rung

_KEPT = ["subgroup", "n", "lower", "upper", "interval_low", "interval_high", "sign"]


def _effect_and_residual(analysis: Analysis, repeat: int) -> Array:
    """Δ and R for each study row."""
    values = np.empty((2, analysis.sample.n_study))
    for batch in analysis.batches(repeat, 1):
        arms = batch.weighted.arms
        if arms.residual is None:
            break
        values[:, batch.rows] = arms.effect, arms.residual
    return values


def _shares(weights: Array) -> Array:
    return weights / np.maximum(weights.sum(axis=1, keepdims=True), TINY)


def _doubly_robust(analysis: Analysis, repeat: int, member: Array) -> tuple[Array, Array]:
    """Each subgroup's mean of Δ, plus each arm's weighted mean of R; and each row's influence."""
    (effect, residual), treated = _effect_and_residual(analysis, repeat), analysis.sample.treated
    weights = analysis.weights[repeat].to_study
    estimate, influence = np.zeros(len(member)), np.zeros(member.shape)
    for values, weight in (
        (effect, 1.0),
        (residual, weights * treated),
        (residual, weights * ~treated),
    ):
        share = _shares(member * weight)
        estimate += share @ values
        influence += share * (values - (share @ values)[:, None])
    return estimate, influence


def _allowance(analysis: Analysis, member: Array) -> Allowance:
    """For outcomes not yet seen in each subgroup's arms, so that few events give no false sign."""
    sample, residual = analysis.sample, _effect_and_residual(analysis, 0)[1]
    outcome, (low, high) = np.nan_to_num(analysis.study_outcome(0)), sample.limits
    variance, third_moment, jump = [], [], []
    for in_arm, direction in ((~sample.treated, -1), (sample.treated, 1)):
        share = _shares(member * analysis.weights[0].to_study * in_arm)
        influence = share * (residual - (share @ residual)[:, None])
        variance.append((influence**2).sum(axis=1))
        third_moment.append((influence**3).sum(axis=1))
        mean = (share @ outcome).clip(low, high)
        # A high outcome among the controls moves the effect down.
        jump.append(np.array([mean - low, high - mean])[::direction] * (share**2).sum(axis=1))
    allowance = Allowance(
        variance=np.array(variance),
        third_moment=np.array(third_moment),
        jump=np.stack(jump, axis=1),
        share_error=np.zeros(len(member)),
    )
    return allowance.reshaped(lambda values: np.stack([values[..., None, :]] * 2, axis=-3))


def trial_effects(analysis: Analysis, grouping: Grouping) -> pd.DataFrame:
    """Each subgroup's own effect, where the target is the study's rows again, in order."""
    sample = analysis.sample
    member = grouping.level_sets[:, sample.level]
    units = np.unique(sample.units[: sample.n_study], return_inverse=True)[1]
    estimates, errors = [], []
    for repeat in range(len(analysis.predictions)):
        estimate, influence = _doubly_robust(analysis, repeat, member)
        estimates.append(estimate)
        errors.append(np.linalg.norm([np.bincount(units, row) for row in influence], axis=1))
    estimate, se = median_of_repeats(np.array(estimates), np.array(errors))
    seen = [
        member @ (rows & sample.recorded).astype(int) for rows in (sample.treated, ~sample.treated)
    ]
    point = GroupBounds(
        estimate=np.tile(estimate, (2, 1, 1)),
        se=np.tile(se, (2, 1, 1)),
        support=np.min(seen, axis=0),
        between_repeats=np.zeros((2, 1, len(grouping))),
        allowance=_allowance(analysis, member),
    )
    return tabulate(analysis, grouping, point)


def _pairs(table: pd.DataFrame, confidence: float) -> Iterator[tuple[int, int, float]]:
    """Any two subgroups of one column, the larger effect first, with Bonferroni's stretch."""
    for _, rows in table[table["supported"]].groupby("variable", sort=False):
        pairs = list(combinations(rows.sort_values("lower", ascending=False).index, 2))
        for larger, smaller in pairs:
            joint = 1 - (1 - confidence) / len(pairs)
            yield larger, smaller, two_sided(joint) / two_sided(confidence)


def _shows_difference(table: pd.DataFrame, larger: int, smaller: int, stretch: float) -> bool:
    """Whether one subgroup's bounds lie above another's, by more than chance."""
    above, below = table.loc[larger], table.loc[smaller]
    margins = above["lower"] - above["interval_low"], below["interval_high"] - below["upper"]
    is_apart = above["lower"] - below["upper"] > stretch * np.hypot(*margins)
    return bool(is_apart and above["supported"] and below["supported"])


@dataclass(frozen=True, eq=False, kw_only=True)
class BacktestData:
    """A backtest.

    Attributes:
        ladder: every hidden column's subgroups under each assumption, then the trial's own.
        automatic_deltas: the automatic δ with each column hidden.
        shared: the columns that were taken to be known before treatment.
        confidence: the level of every interval.
        warnings: what needs a look in the trial's table.
        reveal: the share of each hidden column that was revealed as a substudy, if any was.
    """

    ladder: LadderData
    automatic_deltas: dict[str, float]
    shared: tuple[str, ...]
    confidence: float
    warnings: tuple[Notice, ...]
    reveal: float | None = None

    @property
    def table(self) -> pd.DataFrame:
        """One row a rung and subgroup, with the trial's own `trial_effect`, interval and sign.

        `recovered` marks the trial's own sign, and `carried` one that is recovered only by carrying
        the average over. `outside` marks an interval that misses the trial's estimate, and
        `contradicted` one that misses the whole of the trial's interval. `wrong` marks a sign that
        the trial lacks, on an interval that it contradicts.
        """
        *rungs, trial = self.ladder.rungs
        seen, tables = trial.table, []
        for rung in rungs:
            table = rung.table[_KEPT]
            sign, low, high = table["sign"], table["interval_low"], table["interval_high"]
            has_sign, agrees = sign != "undetermined", sign == seen["sign"]
            is_own = (not rung.carries_average) | (sign == rungs[0].table["sign"])
            contradicted = (seen["interval_high"] < low) | (seen["interval_low"] > high)
            tables.append(
                table.assign(
                    trial_effect=seen["lower"],
                    trial_low=seen["interval_low"],
                    trial_high=seen["interval_high"],
                    trial_sign=seen["sign"],
                    recovered=has_sign & agrees,
                    outside=seen["supported"] & ~seen["lower"].between(low, high),
                    contradicted=contradicted,
                    carried=has_sign & agrees & ~is_own,
                    wrong=has_sign & ~agrees & contradicted,
                )
            )
        keys, names = [(rung.name, rung.label) for rung in rungs], ["rung", "label"]
        return pd.concat(tables, keys=keys, names=names).reset_index(names).reset_index(drop=True)

    @property
    def differences(self) -> pd.DataFrame:
        """One row a rung and pair of subgroups whose effects the trial itself shows to differ.

        `larger` and `smaller` name them. `missed` marks a difference that the rung does not show,
        or shows only by carrying the average over.
        """
        *rungs, trial = self.ladder.rungs
        seen, rows = trial.table, []
        pairs = [pair for pair in _pairs(seen, self.confidence) if _shows_difference(seen, *pair)]
        for rung in rungs:
            needed = [rung, rungs[0]] if rung.carries_average else [rung]
            for pair in pairs:
                is_shown = all(_shows_difference(each.table, *pair) for each in needed)
                rows.append(
                    (rung.name, rung.label, *seen["subgroup"][list(pair[:2])], not is_shown)
                )
        return pd.DataFrame(rows, columns=["rung", "label", "larger", "smaller", "missed"])

    @property
    def score(self) -> pd.DataFrame:
        """For each rung: the `subgroups`, the trial's `signs` and `differences`, and the counts.

        `net` is `recovered` less `carried`, `wrong` and `missed`. By it, carrying the average over
        never beats assuming nothing.
        """
        table = self.table.assign(subgroups=1, signs=lambda t: t["trial_sign"] != "undetermined")
        counted = ["subgroups", "signs", "recovered", "outside", "contradicted", "carried", "wrong"]
        score = table.groupby(["rung", "label"], sort=False, as_index=False)[counted].sum()
        differences = self.differences
        missed = [differences["missed"][differences["rung"] == rung] for rung in score["rung"]]
        score = score.assign(differences=list(map(len, missed)), missed=list(map(sum, missed)))
        return score.assign(net=score.eval("recovered - carried - wrong - missed"))


def join_backtests(ladders: Sequence[LadderData], effects: Sequence[pd.DataFrame]) -> LadderData:
    """Several hidden columns' ladders as one, with the trial's own effects as a last rung."""
    rungs = []
    for same in zip(*(ladder.rungs for ladder in ladders), strict=True):
        label = "automatic δ" if same[0].name == "auto_delta" else same[0].label
        table = pd.concat([rung.table for rung in same], ignore_index=True)
        # The trial itself is the judge here, and not the part of it that was revealed.
        rung = replace(same[0], assumption="", contradiction="", in_force=False)
        rungs.append(replace(rung, label=label, table=table))
    table = pd.concat(effects, ignore_index=True)
    trial = Rung(name="trial", label="the trial itself", assumption="", in_force=False, table=table)
    return LadderData(rungs=(*rungs, trial), outcome=ladders[0].outcome)
