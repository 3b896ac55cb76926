"""One patient on several rows: visits, events and stacked imputations."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.conditions.aliases import as_term
from ecobridge.data.encode.default_shared import names_patient
from ecobridge.data.flow import Side
from ecobridge.io import cells
from ecobridge.io.matching import name_words, normalised_text
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count
from ecobridge.messages.spelling import OptionRef

_IMPUTATION = re.compile(r"imp|impn[or]?|impnum|imputation(n[or]|num|number|id)?|mim|mj|mult")
_OCCASION_WORDS = {"visit", "avisit", "avisitn", "visitnum", "event", "etype", "paramcd", "param"}
_OCCASION_WORDS |= {"week", "month", "day", "period", "wave", "timepoint", "atpt", "occasion"}
_OCCASION_WORDS |= {"instance", "time", "enum", "eye", "year"}
_FEWEST_PATIENTS, _FEWEST_WITHOUT_ID = 10, 30
_MOST_OCCASIONS = 50
# Rows are taken for one patient's if a covariate agrees this often, and by chance far less so.
_AGREEMENT, _CHANCE_AGREEMENT = 0.9, 0.8
# Without an id: the share of rows that must repeat another, and the most that chance may explain.
_REPEATING, _CHANCE_REPEATING = 0.8, 0.05
_LOOKED_AT = 50_000


@dataclass(frozen=True, eq=False)
class _Patients:
    """Each row's patient as a number, -1 if unknown, and the column that says so, if any."""

    column: str | None
    codes: Array

    @property
    def extra_rows(self) -> int:
        """The rows beyond each patient's first."""
        known = self.codes[self.codes >= 0]
        return len(known) - len(pd.unique(known))


def cell_codes(table: Table, name: str) -> Array:
    """A number for each distinct stored cell, and -1 for an empty one. No cell is interpreted."""
    if name in table.unusable:
        return np.full(len(table), -1)
    raw = table.raw(name)
    if raw.dtype.kind not in "biufM":
        raw = raw.astype("string").str.strip()
        raw = raw.mask(raw.isin([*cells.MISSING_TEXT, *table.missing]))
    return pd.factorize(raw)[0]


def _id_columns(table: Table, named: str | None) -> list[_Patients]:
    names = [name for name in table.frame.columns if name == named or names_patient(name)]
    candidates = [_Patients(name, cell_codes(table, name)) for name in names]
    # A subject number may start again at each site, but CDISC's USUBJID never does.
    unique_subject = [c for c in candidates if normalised_text(str(c.column)) == "usubjid"]
    return [c for c in unique_subject or candidates if c.codes.max() + 1 >= _FEWEST_PATIENTS]


def _chance_of_agreeing(column: Array) -> float:
    rows = np.unique(column, return_counts=True)[1]
    return float((rows * (rows - 1.0)).sum() / max(1, len(column) * (len(column) - 1)))


def _covariates_agree(codes: Array, values: Array) -> bool:
    """Whether rows with one id share some covariate that tells people apart, or there is none."""
    order = np.argsort(codes, kind="stable")
    same = (np.diff(codes[order]) == 0) & (codes[order][1:] >= 0)
    first, second = order[:-1][same][:_LOOKED_AT], order[1:][same][:_LOOKED_AT]
    verdicts = []
    for column in values.T:
        if _chance_of_agreeing(column[:_LOOKED_AT]) < _CHANCE_AGREEMENT:
            gaps = column[first] - column[second]
            verdicts.append(((gaps == 0) | np.isnan(gaps)).mean() >= _AGREEMENT)
    return any(verdicts) or not verdicts


def _occasion_column(table: Table, patients: _Patients) -> str | None:
    """The column, named like a visit, that best tells one patient's rows apart."""
    best, fewest = None, patients.extra_rows
    for name in table.frame.columns:
        if name != patients.column and name_words(name) & _OCCASION_WORDS:
            codes = cell_codes(table, name)
            if codes.max() < _MOST_OCCASIONS:
                pairs = patients.codes * (_MOST_OCCASIONS + 1) + codes + 1
                if (extra := _Patients(None, pairs).extra_rows) < fewest:
                    best, fewest = name, extra
    return best


def _by_id(table: Table, values: Array, named: str | None) -> _Patients | None:
    for patients in _id_columns(table, named):
        if patients.extra_rows and (
            normalised_text(str(patients.column)) == "usubjid"
            or _covariates_agree(patients.codes, values)
            or _occasion_column(table, patients)
        ):
            return patients
    return None


def _may_repeat(values: Array) -> bool:
    """A quick look, which may take different rows for the same but never the reverse."""
    odd = 2 * np.random.default_rng(0).integers(1 << 62, size=values.shape[1]) + 1
    keys = np.sort(values.view(np.int64) @ odd)
    same = np.r_[False, keys[1:] == keys[:-1], False]
    return bool((same[1:] | same[:-1]).mean() >= _REPEATING)


