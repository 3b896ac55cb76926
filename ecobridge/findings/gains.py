"""What each subgroup gains under the same relative effect."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ecobridge.estimation.assumptions import relative
from ecobridge.estimation.intervals import Sign, Verdict
from ecobridge.findings.arm_means import Range, range_of

CANNOT_REVEAL_HARM = relative.CANNOT_REVEAL_HARM  # for the outputs, which know only findings


@dataclass(frozen=True, kw_only=True)
class Gain:
    """One subgroup. A breakdown K is inf if any K will do, and NaN if not even K = 1 does.

    Attributes:
        untreated: its mean or risk without treatment; NaN if the study says too little of it.
        nnt: one over the effect, if that is a difference in risk with a sign.
        breakdown_by_estimate, breakdown_by_interval: the largest K at which it has a sign.
        worth_treating: whether its benefit exceeds the margin, if there is one.
        breakdown_of_worth: the largest K at which that has an answer.
    """

    untreated: float
    effect: Range
    reading: Sign | Verdict
    nnt: Range | None
    breakdown_by_estimate: float
    breakdown_by_interval: float
    worth_treating: Literal["yes", "no", "undetermined"] | None
    breakdown_of_worth: float | None


def gain_records(table: pd.DataFrame) -> list[Gain]:
    """The rows of `Result.gains`."""
    return [
        Gain(
            untreated=row["untreated"],
            effect=Range(
                lower=row["lower"],
                upper=row["upper"],
                interval=(row["interval_low"], row["interval_high"]),
            ),
            reading=row.get("verdict", row["sign"]),
            nnt=range_of(row, "nnt"),
            breakdown_by_estimate=row["breakdown_by_estimate"],
            breakdown_by_interval=row["breakdown_by_interval"],
            worth_treating=row.get("worth_treating"),
            breakdown_of_worth=row.get("breakdown_of_worth"),
        )
        for row in table.to_dict("records")
    ]
