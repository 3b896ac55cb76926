"""Flags that hold a mark where something happened, and are blank elsewhere."""

from ecobridge.data.align.recode import recode_column
from ecobridge.data.encode.coding import named_levels
from ecobridge.data.encode.event_words import answer, says_event
from ecobridge.io.table import Table
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count

BLANK = "(blank)"
# These usually come with a 0 or a FALSE, so that a blank beside them may well be unknown.
DOUBTFUL_MARKS = ("1", "True")
_MOST_SPELLINGS = 5  # of one mark: Y, y, Yes and so on
_FIRST_LOOK = 1000  # rows that usually show a column to have many values


def find_mark(table: Table, column: str, event: object) -> str | None:
    """The mark, if the column holds one such as Y, X or "Died", or the named event, and blanks."""
    codes = table.codes(column)
    if any(rows.nunique() > _MOST_SPELLINGS for rows in (codes.head(_FIRST_LOOK), codes)):
        return None
    values = table.column(column, as_labels=True)
    levels = list(values.cat.categories)
    if not levels or not values.hasnans:
        return None
    is_one_level = len({level.casefold() for level in levels}) == 1
    if is_one_level and event is not None:
        return named_levels(table, column, event, "event")[0]
    is_mark = all(map(answer, levels)) or (is_one_level and says_event(levels[0]))
    return levels[0] if is_mark else None


def fill_blanks(table: Table, column: str, mark: str, log: NoticeLog) -> Table:
    """A copy in which the column has just two levels: the mark, and BLANK."""
    values = table.column(column, as_labels=True)
    rows = int(values.isna().sum())
    text = (
        f"{table.where(column)} holds only {mark!r} and blanks, so a blank is read as no "
        f"({count(rows, 'row')}). If some blanks mean unknown, write out each no in the table."
    )
    notice = Notice("blank_is_no", text, column=column, rows=rows)
    (log.warnings if mark in DOUBTFUL_MARKS else log.notes).append(notice)
    changes = dict.fromkeys(values.cat.categories, mark) | {"NA": BLANK}
    return recode_column(table, table.require(column), changes)
