"""How far hidden counts could move each subgroup's bounds, in words."""

from collections.abc import Callable

from ecobridge.findings.records import Findings
from ecobridge.messages.numbers import span as plain_span


def hidden_count_sentences(
    findings: Findings, span: Callable[[float, float], str] = plain_span
) -> list[str]:
    """Nothing, unless some count was hidden. `span` writes a range of effects."""
    moves = []
    for group in findings.subgroups:
        if group.inner_bounds is None:
            continue
        lower = span(group.bounds.lower.estimate, group.inner_bounds[0])
        upper = span(group.inner_bounds[1], group.bounds.upper.estimate)
        text = f"the lower bound could be {lower}, and the upper bound {upper}"
        if lower == upper:
            text = f"both bounds could be {lower}"
        moves.append(f"{group.label}: {text}.")
    opening = (
        "Some counts were hidden. The bounds shown are the widest over the values that those may "
        "have, and a subgroup has a sign only if it has the same one throughout. Sizes take the "
        "middle of each hidden count's range."
    )
    return [opening, *moves] if moves else []
