"""A substudy's lines against a linear program, and their exact bias on a finite population."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.special import expit, softmax

from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.at_random import LevelMeans, LevelResiduals, stand_in
from ecobridge.bounds.order import Order
from ecobridge.bounds.scores import WeightedRows, person_bounds
from ecobridge.bounds.substudy import MeasuredArm, MeasuredRows, Substudy
from ecobridge.bounds.usual_care import UsualCare
from ecobridge.data.times.follow_up import FollowUp
from ecobridge.nuisance.laws import ClassLaw
from ecobridge.nuisance.pseudo_outcomes import complete_cases, corrected_survival, pseudo_outcome

VALUES = np.array([0.5, 1, 4, 10])
LIMITS = (0.5, 10.0)


def law(chances):
    chances = chances / chances.sum(axis=-1, keepdims=True)
    return ClassLaw.single(chances @ VALUES, chances, anchors=VALUES)


def measured_arm(members, unmeasured):
    """From the chance of each outcome in a measured member, and in an unmeasured patient."""
    return MeasuredArm(
        unmeasured=unmeasured.sum(axis=-1),
        law=law(unmeasured),
        known=members.sum(axis=-1),
        total=members @ VALUES,
    )


def by_linear_program(members, unmeasured, share, effect, further, control_mean):
    """The unknowns are the unmeasured members' outcomes: the control arm's, then the treated's."""
    gain, known = np.r_[-VALUES, VALUES], (members[1] - members[0]) @ VALUES
    equal = [*np.kron(np.eye(2), np.ones(4))], [*(share - members.sum(axis=1))]
    least, most = -np.inf, np.inf
    if further == "usual care":
        equal[0].append(np.r_[VALUES, 0 * VALUES])
        equal[1].append(share * control_mean - members[0] @ VALUES)
    if further == "order":
        least = share * effect
    if further == "delta":  # for the subgroup, and for everyone else
        room = min(share, 1 - share) * 1.5
        least, most = share * effect - room, share * effect + room
    at_most = [-gain, gain], np.clip([known - least, most - known], -1e3, 1e3)
    limits = [(0, mass) for mass in unmeasured.ravel()]
    ends = [linprog(sign * gain, *at_most, *equal, limits) for sign in (1, -1)]
    return [(known + gain @ end.x) / share for end in ends] if ends[0].success else None


@pytest.mark.parametrize("further", [None, "delta", "order", "usual care"])
def test_the_bounds_are_those_of_the_linear_program(further):
    rng, solved = np.random.default_rng(0), 0
    for _ in range(60):
        share = rng.uniform(0.05, 0.95)
        outcomes = rng.dirichlet(np.ones(4), (2, 2)) * np.array([1 - share, share])[:, None]
        measured = outcomes * rng.random((2, 2, 4))  # by arm, level and outcome
        members, unmeasured = measured[:, 1], (outcomes - measured).sum(axis=1)
        arms = ArmLaws(*(law(arm.sum(axis=0)[None]) for arm in outcomes), LIMITS)
        control, treated = (measured_arm(members[[a]], unmeasured[[a]]) for a in (0, 1))
        assumed = [Substudy(control=control, treated=treated, rows=None)]
        control_mean = outcomes[0, 1] @ VALUES / share
        if further == "order":
            assumed.append(Order(top=np.array(True), bottom=np.array(False)))
        if further == "usual care":
            gap = share * (control_mean - arms.control.mean)
            assumed.append(UsualCare(model="sharp", covariance=gap, product=None))
        truth = by_linear_program(
            members, unmeasured, share, arms.effect.item(), further, control_mean
        )
        if truth is None:
            continue
        solved += 1
        delta = 1.5 if further == "delta" else None
        sharp, by_arm = (
            np.ravel(person_bounds(model, arms, np.array([share]), delta, assumed))
            for model in ("sharp", "arm")
        )
        assert sharp == pytest.approx(truth, abs=1e-7)
        assert by_arm[0] - 1e-7 <= sharp[0] and sharp[1] <= by_arm[1] + 1e-7
    assert solved >= 30


KINDS = 5
SHAPES = {
    "target": KINDS,
    "arm": KINDS,
    "in target": KINDS,
    "in study": KINDS,
    "outcome": (KINDS, 2, 2, 4),  # by kind, arm, level and value
    "measured": (KINDS, 2, 2, 4),
    "level": (KINDS, 2, 4),
}
_rng = np.random.default_rng(1)
LOGITS, ERRORS = ({n: _rng.normal(size=shape) for n, shape in SHAPES.items()} for _ in range(2))
V, A, W, Y, R = np.array(list(product(range(KINDS), (0, 1), (0, 1), range(4), (0, 1)))).T
KIND, MEMBER = np.array(list(product(range(KINDS), (0, 1)))).T


def population(error, at_random, wrong=tuple(SHAPES)):
    """Each chance, with an error of this size in its log odds."""
    logits = {n: LOGITS[n] + error * ERRORS[n] * (n in wrong) for n in SHAPES}
    p = {n: softmax(x, axis=-1) if n == "outcome" else expit(x) for n, x in logits.items()}
    if at_random:
        p["measured"] = p["measured"][:, :, [0, 0]]
    else:
        p["in study"] = p["in target"]
    mix = np.stack([1 - p["in study"], p["in study"]], axis=1)
    return p | {"joint": p["outcome"] * mix[:, None, :, None]}


def either(chance, happened):
    return np.where(happened, chance, 1 - chance)


