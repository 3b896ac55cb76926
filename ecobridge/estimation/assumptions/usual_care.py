"""Usual care: the target's untreated outcomes are on file. `bounds.usual_care` has its line."""

from abc import abstractmethod
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.lines import SMALLEST_SHARE, Assumption
from ecobridge.bounds.usual_care import UsualCare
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
from ecobridge.messages.numbers import sentence_case

if TYPE_CHECKING:
    from ecobridge.estimation.analysis import Analysis, RowBatch


def usual_outcome(
    analysis: "Analysis", repeat: int, batch: "RowBatch", instead: Array | None = None
) -> Array:
    """The target rows' outcomes under usual care, with a doubly robust stand-in where missing.

    With `instead`, what it would be had the rows had those outcomes.
    """
    sample, fitted = analysis.sample, analysis.predictions[repeat]
    assert sample.usual_care is not None and fitted.usual_mean is not None
    assert fitted.usual_seen is not None and batch.level is not None
    rows = batch.indices
    expected, people = fitted.usual_mean[batch.level, rows], rows - sample.n_study
    chance = np.maximum(fitted.usual_seen[rows], analysis.options.clip)
    outcome = sample.usual_care[people] if instead is None else instead
    return expected + np.nan_to_num(outcome - expected) / chance


def usual_care_line(rows: SubgroupRows, instead: Array | None = None) -> UsualCare:
    """For the score engine. `instead` is as in `usual_outcome`."""
    analysis, batch = rows.analysis, rows.batch
    by_level = analysis.predictions[rows.repeat].usual_mean
    assert by_level is not None
    chances, by_level = batch.level_probability, by_level[:, batch.rows]
    overall = (chances * by_level).sum(axis=0)
    product = None
    if rows.member is not None:
        outcome = usual_outcome(analysis, rows.repeat, batch, instead)
        product = (rows.member - rows.share) * (outcome - overall)
    covariance = rows.grouping.total(batch, chances * (by_level - overall))
    return UsualCare(model=analysis.options.bounds, covariance=covariance, product=product)


class TargetOutcomesEntry(AssumptionEntry):
    """An assumption that reads the target's outcomes. At most one is in force."""

    @abstractmethod
    def with_outcomes(self, value: Any, rows: SubgroupRows, outcomes: Array) -> Assumption:
        """For target rows with these outcomes, and with only the error that those bring."""


def on_target_outcomes(analysis: "Analysis") -> TargetOutcomesEntry | None:
    """The one that is in force, if any is."""
    return next((e for e in analysis.assumed if isinstance(e, TargetOutcomesEntry)), None)


class UsualCareEntry(TargetOutcomesEntry):
    """Its value is the target's column. That is chosen at the fit, and saved with the sample."""

    name, title = "usual_care", "Usual care"
    conflicts = (Conflict("timed", "usual_care"), Conflict("adjust", "usual_care"))

    def value(self, options: Options, sample: Sample) -> str | None:
        # The same relative effect reads the column in its own way.
        return None if options.further.get("relative") else sample.description.usual_care

    def checked(self, value: object, sample: Sample) -> NoReturn:
        raise TypeError("usual_care is chosen at the fit, and cannot be changed afterwards.")

    def lifted(self, analysis: "Analysis") -> "Analysis":
        return replace(analysis, set_aside=analysis.set_aside | {self.name})

    def for_subgroups(self, value: str, rows: SubgroupRows) -> list[Assumption]:
        return [usual_care_line(rows)]

    def with_outcomes(self, value: str, rows: SubgroupRows, outcomes: Array) -> Assumption:
        line, member = usual_care_line(rows, outcomes), rows.member
        assert line.product is not None and member is not None
        # A subgroup's own gap is part of its estimate, and so no part of its error.
        gap = (member * line.product[0]).sum(axis=1) / np.maximum(member.sum(axis=1), 1)
        return replace(line, product=line.product - member * gap[:, None])

    def for_people(self, value: str, people: People) -> list[Assumption]:
        chances, means = people.chances, people.usual_mean
        assert means is not None
        own_level = people.level, np.arange(len(people.level))
        gap = means[own_level] - (chances * means).sum(axis=0)
        covariance = np.maximum(chances[own_level], SMALLEST_SHARE) * gap
        model = people.analysis.options.bounds
        return [UsualCare(model=model, covariance=covariance, product=None)]

    def statement(self, value: str, new: str) -> str:
        return f"Without treatment, {new} goes with the same differences in outcome in both tables."

    def wording(self, value: str, analysis: "Analysis", say: Vocabulary) -> ReportWording:
        clause = (
            f"without treatment, the outcome varies with {say.new} among our patients as it would "
            "in the study"
        )
        return ReportWording(
            caption="usual care",
            methods="Outcomes under usual care in the target were assumed to show the same "
            "subgroup differences as the study's control arm.",
            listed=f"{sentence_case(clause)}.",
            premise=f"that, {clause}",
            accepted="the assumption about usual care",
        )
