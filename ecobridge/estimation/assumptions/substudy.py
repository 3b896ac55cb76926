"""A substudy's two readings. `bounds.substudy` and `bounds.at_random` have their lines."""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np

from ecobridge._util.arrays import TINY, Array
from ecobridge.bounds.at_random import LevelMeans, LevelResiduals
from ecobridge.bounds.lines import Assumption, Evidence
from ecobridge.bounds.substudy import MeasuredArm, MeasuredRows, Substudy
from ecobridge.data.sample import Sample
from ecobridge.estimation.assumptions.entry import (
    AssumptionEntry,
    Conflict,
    People,
    ReportWording,
    SubgroupRows,
    Vocabulary,
)
from ecobridge.estimation.options import Options
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import sentence_case
from ecobridge.messages.spelling import OptionRef
from ecobridge.nuisance.time_law import TimeLaw

if TYPE_CHECKING:
    from ecobridge.estimation.analysis import Analysis

Extent = Literal["some", "all"]
_REMEDIES = {
    "shift": ". Keep one. A substudy measured at random lets the mix differ by any amount.",
    "adjust": ". Keep one, or share those columns if the target has them.",
    "pooled": ". Average over the target, whose mix of levels is known.",
    "range": ", which ignore who was measured. Use 'sharp' or 'arm' bounds.",
}


def _conflicts(name: str) -> tuple[Conflict, ...]:
    return tuple(Conflict(name, other, remedy=remedy) for other, remedy in _REMEDIES.items())


def _measured_arms(rows: SubgroupRows) -> list[MeasuredArm]:
    analysis, batch, arms = rows.analysis, rows.batch, []
    levels, follow_up = analysis.level_estimates(rows.repeat), analysis.sample.follow_up
    shares, means = levels.fitted.measured_share[..., batch.rows], levels.measured_means(batch.rows)
    for share, mean, of_all, size in zip(
        shares, means, levels.fitted.unmeasured, levels.sizes, strict=True
    ):
        law = of_all.rows(batch.rows)
        arms.append(
            MeasuredArm(
                unmeasured=np.maximum(1 - share.sum(axis=0), 0),
                law=law.outcome_law(follow_up) if follow_up and isinstance(law, TimeLaw) else law,
                known=rows.grouping.total(batch, share),
                total=rows.grouping.total(batch, share * mean),
                size=size,
            )
        )
    return arms


def _as_measured(rows: SubgroupRows, extremes: Array | None) -> Substudy:
    analysis, batch = rows.analysis, rows.batch
    control, treated = _measured_arms(rows)
    if batch.level is not None:
        return Substudy(control=control, treated=treated, rows=None)
    measured = analysis.sample.measured[batch.rows]
    levels = analysis.level_estimates(rows.repeat)
    member = rows.grouping.total(batch, levels.member[:, batch.rows])
    outcome, weight = levels.seen_outcome[:, batch.rows]
    if extremes is not None:  # a measured patient who was not drawn may well be a member
        member = np.array([member, *[measured & (rows.share > 0)] * len(extremes)])
        outcome = np.vstack([outcome, extremes])[:, None]
        weight = np.vstack([weight, np.ones(extremes.shape)])[:, None]
    own = MeasuredRows(measured=measured, member=member, outcome=outcome, weight=weight)
    return Substudy(control=control, treated=treated, rows=own)


def _at_random(rows: SubgroupRows, extremes: Array | None) -> Evidence:
    batch, levels = rows.batch, rows.analysis.level_estimates(rows.repeat)
    means = levels.means(batch.rows)
    if batch.level is not None:
        return LevelMeans(means=means[:, batch.level, np.arange(len(batch.level))])

    def total(by_level: Array) -> Array:
        return rows.grouping.total(batch, by_level)

    treated, fitted = rows.analysis.sample.treated[batch.rows], levels.fitted
    transport, mean = levels.transport[:, batch.rows], np.where(treated, means[1], means[0])
    by_level = transport * levels.stand_in[:, batch.rows]
    weight, expected = total(by_level), total(by_level * mean)
    if extremes is not None:
        stand_in = levels.unseen_stand_in(total(fitted.level_probability[:, batch.rows]), treated)
        scale = stand_in / np.maximum(rows.share, TINY)
        typical = transport * batch.level_probability
        weight = np.concatenate([weight[None], scale * total(typical)])
        expected = np.concatenate([expected[None], scale * total(typical * mean)])
    speaks_for = transport * levels.member[:, batch.rows] / fitted.measured_chance[batch.rows]
    return LevelResiduals(weight=weight, expected=expected, measured=total(speaks_for))


