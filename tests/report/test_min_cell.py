"""What leaves under min_cell. Values and paths are planted, and every output is searched."""

import json
import math
import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import ecobridge as eb
from ecobridge import plots
from ecobridge.findings.disclosure.vetting import shareable, vetted
from ecobridge.findings.ordering import in_reading_order
from ecobridge.findings.records import Findings
from ecobridge.messages.notices import Notice
from tests.report.reading import pages, parts_of, report_findings
from tests.support import fit, tables, timed_tables

N = 11
HIGHEST, LOWEST, OUTLIER = 73.519, -41.283, 9999
# The last is the distance between the extreme outcomes, which bounds an unknown effect.
NUMBERS = r"73\.5[12]|41\.28|9,?999(?!\d)|114\.80"
PLANTED = re.compile(rf"(?<![\d.])({NUMBERS})|zebra|quagga|P0004|ward-seven|smith", re.IGNORECASE)
EVERYTHING = ["--sensitivity", "--diagnostics", "--baseline", "--project", "x + site + w"]


def planted_tables():
    study, target = tables(200)
    study.loc[:1, "y"], study.loc[2, "z"] = (HIGHEST, LOWEST), OUTLIER
    study.loc[3:5, "y"] = np.nan
    study.loc[6:7, "site"] = target.loc[6:7, "site"] = "quagga"
    target["w"] = np.repeat(["zebra", "b", "c", "d"], [3, 47, 70, 80])
    return study, target.assign(patient=[f"P{i:04d}" for i in range(200)])


@pytest.fixture(scope="module")
def exposed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ward-seven")
    paths = folder / "smith-trial.csv", folder / "smith-clinic.csv"
    for frame, path in zip(planted_tables(), paths, strict=True):
        frame.to_csv(path, index=False)
    design = {"id": "patient", "target_where": "patient != 'P0004'"}
    return fit(*paths, better="lower", design=design)


@pytest.fixture(scope="module")
def guarded(exposed):
    return exposed.using(min_cell=N)


def leaks(text):
    return {match[0] for match in PLANTED.finditer(text)}


def counts_in(data, key=""):
    """Every whole number of the JSON, by key."""
    if isinstance(data, dict):
        return [pair for name, item in data.items() for pair in counts_in(item, name)]
    if isinstance(data, list):
        return [pair for item in data for pair in counts_in(item, key)]
    return [(key, data)] if type(data) is int else []


def test_without_min_cell_the_search_finds_what_was_planted(exposed):
    found = leaks(json.dumps(exposed.to_dict()) + "".join(parts_of(exposed).values()))
    assert {"73.51", "41.28", "9999", "zebra", "quagga", "P0004", "ward-seven", "smith"} <= found


def test_the_summary_and_the_json_hold_nothing_planted(guarded, cli):
    saved = guarded.save("saved")
    data = cli("show", saved, *EVERYTHING, "--along", "x", "--json").json
    assert not leaks(json.dumps(data) + cli("show", saved, *EVERYTHING).out)
    small = {key for key, value in counts_in(data) if 0 < value < N}
    assert small <= {"format", "folds", "repeats", "k"}
    assert "along" not in data["projection"] and data["sensitivity"]["benchmark"]["max"] is None


def test_the_warnings_that_are_raised_hold_nothing_planted(cli, tmp_path):
    for frame, name in zip(planted_tables(), ("smith-trial.csv", "smith-clinic.csv"), strict=True):
        frame.to_csv(name, index=False)
    flags = "--outcome y --treatment treat --new w --learner linear --repeats 1 --folds 2 --json"
    done = cli(
        "fit", *tmp_path.glob("*trial.csv"), "smith-clinic.csv", *flags.split(), "--min-cell", N
    )
    assert "may be a code" in done.err and not leaks(done.out + done.err)
    with pytest.warns(eb.EcobridgeWarning) as raised:
        fit(*planted_tables(), min_cell=N).plot(by=["w", "site"], ax=Figure().add_subplot())
    assert not leaks(" ".join(str(warning.message) for warning in raised))


@pytest.mark.parametrize("kind", ["html", "pdf", "docx"])
def test_the_report_and_its_sources_hold_nothing_planted(guarded, kind, tmp_path):
    sources = tmp_path / "project" if kind == "html" else None
    path = guarded.report(tmp_path / f"r.{kind}", engine="pandoc", formula="site", sources=sources)
    text = "".join(pages(path.path))
    assert "Countsbelow11arewithheld" in text and not re.search(r"\bnan\b|None", text)
    for file in tmp_path.glob("project/**/*.*"):
        text += "" if file.suffix == ".png" else file.read_text(encoding="utf-8").replace("\\", "")
    assert not leaks(text) and str(tmp_path) not in text


