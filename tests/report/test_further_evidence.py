"""A substudy, the same relative effect and the plan, in the summary, the JSON and the report."""

import json

import numpy as np
import pytest

import ecobridge as eb
from tests.report.reading import check_whole, document_of, parts_of, squeeze
from tests.support import fit, tables

IPASS = {"outcome": "response", "treatment": "gefitinib", "new": "egfr", "better": "higher"}


@pytest.fixture(scope="module")
def bounded():
    return fit(*eb.datasets.ipass(), **IPASS, substudy=True)


@pytest.fixture(scope="module")
def estimated(bounded):
    return bounded.using(at_random=True)


def test_an_estimated_effect_is_never_called_a_bound(estimated, tmp_path):
    text = check_whole(estimated.report(tmp_path / "r.html", engine="pandoc").path)
    first_page = text[: text.index(squeeze("The analysis, to sign"))]
    assert squeeze("It measured egfr in 437 of its patients") in first_page
    assert "ound" not in first_page and "samemix" not in first_page
    for untrue in (
        "did not record",
        "partially identified",
        "Imbens",
        "breakdown δ",
        "δ unlimited",
    ):
        assert squeeze(untrue) not in text
    assert (
        "Mean bounds" not in estimated.summary() and "have the same mix" not in estimated.summary()
    )


def test_a_substudy_that_assumes_nothing_still_gives_bounds(bounded):
    parts = parts_of(bounded)
    assert "partially identified" in parts["methods"] and "Bounds" in parts["forest"]
    assert "may or may not differ" in parts["answer"] and "same mix" in parts["assumptions"]
    assert "measure egfr in about" in parts["advice"]


def test_the_difference_between_subgroups_shows_everywhere(estimated):
    (row,) = estimated.to_dict()["substudy"]["differences"]
    mutant, wild = estimated.subgroups()["lower"]
    assert row["lower"] == pytest.approx(mutant - wild)
    assert f"egfr = wild type  {row['lower']:.2f}" in estimated.summary()
    answer = parts_of(estimated)["answer"]
    assert "The effect differs" in answer and f"is {100 * row['lower']:.1f} percentage" in answer


def test_a_contradicted_rung_shows_no_verdict(estimated):
    assert "The substudy contradicts this" in parts_of(estimated)["conclusions"]
    assert "average carried over" not in estimated.summary()
    carried = estimated.to_dict()["ladder"][-1]
    assert carried["contradiction"] and all(row["contradicted"] for row in carried["subgroups"])


def test_an_assumption_beside_an_estimate_is_only_a_rung(estimated):
    parts = parts_of(estimated.using(delta=0.5))
    assert "50.0 percentage points" in parts["conclusions"]
    assert "δ" not in parts["assumptions"] + parts["advice"] + parts["methods"]


def test_min_cell_withholds_the_risk_that_is_one_patient_of_91(estimated):
    risk = f"| {estimated.arms()['treated_lower'][1]:.1%} |"
    assert risk in parts_of(estimated)["forest"]
    guarded = estimated.using(min_cell=11)
    assert risk not in "".join(parts_of(guarded).values())
    data = guarded.to_dict()
    assert all("treated" not in group for group in data["subgroups"])
    assert [row["treated"] for row in data["substudy"]["counts"]] == [132, 91]


def test_min_cell_withholds_a_level_that_few_were_measured_at():
    study, target = eb.datasets.ipass()
    study.loc[study.index[study["egfr"] == "mutant"][::40], "egfr"] = "exon 20"
    target.loc[:4, "egfr"] = "exon 20"
    guarded = fit(study, target, **IPASS, substudy=True, at_random=True, min_cell=11)
    text = json.dumps(guarded.to_dict()) + guarded.summary() + "".join(parts_of(guarded).values())
    assert "exon" not in text and guarded.to_dict()["substudy"]["counts"] == []


def test_who_gains_most_shows_everywhere():
    rng, (study, target) = np.random.default_rng(0), tables(1500)
    study["y"] = (rng.random(1500) < np.where(study["treat"], 0.15, 0.3)).astype(int)
    target["y"] = (rng.random(1500) < 0.15 + 0.3 * target["w"]).astype(int)
    result = fit(study, target, usual_care="y", relative=1, better="lower")
    low_risk, high_risk = (group["gain"]["nnt"]["lower"] for group in result.to_dict()["subgroups"])
    parts = parts_of(result)
    assert (
        f"to treat is {high_risk:.0f} in “w = 1” and {low_risk:.0f} in “w = 0”" in parts["answer"]
    )
    assert "cannot reveal harm" in parts["assumptions"] and "Breakdown K" in parts["relative"]
    assert "Who gains most" in result.summary()


def test_the_plan_is_shown_only_if_some_subgroup_is_undetermined(result):
    unsettled = fit(*tables(200, effect=0.5))
    sentence = unsettled.to_dict()["plan"]["sentence"]
    assert sentence and squeeze(sentence) in squeeze(unsettled.summary())
    assert sentence in parts_of(unsettled)["advice"] and document_of(unsettled).facts["has-plan"]
    assert not result.to_dict()["plan"]["sentence"] and not document_of(result).facts["has-plan"]
