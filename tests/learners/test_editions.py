"""A result that was saved under an earlier edition of the learners still predicts."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.ensemble import HistGradientBoostingClassifier

import ecobridge as eb
from ecobridge.engine import plan
from ecobridge.learners.auto import trainer
from ecobridge.learners.learner import Learner
from ecobridge.learners.presets import Preset
from tests.support import fit, require, tables


def boxes(n):
    """A class that only trees learn well, and its true chance."""
    rng = np.random.default_rng(0)
    x = rng.random((n, 3))
    chance = np.where((x > 0.3).all(axis=1), 0.9, 0.1)
    return x, (rng.random(n) < chance) * 1, chance


def test_averaged_trees_learn_what_the_first_edition_refitted():
    x, y, chance = boxes(3200)
    first, now = (
        Learner("level", Preset("auto"), edition=edition).fit_classes(
            x[:1200], y[:1200], 2, None, 0
        )
        for edition in (1, 2)
    )
    trees = first.fits[0].estimator.models_["boosting"].estimator
    assert isinstance(trees, HistGradientBoostingClassifier) and trees.learning_rate == 0.1
    assert len(now.fits[0].estimator.models_["boosting"].fits) == 3
    for model in (first, now):
        assert np.mean((model.predict(x[1200:])[:, 1] - chance[1200:]) ** 2) < 0.1 * chance.var()


def test_superlearner_lightens_only_its_default_forest():
    require("rpy2", "SuperLearner", "ranger")
    x, _, chance = boxes(300)

    def predicted(rows, args=None, edition=2):
        learner = Learner("outcome", Preset("r:superlearner", args), edition=edition)
        return learner.fit_mean(x[:rows], chance[:rows] + x[:rows, 0], None, 0).predict(x)

    named = {"SL.library": ["SL.mean", "SL.glm", "SL.ranger"]}
    full, light = predicted(300, named), predicted(300)
    assert np.array_equal(predicted(60), predicted(60, named))
    assert np.array_equal(predicted(300, edition=1), full)
    assert 0.95 < np.corrcoef(light, full)[0, 1] < 0.9999


def test_later_repeats_try_only_the_members_that_the_first_had_a_use_for(monkeypatch):
    study, target = tables(200)
    target["w"] = 1 * (target["x"] > 0)  # which a tree decides
    tried, fit_member = [], trainer.fit_member
    monkeypatch.setattr(trainer, "fit_member", lambda *a: tried.append(a[0]) or fit_member(*a))
    fits, trees = [], []
    for repeats in (3, 4):
        tried.clear()
        fits.append(fit(study, target, learner="auto", repeats=repeats, n_jobs=1)._fit)
        trees.append(tried.count("tree"))
    first, longer = fits
    assert [n for n, mix in first.record.ensemble_weights.items() if "tree" in mix] == ["level"]
    assert trees[1] - trees[0] == 2 * (3 + 1)  # for ν alone: two folds, three inner fits and one
    for early, again in zip(first.analysis.predictions, longer.analysis.predictions, strict=False):
        assert np.array_equal(early.level_probability, again.level_probability)
    assert np.isin(longer.analysis.predictions[3].level_probability, (0, 1)).all()


@pytest.mark.parametrize(("edition", "repeats"), [(1, 1), (2, 4), (3, 4)])
def test_a_saved_result_is_refitted_in_its_own_edition(monkeypatch, tmp_path, edition, repeats):
    x, y, _ = boxes(2200)
    study, target = tables(200)
    columns = {"a": x[:, 0], "b": x[:, 1], "c": x[:, 2]}
    study = study[["y", "treat"]].assign(**{k: v[: len(study)] for k, v in columns.items()})
    target = type(target)(columns | {"w": y})
    with monkeypatch.context() as patch:
        built = plan.CrossFitPlan

        def earlier(learners, **rest):
            old = {name: replace(each, edition=edition) for name, each in learners.items()}
            return built(learners=old, **rest)

        patch.setattr("ecobridge.api.estimator.CrossFitPlan", earlier)
        patch.setattr(plan, "EDITION", edition)
        result = fit(study, target, learner={"default": "linear", "level": "auto"}, repeats=repeats)
    loaded = eb.load(result.save(tmp_path / "saved.ecobridge"))
    assert loaded.predict(target[:20]).equals(result.predict(target[:20]))
