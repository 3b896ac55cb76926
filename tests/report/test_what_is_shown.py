"""What the bound report gives, what it leaves out, and in whose words."""

import re
import zipfile

import numpy as np
import pandas as pd
import pytest

from ecobridge.findings.effect_wording import like_the_larger
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report.sentences import caveats
from tests.report.reading import ENGINES, document_of, need, pages, parts_of, report_findings
from tests.support import FIT, fit, tables, timed_tables

SIZED_PARTS = ("question", "answer", "methods", "baseline", "flow")


@pytest.fixture(scope="module")
def small():
    return fit(*tables(200), learner={"default": "linear", "level": "boosting"})


def test_page_one_gives_the_trials_own_result_by_arm(small):
    arms = tables(200)[0].groupby("treat")["y"].agg(["mean", "std", "size"])
    mean, sd, n = arms.loc[1]
    answer = parts_of(small)["answer"]
    assert f"y averaged {mean:.2f} with treatment (SD {sd:.2f}, {n:.0f} patients)" in answer
    assert f"with control (SD {arms.loc[0, 'std']:.2f}, {200 - n:.0f} patients)" in answer


def test_the_methods_name_the_learners(small):
    assert "; boosted trees for the subgroup covariates." in parts_of(small)["methods"]


def test_a_projection_is_shown_only_if_it_was_asked_for(small):
    assert not document_of(small).facts["has-projection"]
    assert document_of(small, formula="x").facts["has-projection"]


def test_subgroups_of_which_the_data_say_nothing_get_a_line_and_no_figure():
    study, target = timed_tables(200)
    target["w"] = np.where(target.index < 150, "common", target.index % 10)
    result = fit(study, target, status="status", horizon=1)
    parts = parts_of(result)
    assert "w = common" in parts["telling"] and "w = 3" not in parts["telling"]
    assert "in 10 subgroups: “w = 0” (n = 5)" in parts["silent"]
    assert "w = 3" not in parts["ladder"] + parts["arms"] + parts["over-time"]
    assert parts["over-time"].count("figures/") == 2


def test_no_page_has_a_name_that_was_given_a_label():
    study, target = (
        table.rename(columns={"x": "xx", "site": "ss", "w": "ww"}) for table in tables(200)
    )
    target.loc[:8, "ww"] = 2
    labels = {"xx": "Age", "ss": "Site", "ss:b": "Bern", "ww": "Cough"}
    settings = {"delta": 0.5, "shift": 1.2, "better": "higher", "trial_share": {"ww": {"1": 0.5}}}
    parts = parts_of(fit(study, target, new="ww", label=labels, **settings))
    del parts["command"]
    # A message keeps a column's quoted name beside its label, for the sake of its remedy.
    named = [name for name, text in parts.items() if re.search(r"(?<![\w'])(xx|ss|ww)", text)]
    assert named == [] and "Site: Bern" in parts["balance"] and "“Cough: 2”" in parts["warnings"]


def test_a_benchmark_is_called_weak_only_if_it_is_noise(result):
    study, target = tables(200)
    study["y"] = np.random.default_rng(0).normal(size=200)
    assert "The benchmark for δ is weak" in parts_of(fit(study, target))["yardstick"]
    assert "weak" not in parts_of(result)["yardstick"]


@pytest.mark.parametrize(
    ("ends", "written"),
    [((0.0012, 0.48), "0.00"), ((-0.0012, 2.0), "0.00"), ((0.0012, 0.0034), "0.0012")],
)
def test_a_bound_has_the_decimals_of_the_one_beside_it(ends, written):
    assert like_the_larger(*ends)(ends[0]) == written


@pytest.fixture
def page(tmp_path):
    table = md.table(["Name", "Count"], [("a", "1"), ("b", "22")])
    table_block = "::: {#tbl-a}\n{{< include _parts/table.md >}}\n\nCounts.\n:::\n"
    (tmp_path / "page.qmd").write_text("{{< include _parts/text.md >}}\n\n" + table_block)
    document = Document("page.qmd", parts={"text": md.escape("Use --by."), "table": table})
    return lambda name, engine: document.render(tmp_path / name, engine, tmp_path / "page.qmd").path


