"""What to call the arms and the outcome, and the scale on which effects are read."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

from ecobridge.estimation.options import Better, Options
from ecobridge.findings.labels import Labeller
from ecobridge.findings.records import Outcome, Treatment
from ecobridge.io.matching import NO, YES
from ecobridge.messages.numbers import ends, number

_CODE = re.compile(r"[-+\d.]+|\w")  # a number or a single letter names nothing
_LEADING_CODE = re.compile(r"^\d+[ _:.=-]+(?=[^\W\d])")  # as in 1_yes
_DECIMALS = re.compile(r"[\d,]+\.?(\d*)")
_POINTS = "percentage points"
_RARE = 0.1  # a risk this near to 0 or 1 gets a decimal, if its bounds are as close
_LEAST_DECIMAL = 0.05  # a smaller number of points would round to a signless 0.0


def like_the_larger(low: float, high: float) -> Callable[[float], str]:
    """A writer for two bounds, which gives the smaller no more decimals than the larger has."""
    larger = number(max(abs(low), abs(high)))
    if not (digits := _DECIMALS.fullmatch(larger)):
        return number
    return lambda value: f"{value:z,.{len(digits[1])}f}"


@dataclass(frozen=True, kw_only=True)
class EffectWording:
    """The nouns of a report's sentences. Risks read in percent, and their differences in points."""

    treated: str
    control: str
    outcome: str
    unit: str | None
    is_risk: bool
    better: Better | None

    @property
    def factor(self) -> int:
        """From the outcome's own scale to the one that is shown."""
        return 100 if self.is_risk else 1

    @property
    def axis(self) -> str:
        """The outcome, with the unit of an effect on it."""
        return f"{self.outcome} ({self.unit})" if self.unit else self.outcome

    @property
    def sides(self) -> tuple[str, str]:
        """What a negative effect means, and what a positive one does."""
        if self.better is None:
            return f"Lower with {self.treated}", f"Higher with {self.treated}"
        favoured = f"Favours {self.treated}", f"Favours {self.control}"
        return favoured if self.better == "lower" else favoured[::-1]

    def number(self, effect: float) -> str:
        """An effect, without its unit."""
        shown = effect * self.factor
        if self.is_risk and (_LEAST_DECIMAL <= abs(shown) < math.inf or number(shown) == "0.00"):
            return f"{shown:z.1f}"
        return number(shown)

    def span(self, low: float, high: float) -> str:
        """A range of effects, without its unit."""
        return f"{self.number(low)} to {self.number(high)}"

    def ends(self, low: float, high: float) -> str:
        """Bounds on an effect; one number if they meet."""
        return ends(low, high, self.number if self.is_risk else like_the_larger(low, high))

    def amount(self, effect: float) -> str:
        """An effect with its unit."""
        return f"{self.number(effect)} {self.unit}" if self.unit else self.number(effect)

    def means(self, low: float, high: float) -> str:
        """Bounds on an arm's mean or risk; one number if they meet."""
        if not self.is_risk:
            return ends(low, high, like_the_larger(low, high))
        if min(low, 1 - high) < _RARE and high - low < _RARE:
            return ends(low, high, lambda risk: f"{self.number(risk)}%")
        return ends(low, high, lambda risk: f"{risk:.0%}")


def _is_code(level: str) -> bool:
    return level.casefold() in YES | NO or _CODE.fullmatch(level) is not None


def _arm(names: Labeller, column: str, level: str, otherwise: str) -> str:
    text = names.level(column, level)
    return otherwise if _is_code(text) else text


def _risk_word(better: Better | None) -> str:
    return "chance" if better == "higher" else "risk"


def _timed_outcome(outcome: Outcome, names: Labeller, better: Better | None) -> str:
    unit, time = names.given.unit, names.column(outcome.column)
    # A status column's label may describe the censoring, so only the user's own is trusted.
    event = names.given.columns.get(outcome.status or "", "the event")
    horizon = f"{outcome.horizon:g} {unit}" if unit else f"{time} = {outcome.horizon:g}"
    if outcome.measure == "risk":
        return f"the {_risk_word(better)} of {event} {'within' if unit else 'by'} {horizon}"
    return f"the mean time without {event} up to {horizon}"


def _outcome(outcome: Outcome, names: Labeller, better: Better | None) -> str:
    if outcome.horizon is not None:
        return _timed_outcome(outcome, names, better)
    title, event = names.column(outcome.column), outcome.event or "1"
    if not outcome.is_risk:
        return title
    text = names.level(outcome.column, event)
    if _LEADING_CODE.sub("", text).casefold() in YES:
        return f"the {_risk_word(better)} of {title}"
    if text != event and not _is_code(text):
        return f"the {_risk_word(better)} of {text}"
    return f"the probability that {title} is {text}"


def effect_wording(
    outcome: Outcome, treatment: Treatment, names: Labeller, options: Options
) -> EffectWording:
    """The most telling words at hand. An arm that has only a code is "treatment" or "control"."""
    column, treated = treatment.column, "treatment"
    if treatment.treated.casefold() in YES:
        treated = names.given.columns.get(column, treated)
    return EffectWording(
        treated=_arm(names, column, treatment.treated, treated),
        control=_arm(names, column, treatment.control, "control"),
        outcome=_outcome(outcome, names, options.better),
        unit=_POINTS if outcome.is_risk else names.given.unit,
        is_risk=outcome.is_risk,
        better=options.better,
    )
