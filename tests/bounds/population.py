"""A finite population, with nuisances that are wrong by a chosen amount."""

from itertools import product

import numpy as np
from scipy.special import expit, softmax

from ecobridge.bounds.arms import ArmLaws
from ecobridge.data.times.follow_up import FollowUp
from ecobridge.nuisance.laws import ClassLaw
from ecobridge.nuisance.pseudo_outcomes import corrected_survival, pseudo_outcome

TIMES, KINDS, LEVELS = np.array([0.5, 1, 4, 10]), 8, 3
SHAPES = {
    "event": (2, KINDS, 3),
    "censoring": (2, KINDS, 4),
    "level": (KINDS, LEVELS),
    "usual": (KINDS, LEVELS),
    "target": KINDS,
    "arm": KINDS,
}
_rng = np.random.default_rng(0)
LOGITS = {name: _rng.normal(-0.5, 1, shape) for name, shape in SHAPES.items()}
ERRORS = {name: _rng.normal(size=shape) for name, shape in SHAPES.items()}


def nuisances(error, wrong=tuple(SHAPES)):
    logits = {n: LOGITS[n] + error * ERRORS[n] * (n in wrong) for n in SHAPES}
    fitted = {n: softmax(x, axis=1) if n == "level" else expit(x) for n, x in logits.items()}
    fitted["event"] = np.pad(fitted["event"], ((0, 0), (0, 0), (0, 1)))  # none at the horizon
    survival = (1 - fitted["event"]).cumprod(axis=2)[:, :, :-1]
    return fitted | {"law": -np.diff(survival, prepend=1, append=0)}


TRUE = nuisances(0)


def arms(fitted, v, *observed):
    laws = (ClassLaw.single(p[v] @ TIMES, p[v], anchors=TIMES) for p in fitted["law"])
    return ArmLaws(*laws, (0.0, 10.0), *observed)


def study_rows(fitted, censored, measure="rmst"):
    """Every (v, arm, event time, censoring time), its chance given v and arm, and its outcome."""
    v, a, t, c = np.array(list(product(range(KINDS), (0, 1), range(4), range(5)))).T
    followed = (1 - TRUE["censoring"]).cumprod(axis=2)
    chance = TRUE["law"][a, v, t] * -np.diff(followed, prepend=1, append=0)[a, v, c]
    if not censored:
        return v, a, chance, TIMES[t]
    left = np.r_[0.0, TIMES][c]  # at the very time of an event, which is then still seen
    follow_up = FollowUp(
        time=np.minimum(TIMES[t], left),
        event=(TIMES[t] <= left) & (t < 3),
        ends=TIMES,
        values=TIMES,
        horizon=10.0,
        measure=measure,
    )
    followed = (1 - fitted["censoring"][a, v].T).cumprod(axis=0)
    survival = corrected_survival(follow_up.events, fitted["event"][a, v].T, followed)
    return v, a, chance, pseudo_outcome(follow_up, survival)
