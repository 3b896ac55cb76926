"""Messages on tables as they come say what happened, and offer a remedy that can work."""

import numpy as np
import pytest

import ecobridge as eb
from ecobridge.messages.spelling import OptionRef
from tests.support import fit, tables

STUDY, TARGET = tables(200)
ROWS = np.arange(200)


def of_kind(notices, kind):
    return [notice for notice in notices if notice.kind == kind]


def settings(message):
    return {part.name: part.value for part in message.parts if isinstance(part, OptionRef)}


@pytest.mark.parametrize(
    ("role", "column", "event", "remedy"),
    [
        ("status", "CNSR", None, "censored"),
        ("censored", "death", None, "status"),
        ("status", "censor", 1, None),
        ("censored", "death_censored", None, None),
        ("status", "death", None, None),
    ],
)
def test_a_status_named_like_its_opposite_is_warned_of(role, column, event, remedy):
    study = STUDY.assign(y=1 + ROWS % 17, **{column: ROWS % 2})
    result = fit(study, TARGET, horizon=8, coding=eb.Coding(event=event), **{role: column})
    remedies = [settings(warning) for warning in of_kind(result.warnings, "status_reversed")]
    assert remedies == ([{remedy: column, "event": None}] if remedy else [])


def test_a_measurement_against_bands_in_words_can_be_left_out():
    bands = np.where(ROWS % 2, "small", "large")
    with pytest.raises(eb.InputError, match="same bands") as refused:
        fit(STUDY.assign(size=ROWS % 40), TARGET.assign(size=bands))
    assert "shared" in settings(refused.value)


def test_a_column_is_not_called_empty_in_a_file_that_holds_it():
    target = TARGET.assign(copper=np.where(ROWS < 100, np.nan, ROWS % 7))
    model = eb.CATEBounds("y", "treat", "w", learner="linear", repeats=1)
    result = model.fit(STUDY.assign(copper=ROWS % 7), target, target_where="is.na(copper)")
    assert any("it is empty in the rows chosen from" in note for note in result.notes)


def test_a_trimmed_share_says_that_it_is_of_the_weight():
    unseen = ROWS < 50
    target = TARGET.assign(ward=np.where(unseen, "c", "a"), weight=np.where(unseen, 3, 1))
    study = STUDY.assign(ward=np.where(ROWS % 4, "a", "b"))
    model = eb.CATEBounds(
        "y", "treat", "w", shared=["ward"], learner="linear", repeats=1, trim=True
    )
    (note,) = of_kind(model.fit(study, target, weights="weight").notes, "trimmed")
    assert "50 target rows (50% of the weight)" in note


def test_a_stated_propensity_that_the_arms_contradict_is_warned_of():
    assert not of_kind(fit(STUDY, TARGET, propensity=0.5).warnings, "propensity_differs")
    (warning,) = of_kind(fit(STUDY, TARGET, propensity=0.8).warnings, "propensity_differs")
    assert warning.values == pytest.approx({"stated": 0.8, "observed": STUDY["treat"].mean()})


def test_whole_clusters_may_fall_unevenly_by_chance():
    study = STUDY.assign(ward=ROWS // 20, treat=(ROWS < 140) * 1)
    clustered = fit(study, TARGET, propensity=0.5, design={"cluster": "ward"})
    assert not of_kind(clustered.warnings, "propensity_differs")
    assert of_kind(fit(study, TARGET, propensity=0.5).warnings, "propensity_differs")


def test_percentage_points_typed_for_a_risk_are_noticed():
    risk = fit(STUDY.assign(y=(STUDY["y"] > 1) * 1), TARGET, better="lower")
    with pytest.raises(eb.InputError, match=r"2 percentage points, give margin=0\.02"):
        risk.using(margin=2)
    (warning,) = of_kind(risk.using(delta=5).warnings, "delta_in_points")
    assert settings(warning) == {"delta": 0.05}
    assert not of_kind(fit(STUDY, TARGET, delta=5).warnings, "delta_in_points")


def test_a_new_patient_far_outside_the_fit_is_named(recwarn):
    result = fit(STUDY, TARGET)
    recwarn.clear()
    result.predict(TARGET)
    assert not recwarn.list
    with pytest.warns(eb.EcobridgeWarning, match="'x' of .* well outside .* 1 row, such as row 4"):
        result.predict(TARGET.assign(x=TARGET["x"].mask(ROWS == 3, 20)))


def test_a_subgroup_that_the_study_cannot_speak_for_has_no_estimate_and_no_action():
    target = TARGET.assign(site=TARGET["site"].mask(ROWS < 5, "new"))
    lines = fit(STUDY, target, better="higher").summary(by="site").splitlines()
    about_it = " ".join(line for line in lines if line.startswith("site = new"))
    assert "no estimate" in about_it and "no basis" in about_it and "withhold" not in about_it


def test_the_mean_of_an_outcome_that_is_never_negative_is_not_either():
    arms = fit(STUDY.assign(y=(STUDY["y"] - 1).clip(0)), TARGET).arms()
    assert arms.filter(like="control").min(axis=None) == 0
