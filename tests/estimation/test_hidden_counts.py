"""Answers that allow for hidden counts, against fits at the values that those may have."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.api.result import answers_of
from ecobridge.estimation.hidden_counts import widest
from ecobridge.estimation.recount import recounted
from ecobridge.estimation.subgroups import subgroup_table
from tests.data.papers import IPASS
from tests.data.trials import timed_study
from tests.support import fit

ENDS, OUTWARD = ["lower", "upper", "interval_low", "interval_high"], np.array([-1, 1, -1, 1])
# Fits of the same table with other seeds differ by about this much.
SEED_NOISE = 0.025


def study_of(*events):
    cells = pd.DataFrame(list(product("ab", [1, 0])), columns=["v", "treat"])
    return cells.assign(y=list(events), n=200)


def target_of(*people):
    return pd.DataFrame(list(product("ab", "xy")), columns=["v", "w"]).assign(n=list(people))


def counted_fit(study, target, **settings):
    design = {"out_of": "n", "counts": "n"}
    return fit(study, target, design=design, **{"folds": 4, "better": "higher"} | settings)


def assert_is_the_hull(table, tables, tolerance):
    """It may be a little wider, since the outcome's laws are those of the middle values."""
    outermost = np.max([each[ENDS].to_numpy() * OUTWARD for each in tables], axis=0)
    wider_by = table[ENDS].to_numpy() * OUTWARD - outermost
    assert -tolerance <= wider_by.min() and wider_by.max() <= 2 * tolerance
    signs = np.array([each["sign"] for each in tables])
    assert list(table["sign"]) == list(
        np.where((signs == signs[0]).all(0), signs[0], "undetermined")
    )


def test_a_targets_hidden_cell_against_a_fit_at_every_value():
    study = study_of(170, 30, 40, 100)
    result = counted_fit(study, target_of(200, 25, 200, "1-15"), delta=0.05)
    fits = [counted_fit(study, target_of(200, 25, 200, n), delta=0.05) for n in range(1, 16, 2)]
    table, tables = result.subgroups(), [each.subgroups() for each in fits]
    assert_is_the_hull(table, tables, SEED_NOISE)
    innermost = np.max([each["lower"] for each in tables], axis=0)
    assert (table["lower_max"] - innermost).between(-SEED_NOISE, 2 * SEED_NOISE).all()
    assert table["lower_max"][1] - table["lower"][1] > 0.25
    ends = [each.arms()["treated_lower"] for each in fits]
    assert result.arms()["treated_lower"].to_numpy() == pytest.approx(np.min(ends, 0), abs=0.05)


def test_a_verdict_that_some_value_takes_away_is_not_given():
    def at(events):
        return counted_fit(study_of(22, events, 22, events), target_of(50, 0, 50, 0))

    fits, result = [at(events) for events in (1, 5, 9, 13, 17)], at("1-17")
    assert [each.subgroups()["verdict"][0] for each in fits[2::2]] == ["benefit", "undetermined"]
    assert_is_the_hull(result.subgroups(), [each.subgroups() for each in fits], 0.01)
    assert result.average_effect.estimate == pytest.approx(fits[2].average_effect.estimate)
    assert result.average_effect.ci_low < 0 < fits[2].average_effect.ci_low
    assert set(result.ladder().table["verdict"]) == set(result.predict()["verdict"])
    assert set(result.predict()["verdict"]) == {"undetermined"}
    assert result.breakdown()["by_interval"].isna().all()
    assert result.arms()["ratio_interval_low"][0] <= 1
    assert at("1-5").subgroups()["verdict"][0] == "benefit"


@pytest.mark.parametrize(
    ("ends", "sign"),
    [([0.2, 0.06], "positive"), ([0.2, 0.04], "undetermined"), ([0.041, 0.04], "positive")],
)
def test_a_sign_that_other_folds_could_take_away_is_not_given(ends, sign):
    same = {"lower": 0.4, "upper": 0.5, "lower_se": 0.1, "upper_se": 0.1, "interval_high": 0.7}
    same |= {"sign": "positive", "supported": True}
    rows = [same | {"interval_low": end} for end in ends]
    table = widest([{name: np.array([value]) for name, value in row.items()} for row in rows])
    assert table["sign"] == sign and (table["interval_low"] > 0) == (sign == "positive")


@pytest.mark.parametrize("by", [None, ["v", "w"]])
def test_the_search_finds_the_extremes_of_all_values(by):
    result = counted_fit(
        study_of(170, "2-4", "3-5", 100), target_of(90, "4-6", "7-9", 30), delta=0.2
    )
    answers = answers_of(result)
    tables = [
        subgroup_table(*recounted(answers.analysis, answers.grouping(by), np.array(change)), [0.2])
        for change in product([-1, 0, 1], repeat=4)
    ]
    assert_is_the_hull(result.subgroups(by), tables, 0.003)


def test_a_substudys_hidden_events():
    def at(events):
        study = IPASS.astype({"response": object}).replace({"response": {1: events}})
        roles = {"outcome": "response", "treatment": "gefitinib", "new": "egfr", "substudy": True}
        return fit(study, eb.datasets.ipass()[1], design={"out_of": "n"}, folds=5, **roles)

    result, fits = at("<11"), [at(events) for events in (0, 5, 10)]
    for at_random in (False, True):
        tables = [each.using(at_random=at_random).subgroups() for each in fits]
        assert_is_the_hull(result.using(at_random=at_random).subgroups(), tables, SEED_NOISE)


def test_hidden_counts_of_censored_times():
    study = timed_study().assign(time=lambda rows: np.ceil(rows["time"] / 150))
    cells = study.drop(columns="sex").value_counts().sort_index().reset_index(name="n")

    def at(n):
        counts = cells.assign(n=[n, *cells["n"][1:]])
        timed = {"outcome": "time", "status": "status", "horizon": 3, "folds": 5}
        return fit(counts, pd.DataFrame({"w": ["x"] * 50}), design={"study_counts": "n"}, **timed)

    assert_is_the_hull(at("20-90").subgroups(), [at(n).subgroups() for n in (20, 90)], SEED_NOISE)


def test_an_arm_that_may_be_empty_supports_nothing():
    study = pd.DataFrame({"treat": [1, 1, 0, 0], "y": [1, 0, 1, 0], "n": [90, 10, "<21", "<21"]})
    result = fit(study, pd.DataFrame({"w": ["x"] * 50}), design={"study_counts": "n"})
    assert not result.subgroups()["supported"].any()


def test_the_range_is_saved_and_shown(tmp_path):
    result = counted_fit(study_of(170, 30, 40, 100), target_of(200, 25, 200, "<11"), delta=0.05)
    loaded = eb.load(result.save(tmp_path / "saved"))
    pd.testing.assert_frame_equal(loaded.subgroups("v"), result.subgroups("v"))
    assert "w = y: the lower bound could be" in loaded.summary()
    assert loaded.to_dict()["subgroups"][1]["lower_max"] == result.subgroups()["lower_max"][1]
