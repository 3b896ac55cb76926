"""No output advises, or calls something a finding, where the data do not support it."""

import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from tests.report.reading import pages, parts_of, squeeze
from tests.support import fit, tables

PAGE_ONE = ("answer", "forest", "conclusions", "tipping-points", "advice")
CARRIED = "only carries the trial's average over"


def from_counts(treated, control, levels, **settings):
    """A trial with (events, patients) in each arm, and a target with so many at each level."""
    arms = [
        pd.DataFrame({"treat": arm, "y": (np.arange(n) < events) * 1})
        for arm, (events, n) in ((1, treated), (0, control))
    ]
    target = pd.DataFrame({"w": np.repeat(list(levels), list(levels.values()))})
    return fit(pd.concat(arms, ignore_index=True), target, **{"better": "higher"} | settings)


@cache
def ipass():
    """Response to gefitinib (Mok et al. 2009). It helps on average, and harms the wild type."""
    return from_counts((262, 609), (196, 608), {"mutant": 597, "wild": 403})


def summary_of(result, **question):
    return " ".join(result.summary(**question).split())


def page_one(result):
    parts = parts_of(result)
    return "\n".join(parts[name] for name in PAGE_ONE)


def rows_about(text, label):
    return [line for line in text.splitlines() if re.match(rf"(\| )?{label}", line)]


def test_the_automatic_rung_is_shown_only_if_asked_for():
    result = ipass()
    assert "automatic" not in summary_of(result) + page_one(result)
    assert "automatic" not in summary_of(result.using(delta=0.01))
    assert "automatic δ =" in summary_of(result.using(delta="auto"))
    carried = {rung["rung"]: rung["carries_average"] for rung in result.to_dict()["ladder"]}
    assert carried == {"none": False, "auto_delta": True, "no_modification": True}
    assert result.ladder().table["carries_average"].tolist() == [False] * 2 + [True] * 4


@pytest.mark.parametrize("delta", [None, "auto", 0])
@pytest.mark.parametrize("better", ["higher", "lower", None])
def test_the_trials_average_is_never_a_finding_or_an_instruction(delta, better):
    result = ipass().using(delta=delta, better=better)
    page, summary = page_one(result), result.summary()
    assert CARRIED in page and CARRIED in summary_of(result)
    assert not re.search(r"(?i)choose|(benefit|harm|higher) in every|on average in", page)
    assert "of 100" not in page + summary + str(result.to_dict())
    shown = [*rows_about(page, r"w = wild \|"), *rows_about(summary, "w = wild")]
    shown += [line for line in repr(result.ladder()).splitlines() if "wild" in line]
    assert shown and not re.search("benefit|harm|positive", "".join(shown))
    assert "NN" not in summary
    carried = [group["carried_over"] for group in result.to_dict()["subgroups"]]
    assert carried == [delta is not None] * 2


def test_plots_and_the_appendix_say_what_is_carried_over():
    result = ipass().using(delta="auto")
    assert "average over" in " ".join(result.plot().get_legend().get_title().get_text().split())
    legend = [text.get_text() for text in result.ladder().plot().get_legend().get_texts()]
    assert legend == ["Undetermined", "Trial's average carried over"]
    parts = parts_of(result)
    assert parts["actions"].count("treat (average carried over)") == 2
    assert all(CARRIED in parts[name] for name in ("methods", "carried", "people"))


def test_a_verdict_that_needs_no_delta_stands_under_the_automatic_one(tmp_path):
    result = from_counts((340, 400), (100, 400), {"common": 900, "rare": 100}, delta="auto")
    assert result.subgroups()["verdict"].tolist() == ["benefit", "benefit"]
    assert result.subgroups()["carried_over"].tolist() == [False, True]
    assert result.predict()["carried_over"].tolist() == [False] * 900 + [True] * 100
    exported = result.export(tmp_path / "people.csv", pd.DataFrame({"w": ["rare", "common"]}))
    assert pd.read_csv(exported)["carried_over"].tolist() == [True, False]
    parts = parts_of(result)
    assert "Choose treatment for “w = common”: the data support it." in parts["advice"]
    assert "no choice for “w = rare”" in parts["advice"]
    assert "average over to “w = rare”." in parts["answer"]


@pytest.mark.parametrize("kind", ["html", "pdf", "docx"])
def test_a_rendered_report_gives_no_instruction_and_keeps_to_one_page(kind, tmp_path):
    report = ipass().using(delta="auto").report(tmp_path / f"r.{kind}", engine="pandoc")
    first = pages(report.path)[0]
    assert squeeze("The data support no choice") in first and "Choose" not in first
    assert squeeze("at most (δ).") in first  # the last line of page one


@pytest.mark.parametrize("margin", [0, 0.05])
def test_bounds_that_span_everything_have_no_action(margin):
    result = from_counts((150, 300), (150, 300), dict.fromkeys("abcd", 100), margin=margin)
    table, found = result.subgroups(), result.to_dict()
    assert table[["lower", "upper"]].to_numpy() == pytest.approx(np.tile([-1, 1], (4, 1)))
    assert table["action"].isna().all()
    groups = [*found["subgroups"], *found["ladder"][0]["subgroups"]]
    assert [group["action"] for group in groups] == [None] * 8
    (gain,) = found["rule_gains"]
    assert (gain["treated_share"], gain["undecided_share"]) == (0, 1)
    assert gain["over_treating_all"] == gain["over_treating_none"] == [0, 0]
    parts = parts_of(result)
    assert "Choose" not in parts["advice"] and parts["actions"].count("no basis") == 4
    assert "Acting on" not in summary_of(result)


