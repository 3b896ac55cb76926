"""Benchmarks print Markdown, ready for docs/benchmarks.md."""

import pandas as pd


def markdown(table: pd.DataFrame) -> str:
    """A pipe table."""
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)
