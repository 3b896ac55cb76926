"""Codes that are being read as quantities: for a missing answer, or for a category."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from ecobridge._util.arrays import Array, tally
from ecobridge.io import cells
from ecobridge.io.matching import NO, YES, means_unknown, name_words
from ecobridge.io.table import Table
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, listing
from ecobridge.messages.spelling import OptionRef, Part

# 7, 8, 9, 77, 88, 97, 999, 9998, 99.9, 888.8 and their kin; and the negative ones.
_HIGH_CODE = re.compile(r"6{2,}|7+|8+|9+|9+[0-8]|(7+|8+|9+)\.(7+|8+|9+)|9+\.9+[78]")
_LOW_CODE = re.compile(r"-(\d|([1-9])\2+|9+[0-8]|9+\.9+|10{2,})")
_MOST_CODES = 12
# How far a code must lie beyond the other values, as a share of their range: alone, or repeated.
_FAR_ALONE, _FAR_REPEATED = 1.0, 0.15
_REPEATED = 3
# A gap is no wider than this many of the usual steps between values unless something is amiss.
_USUAL_STEPS = 2.5
_TAIL_VALUES = 6
_MANY_VALUES = 20

_CODE_WORDS = {"icd", "icdo", "drg", "cpt", "snomed", "meddra", "zip", "zipcode", "postcode"}
_CATEGORY_WORDS = {"dx", "diag", "diagnosis", "code", "procedure", "site", "centre", "center"}
_CATEGORY_WORDS |= {"hospital", "clinic", "region", "country", "race", "ethnicity", "ethnic"}
_CATEGORY_WORDS |= {"occupation", "histology", "marital", "religion"}
_QUANTITY_WORDS = {"n", "num", "number", "count", "total", "age", "year", "years", "yrs", "months"}
_QUANTITY_WORDS |= {"weeks", "days", "time", "since", "duration", "size", "score", "dose", "stay"}
_QUANTITY_WORDS |= {"visits", "admissions", "beds", "volume", "income", "cost", "distance", "rate"}
_QUANTITY_WORDS |= {"weight", "height", "population", "pop", "price", "stage", "grade", "at"}
_SMALLEST_CATEGORY_CODE, _ROWS_FOR_EACH_CODE, _MOST_CATEGORY_CODES = 100, 10, 30


def missing_remedy(column: str, codes: Sequence[str]) -> list[Part]:
    """The two ways to declare codes missing, as the end of a sentence."""
    return [
        OptionRef("missing", list(codes)),
        ", which applies to every column, or for this column alone with ",
        OptionRef("recode", {column: dict.fromkeys(codes, "NA")}),
        ".",
    ]


def _code_like(distinct: Array, pattern: re.Pattern[str]) -> Array:
    """The run of values at the end of `distinct` that are all written like codes."""
    run = 0
    for value in distinct[::-1][:_MOST_CODES]:
        # Seven digits, because 99.9 may have been stored in 32 bits.
        if not pattern.fullmatch(cells.label(value if value % 1 == 0 else float(f"{value:.7g}"))):
            break
        run += 1
    return distinct[len(distinct) - run :]


def _beyond_a_gap(distinct: Array, rows: Array, candidates: int, floor: float) -> int:
    """How many of the last `candidates` ascending values are cut off from the rest by a gap."""
    for first in range(max(2, len(distinct) - candidates), len(distinct)):
        body = distinct[:first][distinct[:first] >= floor]
        if len(body) < 2:
            continue
        gap, extent = distinct[first] - body[-1], np.ptp(body)
        step = np.diff(body[-_TAIL_VALUES:]).mean()
        share = _FAR_REPEATED if rows[first:].sum() >= _REPEATED else _FAR_ALONE
        if gap > share * extent and gap > _USUAL_STEPS * step:
            return len(distinct) - first
    return 0


def find_sentinels(values: Array) -> list[float]:
    """Values such as 999 or -99 that are written like codes and lie far from all the others."""
    return sentinels_among(*tally(values))


def sentinels_among(distinct: Array, rows: Array) -> list[float]:
    """The same, from a column's `tally`."""
    low = _code_like(distinct[::-1], _LOW_CODE)
    floor = distinct[len(low)] if len(low) < len(distinct) else -np.inf
    n_high = _beyond_a_gap(distinct, rows, len(_code_like(distinct, _HIGH_CODE)), floor)
    rest, rest_rows = distinct[: len(distinct) - n_high], rows[: len(distinct) - n_high]
    n_low = _beyond_a_gap(-rest[::-1], rest_rows[::-1], len(low), -np.inf)
    # A few negative codes below a wide scale that is otherwise never negative leave no great gap.
    if floor >= 0 and len(rest) > _MANY_VALUES and len(low):
        continues_scale = low.max() == -1 and floor == 0 and rest[-1] < 2 * len(rest)
        if rows[: len(low)].sum() >= _REPEATED and not continues_scale:
            n_low = len(low)
    return [*distinct[:n_low].tolist(), *distinct[len(rest) :].tolist()]