def estimate(true, fitted, in_study, in_target):
    """Σ S / Σ D of the lower and upper bound. Each last argument is the evidence of those rows."""

    def arms(v, *observed):
        return ArmLaws(*(law(fitted["joint"][v, a].sum(axis=1)) for a in (0, 1)), LIMITS, *observed)

    def in_arm(p):
        return (1 - p["target"][V]) * either(p["arm"][V], A)

    chance = in_arm(true) * true["joint"][V, A, W, Y] * either(true["measured"][V, A, W, Y], R)
    weight = chance * fitted["target"][V] / in_arm(fitted)
    mass = true["target"][KIND] * either(true["in target"][KIND], MEMBER)
    total = 0
    for rows, v, member, evidence in (
        (WeightedRows(arms(V, A == 1, VALUES[Y]), 0 * weight, weight), V, None, in_study),
        (WeightedRows(arms(KIND), mass, mass), KIND, MEMBER[None], in_target),
    ):
        share = fitted["in target"][v][None]
        scores = next(rows.scores("sharp", share, rows.mass(share, member), [None], [evidence]))
        total = total + np.sum(scores, axis=(1, 2))
    return total / (mass @ MEMBER)


def as_measured(p, v, rows=None):
    measured = p["joint"] * p["measured"]
    unmeasured = (p["joint"] - measured).sum(axis=2)
    control, treated = (measured_arm(measured[v, a, 1], unmeasured[v, a]) for a in (0, 1))
    return Substudy(control=control, treated=treated, rows=rows)


def test_with_nothing_assumed_the_bias_is_second_order():
    true = population(0, at_random=False)
    measured = true["joint"] * true["measured"]
    unmeasured = (true["joint"] - measured).sum(axis=2)
    by_kind = [
        by_linear_program(measured[v, :, 1], unmeasured[v], share, 0, None, None)
        for v, share in enumerate(true["in target"])
    ]
    truth = np.average(by_kind, axis=0, weights=true["target"] * true["in target"])
    rows = MeasuredRows(measured=R == 1, member=R * W, outcome=VALUES[Y], weight=np.ones(len(V)))

    def bias(error):
        p = population(error, at_random=False)
        return np.abs(
            estimate(true, p, as_measured(p, V, rows), as_measured(p, KIND)) - truth
        ).max()

    assert bias(0) < 1e-9
    assert bias(1e-3) / bias(1e-4) == pytest.approx(100, rel=0.02)


def bias_at_random(error, wrong=tuple(SHAPES)):
    """The two populations have quite different mixes."""
    true, p = population(0, at_random=True), population(error, True, wrong)
    odds = true["joint"][:, :, 1] / true["joint"][:, :, 0]
    level = expit(np.log(odds) + error * ERRORS["level"] * ("level" in wrong))
    means = p["outcome"][:, :, 1] @ VALUES
    weight = stand_in(R * W, R, p["measured"][V, A, W, Y], level[V, A, Y])
    weight = (weight * p["in target"][V] / p["in study"][V])[None]
    in_study = LevelResiduals(weight=weight, expected=weight * means[V, A], measured=weight)
    effects = np.diff(true["outcome"][:, :, 1] @ VALUES)[:, 0]
    truth = np.average(effects, weights=true["target"] * true["in target"])
    return np.abs(estimate(true, p, in_study, LevelMeans(means=means[KIND].T)) - truth).max()


def test_at_random_the_bias_is_second_order():
    assert bias_at_random(0) < 1e-12
    assert bias_at_random(1e-4) / bias_at_random(1e-5) == pytest.approx(100, rel=0.02)


def test_at_random_either_the_weights_or_the_outcomes_may_be_wrong():
    assert bias_at_random(1, ("outcome", "level")) < 1e-12
    assert bias_at_random(1, ("measured", "target", "arm", "in target", "in study")) < 1e-12
    assert bias_at_random(1, ("measured", "level")) > 0.05


@pytest.mark.parametrize("measured_if", ["event", "censored", "survived", "not survived", "always"])
def test_the_hinge_stays_valid_when_being_measured_depends_on_censoring(measured_if):
    """Its mean must be at least E[Z (q − Y)], whatever the fitted hazard, m and κ are."""
    w, t, c = np.array(list(product((0, 1), range(4), range(5)))).T
    leaving, outcomes = np.array([0.1, 0.3, 0.2, 0.2]), np.array([[1, 1, 2, 4], [4, 2, 1, 1]]) / 16
    followed = (1 - leaving).cumprod()
    chance = outcomes[w, t] * -np.diff(followed, prepend=1, append=0)[c]
    left = np.r_[0.0, VALUES][c]
    time, event = np.minimum(VALUES[t], left), (VALUES[t] <= left) & (t < 3)
    times = FollowUp(time=time, event=event, ends=VALUES, values=VALUES, horizon=10, measure="rmst")
    followed, hazards = (np.tile(x, (len(w), 1)).T for x in (followed, [0.5, 0.1, 0.3, 0.0]))
    observed = pseudo_outcome(times, corrected_survival(times.events, hazards, followed))
    measured = {
        "event": event,
        "censored": ~event & (time < 10),
        "survived": time == 10,
        "not survived": time < 10,
        "always": time >= 0,
    }[measured_if]
    outcome, weight = complete_cases(times, times.events, followed)
    rows = MeasuredRows(measured=measured, member=measured * w, outcome=outcome, weight=weight)
    arm = measured_arm(np.full((1, 4), 0.05), np.full((1, 4), 0.15))
    for q in VALUES:
        excess = chance @ (rows.hinge(np.full(len(w), q), arm, observed) - w * (q - VALUES[t]))
        assert excess > -1e-12
        assert measured_if != "always" or excess < 1e-12
