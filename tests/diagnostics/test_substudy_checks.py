"""What a substudy lets us check, where each assumption holds and where it fails."""

import numpy as np
import pytest
from scipy.special import expit

import ecobridge as eb
from tests.substudies import EFFECTS, fit_substudy, holds, ipass, kinds, measuring, trial

STUDY, TARGET = trial()
_, UNLIKE = trial(mix=-2.0)


def test_measured_and_unmeasured_patients_are_compared():
    checks = ipass().substudy()
    assert (checks.n_measured, checks.n_study) == (437, 1217)
    assert checks.counts[["treated", "control"]].to_numpy().tolist() == [[132, 129], [91, 85]]
    assert checks.comparison["measured"].tolist() == pytest.approx([223 / 437, 95 / 223, 81 / 214])
    assert checks.comparison["unmeasured"].tolist() == pytest.approx(
        [386 / 780, 167 / 386, 115 / 394]
    )

    study = measuring(STUDY.assign(old=np.where(STUDY["z"] > 1, "yes", "no")), expit(STUDY["x"]))
    target = TARGET.assign(old=np.where(TARGET["z"] > 1, "yes", "no"))
    table = fit_substudy(study, target, shared=["x", "old"]).substudy().comparison
    others, measured = (rows for _, rows in study.groupby(study["w"].notna()))
    spread = np.sqrt((others["x"].var() + measured["x"].var()) / 2)
    assert table.query("column == 'x'")["difference"].item() == pytest.approx(
        (measured["x"].mean() - others["x"].mean()) / spread, rel=0.01
    )
    share = table.query("column == 'old' and level == 'yes'")["measured"].item()
    assert share == pytest.approx((measured["old"] == "yes").mean())


def test_the_difference_between_two_subgroups():
    (row,) = ipass().using(at_random=True).substudy().differences.itertuples()
    assert row.lower == row.upper == pytest.approx(0.304 + 0.183, abs=0.01)
    assert (row.first, row.sign) == ("egfr = mutant", "positive")
    (row,) = ipass().substudy().differences.itertuples()
    assert [row.lower, row.upper] == pytest.approx([-0.19 - 0.55, 0.55 + 0.55], abs=0.02)
    assert row.sign == "undetermined"


def test_with_everyone_measured_the_difference_is_the_textbook_interaction():
    table = fit_substudy(STUDY, STUDY[["w"]], shared=[]).substudy().differences
    cells = STUDY.groupby(["w", "treat"])["y"]
    estimate, se = cells.mean() @ [-1, 1, 1, -1], np.linalg.norm(cells.sem())
    limits = table[["interval_low", "interval_high"]].iloc[0].tolist()
    assert limits == pytest.approx([estimate - 1.96 * se, estimate + 1.96 * se], abs=0.15 * se)


def test_errors_that_two_subgroups_share_cancel_from_their_difference():
    site = np.arange(2000) % 40
    shock = np.random.default_rng(0).normal(0, 2, 40)[site]
    study = STUDY.assign(site=site, y=STUDY["y"] + STUDY["treat"] * shock)
    result = fit_substudy(study, STUDY[["w"]], shared=[], design={"cluster": "site"})
    table, own = result.substudy().differences, result.subgroups()
    assert holds(table, EFFECTS[0] - EFFECTS[1])
    width, own_widths = (t["interval_high"] - t["interval_low"] for t in (table, own))
    assert width.item() < own_widths.min()


def test_the_same_mix_is_not_refuted_by_other_shared_values_or_by_the_design():
    study = measuring(STUDY, expit(STUDY["y"] - 2))
    target = TARGET[np.random.default_rng(0).random(2000) < expit(TARGET["x"])]
    assert target["w"].mean() - STUDY["w"].mean() > 0.1
    result = fit_substudy(study, target)
    for reading in (result, result.using(at_random=True)):
        assert not reading.substudy().mix["refuted"].any()
        assert not kinds(reading) & {"mix_refuted", "mix_unlike", "mix_in_doubt"}


