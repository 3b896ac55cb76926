import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.estimation.group_bounds import sandwich_bounds
from ecobridge.estimation.grouping import column_names, crossed
from ecobridge.projection import fitting as projecting
from ecobridge.projection.design import DesignMatrix
from tests.support import ENDS, fit, tables


def test_a_constant_gives_the_mean_bounds_and_a_saturated_model_the_subgroups(licorice):
    constant, mean = licorice.project("1").coefficients, licorice.mean_bounds
    assert constant["estimate"].tolist() == pytest.approx(
        [mean.lower.estimate, mean.upper.estimate]
    )
    assert constant["se"].tolist() == pytest.approx([mean.lower.se, mean.upper.se])
    saturated = licorice.project("cough").predict(pd.DataFrame({"cough": [0, 1]}))
    # A subgroup's bounds are also held to what its arms allow, which a projection knows nothing of.
    analysis, cough = licorice._fit.analysis, licorice._answers.grouping(None)
    raw = sandwich_bounds(analysis, cough)
    assert pytest.approx(np.vstack([raw.estimate, raw.se])[:, 0]) == saturated[ENDS].to_numpy().T


def test_at_zero_delta_both_projections_find_the_true_slope(result):
    for fitted in (result.using(delta=0).project("x"), result.restricted_cate("x")):
        found = fitted.coefficients.head(2)
        assert (abs(found["estimate"] - [2, 1]) < 3 * found["se"]).all()


@pytest.fixture(scope="module")
def curved():
    study, target = tables(6000)
    study["y"] += study["treat"] * (2 * np.sin(2 * study["x"]) - study["x"])
    return fit(study, target, delta=0, learner="auto")


@pytest.mark.parametrize(
    ("formula", "model", "good"),
    [("bs(x, df=9)", None, True), ("x", eb.NeuralNetwork(), True), ("x", None, False)],
)
def test_splines_and_the_network_follow_a_curve_that_a_line_cannot(curved, formula, model, good):
    grid = pd.DataFrame({"x": np.linspace(-1.5, 1.8, 25)})
    found = curved.project(formula, model=model).predict(grid)
    error = np.sqrt(((found["lower"] - 2 - 2 * np.sin(2 * grid["x"])) ** 2).mean())
    assert error < 0.25 if good else error > 1
    assert found["lower_se"].between(0.01, 0.3).all()


def test_a_custom_model_agrees_with_the_closed_form(result):
    limited = result.using(delta=0.5)
    line = limited.project("x")
    model = eb.Model(lambda x, b: np.exp(b[0]) + b[1] * x[:, 1], start=[0, 0])
    rows = pd.DataFrame({"x": [-1.0, 0, 2]})
    found = limited.project("x", model=model).predict(rows)
    assert found[ENDS].to_numpy() == pytest.approx(line.predict(rows)[ENDS].to_numpy(), rel=1e-4)


def test_the_networks_gradient_is_right():
    x = np.random.default_rng(0).normal(size=(20, 3))
    model = eb.NeuralNetwork(4).build(x, 1.0, 2.0, 100, 0)
    beta, numerical = np.asarray(model.start) + 0.1, eb.Model(model.function, model.start)
    assert model.jacobian(x, beta) == pytest.approx(numerical.jacobian(x, beta), abs=1e-6)
    assert model.pull_back(x, beta, x[:, 0]) == pytest.approx(
        numerical.pull_back(x, beta, x[:, 0]), abs=1e-5
    )


@pytest.mark.parametrize("model", [None, eb.Model(lambda x, b: x @ b, [0, 0, 0], lambda x, b: x)])
def test_the_bootstrap_agrees_with_the_sandwich(result, model):
    sandwich, resampled = (
        result.project("x + w", model=model, bootstrap=b).coefficients for b in (0, 300)
    )
    assert resampled["estimate"].tolist() == sandwich["estimate"].tolist()
    assert resampled["se"].tolist() == pytest.approx(sandwich["se"].tolist(), rel=0.15)


def test_streaming_in_chunks_changes_nothing(result, monkeypatch):
    expected = result.project("bs(x, df=4) * w + site").coefficients
    monkeypatch.setattr(projecting, "_MOST_KEPT", 0)
    monkeypatch.setattr(projecting, "_BATCH_CELLS", 900)
    pd.testing.assert_frame_equal(result.project("bs(x, df=4) * w + site").coefficients, expected)


