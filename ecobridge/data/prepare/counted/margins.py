"""The margins of a study's table of counts, each of which counts the same patients again.

A row belongs to the margin of the columns in which it names a level. It leaves the others open,
with a word such as "All" or with a blank. A forest table has one margin a characteristic, and a
cross-table's totals are margins too. Only one margin is ever analysed.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.data.prepare.counted.ranges import Ranges
from ecobridge.io.readers.total_words import is_total, may_be_total
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import listing

Margin = tuple[str, ...]
_SLIP = 0.1  # the share by which a mistyped total may fall short of its parts
_UNLISTED = 0.5  # and by which a row of blanks may exceed them, and still be taken for their total


def as_labels(table: Table, names: Collection[str]) -> pd.DataFrame:
    """Some columns as text, with "" for what is missing."""
    columns = {n: table.column(n, as_labels=True).astype(object).fillna("") for n in names}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))


@dataclass(frozen=True, eq=False, kw_only=True)
class CountedRows:
    """A study's rows.

    Attributes:
        table: the rows.
        labels: the columns that tell them apart, as text.
        fixed: those of them that the analysed margin must have: the arm, and any outcome.
        tallies: each row's "patients", and any "events".
    """

    table: Table
    labels: pd.DataFrame
    fixed: Margin
    tallies: Mapping[str, Ranges]

    def in_words(self, margin: Margin) -> str:
        """A margin's rows, as the subject of a sentence."""
        by = [name for name in margin if name not in self.fixed]
        if not set(self.fixed) <= set(margin):
            return f"the totals over {listing(set(self.fixed) - set(margin))}"
        return f"the rows by {listing(by)}" if by else "the rows for everyone"

    def sums(self, rows: Array, by: Sequence[str], tally: Ranges) -> pd.DataFrame:
        """The least and the greatest sum of these rows, for each combination of labels."""
        groups = pd.Series("", index=self.labels.index)
        for name in by:
            groups += f" and {name} = " + self.labels[name]
        ends = pd.DataFrame({"low": tally.low, "high": tally.high})
        return ends[rows].groupby(groups[rows].str.replace(" and ", " where ", n=1)).sum()


def _in_figures(ends: pd.Series) -> str:
    return " to ".join(dict.fromkeys(f"{end:,.0f}" for end in ends))


def _sums_against_the_finest(
    counted: CountedRows, margins: Mapping[Margin, Array], tally: Ranges
) -> Iterator[tuple[Margin, pd.DataFrame, pd.DataFrame]]:
    """Each other margin, its sums by the columns that the finest has too, and those of that one."""
    finest, *others = sorted(margins, key=lambda margin: -len(margin))
    for other in others:
        common = [name for name in finest if name in other]
        own, of_finest = (counted.sums(margins[each], common, tally) for each in (other, finest))
        yield other, own, of_finest


def _seem_margins(counted: CountedRows, margins: Mapping[Margin, Array], excess: float) -> bool:
    """Whether each has the patients of the finest, with up to this share more or a few less.

    Without any `excess`, their events must agree too.
    """
    for tally in [counted.tallies["patients"]] if excess else counted.tallies.values():
        middle = Ranges(tally.middle, tally.middle)
        for _, own, of_finest in _sums_against_the_finest(counted, margins, middle):
            total, parts = own["low"].align(of_finest["low"], fill_value=0)
            is_off = (total < parts * (1 - min(excess, _SLIP))) | (total / (1 + excess) > parts)
            if is_off.any():
                return False
    return len(margins) > 1


def _margins(is_open: pd.DataFrame, chosen_by: Collection[str]) -> dict[Margin, Array]:
    """Each margin's rows, in the table's order."""
    patterns = is_open.drop_duplicates().to_numpy()
    margins = {tuple(is_open.columns[~p]): (is_open == p).all(axis=1).to_numpy() for p in patterns}
    # A condition on a column takes no patients out of the margins that leave it open.
    narrowed = {name for name in chosen_by if any(name in margin for margin in margins)}
    return {m: rows for m, rows in margins.items() if narrowed <= set(m)} or margins


def _readings(
    counted: CountedRows, target: Table, new: Collection[str]
) -> Iterator[tuple[pd.DataFrame, float | None]]:
    """Which cells may be open, from the most to the fewest.

    With each comes the excess within which the margins must then agree; None if it is sure.
    """
    labels = counted.labels
    real = as_labels(target, [name for name in labels if target.find(name)])
    is_word = ~labels.isin({name: list(real[name].unique()) for name in real})
    totals, perhaps = (is_word & labels.map(says) for says in (is_total, may_be_total))
    for name in counted.fixed:  # "Combined" is an arm, and so is "Total" against "Partial"
        perhaps[name] = totals[name] = totals[name] & (labels[name].nunique() > 2)
    blanks = (labels == "") & ~labels.columns.isin(counted.fixed)
    may_be_open = blanks | perhaps
    # In a forest table no row has a level in every column, which missing values would not explain.
    if may_be_open.loc[:, ~may_be_open.all()].any(axis=1).all():
        yield may_be_open, None
    yield may_be_open, 0.0
    yield (blanks & ~labels.columns.isin(new)) | perhaps, _UNLISTED
    yield perhaps, np.inf
    yield totals, None


def find_margins(
    counted: CountedRows, target: Table, new: Collection[str], chosen_by: Collection[str]
) -> dict[Margin, Array]:
    """Each margin with a mask of its rows. A table of cells alone has one.

    Args:
        counted: the study's rows.
        target: the target, whose levels are never totals, whatever they are called.
        new: the new columns, in which a blank was not measured, unless it is exactly a total.
        chosen_by: the columns that the user's conditions chose the rows by.
    """
    for is_open, excess in _readings(counted, target, new):
        margins = _margins(is_open, chosen_by)
        if excess is None or _seem_margins(counted, margins, excess):
            break
    return margins


def require_agreement(counted: CountedRows, margins: Mapping[Margin, Array]) -> None:
    """Refuse margins that do not count the same patients."""
    for what, tally in counted.tallies.items():
        for other, own, of_finest in _sums_against_the_finest(counted, margins, tally):
            parts = of_finest.reindex(own.index, fill_value=0)
            differs = (own["high"] < parts["low"]) | (own["low"] > parts["high"])
            if not differs.any():
                continue
            where, finest = differs.idxmax(), max(margins, key=len)
            raise InputError(
                f"The margins of {counted.table.name} disagree: {counted.in_words(finest)} count "
                f"{_in_figures(parts.loc[where])} {what}{where}, but {counted.in_words(other)} "
                f"count {_in_figures(own.loc[where])}. Check both against the paper. If it leaves "
                "some patients out of a margin, give them a row with the level 'unknown', or "
                "delete the margins that you do not use. If these rows are no margins but other "
                "patients, give each a level of its own in every column."
            )
