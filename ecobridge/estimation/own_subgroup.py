"""The subgroup that each person is in, with that subgroup's answer."""

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array
from ecobridge.conditions.aliases import alias, evaluate
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import Grouping, column_names
from ecobridge.io.cells.labels import label
from ecobridge.io.cells.parse import MISSING_LABEL

_NO_SUBGROUP = "(none)"


def _labels(people: pd.DataFrame, name: str, condition_on: tuple[str, ...] | None) -> Array:
    """Each person's level of a column or a condition, as a Grouping's `where` spells it."""
    if condition_on is None:
        codes, values = pd.factorize(people[name])
        return np.array([*map(label, values), MISSING_LABEL], dtype=object)[codes]
    holds = evaluate(alias(name, condition_on), people)
    return np.where(np.isnan(holds), MISSING_LABEL, np.where(holds == 1, "yes", "no"))


def subgroup_columns(
    analysis: Analysis, grouping: Grouping, table: pd.DataFrame, shared: Array, level: Array
) -> pd.DataFrame:
    """Each person's row of `table`, the bounds of a grouping whose subgroups do not overlap.

    `shared` and `level` are the people's V and W. Of a combination that the target never had,
    nothing is known.
    """
    sample, span = analysis.sample, analysis.outcome_span
    people = sample.encoding.frame(shared).join(sample.levels.frame(level))
    where = pd.DataFrame(list(grouping.where))
    labels = [
        _labels(people, name, column_names(sample) if name in grouping.conditions else None)
        for name in where
    ]
    position = pd.MultiIndex.from_frame(where).get_indexer(pd.MultiIndex.from_arrays(labels))
    unknown = {
        "subgroup": _NO_SUBGROUP,
        **{"lower": -span, "upper": span, "interval_low": -span, "interval_high": span},
        **{"sign": "undetermined", "verdict": "undetermined", "carried_over": False},
    }
    columns = {}
    for name in (name for name in unknown if name in table):
        values = pd.Series([*table[name], unknown[name]])  # the last is at position -1
        values = values.astype("category") if isinstance(unknown[name], str) else values
        columns[name if name == "subgroup" else f"subgroup_{name}"] = values.array.take(position)
    return pd.DataFrame(columns)
