"""Every output says what its numbers rest on: the events, the conditions and the data's hash."""

import numpy as np
import pytest

import ecobridge as eb
from tests.report.reading import parts_of
from tests.support import FIXTURES, fit, tables, timed_tables


def summary_of(result):
    return " ".join(result.summary().split())


def counts(study, happened):
    treated, control = (happened[study["treat"] == arm] for arm in (1, 0))
    return (
        f"in {treated.sum()} of {len(treated)} treated patients and {control.sum()} of "
        f"{len(control)} controls."
    )


def test_the_event_and_its_counts_are_given_once():
    study, target = tables(200)
    study["y"] = np.where(study["y"] > 1, "died", "lived")
    study.loc[:9, "y"] = None
    result, recorded = fit(study, target, coding=eb.Coding(event="died")), study.dropna()
    sentence = f"The event is y = died. It happened {counts(recorded, recorded['y'] == 'died')}"
    parts = parts_of(result)
    assert sentence in summary_of(result) and "The event is y = died." in parts["question"]
    treated = recorded[recorded["treat"] == 1]["y"] == "died"
    in_arm = (
        f"{treated.mean():.0%} with treatment ({treated.sum()} events in {len(treated)} patients)"
    )
    assert in_arm in parts["answer"]
    assert summary_of(result).count("y = died") == "".join(parts.values()).count("y = died") == 1
    assert result.to_dict()["events"]["text"] == sentence


def test_events_in_time_are_counted_up_to_the_horizon():
    study, target = timed_tables(200)
    result = fit(study.assign(status=1 - study["status"]), target, censored="status", horizon=1)
    by_horizon = counts(study, (study["status"] == 1) & (study["y"] <= 1))
    assert f"The event is status = 0. It happened by y = 1 {by_horizon}" in summary_of(result)


@pytest.mark.parametrize(
    ("name", "words"),
    [("format1/binary", "y = yes"), ("format2/survival", "the one that status records")],
)
def test_a_result_saved_without_the_note_still_shows_its_events(name, words):
    result = eb.load(FIXTURES / f"{name}.ecobridge")
    assert f"The event is {words}. It happened" in summary_of(result)


def test_a_measurement_has_no_events(result):
    assert "events" not in result.to_dict() and "The event" not in result.summary()


def test_a_condition_on_what_the_study_lacks_is_among_the_assumptions():
    study, target = tables(200)
    result = fit(study, target.assign(ward=target.index % 2), design={"target_where": "ward == 1"})
    assumed, rest = summary_of(result).split("The ladder of assumptions")
    assert "same entry criterion" in assumed and "same entry criterion" not in rest
    assert "same mix of w" in assumed and "same effect" in assumed
    assert "the study's patients met “ward == 1”" in parts_of(result)["assumptions"]
    assert "ward == 1" in result.to_dict()["design_assumptions"][-1]


def test_a_condition_on_a_new_column_is_a_warning_on_page_one():
    study, target = tables(200)
    result = fit(study, target.assign(w=target.index % 3), design={"target_where": "w > 0"})
    assert "same entry criterion" in parts_of(result)["serious"]


@pytest.mark.parametrize(
    ("settings", "design"),
    [
        ({}, {"weights": "extra"}),
        ({}, {"cluster": "extra"}),
        ({}, {"strata": "extra"}),
        ({}, {"predictions": {"treated_mean": "extra"}}),
        ({"propensity": "chance"}, {}),
        ({"adjust": "extra"}, {}),
        ({"usual_care": "extra"}, {}),
    ],
)
def test_the_hash_follows_every_column_that_enters_the_numbers(settings, design):
    def digest(period, **roles):
        study, target = (t.assign(extra=1 + t.index % period) for t in tables(120))
        study["chance"] = 0.4 + study["extra"] / 100
        return fit(study, target, shared=["x"], **roles).to_dict()["data_sha256"]

    roles = {"design": design, **settings}
    assert digest(5) == digest(6)
    assert digest(5, **roles) == digest(5, **roles)
    assert len({digest(5), digest(5, **roles), digest(6, **roles)}) == 3


def test_the_part_that_the_study_does_not_cover_is_shown():
    study, target = tables(400)
    target["site"] = target["site"].mask((target["w"] == 1) & (target.index % 4 == 0), "new")
    result, parts_at_new_site = fit(study, target), (target["site"] == "new").groupby(target["w"])
    shares = [group["uncovered"] for group in result.to_dict()["subgroups"]]
    assert shares == pytest.approx(parts_at_new_site.mean().tolist())
    summary, parts = summary_of(result), parts_of(result)
    assert "not covered" in summary and f" {shares[1]:.0%} Read with care" in summary
    assert "Average effect among the patients whom the study covers" in summary
    assert "Average effect in everyone" in summary
    assert f"nobody like {shares[1]:.0%} of “w = 1”." in parts["answer"]
