"""A substudy's test of the assumption that, given V, both populations have the same mix of W.

Each level's share of the target is set against its share of the study, weighted to the target's V.
If the substudy was measured at random that share is estimated. Otherwise each arm bounds it, from
none of the unmeasured being in the level to all of them.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

from ecobridge._util.arrays import Array, effective_size
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.assumptions.registry import SUBSTUDY
from ecobridge.estimation.grouping import Grouping, each_level, everyone
from ecobridge.estimation.intervals import ROUNDING
from ecobridge.estimation.joint import estimate_jointly
from ecobridge.estimation.remembering import Remembered
from ecobridge.estimation.scoring import ScoredBatch
from ecobridge.messages.numbers import number, percent


@dataclass(frozen=True, kw_only=True)
class MixTest:
    """One level's share of the target, against that of like patients in the study.

    Attributes:
        study_lower, study_upper: bounds on the study's share, which are equal if it is identified.
        p_value: of the same mix, with Bonferroni's correction for the number of levels. It is
            NaN if the unmeasured could make up the target's share, which is then not tested.
        least_shift: the least Γ that reconciles the shares.
        least_shift_low: the same, at the end of their difference's interval that is nearer to zero.
    """

    column: str
    level: str
    target: float
    study_lower: float
    study_upper: float
    p_value: float
    refuted: bool
    least_shift: float
    least_shift_low: float

    @property
    def text(self) -> str:
        """The comparison in a sentence or two."""
        shares = dict.fromkeys(map(percent, (self.study_lower, self.study_upper)))
        text = (
            f"{self.column} = {self.level} makes up {percent(self.target)} of the target, and by "
            f"the substudy {' to '.join(shares)} of like patients in the study"
        )
        if np.isnan(self.p_value):
            return (
                f"{text}, depending on who the unmeasured are. The bounds assume the same share in "
                "both, which this range allows but cannot confirm."
            )
        text += f" (p = {self.p_value:.2g} for the same mix)."
        if self.least_shift == 1:
            return text
        least = "any size" if np.isinf(self.least_shift) else f"at least {number(self.least_shift)}"
        allowed = number(self.least_shift_low)
        return f"{text} That takes a Γ of {least}, or {allowed} allowing for chance."


def _range_scores(analysis: Analysis, sets: Array, scored: ScoredBatch) -> list[Array]:
    """For each arm the share that is measured and in the level, and then with the unmeasured."""
    batch, levels = scored.batch, analysis.level_estimates(scored.repeat)
    known = levels.fitted.measured_share[..., batch.rows]
    expected = np.concatenate([sets @ known, 1 - ~sets @ known])
    if batch.level is not None:
        return list(expected * scored.mass)
    member, treated = levels.member[:, batch.rows] * 1.0, analysis.sample.treated[batch.rows]
    seen = np.repeat([sets @ member, 1 - ~sets @ member], 2, axis=0)
    in_arm = np.tile([~treated, treated], (2, 1))[:, None]
    return list((seen - expected) * in_arm * batch.weighted.weight)


def _share_scores(analysis: Analysis, sets: Array, scored: ScoredBatch) -> list[Array]:
    """The share itself, as both a least and a most. Each arm counts by its size."""
    batch, levels = scored.batch, analysis.level_estimates(scored.repeat)
    expected, treated = levels.fitted.level_probability[:, batch.rows], analysis.sample.treated
    if batch.level is not None:
        return [sets @ expected * scored.mass] * 2
    part = np.where(treated[batch.rows], treated.mean(), 1 - treated.mean())
    return [sets @ (levels.stand_in[:, batch.rows] - expected) * part * batch.weighted.weight] * 2


def _scores(analysis: Analysis, sets: Array, identified: bool, scored: ScoredBatch) -> list[Array]:
    """The target's share, then lower and then upper bounds on the study's: each by level."""
    level = scored.batch.level
    in_target = (0.0 if level is None else sets[:, level]) * scored.mass * np.ones((len(sets), 1))
    in_study = (_share_scores if identified else _range_scores)(analysis, sets, scored)
    return list(np.concatenate([in_target, *in_study])[:, None])


def _effective_sizes(analysis: Analysis, identified: bool) -> Array:
    """The study rows behind each lower and upper bound."""
    sample, levels = analysis.sample, analysis.level_estimates(0)
    if identified:
        weights = [levels.weight * sample.measured / levels.fitted.measured_chance]
    else:
        weights = [levels.weight * arm for arm in (~sample.treated, sample.treated)]
    return np.tile([max(effective_size(w), 1) for w in weights], 2)[:, None]


def _least_shift(target: Array, least: Array, most: Array) -> Array:
    """The level, or else everyone outside it, is commoner in the target by this much."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = target / most.clip(0), (1 - target) / (1 - least).clip(0)
    return np.fmax(np.fmax(*ratios), 1)


