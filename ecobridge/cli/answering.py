"""Answering the questions that `fit` and `show` share, and writing their files."""

import json
import runpy
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecobridge._util.files import atomic, check_output, make_folder
from ecobridge.api.result import Result, answers_of
from ecobridge.cli import new_patients
from ecobridge.cli.flags import Flags
from ecobridge.cli.r_exhibits import exhibits_for_r
from ecobridge.engine import build_findings
from ecobridge.findings.disclosure.vetting import shareable
from ecobridge.findings.ordering import in_reading_order
from ecobridge.findings.records import Findings, ProjectionFindings
from ecobridge.io.export import check_export_name
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.notices import announce
from ecobridge.messages.numbers import count
from ecobridge.messages.options import RENDERING
from ecobridge.output.json_output import as_json
from ecobridge.output.summary import as_text
from ecobridge.projection.models import Model, NeuralNetwork


def check_outputs(flags: Flags, inputs: Sequence[Path | None]) -> None:
    """Refuse a bad output before any work is done."""
    sources = [path for path in (*inputs, flags["predict"], flags["template"]) if path]
    wanted = [path for path in (flags["export"], flags["report"], flags["save"]) if path]
    outputs = [check_output(path, sources).resolve() for path in wanted]
    if len(set(outputs)) < len(outputs):
        raise InputError("--save, --export and --report need different file names.")
    if flags["export"]:
        check_export_name(flags["export"])
    elif flags["predict"]:
        raise InputError("--predict needs --export FILE, to write the new rows' bounds to.")
    if flags["report"]:
        from ecobridge.render.engines import choose_engine, output_format

        output_format(flags["report"])
        choose_engine(flags["engine"])
    elif flags["template"] or flags["sources"]:
        raise InputError("--template and --sources belong to a report. Add --report FILE.")


def save(result: Result, flags: Flags) -> None:
    """Save the result, with any benchmark that was asked for, since that needs the learners."""
    if flags["benchmark_k"] is not None:
        result.benchmark(flags["benchmark_k"])
    print(f"Wrote {result.save(flags['save'])}, which holds patients' rows", file=sys.stderr)


def render(result: Result, path: Path, flags: Flags) -> str:
    """Write the bound report, and say so."""
    scope = {"by": flags["by"], "formula": flags["project"], "k": flags["benchmark_k"]}
    plan = {name: flags[name] for name in ("plan_effect", "plan_power")}
    return str(result.report(path, **scope, **plan, **flags.within(RENDERING)))


def write_plots(folder: Path, drawings: Mapping[str, Callable[..., Any]]) -> None:
    """One PNG file for each drawing."""
    from ecobridge.plots.style import save_figure

    make_folder(folder)
    for name, draw in drawings.items():
        with atomic(folder / f"{name}.png") as scratch:
            save_figure(draw, scratch)
    print(f"Wrote {count(len(drawings), 'plot')} to {folder}", file=sys.stderr)


def _projection_model(name: str | None) -> Model | NeuralNetwork | None:
    """The built-in network, or the `model` that a Python file defines."""
    if name is None or name == "network":
        return None if name is None else NeuralNetwork()
    try:
        model = runpy.run_path(name).get("model")
    except Exception as error:  # the user's own code may raise anything
        raise InputError(f"--model takes 'network' or a Python file; {name}: {error}") from error
    if not isinstance(model, Model | NeuralNetwork):
        raise InputError(f"{name} must define `model = ecobridge.Model(function, start)`.")
    return model


def _projection(result: Result, flags: Flags) -> ProjectionFindings | None:
    asking = ("project", "model", "along", "project_weight", "bootstrap")
    if not any(flags[name] for name in asking):
        return None
    fitted = result.project(
        flags["project"],
        weight=flags["project_weight"],
        model=_projection_model(flags["model"]),
        bootstrap=flags["bootstrap"],
    )
    return build_findings.projection(fitted, flags["along"])


def _findings(result: Result, flags: Flags) -> Findings:
    """The main findings, with each further part that a flag asks for."""
    answers = answers_of(result)
    by, deltas, shifts = flags["by"], flags["deltas"], flags["shifts"]
    findings = build_findings.main_findings(
        answers, by, flags["simultaneous"], benchmarked=bool(flags["json"] or flags["plots"])
    )
    sensitivity = None
    if flags["sensitivity"] or deltas:
        sensitivity = build_findings.sensitivity(answers, by, flags["benchmark_k"], deltas)
    shift = None
    if shifts or (flags["sensitivity"] and result.options.shift is not None):
        shift = answers.shift_curves(by, shifts)
    restricted = build_findings.projection(result.restricted_cate()) if flags["baseline"] else None
    if flags["plan"] or flags.keys() & {"plan_effect", "plan_power"}:
        plan = answers.plan(by, flags["plan_effect"], flags["plan_power"])
        findings = replace(findings, plan=plan, show_plan=True)
    over_time = flags["curves"] or (flags["plots"] and findings.outcome.horizon)
    return replace(
        findings,
        shift=shift,
        curves=answers.curves(by) if over_time else None,
        decisions=build_findings.decisions(answers) if result.options.better else None,
        sensitivity=sensitivity,
        projection=_projection(result, flags),
        restricted_cate=restricted,
        checks=answers.checks if flags["diagnostics"] else None,
    )


def answer(
    result: Result, flags: Flags, patients: Table | None = None, id_column: str | None = None
) -> None:
    """Print the findings, then write the files that were asked for."""
    findings = _findings(result, flags)
    if flags["json"]:
        announce(shareable(findings).warnings)
        print(json.dumps(as_json(findings) | exhibits_for_r(findings), indent=2, allow_nan=False))
    else:
        print(as_text(findings))
    if flags["export"]:
        print(f"Wrote {new_patients.export(result, patients, id_column, flags)}", file=sys.stderr)
    if flags["plots"]:
        from ecobridge.plots import every_plot

        checked = replace(findings, checks=answers_of(result).checks)
        drawings = every_plot(in_reading_order(checked, labelled=True))
        if findings.ladder.rungs[0].in_force:  # nothing further is assumed
            del drawings["ladder"]
        write_plots(flags["plots"], drawings)
    if flags["report"]:
        print(render(result, flags["report"], flags), file=sys.stderr)
