"""Subgroups defined by V, by W or by both, and each row's probability of being in them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array, slices
from ecobridge._util.names import as_names
from ecobridge.conditions.aliases import alias, evaluate
from ecobridge.data.encode.new import MAX_LEVELS, MAX_NUMERIC_LEVELS
from ecobridge.data.sample import Sample
from ecobridge.estimation.analysis import RowBatch
from ecobridge.io.cells.labels import label
from ecobridge.io.cells.parse import MISSING_LABEL
from ecobridge.messages.errors import InputError
from ecobridge.messages.spelling import OptionRef

By = str | Sequence[str] | None
_CONDITION_CELLS = 200_000


def column_names(sample: Sample) -> tuple[str, ...]:
    """The columns that a formula or condition may use."""
    return (*sample.encoding.names, *sample.levels.names)


def crossed(sample: Sample, rows: slice | Array) -> pd.DataFrame:
    """Some rows' V with every joint level of W: all rows at level 0, then at level 1, ..."""
    values, k = sample.values[rows], len(sample.levels)
    shared = sample.encoding.frame(np.tile(values, (k, 1)))
    return shared.join(sample.levels.frame(np.repeat(np.arange(k), len(values))))


@dataclass(frozen=True, eq=False)
class _Factor:
    """A label for each level (rows of `codes`) and person (columns); either axis may be 1 long."""

    name: str
    labels: Sequence[str]
    codes: Array


def _column_factor(sample: Sample, name: str) -> _Factor:
    if name in sample.levels.names:
        j = sample.levels.names.index(name)
        return _Factor(name, sample.levels.columns[j].labels, sample.levels.codes[:, [j]])
    j = sample.encoding.names.index(name)
    column = sample.encoding.covariates[j].decode(sample.values[:, j])
    if isinstance(column, pd.Categorical):
        return _Factor(name, list(column.categories), column.codes[None])
    distinct, codes = np.unique(column, return_inverse=True)
    if len(distinct) > MAX_NUMERIC_LEVELS:
        raise InputError(
            f"{name!r} has {len(distinct):,} values, too many to group by. "
            f"Use a condition such as '{name} > {np.nanmedian(column):g}'."
        )
    return _Factor(
        name, [MISSING_LABEL if np.isnan(v) else label(v) for v in distinct], codes[None]
    )


