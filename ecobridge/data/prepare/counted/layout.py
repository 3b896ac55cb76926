"""A table as a paper has it, rearranged to a row an arm and a column a characteristic."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from ecobridge.data.prepare.counted.ranges import typed_cells
from ecobridge.data.prepare.roles import Roles
from ecobridge.io import cells
from ecobridge.io.matching import name_words, normalised_text
from ecobridge.io.readers.total_words import is_total
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError, did_you_mean
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import listing
from ecobridge.messages.spelling import OptionRef

_UNKNOWN, _NO_HEADING, _OPEN = "unknown", "no heading", "Grand total"
_SUBGROUP_WORDS = {"variable", "characteristic", "factor", "covariate", "subgroup", "margin"}
_EVERYONE = re.compile(
    r"(overall|all|total|itt)( (patients|subjects|participants|population|cohort|randomi[sz]ed))*",
    re.IGNORECASE,
)
# A ratio with or without its interval, a percentage, a cell such as "12/85", or a small P value.
_ESTIMATE = re.compile(r"(?<![\d<>≤≥=–-])\d[.,·]\d+\s*($|[(\[])|%\)?$|\d\s*/\s*\d|^<\s*0?[.·]0")
_NAME_AND_LEVEL = re.compile(r"^(\D+?)\s*(?::|=|(?=[<>≤≥]|\s\d))\s*(.+)$")
_UNIT = re.compile(r"\s*[(,—].*")


def names_subgroups(name: str) -> bool:
    """Whether a column is headed as the first one of a forest table is."""
    return bool({word.removesuffix("s") for word in name_words(name)} & _SUBGROUP_WORDS)


def label_columns(study: Table, taken: Collection[str]) -> list[str]:
    """The other columns that label rows: not empty, and not ratios, P values or percentages."""
    labels = []
    for name in study.frame.columns.difference([*taken, *study.unusable], sort=False):
        typed = study.raw(name).dropna().astype(object).map(cells.label)
        typed = typed[~typed.isin(cells.MISSING_TEXT)]
        if len(typed) and typed.map(_ESTIMATE.search).notna().mean() < 0.5:
            labels.append(name)
    return labels


def _with_note(study: Table, text: str) -> Table:
    note = Notice("rearranged", f"{study.name}: {text}.", table=study.name)
    return replace(study, notes=(*study.notes, note))


def _column_of_arm(study: Table, arm: str, quantity: str) -> str:
    """The column that is named for the arm and the quantity, such as "placebo n", or the arm.

    It is "" if there is none.
    """
    wanted = {normalised_text(arm + quantity), normalised_text(quantity + arm)}
    named = [name for name in study.frame.columns if normalised_text(name) in wanted]
    return named[0] if named else study.find(arm) or ""


def _with_a_row_an_arm(study: Table, roles: Roles, quantities: Sequence[str]) -> Table:
    arms = [cells.label(roles.coding.treated), cells.label(roles.coding.control)]
    sources = {name: [_column_of_arm(study, arm, name) for arm in arms] for name in quantities}
    if not all(map(all, sources.values())):
        known = list(study.frame.columns)
        raise InputError(
            f"{study.name} has no column {roles.treatment!r}.{did_you_mean(roles.treatment, known)}"
            f" Its columns are {listing(known, 20)}. If each arm's counts have a column of their "
            "own, name those two with ",
            OptionRef("treated"),
            " and ",
            OptionRef("control"),
            ".",
        )
    moved = list(dict.fromkeys(column for pair in sources.values() for column in pair))
    rows = np.repeat(np.arange(len(study)), 2)
    frame = study.frame.drop(columns=moved).take(rows).reset_index(drop=True)
    frame[roles.treatment] = arms * len(study)
    for name, pair in sources.items():
        frame[name] = np.column_stack([typed_cells(study, column) for column in pair]).ravel()
    stacked = replace(study, frame=frame, numbers=study.row_numbers()[rows], index=None)
    return _with_note(stacked, f"read the arms from the columns {listing(moved)}, as two rows each")


def _characteristics(
    study: Table, labels: Sequence[str], is_heading: pd.Series, known: Collection[str]
) -> tuple[list[str], pd.Series, pd.Series] | None:
    """The columns that say which subgroup a row is, and each row's characteristic and level."""
    first, *further = (typed_cells(study, name).replace("", None) for name in labels)

    def is_forest(names: pd.Series) -> bool:
        plain = names.dropna().str.replace(_UNIT, "", regex=True).str.casefold()
        return names_subgroups(labels[0]) or plain.isin(known).any()

    label, headings = first.ffill(), first[is_heading].dropna()
    below = first[~is_heading]
    if len(headings) and below.notna().mean() >= 0.5 and not below.isin(headings).any():
        found = [labels[0]], label.where(is_heading).ffill().fillna(_NO_HEADING), label
        return found if is_forest(headings) else None
    parts = label.str.extract(_NAME_AND_LEVEL)
    if (parts[0].notna() | label.str.fullmatch(_EVERYONE)).all() and is_forest(parts[0]):
        return [labels[0]], parts[0].fillna(label), parts[1].fillna(label)
    if further and is_forest(first):
        is_continued = first.isna() & further[0].isna()  # cells merged over a subgroup's two arms
        level = further[0].fillna(_UNKNOWN).mask(is_continued).ffill()
        return list(labels[:2]), label.fillna(_NO_HEADING), level
    return None


def _with_a_column_a_characteristic(
    study: Table, roles: Roles, quantities: Sequence[str], known: Collection[str]
) -> tuple[Table, list[str]]:
    taken = [study.find(name) or name for name in (roles.treatment, roles.outcome, *quantities)]
    labels = [name for name in label_columns(study, taken) if name.casefold() not in known]
    if not labels or not all(map(study.find, quantities)):
        return study, []
    counts = pd.concat([typed_cells(study, name) for name in quantities], axis=1)
    is_heading = (counts == "").all(axis=1)
    if (found := _characteristics(study, labels, is_heading, known)) is None:
        return study, []
    sources, name, level = found

    def says_everyone(text: pd.Series) -> pd.Series:
        return text.fillna("").map(lambda cell: is_total(cell) or bool(_EVERYONE.fullmatch(cell)))

    is_heading &= (level == _UNKNOWN) | (level == name)
    is_level = ~(is_heading | says_everyone(name) | says_everyone(level))
    name = name.str.replace(_UNIT, "", regex=True)
    columns = {
        each: level.where(is_level & (name == each), _OPEN) for each in name[is_level].unique()
    }
    if not columns or any(map(study.find, columns)):
        return study, []
    spread = replace(study, frame=study.frame.assign(**columns)).rows(~is_heading.to_numpy())
    text = f"read subgroups of {listing(columns, 12)} from {listing(sources)}"
    return _with_note(spread, text), sources


def rearranged(
    study: Table, target: Table, roles: Roles, rename: Mapping[str, str]
) -> tuple[Table, Roles]:
    """A study of counts in the usual layout. The roles reserve labels that have become columns."""
    counts = [roles.outcome, roles.out_of] if roles.out_of else [roles.study_counts]
    quantities = list(dict.fromkeys(filter(None, counts)))
    if study.find(roles.treatment) is None and roles.treatment not in rename.values():
        study = _with_a_row_an_arm(study, roles, quantities)
    known = {name.casefold() for name in (*target.frame.columns, *rename, *rename.values())}
    study, sources = _with_a_column_a_characteristic(study, roles, quantities, known)
    return study, replace(roles, reserved=(*roles.reserved, *sources))
