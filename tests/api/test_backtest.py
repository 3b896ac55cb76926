import numpy as np
import pandas as pd
import pytest

import ecobridge as eb

QUICK = {"learner": "linear", "folds": 2, "repeats": 1, "random_state": 0}


def trial(n=1200):
    """The effect is 1, but −1 for carriers, whom nothing else gives away."""
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"age": rng.normal(60, 9, n), "carrier": (rng.random(n) < 0.25) * 1})
    frame["arm"] = rng.choice(["old", "new", "other"], n, p=[0.45, 0.45, 0.1])
    frame["y"] = (frame["arm"] == "new") * (1 - 2 * frame["carrier"]) + rng.normal(size=n)
    return frame.assign(id=np.arange(n), followup_score=frame["y"] + rng.normal(size=n))


def test_it_shows_what_the_trial_found_and_which_rungs_get_it_wrong():
    frame = trial()
    compared = eb.backtest(frame, "y", "arm", coding=eb.Coding("new", control="old"), **QUICK)
    assert compared.shared == ("age", "carrier") and "followup_score" in compared.warnings[0]
    table = compared.table.set_index(["rung", "subgroup"])
    arms = frame.groupby(["arm", "carrier"])["y"].agg(["mean", "sem"])
    seen = table.loc["none"].iloc[2:]
    assert seen["trial_effect"].tolist() == pytest.approx(
        (arms["mean"]["new"] - arms["mean"]["old"]).tolist(), abs=0.1
    )
    margins = 1.96 * np.hypot(arms["sem"]["new"], arms["sem"]["old"])
    assert (seen["trial_high"] - seen["trial_effect"]).tolist() == pytest.approx(
        margins.tolist(), rel=0.1
    )
    assert table.loc[("no_modification", "carrier = 1"), "contradicted"]
    score = compared.score.set_index("rung")
    assert score.loc["none", ["subgroups", "signs", "outside", "contradicted"]].tolist() == [
        4,
        4,
        0,
        0,
    ]
    assert compared.plot().get_yticklabels()[4].get_text() == "the trial itself"


def test_the_command(cli, tmp_path):
    trial(400).to_csv("trial.csv", index=False)
    flags = ["backtest", "trial.csv", "--outcome", "y", "--treatment", "arm", "--treated", "new"]
    flags += ["--study-where", "arm != 'other'", "--learner", "linear", "--repeats", "1"]
    found = cli(*flags, "--hide", "carrier", "--delta", "3", "--json", "--plots", "plots").json
    assert [row["rung"] for row in found["score"]] == [
        "none",
        "delta",
        "auto_delta",
        "no_modification",
    ]
    assert {row["subgroup"] for row in found["table"]} == {"carrier = 0", "carrier = 1"}
    assert (tmp_path / "plots" / "backtest.png").exists()
    assert "the trial itself" in cli(*flags, "--hide", "age").out
    assert "Did you mean 'carrier'" in cli(*flags, "--hide", "carier", code=2).err
    assert "no baseline column" in cli(*flags, "--no-shared", code=2).err


def scored(effect, **settings):
    """The score where the effect is this function of being a carrier."""
    frame = trial().query("arm != 'other'")
    noise = np.random.default_rng(1).normal(size=len(frame))
    frame = frame.assign(treat=(frame["arm"] == "new") * 1)
    frame["y"] = frame["treat"] * effect(frame["carrier"]) + noise
    compared = eb.backtest(frame, "y", "treat", hide="carrier", shared=["age"], **QUICK | settings)
    return compared.score.set_index("rung")[["recovered", "carried", "wrong", "missed", "net"]]


@pytest.mark.parametrize(
    ("effect", "of_the_average"),
    [
        (lambda carrier: 1 - 2 * carrier, [1, 1, 1, 1, -2]),  # one subgroup is harmed
        (lambda carrier: 1 - carrier, [1, 1, 1, 1, -2]),  # one gains nothing
        (lambda carrier: 1 + carrier, [2, 2, 0, 1, -1]),  # one gains more
        (lambda carrier: 1, [2, 2, 0, 0, 0]),  # the average is right
        (lambda carrier: 0, [0, 0, 0, 0, 0]),
    ],
)
def test_carrying_the_average_over_cannot_win(effect, of_the_average):
    score = scored(lambda carrier: 0.7 * effect(carrier))
    assert score.loc["no_modification"].tolist() == of_the_average
    assert score["net"].max() == score.loc["none", "net"]


def test_revealing_part_of_the_column_finds_what_the_average_hides():
    score = scored(lambda carrier: 0.7 - 1.7 * carrier, reveal=0.4)
    assert score.loc["at_random"].tolist() == [2, 0, 0, 0, 2]
    assert score["net"].idxmax() == "at_random" and score.loc["substudy", "wrong"] == 0
    assert scored(lambda carrier: 0 * carrier, reveal=0.4)["net"].eq(0).all()


def test_revealing_everything_gives_the_trials_own_effects_even_with_blanks_and_bins():
    frame = trial().query("arm != 'other'")
    frame = frame.assign(
        treat=(frame["arm"] == "new") * 1, age=frame["age"].mask(frame["id"] < 200)
    )
    settings = QUICK | {"shared": ["carrier"], "hide": "age", "reveal": 1}
    table = eb.backtest(frame, "y", "treat", **settings).table.query("rung == 'at_random'")
    assert len(table) == 3
    margins = (table["trial_high"] - table["trial_low"]) / 2
    assert (abs(table["lower"] - table["trial_effect"]) < 0.3 * margins).all()


def test_what_a_backtest_cannot_do_is_refused(cli):
    for share in (0, 30, "half"):
        with pytest.raises(eb.InputError, match="The share to reveal must be above 0"):
            scored(lambda carrier: carrier, reveal=share)
    with pytest.raises(eb.InputError, match="withholds no counts"):
        scored(lambda carrier: carrier, min_cell=11)
    flags = ["backtest", "study.csv", "--outcome", "y", "--treatment", "treat", "--hide", "site"]
    flags += ["--learner", "linear", "--repeats", "1"]
    assert "--reveal 0.3" in cli(*flags, "--at-random", code=2).err
    assert "but for a random 50%" in cli(*flags, "--reveal", "0.5").out