def _factor(sample: Sample, item: str) -> _Factor:
    known = column_names(sample)
    if item in known:
        return _column_factor(sample, item)
    try:
        condition = alias(item, known)
    except InputError as error:
        raise InputError(
            *error.parts,
            " A column that only the target has can define subgroups only if its chances given "
            "the shared columns were fitted: fit again with it in ",
            OptionRef("new"),
            ".",
        ) from None
    if condition.text == "column_0_":  # only a column, in backticks or in another case
        return _column_factor(sample, condition.columns[0])
    used = set(condition.columns)
    if used <= set(sample.levels.names):
        values = evaluate(condition, sample.levels.frame())[:, None]
    elif used <= set(sample.encoding.names):
        values = evaluate(condition, sample.encoding.frame(sample.values))[None]
    else:
        blocks = slices(0, len(sample), 1 + _CONDITION_CELLS // len(sample.levels))
        parts = (evaluate(condition, crossed(sample, rows)).astype(np.float16) for rows in blocks)
        values = np.hstack([part.reshape(len(sample.levels), -1) for part in parts])
    unknown = np.isnan(values)
    if not (unknown | (values == 0) | (values == 1)).all():
        raise InputError(f"{item!r} is not a yes/no condition. Add a comparison, such as '> 60'.")
    return _Factor(item, ["no", "yes", MISSING_LABEL], np.where(unknown, 2, values).astype(np.int8))


@dataclass(frozen=True, eq=False, kw_only=True)
class Grouping:
    """Subgroups, which may overlap.

    where: each subgroup's labels. n, size: its target rows, and their share of the target.
    level_sets: which joint levels each subgroup admits.
    by_person: further conditions, each a factor's codes and the code that each subgroup wants.
    conditions: the keys of `where` that are not columns.
    union: if not None, the one subgroup is the union of these rows of the two fields above.
    """

    where: tuple[dict[str, str], ...]
    n: Array
    size: Array
    level_sets: Array
    by_person: tuple[tuple[Array, Array], ...] = ()
    conditions: frozenset[str] = frozenset()
    union: Array | None = None

    def __len__(self) -> int:
        return len(self.where)

    @property
    def names(self) -> list[str]:
        """Each subgroup as text."""
        return [
            ", ".join(
                f"{name}{': ' if name in self.conditions else ' = '}{level}"
                for name, level in where.items()
            )
            for where in self.where
        ]

    @property
    def _mixes_columns(self) -> bool:
        """Whether the levels that a subgroup admits depend on the person's V."""
        return any(len(codes) > 1 for codes, _ in self.by_person)

    @property
    def has_fixed_levels(self) -> bool:
        """Whether each subgroup is its row of `level_sets`, for whoever can be in it at all."""
        return not self._mixes_columns and self.union is None

    @property
    def cells_per_row(self) -> int:
        """How many numbers `shares` holds at once for each row."""
        return self.level_sets.size if self._mixes_columns else len(self.level_sets)

    def merged(self, subgroups: Sequence[int]) -> "Grouping":
        """Some subgroups that do not overlap, as one."""
        chosen = np.isin(np.arange(len(self)), subgroups)[None]
        whole = replace(self, where=({},), n=chosen @ self.n, size=chosen @ self.size)
        if self.by_person:
            return replace(whole, union=chosen)
        return replace(whole, level_sets=chosen @ self.level_sets)

    def _admitted(self, batch: RowBatch) -> Array:
        """By subgroup, level and person; the last axis is 1 long unless columns are mixed."""
        admitted: Array = self.level_sets[:, :, None]
        for codes, wanted in self.by_person:
            if len(codes) > 1:
                admitted = admitted & (codes[:, batch.rows] == wanted[:, None, None])
        return admitted

    def _sum(self, admitted: Array, by_level: Array) -> Array:
        if admitted.shape[2] == 1:
            return admitted[:, :, 0].astype(float) @ by_level
        return (admitted * by_level).sum(axis=1)

    def _of_eligible(self, batch: RowBatch, values: Array) -> Array:
        """Zero where a person's V rules a subgroup out; then added up over any union."""
        for codes, wanted in self.by_person:
            if len(codes) == 1:
                values = values * (codes[:, batch.rows] == wanted[:, None])
        return values if self.union is None else self.union @ values

    def total(self, batch: RowBatch, by_level: Array) -> Array:
        """For each subgroup and person, the sum of `by_level` over the levels in the subgroup."""
        return self._of_eligible(batch, self._sum(self._admitted(batch), by_level))

    def shares(self, batch: RowBatch) -> tuple[Array, Array | None]:
        """ν and Z of each subgroup: levels are merged before anything is bounded."""
        admitted = self._admitted(batch)
        share = self._sum(admitted, batch.level_probability)
        np.copyto(share, 1.0, where=admitted.all(axis=1))  # exactly, whatever the rounding
        share = self._of_eligible(batch, share)
        share.clip(-np.inf, 1.0, out=share)
        if batch.level is None:
            return share, None
        if admitted.shape[2] == 1:
            return share, self._of_eligible(batch, admitted[:, :, 0].take(batch.level, axis=1))
        member = admitted[:, batch.level, np.arange(len(batch.level))]
        return share, self._of_eligible(batch, member)


def _level_grouping(sample: Sample, where: Sequence[dict[str, str]], sets: Array) -> Grouping:
    k = len(sample.levels)
    counts = np.bincount(sample.level, minlength=k)
    mass = counts if sample.weights is None else np.bincount(sample.level, sample.weights, k)
    return Grouping(
        where=tuple(where), n=sets @ counts, size=sets @ mass / sample.n_target, level_sets=sets
    )


def everyone(sample: Sample) -> Grouping:
    """The whole population as one group."""
    return _level_grouping(sample, [{}], np.ones((1, len(sample.levels)), dtype=bool))


def joint_levels(sample: Sample) -> Grouping:
    """One group for each joint level."""
    where = sample.levels.frame().astype(str).to_dict("records")
    return _level_grouping(sample, where, np.eye(len(sample.levels), dtype=bool))


def each_level(sample: Sample, unlisted: Collection[tuple[str, str]] = ()) -> Grouping:
    """One group for each level of each new column, but for the `unlisted` (column, level) pairs."""
    where, sets = [], []
    for column, codes in zip(sample.levels.columns, sample.levels.codes.T, strict=True):
        for code, level in enumerate(column.labels):
            if (column.name, level) not in unlisted:
                where.append({column.name: level})
                sets.append(codes == code)
    return _level_grouping(sample, where, np.array(sets))


def _handfuls_of_missing(sample: Sample) -> list[tuple[str, str]]:
    """These are no default subgroups, since their wide intervals would only draw the eye."""
    notes = [note.values for note in sample.description.notes if note.kind == "missing_new"]
    return [(note["column"], MISSING_LABEL) for note in notes if not note.get("listed", True)]


def _tally(sample: Sample, factors: Sequence[_Factor]) -> pd.DataFrame:
    """The target's rows (`size`) and weight (`sum`) in each combination of codes that occurs."""
    shape = len(sample.levels), len(sample)
    target_rows = np.arange(sample.n_study, len(sample))
    codes = [np.broadcast_to(f.codes, shape)[sample.level, target_rows] for f in factors]
    tally = pd.Series(sample.target_weights).groupby(codes).agg(["size", "sum"])
    if len(tally) > MAX_LEVELS:
        raise InputError(
            f"This grouping has {len(tally):,} subgroups; the limit is {MAX_LEVELS:,}. Use fewer."
        )
    return tally


def make_grouping(sample: Sample, by: By) -> Grouping:
    """Each level of each new column; or every combination of the columns and conditions `by`."""
    if by is None or not as_names(by):
        return each_level(sample, _handfuls_of_missing(sample))
    factors = [_factor(sample, item) for item in dict.fromkeys(as_names(by))]
    tally = _tally(sample, factors)
    wanted = list(zip(factors, tally.index.to_frame().to_numpy().T, strict=True))
    admitted = np.ones((len(tally), len(sample.levels)), dtype=bool)
    for factor, codes in wanted:
        if factor.codes.shape[1] == 1:
            admitted &= codes[:, None] == factor.codes.T
    return Grouping(
        where=tuple({f.name: f.labels[codes[g]] for f, codes in wanted} for g in range(len(tally))),
        n=tally["size"].to_numpy(),
        size=tally["sum"].to_numpy() / sample.n_target,
        level_sets=admitted,
        by_person=tuple((f.codes, codes) for f, codes in wanted if f.codes.shape[1] > 1),
        conditions=frozenset(f.name for f in factors) - set(column_names(sample)),
    )
