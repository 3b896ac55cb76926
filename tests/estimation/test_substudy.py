"""Both readings of a substudy, against published figures, other estimators and known truths."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.neighbors import KNeighborsRegressor

import ecobridge as eb
from ecobridge.api.result import answers_of
from ecobridge.estimation.grouping import make_grouping
from ecobridge.estimation.horizons import at_horizon
from ecobridge.estimation.subgroups import subgroup_table
from tests.substudies import (
    EFFECTS,
    INTERVAL,
    fit_substudy,
    holds,
    ipass,
    is_near,
    kinds,
    measuring,
    trial,
)
from tests.support import from_r, require

BOUNDS = ["lower", "upper"]
STUDY, TARGET = trial(slope=0.5)
THIRD = measuring(STUDY, 1 / 3)
TRUTH = TARGET.groupby("w")["effect"].mean().to_numpy()


@pytest.fixture(scope="module")
def bounded():
    return fit_substudy(THIRD, TARGET)


@pytest.fixture(scope="module")
def identified(bounded):
    return bounded.using(at_random=True)


def test_ipass_has_the_figures_of_its_counts():
    table = ipass().subgroups()
    assert table[BOUNDS].to_numpy().ravel() == pytest.approx([-0.19, 0.55, -0.55, 0.55], abs=0.01)
    assert set(table["verdict"]) == {"undetermined"}
    result = ipass().using(at_random=True)
    table, arms = result.subgroups(), result.arms()
    assert table["lower"].tolist() == table["upper"].tolist()
    assert table["lower"].tolist() == pytest.approx([0.304, -0.183], abs=0.005)
    assert table["verdict"].tolist() == ["benefit", "harm"]
    assert table["action"].tolist() == ["treat", "withhold"]
    assert table[INTERVAL].to_numpy() == pytest.approx(table[["lower_ci_low", "lower_ci_high"]])
    # Each arm's responders and others are shared out as its measured ones are.
    treated, control = (262 * 94 / 95, 347 * 38 / 128), (196 * 61 / 81, 412 * 68 / 133)
    risks = [responded / (responded + others) for responded, others in (treated, control)]
    assert [arms["treated_lower"][0], arms["control_upper"][0]] == pytest.approx(risks, abs=0.005)
    for end in BOUNDS:
        assert arms[f"ratio_{end}"][0] == pytest.approx(risks[0] / risks[1], abs=0.02)
    assert arms["ratio_interval_high"][1] < 1 < arms["ratio_interval_low"][0]


def test_the_bounds_narrow_to_a_point_as_more_are_measured():
    widths = []
    for chance in (0.02, 1 / 3, 2 / 3, 0.9, 0.99, 1):
        table = fit_substudy(measuring(STUDY, chance), TARGET).subgroups()
        assert holds(table, TRUTH)
        widths.append(table["upper"] - table["lower"])
    assert (np.diff(widths, axis=0) < 0).all() and not widths[-1].any()
    without = fit_substudy(STUDY.drop(columns="w"), TARGET, substudy=False).subgroups()
    assert widths[0].tolist() == pytest.approx(without["upper"] - without["lower"], rel=0.05)


def test_a_fit_reaches_the_sharp_bounds_when_the_outcome_decides_who_is_measured():
    study = STUDY.assign(y=STUDY["y"].round().clip(-2, 3))
    study = measuring(study, expit(study["y"] - 1 + study["w"]))
    table = fit_substudy(study, STUDY[["w"]], shared=[], folds=10).subgroups()
    ends = []
    for _, arm in study.groupby("treat"):
        known, unknown = arm["y"][arm["w"] == 1], np.sort(arm["y"][arm["w"].isna()])
        size = round(STUDY["w"].mean() * len(arm))
        rest = size - len(known)
        ends.append((known.sum() + np.array([unknown[:rest].sum(), unknown[-rest:].sum()])) / size)
    # A quantile that is chosen on other folds may miss the sample's best, and then errs outward.
    outward = (table.loc[1, BOUNDS].to_numpy(float) - (ends[1] - ends[0][::-1])) * [-1, 1]
    errors = table.loc[1, ["lower_se", "upper_se"]].to_numpy(float)
    assert (-0.1 * errors < outward).all() and (outward < errors).all()


def test_a_trial_that_measured_everyone_gives_the_textbook_difference_in_means():
    table = fit_substudy(STUDY, STUDY[["w"]], shared=[]).subgroups()
    cells = STUDY.groupby(["w", "treat"])["y"]
    effect, se = (
        cells.mean().unstack().diff(axis=1)[1],
        np.sqrt((cells.sem() ** 2).unstack().sum(axis=1)),
    )
    assert table["lower"].tolist() == table["upper"].tolist() == pytest.approx(effect, abs=0.01)
    assert table["lower_se"].tolist() == pytest.approx(se, rel=0.02)
    assert np.ptp(table[INTERVAL], axis=1).tolist() == pytest.approx(2 * 1.96 * se, rel=0.06)


def test_a_trial_that_measured_everyone_agrees_with_grf(tmp_path):
    require("grf")
    code = """
        forest <- grf::causal_forest(
            d[c("x", "z", "w")], d$y, d$treat,
            W.hat = 0.5, num.trees = 200, num.threads = 1, seed = 1
        )
        sapply(0:1, function(w) grf::average_treatment_effect(forest, subset = d$w == w))
    """
    effect, se = from_r(code, tmp_path, d=STUDY).reshape(2, 2).T
    table = fit_substudy(STUDY, STUDY[["x", "z", "w"]], folds=5).subgroups()
    assert (np.abs(table["lower"] - effect) < se / 2).all()
    assert table["lower_se"].tolist() == pytest.approx(se, rel=0.1)


def test_unmeasured_patients_narrow_the_interval(identified):
    table = identified.subgroups()
    alone = fit_substudy(THIRD.dropna(), TARGET).subgroups()
    assert is_near(table, TRUTH, 0.12)
    assert (table["lower_se"] < 0.9 * alone["lower_se"]).all()


def test_case_control_sampling_is_undone():
    study, target = trial(8000)
    risk = np.array([[0.04, 0.08], [0.16, 0.06]])
    study["y"] = 1 * (np.random.default_rng(0).random(8000) < risk[study["w"], study["treat"]])
    study, truth = measuring(study, np.where(study["y"], 1, 0.1)), np.diff(risk)[:, 0]
    result = fit_substudy(study, target, better="lower")
    table = result.using(at_random=True).subgroups()
    assert is_near(table, truth, 0.02) and table["verdict"].tolist() == ["harm", "benefit"]
    assert holds(result.subgroups(), truth)
    assert not is_near(fit_substudy(study.dropna(), target).subgroups(), truth, 0.1)


def test_only_the_bounds_hold_if_the_level_decides_who_is_measured():
    flattering = (2 * STUDY["w"] - 1) * (2 * STUDY["treat"] - 1) * STUDY["y"]
    result = fit_substudy(measuring(STUDY, expit(flattering)), TARGET)
    assert holds(result.subgroups(), TRUTH)
    assert not holds(result.using(at_random=True).subgroups(), TRUTH)


def test_at_random_does_without_the_same_mix_even_for_the_average():
    study, target = trial(mix=-2.5, slope=0.5)
    result = fit_substudy(measuring(study, 0.4), target, at_random=True)
    assert is_near(result.subgroups(), target.groupby("w")["effect"].mean(), 0.25)
    average, truth = result.average_effect, target["effect"].mean()
    assert (
        average.ci_low < truth < average.ci_high < 0 < study.groupby("treat")["y"].mean().diff()[1]
    )


def test_merged_levels_keep_the_targets_mix_of_the_other_column():
    study, target = trial(3000, mix=-2.0)
    study, target = (table.assign(u=np.arange(3000) // 2 % 2) for table in (study, target))
    study = measuring(study, 0.5, ["w", "u"])
    result = fit_substudy(study, target, new=["w", "u"], at_random=True)
    assert is_near(result.subgroups("u"), target.groupby("u")["effect"].mean(), 0.15)


@pytest.mark.parametrize("by", [["w", "x > 0"], ["w + z > 0.5"], ["z > 0"]])
def test_conditions_define_subgroups(bounded, identified, by):
    truth = TARGET.groupby([TARGET.eval(item) for item in by])["effect"].mean().to_numpy()
    assert is_near(identified.subgroups(by), truth, 0.3)
    assert holds(bounded.using(confidence=0.99).subgroups(by), truth)


@pytest.mark.parametrize("measure", ["risk", "rmst"])
def test_a_censored_case_cohort_study(measure):
    study, target = trial()
    rng, rates = np.random.default_rng(1), np.array([[0.15, 0.3], [0.5, 0.2]])
    time = rng.exponential(1 / rates[study["w"], study["treat"]]).round(2) + 0.005
    left = np.minimum(rng.exponential(3 * np.exp(-0.5 * study["z"])), 2)
    study = study.assign(y=np.minimum(time, left), status=1 * (time <= left))
    study = measuring(study, np.where(study["status"], 1, 0.2))
    result = fit_substudy(study, target, status="status", horizon=2, measure=measure)

    risk = 1 - np.exp(-2 * rates)
    truth = np.diff(risk if measure == "risk" else risk / rates)[:, 0]
    assert holds(result.subgroups(), truth)
    assert is_near(result.using(at_random=True).subgroups(), truth, 0.08)
    for variant in (result, result.using(at_random=True)):
        earlier = at_horizon(answers_of(variant).analysis, 1, "risk")
        table = subgroup_table(earlier, make_grouping(earlier.sample, None), [None])
        assert holds(table, -np.diff(np.exp(-rates))[:, 0])


def test_missing_outcomes_and_survey_weights():
    rng = np.random.default_rng(2)
    study = THIRD.assign(y=THIRD["y"].where(rng.random(2000) < expit(1.5 + THIRD["z"])))
    target = TARGET.assign(weight=np.exp(0.7 * TARGET["x"]))
    result = fit_substudy(study, target, design={"weights": "weight"})
    truth = [np.average(rows["effect"], weights=rows["weight"]) for _, rows in target.groupby("w")]
    assert holds(result.subgroups(), truth)
    table = result.using(at_random=True).subgroups()
    assert is_near(table, truth, 0.25) and (table["lower"] > TRUTH).all()


def test_clusters_of_copies_say_no_more_than_one_of_each():
    study = THIRD[:600].assign(family=np.arange(600))
    once, thrice = (
        fit_substudy(pd.concat([study] * copies), TARGET, shared=[], design={"cluster": "family"})
        .using(at_random=True)
        .subgroups()
        for copies in (1, 3)
    )
    assert thrice["lower_se"].tolist() == pytest.approx(once["lower_se"], rel=0.05)


@pytest.mark.parametrize(
    "settings",
    [
        {"learner": "auto"},
        {"learner": KNeighborsRegressor(40)},  # which takes no weights
        {"learner": "r:glmnet"},
        {"folds": "half"},
        {"plug_in": True},
        {"trim": True},
        {"bounds": "arm", "outcome_range": (-10, 12)},
    ],
    ids=str,
)
def test_other_learners_and_options(settings):
    if settings.get("learner") == "r:glmnet":
        require("rpy2", "glmnet")
    result = fit_substudy(THIRD, TARGET, **settings)
    assert holds(result.subgroups(), TRUTH)
    assert result.using(at_random=True).subgroups()["lower"].tolist() == pytest.approx(
        TRUTH, abs=0.3
    )


def test_a_classifier_serves_for_a_censored_outcome():
    time = np.random.default_rng(3).exponential(np.where(STUDY["treat"] * STUDY["w"], 3, 1))
    left = np.linspace(0.1, 4, 2000)
    study = THIRD.assign(y=np.minimum(time, left), status=1 * (time <= left))
    settings = {"status": "status", "horizon": 1, "learner": LogisticRegression()}
    table = fit_substudy(study, TARGET, at_random=True, **settings).subgroups()
    assert is_near(table, [0, np.exp(-1) - np.exp(-1 / 3)], 0.07)


def test_wrong_outside_predictions_of_the_means_are_corrected():
    study, target = (table.assign(m0=-table["x"], m1=0.0) for table in (THIRD, TARGET))
    given = {"predictions": {"control_mean": "m0", "treated_mean": "m1"}}
    result = fit_substudy(study, target, design=given)
    assert holds(result.subgroups(), TRUTH)
    assert is_near(result.using(at_random=True).subgroups(), TRUTH, 0.25)


def test_a_projection_recovers_the_effects_formula(identified):
    table = identified.project("w + x").coefficients
    lower, upper = (rows for _, rows in table.groupby("bound"))
    assert lower["estimate"].tolist() == pytest.approx(upper["estimate"].tolist())
    assert (np.abs(lower["estimate"] - [EFFECTS[0], np.ptp(EFFECTS), 0.5]) < 3 * lower["se"]).all()


def test_further_assumptions_narrow_the_bounds_but_not_an_identified_effect():
    target = TARGET.assign(usual=TARGET["z"] + TARGET["w"])
    result = fit_substudy(THIRD, target, usual_care="usual", order={"w": [0, 1]}, delta=3)
    ladder = result.ladder().table
    width = (ladder["upper"] - ladder["lower"]).groupby(ladder["rung"]).sum()
    assert holds(result.subgroups(), TRUTH) and not ladder.query("in_force")["contradicted"].any()
    assert width["all"] < width[["substudy", "usual_care", "order", "delta"]].min()
    plain = fit_substudy(THIRD, TARGET, at_random=True).subgroups()
    pd.testing.assert_frame_equal(result.using(at_random=True).subgroups(), plain)


@pytest.mark.parametrize("other", [{"shift": 2}, {"population": "pooled"}, {"bounds": "range"}])
def test_other_combinations_are_refused(bounded, other):
    with pytest.raises(eb.InputError, match=r"substudy.* cannot be used together with"):
        bounded.using(outcome_range=(-10, 12), **other)


def test_adjusting_and_single_patients_are_refused(bounded):
    with pytest.raises(eb.InputError, match=r"substudy.* cannot be used together with adjust"):
        fit_substudy(THIRD.assign(b=THIRD["y"] + THIRD["x"] ** 2), TARGET, adjust="b")
    with pytest.raises(eb.InputError, match="cannot speak for single patients"):
        bounded.decisions()


def test_a_saved_result_has_both_readings(bounded, identified, tmp_path):
    loaded = eb.load(bounded.save(tmp_path / "fit.ecobridge"))
    pd.testing.assert_frame_equal(loaded.subgroups(), bounded.subgroups())
    again = eb.load(loaded.using(at_random=True).save(tmp_path / "again.ecobridge"))
    pd.testing.assert_frame_equal(again.subgroups(), identified.subgroups())


def keeping(study, rows, most):
    """With only the first few of these rows still measured."""
    rows = rows & study["w"].notna()
    return study.assign(w=study["w"].mask(rows & (rows.cumsum() > most)))


@pytest.mark.parametrize("most", [0, 2])
def test_too_few_measured_in_an_arm_of_a_level_give_no_estimate(most):
    study = keeping(THIRD, (THIRD["w"] == 1) & (THIRD["treat"] == 0), most)
    result = fit_substudy(study, TARGET, at_random=True)
    table = result.subgroups()
    assert table["supported"].tolist() == [True, False] and table["sign"][1] == "undetermined"
    assert "few_measured" in kinds(result) and not kinds(result) & {
        "uncovered",
        "unsupported_subgroups",
    }
    assert not result.substudy().differences["supported"].any()
    assert result.average_bounds.sign == "undetermined"


def test_an_arm_without_measured_patients_gives_only_bounds():
    result = fit_substudy(keeping(THIRD, THIRD["treat"] == 0, 0), TARGET)
    assert holds(result.subgroups(), TRUTH)
    result = result.using(at_random=True)
    assert not result.subgroups()["supported"].any() and "few_measured" in kinds(result)
    assert (
        result.average_effect.ci_low < TARGET["effect"].mean() < result.average_effect.ci_high < 2
    )


@pytest.mark.parametrize("among", ["z > 0", "y > 1"])
def test_patients_of_a_kind_that_was_never_measured_are_not_guessed_at(among):
    result = fit_substudy(measuring(STUDY, 0.6 * STUDY.eval(among)), TARGET, at_random=True)
    assert "never_measured" in kinds(result) and not result.subgroups()["supported"].any()


def test_rare_events_of_which_none_was_measured_give_no_verdict():
    """Treatment halves the risk on average, but only by preventing the events of w = 1."""
    risk = np.where(STUDY["w"], 0.06 * (1 - STUDY["treat"]), 0.025)
    study = STUDY.assign(y=1 * (np.random.default_rng(0).random(2000) < risk))
    table = fit_substudy(
        measuring(study, 0.5 * (1 - study["y"])), TARGET, at_random=True
    ).subgroups()
    assert set(table["sign"]) == {"undetermined"}


def test_no_event_among_few_measured_gives_no_verdict():
    """The risk is 8% in both arms. None of the 12 measured controls with w = 1 had an event."""
    counts = [  # the arm, w, the events and the patients
        (1, 0, 6, 75),
        (1, 1, 6, 75),
        (1, None, 24, 300),
        (0, 0, 2, 12),
        (0, 1, 0, 12),
        (0, None, 4, 51),
    ]
    rows = [(arm, w, 1 * (i < events)) for arm, w, events, n in counts for i in range(n)]
    study = pd.DataFrame(rows, columns=["treat", "w", "y"])
    result = fit_substudy(
        study, TARGET[["w"]], shared=[], propensity=6 / 7, at_random=True, folds=5
    )
    row = result.subgroups().iloc[1]
    assert row["lower"] > 1.96 * row["lower_se"] and row["supported"]
    assert row["sign"] == "undetermined" and result.arms()["control_interval_high"][1] > 0.15
