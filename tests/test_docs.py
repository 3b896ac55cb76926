"""Each page of the manual runs as printed and says what is so, and its links work."""

import ast
import re
import runpy
import subprocess
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from tests.pages import DOCS, README, blocks, run_page
from tests.support import ROOT

PAGES = [README, *sorted(DOCS.glob("*.md"))]
TUTORIAL = DOCS / "tutorial-python.md"
RUN_BY_ANOTHER_TEST = {
    "README.md",
    "assumptions.md",
    "examples.md",
    "reading.md",
    "separate-tables.md",
    "substudy.md",
    "survival.md",
    "tutorial-python.md",
}


@pytest.mark.parametrize(
    "page",
    [p.name for p in PAGES if p.name not in RUN_BY_ANOTHER_TEST and blocks(p, "python", "sh")],
)
def test_a_page_runs_by_itself(page, tmp_path):
    assert run_page(page, tmp_path).variables


def test_no_example_takes_a_shortcut_that_the_manual_warns_against():
    for page in PAGES:
        for _, _, code in blocks(page, "python", "sh", "r"):
            assert not re.search(r"repeats|plug.in|cough", code), page.name


def verdicts(result):
    return result.subgroups()["verdict"].tolist()


def widths(result):
    return result.subgroups().eval("interval_high - interval_low")


def summarised_rungs(result):
    return [rung for rung in result.ladder().rungs if rung.name != "auto_delta"]


def kinds(notices):
    return {notice.kind for notice in notices}


def printed_table(page, first_heading):
    """The rows of a page's table, each as its cells."""
    table = page.read_text().split(f"\n| {first_heading} |")[1].split("\n\n")[0]
    rows = [row for row in table.splitlines()[2:] if row.startswith("|")]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows]


def test_the_tutorial_tells_the_truth(tmp_path):
    result = run_page(TUTORIAL.name, tmp_path).variables["result"]
    assert result.average_effect.ci_high < 0
    assert result.average_effect.estimate == pytest.approx(-1, abs=0.25)
    printed = [cells[1:] for cells in printed_table(TUTORIAL, "Assuming")]
    assert printed == [rung.readings.tolist() for rung in summarised_rungs(result)]
    assert result.breakdown()["by_interval"].min() == pytest.approx(0.3, abs=0.1)
    assert result.plan(effect=2).needed["outlook"][0] == "borderline"
    by_age = result.subgroups(by="age > 60")
    assert by_age["lower"].tolist() == pytest.approx(by_age["upper"].tolist())


def test_make_licorice_analyses_the_tutorials_tables(tmp_path, monkeypatch):
    recipe = (ROOT / "Makefile").read_text().split("\nlicorice:")[1].split("\n\n")[0]
    script, *arguments = re.search(r"/python (.*)", recipe)[1].split()
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [script, *arguments])
    runpy.run_path(ROOT / script)
    for name, table in zip(("study", "target"), eb.datasets.licorice(new="sex"), strict=True):
        written = pd.read_csv(tmp_path / "out" / f"{name}.csv")
        pd.testing.assert_frame_equal(written, table)
    assert "fit out/study.csv out/target.csv" in recipe and "--new sex" in recipe


def test_the_page_on_reading_tells_the_truth(tmp_path):
    result = run_page("reading.md", tmp_path).variables["result"]
    for margin, settings, action in ((0, {"delta": 0.1}, "treat"), (4, {}, "withhold")):
        table = result.using(margin=margin, **settings).subgroups()
        middle = -(table["lower"] + table["upper"]) / 2
        assert set(table["action"]) == {action}
        assert set(middle > margin) == {action == "treat"}

    exported = pd.read_excel(tmp_path / "answers.xlsx", engine="openpyxl")
    assert exported["mrn"].tolist() == list("abcde")
    documented = printed_table(DOCS / "reference.md", "Columns")
    assert set(exported.columns[1:]) <= set(re.findall(r"`(\w+)`", str(documented)))


