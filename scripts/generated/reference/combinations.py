"""The manual's table of the assumptions and features that can go together."""

from ecobridge.estimation.assumptions.combinations import FEATURES, conflicts
from ecobridge.estimation.assumptions.registry import ASSUMPTIONS


def table() -> str:
    """A column for each assumption and for adjusting, and a row for all that they may meet."""
    columns = {entry.name: entry.title for entry in ASSUMPTIONS} | {"adjust": FEATURES["adjust"]}
    refused = [{conflict.first, conflict.second} for conflict in conflicts()]

    def cell(row: str, column: str) -> str:
        return "" if row == column else "no" if {row, column} in refused else "yes"

    rows = [["Combined with", *columns.values()], ["---"] * (1 + len(columns))]
    rows += [
        [title, *(cell(row, c) for c in columns)] for row, title in (columns | FEATURES).items()
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
