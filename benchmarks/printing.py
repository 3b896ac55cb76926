"""Benchmarks print Markdown, ready for docs/benchmarks.md."""

from pathlib import Path

import pandas as pd

RESULTS = Path(__file__).with_name("results")


def markdown(table: pd.DataFrame) -> str:
    """A pipe table."""
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def record(name: str, *tables: pd.DataFrame) -> None:
    """Print the tables, and keep them in results/NAME.md."""
    text = "\n\n".join(map(markdown, tables))
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text(f"{text}\n", encoding="utf-8")
    print(text)


def percent(hits: pd.Series) -> str:
    """The share of replications that hit, with its Monte Carlo error."""
    hits = hits.astype(float)
    return f"{100 * hits.mean():.1f} ({100 * hits.sem():.1f})"