def test_missing_values_get_an_indicator_and_lose_no_rows():
    study, target = tables()
    study.loc[:39, "x"] = target.loc[:39, "x"] = np.nan
    result = fit(study, target)
    fitted = result.project("x")
    assert "x (missing)" in set(fitted.coefficients["term"])
    assert fitted.predict(target)["lower"].mean() == pytest.approx(
        result.mean_bounds.lower.estimate
    )


def test_a_term_that_rests_on_one_patient_is_named(licorice):
    with pytest.warns(eb.EcobridgeWarning, match="intervals for 'preop_pain' rest on under five"):
        licorice.restricted_cate()
    assert licorice.project("age + smoking * cough").warnings == []


def test_a_redundant_term_is_named(result):
    with pytest.warns(eb.EcobridgeWarning, match=r"leaves out 'I\(2 \* x\)'"):
        assert len(result.project("x + I(2 * x)").coefficients) == 4


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"formula": "x + sight"}, "Did you mean 'site'"),
        ({"formula": "z ~ x"}, "right-hand side"),
        ({"formula": "x +* z"}, "Cannot use the formula"),
        ({"formula": "log(x)"}, "not finite"),
        ({"weight": "x"}, "zero or more"),
        ({"weight": "x > 99"}, "zero for everyone"),
        ({"bootstrap": 3}, "at least 20"),
        ({"formula": "x", "model": eb.Model(lambda x, b: b, [0])}, "one value for each row"),
    ],
)
def test_a_bad_projection_is_explained(result, arguments, message):
    with pytest.raises(eb.InputError, match=message):
        result.project(**arguments)


def test_a_patients_bound_does_not_depend_on_the_others_in_the_table(result):
    target = tables(1500)[1]
    fitted = result.project("I((x - np.mean(x)) / np.std(x)) + I(z / max(z))")
    assert fitted.coefficients["term"][1] == "I((x - np.mean(x)) / np.std(x))"
    alone = fitted.predict(target[:1])
    assert alone.iloc[0].tolist() == pytest.approx(fitted.predict(target).iloc[0].tolist())
    assert alone.to_numpy() == pytest.approx(result.project("x + z").predict(target[:1]).to_numpy())


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("np.cumsum(x)", "depend on the other patients"),
        ("np.argsort(x)", "depend on the other patients"),
        ("x | w", "Join terms with"),
    ],
)
def test_a_formula_without_one_meaning_for_a_patient_is_refused(result, formula, message):
    with pytest.raises(eb.InputError, match=message):
        result.project(formula)


def test_an_unseen_category_is_not_taken_for_the_reference():
    study, target = (t.assign(asa=t.index % 3 + 1) for t in tables())
    fitted = fit(study, target).project("C(asa) + x")
    assert len(fitted.predict(target[:2])) == 2
    with pytest.raises(eb.InputError, match="no term for 'asa = 4'"):
        fitted.predict(target.assign(asa=4))


def test_what_the_reader_did_to_new_rows_is_said(result, tmp_path):
    path = tmp_path / "new.csv"
    path.write_bytes("x,z,site,w,name\n1,2,a,1,René\n,,,,\n0,1,b,0,Zoë\n".encode("cp1252"))
    for predict in (result.predict, result.project().predict):
        with pytest.warns(eb.EcobridgeWarning) as caught:
            assert len(predict(path)) == 2
        said = " ".join(str(warning.message) for warning in caught)
        assert "1 empty row" in said and "cp1252" in said


@pytest.mark.parametrize(
    "formula", ["bs(x, df=4) + site * z + w", "x * w", "I(x * (w == '1')) + z", "w", "x", "1"]
)
def test_crossing_rows_with_levels_gives_the_formulas_own_matrix(formula):
    study, target = tables(100)
    sample = fit(study.assign(z=study["z"].mask(study.index < 9)), target)._fit.analysis.sample
    design, rows = DesignMatrix(sample, formula, column_names(sample)), np.arange(5, 150, 3)
    assert np.array_equal(design.crossed_terms(rows).matrix, design.matrix(crossed(sample, rows)))
