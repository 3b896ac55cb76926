"""The target's own outcomes, under usual care."""

from collections.abc import Sequence

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.checks.columns import review_outcome
from ecobridge.data.encode.coding import Coded, code_outcome
from ecobridge.io import cells
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count
from ecobridge.messages.spelling import OptionRef

FEWEST_USUAL_OUTCOMES = 20


def _as_predicted_risks(target: Table, column: str, outcome: Coded) -> Coded | None:
    """The column, if it holds chances of an outcome that has two levels."""
    values, failed = cells.to_numbers(target.codes(column))
    present, levels = (
        values[~np.isnan(values)],
        np.unique(outcome.values[~np.isnan(outcome.values)]),
    )
    are_chances = ((present >= 0) & (present <= 1)).all() and not np.isin(present, (0, 1)).all()
    if failed or len(levels) != 2 or not are_chances:
        return None
    if levels[0] >= 1:
        raise InputError(
            f"{target.where(column)} holds predicted risks, but the study's outcome is coded "
            f"{levels[0]:g} and {levels[1]:g}. Say which of the two is the event with ",
            OptionRef("event"),
            ".",
        )
    return Coded(values=values)


def read_usual_care(
    target: Table, column: str, outcome: Coded, stated: Sequence[float] | None, log: NoticeLog
) -> Array:
    """The target's outcomes, coded as the study's `outcome` is; NaN where a row has none."""
    labelled = outcome.one is not None and cells.is_text(target.column(column, as_labels=True))
    coded = _as_predicted_risks(target, column, outcome)
    coded = coded or code_outcome(target, column, outcome.one if labelled else None)
    review_outcome(target, column, coded, log)
    present = coded.values[~np.isnan(coded.values)]
    if len(present) < FEWEST_USUAL_OUTCOMES:
        raise InputError(
            f"{target.where(column)} has {count(len(present), 'outcome')}, and usual care needs at "
            f"least {FEWEST_USUAL_OUTCOMES}. Check the column, or fit without it."
        )
    if stated is not None and not stated[0] <= present.min() <= present.max() <= stated[1]:
        raise InputError(
            f"{target.where(column)} runs from {present.min():g} to {present.max():g}, outside the "
            f"outcome's range of {stated[0]:g} to {stated[1]:g}. Code it as the study's outcome is "
            "coded, and a risk score as a chance from 0 to 1, not as points or a percentage. "
            "Or declare missing-value codes with ",
            OptionRef("missing"),
            ".",
        )
    if absent := len(target) - len(present):
        text = (
            f"{column!r} is missing in {count(absent, 'target row')}. They still count in their "
            "subgroups, and are assumed to be like the rest given the shared and new columns."
        )
        log.notes.append(Notice("usual_care_missing", text, column=column, rows=absent))
    return coded.values
