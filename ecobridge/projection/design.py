"""A formula's design matrix, frozen on the fit's rows and replayed on others."""

import re
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.conditions.aliases import alias, quote
from ecobridge.data.sample import Sample
from ecobridge.estimation.grouping import crossed
from ecobridge.io import cells
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import listing
from ecobridge.projection.summaries import freeze_summaries
from ecobridge.projection.terms import CrossedTerms

if TYPE_CHECKING:  # slow to import, and most questions need no formula
    from formulaic import ModelSpec

FEWEST_ROWS_PER_TERM = 5
_REFERENCE_ROWS = 50_000
_MOST_CODES = 500
_TRIAL_ROWS = 7
_QUOTED = re.compile(r"""'[^']*'|"[^"]*\"""")
_EXAMPLE = "Write it like: bs(age, df=4) + smoking * cough."


def _landmarks(column: Array, reference: Array) -> Array:
    """Rows that hold a column's ends, and each of its values if it has few."""
    if len(np.unique(column[reference])) <= _MOST_CODES and len(reference) < len(column):
        return pd.Series(column).drop_duplicates().index.to_numpy()
    return np.array([np.nanargmin(column), np.nanargmax(column)])


def reference_rows(sample: Sample) -> pd.DataFrame:
    """Rows that span both tables. Study rows, which lack W, borrow the levels in turn."""
    spaced = np.arange(0, len(sample), max(1, len(sample) // _REFERENCE_ROWS))
    rows = np.unique(np.concatenate([spaced, *(_landmarks(c, spaced) for c in sample.values.T)]))
    in_target = rows - sample.n_study
    level = np.where(in_target >= 0, sample.level[in_target.clip(0)], rows % len(sample.levels))
    return sample.encoding.frame(sample.values[rows]).join(sample.levels.frame(level))


class DesignMatrix:
    """The terms of a formula over `columns`; by default each of them, additively.

    A missing number is replaced by the column's median, and the design gains an indicator.
    A row's terms never depend on the rows beside it.
    """

    def __init__(self, sample: Sample, formula: str | None, columns: Sequence[str]) -> None:
        self._sample = sample
        self.formula = formula or " + ".join(map(quote, columns)) or "1"
        self._aliased = alias(self.formula.strip().removeprefix("~"), columns)
        if "~" in _QUOTED.sub("", self._aliased.text):
            raise InputError(f"Give only the right-hand side of the formula; got {formula!r}.")
        self.columns = self._aliased.columns
        self.reference = reference_rows(sample)
        numeric = [
            c for c in sample.encoding.covariates if c.levels is None and c.name in self.columns
        ]
        self._medians = {c.name: self.reference[c.name].median() for c in numeric}
        self._flagged = [c.name for c in numeric if c.has_missing]
        self._frozen = freeze_summaries(self._aliased.text, self._data(self.reference))
        whole = self._evaluate(self.reference)
        self._spec = whole.model_spec
        self._require_row_by_row(np.asarray(whole, float))
        self.terms: list[str] = [self._restore(name) for name in self._spec.column_names]
        self.terms += [f"{name} (missing)" for name in self._flagged]

    def _restore(self, text: str) -> str:
        return self._aliased.restore(self._frozen.restore(text))

    def _data(self, frame: pd.DataFrame) -> pd.DataFrame:
        return self._aliased.rename(frame[list(self.columns)].fillna(self._medians))

    def _parse(self) -> Any:
        from formulaic import Formula

        formula = Formula(self._frozen.text)
        if isinstance(formula, tuple) or hasattr(formula, "_structure"):
            raise ValueError("| splits it into parts. Join terms with +, or cross them with *.")
        return formula

    def _evaluate(self, frame: pd.DataFrame, spec: "ModelSpec | None" = None) -> Any:
        from formulaic.errors import DataMismatchWarning, FormulaicError

        data, context = self._data(frame), dict(self._frozen.values)
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("error", DataMismatchWarning)
                if spec is not None:
                    return spec.get_model_matrix(data, context=context)
                return self._parse().get_model_matrix(
                    data, context=context, output="numpy", na_action="ignore"
                )
        except DataMismatchWarning:
            raise self._unseen_level(frame) from None
        except (FormulaicError, SyntaxError, TypeError, ValueError) as error:
            reason = self._restore(str(error).splitlines()[0])
            raise InputError(
                f"Cannot use the formula {self.formula!r}: {reason} {_EXAMPLE}"
            ) from None

    def _unseen_level(self, frame: pd.DataFrame) -> InputError:
        categories = " ".join(
            self._restore(term) for term in self._spec.column_names if "[" in term
        )
        unseen = [
            f"{name} = {cells.label(value)}"
            for name in self._medians
            if name in categories
            for value in sorted(set(frame[name].dropna()) - set(self.reference[name]))
        ]
        return InputError(
            f"The formula {self.formula!r} has no term for {listing(unseen) or 'some rows'}, a "
            "category that the fit never saw. Remove such rows, or treat the column as a number."
        )

    def _require_row_by_row(self, whole: Array) -> None:
        """Refuse ranks, running totals and the like, which would differ in every table."""
        if not self.columns:
            return
        some = np.linspace(len(whole) - 1, 0, _TRIAL_ROWS).astype(int)[1:]
        alone = self._evaluate(self.reference.iloc[some].reset_index(drop=True), self._spec)
        if not np.allclose(np.asarray(alone, float), whole[some], equal_nan=True):
            raise InputError(
                f"In the formula {self.formula!r}, a patient's terms depend on the other patients "
                "in the table. Use center(), scale() or bs(), which keep the fit's values, or add "
                "the term to both tables as a column."
            )

    def matrix(self, frame: pd.DataFrame) -> Array:
        """One row for each row of `frame`."""
        terms = np.asarray(self._evaluate(frame, self._spec), float)
        matrix = np.column_stack([terms, *(frame[name].isna() for name in self._flagged)])
        if not matrix.shape[1] or not np.isfinite(matrix).all():
            raise InputError(
                f"The formula {self.formula!r} has no terms, or is not finite for some rows. "
                "Check logarithms and divisions."
            )
        return matrix

    @cached_property
    def _of_new_columns(self) -> Array | None:
        """Which terms depend on W; None if one depends on V as well."""
        new = set(self._sample.levels.names)
        used = [self._aliased.columns_in(name) for name in self._spec.column_names]
        if any(columns & new and columns - new for columns in used):
            return None
        return np.array([bool(columns & new) for columns in used] + [False] * len(self._flagged))

    @cached_property
    def _at_each_level(self) -> Array:
        return self.matrix(crossed(self._sample, slice(0, 1)))

    def crossed_terms(self, rows: slice | Array) -> CrossedTerms:
        """`matrix(crossed(sample, rows))`. Most formulas need evaluating at only one level."""
        sample, of_new = self._sample, self._of_new_columns
        if of_new is None:
            return CrossedTerms.of(self.matrix(crossed(sample, rows)))
        shared = sample.encoding.frame(sample.values[rows])
        by_row = self.matrix(shared.join(sample.levels.frame(np.zeros(len(shared), dtype=int))))
        return CrossedTerms(by_row * ~of_new, self._at_each_level * of_new)

    def thin_terms(self) -> list[str]:
        """Terms that are non-zero in too few rows of a table to have a reliable error."""
        sample = self._sample
        if len(self.reference) < len(sample):
            return []
        tables = np.split(self.matrix(self.reference) != 0, [sample.n_study])
        fewest = np.min([present.sum(axis=0) for present in tables], axis=0)
        counted = zip(self.terms, fewest, strict=True)
        return [term for term, rows in counted if rows < FEWEST_ROWS_PER_TERM]

    def read(self, table: Table) -> pd.DataFrame:
        """The columns that the formula uses, from new rows."""
        columns: dict[str, object] = {}
        for covariate in self._sample.encoding.covariates:
            if covariate.name in self.columns:
                values = covariate.read(table)
                if np.isnan(values).any() and not covariate.has_missing:
                    raise InputError(
                        f"{table.where(covariate.name)} has missing values, and the fit had none. "
                        "Fill them in, or remove those rows."
                    )
                columns[covariate.name] = covariate.decode(values)
        for new in self._sample.levels.columns:
            if new.name in self.columns:
                columns[new.name] = pd.Categorical.from_codes(new.read(table), list(new.labels))
        return pd.DataFrame(columns, index=pd.RangeIndex(len(table)))