def _shares(bare: Analysis, grouping: Grouping, identified: bool) -> tuple[Array, Array, Array]:
    """By level: the target's share, the bounds on the study's, and their differences' errors."""
    scores = partial(_scores, bare, grouping.level_sets, identified)
    joint = estimate_jointly(bare, everyone(bare.sample), scores)
    shares = np.nan_to_num(joint.estimate).reshape(-1, len(grouping))
    target, bounds = shares[0], shares[1:]
    less_target = np.kron(np.c_[-np.ones(len(bounds)), np.eye(len(bounds))], np.eye(len(grouping)))
    se = joint.combined(less_target).se.reshape(bounds.shape)
    # A level that no measured patient has shows no spread, so that under the same mix is the least.
    under_same_mix = np.sqrt((target * (1 - target)).clip(0) / _effective_sizes(bare, identified))
    return target, bounds, np.fmax(se, under_same_mix) + ROUNDING


@Remembered
def _tests(bare: Analysis, grouping: Grouping, identified: bool) -> list[MixTest]:
    target, bounds, se = _shares(bare, grouping, identified)
    (least, most), (least_se, most_se) = np.split(bounds, 2), np.split(se, 2)
    excess = np.concatenate([(least - target) / least_se, (target - most) / most_se]).max(axis=0)
    # The two levels of a yes/no column make one test.
    levels = sum(len(c.labels) if len(c.labels) > 2 else 1 for c in bare.sample.levels.columns)
    count, alpha = levels * len(bounds), 1 - bare.options.confidence
    p_values, critical = np.minimum(ndtr(-excess) * count, 1), ndtri(1 - alpha / count)
    p_values[excess < 0] = np.nan
    lowest = (least - critical * least_se).max(axis=0)
    highest = (most + critical * most_se).min(axis=0)
    least, most = np.sort([least.max(axis=0), most.min(axis=0)], axis=0).clip(0, 1)
    shifts, low_shifts = _least_shift(target, least, most), _least_shift(target, lowest, highest)
    return [
        MixTest(
            column=column,
            level=level,
            target=float(target[g]),
            study_lower=float(least[g]),
            study_upper=float(most[g]),
            p_value=float(p_values[g]),
            refuted=bool(p_values[g] < alpha),
            least_shift=float(max(shifts[g], low_shifts[g])),
            least_shift_low=float(low_shifts[g]),
        )
        for g, where in enumerate(grouping.where)
        for column, level in where.items()
    ]


def mix_tests(analysis: Analysis) -> list[MixTest]:
    """One for each level of each new column, under the strongest reading that is in force."""
    identified = analysis.is_identified and not analysis.level_estimates(0).never_measured
    bare = replace(analysis.without_assumptions(), covered_only=True).under(plug_in=False)
    return _tests(bare, each_level(analysis.sample), identified)


def is_refuted(analysis: Analysis) -> bool:
    """Whether the substudy refutes the reading of it that is in force, which leaves no answer."""
    if analysis.is_identified:
        return analysis.level_estimates(0).never_measured > 0
    return SUBSTUDY in analysis.assumed and any(test.refuted for test in mix_tests(analysis))
