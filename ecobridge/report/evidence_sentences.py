"""Page one's sentences on the trial's own result, on differences, and on who gains most."""

from ecobridge.findings.baseline_table import GroupSummary
from ecobridge.findings.effect_wording import EffectWording
from ecobridge.findings.records import Findings
from ecobridge.messages.numbers import count, ends, level, number, series

_MOST_NUMBERS_NEEDED = 4


def _possible_events(findings: Findings, wording: EffectWording) -> list[str]:
    """Where the study's counts are hidden, no one figure is its result."""
    if findings.events is None or findings.events.ranges is None:
        return []
    treated, control = (ends(*pair, "{:,.0f}".format) for pair in findings.events.ranges)
    n_treated = findings.treatment.n_treated
    return [
        f"In the study itself there were {treated} events in about {n_treated:,} patients with "
        f"{wording.treated}, and {control} in about {findings.n_study - n_treated:,} with "
        f"{wording.control}."
    ]


def trial_result(findings: Findings, wording: EffectWording) -> list[str]:
    """Each arm's outcome as it was observed, unless that is withheld."""
    assert findings.characteristics is not None
    if "study" in findings.inexact:
        return _possible_events(findings, wording)
    # Of a time to an event, the last row is the measure itself.
    observed = [
        (row.treated, row.control)
        for row in findings.characteristics
        if row.column == findings.outcome.column and row.treated and row.control
    ]
    if not observed:
        return []
    unit = f" {wording.unit}" if wording.unit and not wording.is_risk else ""

    def arm(name: str, cell: GroupSummary, n: int, happened: int | None) -> str:
        basis = count(n, "patient")
        if happened is not None:
            basis = f"{count(happened, 'event')} in {basis}"
        elif cell.sd is not None:
            basis = f"SD {number(cell.sd)}, {basis}"
        return f"{wording.means(cell.value, cell.value)}{unit} with {name} ({basis})"

    events, n_treated = findings.events, findings.treatment.n_treated
    counts = (events.treated, events.control) if events else (None, None)
    sizes = n_treated, findings.n_study - n_treated
    treated, control = map(arm, (wording.treated, wording.control), observed[-1], sizes, counts)
    verb = "was" if wording.is_risk or findings.outcome.horizon else "averaged"
    return [f"In the study itself, {wording.outcome} {verb} {treated} and {control}."]


def differences(findings: Findings, wording: EffectWording) -> list[str]:
    """With a substudy: whether the subgroups' effects differ, and the clearest difference."""
    contrasts = () if findings.substudy is None else findings.substudy.contrasts
    if not (rows := [row for row in contrasts if row.supported]):
        return []
    row = max(rows, key=lambda each: max(each.interval_low, -each.interval_high))
    if row.sign == "undetermined" and len(rows) > 1:
        return [f"None of {len(rows)} comparisons shows that the effect differs between subgroups."]
    verdict = "may or may not differ" if row.sign == "undetermined" else "differs"
    size = f"{wording.ends(row.lower, row.upper)} {wording.unit or ''}".strip()
    interval = wording.span(row.interval_low, row.interval_high)
    sentence = (
        f"The effect {verdict} between subgroups: that in “{row.first}” less that in "
        f"“{row.second}” is {size} ({level(findings.options.confidence)} interval {interval})."
    )
    if len(rows) > 1:
        sentence += f" It is the clearest of {len(rows)} comparisons, and not adjusted for that."
    return [sentence]


def numbers_needed(findings: Findings) -> list[str]:
    """Under the same relative effect, starting with the subgroup that gains most."""
    needed = [
        (group.gain.nnt.lower, group.gain.nnt.upper, group.label)
        for group in findings.subgroups
        if group.gain and group.gain.nnt and group.verdict == "benefit"
    ]
    if not needed:
        return []
    numbers = series(
        f"{ends(least, most, '{:,.0f}'.format)} in “{label}”"
        for least, most, label in sorted(needed)[:_MOST_NUMBERS_NEEDED]
    )
    verb = "is" if len(needed) <= _MOST_NUMBERS_NEEDED else "is smallest, at"
    return [f"Before allowing for chance, the number needed to treat {verb} {numbers}."]
