"""The same relative effect: against a linear program, and exactly on a finite population."""

from itertools import product

import numpy as np
import pytest

from ecobridge.bounds.order import Order
from ecobridge.bounds.relative import Relative
from ecobridge.bounds.scores import WeightedRows, winning_lines
from ecobridge.bounds.substudy import MeasuredArm, Substudy
from tests.bounds.population import KINDS, LEVELS, TRUE, arms, nuisances, study_rows
from tests.bounds.programs import (
    arms_of,
    cases,
    closed_form,
    extremes,
    law,
    margins,
    within,
)


def programs(factor, count=25):
    """Each case's laws, share and assumption, with the constraints on the law of (Y¹, Y⁰, Z)."""
    for support, treated, control, shares, rng in cases(count):
        share = shares[0]
        y1, y0, inside = np.array(list(product(support, support, (0, 1)))).T
        equal = [*margins(support, treated, control, y1, y0), (inside, share)]
        untreated = rng.uniform(*extremes(y0 * inside, equal))
        equal.append((y0 * inside, untreated))
        ratio, at_most = (treated @ support) / (control @ support), []
        for part in (inside, 1 - inside):
            at_most.append(((y1 - factor * ratio * y0) * part, 0))
            at_most.append(((ratio / factor * y0 - y1) * part, 0))
        event_share = np.array([untreated / (control @ support)])
        relative = Relative(model="sharp", factor=factor, event_share=event_share, surprise=None)
        laws = arms_of(support, treated, control)
        yield laws, share, relative, (y1, y0, inside), equal, at_most


@pytest.mark.parametrize(("delta", "ordered"), [(None, False), (0.8, False), (None, True)])
@pytest.mark.parametrize("factor", [1.0, 1.2, 3.0])
def test_the_effects_bounds_equal_the_linear_program(factor, delta, ordered):
    compared = 0
    for laws, share, relative, (y1, y0, inside), equal, at_most in programs(factor):
        effects = [(y1 - y0) * inside / share, (y1 - y0) * (1 - inside) / (1 - share)]
        at_most += within(delta, effects, laws.effect.item())
        assumed = [relative]
        if ordered:
            at_most.append((effects[1] - effects[0], 0))
            assumed.append(Order(top=np.array([True]), bottom=np.array([False])))
        if (best := extremes(effects[0], equal, at_most)) is not None:  # else they are refuted
            compared += 1
            assert closed_form(laws, share, delta, *assumed) == pytest.approx(best, abs=1e-6)
    assert compared >= 5


def test_the_arms_bounds_equal_the_linear_program():
    compared, one = 0, np.ones(1)
    for laws, share, relative, (y1, y0, inside), equal, at_most in programs(1.3):
        block = WeightedRows(laws, one, one, corrected=False)
        for treated, y in ((True, y1), (False, y0)):
            if (best := extremes(y * inside / share, equal, at_most)) is not None:
                compared += 1
                found = block.arm_scores("sharp", share * one, one, [relative], treated=treated)
                assert np.ravel(found) == pytest.approx(best, abs=1e-6)
    assert compared >= 10


def assumed(fitted, v, factor, level=None):
    events = (fitted["level"] * fitted["usual"])[v].T
    overall, surprise = events.sum(axis=0), None
    if level is not None:
        member = level == np.arange(LEVELS)[:, None]
        surprise = (member - events / overall) * TRUE["usual"][v, level] / overall
    return [Relative(model="sharp", factor=factor, event_share=events / overall, surprise=surprise)]


def bias(fitted, factor, delta, pooled):
    v, a, chance, outcome = study_rows(fitted, censored=False)
    true_arm, fitted_arm = (
        (1 - n["target"][v]) * np.where(a, n["arm"][v], 1 - n["arm"][v]) for n in (TRUE, fitted)
    )
    p = chance * true_arm
    weight = p * (1 if pooled else fitted["target"][v]) / fitted_arm
    blocks = [(WeightedRows(arms(fitted, v, a == 1, outcome), p * pooled, weight), v, None)]
    v, w = np.array(list(product(range(KINDS), range(LEVELS)))).T
    p = TRUE["target"][v] * TRUE["level"][v, w]
    blocks.append(
        (WeightedRows(arms(fitted, v), p, p / fitted["target"][v] if pooled else p), v, w)
    )
    scores, mass = 0, 0
    for block, rows, level in blocks:
        share = fitted["level"][rows].T
        part = block.mass(share, None if level is None else level == np.arange(LEVELS)[:, None])
        found = block.scores("sharp", share, part, [delta], assumed(fitted, rows, factor, level))
        scores, mass = scores + np.sum(next(found), axis=2), mass + part.sum(axis=1)

    v, share = np.arange(KINDS), TRUE["level"].T
    lower, negated = next(
        winning_lines("sharp", arms(TRUE, v), share, [delta], assumed(TRUE, v, factor))
    )
    weights = share * (1 if pooled else TRUE["target"])
    truth = [np.average(b, 1, weights) for b in (lower.bound(share), -negated.bound(share))]
    return np.abs(scores / mass - truth).max()


@pytest.mark.parametrize("pooled", [False, True])
@pytest.mark.parametrize(("factor", "delta"), [(1.0, None), (1.5, None), (1.5, 2.0)])
def test_the_bias_is_second_order(factor, delta, pooled):
    none, large, small = (bias(nuisances(e), factor, delta, pooled) for e in (0, 1e-4, 1e-5))
    assert none < 1e-12
    assert large / small == pytest.approx(100, rel=0.02)


@pytest.mark.parametrize("factor", [1.1, 2.0])
def test_with_a_substudy_the_bounds_equal_the_linear_program(factor):
    """Each arm has its own law of (Y, Z, R), of which Z is seen only where R = 1."""
    compared, one = 0, np.ones(1)
    for support, _, _, shares, rng in cases(25):
        share, measured_arms, laws, ranges = shares[0], [], [], []
        y, inside, measured = np.array(list(product(support, (0, 1), (0, 1)))).T
        for _ in ("control", "treated"):
            joint = rng.dirichlet(np.full(len(y), 2.0))
            joint *= np.where(
                inside, share / (joint @ inside), (1 - share) / (joint @ (1 - inside))
            )
            seen = [(y == v) * (1 - measured) for v in support]
            unmeasured = np.array(seen) @ joint
            seen += [(y == v) * (inside == z) * measured for v in support for z in (0, 1)]
            ranges.append([(row, row @ joint) for row in (*seen, inside)])
            laws.append(np.array([joint @ (y == v) for v in support]))
            measured_arms.append(
                MeasuredArm(
                    unmeasured=one * unmeasured.sum(),
                    law=law(support, unmeasured / unmeasured.sum()),
                    known=one * (joint @ (inside * measured)),
                    total=one * (joint @ (y * inside * measured)),
                )
            )
        untreated = rng.uniform(*extremes(y * inside, ranges[0]))
        control, treated = (chances @ support for chances in laws)
        at_most = []
        for part, of_control in ((inside, untreated), (1 - inside, control - untreated)):
            expected = of_control * treated / control
            at_most += [(y * part, factor * expected), (-y * part, -expected / factor)]
        if (best := extremes(y * inside, ranges[1], at_most)) is None:
            continue
        compared += 1
        found = closed_form(
            arms_of(support, laws[1], laws[0]),
            share,
            None,
            Substudy(control=measured_arms[0], treated=measured_arms[1], rows=None),
            Relative(
                model="sharp", factor=factor, event_share=one * untreated / control, surprise=None
            ),
        )
        assert found == pytest.approx((np.array(best) - untreated) / share, abs=1e-6)
    assert compared >= 5
