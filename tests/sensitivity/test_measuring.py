"""The plan for measuring: against textbook sample sizes, the real estimator, and hopeless cases."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri

import ecobridge as eb
from benchmarks.plan import DESIGNS, replicate
from ecobridge.output.measuring import plan_sentence
from tests.support import fit, tables


def trial(n, outcome, share=0.5, seed=0):
    """Without shared columns. `outcome` takes a generator and the arms."""
    treat = np.arange(n) % 2
    study = pd.DataFrame({"treat": treat, "y": outcome(np.random.default_rng(seed), treat)})
    return study, pd.DataFrame({"w": (np.arange(2000) < 2000 * share) * 1})


def normal(rng, treat):
    return rng.standard_normal(len(treat))


def rare(rng, treat):
    return (rng.random(len(treat)) < 0.01) * 1


def sentence(plan):
    return plan_sentence(plan, list(plan.needed["subgroup"]), "w")


@pytest.fixture(scope="module")
def quarter():
    return fit(*trial(8000, normal, share=0.25), propensity=0.5)


def test_measuring_everyone_gives_the_textbook_interval(quarter):
    table = quarter.plan().table.query("fraction == 1")
    textbook = 1.96 * np.sqrt(4 / (8000 * np.array([0.75, 0.25])))
    assert table["half_width"].tolist() == pytest.approx(textbook, rel=0.03)


@pytest.mark.parametrize("power", [0.8, 0.95])
def test_the_number_needed_is_that_of_two_phase_sampling(quarter, power):
    """The variance is 4 (1/N + (1 − ν)/(ν n)), for n measured among N."""
    wanted = (0.3 / (1.96 + ndtri(power))) ** 2
    plan = quarter.plan(effect=0.3, power=power)
    assert plan.needed["patients"][1] == pytest.approx(3 / (wanted / 4 - 1 / 8000), rel=0.1)
    assert f"about {plan.needed['patients'][1]:,.0f} of the trial's 8,000" in sentence(plan)


@pytest.mark.parametrize("name", ["continuous", "censored", "after a case-cohort pilot"])
def test_the_real_estimator_gives_the_interval_foretold(name):
    ratios = [replicate(DESIGNS[name], seed, planned=False)["ratio"] for seed in (1, 2, 3)]
    assert np.median(ratios) == pytest.approx(1, abs=0.15)


def test_clusters_that_widen_the_interval_widen_the_plan():
    def by_site(rng, treat):
        return normal(rng, treat) + rng.standard_normal(40)[np.arange(len(treat)) % 40]

    study, target = trial(2000, by_site)  # whole sites are randomised
    study["site"] = np.arange(2000) % 40
    widths = [
        fit(study, target, propensity=0.5, design=design).plan().table["half_width"].iloc[-1]
        for design in ({}, {"cluster": "site"})
    ]
    of_sites = study.groupby(["treat", "site"])["y"].mean().groupby("treat").sem()
    assert widths[1] == pytest.approx(2.02 * np.hypot(*of_sites), rel=0.1)
    assert widths[1] > 3 * widths[0]


def test_a_trial_without_an_average_effect_is_given_no_number(quarter):
    plan = quarter.plan()
    assert plan.effect is None and set(plan.needed["outlook"]) == {"no effect chosen"}
    assert "would give the effect" in sentence(plan) and "choose one" in repr(plan)
    assert quarter.using(better="higher", margin=0.2).plan().effect_source == "margin"


def test_even_all_would_not_do_for_a_small_effect(quarter):
    assert "all may or may not do for “w = 1”" in sentence(quarter.plan(effect=0.115))
    plan = quarter.plan(effect=0.08)
    assert plan.needed["outlook"].tolist() == ["enough", "not enough"]
    assert "even all would not do for “w = 1”" in sentence(plan)


def test_few_events_promise_no_more_than_they_can_give():
    result = fit(*trial(600, rare, share=0.1), propensity=0.5)
    # Thirty patients an arm, with risks of none and 10%, have far less power than 80%. At the
    # trial's own variance, they would seem to have over 95%.
    plan = result.plan(effect=0.1)
    assert plan.needed["outlook"].tolist() == ["ruled out", "not enough"]
    assert plan.table["power"].iloc[-1] < 0.4


def test_a_tiny_subgroup_is_foretold_no_interval():
    plan = fit(*trial(300, normal, share=0.02), propensity=0.5).plan(effect=3)
    assert plan.needed["outlook"][1] == "too few"
    assert plan.table.query("subgroup == 'w = 1'")["half_width"].isna().all()
    assert "too few patients like “w = 1”" in sentence(plan)


def test_measuring_cannot_make_up_for_patients_whom_the_trial_lacks():
    study, target = tables(1000)
    target["site"] = target["site"].mask(target.index % 2 == 0, "elsewhere")
    result = fit(study, target)
    plan = result.plan(effect=2)
    assert set(plan.needed["outlook"]) == {"not enough"}
    assert (plan.table["half_width"] > 0.4 * np.ptp(study["y"])).all()
    assert set(result.plan("site", effect=2).needed["outlook"]) == {"known", "too few"}


def test_without_overlap_nobody_is_told_to_measure():
    study, target = tables(500)
    plan = fit(study, target.assign(x=target["x"] + 2.5, z=target["z"] + 2.5)).plan(effect=2)
    assert set(plan.needed["outlook"]) == {"too few"} and "measure w" not in sentence(plan)
    assert "too few patients" in plan.plot().texts[0].get_text()


def test_it_is_for_the_target_and_assumes_nothing_further():
    study, target = tables(400)
    result = fit(study, target, better="higher")
    expected = result.plan(effect=1).table
    for options in ({"delta": 0.1}, {"shift": 2}, {"population": "pooled"}, {"plug_in": True}):
        pd.testing.assert_frame_equal(result.using(**options).plan(effect=1).table, expected)
    study["score"] = study["y"] - 2 * study["treat"]
    adjusted = fit(study, target, adjust="score").plan(effect=1).table
    pd.testing.assert_frame_equal(adjusted, expected)


@pytest.fixture(scope="module")
def ipass():
    settings = {"outcome": "response", "treatment": "gefitinib", "new": "egfr", "propensity": 0.5}
    return fit(*eb.datasets.ipass(), **settings, substudy=True, at_random=True, better="higher")


def test_with_a_substudy_it_starts_from_the_interval_that_there_is(ipass):
    plan, table = ipass.plan(effect=0.12), ipass.subgroups()
    assert plan.n_measured == 437 and plan.table["measured"].tolist() == [437, 608, 1217] * 2
    now = plan.table.query("measured == 437")["half_width"]
    assert now.tolist() == pytest.approx(table.eval("(interval_high - interval_low) / 2").tolist())
    more = plan.needed["patients"].max() - 437
    assert more > 0 and f"({more:,.0f} more)" in sentence(plan)
    assert "already measured suffice" in sentence(ipass.plan(effect=0.3))
    pd.testing.assert_frame_equal(ipass.using(at_random=False).plan(effect=0.12).table, plan.table)


def test_after_a_case_cohort_study_it_foretells_what_measuring_everyone_gives():
    """The few of w = 1 have most of the events, so their non-cases are what is left to learn."""
    rng, w = np.random.default_rng([0, 1]), (np.arange(4000) // 2 % 8 == 0) * 1
    study, target = trial(4000, lambda rng, _: (rng.random(4000) < 0.05 + 0.45 * w) * 1, 0.125)
    measured = (study["y"] == 1) | (rng.random(4000) < 0.15)
    bounded = fit(study.assign(w=np.where(measured, w, np.nan)), target, substudy=True)
    everyone = fit(study.assign(w=w), target, substudy=True).subgroups()
    for result in (bounded, bounded.using(at_random=True)):
        plan, now = result.plan(effect=0.16), result.subgroups().iloc[1]
        widths = plan.table.query("subgroup == 'w = 1'")["half_width"]
        assert widths.iloc[-1] == pytest.approx(
            (everyone["interval_high"][1] - everyone["interval_low"][1]) / 2, rel=0.1
        )
        assert widths.max() <= (now["interval_high"] - now["interval_low"]) / 2 + 1e-9
        assert plan.needed["outlook"].tolist() == ["ruled out", "enough"]
    assert "already excludes an effect" in " ".join(repr(plan).split())
    assert "bounds already meet" in bounded.to_dict()["subgroups"][1]["to_settle"]


def test_a_level_that_the_substudy_shows_to_be_absent_is_not_worth_measuring_for():
    study, target = trial(1000, normal, share=0.3)
    study["w"] = np.where(np.arange(1000) < 400, 0, np.nan)
    plan = fit(study, target, substudy=True, propensity=0.5).plan(effect=1)
    assert plan.needed["outlook"][1] == "too few"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"effect": 10}, "For 10 percentage points, give 0.1"),
        ({"effect": 0}, "larger than 0"),
        ({"effect": "large"}, "The effect to plan for"),
        ({"power": 80}, "The power must lie strictly between"),
    ],
)
def test_bad_aims_are_refused(ipass, arguments, message):
    with pytest.raises(eb.InputError, match=message):
        ipass.plan(**arguments)


def test_the_command_the_saved_result_and_the_report(cli, tmp_path):
    study, target = eb.datasets.ipass()
    result = fit(study, target, outcome="response", treatment="gefitinib", new="egfr")
    path = result.save(tmp_path / "saved")
    assert eb.load(path).plan().table.equals(result.plan().table)
    text = " ".join(cli("show", path, "--plan-effect", "0.2", "--plots", "plots").out.split())
    assert "a tenth (122)" in text and "To show an effect of 0.20 with 80% power" in text
    assert (tmp_path / "plots" / "plan.png").exists()
    data = cli("show", path, "--json").json["plan"]
    assert data["effect_source"] == "average" and len(data["table"]) == 8
    assert cli("show", path, "--json", "--plan-power", "0.9").json["plan"]["power"] == 0.9
    page = result.report(tmp_path / "report.html", engine="pandoc").path.read_text("utf-8")
    assert "all may or may not do for “" in " ".join(page.split())


def test_with_a_substudy_measuring_is_what_would_settle_a_sign():
    study, target = trial(600, normal)

    def advice(measured, **settings):
        w = np.where(np.arange(600) < measured, np.arange(600) // 2 % 2, np.nan)
        result = fit(study.assign(w=w), target, substudy=True, propensity=0.5, **settings)
        return result.to_dict()["subgroups"][0]["to_settle"]

    assert "narrow as more patients are measured" in advice(200)
    assert "may also be nil" in advice(200, at_random=True)
    assert "The substudy gives no answer" in advice(6, at_random=True)
