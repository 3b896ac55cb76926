"""The commands."""

import json
from contextlib import nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option, Typer

from ecobridge._util.files import check_output, make_folder
from ecobridge.cli.flags import Flags, with_flags
from ecobridge.cli.margins import margins
from ecobridge.cli.running import warnings_only_on_failure
from ecobridge.cli.starting import start
from ecobridge.cli.tabulating import tabulate
from ecobridge.messages.errors import InputError, require_choice
from ecobridge.messages.options import (
    BOUNDS,
    COLUMNS,
    FIT_OUTPUT,
    FITTING,
    HIDING,
    NEW_PATIENTS,
    OUTPUT,
    QUESTIONS,
    READING,
    RENDERING,
    ROWS,
    RUNNING,
    SCOPE,
    TARGET_COLUMNS,
    TARGET_ROWS,
    WORDS,
    Home,
    borrowed,
)
from ecobridge.version import __version__

app = Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
_LABELS = borrowed(WORDS.heading, "label")
Saved = Annotated[Path, Argument(metavar="SAVED", help="A file written by --save.")]
Folder = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"ecobridge {__version__}")
        raise Exit


@app.callback()
def about(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Bound a trial's treatment effect in subgroups that the trial never recorded."""


@app.command()
@with_flags(
    *(COLUMNS, TARGET_COLUMNS, TARGET_ROWS, ROWS, READING, FITTING, RUNNING),
    *(BOUNDS, WORDS, SCOPE, QUESTIONS, OUTPUT, RENDERING, FIT_OUTPUT),
)
def fit(
    *,
    study: Annotated[
        Path, Argument(metavar="STUDY", help="The trial's table, or a stacked table.")
    ],
    target: Annotated[Path | None, Argument(metavar="TARGET", help="The target's table.")] = None,
    flags: Flags,
) -> None:
    """Estimate the bounds from a study table and a target table."""
    from ecobridge.api.estimator import CATEBounds
    from ecobridge.cli import answering, parsing

    answering.check_outputs(flags, [study, target])
    estimator = CATEBounds(**parsing.estimator_parameters(flags))
    patients = parsing.read(flags["predict"], flags) if flags["predict"] else None
    with parsing.cluster(flags):
        tables = parsing.read_tables(study, target, flags)
        # With JSON, all the warnings are given together afterwards, as they stand in it.
        with warnings_only_on_failure() if flags["json"] else nullcontext():
            result = estimator.fit(*tables, **parsing.fit_arguments(flags, tables))
        result = parsing.with_files(result, [study, target] if target else [study], flags)
        if flags["save"]:
            answering.save(result, flags)
        answering.answer(result, flags, patients)


@app.command()
@with_flags(BOUNDS, WORDS, SCOPE, QUESTIONS, OUTPUT, RENDERING, NEW_PATIENTS)
def show(saved: Saved, *, flags: Flags) -> None:
    """Ask a saved result new questions, or ask it about new patients."""
    from ecobridge.cli import answering, new_patients

    answering.check_outputs(flags, [saved])
    result = new_patients.open_result(saved, flags)
    patients = new_patients.read(flags["predict"], result, flags)
    answering.answer(result, flags, patients, flags["id"])


@app.command()
@with_flags(BOUNDS, WORDS, SCOPE, RENDERING)
def report(
    saved: Saved,
    output: Annotated[Path, Argument(metavar="FILE", help="The report: .html, .pdf or .docx.")],
    *,
    flags: Flags,
) -> None:
    """Render a saved result as the bound report, without refitting."""
    from ecobridge.api.result import load
    from ecobridge.cli import answering

    check_output(output, [saved])
    result = load(saved).using(**flags.taken_by(Home.ESTIMATOR))
    print(answering.render(result, output, flags))


@app.command()
@with_flags(HIDING, COLUMNS, ROWS, READING, FITTING, RUNNING, BOUNDS, _LABELS)
def backtest(
    *,
    study: Annotated[Path, Argument(metavar="STUDY", help="A randomised trial's table.")],
    flags: Flags,
    as_json: Annotated[
        bool, Option("--json", help="Write strict JSON.", rich_help_panel=OUTPUT.heading)
    ] = False,
    plots: Annotated[
        Path | None,
        Option(
            metavar="DIR",
            help="Write the plot as a PNG file.",
            rich_help_panel=OUTPUT.heading,
            show_default=False,
        ),
    ] = None,
) -> None:
    """Hide the trial's own columns in turn, and compare the ladder with what the trial found."""
    from ecobridge.api.backtest import backtest as run_backtest
    from ecobridge.cli import answering, parsing
    from ecobridge.cli.r_exhibits import exhibits_for_r

    if flags["population_column"] or flags["study_label"] or flags["target_sheet"]:
        raise InputError("A backtest reads the study alone. Choose its rows with --study-where.")
    trial = parsing.read_study(study, flags)
    with parsing.cluster(flags):
        compared = run_backtest(
            trial,
            hide=flags["hide"],
            reveal=flags["reveal"],
            **parsing.fit_arguments(flags, [trial]),
            **parsing.estimator_parameters(flags),
        )
    if as_json:
        print(json.dumps(compared.to_dict() | exhibits_for_r(compared), indent=2, allow_nan=False))
    else:
        print(compared)
    if plots:
        answering.write_plots(plots, {"backtest": compared.plot})


app.command()(tabulate)
app.command()(margins)


@app.command()
@with_flags(RUNNING, RENDERING)
def reproduce(
    *,
    study: Annotated[str, Argument(metavar="licorice|simulation", help="Which study to run.")],
    out: Folder = Path(),
    format: Annotated[
        list[str] | None, Option(metavar="html|pdf|docx", help="Default: html; repeatable.")
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Fewer splits, seeds and rows.")] = False,
    flags: Flags,
) -> None:
    """Run the licorice case study or the paper's simulations, and render the document."""
    from ecobridge import studies
    from ecobridge.cli import parsing

    with parsing.cluster(flags):
        written = studies.reproduce(
            study,
            out,
            format or ["html"],
            quick=quick,
            random_state=flags["random_state"],
            n_jobs=flags["n_jobs"] or -1,
            **flags.within(RENDERING),
        )
    print(*written, sep="\n")


@app.command()
def dataset(
    name: Annotated[str, Argument(metavar="licorice|ipass|simulation", help="Which data set.")],
    out: Folder = Path(),
    seed: Annotated[int, Option(metavar="N", min=0, help="Seeds the split or the draw.")] = 0,
) -> None:
    """Write a built-in data set as study.csv and target.csv."""
    from ecobridge import datasets
    from ecobridge.io.export import write_table

    require_choice("The data set", name, ("licorice", "ipass", "simulation"))
    if name == "simulation":
        drawn = datasets.simulate(random_state=seed)
        frames = drawn.study, drawn.target
    else:
        frames = datasets.ipass() if name == "ipass" else datasets.licorice(seed)
    for path, frame in zip((out / "study.csv", out / "target.csv"), frames, strict=True):
        if path.is_file() and path.read_text(errors="replace") != frame.to_csv(
            index=False, lineterminator="\n"
        ):
            raise InputError(f"{path} already holds other data. Choose another folder with --out.")
    make_folder(out)
    for path, frame in zip((out / "study.csv", out / "target.csv"), frames, strict=True):
        write_table(frame, path)
        print(f"Wrote {path}")


app.command()(start)


@app.command()
def doctor(as_json: Annotated[bool, Option("--json", help="Write JSON.")] = False) -> None:
    """Show R, rpy2, the R packages and Quarto, with the command that mends each gap."""
    from ecobridge.cli.doctor import examine
    from ecobridge.output.terminal import text_table

    checks = examine()
    if as_json:
        print(json.dumps([asdict(check) for check in checks], indent=2))
        return
    rows = [(c.name, c.version or "-", c.problem or "ok", c.purpose) for c in checks]
    print(text_table(["component", "version", "state", "needed for"], rows))
    for check in checks:
        if check.remedy:
            print(f"\nFor {check.name}, run:\n  {check.remedy}")
