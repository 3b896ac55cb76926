"""The same relative effect, through a fit."""

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from benchmarks.assumptions import warning_kinds
from benchmarks.ranked import SHARED
from benchmarks.relative import RISK_RATIO, Case
from tests.support import ENDS, fit, tables, timed_tables

RISKS = {"low": 0.1, "high": 0.4}


def counted(*cells, names):
    """Rows from (values..., count)."""
    return pd.DataFrame([cell[:-1] for cell in cells for _ in range(cell[-1])], columns=names)


# The trial halves a risk of 0.2. The target is a third "high", so its own risk is 0.2 as well.
STUDY = counted((0, 1, 400), (0, 0, 1600), (1, 1, 200), (1, 0, 1800), names=["treat", "y"])
TARGET = counted(
    ("low", 1, 200), ("low", 0, 1800), ("high", 1, 400), ("high", 0, 600), names=["w", "event"]
).assign(score=lambda table: table["w"].map(RISKS) / 3)
SETTINGS = {"usual_care": "event", "relative": 1, "better": "lower", "propensity": 0.5, "folds": 10}


@pytest.fixture(scope="module")
def halved():
    return fit(STUDY, TARGET, **SETTINGS)


@pytest.mark.parametrize("column", ["event", "score"])
def test_each_subgroup_gets_its_own_benefit_and_number_needed(column):
    result = fit(STUDY, TARGET, **SETTINGS | {"usual_care": column, "margin": 0.1})
    gains = result.gains().set_index("subgroup").loc[["w = low", "w = high"]]
    assert gains["untreated"].tolist() == pytest.approx([0.1, 0.4], rel=0.02)
    for end in ("lower", "upper"):
        assert gains[end].tolist() == pytest.approx([-0.05, -0.2], rel=0.02)
        assert gains[f"nnt_{end}"].tolist() == pytest.approx([20, 5], rel=0.02)
    assert gains["worth_treating"].tolist() == ["no", "yes"]
    assert "usual_care_refuted" not in [warning.kind for warning in result.warnings]


def test_the_error_is_that_of_the_delta_method(halved):
    """The high subgroup's effect is Δ × its risk / everyone's risk."""
    high, events = (TARGET["w"] == "high").to_numpy(), TARGET["event"].to_numpy()
    influence = high * (events - 0.4) / (0.4 / 3) - (events - 0.2) / 0.2
    relative_variance = (0.16 + 0.09) / 2000 / 0.1**2 + influence.var() / len(TARGET)
    found = halved.subgroups().set_index("level").loc["high", "lower_se"]
    assert found == pytest.approx(0.2 * np.sqrt(relative_variance), rel=0.03)


def test_a_breakdown_k_is_where_the_conclusion_changes(halved):
    result = halved.using(margin=0.1)
    gains = result.gains().set_index("subgroup")
    # A ratio of a half reaches 1 at K = 2. The high subgroup cannot have more than all the events.
    # Two of the bound's lines meet at that K, and to choose between them can only widen it.
    assert 1.9 < gains.loc["w = low", "breakdown_by_estimate"] <= 2
    assert gains.loc["w = high", "breakdown_by_estimate"] == np.inf
    factor = gains.loc["w = low", "breakdown_by_interval"]
    for step, verdict in ((0.99, "benefit"), (1.01, "undetermined")):
        table = result.using(relative=factor * step).subgroups().set_index("subgroup")
        assert table.loc["w = low", "verdict"] == verdict
    factor = gains.loc["w = high", "breakdown_of_worth"]
    for step, is_worth in ((0.98, True), (1.02, False)):
        table = result.using(relative=factor * step).subgroups().set_index("subgroup")
        assert (table.loc["w = high", "interval_high"] < -0.1) == is_worth


def test_nobody_is_worth_treating_if_treatment_does_nothing():
    gains = Case("", ratio=1.0).fit(0, rows=1500).using(margin=0.001).gains()
    assert gains["breakdown_by_interval"].isna().all() and gains["nnt_lower"].isna().all()
    assert set(gains["worth_treating"]) == set(gains["verdict"]) == {"undetermined"}


