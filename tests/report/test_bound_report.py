import subprocess

import numpy as np
import pytest

import ecobridge as eb
from ecobridge.bounds.models import MODELS
from ecobridge.messages.numbers import number, span
from ecobridge.render.engines import find_quarto
from tests.report.reading import (
    ENGINES,
    FORMATS,
    check_in_browser,
    check_whole,
    need,
    pages,
    squeeze,
)
from tests.support import fit, require, tables


@ENGINES
@FORMATS
def test_the_report_states_the_results(licorice, engine, kind, tmp_path):
    need(engine)
    folder = tmp_path / 'it\'s a "folder"'
    folder.mkdir()
    formula = licorice.project().formula
    rendered = licorice.report(folder / f"my $report.{kind}", engine=engine, formula=formula)
    text, first = check_whole(rendered.path), pages(rendered.path)[0]
    assert engine in rendered.engine.lower() and squeeze(rendered.engine) in text
    assert squeeze(f"treatment lowers pain by {number(-licorice.average_effect.estimate)}") in first
    for row in licorice.subgroups().itertuples():
        ends = span(row.lower, row.upper) + span(row.interval_low, row.interval_high)
        cells = f"{row.subgroup}{row.n}{ends}{row.verdict}"
        assert squeeze(cells) in first
    expected = [
        span(*licorice.using(bounds=m).subgroups().loc[0, ["lower", "upper"]]) for m in MODELS
    ]
    expected += [
        licorice.robustness()["reading"][0],
        number(licorice.benchmark().delta),
        licorice.to_dict()["data_sha256"],
    ]
    expected += [*map(number, licorice.project().coefficients["estimate"]), *licorice.warnings]
    assert [item for item in expected if squeeze(item) not in text] == []
    if kind == "html":
        check_in_browser(rendered.path)


@pytest.mark.parametrize(
    ("settings", "sentence"),
    [
        (
            {"better": "higher", "delta": 0.1},
            "Treatment raises y, a benefit, on average in “w = 0” and “w = 1”.",
        ),
        ({"better": "lower", "delta": 0.1}, "Treatment raises y, a harm, on average"),
        ({"shared": []}, "There is no shared column to compare with."),
    ],
)
def test_verdict_sentences_follow_the_results(settings, sentence, tmp_path):
    text = check_whole(fit(*tables(), **settings).report(tmp_path / "r.html", engine="pandoc").path)
    assert squeeze(sentence) in text
    assert ("δ=0.1" in text) == ("delta" in settings)


NAMES = {
    "y": "*pain* @fig-x $a$ | b",
    "w": "{{< env HOME >}} <b>#x</b>",
    "x": "`a`\\_[b](c) ~d~",
    "treat": "1. arm & -- 'q'",
}
LEVELS = ["<script>alert(1)</script>", '#panic("x") // @who']


@ENGINES
@FORMATS
def test_users_text_stays_text_and_no_patient_appears(engine, kind, tmp_path):
    need(engine)
    study, target = tables(120)
    study.loc[0, "y"] = np.nan
    target = target.assign(w=np.array(LEVELS)[target["w"]], mrn=[f"secret{i}" for i in range(120)])
    roles = {"outcome": NAMES["y"], "treatment": NAMES["treat"], "new": NAMES["w"]}
    result = fit(
        study.rename(columns=NAMES), target.rename(columns=NAMES), **roles, design={"id": "mrn"}
    )
    text = "".join(
        pages(result.report(tmp_path / f"r.{kind}", engine=engine, sources=tmp_path / "src").path)
    )
    assert [name for name in [*NAMES.values(), *LEVELS] if squeeze(name) not in text] == []
    assert text.count(squeeze(f"{NAMES['w']} = {LEVELS[0]}")) >= 4
    assert "outcomeortreatment:1." in text
    assert "secret" not in text + "".join(p.read_text() for p in (tmp_path / "src").rglob("*.md"))


@ENGINES
def test_a_users_own_template(result, engine, tmp_path):
    need(engine)
    (tmp_path / "note.md").write_text("From beside the template.")
    template = tmp_path / "mine.qmd"
    template.write_text(
        "---\ntitle: Mine\n---\n\nAt {{< var confidence >}}.\n\n{{< include note.md >}}\n\n{{< "
        "include _parts/answer.md >}}\n"
    )
    text = pages(result.report(tmp_path / "r.html", engine=engine, template=template).path)[0]
    assert "At95%.Frombesidethetemplate.Inthestudyitself" in text


@ENGINES
@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ("See @fig-nothing.", "@fig-nothing"),
        ("{{< var confidense >}}", "Did you mean 'confidence'"),
        ("{{< include _parts/answers.md >}}", "_parts/answer.md"),
        ("```{=typst}\n#no-such-function()\n```", "no-such-function"),
    ],
)
def test_a_failed_render_shows_the_cause_and_keeps_the_old_file(
    result, engine, body, cause, tmp_path
):
    need(engine)
    (tmp_path / "bad.qmd").write_text(f"---\ntitle: Bad\n---\n\n{body}\n")
    (tmp_path / "r.pdf").write_text("old")
    with pytest.raises(eb.RenderError, match=cause):
        result.report(tmp_path / "r.pdf", engine=engine, template=tmp_path / "bad.qmd")
    assert (tmp_path / "r.pdf").read_text() == "old"


def test_live_cells_and_a_forced_engine_need_quarto(result, tmp_path, monkeypatch):
    monkeypatch.setenv("QUARTO_PATH", str(tmp_path / "absent"))
    with pytest.raises(eb.InputError, match="Quarto is not installed"):
        result.report(tmp_path / "r.html", engine="quarto")
    (tmp_path / "live.qmd").write_text("```{python}\n1\n```\n")
    with pytest.raises(eb.RenderError, match="needs Quarto"):
        result.report(tmp_path / "r.html", template=tmp_path / "live.qmd")


def test_the_sources_keep_edits_and_render_as_a_quarto_project(result, tmp_path):
    project = tmp_path / "project"
    result.report(tmp_path / "r.html", engine="pandoc", sources=project)
    with (project / "bounds.qmd").open("a") as document:
        document.write("\nMy own remark.\n")
    result.using(delta=0.25).report(tmp_path / "r.html", engine="pandoc", sources=project)
    assert "My own remark" in (project / "bounds.qmd").read_text()
    assert "0\\.25" in (project / "_parts" / "answer.md").read_text()
    with pytest.raises(eb.InputError, match="not empty"):
        result.report(tmp_path / "r.html", engine="pandoc", sources=tmp_path)
    require("quarto")
    subprocess.run(
        [find_quarto().command, "render", "--to", "html"],
        cwd=project,
        check=True,
        capture_output=True,
    )
    assert "Myownremark" in check_whole(project / "bounds.html")
