"""Raising a fit's warnings, which a rendered document may print for anyone to read."""

from collections.abc import Iterable

from ecobridge.data.sample import Sample
from ecobridge.findings.disclosure.vetting import in_plain_words
from ecobridge.messages.notices import Notice, announce


def announce_shareable(notices: Iterable[Notice], sample: Sample, min_cell: int | None) -> None:
    """Under `min_cell` they are given in fixed words, which hold no count, value or path."""
    if min_cell is not None:
        about = sample.description
        columns = (*sample.encoding.names, *sample.levels.names, about.outcome, about.treatment)
        notices = [in_plain_words(notice, columns) for notice in notices]
    announce(notices, stacklevel=3)
