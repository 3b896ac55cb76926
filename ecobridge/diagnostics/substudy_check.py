"""What a substudy lets us check: who was measured, the same mix, and whether subgroups differ."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.differences import Difference, differences
from ecobridge.estimation.grouping import Grouping, each_level
from ecobridge.estimation.same_mix import MixTest, mix_tests
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import number
from ecobridge.messages.spelling import OptionRef


@dataclass(frozen=True, kw_only=True)
class MeasuredLevel:
    """How many patients of each arm were measured at one level of a new column."""

    column: str
    level: str
    treated: int
    control: int


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """One characteristic's mean, or share, among the measured patients and among the others.

    Attributes:
        column, level: the characteristic; `level` is None for a number.
        arm: the arm whose patients are compared, or None for both.
        n_measured, n_unmeasured: the patients behind each mean.
        difference: of the means, in pooled standard deviations.
    """

    column: str
    level: str | None
    arm: str | None
    is_share: bool
    n_measured: int
    n_unmeasured: int
    measured: float
    unmeasured: float
    difference: float


def _table(kind: type, records: Sequence[Any]) -> pd.DataFrame:
    return pd.DataFrame(map(asdict, records), columns=[each.name for each in fields(kind)])


@dataclass(frozen=True, kw_only=True)
class SubstudyCheck:
    """A substudy's checks. Each tuple of records is also a table.

    Attributes:
        n_measured, n_study: the patients who were measured, and all those analysed.
        is_identified: whether the effects are estimated, and not only bounded.
        levels: the measured patients of each level; the table is `counts`.
        characteristics: measured against unmeasured patients; the table is `comparison`.
        mix_tests: each level's share in both populations; the table is `mix`.
        contrasts: differences between subgroups' effects; the table is `differences`.
    """

    n_measured: int
    n_study: int
    is_identified: bool
    levels: tuple[MeasuredLevel, ...]
    characteristics: tuple[Comparison, ...]
    mix_tests: tuple[MixTest, ...]
    contrasts: tuple[Difference, ...]

    @property
    def counts(self) -> pd.DataFrame:
        """The measured patients of each `column` and `level`, `treated` and `control`."""
        return _table(MeasuredLevel, self.levels)

    @property
    def comparison(self) -> pd.DataFrame:
        """Each characteristic among the `measured` and `unmeasured`, and the `difference` in SD."""
        return _table(Comparison, self.characteristics)

    @property
    def mix(self) -> pd.DataFrame:
        """Each level's share of the `target` and of the study, `p_value` and `least_shift` (Γ)."""
        return _table(MixTest, self.mix_tests)

    @property
    def differences(self) -> pd.DataFrame:
        """The effect in the `first` subgroup less that in the `second`, with its interval."""
        return _table(Difference, self.contrasts)

    @property
    def decisive_mix_test(self) -> MixTest:
        """The level that forces the largest Γ."""
        return max(self.mix_tests, key=lambda test: (test.least_shift_low, test.least_shift))

    def __repr__(self) -> str:
        tables = self.counts, self.comparison.fillna({"level": "", "arm": ""})
        mix = [self.decisive_mix_test.text] if self.mix_tests else []
        lines = [*mix, *(each.text for each in self.contrasts)]
        shown = [
            table.to_string(index=False, float_format=number) for table in tables if len(table)
        ]
        return "\n\n".join([*shown, "\n".join(lines)])


def _compared(
    sample: Sample, values: Array, column: str, level: str | None = None, arm: str | None = None
) -> list[Comparison]:
    """Rows with no value are left out. So is a characteristic that one side lacks altogether."""
    known = sample.is_usable & ~np.isnan(values)
    measured, others = values[known & sample.measured], values[known & ~sample.measured]
    if not len(measured) or not len(others):
        return []
    gap, spread = measured.mean() - others.mean(), np.sqrt((measured.var() + others.var()) / 2)
    with np.errstate(divide="ignore"):
        difference = gap / spread if gap else 0.0
    return [
        Comparison(
            column=column,
            level=level,
            arm=arm,
            is_share=bool(np.isin(values[known], (0, 1)).all()),
            n_measured=len(measured),
            n_unmeasured=len(others),
            measured=float(measured.mean()),
            unmeasured=float(others.mean()),
            difference=float(difference),
        )
    ]


def _characteristics(sample: Sample) -> list[Comparison]:
    """The arm, the outcome in each arm, and the shared columns."""
    about, follow_up = sample.description, sample.follow_up
    rows = _compared(sample, sample.treated * 1.0, about.treatment, about.treated)
    outcome, name, level = sample.outcome, about.outcome, about.event
    if follow_up is not None:
        outcome = (follow_up.event & (follow_up.time <= follow_up.horizon)) * 1.0
        level = f"event seen by {follow_up.horizon:g}"
    for arm, in_arm in ((about.treated, sample.treated), (about.control, ~sample.treated)):
        rows += _compared(sample, np.where(in_arm, outcome, np.nan), name, level, arm)
    shared = sample.values[: sample.n_study].T
    for covariate, values in zip(sample.encoding.covariates, shared, strict=True):
        if covariate.levels is None:
            rows += _compared(sample, values, covariate.name)
        for code, label in enumerate(covariate.levels or ()):
            has_level = np.where(np.isnan(values), np.nan, values == code)
            rows += _compared(sample, has_level, covariate.name, label)
    return rows


def _levels(analysis: Analysis) -> list[MeasuredLevel]:
    sample, grouping = analysis.sample, each_level(analysis.sample)
    member = grouping.level_sets @ analysis.level_estimates(0).member & sample.is_usable
    return [
        MeasuredLevel(
            column=column,
            level=level,
            treated=int(rows[sample.treated].sum()),
            control=int(rows[~sample.treated].sum()),
        )
        for where, rows in zip(grouping.where, member, strict=True)
        for column, level in where.items()
    ]


def check_substudy(analysis: Analysis, grouping: Grouping) -> SubstudyCheck:
    """All the checks, with the differences between these subgroups."""
    sample = analysis.sample
    if sample.study_level is None:
        raise InputError(
            "These checks need a study that has the new columns for some patients. Fit with ",
            OptionRef("substudy", True),
            ".",
        )
    return SubstudyCheck(
        n_measured=int((sample.measured & sample.recorded).sum()),
        n_study=int(sample.recorded.sum()),
        is_identified=analysis.is_identified,
        levels=tuple(_levels(analysis)),
        characteristics=tuple(_characteristics(sample)),
        mix_tests=tuple(mix_tests(analysis)),
        contrasts=tuple(differences(analysis, grouping)),
    )
