"""What was counted as the event, and how often it happened in each arm."""

from dataclasses import dataclass

import numpy as np

from ecobridge.data.sample import Sample
from ecobridge.io import cells


@dataclass(frozen=True, kw_only=True)
class Events:
    """The events in each arm, by any horizon. `text` says so in a sentence, with `words`."""

    words: str
    treated: int | None
    control: int | None
    text: str


def _words(sample: Sample) -> str:
    about = sample.description
    for note in about.notes:
        if note.kind == "event_counted":
            return str(note.values["words"])
    # Results that earlier releases saved have no such note.
    if sample.follow_up is not None:
        return f"the one that {about.status} records"
    return f"{about.outcome} = {about.event or cells.label(sample.observed_limits[1])}"


def events_of(sample: Sample) -> Events | None:
    """None unless the outcome has two values, or is a time to an event."""
    if (follow_up := sample.follow_up) is not None:
        happened = follow_up.event & (follow_up.time <= follow_up.horizon)
        when = f" by {sample.description.outcome} = {follow_up.horizon:g}"
    elif len(np.unique(sample.outcome[sample.recorded])) == 2:
        happened, when = sample.outcome == sample.observed_limits[1], ""
    else:
        return None
    treated, control = (
        happened[arm & sample.recorded] for arm in (sample.treated, ~sample.treated)
    )
    words = _words(sample)
    return Events(
        words=words,
        treated=int(treated.sum()),
        control=int(control.sum()),
        text=f"The event is {words}. It happened{when} in {treated.sum():,} of {len(treated):,} "
        f"treated patients and {control.sum():,} of {len(control):,} controls.",
    )
