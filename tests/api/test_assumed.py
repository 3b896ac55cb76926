"""The further assumptions, from tables to answers."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit
from scipy.stats import norm

import ecobridge as eb
from ecobridge.sensitivity.reference import REFERENCE
from tests.support import ENDS, FIT, fit, numbers, tables


def widths(result):
    table = result.subgroups()
    return (table["upper"] - table["lower"]).to_numpy()


def covers(table, truth):
    return ((table["interval_low"] <= truth) & (truth <= table["interval_high"])).all()


def true_effects(target):
    effect = 2 + target["x"] + target["w"] - expit(target["x"])
    return effect.groupby(target["w"]).mean().to_numpy()


def kinds(notices):
    return {notice.kind for notice in notices}


def with_baseline(n=1500):
    study, target = tables(n)
    score = np.random.default_rng(1).normal(size=n)
    return study.assign(score=score, y=study["y"] + 3 * score, noise=score[::-1]), target


def test_a_baseline_score_gives_the_bounds_of_the_outcome_without_it():
    study, target = with_baseline()
    plain, adjusted = fit(study, target), fit(study, target, adjust="score")
    oracle = fit(study.assign(y=study["y"] - 3 * study["score"]), target)
    assert numbers(adjusted) == pytest.approx(
        numbers(oracle), abs=oracle.subgroups()["lower_se"].max()
    )
    assert (widths(adjusted) < 0.5 * widths(plain)).all()
    assert adjusted.average_effect.se < 0.5 * plain.average_effect.se
    assert adjusted.predict(target)["lower"].corr(oracle.predict(target)["lower"]) > 0.99
    assert adjusted.arms()["control_lower"].equals(plain.arms()["control_lower"])
    assert next(n for n in plain.notes if n.kind == "could_adjust").values == {"columns": ["score"]}
    assert "could_adjust" not in kinds(adjusted.notes)


@pytest.mark.parametrize("outcome", [lambda y: y, lambda y: (y > 2) * 1, lambda y: (y - 3).clip(0)])
def test_a_useless_column_costs_nothing_beyond_noise(outcome):
    study, target = with_baseline(600)
    study["y"] = outcome(study["y"])
    plain, adjusted = fit(study, target), fit(study, target, adjust="noise")
    assert (widths(adjusted) < widths(plain) + plain.subgroups()["lower_se"]).all()


def test_folds_that_choose_differently_are_each_scored_their_own_way():
    study, target = with_baseline(400)
    result = fit(study, target, adjust="score", population="pooled")
    analysis = result._fit.analysis

    def choosing(*choices):
        fitted = replace(analysis.predictions[0], adjustment_of_fold=np.array(choices))
        return eb.Result(replace(result._fit, analysis=replace(analysis, predictions=(fitted,))))

    mixed, mirrored, plain, adjusted = (choosing(*c) for c in ((-1, 0), (0, -1), (-1, -1), (0, 0)))
    for ask in (
        lambda r: r.subgroups()["lower"],
        lambda r: r.predict()["upper"],
        lambda r: r.project("x").coefficients["estimate"],
    ):
        assert (ask(mixed) + ask(mirrored)).tolist() == pytest.approx(
            (ask(plain) + ask(adjusted)).tolist()
        )


def test_a_column_that_treatment_moved_is_neither_suggested_nor_adjusted_for_in_silence():
    study, target = with_baseline(600)
    study = study.drop(columns="score").assign(
        level=study["y"] + 5 * study["treat"] + study["noise"]
    )
    assert "could_adjust" not in kinds(fit(study, target).notes)
    assert "adjusted_after_treatment" in kinds(fit(study, target, adjust="level").warnings)


def with_usual_care(n=4000, gap=2.0):
    """w adds 2 to the untreated outcome and nothing to the effect; the target runs 5 higher."""
    study, target = tables(n)
    rng = np.random.default_rng(1)
    w = rng.random(n) < expit(study["x"])
    study["y"] = study["z"] + 2 * w + study["treat"] + rng.normal(size=n)
    return study, target.assign(usual=5 + target["z"] + gap * target["w"] + rng.normal(size=n))


def test_usual_care_fixes_the_control_arm_whatever_its_level():
    study, target = with_usual_care()
    result = fit(study, target, usual_care="usual")
    ladder = result.ladder().table.set_index("rung")
    assert numbers(result)[0] == fit(study, target).average_effect.estimate
    assert (widths(result) < 0.6 * widths(fit(study, target))).all() and covers(
        result.subgroups(), 1
    )
    assert ladder.loc["none", ENDS].to_numpy() == pytest.approx(
        fit(study, target).subgroups()[ENDS].to_numpy()
    )
    arms, truth = result.arms(), (target["z"] + 2 * target["w"]).groupby(target["w"]).mean()
    assert arms["control_lower"].tolist() == pytest.approx(arms["control_upper"].tolist())
    assert (abs(arms["control_lower"] - truth) < 3 * arms["control_lower_se"]).all()
    level = result.to_dict()["usual_care"]["difference"]
    assert level["ci_low"] - 0.05 < 5 < level["ci_high"] + 0.05
    assert "usual_care_refuted" not in kinds(result.warnings)
    people = result.predict().groupby(target["w"])["lower"].mean()
    assert people.tolist() == pytest.approx(result.subgroups()["lower"].tolist(), abs=0.15)
    assert result.predict(target)["lower"].corr(result.predict()["lower"]) > 0.98


def test_rows_without_a_usual_outcome_still_count():
    study, target = with_usual_care()
    absent = np.random.default_rng(2).random(len(target)) < expit(target["z"] + target["w"] - 1)
    whole = fit(study, target, usual_care="usual").subgroups()
    partial = fit(
        study, target.assign(usual=target["usual"].mask(absent)), usual_care="usual"
    ).subgroups()
    assert partial["n"].equals(whole["n"])
    assert (abs(partial["lower"] - whole["lower"]) < 2 * partial["lower_se"]).all()


def test_a_gap_that_the_study_cannot_hold_refutes_usual_care():
    assert "usual_care_refuted" in kinds(
        fit(*with_usual_care(1000, gap=6), usual_care="usual").warnings
    )


def test_an_order_gives_the_top_level_the_effect_of_its_like(result):
    ordered = result.using(order={"W": [0, 1]}).subgroups()
    free, met = result.subgroups(), result.using(delta=0).subgroups()
    assert [ordered["upper"][0], ordered["lower"][1]] == pytest.approx(met["lower"].tolist())
    assert [ordered["lower"][0], ordered["upper"][1]] == pytest.approx(
        [free["lower"][0], free["upper"][1]]
    )
    assert covers(ordered, true_effects(tables(1500)[1]))
    by_site = result.using(order={"w": [0, 1]}).subgroups(["w", "site"])["lower"][3:]
    assert by_site.tolist() == pytest.approx(
        result.using(delta=0).subgroups(["w", "site"])["lower"][3:].tolist()
    )
    people = result.using(order={"w": [1, 0]}).predict()[tables(1500)[1]["w"] == 0]
    assert people["lower"].tolist() == pytest.approx(people["restricted_effect"].tolist())


def test_an_order_says_nothing_of_a_level_crossed_with_another_new_column():
    study, target = tables()
    result = fit(study, target.assign(u=target.index % 2), new=["w", "u"])
    ordered = result.using(order={"w": [0, 1]})
    with_order, without = (each.subgroups(["w", "u"])[ENDS] for each in (ordered, result))
    assert with_order.to_numpy() == pytest.approx(without.to_numpy(), rel=1e-12)
    assert ordered.subgroups()["lower"][1] > result.subgroups()["lower"][1]


def test_a_shift_bounds_the_average_by_the_normal_laws_trimmed_means():
    study, target = tables(8000)
    study["y"] = study["z"] + 3 * study["treat"] + np.random.default_rng(1).normal(size=8000)
    result = fit(study, target, shift=2)
    reach = 2 * norm.pdf(0) / 0.5
    bounds = result.average_bounds
    assert [bounds.lower.estimate, bounds.upper.estimate] == pytest.approx(
        [3 - reach, 3 + reach], abs=0.08
    )
    assert result.average_effect == result.using(shift=None).average_effect
    assert numbers(result.using(shift=1)) == pytest.approx(numbers(result.using(shift=None)))


def test_the_breakdown_shift_is_where_the_sign_is_lost_and_the_benchmark_is_known(result):
    limited = result.using(delta=2.5)
    curves = limited.shift_sensitivity([1, 2])
    whole = curves.breakdown.iloc[0]
    assert whole["subgroup"] == "everyone" and 1 < whole["by_interval"] < whole["by_estimate"]
    before, after = (
        limited.using(shift=whole["by_interval"] * f).average_bounds.sign for f in (1, 1.02)
    )
    assert (before, after) == ("positive", "undetermined")
    assert curves.curve["lower"][1] == limited.using(shift=2).average_bounds.lower.estimate
    edge = curves.regions.query("shift == 2 and subgroup == 'w = 0'")["delta"].item()
    assert result.using(shift=2, delta=edge).subgroups()["sign"][0] == "positive"
    assert result.using(shift=2, delta=edge + 0.3).subgroups()["sign"][0] == "undetermined"
    # x is shifted by 0.3, so its ratio is exp(0.3 x − 0.045) at the target's 95th percentile.
    assert curves.benchmark["x"] == pytest.approx(np.exp(0.3 * 1.945 - 0.045), rel=0.12)
    assert curves.benchmark["z"] < 1.15
    assert (
        len(curves.plot_regions().lines) == 3
        and curves.plot().lines[0].get_ydata()[1] == curves.curve["lower"][1]
    )


def test_a_published_share_is_tested_at_about_its_level():
    errors = []
    for seed in range(40):
        study, target = tables(400, seed)
        share = (np.random.default_rng([seed, 5]).random(400) < expit(study["x"])).mean()
        check = fit(study, target, trial_share={"w": {1: share}})._answers.trial_shares[0]
        errors.append((check.implied.estimate - share) / check.implied.se)
    assert abs(np.mean(errors)) < 0.5 and 0.7 < np.std(errors) < 1.3


def test_a_share_that_differs_forces_a_shift(result):
    stated = result.using(trial_share={"w": {"1": 0.25}})
    check = stated.to_dict()["trial_shares"][0]
    assert check["least_shift"] == pytest.approx(2, abs=0.1) and check["p_value"] < 1e-6
    assert "mix_differs" in kinds(stated.warnings) - kinds(stated.using(shift=2.1).warnings)
    other_way = result.using(trial_share={"w": {"1": 0.75}}).to_dict()["trial_shares"][0]
    assert other_way["least_shift"] == pytest.approx(2, abs=0.1)


def test_the_automatic_delta_is_the_larger_of_benchmark_and_reference(result):
    automatic = result.using(delta="auto")
    assert automatic.options.delta == result.benchmark().delta
    assert "is the benchmark from the shared columns" in " ".join(automatic.summary().split())
    study, target = tables()
    alone = fit(study, target, shared=[], delta="auto")
    pooled = np.sqrt(
        ((study["y"] - study.groupby("treat")["y"].transform("mean")) ** 2).sum() / 398
    )
    assert alone.options.delta == pytest.approx(REFERENCE.delta_in_sd * pooled)
    assert alone.to_dict()["delta"]["source"] == "reference"
    assert alone.using(delta=1).to_dict()["delta"]["source"] == "given"


def test_a_breakdown_is_read_against_the_average_effect_and_never_against_noise(licorice):
    assert licorice.benchmark().cautions
    row = licorice.using(unit="points").robustness().iloc[0]
    times = row["by_interval"] / -licorice.average_effect.estimate
    size = f"{times:.1f} times" if times >= 1 else f"{times:.0%} of"
    assert f"{row['by_interval']:.2f} points, {size} the average effect" in row["reading"]
    assert "times as much" not in row["reading"]


def test_each_rung_is_what_its_options_give(result):
    assumed = result.using(delta=1.5, order={"w": [0, 1]}, better="higher")
    table = assumed.ladder().table
    expected = {
        "none": result,
        "order": result.using(order={"w": [0, 1]}),
        "delta": result.using(delta=1.5),
        "all": assumed,
        "auto_delta": result.using(delta="auto"),
        "no_modification": result.using(delta=0),
    }
    assert list(table["rung"].unique()) == list(expected) and set(
        table["rung"][table["in_force"]]
    ) == {"all"}
    for name, variant in expected.items():
        assert table[table["rung"] == name][ENDS].to_numpy() == pytest.approx(
            variant.subgroups()[ENDS].to_numpy()
        )
    assert len(assumed.ladder().plot().get_yticklabels()) == 14


def test_an_undetermined_subgroup_says_what_would_settle_it():
    clear = fit(*tables(1500, effect=0.8), better="higher")
    sentence = clear.to_dict()["subgroups"][0]["to_settle"]
    assert f"benefit if δ were {clear.breakdown()['by_interval'][0]:.2f} or less" in sentence
    study, target = tables()
    nothing = fit(study.assign(y=study["z"] ** 2), target).to_dict()
    assert all("not even δ = 0" in group["to_settle"] for group in nothing["subgroups"])


@pytest.mark.parametrize("better", ["higher", "lower"])
@pytest.mark.parametrize("margin", [0, 1, 2.5, 6])
def test_the_action_has_the_least_worst_loss_and_the_gains_hold_the_truth(result, margin, better):
    decided = result.using(better=better, margin=margin)
    table, sign = decided.subgroups(), 1 if better == "higher" else -1
    for row in table.itertuples():
        net = sign * np.linspace(row.lower, row.upper, 101) - margin
        losses = {"treat": (net.clip(0) - net).max(), "withhold": net.clip(0).max()}
        assert (row.action, row.regret) == (
            min(losses, key=losses.get),
            pytest.approx(min(losses.values())),
        )
    net = (sign * true_effects(tables(1500)[1]) - margin) * table["share"]
    gain, treat = decided.to_dict()["rule_gains"][0], table["action"] == "treat"
    for name, truth in (
        ("over_treating_none", net[treat].sum()),
        ("over_treating_all", -net[~treat].sum()),
    ):
        assert gain[name][0] - 0.2 <= truth <= gain[name][1] + 0.2
    if treat.all():  # merged, the subgroups are everyone, whose effect is known
        assert gain["over_treating_none"] == pytest.approx(
            [result.average_effect.estimate - margin] * 2
        )
        mixed = decided.to_dict("w == 1 or x > 0")["rule_gains"][0]
        assert mixed["treated_share"] < 1 or mixed["over_treating_none"] == pytest.approx(
            gain["over_treating_none"], abs=1e-4
        )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"shift": 0.5}, "shift must be"),
        ({"shift": 2, "order": {"w": [0, 1]}}, "rests on their being alike"),
        ({"shift": 2, "usual_care": "usual"}, "rests on their being alike"),
        ({"shift": 2, "population": "pooled"}, "rests on their being alike"),
        ({"adjust": "score", "usual_care": "usual"}, "cannot be used together"),
        ({"adjust": "score", "bounds": "arm", "outcome_range": (-30, 30)}, "adjusting takes away"),
        ({"adjust": "y"}, "named twice"),
        ({"usual_care": "usual", "outcome_range": (-30, 30)}, "outside the outcome's range"),
        ({"order": {"x": [0, 1]}}, "not a new column"),
        ({"order": {"w": [0]}}, "must list each level once"),
        ({"order": {"w": [0, 2]}}, "no level '2'"),
        ({"order": "w"}, "Write it like order="),
        ({"trial_share": {"w": {1: 30}}}, "strictly between 0 and 1"),
        ({"margin": 1}, "say which outcomes are better"),
        ({"delta": "automatic"}, "delta must be"),
    ],
)
def test_what_cannot_be_assumed_is_refused(settings, message):
    study, target = with_baseline(100)
    with pytest.raises(eb.InputError, match=message):
        fit(study, target.assign(usual=target["x"] * 40), **settings)


@pytest.mark.parametrize(
    ("flags", "settings", "words"),
    [
        (
            "--adjust score --shift 1.2 --delta auto --trial-share w=1:40% "
            "--margin 0.5 --sensitivity",
            {
                "adjust": "score",
                "shift": 1.2,
                "delta": "auto",
                "trial_share": {"w": {1: 0.4}},
                "margin": 0.5,
            },
            ["Breakdown Γ", "The trial reported", "experience, not a guarantee"],
        ),
        (
            "--usual-care usual --order w=0,1 --delta 1",
            {"usual_care": "usual", "order": {"w": [0, 1]}, "delta": 1},
            ["Under usual care", "does not fall along", "was given"],
        ),
    ],
)
def test_from_the_command_through_a_saved_file_to_the_report(cli, tmp_path, flags, settings, words):
    study, target = with_baseline(200)
    target["usual"] = target["z"]
    study.to_csv("study.csv", index=False), target.to_csv("target.csv", index=False)
    found = cli(*FIT, *flags.split(), "--better", "higher", "--json", "--save", "saved").json
    expected = fit("study.csv", "target.csv", better="higher", **settings).to_dict()
    asked = ["--sensitivity"] if "--sensitivity" in flags else []
    assert found["ladder"] == expected["ladder"] and found["subgroups"] == expected["subgroups"]
    assert cli("show", "saved", *asked, "--json").json == found
    cli("report", "saved", "report.html", "--engine", "pandoc")
    for text in (cli("show", "saved", *asked).out, (tmp_path / "report.html").read_text()):
        assert all(word in " ".join(text.split()) for word in words)
    cleared = cli(
        "show", "saved", "--shift", "none", "--order", "none", "--delta", "none", "--json"
    ).json
    assert [cleared["settings"][name] for name in ("shift", "order", "delta")] == [None, {}, None]
