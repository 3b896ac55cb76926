import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq
from scipy.stats import beta

from ecobridge.estimation.arm_means import _least_ratio, arm_table
from ecobridge.estimation.joint import JointEstimate
from tests.support import fit, tables


def risks(treated, control, share, n=4000):
    """Exact shares, and nothing shared, so that the bounds are Fréchet's."""
    events = [np.arange(n) < risk * n for risk in (control, treated)]
    study = pd.DataFrame({"treat": np.repeat([0, 1], n), "y": np.concatenate(events) * 1})
    return fit(
        study, pd.DataFrame({"w": (np.arange(n) < share * n) * 1}), shared=[], propensity=0.5
    )


def ends(row, name):
    return [row[f"{name}_lower"], row[f"{name}_upper"]]


def test_risks_ratio_and_number_needed_to_treat_are_frechets():
    result = risks(0.25, 0.6, 0.8)
    rare, common = result.arms().to_dict("records")
    treated, control = np.array([0.05, 0.25]) / 0.8, np.array([0.4, 0.6]) / 0.8
    assert ends(common, "treated") == pytest.approx(treated)
    assert ends(common, "control") == pytest.approx(control)
    assert ends(common, "ratio") == pytest.approx(treated / control[::-1])
    assert ends(common, "nnt") == pytest.approx(1 / (control[::-1] - treated))
    assert (
        common["nnt_interval_low"]
        < common["nnt_lower"]
        < common["nnt_upper"]
        < common["nnt_interval_high"]
    )
    assert ends(rare, "ratio") == [0, np.inf] and np.isnan(rare["nnt_lower"])
    as_json = result.to_dict()["subgroups"][0]
    assert (
        as_json["ratio"] == {"lower": 0, "upper": None, "interval": [0, None]}
        and "nnt" not in as_json
    )
    assert "0.00 to ∞" in result.summary()


def test_under_delta_the_ratio_is_cut_by_the_effect():
    common = risks(0.25, 0.6, 0.8).using(delta=0.1).arms().iloc[1]
    assert ends(common, "ratio") == pytest.approx([1 - 0.375 / 0.5, 1 - 0.325 / 0.75], rel=1e-3)


def test_rounding_does_not_choose_the_ratios_interval_where_an_assumption_does_not_bind():
    answers = risks(0.6, 0.5, share=0.9, n=60).using(delta=5.0)._answers
    table = answers.subgroups(None)
    nudged = (
        table.assign(lower=table["lower"] + e, upper=table["upper"] - e) for e in (-1e-13, 1e-13)
    )
    first, second = (arm_table(answers.analysis, answers.grouping(None), each) for each in nudged)
    assert np.isfinite(first["ratio_interval_high"]).any()
    pd.testing.assert_frame_equal(first, second, rtol=1e-6)


def test_a_point_identified_ratio_has_the_usual_interval():
    whole = risks(0.25, 0.6, 1.0).arms().iloc[0]
    error = np.sqrt(0.75 / 1000 + 0.4 / 2400)
    expected = 0.25 / 0.6 * np.exp(1.96 * error * np.array([-1, 1]))
    assert [whole["ratio_interval_low"], whole["ratio_interval_high"]] == pytest.approx(
        expected, rel=0.003
    )


@pytest.mark.parametrize("bottom", [0.01, 0.3, 2.0])
def test_fiellers_limit_is_where_the_test_stops_rejecting(bottom):
    covariance = np.array([[0.04, 0.01], [0.01, 0.09]])

    def beyond(ratio):
        contrast = np.array([1, -ratio])
        return contrast @ [1, bottom] - 2 * np.sqrt(contrast @ covariance @ contrast)

    limit = _least_ratio(JointEstimate(np.array([[1, bottom]]), covariance[None]), np.array([2.0]))[
        1
    ]
    assert limit == pytest.approx(brentq(beyond, 0, 1 / bottom))


def test_the_effects_bounds_are_the_arms_and_a_negative_outcome_has_no_ratio(result):
    arms, table = result.arms(), result.subgroups()
    assert (arms["treated_lower"] - arms["control_upper"]).tolist() == pytest.approx(
        table["lower"].tolist()
    )
    assert "ratio_lower" not in arms and "nnt_lower" not in arms
    study, target = tables()
    positive = fit(study.assign(y=study["y"].abs()), target).arms()
    assert "ratio_lower" in positive and "nnt_lower" not in positive


def test_an_arm_without_events_has_about_the_exact_limit():
    whole = risks(0, 0.3, 1.0, n=100).arms().iloc[0]
    exact = beta.ppf(0.975, 1, 100)  # Clopper and Pearson's limit
    assert whole["treated_interval_low"] == whole["ratio_interval_low"] == 0
    assert exact <= whole["treated_interval_high"] <= 1.25 * exact
    assert exact / 0.3 <= whole["ratio_interval_high"] <= 1.5 * exact / 0.3