def test_a_handful_without_events_is_not_said_to_gain_nothing():
    target = pd.concat([TARGET, counted(("rare", 0, 8), names=["w", "event"])], ignore_index=True)
    gains = fit(STUDY, target, **SETTINGS, margin=0.05).gains().set_index("subgroup")
    assert gains.loc["w = rare", "worth_treating"] == "undetermined"
    # Three events in eight patients would be no surprise, and half of them would be prevented.
    assert gains.loc["w = rare", "interval_low"] < -0.5 * 0.3


def test_it_takes_the_place_of_the_additive_gap(halved):
    rungs = halved.ladder().table.groupby("rung", sort=False)
    assert list(rungs.groups) == ["none", "relative", "auto_delta", "no_modification"]
    plain = fit(STUDY, TARGET[["w"]], propensity=0.5, folds=10).subgroups()
    assert rungs.get_group("none")[ENDS].to_numpy() == pytest.approx(plain[ENDS].to_numpy())
    additive = fit(STUDY, TARGET, **SETTINGS | {"relative": None})
    assert halved.using(relative=None).subgroups().equals(additive.subgroups())
    assert additive.using(relative=1).subgroups().equals(halved.subgroups())


@pytest.fixture(scope="module")
def with_covariates():
    return Case("").fit(0, rows=8000), Case("").draw(400_000, 1)


@pytest.mark.parametrize(
    "options",
    [{}, {"population": "pooled"}, {"bounds": "arm"}, {"bounds": "range"}, {"plug_in": True}],
)
def test_it_finds_the_truth_under_other_options_and_conditions(with_covariates, options):
    result, people = with_covariates
    people = people if "population" in options else people[people["in_target"]]
    truth = people.groupby(["w", people["v2"] > 0])["effect"].mean().to_numpy()
    table = result.using(**options).subgroups(["w", "v2 > 0"])
    errors = result.subgroups(["w", "v2 > 0"])["lower_se"]
    for end in ("lower", "upper"):
        assert (abs(table[end] - truth) < 3 * errors).all()
    assert errors.max() < 0.04


def test_peoples_own_bounds_average_to_their_subgroups(halved):
    people = halved.predict().groupby(TARGET["w"])[["lower", "upper"]].mean()
    assert (
        pytest.approx(np.array([[-0.05, -0.2]] * 2), rel=0.05)
        == people.loc[["low", "high"]].to_numpy().T
    )
    assert halved.predict(TARGET[:1])["lower"][0] == pytest.approx(-0.05, rel=0.05)


def test_weights_and_missing_outcomes_are_allowed_for():
    """Half of the high subgroup is left out and the rest count twice; some outcomes are lost."""
    target = TARGET[(TARGET["w"] == "low") | (TARGET.index % 2 == 0)]
    target = target.assign(weight=1 + (target["w"] == "high"))
    target = target.assign(
        event=target["event"].mask((target.index % 4 == 0) & (target["w"] == "high"))
    )
    table = fit(STUDY, target, **SETTINGS, design={"weights": "weight"}).subgroups()
    found = table.set_index("level").loc[["low", "high"], "lower"]
    assert found.tolist() == pytest.approx([-0.05, -0.2], rel=0.03)


def test_what_it_cannot_go_with_is_refused(halved):
    with pytest.raises(eb.InputError, match="cannot be used together with relative"):
        halved.using(shift=2)
    with pytest.raises(eb.InputError, match="relative must be a finite number, 1 or more"):
        halved.using(relative=0.5)
    study, target = timed_tables(200)
    with pytest.raises(eb.InputError, match="cannot be used together"):
        fit(study, target.assign(event=1), **SETTINGS, status="status", horizon=1)
    study, target = tables(200)
    with pytest.raises(eb.InputError, match="cannot be used together"):
        fit(study.assign(b=study["z"] ** 2), target.assign(event=1), **SETTINGS, adjust="b")
    with pytest.raises(eb.InputError, match="not as points or a percentage"):
        fit(STUDY, TARGET.assign(event=100 * TARGET["score"]), **SETTINGS)
    with pytest.raises(eb.InputError, match="A backtest has no target"):
        eb.backtest(study, "y", "treat", relative=1)


