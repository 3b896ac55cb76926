"""A saved result gives new patients the fresh fit's numbers, or says why it cannot."""

import json
import zipfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.ensemble import ExtraTreesRegressor

import ecobridge as eb
from ecobridge.engine import refit
from ecobridge.learners import Preset
from tests.saved import CASES, DESIGNS, fit_case
from tests.support import FIT, FIXTURES, fit, require, tables

STUDY, TARGET = tables(200)
NEW = tables(12, seed=5)[1]
OLD_FILES = sorted(FIXTURES.glob("format[12]/*.ecobridge"))
RELEASED = ["lower", "upper", "restricted_effect", "level_probability", "sign"]
fresh_case = cache(fit_case)


def reopened(result, folder):
    return eb.load(result.save(folder / "saved"))


def own_rows(result):
    """Rows that a fit can read: some of its target's, decoded."""
    sample = result._fit.analysis.sample
    frame = sample.encoding.frame(sample.values[-8:]).join(sample.levels.frame(sample.level[-8:]))
    binned = {column.name: 0.0 for column in sample.levels.columns if column.cuts}
    return frame.assign(**binned)


def with_manifest(path, change):
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    manifest = json.loads(members["manifest.json"])
    change(manifest)
    with zipfile.ZipFile(path, "w") as file:
        for name, content in (members | {"manifest.json": json.dumps(manifest)}).items():
            file.writestr(name, content)
    return path


@pytest.mark.parametrize("case", [*CASES, *DESIGNS])
def test_each_design_gives_the_fresh_fits_numbers(case, tmp_path):
    fresh = fresh_case(case)
    learner = CASES["quantiles"][1]["learner"] if case == "quantiles" else None
    found = reopened(fresh, tmp_path).predict(own_rows(fresh), learner=learner)
    assert_frame_equal(found, fresh.predict(own_rows(fresh)), check_exact=True)


def test_the_default_learner_is_rebuilt_for_each_repeat(tmp_path):
    fresh = fit(STUDY, TARGET, learner="auto", repeats=2, random_state=None)
    assert_frame_equal(reopened(fresh, tmp_path).predict(NEW), fresh.predict(NEW))


