"""A forest table's margins side by side, as text and as JSON data."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from ecobridge.estimation.assumptions.delta import CARRIED_OVER
from ecobridge.messages.notices import Notice, merged
from ecobridge.messages.numbers import ends, level, span
from ecobridge.output.json_output import JSON_FORMAT, plain
from ecobridge.output.terminal import bullets, paragraphs, text_table

READING = (
    "Each row uses one margin, and assumes that the study and the target differ in nothing else "
    "that moves the effect. They are the same patients, so rows that agree do not confirm each "
    "other. Choose the margin by what you know of the disease, and not by its answer."
)


def margins_text(table: pd.DataFrame, confidence: float, warnings: Sequence[Notice]) -> str:
    """Each subgroup's answer from each margin."""
    last = "verdict" if "verdict" in table else "sign"
    rows = [
        (
            row["subgroup"],
            row["shared"],
            ends(row["lower"], row["upper"]),
            span(row["interval_low"], row["interval_high"]),
            CARRIED_OVER if row.get("carried_over") else row[last],
        )
        for row in table.to_dict("records")
    ]
    return paragraphs(
        text_table(["subgroup", "shared", "bounds", f"{level(confidence)} interval", last], rows),
        bullets("Reading", [READING]),
        bullets("Warnings", merged(warnings)),
    )


def margins_json(table: pd.DataFrame, warnings: Sequence[Notice]) -> dict[str, Any]:
    """The same as strict JSON data."""
    return plain(
        {"format": JSON_FORMAT, "table": table, "reading": READING, "warnings": merged(warnings)}
    )