def _labels_in_use(table: Table, name: str) -> dict[str, str]:
    by_code = table.code_labels(name)
    if not by_code:
        return {}
    used = {cells.label(code) for code in table.codes(name).dropna().unique()}
    return {code: label for code, label in by_code.items() if code in used}


def _pairs(labels: Mapping[str, str]) -> str:
    return listing(f"{code} = {label}" for code, label in labels.items())


def _suspect_codes(labels: Mapping[str, str], numbers: Array) -> list[str]:
    """The labelled codes that are not points on the column's scale."""
    answers = {code for code, label in labels.items() if label.casefold() in YES | NO}
    suspects = [code for code, label in labels.items() if means_unknown(label)]
    if len(answers) == 2:
        return [code for code in labels if code not in answers]
    unlabelled = np.setdiff1d(numbers[~np.isnan(numbers)], cells.parse_numbers(labels))
    if len(unlabelled) > 1:
        low, high, extent = unlabelled[0], unlabelled[-1], np.ptp(unlabelled)
        suspects += [
            code
            for code, value in zip(labels, cells.parse_numbers(labels), strict=True)
            if code not in suspects and not low - extent <= value <= high + extent
        ]
    return suspects


def missing_code_warnings(
    table: Table, name: str, numbers: Array, sentinels: Collection[float]
) -> list[Notice]:
    """Warnings on a column of quantities that holds labelled non-answers or sentinels."""
    labels, warnings = _labels_in_use(table, name), []
    if suspects := _suspect_codes(labels, numbers) if labels else []:
        warnings.append(
            Notice(
                "labelled_codes",
                f"{table.where(name)} is read as numbers, although its codes are labelled "
                f"{_pairs(labels)}. If {listing(suspects)} is no answer, declare it with ",
                *missing_remedy(name, suspects),
                column=name,
                codes=suspects,
            )
        )
    held = [value for value in sentinels if cells.label(value) not in suspects and value in numbers]
    if held:
        codes = [cells.label(float(f"{value:.7g}") if value % 1 else value) for value in held]
        rows = int(np.isin(numbers, held).sum())
        warnings.append(
            Notice(
                "sentinels",
                f"{table.where(name)} holds {', '.join(codes)} in {count(rows, 'row')}, apart from "
                "all its other values, and this is read as a measurement. If it stands for "
                "missing, declare it with ",
                *missing_remedy(name, codes),
                column=name,
                codes=codes,
                rows=rows,
            )
        )
    return warnings


def scale_notes(table: Table, name: str) -> list[Notice]:
    """A note on a labelled column whose codes are taken as quantities."""
    if not (labels := _labels_in_use(table, name)):
        return []
    text = f"{table.where(name)} is read as its codes, which are labelled {_pairs(labels)}."
    return [Notice("labelled_scale", text, column=name, labels=labels)]


def unknown_level_notes(table: Table, name: str) -> list[Notice]:
    """A note on a column of categories in which some labelled codes are not answers."""
    labels = _labels_in_use(table, name)
    if not (unknown := {code: text for code, text in labels.items() if means_unknown(text)}):
        return []
    return [
        Notice(
            "unknown_levels",
            f"{table.where(name)} keeps {_pairs(unknown)} as a level like any other. To count it "
            "as missing, declare it with ",
            *missing_remedy(name, list(unknown)),
            column=name,
            codes=list(unknown),
        )
    ]


def _spaced_like_codes(distinct: Array, rows: int) -> bool:
    """A few large, much repeated and irregular whole numbers, such as 250, 401 and 4280."""
    if len(distinct) > min(_MOST_CATEGORY_CODES, rows / _ROWS_FOR_EACH_CODE):
        return False
    steps = np.diff(distinct)
    is_large = distinct[0] > 0 and np.median(distinct) >= _SMALLEST_CATEGORY_CODE
    is_sparse = np.ptp(distinct) > _ROWS_FOR_EACH_CODE * len(distinct)
    is_round = (distinct % 5 == 0).mean() > 0.5
    return bool(is_large and is_sparse and not is_round and len(set(steps)) > 1)


def category_code_warnings(table: Table, name: str, distinct: Array, rows: int) -> list[Notice]:
    """A warning on a shared column of numbers whose name or values suggest categories."""
    words = name_words(name)
    described = words | name_words(table.variable_labels.get(name, ""))
    if len(distinct) <= 2 or described & _QUANTITY_WORDS:
        return []
    whole = bool((distinct == distinct.round()).all())
    # Counts, as of stays in hospital, start from 0, and days of diagnosis seldom repeat.
    numbered = whole and distinct[0] > 0 and len(distinct) <= rows / _REPEATED
    by_name = described & _CODE_WORDS or (numbered and words & _CATEGORY_WORDS)
    if not (by_name or (whole and _spaced_like_codes(distinct, rows))):
        return []
    examples = ", ".join(map(cells.label, distinct[:4]))
    return [
        Notice(
            "category_codes",
            f"The shared column {name!r} is read as a quantity, but its {len(distinct):,} values "
            f"({examples}{', …' if len(distinct) > 4 else ''}) may be codes. If they are, declare "
            "it with ",
            OptionRef("categorical", [name]),
            ".",
            column=name,
        )
    ]
