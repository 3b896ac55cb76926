"""Fitting each margin of a paper's forest table, to see them side by side."""

import warnings
from dataclasses import dataclass
from typing import Any

import pandas as pd
from sklearn.base import clone

from ecobridge.api.estimator import CATEBounds
from ecobridge.api.result import Result
from ecobridge.messages.errors import EcobridgeWarning, InputError
from ecobridge.messages.notices import Notice, announce
from ecobridge.output.margins import margins_json, margins_text

_NOTHING = "(nothing)"


@dataclass(frozen=True, eq=False, kw_only=True)
class MarginComparison:
    """What `compare_margins` returns.

    Attributes:
        results: each margin's Result, by the columns that it shares with the target.
        table: `shared`, and the columns of `Result.subgroups`, with a row a subgroup and margin.
        warnings: those of all the fits.
    """

    results: dict[str, Result]
    table: pd.DataFrame
    warnings: tuple[Notice, ...]

    def to_dict(self) -> dict[str, Any]:
        """The table as strict JSON data."""
        return margins_json(self.table, self.warnings)

    def __repr__(self) -> str:
        return margins_text(self.table, self.results[_NOTHING].options.confidence, self.warnings)


def compare_margins(model: CATEBounds, study: Any, target: Any, **design: Any) -> MarginComparison:
    """Fit each margin of a forest table that the target has too, and one that shares nothing.

    Args:
        model: the estimator, without `shared` or `substudy`.
        study: a table of counts with several margins of the same patients.
        target: the patients of interest.
        **design: arguments of `CATEBounds.fit`, with `out_of` or `study_counts` among them.

    Returns:
        The `table` of each subgroup's answer from each margin, and the `results` behind it.

    Examples:
        >>> model = CATEBounds("events", "arm", "kidney")
        >>> compare_margins(model, "forest.csv", "target.csv", out_of="n")  # doctest: +SKIP
    """
    if model.shared is not None or model.substudy:
        raise InputError(
            "Naming the shared columns, or a substudy, picks one margin. To compare them all, "
            "leave that out."
        )

    def fit(shared: list[str]) -> Result:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", EcobridgeWarning)  # each is raised once, below
            return clone(model).set_params(shared=shared).fit(study, target, **design)

    results = {_NOTHING: fit([])}
    notes = [note for note in results[_NOTHING].notes if note.kind == "one_margin"]
    if not notes or not notes[0].values["shared"]:
        raise InputError(
            "The study is not a table of counts with several margins, of which the target has "
            "some. Fit it in the usual way."
        )
    results |= {", ".join(shared): fit(shared) for shared in notes[0].values["shared"]}
    tables = {name: result.subgroups() for name, result in results.items()}
    by_subgroup = pd.concat(tables, names=["shared"]).sort_index(
        level=1, sort_remaining=False, kind="stable"
    )
    found = (each for result in results.values() for each in result.warnings)
    notices = tuple(dict.fromkeys(each for each in found if each.kind != "no_shared_columns"))
    announce(notices)
    table = by_subgroup.reset_index("shared").reset_index(drop=True)
    return MarginComparison(results=results, table=table, warnings=notices)
