"""What the bound report gives, what it leaves out, and in whose words."""

import re
import zipfile

import numpy as np
import pytest

from ecobridge.findings.effect_wording import like_the_larger
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from tests.report.reading import ENGINES, document_of, need, pages, parts_of
from tests.support import fit, tables, timed_tables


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
