"""Exact expectations on a finite population, under each assumption and under censoring."""

from itertools import product

import numpy as np
import pytest

from ecobridge.bounds.order import Order
from ecobridge.bounds.scores import WeightedRows, winning_lines
from ecobridge.bounds.shift import Shift
from ecobridge.bounds.usual_care import UsualCare
from tests.bounds.population import KINDS, LEVELS, TRUE, arms, nuisances, study_rows

COMBINATIONS = [
    "",
    "shift",
    "order",
    "usual",
    "usual order",
    "censored",
    "censored shift",
    "censored order",
]


def assumptions(names, fitted, v, member=None, level=None):
    chosen = []
    if "usual" in names:
        share, means = fitted["level"][v].T, 3 * fitted["usual"][v].T
        overall = (share * means).sum(axis=0)
        surprise = (
            None if member is None else (member - share) * (3 * TRUE["usual"][v, level] - overall)
        )
        chosen.append(
            UsualCare(model="sharp", covariance=share * (means - overall), product=surprise)
        )
    if "order" in names:
        chosen.append(Order(top=np.eye(3, dtype=bool)[:, 2:], bottom=np.eye(3, dtype=bool)[:, :1]))
    return chosen + ([Shift(1.4)] if "shift" in names else [])


def bias(fitted, names, delta, pooled=False):
    v, a, chance, outcome = study_rows(fitted, "censored" in names)

    def in_arm(n):
        return (1 - n["target"][v]) * np.where(a, n["arm"][v], 1 - n["arm"][v])

    p = chance * in_arm(TRUE)
    weight = p * (1 if pooled else fitted["target"][v]) / in_arm(fitted)
    blocks = [(WeightedRows(arms(fitted, v, a == 1, outcome), p * pooled, weight), v, None, None)]
    v, w = np.array(list(product(range(KINDS), range(LEVELS)))).T
    p = TRUE["target"][v] * TRUE["level"][v, w]
    weight = p / fitted["target"][v] if pooled else p
    blocks.append((WeightedRows(arms(fitted, v), p, weight), v, w == np.arange(LEVELS)[:, None], w))
    scores, mass = 0, 0
    for block, rows, member, level in blocks:
        share, assumed = fitted["level"][rows].T, assumptions(names, fitted, rows, member, level)
        part = block.mass(share, member)
        scores = scores + np.sum(next(block.scores("sharp", share, part, [delta], assumed)), axis=2)
        mass = mass + part.sum(axis=1)

    v, share = np.arange(KINDS), TRUE["level"].T
    lines = next(winning_lines("sharp", arms(TRUE, v), share, [delta], assumptions(names, TRUE, v)))
    weights = share * (1 if pooled else TRUE["target"])
    truth = [
        s * np.average(p.bound(share), 1, weights) for s, p in zip((1, -1), lines, strict=True)
    ]
    return np.abs(scores / mass - truth).max()


@pytest.mark.parametrize("delta", [None, 2.0])
@pytest.mark.parametrize("names", COMBINATIONS)
def test_the_bias_is_second_order(names, delta):
    for pooled in (False,) if "shift" in names else (False, True):
        none, large, small = (bias(nuisances(e), names, delta, pooled) for e in (0, 1e-4, 1e-5))
        assert none < 1e-12
        assert large / small == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize("measure", ["risk", "rmst"])
@pytest.mark.parametrize("wrong", [("event",), ("censoring",), ("event", "censoring")])
def test_the_stand_ins_have_the_true_law_if_either_hazard_is_right(wrong, measure):
    _, _, chance, outcome = study_rows(nuisances(1.0, wrong), censored=True, measure=measure)
    mean_weights = (outcome.weights * chance).reshape(-1, KINDS, 2, 20).sum(axis=3).T
    law = TRUE["law"]
    if measure == "risk":
        law = np.stack([law[:, :, 3], 1 - law[:, :, 3]], axis=2)
    else:  # an event at the horizon and survival past it are the same value
        mean_weights = np.dstack([mean_weights[:, :, :3], mean_weights[:, :, 3:].sum(axis=2)])
    error = np.abs(mean_weights - law).max()
    assert error < 1e-12 if len(wrong) == 1 else error > 0.05
