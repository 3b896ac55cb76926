"""The totals and subtotals in a table of counts, which would count people twice.

A word such as "Total" or "All" makes a level a candidate, and so does a blank, which is what a
database writes. The counts then decide, because "ALL" and "Total" are diagnoses and operations too.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.io.readers.total_words import is_total, may_be_total, totalled_level
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, listing, series
from ecobridge.messages.spelling import OptionRef

_BLANK = ""
# Published cells are rounded or hidden, so a total may miss their sum by this much: for each cell,
# as a share of one total, and as a share of all those of its kind together.
_SLACK_FOR_A_CELL, _SLACK_OF_ONE, _SLACK_OF_ALL = 5, 0.02, 0.05
# A total may also include people whom no row lists, but not many more than this.
_MOST_UNLISTED = 0.25
# Without a word, counts must add up exactly in so many places, or to so many people.
_FEWEST_SUMS, _FEWEST_PEOPLE = 3, 200
_MOST_LEVELS = 5_000  # a column with more is an id or a measurement

Wording = Literal["total", "perhaps", "blank", "none"]
Agreement = Literal["exact", "near", "a little more", "more", "less"]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Candidate:
    """Some levels of one column, and the rows that hold them."""

    column: str
    levels: Sequence[str]
    wording: Wording
    rows: Array

    def __str__(self) -> str:
        if self.wording == "blank":
            return f"{self.column!r} is blank"
        return f"{self.column!r} is {listing(self.levels, 3)}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Totals:
    """Masks of the rows that are totals, and of those that are kept but may be; and the notices."""

    rows: Array
    suspects: Array
    notes: list[Notice]
    warnings: list[Notice]


def _as_text(table: Table, names: Collection[str]) -> pd.DataFrame:
    columns = {}
    for name in names:
        with suppress(InputError):  # a column that nobody asked for may hold anything
            columns[name] = table.column(name, as_labels=True).astype(object).fillna(_BLANK)
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


def _candidates(column: pd.Series, real: Collection[str], counts: Array) -> Iterator[_Candidate]:
    """`real` levels are the study's own. Of those without a word, only the largest is tried."""
    largest = pd.Series(counts).groupby(column).sum().idxmax()
    levels = [level for level in column.unique() if level not in real]
    folded = {level.casefold() for level in column.unique()}

    def candidate(chosen: Sequence[str], wording: Wording) -> _Candidate:
        rows = column.isin(chosen).to_numpy()
        return _Candidate(column=str(column.name), levels=chosen, wording=wording, rows=rows)

    subtotals = [level for level in levels if totalled_level(level) in folded]
    if subtotals:
        yield candidate(subtotals, "total")
    for level in (level for level in levels if level not in subtotals):
        if is_total(level):
            yield candidate([level], "total")
        elif level == _BLANK:
            yield candidate([level], "blank")
        elif may_be_total(level):
            yield candidate([level], "perhaps")
        elif level == largest:
            yield candidate([level], "none")


def _agreement(own: Array, rest: Array, terms: Array) -> Agreement:
    """How some totals compare with the sums, of so many terms each, that they would stand for."""
    if np.allclose(own, rest, rtol=1e-9):
        return "exact"
    slack = _SLACK_FOR_A_CELL * terms + _SLACK_OF_ONE * own
    if (own < rest - slack).any() or own.sum() < (1 - _SLACK_OF_ALL) * rest.sum():
        return "less"
    if (own <= rest + slack).all() and own.sum() <= (1 + _SLACK_OF_ALL) * rest.sum():
        return "near"
    return "a little more" if own.sum() <= (1 + _MOST_UNLISTED) * rest.sum() else "more"