def test_every_output_says_that_it_cannot_reveal_harm(halved, cli, tmp_path):
    path = halved.using(margin=0.1).save(tmp_path / "saved")
    assert eb.load(path).gains().equals(halved.using(margin=0.1).gains())
    text = " ".join(cli("show", path, "--relative", "1.2").out.split())
    assert "K = 1.2 (cannot reveal harm)" in text and "not who is harmed" in text
    assert "Who gains most" in text and "yes, up to K = " in text
    assert "undetermined beyond K = " in cli("show", path, "--relative", "50").out
    data = cli("show", path, "--json").json
    assert "cannot reveal harm" in data["further_assumptions"][0]["text"]
    assert {group["gain"]["worth_treating"] for group in data["subgroups"]} == {"yes", "no"}
    page = halved.report(tmp_path / "report.html", engine="pandoc").path.read_text("utf-8")
    page = " ".join(page.split())
    assert "if you accept a like relative effect in everyone (which cannot reveal harm)" in page
    assert "Who gains most" in page and "--relative 1" in page


def test_a_substudy_can_contradict_it_and_takes_its_place():
    """In IPASS a mutation doubles the response to chemotherapy, and reverses the effect."""
    study, target = eb.datasets.ipass()
    target["expected"] = target["egfr"].map({"mutant": 0.47, "wild type": 0.24})
    roles = {"outcome": "response", "treatment": "gefitinib", "new": "egfr", "better": "higher"}
    result = fit(study, target, **roles, usual_care="expected", relative=1, substudy=True)
    assert result.gains()["verdict"].tolist() == ["benefit", "benefit"]  # it cannot reveal harm
    identified = result.using(at_random=True)
    assert identified.subgroups()["verdict"].tolist() == ["benefit", "harm"]
    rung = identified.ladder().table.query("rung == 'relative'")
    assert rung["contradicted"].iloc[1] and "Who gains most" not in identified.summary()
    with pytest.raises(eb.InputError, match="nothing rests on the same relative effect"):
        identified.gains()


@pytest.mark.parametrize(
    ("labels", "event"), [(("no", "yes"), None), ((False, True), None), ((0, 1), 1), ((2, 1), 1)]
)
def test_a_risk_score_goes_with_any_coding_of_the_event(labels, event):
    study = STUDY.assign(y=STUDY["y"].map(dict(enumerate(labels))))
    settings = SETTINGS | {"usual_care": "score", "folds": 2, "coding": eb.Coding(event=event)}
    table = fit(study, TARGET, **settings).subgroups().set_index("level")
    assert table.loc[["low", "high"], "lower"].tolist() == pytest.approx([-0.05, -0.2], rel=0.03)


def test_an_unsuitable_score_draws_a_warning_and_a_sound_one_none():
    people = Case("").draw(3000, 0)
    study = people[~people["in_target"]].filter([*SHARED, "treat", "y"])
    target = people[people["in_target"]].filter([*SHARED, "w", "score", "event"])
    target["survival"] = 1 - target["score"]
    target["blind"] = target["score"] / np.where(target["w"], RISK_RATIO, 1)
    doubts = {"score_as_outcome", "usual_care_reversed", "score_ignores_subgroup"}

    def drawn(column, relative=1.1):
        result = fit(study, target, usual_care=column, relative=relative, propensity=0.5)
        return doubts & warning_kinds(result)

    assert drawn("score") == drawn("event") == drawn("event", None) == set()
    assert drawn("survival") == {"usual_care_reversed"}
    assert drawn("blind") == {"score_ignores_subgroup"}
    assert drawn("score", None) == {"score_as_outcome"}