class ReadingEntry(AssumptionEntry):
    """A way to read a substudy."""

    @abstractmethod
    def evidence(self, value: Any, rows: SubgroupRows, extremes: Array | None = None) -> Evidence:
        """For the score engine. With `extremes`, also for study rows that had those outcomes."""

    def for_subgroups(self, value: Any, rows: SubgroupRows) -> list[Assumption]:
        return [self.evidence(value, rows)]

    def for_people(self, value: Any, people: People) -> NoReturn:
        raise InputError(
            "A substudy cannot speak for single patients, whose bounds have no interval. Ask for "
            "narrower subgroups with ",
            OptionRef("by"),
            ", or fit without ",
            OptionRef("substudy"),
            ".",
        )


class SubstudyEntry(ReadingEntry):
    """Its value says how many of the study were measured. That is settled at the fit."""

    name, title = "substudy", "A substudy"
    conflicts = _conflicts(name)

    def value(self, options: Options, sample: Sample) -> Extent | None:
        if sample.study_level is None:
            return None
        return "all" if sample.measured[sample.is_usable].all() else "some"

    def checked(self, value: object, sample: Sample) -> NoReturn:
        raise TypeError("substudy is chosen at the fit, and cannot be changed afterwards.")

    def lifted(self, analysis: "Analysis") -> "Analysis":
        return replace(analysis, set_aside=analysis.set_aside | {self.name})

    def identifies(self, value: Extent) -> bool:
        return value == "all"

    def evidence(
        self, value: Extent, rows: SubgroupRows, extremes: Array | None = None
    ) -> Evidence:
        return (_at_random if self.identifies(value) else _as_measured)(rows, extremes)

    def label(self, value: Extent) -> str:
        return "everyone measured" if value == "all" else "substudy"

    def statement(self, value: Extent, new: str) -> str:
        if value == "all":
            return f"The study measured {new} in all its patients, so the effect is estimated."
        return (
            f"The study measured {new} in some patients, and nothing is assumed of who they were."
        )

    def wording(self, value: Extent, analysis: "Analysis", say: Vocabulary) -> ReportWording:
        if value == "all":
            return ReportWording(
                caption=self.label(value),
                methods="The subgroup covariates were measured in the whole study, so each "
                "subgroup's effect was estimated by augmented inverse probability weighting.",
                premise=f"nothing more, and use the study's own record of {say.new}",
            )
        return ReportWording(
            caption="a substudy",
            methods="The subgroup covariates were measured in part of the study. Measured patients "
            "entered the bounds at their own level, and the others at the least favourable one.",
            premise=f"nothing about who had {say.new} measured, and use those measurements",
        )


class AtRandomEntry(ReadingEntry):
    """Its value is true or false."""

    name, title, unset = "at_random", "Measured at random", False
    conflicts = _conflicts(name)

    def checked(self, value: object, sample: Sample) -> bool:
        if value not in (True, False):
            raise InputError(OptionRef("at_random"), f" is true or false; got {value!r}.")
        if value and sample.study_level is None:
            raise InputError(
                OptionRef("at_random"),
                " says who was measured in a substudy. Fit with ",
                OptionRef("substudy", True),
                ".",
            )
        return bool(value)

    def identifies(self, value: bool) -> bool:
        return True

    def evidence(self, value: bool, rows: SubgroupRows, extremes: Array | None = None) -> Evidence:
        return _at_random(rows, extremes)

    def statement(self, value: bool, new: str) -> str:
        return (
            f"Who had {new} measured depends only on the arm, the shared columns and the outcome, "
            "so the effect is estimated."
        )

    def wording(self, value: bool, analysis: "Analysis", say: Vocabulary) -> ReportWording:
        alike = "similar patients" if analysis.sample.encoding.names else "patients"
        clause = (
            f"among {alike} with the same treatment and outcome, chance decided who had {say.new} "
            "measured"
        )
        return ReportWording(
            caption="a substudy measured at random",
            methods="The subgroup covariates were measured in part of the study, and assumed to be "
            "missing at random given the arm, the shared covariates and the outcome. Each "
            "subgroup's effect was estimated by augmented inverse probability weighting.",
            listed=f"{sentence_case(clause)}.",
            premise=f"that, {clause}",
            accepted="that chance decided who was measured",
        )