def _by_covariates(table: Table, values: Array, used: Collection[str]) -> _Patients | None:
    """Rows whose covariates all repeat, far more often than chance allows."""
    head = values[:_LOOKED_AT]
    if head.shape[1] < 2 or len(head) * np.prod([*map(_chance_of_agreeing, head.T)]) > 1:
        return None
    if not _may_repeat(values):
        return None
    codes = pd.factorize(pd.util.hash_pandas_object(pd.DataFrame(values), index=False))[0]
    rows = np.bincount(codes)
    if len(rows) < _FEWEST_WITHOUT_ID or (rows[codes] > 1).mean() < _REPEATING:
        return None
    one_each = values[np.unique(codes, return_index=True)[1]][:_LOOKED_AT]
    if len(one_each) * np.prod([*map(_chance_of_agreeing, one_each.T)]) > _CHANCE_REPEATING:
        return None
    for name in table.frame.columns:
        if name not in used:
            ids = cell_codes(table, name)
            nested = len(pd.unique(ids * len(rows) + codes)) == ids.max() + 1
            if nested and ids.min() >= 0 and ids.max() + 1 <= _REPEATING * len(ids):
                return _Patients(name, ids)
    return _Patients(None, codes)


def _choose_last(side: Side, table: Table, name: str) -> OptionRef:
    """A condition that keeps the last of a column's common levels, by the numbers in them."""
    rows = table.column(name, as_labels=True).value_counts(sort=False)
    common = rows.index[rows >= rows.max() / 2]
    level = max(common, key=lambda text: [int(digits) for digits in re.findall(r"\d+", text)])
    is_number = name not in table.value_labels and np.isfinite(cells.parse_numbers([level])[0])
    return OptionRef(f"{side}_where", f"{as_term(name)} == {level if is_number else repr(level)}")


def _imputation_column(table: Table) -> str | None:
    for name in table.frame.columns:
        if _IMPUTATION.fullmatch(normalised_text(name)):
            rows = np.bincount(cell_codes(table, name) + 1)[1:]
            # Each imputation has the same rows; the original data, if there, may have others.
            copies = rows[1:] if len(rows) > 2 else rows
            if len(copies) > 1 and copies.min() == copies.max() >= _FEWEST_PATIENTS:
                return name
    return None


def repeated_row_warnings(
    side: Side, table: Table, values: Array, used: Collection[str], id_column: str | None = None
) -> list[Notice]:
    """A warning if a table whose rows count as independent has several for one patient.

    `values` are its shared covariates, and `used` the columns that have a role.
    """
    imputation = _imputation_column(table)
    patients = _by_id(table, values, id_column) or _by_covariates(table, values, used)
    if imputation:
        finding = f"{table.name} seems to stack several imputations, numbered by {imputation!r}"
    elif patients is None:
        return []
    else:
        people = len(table) - patients.extra_rows
        what = f"values of {patients.column!r}" if patients.column else "sets of shared values"
        finding = (
            f"{table.name} seems to have several rows for one patient: {len(table):,} rows hold "
            f"{people:,} different {what}"
        )
    occasion = imputation or (patients and _occasion_column(table, patients))
    column = patients.column if patients else None
    return [
        Notice(
            "repeated_patients",
            f"{finding}. Rows count as independent, so the intervals may be too narrow. Keep one "
            "row a patient, for example with ",
            _choose_last(side, table, occasion) if occasion else OptionRef(f"{side}_where"),
            ", or keep them all and name the patient's id with ",
            OptionRef("cluster", column),
            ".",
            table=table.name,
            column=column,
        )
    ]


def split_record_warnings(
    study: Table, names: Sequence[str], has_treatment: Array, has_outcome: Array
) -> list[Notice]:
    """A warning if outcomes lie on other rows than their patient's arm; an error if all do.

    `names` are the treatment and outcome columns.
    """
    stranded, complete = has_outcome & ~has_treatment, has_outcome & has_treatment
    if not stranded.any():
        return []
    treatment, outcome = names
    remedy = (
        f"Copy each patient's {treatment!r} and baseline columns to the row with the outcome to "
        "analyse, and keep only those rows."
    )
    for patients in _id_columns(study, None):
        with_arm = patients.codes[has_treatment & (patients.codes >= 0)]
        if rows := int(np.isin(patients.codes[stranded], with_arm).sum()):
            occasion = _occasion_column(study, patients)
            text = (
                f"{study.name} has {treatment!r} and {outcome!r} on different rows of one "
                f"{patients.column!r}{f', one for each {occasion!r}' if occasion else ''}, so "
                f"{count(rows, 'outcome')} cannot be used. {remedy}"
            )
            if not complete.any():
                raise InputError(text)
            return [Notice("split_records", text, column=patients.column, rows=rows)]
    if not complete.any():
        raise InputError(
            f"No row of {study.name} has both {treatment!r} and {outcome!r}: they are on different "
            f"rows, as in an export with a row for each event. {remedy}"
        )
    return []
