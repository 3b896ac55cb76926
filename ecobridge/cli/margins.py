"""The command that sets a forest table's margins side by side."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument

from ecobridge.cli.flags import Flags, with_flags
from ecobridge.cli.running import warnings_only_on_failure
from ecobridge.messages.options import (
    BOUNDS,
    COLUMNS,
    FITTING,
    READING,
    ROWS,
    RUNNING,
    TARGET_COLUMNS,
    TARGET_ROWS,
    borrowed,
)


@with_flags(
    *(COLUMNS, TARGET_COLUMNS, TARGET_ROWS, ROWS, READING, FITTING, RUNNING, BOUNDS),
    borrowed("Output", "json"),
)
def margins(
    *,
    study: Annotated[Path, Argument(metavar="STUDY", help="A paper's forest table of counts.")],
    target: Annotated[Path, Argument(metavar="TARGET", help="The target's table.")],
    flags: Flags,
) -> None:
    """Fit each margin of a paper's forest table, and show the answers side by side."""
    from ecobridge.api.estimator import CATEBounds
    from ecobridge.api.margins import compare_margins
    from ecobridge.cli import parsing

    model = CATEBounds(**parsing.estimator_parameters(flags))
    tables = parsing.read_tables(study, target, flags)
    with parsing.cluster(flags), warnings_only_on_failure():
        compared = compare_margins(model, *tables, **parsing.fit_arguments(flags, tables))
    print(json.dumps(compared.to_dict(), indent=2, allow_nan=False) if flags["json"] else compared)
