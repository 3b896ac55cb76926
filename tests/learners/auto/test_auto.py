import numpy as np
import pytest
from sklearn.linear_model import Ridge
from sklearn.utils.estimator_checks import parametrize_with_checks

from ecobridge.learners import AutoClassifier, AutoRegressor, Preset
from ecobridge.learners.auto import ridge
from ecobridge.learners.auto.members import logistic_regression
from ecobridge.learners.auto.ridge import fit_penalised
from ecobridge.learners.learner import Learner

RANDOM_FOLDS = {
    "check_sample_weight_equivalence_on_dense_data": "repeating rows changes the inner folds"
}


@parametrize_with_checks(
    [AutoRegressor(0), AutoClassifier(0)], expected_failed_checks=lambda _: RANDOM_FOLDS
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_the_solvers_agree_with_scikit_learn():
    rng = np.random.default_rng(0)
    x, weight = rng.normal(size=(80, 4)), rng.uniform(0.5, 2, 80)
    y = x[:, 0] + rng.normal(size=80)
    ridge = Ridge(3).fit(x, y, weight).predict(x)
    assert fit_penalised(x, y, weight, 3, False).predict(x).ravel() == pytest.approx(ridge)
    logistic = logistic_regression(3).set_params(tol=1e-10).fit(x, y > 0, weight).predict_proba(x)
    assert fit_penalised(x, y > 0, weight, 3, True).predict(x) == pytest.approx(logistic, abs=1e-6)
    for other in (y < 0, y > 0.3):  # a bad and a good place to start from
        like = fit_penalised(x, other, weight, 3, True)
        started = fit_penalised(x, y > 0, weight, 3, True, like)
        assert started.predict(x) == pytest.approx(logistic, abs=1e-6)


def test_a_logistic_fit_that_stops_short_is_reported_with_its_nuisance(monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(200, 2))
    y = (x[:, 0] + rng.logistic(size=200) > 0).astype(int)
    learner = Learner("level", Preset("auto"))
    assert learner.fit_classes(x, y, 2, None, 0).fits[0].warnings == []
    monkeypatch.setattr(ridge, "MOST_NEWTON_STEPS", 1)
    warning = learner.fit_classes(x, y, 2, None, 0).fits[0].warnings[0]
    assert "The level learner (auto) warned: A logistic regression did not converge" in warning


def test_stable_on_a_hundred_rows_of_noise():
    errors = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x, y, new = rng.normal(size=(100, 15)), rng.normal(size=100), rng.normal(size=(500, 15))
        errors.append(
            [np.mean(m.fit(x, y).predict(new) ** 2) for m in (AutoRegressor(seed), Ridge())]
        )
    stack, ridge = np.mean(errors, axis=0)
    assert stack < 0.04 < ridge / 3


def test_flexible_on_a_hundred_thousand_rows():
    rng = np.random.default_rng(0)
    x = rng.uniform(-2, 2, (105_000, 4))
    mean = np.sin(3 * x[:, 0]) * (x[:, 1] > 0) + np.abs(x[:, 2]) * (x[:, 3] > 1)
    model = AutoRegressor(0).fit(x[5000:], (mean + rng.normal(size=len(x)))[5000:])
    assert np.mean((model.predict(x[:5000]) - mean[:5000]) ** 2) < 0.03 * mean.var()
