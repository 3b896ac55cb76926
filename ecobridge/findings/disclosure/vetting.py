"""Going through the findings, field by field, and keeping only what is allowed."""

import math
from collections.abc import Collection, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import pandas as pd

from ecobridge.estimation.differences import Difference
from ecobridge.estimation.intervals import Bounds, Estimate
from ecobridge.findings.arm_means import Range
from ecobridge.findings.disclosure import allowed
from ecobridge.findings.disclosure.rules import coarsened
from ecobridge.findings.records import Findings, Losses, Subgroup
from ecobridge.findings.small_cells import SmallCells
from ecobridge.messages.kinds import SENTENCES_OF_REASONS, kind_named
from ecobridge.messages.notices import Notice

_HOLD_EFFECTS = (Estimate, Bounds, Range, Difference, Losses, Subgroup)


def in_plain_words(notice: Notice, columns: Collection[str] = ()) -> Notice:
    """Its kind's fixed wording. Of its own text and values, it keeps only a name in `columns`."""
    kind, column = kind_named(notice.kind), notice.values.get("column")
    text = SENTENCES_OF_REASONS.get(kind.severity, "{}").format(kind.wording)
    if not isinstance(column, str) or column not in columns:
        return Notice(notice.kind, text.replace("{columns}", "a covariate"))
    if "{columns}" not in text:
        text += " This concerns {columns}."
    return Notice(notice.kind, text.replace("{columns}", column), column=column)


def _rounded_outward(effect: Any, cells: SmallCells) -> Any:
    """Where nothing is known, an effect spans the extreme outcomes. A round number hides them."""
    if isinstance(effect, tuple):
        return tuple(_rounded_outward(end, cells) for end in effect)
    if cells.extremes is None or not isinstance(effect, float):
        return effect
    span = cells.extremes[1] - cells.extremes[0]
    whole = span, 2 * span, span + cells.margin, abs(span - cells.margin)
    if not effect or not any(math.isclose(abs(effect), each) for each in whole):
        return effect
    step = 10.0 ** math.floor(math.log10(abs(effect)))
    return math.copysign(math.ceil(abs(effect) / step) * step, effect)


def _table(table: pd.DataFrame, cells: SmallCells) -> pd.DataFrame:
    if "subgroup" in table:
        table = table[~table["subgroup"].isin(cells.subgroups)]
    blanks = {name: math.nan for name in table if name not in allowed.COLUMNS}
    effects = {
        name: table[name].map(lambda effect: _rounded_outward(effect, cells))
        for name in allowed.EFFECT_COLUMNS.intersection(table)
    }
    return table.assign(**blanks, **effects).reset_index(drop=True)


def _blank(value: Any) -> Any:
    """Nothing, in a form that whatever reads the value can take."""
    if isinstance(value, pd.DataFrame):
        return value.iloc[:0]
    if isinstance(value, float):
        return math.nan
    return () if isinstance(value, tuple) else None


def _record(record: Any, cells: SmallCells) -> Any:
    kinds = [kind for kind in type(record).__mro__ if kind in allowed.FIELDS]
    if not kinds or (record := coarsened(record, cells)) is None:
        return None
    values = {}
    for name in (field.name for field in fields(record)):
        value = getattr(record, name)
        value = vetted(value, cells) if name in allowed.FIELDS[kinds[0]] else _blank(value)
        is_effect = isinstance(record, _HOLD_EFFECTS) and name not in ("share", "se")
        values[name] = _rounded_outward(value, cells) if is_effect else value
    return replace(record, **values)


def vetted(value: Any, cells: SmallCells) -> Any:
    """What may be shown of a record, a table or a collection of them; None if nothing may."""
    if isinstance(value, allowed.USERS_OWN):
        return value
    if isinstance(value, Notice):
        return in_plain_words(value, cells.columns)
    if isinstance(value, pd.DataFrame):
        return _table(value, cells)
    if isinstance(value, Mapping):
        return {key: vetted(item, cells) for key, item in value.items()}
    if isinstance(value, tuple | list):
        items = [kept for item in value if (kept := vetted(item, cells)) is not None]
        are_notices = all(isinstance(item, Notice) for item in items)
        return tuple(dict.fromkeys(items) if are_notices else items)
    return _record(value, cells) if is_dataclass(value) else value


def shareable(findings: Findings) -> Findings:
    """The findings as every output must take them. Without `min_cell` they are unchanged."""
    cells = findings.small_cells
    return findings if cells is None else vetted(findings, cells)