@pytest.mark.parametrize("path", OLD_FILES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_released_file_predicts_as_its_fit_would_or_refuses(path):
    loaded = eb.load(path)
    try:
        found = loaded.predict(own_rows(loaded))
    except eb.InputError as error:
        assert "New rows need the fitted learners" in str(error)
        assert path.stem not in ("binary", "continuous")
    else:
        expected = fresh_case(path.stem).predict(own_rows(loaded))
        assert_frame_equal(found[RELEASED[2:4]], expected[RELEASED[2:4]], atol=1e-5)


def test_variants_share_one_refit(tmp_path, monkeypatch):
    fresh = fit(STUDY, TARGET)
    loaded = reopened(fresh, tmp_path)
    loaded.using(delta=1).predict(NEW)
    monkeypatch.delattr(refit, "refit")
    options = {"bounds": "arm", "outcome_range": (-20, 20)}
    assert_frame_equal(loaded.using(**options).predict(NEW), fresh.using(**options).predict(NEW))


def test_a_refit_that_differs_is_refused_with_the_versions_that_changed(tmp_path):
    def age(manifest):
        manifest["seed"] += 1
        manifest["record"]["versions"]["scikit-learn"] = "0.1"

    learner = {"default": "linear", "outcome": ExtraTreesRegressor(5)}
    path = with_manifest(fit(STUDY, TARGET, learner=learner).save(tmp_path / "saved"), age)
    loaded = eb.load(path)
    for _ in range(2):  # the failed refit must not be kept
        with pytest.raises(eb.InputError, match=r"differ by up to .* scikit-learn 0\.1 \(here"):
            loaded.predict(NEW, learner=learner)


def test_the_adjusted_outcomes_models_are_checked_too():
    state = fit(STUDY, TARGET.drop(columns="z"), adjust="z")._fit
    (saved,) = state.analysis.predictions
    moved = tuple(replace(each, outcome=each.outcome + 0.01) for each in saved.adjustments)
    analysis = replace(state.analysis, predictions=(replace(saved, adjustments=moved),))
    with pytest.raises(eb.InputError, match="did not give the saved predictions back"):
        refit.refit(replace(state, analysis=analysis))


def test_a_learner_that_only_weights_need_not_be_handed_over(tmp_path):
    fresh = fit(STUDY, TARGET, learner={"default": "linear", "population": ExtraTreesRegressor(5)})
    assert_frame_equal(reopened(fresh, tmp_path).predict(NEW), fresh.predict(NEW))


@pytest.mark.parametrize(
    "arguments",
    [[["learner", "r:own.R"]], [["learner", "r:superlearner"], ["r_args", '{"SL.library": "f"}']]],
)
def test_code_that_a_file_names_is_not_run(arguments, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own.R").write_text("file.create('ran')")
    path = fit(STUDY, TARGET).save(tmp_path / "saved")
    with_manifest(path, lambda manifest: manifest["record"]["recipe"].update(arguments=arguments))
    with pytest.raises(eb.InputError, match="Hand over the learner"):
        eb.load(path).predict(NEW)
    assert not (tmp_path / "ran").exists()


def test_an_r_learner_is_rebuilt_with_its_numeric_arguments(tmp_path):
    require("rpy2", "ranger")
    learner = {"default": "linear", "outcome": Preset("r:ranger", {"num.trees": 5})}
    fresh = fit(STUDY, TARGET, learner=learner)
    assert_frame_equal(reopened(fresh, tmp_path).predict(NEW), fresh.predict(NEW))


def test_the_same_relative_effect_is_refitted(tmp_path):
    study, target = STUDY.assign(y=(STUDY["y"] > 1) * 1), TARGET.assign(y0=(TARGET["z"] > 0.5) * 1)
    fresh = fit(study, target, usual_care="y0", relative=1.2)
    found = reopened(fresh, tmp_path).predict(NEW)
    assert_frame_equal(found, fresh.predict(NEW))
    assert not found["lower"].equals(fresh.using(relative=None).predict(NEW)["lower"])


@pytest.mark.parametrize("at_random", [False, True])
def test_a_substudy_gives_each_patient_their_subgroups_verdict(at_random, tmp_path):
    study, target = eb.datasets.ipass()
    roles = {"outcome": "response", "treatment": "gefitinib", "new": "egfr", "better": "higher"}
    fresh = fit(study, target, **roles, substudy=True, at_random=at_random)
    with pytest.warns(eb.EcobridgeWarning, match="own bounds and verdict leave it out"):
        found = reopened(fresh, tmp_path).predict(target)
    assert_frame_equal(found, fresh.predict(target))
    verdicts = fresh.subgroups().set_index("level")["verdict"]
    assert found["subgroup_verdict"].tolist() == verdicts[target["egfr"]].tolist()
    assert not at_random or set(verdicts) == {"benefit", "harm"}
    plain = fit(study.drop(columns="egfr"), target, **roles).predict(target)
    assert_frame_equal(found[RELEASED], plain[RELEASED])


def test_own_bounds_are_withheld_if_the_substudy_refutes_the_same_mix():
    study, target = eb.datasets.ipass()
    few_mutant = target[target["egfr"].eq("wild type") | (target.index < 20)]
    roles = {"outcome": "response", "treatment": "gefitinib", "new": "egfr", "better": "higher"}
    result = fit(study, few_mutant, **roles, substudy=True, at_random=True)
    found = result.predict()
    assert (found["lower"] == -1).all() and set(found["verdict"]) == {"undetermined"}
    assert set(found["subgroup_verdict"]) == {"benefit", "harm"}


def test_a_patient_beside_a_hidden_count_gets_no_bounds_of_their_own(tmp_path):
    counts = eb.tabulate(TARGET, ["site", "w"]).table.astype(str)
    counts.loc[(counts["site"] == "c") & (counts["w"] == "1"), "n"] = "<11"
    fresh = fit(STUDY, counts, design={"counts": "n"}, delta=0.1)
    for found in (fresh.predict(), reopened(fresh, tmp_path).predict(counts)):
        assert found["sign"].tolist() == [*["positive"] * 4, *["undetermined"] * 2]


def test_show_exports_what_fit_does_and_reads_the_same_missing_codes(cli):
    NEW.assign(mrn=range(12), x=[-99, *NEW["x"][1:]]).to_csv("new.csv", index=False)
    question = ["--by", "w", "--by", "z > 0", "--predict", "new.csv", "--export"]
    cli(*FIT, "--missing", "-99", "--save", "saved", *question, "fresh.csv")
    cli("show", "saved", "--id", "mrn", *question, "later.csv")
    later = pd.read_csv("later.csv")
    assert later.pop("mrn").tolist() == list(range(12))
    assert_frame_equal(later, pd.read_csv("fresh.csv"))
    assert "differ by" in cli("show", "saved", "--learner", "auto", *question, "a.csv", code=2).err
    assert "needs --export" in cli("show", "saved", "--predict", "new.csv", code=2).err
    assert "is an input" in cli("show", "saved", *question, "new.csv", code=2).err
    assert "Add --predict" in cli("show", "saved", "--learner", "forest", code=2).err


@pytest.mark.parametrize("new_rows", [False, True])
@pytest.mark.parametrize("by", [None, ["site", "x > 0 & w == 1"]])
def test_each_patient_gets_their_own_subgroups_row(by, new_rows):
    target = TARGET.assign(u=np.where(TARGET["z"] > 0, "high", "low"))
    result = fit(STUDY, target, new=["w", "u"], better="higher", delta=0)
    found = result.predict(target if new_rows else None, by=by, simultaneous=True)
    assert list(found)[:7] == [*RELEASED, "verdict", "carried_over"]
    names = [
        f"site = {row.site}, {by[1]}: {'yes' if row.x > 0 and row.w else 'no'}"
        if by
        else f"w = {row.w}, u = {row.u}"
        for row in target.itertuples()
    ]
    assert found["subgroup"].tolist() == names
    table = result.subgroups(by or ["w", "u"], simultaneous=True).set_index("subgroup").loc[names]
    for column in ("lower", "upper", "interval_low", "interval_high", "verdict", "carried_over"):
        assert found[f"subgroup_{column}"].tolist() == table[column].tolist()


def test_a_subgroup_that_the_target_never_had_gets_no_verdict(tmp_path):
    result = fit(STUDY, TARGET.query("site != 'c'"), better="higher", delta=0.1)
    newcomers = NEW[:3].assign(site=["a", "c", None])
    found = pd.read_csv(result.export(tmp_path / "p.csv", newcomers, by="site"))
    assert found["subgroup"].tolist() == ["site = a", "(none)", "(none)"]
    assert found["subgroup_verdict"].tolist() == ["benefit", "undetermined", "undetermined"]


def test_only_patients_beyond_the_trial_are_flagged():
    found = fit(STUDY, TARGET, better="higher", delta=0.1).predict(NEW[:2].assign(x=[1, 9]))
    assert found["uncovered"].tolist() == [False, True]
    assert found["verdict"].tolist() == ["benefit", "undetermined"]


def test_a_kind_that_is_too_rare_in_the_trial_is_flagged_among_new_rows_too():
    study, target = tables(600)
    for frame, shift in ((study, 0), (target, 1.2)):
        noise = np.random.default_rng(int(shift)).normal(
            shift * (frame.index % 3 == 0), 1, (9, 600)
        )
        frame[list("abcdefghi")] = noise.T
    result = fit(study, target)
    own = result.predict()["uncovered"]
    assert own.sum() > 20 and result.predict(target)["uncovered"].equals(own)


def test_new_rows_beyond_a_trimmed_target_are_flagged():
    result = fit(STUDY.query("x < 0.5"), TARGET, trim=True)
    with pytest.warns(eb.EcobridgeWarning, match="Trimming left"):
        assert result.predict(NEW[:2].assign(x=[0, 0.55]))["uncovered"].tolist() == [False, True]


def test_an_id_keeps_out_of_the_way_of_the_new_columns():
    found = fit(STUDY, TARGET).predict(NEW.assign(subgroup=range(12)), id="subgroup")
    assert found.columns[0] == "subgroup_id" and found["subgroup"][0].startswith("w = ")