class _Search:
    """The candidates of one table, judged against the rows that are still `live`."""

    def __init__(
        self, labels: pd.DataFrame, counts: Array, keys: Sequence[str], found: Sequence[_Candidate]
    ) -> None:
        self.labels, self.counts, self.keys = labels, counts, keys
        self.live = np.ones(len(labels), dtype=bool)
        self.worded = {name: np.zeros(len(labels), dtype=bool) for name in labels}
        for candidate in found:
            if candidate.wording == "total":
                self.worded[candidate.column] |= candidate.rows

    def _against_neighbours(self, candidate: _Candidate, own: Array, rest: Array) -> pd.DataFrame:
        """The sums of both, wherever they have the same levels in the other columns."""
        others = [self.labels[key] for key in self.keys if key != candidate.column]
        sums = pd.DataFrame(
            {"own": self.counts * own, "rest": self.counts * rest, "held": own, "terms": rest}
        )
        sums = sums.groupby(others or np.zeros(len(sums))).sum()
        return sums[(sums["held"] > 0) & (sums["terms"] > 0)]

    def _against_all_cells(self, column: str, own: Array, rest: Array) -> Agreement:
        """Grand totals and separate margins add up to the whole table, once or several times."""
        plain = rest & ~np.any(list(self.worded.values()), axis=0)
        total, whole = self.counts[own].sum(), self.counts[plain].sum()
        times = max(1, round(total / whole)) if whole else 1
        agreement = _agreement(*np.array([[total], [times * whole], [times * plain.sum()]]))
        if agreement in ("exact", "near"):
            return agreement
        # Rows that leave another column open are the totals of something, whatever their sum.
        others = [key for key in self.keys if key != column]
        is_open = [(self.labels[key] == _BLANK) | self.worded[key] for key in others]
        return "more" if others and np.any(is_open, axis=0)[own].all() else "less"

    def compare(self, candidate: _Candidate) -> Agreement | None:
        """None if there is nothing to add up, or too little to tell a sum from an accident."""
        own = self.live & candidate.rows
        rest = self.live & ~candidate.rows & ~self.worded[candidate.column]
        if not own.any() or not rest.any():
            return None
        other_levels = self.labels[candidate.column][rest].nunique()
        if other_levels < 2 and candidate.wording != "total":
            return None
        sums = self._against_neighbours(candidate, own, rest)
        if sums.empty:
            is_worded = candidate.wording != "none"
            return self._against_all_cells(candidate.column, own, rest) if is_worded else None
        is_slight = len(sums) < _FEWEST_SUMS and sums["own"].sum() < _FEWEST_PEOPLE
        if candidate.wording == "none" and is_slight:
            return None
        agreement = _agreement(*(sums[name].to_numpy() for name in ("own", "rest", "terms")))
        # "Total" beside "Partial" alone is a total only if it repeats those counts.
        return "less" if other_levels < 2 and agreement != "exact" else agreement

    def remove_plain_totals(self, candidates: Sequence[_Candidate]) -> list[_Candidate]:
        """Remove those whose counts add up. One may do so only once another has gone."""
        removed: list[_Candidate] = []
        while found := next((c for c in candidates if self.compare(c) in _SURE[c.wording]), None):
            self.live &= ~found.rows
            removed.append(found)
        return removed


_SURE: dict[Wording, tuple[Agreement, ...]] = {
    "total": ("exact", "near"),
    "perhaps": ("exact", "near"),
    "blank": ("exact",),
    "none": (),
}
_SUSPECT: dict[Wording, tuple[Agreement, ...]] = {
    "total": ("less",),
    "perhaps": ("a little more",),
    "blank": ("near", "a little more"),
    "none": ("exact",),
}


def _larger_warning(table: Table, candidate: _Candidate) -> Notice:
    renamed = {level: f"{level} (level)" for level in candidate.levels}
    return Notice(
        "unequal_totals",
        f"The rows of {table.name} where {candidate} were left out as totals, although the other "
        "rows do not add up to them: some people may be in no row. If they are no totals, keep "
        "them by giving the level another name, as with ",
        OptionRef("recode", {candidate.column: renamed}),
        ".",
        column=candidate.column,
    )


def _suspect_warning(table: Table, candidate: _Candidate, agreement: Agreement) -> Notice:
    reason = "their label says so" if agreement == "less" else "the others about add up to them"
    text = (
        f"The rows of {table.name} where {candidate} count as people, but may be totals: {reason}. "
        "If they are, some people count twice: delete those rows from the table."
    )
    return Notice("possible_totals", text, column=candidate.column)


def find_totals(
    table: Table, column: str, counts: Array, keys: Sequence[str], study: Table, chosen: Array
) -> Totals:
    """The totals among the rows of a whole table, whose `column` holds the `counts`.

    `keys` are the columns that the analysis uses, and `chosen` masks the rows that the user's
    conditions keep. Whoever keeps only the totals over some column wants those.
    """
    labels = _as_text(table, [name for name in table.frame.columns if name != column])
    in_study = _as_text(study, [name for name in labels if study.find(name)])
    candidates = []
    for name, levels in labels.items():
        if levels.nunique() <= _MOST_LEVELS:
            found = _candidates(levels, set(in_study.get(name, ())) - {_BLANK}, counts)
            candidates += [candidate for candidate in found if not candidate.rows[chosen].all()]
    search = _Search(labels, counts, [key for key in keys if key in labels], candidates)
    worded = np.array([search.worded[key] for key in search.keys])
    if worded.any(axis=0).all() and worded.any(axis=1).sum() > 1:
        raise InputError(
            f"Every row of {table.name} is a total over some column. Give the count of each "
            "combination of levels, and not of each column by itself."
        )
    removed = search.remove_plain_totals([c for c in candidates if c.wording != "none"])
    suspects, warnings = np.zeros(len(table), dtype=bool), []
    for candidate in candidates:
        agreement = search.compare(candidate)
        is_chosen = (candidate.rows & search.live & chosen).any()
        if candidate.wording == "total" and agreement in ("a little more", "more"):
            search.live &= ~candidate.rows
            warnings += [_larger_warning(table, candidate)] if is_chosen else []
        elif agreement and agreement in _SUSPECT[candidate.wording]:
            suspects |= candidate.rows
            warnings += [_suspect_warning(table, candidate, agreement)] if is_chosen else []
    notes = []
    if named := [candidate for candidate in removed if (candidate.rows & chosen).any()]:
        rows = int((np.any([candidate.rows for candidate in named], axis=0) & chosen).sum())
        text = f"Left out {count(rows, 'target row')} of totals, where {series(map(str, named))}."
        notes.append(Notice("totals", text, rows=rows))
    return Totals(rows=~search.live, suspects=suspects, notes=notes, warnings=warnings)
