"""From a title, labels and a unit as users give them to the UserLabels of one fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ecobridge.data.sample import Sample
from ecobridge.findings.labels import UserLabels
from ecobridge.io import cells
from ecobridge.io.matching import match_ignoring_case
from ecobridge.messages.errors import InputError, did_you_mean
from ecobridge.messages.numbers import listing
from ecobridge.messages.spelling import OptionRef

_EXAMPLE = OptionRef("label", {"pain": "Throat pain", "treat:1": "Licorice"})


def _line(setting: str, text: object) -> str:
    if not isinstance(text, str | None):
        raise InputError(OptionRef(setting), f" takes text; got {text!r}.")
    return " ".join((text or "").split())


def _columns(sample: Sample) -> list[str]:
    about = sample.description
    roles = [about.outcome, about.treatment, about.status, about.usual_care]
    return [*filter(None, roles), *sample.levels.names, *sample.encoding.names, *about.adjust]


def _levels(sample: Sample, column: str) -> Sequence[str] | None:
    """None for a column whose levels a fit does not keep."""
    about = sample.description
    if column == about.treatment:
        return about.treated, about.control
    if column in sample.levels.names:
        return sample.levels.columns[sample.levels.names.index(column)].labels
    if column not in sample.encoding.names:
        return None
    index = sample.encoding.names.index(column)
    covariate, values = sample.encoding.covariates[index], sample.values[:, index]
    levels = covariate.levels or map(cells.label, np.unique(values[~np.isnan(values)]))
    return [*levels, cells.MISSING_LABEL] if covariate.has_missing else list(levels)


def _column_and_level(sample: Sample, name: str) -> tuple[str, str | None]:
    """Either part of COL:LEVEL may itself hold a colon, so the longest column is taken."""
    columns = _columns(sample)
    if column := match_ignoring_case(name, columns):
        return column, None
    for end in reversed([index for index, mark in enumerate(name) if mark == ":"]):
        if column := match_ignoring_case(name[:end], columns):
            wanted, levels = name[end + 1 :].strip(), _levels(sample, column)
            if levels is None:
                return column, wanted
            if level := match_ignoring_case(wanted, levels):
                return column, level
            raise InputError(
                OptionRef("label"),
                f" names the level {wanted!r} of {column!r}, whose levels are {listing(levels)}."
                f"{did_you_mean(wanted, levels)}",
            )
    raise InputError(
        OptionRef("label"),
        f" names {name!r}, which is no column of this fit."
        f"{did_you_mean(name.partition(':')[0], columns)} Its columns are {listing(columns, 20)}.",
    )


def _with_labels(words: UserLabels, sample: Sample, labels: object) -> UserLabels:
    if not isinstance(labels, Mapping):
        raise InputError("Give labels by name, as in ", _EXAMPLE, f"; got {labels!r}.")
    columns = dict(words.columns)
    levels = {column: dict(texts) for column, texts in words.levels.items()}
    for name, text in labels.items():
        column, level = _column_and_level(sample, str(name))
        texts, key = (columns, column) if level is None else (levels.setdefault(column, {}), level)
        texts[key] = _line("label", text)
        if not texts[key]:
            del texts[key]
    return replace(words, columns=columns, levels=levels)


def _min_cell(value: Any) -> int | None:
    if value is None:
        return None
    if not isinstance(value, Integral) or int(value) < 2:
        raise InputError(
            OptionRef("min_cell"),
            f" is the least count that may be shown: a whole number, 2 or more. Got {value!r}.",
        )
    return int(value)


def changed_words(words: UserLabels, sample: Sample, changes: Mapping[str, Any]) -> UserLabels:
    """Apply those that are given. Labels add to earlier ones, and empty text clears one."""
    if "min_cell" in changes:
        words = replace(words, min_cell=_min_cell(changes["min_cell"]))
    if "title" in changes:
        words = replace(words, title=_line("title", changes["title"]) or None)
    if "unit" in changes:
        words = replace(words, unit=_line("unit", changes["unit"]) or None)
    if changes.get("label") is not None:
        words = _with_labels(words, sample, changes["label"])
    return words
