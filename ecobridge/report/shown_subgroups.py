"""Which subgroups a report spends space on, when there are many."""

from collections.abc import Sequence
from itertools import chain, zip_longest

from ecobridge.findings.ordering import arranged
from ecobridge.findings.records import Findings, Subgroup

_MOST_IN_FULL = 8
_MOST_SIGNED_IN_FULL, _KEPT_OF_MANY = 6, 4
# As parts of the range of possible effects.
_WIDEST_INTERVAL, _WIDEST_BOUNDS_DRAWN = 0.75, 0.5


def _width(low: float, high: float, findings: Findings) -> float:
    """As a part of the possible effects. Anything counts as narrow if their range is withheld."""
    limits = findings.outcome.range or findings.outcome.observed_range
    return (high - low) / (2 * (limits[1] - limits[0])) if limits else 0.0


def _is_informative(group: Subgroup, findings: Findings) -> bool:
    has_sign = group.established_sign != "undetermined"
    is_narrow = _width(*group.bounds.interval, findings) <= _WIDEST_INTERVAL
    return group.supported and (has_sign or is_narrow)


def says_something(group: Subgroup, findings: Findings) -> bool:
    """Whether it is worth a row of a table. Each of a few subgroups is."""
    return len(findings.subgroups) <= _MOST_IN_FULL or _is_informative(group, findings)


def is_worth_curves(group: Subgroup, findings: Findings) -> bool:
    """Whether its bands over time would be more than filled rectangles."""
    width = _width(group.bounds.lower.estimate, group.bounds.upper.estimate, findings)
    return _is_informative(group, findings) and width <= _WIDEST_BOUNDS_DRAWN


def _most_telling(groups: Sequence[Subgroup], most: int) -> list[Subgroup]:
    """The largest of each sign in turn, then the largest without one; in their own order."""
    by_size = sorted(groups, key=lambda group: -(group.n or 0))
    negative, positive, unsigned = (
        [group.label for group in by_size if group.established_sign == sign]
        for sign in ("negative", "positive", "undetermined")
    )
    ranked = [*filter(None, chain(*zip_longest(negative, positive))), *unsigned]
    return [group for group in groups if group.label in ranked[:most]]


def listed_subgroups(findings: Findings) -> list[Subgroup]:
    """Those with a row of their own on page one: all of a few, or else some that have a sign."""
    groups = findings.subgroups
    if len(groups) <= _MOST_IN_FULL:
        return list(groups)
    signed = [group for group in groups if group.established_sign != "undetermined"]
    return signed if len(signed) <= _MOST_SIGNED_IN_FULL else _most_telling(signed, _KEPT_OF_MANY)


def in_detail(findings: Findings) -> Findings:
    """The findings for all of a few subgroups, or for the most telling of many."""
    if len(findings.subgroups) <= _MOST_IN_FULL:
        return findings
    telling = [group for group in findings.subgroups if says_something(group, findings)]
    chosen = _most_telling(telling or findings.subgroups, _KEPT_OF_MANY)
    return arranged(findings, {group.label: group.label for group in chosen})
