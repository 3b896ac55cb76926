"""A claim of the paper beside our value, and the scorecard of them all."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ecobridge.messages.numbers import number, percent
from ecobridge.render import markdown as md
from ecobridge.render.document import Document

Status = Literal["reproduced", "contradicted", "not comparable", "described otherwise"]

# Places in Yamin et al., as it numbers them.
SENSITIVITY_MODEL, EXPERIMENTS = "§3.4", "§4"
LICORICE_DETAILS = "§6.6"


@dataclass(frozen=True, kw_only=True)
class Claim:
    """One row of a scorecard.

    Attributes:
        paper: what the paper says.
        source: where it says so.
        ours: what we measure, with the measure's name.
        status: "not comparable" if the value depends on something that the paper leaves out. That
            holds even where the two values agree. "described otherwise" if the public data are not
            as the paper describes them, which says nothing of its findings.
        reason: why it is not reproduced, as we measured it or as follows from a definition.
        guess: a reason that we did not measure, which the scorecard marks as such.
    """

    paper: str
    source: str
    ours: str
    status: Status
    reason: str = ""
    guess: str = ""

    @property
    def why(self) -> str:
        """The reason, and any guess."""
        guess = f"A guess, which we did not test: {self.guess}" if self.guess else ""
        return f"{self.reason} {guess}".strip()


def judged(holds: bool) -> Status:
    """The status of a claim that can be tested."""
    return "reproduced" if holds else "contradicted"


def with_spread(values: pd.Series, show: Callable[[float], str] = number) -> str:
    """The median of the replications, then the least and the greatest."""
    return f"{show(values.median())} ({show(values.min())} to {show(values.max())})"


def both_coverages(values: pd.DataFrame, choice: str) -> str:
    """Both measures of coverage at a choice of δ."""
    projected = with_spread(values[f"projected_{choice}"], percent)
    individual = with_spread(values[f"individual_{choice}"], percent)
    return f"Projected bounds with CIs: {projected}. Own bounds: {individual}"


def benchmark_claim(values: pd.DataFrame, reason: str) -> Claim:
    """The benchmark against the gaps that the new covariates really make."""
    median = values.median()
    return Claim(
        paper="The benchmark δ is within about 10% of the true δ",
        source=f"{EXPERIMENTS}, its Fig. 4",
        ours=(
            f"Benchmark {number(median['delta_mean'])}, mean gap "
            f"{number(median['true_mean_gap'])}, largest gap {number(median['delta_true'])}. It "
            f"misses the mean gap by {with_spread(values['delta_error'], percent)}"
        ),
        status="not comparable",
        reason=reason,
    )


def add_scorecard(document: Document, claims: Sequence[Claim]) -> None:
    """The claims that can be tested, those that cannot, those on the data, and the counts."""
    tested, not_comparable, on_data = [], [], []
    for claim in claims:
        stated = f"{claim.paper} ({claim.source})"
        if claim.status == "not comparable":
            not_comparable.append((stated, claim.ours, claim.why))
        elif claim.status == "described otherwise":
            on_data.append((stated, claim.ours, claim.why))
        elif claim.status == "contradicted":
            tested.append((stated, claim.ours, "no", claim.why))
        else:
            tested.append((stated, claim.ours, "yes", ""))
    document.parts |= {
        "claims": md.table(
            ["The paper says", "We find", "Holds", "Why it is contradicted"], tested
        ),
        "not-comparable": md.table(
            ["The paper says", "We find", "Why it is not comparable"], not_comparable
        ),
        "described-otherwise": md.table(
            ["The paper says", "The public data have", "What we do"], on_data
        ),
    }
    counts = Counter(claim.status for claim in claims)
    document.variables |= {
        "claims": str(len(tested) + len(not_comparable)),
        "reproduced": str(counts["reproduced"]),
        "contradicted": str(counts["contradicted"]),
        "not-comparable": str(counts["not comparable"]),
    }
