"""New covariates (W): each column's labels, and the joint levels that occur."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array, freeze
from ecobridge.io import cells
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import listing
from ecobridge.messages.spelling import OptionRef, current_caller

MAX_LEVELS = 1024
MAX_NUMERIC_LEVELS = 20
_MAX_FRACTIONAL_LEVELS = 10


@dataclass(frozen=True)
class NewColumn:
    """One new column. With `cuts`, numbers are binned and each bin includes its upper end."""

    name: str
    labels: tuple[str, ...]
    cuts: tuple[float, ...] | None = None

    def read(self, table: Table) -> Array:
        """Each row's index into `labels`."""
        column = labelled(table, self.name, self.cuts, known=self.labels)
        codes = pd.Index(self.labels).get_indexer(column.cat.categories)
        if (codes < 0).any():
            raise InputError(
                f"{table.where(self.name)} holds {listing(column.cat.categories[codes < 0])}, "
                f"which the fit never saw. Recode it as one of {listing(self.labels)}, or refit."
            )
        return codes[column.cat.codes.to_numpy()]


@dataclass(frozen=True, eq=False)
class Levels:
    """The joint levels. Row k of `codes` holds level k's label index in each column."""

    columns: tuple[NewColumn, ...]
    codes: Array

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def names(self) -> tuple[str, ...]:
        """The new columns."""
        return tuple(column.name for column in self.columns)

    def frame(self, level: Array | None = None) -> pd.DataFrame:
        """The labels of the given joint levels; by default of each in turn."""
        codes = self.codes if level is None else self.codes[level]
        return pd.DataFrame(
            {
                column.name: pd.Categorical.from_codes(codes[:, j], list(column.labels))
                for j, column in enumerate(self.columns)
            }
        )

    def joint(self, codes: Sequence[Array]) -> Array:
        """The joint level of rows with these label indices in each column; -1 if there is none."""
        known = pd.MultiIndex.from_arrays(list(self.codes.T))
        return known.get_indexer(pd.MultiIndex.from_arrays(codes))

    def in_words(self, codes: Iterable[int]) -> str:
        """A label index for each column, as in "sex = F, stage = II"."""
        pairs = zip(self.columns, codes, strict=True)
        return ", ".join(f"{column.name} = {column.labels[code]}" for column, code in pairs)

    def read(self, table: Table) -> Array:
        """The joint level of each new row."""
        codes = [column.read(table) for column in self.columns]
        level = self.joint(codes)
        if (level < 0).any():
            row = int(level.argmin())
            labels = self.in_words(code[row] for code in codes)
            raise InputError(
                f"Row {table.row_number(row)} of {table.name} has {labels}, a combination that "
                "the target never had. Remove such rows, or refit with them in the target."
            )
        return level


def _numbers_to_bin(table: Table, name: str) -> Array:
    numbers, failed = cells.to_numbers(table.codes(name))
    if failed or np.isnan(numbers).all():
        raise InputError(
            f"{table.where(name)} cannot be binned: it holds {listing(failed, 3) or 'nothing'}. "
            "Bin numeric columns only."
        )
    return numbers


def labelled(
    table: Table, name: str, cuts: Sequence[float] | None, known: Collection[str] = ()
) -> pd.Series:
    """The column as the labels that occur, with missing values as a level of their own."""
    if cuts is None:
        column = table.column(name, as_labels=True, known=known)
    else:
        numbers, ends = _numbers_to_bin(table, name), [cells.label(cut) for cut in cuts]
        inner = [f"over {low} to {high}" for low, high in pairwise(ends)]
        codes = np.where(np.isnan(numbers), -1, np.searchsorted(cuts, numbers))
        labels = [f"up to {ends[0]}", *inner, f"over {ends[-1]}"]
        column = pd.Series(pd.Categorical.from_codes(codes, labels)).cat.remove_unused_categories()
    if column.hasnans:
        if cells.MISSING_LABEL not in column.cat.categories:
            column = column.cat.add_categories(cells.MISSING_LABEL)
        column = column.fillna(cells.MISSING_LABEL)
    return column


def _equal_cuts(numbers: Array, bins: int) -> Array:
    """Quantiles, rounded up to about a hundredth of the spread so that labels stay short."""
    cuts = np.nanquantile(numbers, np.arange(1, bins) / bins, method="inverted_cdf")
    spread = np.ptp(np.nanquantile(numbers, [0.25, 0.75])) or np.nanstd(numbers) or 1.0
    scale = 10.0 ** max(0, 2 - np.floor(np.log10(spread)))
    return np.ceil(np.round(cuts * scale, 6)) / scale


def _cuts(table: Table, name: str, bins: int | Sequence[float]) -> tuple[float, ...]:
    if isinstance(bins, int | np.integer):
        valid = 2 <= bins <= MAX_LEVELS
        cuts = _equal_cuts(_numbers_to_bin(table, name), int(bins)) if valid else np.empty(0)
    else:
        cuts = np.asarray(bins, dtype=float).ravel()
    if not len(cuts) or not np.isfinite(cuts).all():
        raise InputError(
            f"The bins of {name!r} must be a count from 2 to {MAX_LEVELS} or a list of finite cut "
            f"points; got {bins!r}."
        )
    return tuple(np.unique(cuts).tolist())


def _refuse_continuous(table: Table, name: str) -> None:
    column = table.column(name)
    if cells.is_text(column):
        return
    distinct = column.dropna().unique()
    whole = (distinct % 1 == 0).all()
    if len(distinct) <= (MAX_NUMERIC_LEVELS if whole else _MAX_FRACTIONAL_LEVELS):
        return
    bins = OptionRef("bins", {name: 3})
    as_flag = f" (the command's {bins.spelling('command')})" if current_caller() == "python" else ""
    raise InputError(
        f"{table.where(name)} looks continuous ({len(distinct):,} distinct numbers), but must "
        "be discrete here. Bin it with ",
        bins,
        f"{as_flag}, or if these are codes declare it with ",
        OptionRef("categorical", [name]),
        ".",
    )


def learn_levels(
    target: Table,
    new: Sequence[str],
    categorical: Collection[str],
    bins: Mapping[str, int | Sequence[float]],
) -> tuple[Levels, Array]:
    """The joint levels that occur in the target, and each row's level."""
    columns = []
    level, codes = np.zeros(len(target), dtype=np.int64), np.zeros((1, 0), dtype=np.int64)
    for name in new:
        cuts = _cuts(target, name, bins[name]) if name in bins else None
        if cuts is None and name not in categorical:
            _refuse_continuous(target, name)
        column = labelled(target, name, cuts)
        width = len(column.cat.categories)
        level, seen = pd.factorize(level * width + column.cat.codes.to_numpy(), sort=True)
        if len(seen) > MAX_LEVELS:
            raise InputError(
                f"With {name!r}, the new columns of {target.name} form {len(seen):,} joint levels; "
                f"the limit is {MAX_LEVELS:,}. Merge levels, or fit fewer new columns at a time."
            )
        codes = np.column_stack([codes[seen // width], seen % width])
        columns.append(NewColumn(name, tuple(column.cat.categories), cuts))
    return Levels(tuple(columns), codes), level.astype(np.int32)