@ENGINES
def test_a_flag_keeps_both_hyphens_in_a_pdf(page, engine):
    need(engine)
    assert "Use--by." in pages(page("page.pdf", engine))[0]


@ENGINES
def test_a_word_table_is_ruled_and_keeps_its_alignment(page, engine):
    need(engine)
    with zipfile.ZipFile(page("page.docx", engine)) as archive:
        body = archive.read("word/document.xml").decode()
    table = body[body.index("<w:tblBorders>") :]
    assert "<w:insideH" in table
    assert re.findall(r'<w:jc w:val="(\w+)"', table) == ["left", "right"] * 3


def test_a_studys_hidden_counts_are_never_given_as_exact():
    counts = {"treat": [1, 1, 0, 0], "y": [1, 0, 1, 0], "n": ["1 to 21", "200", "50", "150"]}
    result = fit(pd.DataFrame(counts), tables(200)[1][["w"]], design={"study_counts": "n"})
    parts, summary = parts_of(result), result.summary()
    assert "1 to 21 events in about 211 patients with treatment, and 50 in" in parts["answer"]
    assert "in 1 to 21 of about 211 treated" in summary and "Outcome" not in parts["baseline"]
    sized = summary.split("Shared")[0] + "".join(parts[name] for name in SIZED_PARTS)
    assert "about 411" in sized and not re.search(r"(?<!about )\b[42]11\b", sized)
    assert "of the trial's patients, chosen at random" in " ".join(summary.split())
    data = result.to_dict()
    lower, upper = (data["average_bounds"][side]["estimate"] for side in ("lower", "upper"))
    assert (lower, upper) == pytest.approx((1 / 201 - 0.25, 21 / 221 - 0.25), abs=0.01)
    assert "whatever the hidden counts are" in summary and data["events"]["treated"] is None


def test_hidden_events_out_of_a_known_arm_have_their_range():
    paper = pd.DataFrame({"treat": [1, 0], "y": ["2 to 9", "30"], "n": [85, 88]})
    result = fit(paper, tables(200)[1][["w"]], design={"out_of": "n"})
    assert result.to_dict()["events"]["ranges"] == [[2, 9], [30, 30]]


def test_page_one_names_the_finding_that_chance_could_explain(result):
    findings = report_findings(result)
    assert not caveats(findings)
    borderline = result.using(confidence=0.9)
    gap = borderline.subgroups()["interval_low"].min()
    study, target = tables(1500)
    shifted = fit(study.assign(y=study["y"] - 0.97 * gap * study["treat"]), target, confidence=0.9)
    alone, jointly = (shifted.subgroups(simultaneous=joint)["sign"] for joint in (False, True))
    (lost,) = shifted.subgroups()["subgroup"][alone != jointly]
    assert f"no longer show one in “{lost}”." in parts_of(shifted)["answer"]


def test_page_one_names_no_symbol_of_an_assumption_that_was_not_made(small):
    assert document_of(small).variables["further"] == "no further assumption"
    assert "with Γ = 1.2." in parts_of(small.using(shift=1.2))["answer"]


def test_a_benefit_without_an_action_is_put_down_to_the_margin(result):
    table = result.using(better="higher").subgroups()
    tied = result.using(better="higher", margin=(table["lower"][0] + table["upper"][0]) / 2)
    assert "net of the margin" in tied.summary()
    assert "net of the margin" not in result.using(better="higher").summary()


def test_a_risk_score_is_not_counted_as_events():
    study, target = tables(200)
    study["y"], target["score"] = (study["y"] > 1).astype(int), 0.2 + 0.4 * target["w"]
    baseline = parts_of(fit(study, target, usual_care="score"))["baseline"]
    assert f"| {target['score'].mean():.2f} ({target['score'].std():.2f}) |" in baseline


def test_a_report_plans_for_the_effect_and_power_that_were_chosen(cli, tmp_path):
    asked = ["--plan-effect", "0.75", "--plan-power", "0.9"]
    cli(*FIT, *asked, "--report", "report.html", "--engine", "pandoc")
    text = " ".join((tmp_path / "report.html").read_text("utf-8").split())
    assert "an effect of 0.75 with 90% power" in text
    assert "--plan-effect 0.75" in text
