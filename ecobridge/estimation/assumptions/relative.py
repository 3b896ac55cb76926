"""K: a like relative effect in every subgroup. `bounds.relative` has its line."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.bounds.lines import SMALLEST_SHARE, Assumption
from ecobridge.bounds.relative import Relative
from ecobridge.data.sample import Sample
from ecobridge.estimation.assumptions.entry import (
    Conflict,
    People,
    ReportWording,
    SubgroupRows,
    Vocabulary,
)
from ecobridge.estimation.assumptions.usual_care import (
    TargetOutcomesEntry,
    UsualCareEntry,
    usual_outcome,
)
from ecobridge.estimation.options import require_at_least
from ecobridge.messages.errors import InputError
from ecobridge.messages.spelling import OptionRef

if TYPE_CHECKING:
    from ecobridge.estimation.analysis import Analysis

CANNOT_REVEAL_HARM = (
    "It cannot reveal harm in a subgroup of patients whom the trial shows to benefit: it says who "
    "gains most, not who is harmed."
)
# As parts of the target's mean. A fitted mean near zero must not be divided by.
_LEAST_MEAN, _LEAST_DIVISOR = 1e-6, 0.1
_Factor = float | Sequence[float]  # the search for the breakdown K gives one for each subgroup


def _target_mean(sample: Sample) -> float:
    assert sample.usual_care is not None
    return float(np.nanmean(sample.usual_care))


def _line(factor: _Factor, rows: SubgroupRows, outcome: Array | None) -> Relative:
    """`outcome` is None on study rows."""
    analysis, batch = rows.analysis, rows.batch
    by_level, typical = analysis.predictions[rows.repeat].usual_mean, _target_mean(analysis.sample)
    assert by_level is not None
    events = batch.level_probability * np.maximum(by_level[:, batch.rows], _LEAST_MEAN * typical)
    overall = events.sum(axis=0)
    event_share = rows.grouping.total(batch, events / overall)
    surprise = None
    if rows.member is not None and outcome is not None:
        divisor = np.maximum(overall, _LEAST_DIVISOR * typical)
        surprise = (rows.member - event_share) * outcome / divisor
    return Relative(
        model=analysis.options.bounds,
        factor=np.reshape(factor, (-1, 1)),
        event_share=event_share,
        surprise=surprise,
    )


def _clause(factor: float, new: str) -> str:
    if factor == 1:
        return f"the relative effect is the same whatever {new} is"
    return f"{new} changes the relative effect by a factor of {factor:g} at most"


class RelativeEntry(TargetOutcomesEntry):
    """Its value is K. It reads the column of usual care, and takes the place of that assumption."""

    name, title, symbol = "relative", "The same relative effect", "K"
    conflicts = (
        Conflict("timed", "relative"),
        Conflict("adjust", "relative"),
        Conflict("shift", "relative"),
    )

    def checked(self, value: Any, sample: Sample) -> float | None:
        if value is None:
            return None
        factor, about = require_at_least("relative", value, 1), sample.description
        if sample.usual_care is None:
            raise InputError(
                OptionRef("relative"),
                " needs to know who in the target is at higher risk. Name its outcomes without "
                "treatment, or their predicted risks, with ",
                OptionRef("usual_care"),
                " at the fit.",
            )
        columns = (about.outcome, sample.outcome), (about.usual_care, sample.usual_care)
        for column, values in columns:
            if (least := np.nanmin(values)) < 0:
                raise InputError(
                    f"A ratio needs an outcome that cannot be negative, and {column!r} goes down "
                    f"to {least:g}. Leave out ",
                    OptionRef("relative"),
                    ".",
                )
        low, high = sample.observed_limits
        if low > 0 and np.isin(sample.outcome[sample.recorded], (low, high)).all():
            raise InputError(
                f"{about.outcome!r} is coded {low:g} and {high:g}, and a ratio of such codes means "
                "nothing. Say which of the two is the event with ",
                OptionRef("event"),
                ".",
            )
        if not _target_mean(sample) > 0:
            raise InputError(
                f"{about.usual_care!r} is 0 in every row, so it cannot say who is at higher risk. "
                "Check the column, or leave out ",
                OptionRef("relative"),
                ".",
            )
        return factor

    def lifted(self, analysis: "Analysis") -> "Analysis":
        return UsualCareEntry().lifted(analysis).under(relative=None)

    def for_subgroups(self, value: _Factor, rows: SubgroupRows) -> list[Assumption]:
        in_study = rows.member is None
        outcome = None if in_study else usual_outcome(rows.analysis, rows.repeat, rows.batch)
        return [_line(value, rows, outcome)]

    def with_outcomes(self, value: _Factor, rows: SubgroupRows, outcomes: Array) -> Assumption:
        analysis, batch = rows.analysis, rows.batch
        means = analysis.predictions[rows.repeat].usual_mean
        assert means is not None
        outcomes = usual_outcome(analysis, rows.repeat, batch, outcomes)
        return _line(value, rows, outcomes - means[batch.level, batch.indices])

    def for_people(self, value: float, people: People) -> list[Assumption]:
        assert people.usual_mean is not None
        means = np.maximum(people.usual_mean, _LEAST_MEAN * _target_mean(people.analysis.sample))
        events = np.maximum(people.chances, SMALLEST_SHARE) * means
        own = events[people.level, np.arange(len(people.level))] / events.sum(axis=0)
        model = people.analysis.options.bounds
        return [Relative(model=model, factor=value, event_share=own, surprise=None)]

    def label(self, value: float) -> str:
        return f"K = {value:g} (cannot reveal harm)"

    def statement(self, value: float, new: str) -> str:
        return (
            f"Among similar patients, {_clause(value, new)} (K), and without treatment {new} goes "
            f"with the same ratios of outcomes in both tables. {CANNOT_REVEAL_HARM}"
        )

    def wording(self, value: float, analysis: "Analysis", say: Vocabulary) -> ReportWording:
        clause = _clause(value, say.new)
        return ReportWording(
            caption=self.label(value),
            methods="Given the shared covariates, each subgroup's ratio of treated to control mean "
            f"was assumed to lie within a factor K = {value:g} of the overall ratio, and its share "
            "of the untreated outcomes to be the same in both populations. "
            f"{CANNOT_REVEAL_HARM}",
            listed=f"Among similar patients, {clause} (K), and our own records show who is at "
            f"higher risk. {CANNOT_REVEAL_HARM}",
            premise=f"that {clause} (K, which cannot reveal harm)",
            accepted="a like relative effect in everyone (which cannot reveal harm)",
        )
