"""Small random laws, and linear programs over all joint laws with their margins."""

import numpy as np
from scipy.optimize import linprog

from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.scores import person_bounds
from ecobridge.nuisance.laws import ClassLaw


def law(support, chances):
    order = np.argsort(support)
    return ClassLaw.single(
        np.array([chances @ support]), chances[None, order], anchors=support[order]
    )


def arms_of(support, treated, control):
    return ArmLaws(law(support, control), law(support, treated), (support.min(), support.max()))


def closed_form(arms, share, delta, *assumptions, model="sharp"):
    return np.ravel(person_bounds(model, arms, np.array([share]), delta, assumptions))


def cases(count):
    rng = np.random.default_rng(0)
    for _ in range(count):
        size = rng.integers(2, 5)
        support = np.sort(rng.uniform(0, 8, size))
        yield support, *rng.dirichlet(np.ones(size), 2), rng.dirichlet(np.full(3, 2.0)), rng


def extremes(objective, equal, at_most=()):
    limits = dict(zip(("A_ub", "b_ub"), zip(*at_most, strict=True), strict=True)) if at_most else {}
    rows, values = zip(*equal, strict=True)
    solutions = [linprog(sign * objective, A_eq=rows, b_eq=values, **limits) for sign in (1, -1)]
    return [solutions[0].fun, -solutions[1].fun] if solutions[0].success else None


def margins(support, treated, control, y1, y0):
    pairs = ((y1, treated), (y0, control))
    return [(y == v, p) for y, chances in pairs for v, p in zip(support, chances, strict=True)]


def within(delta, effects, average):
    return [] if delta is None else [(s * e, s * average + delta) for e in effects for s in (1, -1)]
