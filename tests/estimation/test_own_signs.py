"""A single patient's verdict must not come from the noise in a fitted effect."""

import numpy as np
import pandas as pd

from tests.support import fit


def test_the_same_relative_effect_gives_no_patient_a_verdict_under_a_true_null():
    rng = np.random.default_rng(0)
    study = pd.DataFrame({"x": rng.normal(size=600), "treat": rng.integers(2, size=600)})
    study["y"] = rng.binomial(1, 0.3, 600)
    target = pd.DataFrame({"x": rng.normal(size=600), "w": rng.integers(2, size=600)})
    target["y0"] = rng.binomial(1, 0.2 + 0.2 * target["w"])
    result = fit(study, target, usual_care="y0", relative=1, better="lower")

    for people in (result.predict(), result.predict(target)):
        assert (people["lower"] > 0).any() or (people["upper"] < 0).any()
        assert set(people["verdict"]) == set(people["subgroup_verdict"]) == {"undetermined"}
    assert list(result.decisions()["n"]) == [0, 0, 600]
