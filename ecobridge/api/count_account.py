"""What a table of counts says of itself: what it lost, and what it protects."""

from collections.abc import Iterator

import pandas as pd

from ecobridge.data.encode.coding import Coding
from ecobridge.data.prepare import cross_table
from ecobridge.data.prepare.hide_counts import small_count
from ecobridge.io.table import Table
from ecobridge.messages.kinds import KINDS
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, listing, percent, sentence_case

_ASKED_FOR = ("renamed", "recoded", "chosen_rows")


def coarsening(table: Table, people: pd.DataFrame, coding: Coding) -> Iterator[str]:
    """What the bands, and the columns that were left out, have lost."""
    for name in coding.bins:
        kept = cross_table.variance_kept(table, name, people[name])
        yield f"The bands of {name!r} keep {kept:.0%} of its variance. The rest is lost to a fit."
    if others := [name for name in table.frame.columns if name not in people]:
        yield f"Left out, so that no fit can allow for them: {listing(others)}."


def protection(texts: pd.Series, treatment: str | None, min_cell: int) -> Iterator[str]:
    """What was hidden. It all follows from the written counts, so it gives nothing more away."""
    is_small = texts == small_count(min_cell)
    ranges = int(texts[~is_small].str.contains(" to ").sum())
    if is_small.any():
        most = is_small.sum() * (min_cell - 1)
        least_shown = texts[~is_small].str.split().str[0].astype(int).sum()
        yield (
            f"Hidden as small: {is_small.sum():,} of {count(len(texts), 'cell')}, with at most "
            f"{percent(most / (most + least_shown))} of the people. A fit must allow for every "
            "count that they could hold, so fewer columns or wider bands may answer better."
        )
    else:
        yield "No cell had to be hidden."
    totals = "the size of each arm" if treatment else "the total"
    if ranges:
        yield f"Written as a range, to cover for those: {count(ranges, 'large cell')}."
    yield (
        f"No count below {min_cell} is shown, or follows by subtraction even from {totals}. That "
        "is all the protection there is. The table shows which combinations occur and which do "
        "not, and another table or published count of the same people may undo it."
    )


def without_counts(log: NoticeLog) -> list[Notice]:
    """The reader's notices quote rows and count them, so only their kinds may be given."""
    doubts = [
        KINDS[notice.kind].wording.format(columns=repr(notice.values.get("column", "a column")))
        for notice in (*log.warnings, *log.notes)
        if notice.kind not in _ASKED_FOR
    ]
    if not doubts:
        return []
    sentences = [f"{sentence_case(doubt).rstrip('.')}." for doubt in doubts]
    text = (
        f"{' '.join(dict.fromkeys(sentences))} The details may hold small counts. To read them, "
        "tabulate once with no least cell size, and do not send what that writes or prints."
    )
    return [Notice("details_withheld", text)]