def test_the_page_on_times_tells_the_truth(tmp_path):
    page = SimpleNamespace(**run_page("survival.md", tmp_path).variables)
    assert page.result.average_effect.estimate == pytest.approx(-0.14, abs=0.02)
    assert verdicts(page.result) == ["undetermined", "undetermined"]
    assert page.result.subgroups()["share"].iloc[1] < 0.3
    assert page.curves.effects["horizon"].nunique() == 10


def test_each_assumption_buys_what_its_page_says(tmp_path):
    page = SimpleNamespace(**run_page("assumptions.md", tmp_path).variables)
    assert page.plain.average_effect.estimate == pytest.approx(-0.4, abs=0.05)
    assert "unequal_loss" in kinds(page.plain.warnings)
    assert verdicts(page.plain) == verdicts(page.adjusted) == ["undetermined", "undetermined"]
    assert (widths(page.adjusted) / widths(page.plain)).between(0.68, 0.82).all()
    assert verdicts(page.usual) == verdicts(page.ordered) == ["benefit", "undetermined"]
    assert page.gains["worth_treating"].tolist() == ["yes", "yes"]
    assert page.plain.breakdown()["by_interval"].min() == pytest.approx(0.35, abs=0.05)
    assert kinds(page.checked.warnings) == kinds(page.plain.warnings)
    assert verdicts(page.guarded) == ["benefit", "benefit"]

    score = page.check.score.set_index("rung")
    assert score.loc["no_modification", ["signs", "recovered", "missed"]].tolist() == [2, 2, 1]
    assert score.loc["no_modification", "net"] <= score["net"].iloc[0]
    heavy, light = page.check.table["trial_effect"].iloc[:2]
    assert heavy / light == pytest.approx(2, abs=0.4)


COMBINED = {
    "Adjusting": {"adjust": ["before"]},
    "Usual care": {"usual_care": "untreated"},
    "The same relative effect": {"usual_care": "untreated", "relative": 1.5},
    "A substudy": {"substudy": True},
    "Measured at random": {"substudy": True, "at_random": True},
    "Order": {"order": {"w": ["0", "1"]}},
    "δ": {"delta": 0.5},
    "Γ": {"shift": 1.5},
    "A time to an event": {"status": "status", "horizon": 0.5, "outcome_range": None},
    "`arm` bounds": {"bounds": "arm"},
    "`range` bounds": {"bounds": "range"},
    "The pooled population": {"population": "pooled"},
}


def can_combine(first, second):
    rng, n = np.random.default_rng(0), 60
    study = pd.DataFrame(
        {"y": rng.random(n), "a": [0, 1] * 30, "before": rng.random(n), "status": 1}
    )
    study["w"] = [0, 0, 1, 1, None, None] * 10
    target = pd.DataFrame({"w": [0, 1] * 30, "untreated": rng.random(n)})
    settings = {"outcome_range": (0, 1), **COMBINED[first], **COMBINED[second]}
    model = eb.CATEBounds(
        "y", "a", "w", shared=[], learner="linear", folds=2, repeats=1, **settings
    )
    try:
        model.fit(study, target).subgroups()
    except eb.InputError:
        return False
    return True


def test_the_table_of_combinations_is_what_a_fit_allows():
    rows = {row: cells for row, *cells in printed_table(DOCS / "reference.md", "Combined with")}
    printed = {
        frozenset([row, column]): cell == "yes"
        for row, cells in rows.items()
        for column, cell in zip(rows, cells, strict=False)
        if cell and row in COMBINED  # the other rows are kinds of table, and not settings
    }
    assert len(printed) == 60
    assert printed == {pair: can_combine(*pair) for pair in printed}


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return run_page("examples.md", tmp_path_factory.mktemp("examples"))


