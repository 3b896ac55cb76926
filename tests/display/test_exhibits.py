"""Answers as tables in a user's own document, read back as pandoc and a notebook read them."""

import html
import pickle
import re
from dataclasses import fields

import numpy as np
import pandas as pd
import pypandoc
import pytest
from IPython.core.formatters import DisplayFormatter

import ecobridge as eb
from ecobridge.messages.notices import merged
from tests.report.reading import parts_of, squeeze
from tests.support import fit, tables

MARKUP = r"**b** <i>c</i> $d^2$ \alpha {{< env HOME >}} @tbl-e | [f](g) #h &amp; `j` -- ≥1"
QUICK = {"learner": "linear", "folds": 2, "repeats": 1, "random_state": 0, "progress": False}


def cells(shown):
    """The rows of the table that a notebook gets."""
    rows = re.findall(r"<tr.*?</tr>", shown._repr_html_(), re.DOTALL)
    return [list(map(text_of, re.findall(r"<t[hd]\b.*?</t[hd]>", row, re.DOTALL))) for row in rows]


def text_of(markup):
    return html.unescape(re.sub(r"<[^>]*>", "", markup.replace("<br>", "; "))).replace("−", "-")


def every_table(result):
    return [
        result,
        result.ladder(),
        result.sensitivity([0.5]),
        result.shift_sensitivity([1]),
        result.plan(effect=0.2),
        result.forest_table(),
        result.baseline_table(),
    ]


@pytest.fixture(scope="module")
def risks():
    study, target = tables(300)
    study["y"] = (study["y"] > 1).astype(int)
    words = {"y": "relapse", "w": "Marker", "w:0": "low", "w:1": "high", "treat:1": "aspirin"}
    return fit(study, target, better="lower", plug_in=True, label=words)


def test_a_result_is_its_subgroups_rounded_and_in_the_users_words(risks):
    header, overall, *rows = cells(risks)
    assert header == ["Subgroup", "Patients", "Bounds", "95% interval", "Verdict"]
    assert overall[:2] == ["Overall", "300"]
    for row, level, group in zip(
        rows, ("low", "high"), risks.subgroups().itertuples(), strict=True
    ):
        bounds = f"{100 * group.lower:.1f} to {100 * group.upper:.1f}"
        interval = f"{100 * group.interval_low:.1f} to {100 * group.interval_high:.1f}"
        assert row == [f"Marker: {level}", str(group.n), bounds, interval, group.verdict]
    assert "aspirin against control on the risk of relapse, in percentage points" in text_of(
        risks._repr_html_()
    )


def test_every_answer_gives_a_notebook_a_table_with_the_fits_warnings(risks):
    (warning,) = (notice for notice in merged(risks.warnings) if notice.kind == "plug_in")
    for answer in every_table(risks)[:5]:
        data, _ = DisplayFormatter().format(answer)
        assert set(data) == {"text/plain", "text/html", "text/markdown"}
        assert data["text/html"].count("<table") == 1 and "Marker: high" in data["text/html"]
        assert warning in text_of(data["text/html"])


def test_a_sign_that_is_only_the_average_is_not_shown_as_a_finding():
    result = fit(*tables(600), better="higher")
    at_zero, *_ = (row for row in cells(result.sensitivity([0, 0.1])) if row[1] == "0")
    assert at_zero[-1] == "average carried over"
    assert cells(result.sensitivity([0, 0.1]))[2][-1] == "benefit"
    own = ["average carried over", "benefit"]  # the second has its sign without any δ
    assert list(result.subgroups()["verdict"]) == ["undetermined", "benefit"]
    assert [row[-1] for row in cells(result.using(delta=0))[2:]] == own
    assert cells(result.ladder())[-1][-1] == "average carried over"


def test_a_curve_names_the_assumptions_that_it_keeps(risks):
    assumed = risks.using(shift=1.5, delta=0.2)
    assert "Other assumptions: Γ = 1.5." in text_of(assumed.sensitivity([0.1])._repr_html_())
    assert "Other assumptions: δ = 0.2 " in text_of(assumed.shift_sensitivity([1])._repr_html_())


