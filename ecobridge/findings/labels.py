"""The user's own words for a report, and the order in which subgroups are read."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ecobridge.data.sample import Sample
from ecobridge.io.cells.parse import reading_key, sorted_labels
from ecobridge.messages.numbers import series

_MOST_SHARED_NAMED = 5
_LEVEL = re.compile(r"(?:_| = | )(.+)|\[T\.([^\]]+)\]")  # what follows a column's name


@dataclass(frozen=True, kw_only=True)
class UserLabels:
    """What the user gave. `columns` holds labels by column, and `levels` by column and level.

    With `min_cell`, nothing that is shown may describe fewer patients than that.
    """

    title: str | None = None
    unit: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    levels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    min_cell: int | None = None

    @property
    def label(self) -> dict[str, str]:
        """Every label, under the name COL or COL:LEVEL."""
        by_level = {
            f"{column}:{level}": text
            for column, texts in self.levels.items()
            for level, text in texts.items()
        }
        return {**self.columns, **by_level}


def _mentions(text: str, name: str) -> bool:
    return re.search(rf"(?<!\w){re.escape(name)}(?!\w)", text, re.IGNORECASE) is not None


@dataclass(frozen=True, kw_only=True)
class Labeller:
    """What to call each column, level and subgroup.

    Attributes:
        given: the user's words, which come before any others.
        variable_labels: those that the files had.
        new_levels: each new column's levels, in the order of the fit.
        shared: the shared columns. Anything else that defines a subgroup is a condition.
    """

    given: UserLabels
    variable_labels: Mapping[str, str]
    new_levels: Mapping[str, Sequence[str]]
    shared: Sequence[str]

    def column(self, name: str) -> str:
        """A column's label, or else its name."""
        return self.given.columns.get(name) or self.variable_labels.get(name) or name

    def shared_columns(self, most: int = _MOST_SHARED_NAMED) -> str:
        """The shared columns, or the first few and a count."""
        names = [self.column(name) for name in self.shared]
        if len(names) > most + 1:
            names[most:] = [f"{len(names) - most} other covariates"]
        return series(names)

    def level(self, column: str, level: str) -> str:
        """A level's label, or else the level."""
        return self.given.levels.get(column, {}).get(level, level)

    def pair(self, column: str, level: str) -> str:
        """One level of one column. A label such as "No cough" needs no column beside it."""
        title, text = self.column(column), self.level(column, level)
        if (title, text) == (column, level):
            is_column = column in self.new_levels or column in self.shared
            return f"{column} = {level}" if is_column else f"{column}: {level}"
        if _mentions(text, column) or _mentions(text, title):
            return text
        return f"{title}: {text}"

    def term(self, name: str) -> str:
        """A column or one of its levels, as a learner, a formula or a subgroup names it."""
        columns = sorted([*self.shared, *self.new_levels], key=len, reverse=True)
        for column in columns:
            if name == column:
                return self.column(column)
            if name.startswith(column) and (match := _LEVEL.fullmatch(name[len(column) :])):
                level = next(filter(None, match.groups()))
                has_label = (self.column(column), self.level(column, level)) != (column, level)
                return self.pair(column, level) if has_label else name
        return name

    def subgroups(self, wheres: Sequence[Mapping[str, str]]) -> list[str]:
        """A name for each. Any that labels would make alike are told apart by their columns."""
        names = [", ".join(self.pair(*item) for item in where.items()) for where in wheres]
        times = Counter(names)
        return [
            name if times[name] == 1 else f"{name} ({', '.join(map(' = '.join, where.items()))})"
            for name, where in zip(names, wheres, strict=True)
        ]

    def levels_in_order(self, column: str) -> list[str]:
        """A new column's levels for reading. Bins and ordered levels stay as they are."""
        levels = list(self.new_levels[column])
        return sorted(levels, key=reading_key) if levels == sorted_labels(levels) else levels

    def reading_order(self, wheres: Sequence[Mapping[str, str]]) -> list[int]:
        """The subgroups' positions, with Site 2 before Site 10."""
        divisions = list(dict.fromkeys(tuple(where) for where in wheres))
        ranks = {
            column: {level: rank for rank, level in enumerate(self.levels_in_order(column))}
            for column in self.new_levels
        }

        def key(index: int) -> tuple[object, ...]:
            levels = (
                ranks[column][level] if column in ranks else reading_key(level)
                for column, level in wheres[index].items()
            )
            return divisions.index(tuple(wheres[index])), *levels

        return sorted(range(len(wheres)), key=key)


NO_LABELS = Labeller(given=UserLabels(), variable_labels={}, new_levels={}, shared=())


def names_of(sample: Sample, words: UserLabels) -> Labeller:
    """The user's words, backed by the files' own labels."""
    return Labeller(
        given=words,
        variable_labels=sample.description.variable_labels,
        new_levels={column.name: column.labels for column in sample.levels.columns},
        shared=sample.encoding.names,
    )