def test_the_cohort_example_tells_the_truth(examples):
    result = examples.load("cohort.ecobridge")
    assert result.shared == ("age", "meno", "grade", "nodes", "pgr", "er")
    remaining = result.flow.query("table == 'target'")["remaining"].tolist()
    assert remaining[:2] == [2982, 1207]
    assert 1 - remaining[-1] / 1207 == pytest.approx(1 / 2, abs=0.05)
    assert result.average_effect.estimate == pytest.approx(-0.2, abs=0.03)
    assert result.average_effect.ci_high < 0
    assert set(verdicts(result)) == {"undetermined"}
    (mix,) = (warning for warning in result.warnings if warning.kind == "mix_differs")
    assert mix.values["least_shift"] == pytest.approx(1.4, abs=0.1)
    assert result.using(shift=1.5).average_bounds.sign == "undetermined"


def test_the_adam_example_finds_the_effects_that_it_planted(examples):
    pressure, stays = examples.load("pressure.ecobridge"), examples.load("stays.ecobridge")
    assert pressure.shared == stays.shared == ("AGE", "SEX")
    assert pressure.flow["remaining"].iloc[0] == 915
    assert pressure.average_effect.ci_low < -8 < pressure.average_effect.ci_high
    assert verdicts(pressure) == ["undetermined", "benefit"]
    treated, control = 1 - np.exp(-365 / np.array([600, 300]))
    assert (round(treated, 2), round(control, 2)) == (0.46, 0.70)
    assert stays.average_effect.ci_low < treated - control < stays.average_effect.ci_high


def test_the_r_tutorial_runs(r_environment, tmp_path):
    code = "\n".join(code for _, _, code in blocks(DOCS / "tutorial-r.md", "r"))
    (tmp_path / "tutorial.R").write_text(code)
    done = subprocess.run(
        ["Rscript", "tutorial.R"], cwd=tmp_path, env=r_environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert "sex = female" in done.stdout and (tmp_path / "bounds.html").exists()


def test_the_reference_has_every_key_of_the_json():
    study, target = eb.datasets.ipass()
    settings = {"better": "higher", "learner": "linear", "repeats": 1, "min_cell": 5}
    model = eb.CATEBounds("response", "gefitinib", "egfr", substudy=True, delta=0.5, **settings)
    data = model.fit(study, target).to_dict()
    keys = {*data, *data["subgroups"][0], *data["ladder"][0], *data["substudy"]}
    section = (DOCS / "reference.md").read_text().partition("## JSON")[2].partition("\n## ")[0]
    assert keys - set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", section)))) == set()


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text().lower(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings}


def test_links_lead_somewhere():
    for page in [*PAGES, *ROOT.glob("benchmarks/results/*.md")]:
        prose = re.sub(r"`[^`]*`", "", page.read_text())
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", prose):
            linked = page.parent / path if path else page
            assert linked.exists(), (page.name, path)
            assert not anchor or anchor in anchors(linked), (page.name, path, anchor)


def test_the_code_names_only_pages_that_exist():
    patterns = ("ecobridge/**/*.py", "benchmarks/*.py", "R/**/*.R*", "reports/**/*.qmd")
    texts = (path.read_text("utf-8") for pattern in patterns for path in ROOT.glob(pattern))
    named = {name for text in texts for name in re.findall(r"docs/([\w-]+\.md)", text)}
    assert named and named <= {page.name for page in PAGES}


def imported_test_modules(source):
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = getattr(node, "module", None) or ""
            names += [f"{package}.{alias.name}" for alias in node.names]
    return [name for name in names if re.search(r"(^|\.)(test_\w+|conftest)(\.|$)", name)]


def test_no_test_module_imports_another():
    for line in ("import tests.test_a", "from tests.io import test_a", "from .test_a import b"):
        assert imported_test_modules(line)
    imports = {
        path.relative_to(ROOT).as_posix(): imported_test_modules(path.read_text())
        for path in (ROOT / "tests").rglob("*.py")
    }
    assert {module: names for module, names in imports.items() if names} == {}