def test_another_mix_is_found_with_the_least_shift_that_it_forces():
    result = fit_substudy(measuring(STUDY, 1 / 3), UNLIKE, at_random=True)
    test, in_study = result.substudy().decisive_mix_test, expit(-UNLIKE["x"]).mean()
    forced = (UNLIKE["w"] == 0).mean() / in_study
    assert test.refuted and test.least_shift == pytest.approx(forced, rel=0.1)
    assert 1.4 < test.least_shift_low < forced
    assert "mix_unlike" in kinds(result) and holds(result.subgroups(), EFFECTS)
    ladder = result.ladder()
    assert ladder.table.query("not contradicted")["rung"].tolist() == ["at_random"] * 2
    assert "same mix" in ladder.rungs[0].contradiction


def test_with_nothing_assumed_a_refuted_mix_leaves_no_number():
    study = measuring(STUDY, 0.9)
    result = fit_substudy(study, UNLIKE[["w"]], shared=[], better="higher")
    test = result.substudy().mix_tests[0]
    most = (study["w"] != 1).groupby(study["treat"]).mean().min()
    assert test.least_shift == pytest.approx((UNLIKE["w"] == 0).mean() / most, rel=0.01)
    table = result.subgroups()
    assert not table["supported"].any() and table["action"].isna().all()
    assert (table["upper"] == np.ptp(study["y"])).all()
    assert "mix_refuted" in kinds(result)
    assert not kinds(result) & {"uncovered", "unsupported_subgroups"}


def test_a_mix_that_only_the_unmeasured_could_explain_is_doubted():
    study, target = eb.datasets.ipass()
    model = eb.CATEBounds("response", "gefitinib", "egfr", substudy=True, repeats=1, random_state=0)
    result = model.fit(study, target[450:])
    assert not result.substudy().mix["refuted"].any()
    assert "mix_in_doubt" in kinds(result) and "mix_in_doubt" not in kinds(ipass())


def test_a_range_that_holds_the_targets_share_is_not_given_as_a_test():
    assert "p =" not in ipass().substudy().decisive_mix_test.text
    assert "p =" in ipass().using(at_random=True).substudy().decisive_mix_test.text
    for result in (ipass(), fit_substudy(measuring(STUDY, 0.99), TARGET)):
        assert "rests_on_mix" not in kinds(result)


def test_a_rare_level_that_nobody_happened_to_have_refutes_nothing():
    study = measuring(STUDY.assign(w=0), 0.03)
    target = TARGET.assign(w=1 * (np.arange(2000) < 40))
    assert not fit_substudy(study, target, at_random=True).substudy().mix["refuted"].any()


def test_a_new_column_with_one_value_refutes_nothing():
    study = measuring(STUDY.assign(u="a"), 0.5, ["w", "u"])
    result = fit_substudy(study, TARGET.assign(u="a"), new=["w", "u"])
    for reading in (result, result.using(at_random=True)):
        assert not reading.substudy().mix.query("column == 'u'")["refuted"].any()


def test_the_ladder_marks_what_the_substudy_contradicts():
    result = ipass().using(at_random=True, order={"egfr": ["mutant", "wild type"]}, delta=0.6)
    ladder = result.ladder()
    marked = ladder.table.query("contradicted")
    assert set(marked["rung"]) == {"order", "auto_delta", "no_modification"}
    assert marked["action"].isna().all()
    assert ladder.table.query("in_force")["rung"].tolist() == ["at_random"] * 2
    assert ladder.rungs[-1].readings.tolist() == ["contradicted"] * 2
    (warning,) = (each for each in result.warnings if each.kind == "contradicted")
    assert warning.values["assumption"] == "order"
    assert not ipass().ladder().table["contradicted"].any()


def test_nothing_is_marked_where_the_new_column_does_not_matter():
    study = STUDY.assign(y=STUDY["y"] - STUDY["treat"] * (EFFECTS[STUDY["w"]] - 1))
    result = fit_substudy(measuring(study, 0.5), TARGET, at_random=True)
    assert not result.ladder().table["contradicted"].any()
    assert result.substudy().differences["sign"].item() == "undetermined"


def test_the_checks_need_a_substudy():
    with pytest.raises(eb.InputError, match="Fit with substudy=True"):
        fit_substudy(STUDY.drop(columns="w"), TARGET, substudy=False).substudy()