def test_a_true_null_seldom_has_an_action():
    actions = []
    for seed in range(30):
        events = np.random.default_rng(seed).binomial(200, 0.2, 2)
        result = from_counts((events[0], 200), (events[1], 200), {"a": 140, "b": 60})
        actions += result.subgroups()["action"].notna().tolist()
    assert np.mean(actions) <= 0.1


def test_a_near_tie_has_no_action_and_the_rule_leaves_it_alone(result):
    table = result.using(better="higher").subgroups()
    middle = (table["lower"][0] + table["upper"][0]) / 2
    for off, action in ((-1, "treat"), (-0.01, None), (0, None), (0.01, None), (1, "withhold")):
        found = result.using(better="higher", margin=middle + off).to_dict()
        assert found["subgroups"][0]["action"] == action
    (gain,) = result.using(better="higher", margin=middle).to_dict()["rule_gains"]
    assert [gain["undecided_share"], gain["treated_share"]] == pytest.approx(table["share"])
    assert gain["over_treating_all"] == [0, 0]
    assert gain["over_treating_none"] == pytest.approx(
        (table.loc[1, ["lower", "upper"]] - middle).to_numpy() * table["share"][1]
    )


def test_the_appendix_has_both_losses_with_and_without_chance():
    result = ipass().using(margin=0.05)
    row = result.subgroups().iloc[0]
    ends = -row["lower"], -row["interval_low"], row["upper"], row["interval_high"]
    losses = np.add(ends, [0.05, 0.05, -0.05, -0.05])
    assert list(result.to_dict()["subgroups"][0]["losses"].values()) == pytest.approx(losses)
    assert " | ".join(f"{100 * loss:.1f}" for loss in losses) in parts_of(result)["actions"]
    assert "worse by" not in page_one(result)


def test_a_benefit_that_cannot_reach_the_margin_is_stated_without_an_instruction():
    result = from_counts((20, 400), (20, 400), {"a": 200, "b": 200}, margin=0.3)
    advice = parts_of(result)["advice"]
    assert "Any benefit in “w = a” and “w = b” is too small" in advice and "Choose" not in advice


def test_more_patients_are_promised_only_where_they_would_help():
    def with_more(times, events):
        arms = [(times * count, times * 100) for count in events]
        return from_counts(*arms, {"a": times * 900, "b": times * 100}).to_dict()["subgroups"]

    common, rare = with_more(1, (55, 40))
    assert "more patients could settle the sign" in common["to_settle"]
    assert "bounds themselves hold zero" in rare["to_settle"]
    assert "could settle" not in rare["to_settle"]
    growth = float(re.search(r"about ([\d.]+) times", common["to_settle"])[1])
    verdicts = [group["verdict"] for group in with_more(round(2 * growth), (55, 40))]
    assert verdicts == ["benefit", "undetermined"]


def test_the_breakdown_delta_is_given_in_points_and_against_the_average():
    result = ipass()
    delta, average = result.breakdown()["by_interval"][1], result.average_effect.estimate
    parts = parts_of(result)
    for text in (summary_of(result), parts["tipping-points"], parts["sensitivity"]):
        assert f"{100 * delta:.1f} percentage points" in text
        assert f"{delta / average:.0%} of the average effect" in text


def test_a_sign_that_only_the_estimate_has_is_not_shown(cli):
    result = from_counts((44, 100), (40, 100), {"a": 50, "b": 50}, shift=1.1)
    result.using(shift=None).save("alike"), result.save("shifted")
    assert result.using(shift=None).breakdown()["sign"].tolist() == ["positive"] * 2
    for name in ("alike", "shifted"):
        parts = parts_of(eb.load(name))
        assert "not established" in parts["sensitivity"]
        assert "positive" not in parts["sensitivity"] + parts["breakdown"] + parts["shift"]
        assert "positive" not in cli("show", name, "--sensitivity").out


@pytest.mark.parametrize(
    ("better", "titles", "filled"),
    [
        ("higher", ["NNT", "NNH"], [[False, True], [True, False]]),
        ("lower", ["NNT", "NNH"], [[True, False], [False, True]]),
        (None, ["1 / decrease", "1 / increase"], [[True, False], [False, True]]),
    ],
)
def test_a_harm_is_never_headed_as_a_number_needed_to_treat(better, titles, filled):
    study, target = tables(600)
    chance = np.where((study["x"] > 0) == study["treat"], 0.8, 0.2)
    study["y"] = (np.random.default_rng(0).random(600) < chance) * 1
    result = fit(study, target, better=better)
    lines = result.summary("x > 0").split("Each arm's risk\n")[1].splitlines()
    header, *rows = (re.split(r"\s{2,}", lines[i])[-len(titles) :] for i in (0, 2, 4))
    assert result.subgroups("x > 0")["sign"].tolist() == ["negative", "positive"]
    assert header == titles and [[cell != "n/a" for cell in row] for row in rows] == filled


def test_a_report_of_a_harm_gives_the_number_needed_to_harm():
    result = from_counts((340, 400), (100, 400), {"common": 900, "rare": 100}, better="lower")
    assert "| NNH |" in parts_of(result)["arms"] and "NNT" not in parts_of(result)["arms"]
    assert result.arms()["verdict"].tolist() == ["harm", "undetermined"]
