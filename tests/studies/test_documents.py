import pytest

from ecobridge.studies import licorice, licorice_document, simulation, simulation_document
from ecobridge.text import number, percent, span
from tests.report.reading import ENGINES, FORMATS, check_in_browser, check_whole, need, squeeze
from tests.support import installed


@pytest.fixture(scope="module")
def trial():
    return licorice.run(licorice.Size(splits=2, learner_splits=1), 0, None)


@pytest.fixture(scope="module")
def simulated():
    return simulation.run(simulation.Size(rows=3000, seeds=3, draws=1), 1, None)


def rendered_text(document, engine, path):
    need(engine)
    text = check_whole(document.render(path, engine).path)
    if path.suffix == ".html":
        check_in_browser(path)
    return text


@ENGINES
@FORMATS
def test_the_case_study_states_its_results(trial, engine, kind, tmp_path):
    text = rendered_text(licorice_document.build(trial), engine, tmp_path / f"licorice.{kind}")
    m = trial.experiments.median
    medians = trial.subgroups.groupby(["subgroup", "model"])[["lower", "upper"]].median()
    expected = [f"{name}{model}{span(*ends)}" for (name, model), ends in medians.iterrows()]
    expected += [
        f"covers {percent(m['baseline'])}",
        f"{number(m['upper'])} no A mean upper bound",
        "-1.07 (SE 0.23)",
    ]
    expected += ["235 rows, 233 complete no", "over 2 random splits", "Amy S. Nowacki"]
    assert [item for item in expected if squeeze(item) not in text] == []
    assert ("cough=1r:ranger" in text) == (installed("ranger") and installed("rpy2"))


@ENGINES
@FORMATS
def test_the_simulation_study_states_its_results(simulated, engine, kind, tmp_path):
    text = rendered_text(
        simulation_document.build(simulated), engine, tmp_path / f"simulation.{kind}"
    )
    m, cells = (
        simulated.experiments.median,
        simulated.errors.groupby(["delta", "outcome", "propensity"]).mean(),
    )
    wins = (cells["corrected"] < cells["plug_in"]).groupby("delta").sum()
    expected = [
        f"In {wins[False]} of 20 cells; with δ, in {wins[True]} of 20",
        f"covers {percent(m['baseline'])} of people",
    ]
    expected += [f"{number(m['naive_ratio'])} times as wide", "Width 0.00 yes", "over 3 seeds"]
    assert [item for item in expected if squeeze(item) not in text] == []


def test_a_claims_verdict_follows_the_value(simulated):
    def row(ratio):
        simulated.experiments.values["naive_ratio"] = ratio
        return next(
            line
            for line in simulation_document.build(simulated).parts["claims"].splitlines()
            if "naive" in line
        )

    measured = simulated.experiments.values["naive_ratio"].copy()
    assert "| yes |" in row(0.4) and "| no |" in row(0.6)
    row(measured)


def test_the_correction_removes_an_outcome_error_and_low_entropy_narrows_the_bounds(simulated):
    cells = simulated.errors.groupby(["delta", "outcome", "propensity"]).mean()
    assert cells.loc[(True, 4, 0), "corrected"] < cells.loc[(True, 4, 0), "plug_in"] / 2
    assert cells.loc[(True, 0, 0), "plug_in"] < 0.05
    assert simulated.widths["entropy"].corr(simulated.widths["sharp"]) > 0.9


def test_the_command_writes_the_document(cli, monkeypatch, trial, tmp_path):
    sizes = []
    monkeypatch.setattr(licorice, "run", lambda size, *_: sizes.append(size) or trial)
    assert (
        "pandoc"
        in cli("reproduce", "licorice", "--quick", "--out", "a b", "--engine", "pandoc").out
    )
    assert sizes == [licorice.QUICK] and "Licorice" in check_whole(
        tmp_path / "a b" / "licorice.html"
    )
