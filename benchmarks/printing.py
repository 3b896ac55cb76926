"""Benchmarks print Markdown tables, and keep them in results/."""

import shlex
import sys
from pathlib import Path

import pandas as pd

from ecobridge import __version__

RESULTS = Path(__file__).with_name("results")


def markdown(table: pd.DataFrame) -> str:
    """A pipe table."""
    rows = [table.columns, ["---"] * table.shape[1], *table.to_numpy()]
    return "\n".join("| " + " | ".join(map(str, row)) + " |" for row in rows)


def record(name: str, *parts: pd.DataFrame | str) -> None:
    """Print the tables and sentences, and keep them in results/NAME.md under this run's command.

    The rest of the file stays, so a trial run with other arguments replaces no published figure.
    """
    text = "\n\n".join(part if isinstance(part, str) else markdown(part) for part in parts)
    print(text)
    module = f"benchmarks.{Path(sys.argv[0]).stem}"
    heading = f"`{shlex.join(['python', '-m', module, *sys.argv[1:]])}`"
    path = RESULTS / f"{name}.md"
    earlier = path.read_text(encoding="utf-8") if path.exists() else f"# {name.capitalize()}"
    opening, *runs = (part.strip() for part in earlier.split("\n## "))
    by_command = {run.partition("\n")[0]: run for run in runs}
    by_command[heading] = f"{heading}\n\nMeasured with version {__version__}.\n\n{text}"
    path.write_text("\n\n## ".join([opening, *by_command.values()]) + "\n", encoding="utf-8")


def percent(hits: pd.Series) -> str:
    """The share of replications that hit, with its Monte Carlo error."""
    hits = hits.astype(float)
    return f"{100 * hits.mean():.1f} ({100 * hits.sem():.1f})"
