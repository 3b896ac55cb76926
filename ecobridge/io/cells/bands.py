"""Labels such as "<65", "65-74" and "75 or older" as ranges of numbers."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

_NUMBER = r"(?<![\d.,])-?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+(?:[.,]\d+)?)"
_UNIT = r"(?: ?(?!to\b|and\b)[a-zµ%][\w/^%]*)?(?: old| of age)?"
_SYMBOLS = {
    r"[−–—‐‑]": "-",
    r"<=|=<|≦|⩽|\bup to\b|\bat most\b": "≤",
    r">=|=>|≧|⩾|\bat least\b": "≥",
    r"(?:\+|\b(?:and|or) (?:over|above|older|more|up|higher|greater))(?!.*\d)": " ↑",
    r"\b(?:and|or) (?:under|below|younger|less|fewer|lower)(?!.*\d)": " ↓",
    r"\b(?:under|below|(?:less|fewer|younger) than)\b": "<",
    r"\b(?:over|above|(?:more|greater|older) than)\b": ">",
    r"^aged? ": "",
}
_INTERVAL = re.compile(r"([\[(]) ?(-inf|-?[\d.]+), ?(inf|-?[\d.]+) ?([\])])")
_TWO_ENDS = re.compile(
    rf"([>≥]?) ?({_NUMBER}){_UNIT} ?(?:-|to|and|,)? ?(?<!\d)([<≤]?) ?({_NUMBER}){_UNIT}"
)
_ONE_END = re.compile(rf"([<≤>≥]?) ?({_NUMBER}){_UNIT} ?([↑↓]?){_UNIT}")


class Band(NamedTuple):
    """The least and the greatest number in a band, and the last digit in which it is written."""

    low: float
    high: float
    step: float = 1.0

    def holds(self, other: "Band") -> bool:
        """Whether all of another band lies in this one."""
        return self.low <= other.low and other.high <= self.high

    def meets(self, other: "Band") -> bool:
        """Whether any of another band lies in this one."""
        return self.low <= other.high and other.low <= self.high


def _band(low: str, high: str, *, without_low: bool, without_high: bool) -> Band | None:
    ends = [re.sub(r",(?=\d{3}\b)", "", end).replace(",", ".") for end in (low, high)]
    least, most = map(float, ends)
    band = Band(
        low=math.nextafter(least, math.inf) if without_low else least,
        high=math.nextafter(most, -math.inf) if without_high else most,
        step=10.0 ** -len(ends[1].partition(".")[2]),
    )
    return band if band.low <= band.high else None


def read_band(label: str) -> Band | None:
    """The range that a label states; a plain number is a range by itself."""
    text = label.casefold()
    for pattern, symbol in _SYMBOLS.items():
        text = re.sub(pattern, symbol, text)
    text = " ".join(text.split())
    if match := _INTERVAL.fullmatch(text):
        opening, low, high, closing = match.groups()
        return _band(low, high, without_low=opening == "(", without_high=closing == ")")
    if match := _ONE_END.fullmatch(text):
        before, end, after = match.groups()
        low = "-inf" if before in ("<", "≤") or after == "↓" else end
        high = "inf" if before in (">", "≥") or after == "↑" else end
        return _band(low, high, without_low=before == ">", without_high=before == "<")
    if match := _TWO_ENDS.fullmatch(text):
        before_low, low, before_high, high = match.groups()
        return _band(low, high, without_low=before_low == ">", without_high=before_high == "<")
    return None


def adjoining(bands: Iterable[tuple[str, Band]]) -> dict[str, Band] | None:
    """The bands in order, made to meet as their author meant; None if they overlap.

    Beside "75-84", the band "65-74" holds 74.6, as an age in completed years does. The 60 of
    "50-60" and "60-70" is in the later band, unless the first one is written as "≤50".
    """
    ordered = dict(sorted(bands, key=lambda pair: pair[1]))
    ends_are_held = is_rounded_down = False
    for first, second in pairwise(list(ordered)):
        earlier, later = ordered[first], ordered[second]
        gap = later.low - earlier.high
        if gap < 0:
            return None
        ends_are_held |= gap == 0 and earlier.low == -math.inf
        is_rounded_down = math.isclose(gap, earlier.step) and round(later.low, 9) == later.low
        if gap == 0 and ends_are_held:
            ordered[second] = later._replace(low=math.nextafter(later.low, math.inf))
        elif gap == 0 or is_rounded_down:
            ordered[first] = earlier._replace(high=math.nextafter(later.low, -math.inf))
    if is_rounded_down and later.high < math.inf:
        ordered[second] = later._replace(high=math.nextafter(later.high + later.step, -math.inf))
    return ordered
