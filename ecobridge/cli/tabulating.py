"""The command that turns a table into counts."""

import json
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from ecobridge.cli.flags import Flags, naming, with_flags
from ecobridge.messages.options import OPTIONS, Group, Home, borrowed
from ecobridge.messages.syntax import ColumnNames, Recodings

_COUNTING = Group(
    "Counting",
    replace(
        OPTIONS["by"], syntax=ColumnNames("COL"), description="A column to count by; repeatable."
    ),
    *(
        replace(OPTIONS[name], description=description, required=False)
        for name, description in {
            "outcome": "A study's outcome, to count by too.",
            "treatment": "A study's treatment, to count by too.",
            "new": "A new column, to count by too; repeatable.",
            "bins": "Cut a column into N equal bands, or at cut points.",
            "min_cell": "Let no count from 1 to N - 1 be seen, or had by subtraction.",
        }.items()
    ),
)
_LEVELS = borrowed("Levels", "treated", "control", "event", "categorical")
_ROWS = borrowed("Rows and names", "study_where", "target_where", "rename", "recode")
_READING = borrowed(
    "Reading files", "study_sheet", "target_sheet", "encoding", "decimal", "missing"
)


@with_flags(_COUNTING, _LEVELS, _ROWS, _READING, borrowed("Output", "json"))
def tabulate(
    *,
    table: Annotated[Path, Argument(metavar="TABLE", help="The study's or the target's table.")],
    out: Annotated[Path, Option(metavar="FILE", help="The counts: .csv .tsv .xlsx .parquet.")],
    flags: Flags,
) -> None:
    """Turn a table into counts, with which the other side can fit."""
    from ecobridge.api.tabulate import tabulate as count_people
    from ecobridge.data.encode.coding import Coding
    from ecobridge.io.table import read_table

    rows = read_table(
        table,
        sheet=flags["study_sheet"] or flags["target_sheet"],
        expected=flags["by"] or (),
        **flags.taken_by(Home.READ_TABLE),
    )
    columns = [*rows.frame.columns, *flags.get("rename", {}).values()]
    with naming(OPTIONS["recode"]):
        recode = Recodings.read_among(flags.get("recode", ()), columns)
    options = flags.taken_by(Home.ESTIMATOR) | flags.taken_by(Home.FIT)
    options.update(recode=recode, coding=Coding(**flags.taken_by(Home.CODING)))
    counts = count_people(rows, flags["by"], out=out, **options)
    if flags["json"]:
        cells = counts.table.to_dict("list")
        print(
            json.dumps({"table": cells, "account": counts.account, "flags": counts.flags}, indent=2)
        )
    else:
        print(counts)
    print(f"Wrote {out}", file=sys.stderr)
