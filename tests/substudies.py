"""Trials that measured the new column in some patients, with known effects."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import ecobridge as eb
from tests.support import fit

INTERVAL = ["interval_low", "interval_high"]
EFFECTS = np.array([-1.0, 2.0])


def people(n, rng, shift=0.0, mix=0.0):
    """`mix` raises the log odds of w. The effect is that of EFFECTS for w, plus `slope` × x."""
    x = rng.normal(shift, 1, n)
    w = rng.random(n) < expit(x + mix)
    return pd.DataFrame({"x": x, "z": rng.normal(size=n), "w": w * 1})


def trial(n=2000, seed=0, mix=0.0, slope=0.0):
    """Everyone is measured. The target has each patient's own `effect`."""
    rng = np.random.default_rng(seed)
    study, target = people(n, rng), people(n, rng, 0.3, mix)
    study["treat"] = rng.permutation(n) % 2
    effect = EFFECTS[study["w"]] + slope * study["x"]
    study["y"] = study["z"] + study["w"] + study["treat"] * effect + rng.normal(size=n)
    return study, target.assign(effect=EFFECTS[target["w"]] + slope * target["x"])


def measuring(study, chance, columns="w", seed=0):
    """With the new columns blank in the others."""
    kept = np.random.default_rng([seed, 7]).random(len(study)) < chance
    names = [columns] if isinstance(columns, str) else columns
    return study.assign(**{name: study[name].where(kept) for name in names})


def fit_substudy(study, target, **settings):
    defaults = {"substudy": True, "propensity": 0.5, "shared": ["x", "z"]}
    return fit(study, target, **defaults | settings)


def holds(table, truth):
    low, high = table[INTERVAL].to_numpy().T
    return bool(((low <= truth) & (truth <= high)).all())


def is_near(table, truth, most_error):
    """Whether each is a point within 3 standard errors of the truth, and those are small enough."""
    assert table["lower"].tolist() == table["upper"].tolist()
    assert (table["lower_se"] < most_error).all()
    return bool((np.abs(table["lower"] - np.asarray(truth)) < 3 * table["lower_se"]).all())


def kinds(result):
    return {warning.kind for warning in result.warnings}


@cache
def ipass():
    model = eb.CATEBounds("response", "gefitinib", "egfr", substudy=True, better="higher")
    return model.set_params(learner="linear", repeats=3, random_state=0).fit(*eb.datasets.ipass())
