from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from ecobridge import InputError
from ecobridge.datasets import licorice_trial
from ecobridge.messages.numbers import number, percent, span
from ecobridge.render.engines import Format
from ecobridge.studies import (
    licorice,
    licorice_document,
    reproduce,
    simulation,
    simulation_document,
)
from ecobridge.studies.licorice_claims import licorice_claims
from ecobridge.studies.simulation_claims import simulation_claims
from tests.report.reading import ENGINES, FORMATS, check_in_browser, check_whole, need, squeeze
from tests.support import installed


@pytest.fixture(scope="module")
def trial():
    return licorice.run(licorice.CaseStudySize(splits=2, learner_splits=1), 0, None)


@pytest.fixture(scope="module")
def simulated():
    return simulation.run(simulation.SimulationSize(rows=3000, seeds=3, draws=1), 1, None)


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
        f"covers {percent(m['restricted_cate'])}",
        f"{number(m['upper'])} no A mean upper bound",
        "-1.07 (SE 0.23)",
    ]
    expected += ["235 rows, 233 complete We use", "over 2 random splits", "Amy S. Nowacki"]
    expected += ["This is a quick run", "Without δ, the range bounds are", "separate medians"]
    expected += [
        f"Projected bounds with CIs: {percent(m['projected_mean'])}",
        f"Own bounds: {percent(m['individual_mean'])}",
    ]
    assert text.index("forwomen") < text.index("Abacktest") < text.index("Coughcomesafter")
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
        f"covers {percent(m['restricted_cate'])} of people",
    ]
    expected += [f"{number(m['naive_ratio'])} times as wide", "Width 0.00 yes", "over 3 seeds"]
    expected += ["This is a quick run", "separate medians"]
    expected += [
        f"own bounds cover {percent(m['individual_mean'])} and projected ones "
        f"{percent(m['projected_mean'])}"
    ]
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


def status_of(claims, words):
    (claim,) = (claim for claim in claims if words in claim.paper)
    return claim.status


def test_a_figure_from_the_papers_one_draw_is_not_comparable_even_if_ours_agrees(simulated):
    values = simulated.experiments.values.assign(restricted_cate=0.437)
    study = replace(simulated, experiments=replace(simulated.experiments, values=values))
    assert status_of(simulation_claims(study), "43.7%") == "not comparable"
    parts = simulation_document.build(study).parts
    assert "DR" in parts["not-comparable"] and "DR" not in parts["claims"]


def test_a_claim_that_holds_in_some_draws_is_not_contradicted(simulated):
    values = simulated.experiments.values.iloc[[0, 0, 0]].assign(naive_ratio=[0.4, 0.9, 0.9])
    study = replace(simulated, experiments=replace(simulated.experiments, values=values))
    assert status_of(simulation_claims(study), "half as wide") == "not comparable"


def test_each_claim_cites_the_paper_and_only_the_simulation_claims_half_the_width(trial, simulated):
    on_trial = licorice_claims(trial.experiments.values)
    assert all(claim.source.startswith("§") for claim in on_trial + simulation_claims(simulated))
    assert not any("half as wide" in claim.paper for claim in on_trial)


def test_the_scorecard_judges_the_naive_claim_and_not_the_description_of_the_data(trial):
    def status(ratio):
        claims = licorice_claims(trial.experiments.values.assign(naive_ratio=ratio))
        assert status_of(claims, "236 patients") == status_of(claims, "Cough and")
        assert status_of(claims, "236 patients") == "described otherwise"
        return status_of(claims, "naive")

    assert trial.experiments.values["naive_ratio"].between(0.5, 1).all()
    assert (status(0.66), status(0.98)) == ("reproduced", "contradicted")


def test_a_reason_that_was_not_measured_is_marked_as_a_guess(simulated):
    values = simulated.experiments.values.assign(naive_ratio=0.9)
    study = replace(simulated, experiments=replace(simulated.experiments, values=values))
    (claim,) = (claim for claim in simulation_claims(study) if "naive" in claim.paper)
    assert "A guess, which we did not test: in the paper's design" in claim.why


def test_only_a_run_below_full_size_says_that_it_is_quick(trial, tmp_path):
    document = licorice_document.build(replace(trial, size=licorice.FULL))
    assert "quickrun" not in check_whole(document.render(tmp_path / "full.html", "pandoc").path)
    assert licorice_document.build(replace(trial, size=licorice.QUICK)).facts["quick"]


def test_the_ladder_draws_medians_with_their_own_signs_above_the_whole_trial(trial):
    *assumed, whole_trial = licorice_document.median_ladder(trial).rungs
    for rung in assumed:
        rows = trial.ladders[trial.ladders["rung"] == rung.name]
        ends = rows.groupby("subgroup")["interval_high"].median().to_numpy()
        assert rung.table["interval_high"].tolist() == ends.tolist()
        assert (rung.table["sign"] == "negative").tolist() == (ends < 0).tolist()
    means = licorice_trial().groupby(["sex", "treat"])["pain"].mean().unstack()
    assert np.allclose(whole_trial.table["lower"], means[1] - means[0], atol=0.15)


def test_the_width_ratio_is_given_without_delta_and_at_the_papers(trial):
    variables = licorice_document.build(trial).variables
    # The benchmark δ is far below the outcome's range, so it alone sets both models' bounds.
    assert float(variables["ratio-with-delta"]) == pytest.approx(1, abs=0.15)
    assert float(variables["ratio-without-delta"]) > 2


def test_every_report_format_is_written_from_one_run(monkeypatch, trial, tmp_path):
    runs, formats = [], get_args(Format)
    monkeypatch.setattr(licorice, "run", lambda *arguments: runs.append(arguments) or trial)
    with pytest.raises(InputError, match="html, pdf"):
        reproduce("licorice", tmp_path, ["html", "odt"])
    written = reproduce("licorice", tmp_path, formats, engine="pandoc")
    assert [report.path.name for report in written] == [f"licorice.{kind}" for kind in formats]
    assert len(runs) == 1 and all(report.path.stat().st_size for report in written)
