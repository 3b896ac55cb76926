"""What was counted as the event, and how often it happened in each arm."""

from dataclasses import dataclass, replace

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.flow import Side
from ecobridge.data.sample import Sample
from ecobridge.io import cells
from ecobridge.messages.numbers import ends


@dataclass(frozen=True, kw_only=True)
class Events:
    """The events in each arm, by any horizon. `text` says so in a sentence, with `words`.

    Where a study's counts are hidden there are only `ranges`: the fewest and most in each arm.
    """

    words: str
    treated: int | None
    control: int | None
    text: str
    ranges: tuple[tuple[int, int], tuple[int, int]] | None = None


def _words(sample: Sample) -> str:
    about = sample.description
    for note in about.notes:
        if note.kind == "event_counted":
            return str(note.values["words"])
    # Results that earlier releases saved have no such note.
    if sample.follow_up is not None:
        return f"the one that {about.status} records"
    return f"{about.outcome} = {about.event or cells.label(sample.observed_limits[1])}"


def with_hidden_counts(sample: Sample) -> tuple[Side, ...]:
    """The tables whose sizes are only known roughly."""
    if sample.hidden_cell is None:
        return ()
    study, target = np.split(sample.hidden_cell, [sample.n_study])
    by_table: dict[Side, Array] = {"study": study, "target": target}
    return tuple(table for table, hidden in by_table.items() if hidden.any())


def _possible(sample: Sample, rows: Array) -> tuple[int, int]:
    """The fewest and the most patients that these study rows may stand for."""
    assert sample.hidden_cell is not None and sample.hidden_room is not None
    numbers, among = (
        np.arange(1, len(sample.hidden_room) + 1),
        sample.hidden_cell[: len(rows)][rows],
    )
    direction = np.isin(numbers, among).astype(int) - np.isin(-numbers, among)
    moves = direction[:, None] * sample.hidden_room
    return int(rows.sum() + moves.min(axis=1).sum()), int(rows.sum() + moves.max(axis=1).sum())


def events_of(sample: Sample) -> Events | None:
    """None unless the outcome has two values, or is a time to an event."""
    if (follow_up := sample.follow_up) is not None:
        happened = follow_up.event & (follow_up.time <= follow_up.horizon)
        when = f" by {sample.description.outcome} = {follow_up.horizon:g}"
    elif len(np.unique(sample.outcome[sample.recorded])) == 2:
        happened, when = sample.outcome == sample.observed_limits[1], ""
    else:
        return None
    arms = [arm & sample.recorded for arm in (sample.treated, ~sample.treated)]
    words, (treated, control) = _words(sample), (int((happened & arm).sum()) for arm in arms)
    events = Events(words=words, treated=treated, control=control, text="")
    counts, about = [f"{treated:,}", f"{control:,}"], ""
    if "study" in with_hidden_counts(sample):
        ranges = _possible(sample, happened & arms[0]), _possible(sample, happened & arms[1])
        events = replace(events, treated=None, control=None, ranges=ranges)
        counts, about = [ends(*pair, "{:,.0f}".format) for pair in ranges], "about "
    return replace(
        events,
        text=f"The event is {words}. It happened{when} in {counts[0]} of {about}{arms[0].sum():,} "
        f"treated patients and {counts[1]} of {about}{arms[1].sum():,} controls.",
    )
