import numpy as np
import pytest

from ecobridge.learners.presets import Preset
from ecobridge.learners.quick_ridge import QuickRidge


@pytest.mark.parametrize("weighted", [False, True])
def test_it_predicts_what_the_linear_preset_does(weighted):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(60, 6)) * [1, 1e-6, 1e6, 0, 0, 1] + [0, 0, 2e9, 0.1, 0, 0]
    x[:, 5] = x[:, 0]
    y, weight = x[:, 0] + 1e6 * x[:, 1] + rng.normal(size=60), rng.uniform(0.1, 9, 60)
    weight, new = weight if weighted else None, x + np.array([1, 0, 0, 5, 5, 0])
    preset = Preset("linear").build("mean", y).fit(x, y, ridge__sample_weight=weight)
    assert QuickRidge().fit(x, y, weight).predict(new) == pytest.approx(preset.predict(new))