def test_no_plot_names_or_draws_what_was_planted(guarded):
    drawings = plots.every_plot(in_reading_order(report_findings(guarded), labelled=True))
    assert {"subgroups", "ladder", "benchmark"} <= set(drawings)
    assert not {"overlap", "projection"} & set(drawings)
    for draw in drawings.values():
        ax = draw(ax=Figure().add_subplot())
        marks = [line.get_xydata() for line in ax.lines]
        marks += [path.vertices for each in ax.collections for path in each.get_paths()]
        words = [text.get_text() for text in ax.findobj(lambda item: hasattr(item, "get_text"))]
        assert not leaks(" ".join([*words, *(f"{x:.4f}" for m in marks for x in m.ravel())]))


def test_subtraction_gives_no_small_count(guarded):
    data = guarded.to_dict()
    assert [(g["label"], g["n"]) for g in data["subgroups"]] == [
        ("w = b", None),
        ("w = c", 70),
        ("w = d", 80),
    ]
    assert data["subgroups"][0]["share"] is None and data["dropped_rows"] is None
    assert [step["remaining"] for step in data["flow"] if step["remaining"]] == [197, 199]
    baseline = parts_of(guarded)["baseline"]
    assert "| x |" in baseline and "site" not in baseline and "w = " not in baseline


def test_crossed_subgroups_lose_every_count_since_their_margins_are_shown():
    study, target = tables(200)
    target.loc[target.query("site == 'c' and w == 1").index[4:], "w"] = 0
    result = fit(study, target, min_cell=N)
    assert [group["n"] for group in result.to_dict(["site", "w"])["subgroups"]] == [None] * 5
    assert [group["n"] for group in result.to_dict()["subgroups"]] == list(result.subgroups()["n"])


def test_the_estimates_are_unchanged(exposed, guarded):
    before, after = exposed.to_dict(), guarded.to_dict()
    assert before["average_effect"]["estimate"] == after["average_effect"]["estimate"]
    for whole, shown in zip(before["subgroups"][:3], after["subgroups"], strict=True):
        assert whole["verdict"] == shown["verdict"]
        assert all(
            whole[side]["estimate"] == shown[side]["estimate"] for side in ("lower", "upper")
        )


def test_an_interval_that_spans_the_extreme_outcomes_is_rounded_outward(guarded):
    findings = report_findings(guarded)
    span, bounds = HIGHEST - LOWEST, findings.subgroups[0].bounds
    assert vetted(replace(bounds, interval=(-span, span)), findings.small_cells).interval == (
        -200,
        200,
    )


@pytest.mark.parametrize(("events", "is_shown"), [(4, False), (N, True)])
def test_few_events_take_each_arms_risk_with_them(events, is_shown):
    study, target = tables(200)
    rank = study.groupby("treat").cumcount()
    study["y"] = (rank < np.where(study["treat"] == 1, events, 40)).astype(int)
    result = fit(study, target, min_cell=N)
    data, parts = result.to_dict(), parts_of(result)
    assert data["events"]["treated"] == (events if is_shown else None)
    assert ("treated" in data["subgroups"][0]) == ("It happened" in result.summary()) == is_shown
    assert (
        ("In the study itself" in parts["answer"]) == ("Outcome" in parts["baseline"]) == is_shown
    )
    assert ("withheld" in parts["forest"]) != is_shown


def test_curves_over_time_are_withheld(cli):
    saved = fit(*timed_tables(200), status="status", horizon=1, min_cell=N).save("saved")
    data = cli("show", saved, "--curves", "--json").json
    assert "curves" not in data and any("Curves over time" in line for line in data["withheld"])


def test_a_few_censored_patients_take_only_their_own_row():
    study, target = timed_tables(200)
    study["status"] = (study.index > 3).astype(int)
    study.loc[:3, "y"] = 0.5
    baseline = parts_of(fit(study, target, status="status", horizon=1, min_cell=N))["baseline"]
    assert "Events by the horizon" in baseline and "Censored" not in baseline


def test_a_field_a_column_or_a_notice_that_is_added_later_is_withheld(guarded):
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Later(Findings):
        oldest: float
        who: str

    findings = report_findings(guarded)
    notice = Notice("a_later_kind", "Patient P0004 is 73.52.", column="P0004", value=HIGHEST)
    shown = shareable(Later(**vars(findings) | {"notes": (notice,)}, oldest=HIGHEST, who="smith"))
    assert math.isnan(shown.oldest) and shown.who is None
    assert not leaks(repr([(str(note), note.values) for note in shown.notes]))
    table = vetted(pd.DataFrame({"lower": [1.0], "oldest": [HIGHEST]}), findings.small_cells)
    assert table["lower"].item() == 1 and table["oldest"].isna().all()


def test_it_is_refused_where_nothing_could_be_shown(exposed):
    with pytest.raises(eb.InputError, match="An arm of the study has fewer than 150"):
        exposed.using(min_cell=150).summary()
    strict = exposed.using(min_cell=85)
    with pytest.raises(eb.InputError, match="Make larger ones with by"):
        strict.summary()
    assert len(strict.to_dict(by="w in ['b', 'c']")["subgroups"]) == 1
