"""A benchmark for δ, and how to read a breakdown value against it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import pandas as pd

from ecobridge._util.arrays import Array, freeze
from ecobridge.estimation.intervals import ROUNDING
from ecobridge.messages.errors import require_choice
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import number, series

GapSummary = Literal["mean", "q95", "max"]
SUMMARIES: tuple[GapSummary, ...] = get_args(GapSummary)
# Times the noise floor. The strongest of many idle columns often triples it, but not their average.
_STRONGEST_OVER_NOISE, _AVERAGE_OVER_NOISE = 3, 2


def _matters(new: Sequence[str]) -> str:
    return f"{new[0]} matters" if len(new) == 1 else "the new covariates together matter"


def plain_reading(breakdown: float, new: Sequence[str]) -> str:
    """A breakdown δ in one sentence, with nothing to compare it to."""
    if math.isnan(breakdown):
        return f"The sign is not established, however little {_matters(new)}."
    if math.isinf(breakdown):
        return f"Given what else is assumed, the sign holds however much {_matters(new)}."
    return f"The sign holds up to δ = {number(breakdown)}."


@dataclass(frozen=True, eq=False, kw_only=True)
class BenchmarkData:
    """How far the effect moves over the target's people when k shared columns are hidden.

    Attributes:
        k: the number of columns hidden at a time.
        possible: the number of such subsets.
        hidden: the subsets that were tried.
        gaps: their mean, 95th percentile and maximum, one row a subset.
        quantiles: percentiles 0 to 100 of each subset's gaps.
        noise: the same three summaries for shuffled copies of columns, which cannot matter.
    """

    k: int
    possible: int
    hidden: tuple[tuple[str, ...], ...]
    gaps: Array
    quantiles: Array
    noise: Array

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def subsets(self) -> pd.DataFrame:
        """One row a subset, with the columns `hidden`, `mean`, `q95` and `max`."""
        frame = pd.DataFrame(self.gaps, columns=list(SUMMARIES))
        frame.insert(0, "hidden", [series(names) for names in self.hidden])
        return frame

    @property
    def summaries(self) -> dict[str, float]:
        """Each summary, averaged over subsets."""
        return dict(zip(SUMMARIES, self.gaps.mean(axis=0).tolist(), strict=True))

    @property
    def noise_floor(self) -> dict[str, float]:
        """Each summary for columns that are pure noise."""
        return dict(zip(SUMMARIES, self.noise.tolist(), strict=True))

    @property
    def delta(self) -> float:
        """The default benchmark: the 95th percentile of the gap, averaged over subsets."""
        return self.summaries["q95"]

    @property
    def cautions(self) -> list[Notice]:
        """Why the readings might mislead."""
        strongest, floor = float(self.subsets["q95"].max()), self.noise_floor["q95"]
        if strongest > _STRONGEST_OVER_NOISE * floor and self.delta > _AVERAGE_OVER_NOISE * floor:
            return []
        text = (
            "No shared column moves the effect clearly more than noise does, for the number tried "
            f"({number(strongest)} against {number(floor)}), so the benchmark says little. Choose "
            "δ from clinical knowledge if you can."
        )
        return [Notice("benchmark_is_noise", text, strongest=strongest, noise_floor=floor)]

    def reading(self, breakdown: float, new: Sequence[str], summary: GapSummary = "q95") -> str:
        """A breakdown δ in one sentence, against the subset that matters most.

        Args:
            breakdown: the δ at which a sign is lost; inf for never, NaN if there is no sign.
            new: the new columns' names.
            summary: which summary of the gaps to compare with.
        """
        require_choice("summary", summary, SUMMARIES)
        gaps = self.gaps[:, SUMMARIES.index(summary)]
        if not math.isfinite(breakdown) or self.cautions:  # a ratio to noise would mean nothing
            return plain_reading(breakdown, new)
        if gaps.max() <= ROUNDING * breakdown:
            return (
                f"The sign holds up to δ = {number(breakdown)}; no shared column moves the effect."
            )
        times, strongest = breakdown / gaps.max(), series(self.hidden[int(gaps.argmax())])
        return (
            f"The sign holds unless {_matters(new)} more than "
            f"{times:.{1 if times >= 1 else 2}f} times as much as {strongest}."
        )

    def __repr__(self) -> str:
        table = pd.DataFrame({"benchmark": self.summaries, "noise floor": self.noise_floor})
        return table.T.to_string()