def test_a_long_grid_of_deltas_is_cut_to_five_and_says_so(risks):
    curves = risks.sensitivity(np.arange(9) / 100, by="site")
    assert [row[1] for row in cells(curves)[1:]] == ["0", "0.02", "0.04", "0.06", "0.08"] * 3
    assert "5 of its 9 values" in text_of(curves._repr_html_())


def test_a_backtest_shows_each_rungs_score():
    tried = eb.backtest(
        tables(300)[0], "y", "treat", hide="site", label={"site": "Clinic"}, **QUICK
    )
    rows = {name: counts for name, *counts in cells(tried)}
    assert rows["recovered"] == list(map(str, tried.score["recovered"]))
    assert "Hidden in turn: Clinic." in text_of(tried._repr_html_())


def test_the_parts_for_a_manuscript_are_the_reports(risks):
    report = {name: squeeze(text) for name, text in parts_of(risks).items()}
    assert squeeze(text_of(risks.methods_paragraph()._repr_html_())) == report["methods"]
    for name, shown in (("forest", risks.forest_table()), ("baseline", risks.baseline_table())):
        lines = [line for row in cells(shown)[1:] for cell in row for line in cell.split("; ")]
        assert len(lines) > 12
        assert all(squeeze(line.removeprefix("n = ")) in report[name] for line in lines)
    assert "data:image" not in repr(risks.forest_table())


def test_users_text_stays_text():
    study, target = tables(200)
    target["w"] = target["w"].map({0: f"level {MARKUP}", 1: "other"})
    result = fit(study, target, label={"y": f"outcome {MARKUP}"}, unit=MARKUP)
    for shown in every_table(result):
        page = shown._repr_html_()
        dialect = "markdown+autolink_bare_uris+tex_math_single_backslash"  # R Markdown's
        from_markdown = pypandoc.convert_text(shown._repr_markdown_(), "html", dialect)
        for markup in (page, from_markdown):
            assert squeeze(f"level {MARKUP}") in squeeze(text_of(markup))
            assert squeeze(f"outcome {MARKUP}") in squeeze(text_of(markup))
        assert "{{" not in page + shown._repr_markdown_().replace(r"\includegraphics", "")


def test_min_cell_leaves_out_a_small_subgroup_and_says_so():
    study, target = tables(300)
    target["w"] = target["w"].map({0: "low", 1: "high"}).mask(target.index < 7, "planted")
    result = fit(study, target)
    for open_table, vetted in zip(
        *map(every_table, (result, result.using(min_cell=11))), strict=True
    ):
        assert "planted" in open_table._repr_markdown_()
        assert "planted" not in vetted._repr_markdown_() + repr(vetted)
        assert "Counts below 11 are withheld" in vetted._repr_markdown_()


def test_a_pickled_answer_leaves_the_patients_behind(risks):
    ladder = risks.ladder()
    saved = pickle.dumps(ladder)
    assert b"QuestionCache" not in saved
    pd.testing.assert_frame_equal(pickle.loads(saved).table, ladder.table)
    assert set(DisplayFormatter().format(pickle.loads(saved))[0]) == {"text/plain"}


def test_an_answers_variables_are_its_own_fields(risks):
    plan = risks.plan(effect=0.2)
    assert set(vars(plan)) == {field.name for field in fields(plan)}


def test_a_substudy_shows_estimates_and_marks_what_it_contradicts():
    model = eb.CATEBounds("response", "gefitinib", "egfr", substudy=True, at_random=True)
    model.set_params(better="higher", learner="linear", repeats=1, random_state=0)
    result = model.fit(*eb.datasets.ipass(), progress=False)
    header, _, mutant, _ = cells(result)
    assert header[2] == "Estimate" and float(mutant[2]) == pytest.approx(30.4, abs=1)
    assert cells(result.ladder())[-1][-1] == "contradicted"
    assert cells(result.sensitivity([0]))[-1][-1] == "harm"  # no δ moves an estimate
    assert "The substudy contradicts this" in text_of(result.ladder()._repr_html_())
    difference = result.substudy().differences["lower"].item()
    assert cells(result.substudy())[-1][2] == f"{100 * difference:.1f}"
