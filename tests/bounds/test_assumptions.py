"""Each assumption, and each allowed combination, against a linear program over all joint laws."""

from itertools import product

import numpy as np
import pytest

from ecobridge.bounds.order import Order
from ecobridge.bounds.scores import WeightedRows
from ecobridge.bounds.shift import Shift
from ecobridge.bounds.usual_care import UsualCare
from tests.bounds.programs import arms_of, cases, closed_form, extremes, margins, within

DELTAS = [None, 0.4, 2.0]


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize("shift", [1.0, 1.25, 3.0])
def test_a_shift(shift, delta):
    """The unknowns are the study's law, and the target's inside and outside the subgroup."""
    for index, (support, treated, control, shares, _) in enumerate(cases(15)):
        share = 1.0 if index % 5 == 0 else shares[0]
        part, y1, y0 = np.array(list(product(range(3), support, support))).T
        study, inside, outside = (part == k for k in range(3))
        equal = [(row * study, p) for row, p in margins(support, treated, control, y1, y0)]
        equal += [(inside, share), (outside, 1 - share)]
        kinds = [(y1 == a) & (y0 == b) for a, b in product(support, support)]
        at_most = [(kind * (1.0 * ~study - shift * study), 0) for kind in kinds]
        effects = [(y1 - y0) * inside / share]
        if share < shift:  # δ also holds for the part of the study that the subgroup is not
            effects.append((y1 - y0) * (study - inside / shift) / (1 - share / shift))
        at_most += within(delta, effects, (treated - control) @ support)
        found = closed_form(arms_of(support, treated, control), share, delta, Shift(shift))
        assert found == pytest.approx(extremes(effects[0], equal, at_most), abs=1e-6)


def test_the_worked_example_under_a_shift():
    arms = arms_of(*np.array([[0, 1, 4, 10], [0.1, 0.3, 0.4, 0.2], [0.4, 0.4, 0.15, 0.05]]))
    assert closed_form(arms, 0.8, None, Shift(1.25)) == pytest.approx([-0.375, 5.3125])
    assert closed_form(arms, 1.0, None, Shift(1.25)) == pytest.approx([0.5, 4.25])


@pytest.mark.parametrize("delta", DELTAS)
@pytest.mark.parametrize(("ordered", "usual"), [(True, False), (False, True), (True, True)])
@pytest.mark.parametrize("levels", [[2], [1, 2], [0], [1]])
def test_an_order_and_usual_care(levels, ordered, usual, delta):
    compared = 0
    for support, treated, control, shares, rng in cases(12):
        y1, y0, level = np.array(list(product(support, support, range(3)))).T
        inside, share = np.isin(level, levels), shares[levels].sum()
        equal = margins(support, treated, control, y1, y0)
        equal += [(level == w, shares[w]) for w in range(3)]
        effects = [(y1 - y0) * (level == w) / shares[w] for w in range(3)]
        at_most, assumptions = within(delta, effects, (treated - control) @ support), []
        if usual:
            untreated = np.mean(extremes(y0 * inside, equal)) + rng.normal(0, 0.03)
            covariance = np.array([untreated - share * (control @ support)])
            equal.append((y0 * inside, untreated))
            assumptions.append(UsualCare(model="sharp", covariance=covariance, product=None))
        if ordered:
            at_most += [(effects[w] - effects[w + 1], 0) for w in (0, 1)]
            assumptions.append(Order(top=np.array([2 in levels]), bottom=np.array([0 in levels])))
        if (best := extremes((y1 - y0) * inside / share, equal, at_most)) is None:
            continue  # these assumptions contradict each other
        lower, upper = closed_form(arms_of(support, treated, control), share, delta, *assumptions)
        compared += 1
        if ordered and levels == [1]:  # a middle level gains nothing: valid, but not the tightest
            assert lower <= best[0] + 1e-6 and upper >= best[1] - 1e-6
        else:
            assert [lower, upper] == pytest.approx(best, abs=1e-6)
    assert compared >= 5


@pytest.mark.parametrize(
    ("delta", "shift", "ordered"),
    [
        (None, 1.0, False),
        (1.0, 1.0, False),
        (None, 1.5, False),
        (1.0, 1.5, False),
        (1.0, 1.0, True),
    ],
)
def test_subtracting_any_function_of_x_is_valid_and_the_best_is_sharp(delta, shift, ordered):
    for support, _, _, shares, rng in cases(4):
        share = shares[0]
        treated, control = rng.dirichlet(np.full(len(support), 0.5), (2, 2)) / 2  # by x, then y
        x, y1, y0, inside = np.array(list(product((0, 1), support, support, (0, 1)))).T
        equal = [(inside, share / shift)]
        for k in (0, 1):
            equal += [
                (r * (x == k), p) for r, p in margins(support, treated[k], control[k], y1, y0)
            ]
        effects = [
            (y1 - y0) * part / size
            for part, size in ((inside, share / shift), (1 - inside, 1 - share / shift))
        ]
        at_most = within(delta, effects, (treated - control).sum(axis=0) @ support)
        at_most += [(effects[1] - effects[0], 0)] if ordered else []
        best = extremes(effects[0], equal, at_most)[1]
        assumption = (
            Order(top=np.array([True]), bottom=np.array([False])) if ordered else Shift(shift)
        )

        def upper(f, case=(support, treated, control, share, assumption)):
            support, treated, control, share, assumption = case
            arms = arms_of(np.r_[support, support - f], treated.ravel(), control.ravel())
            return closed_form(arms, share, delta, assumption)[1]

        # The bound is piecewise linear in f, with corners where two values meet.
        uppers = [upper(a - b + 1e-9) for a, b in product(support, support)]
        assert min(uppers) == pytest.approx(best, abs=1e-6)
        assert upper(rng.normal()) >= best - 1e-6


@pytest.mark.parametrize("shift", [1.0, 1.5])
def test_the_arms_bounds_give_the_fractional_programs_ratio(shift):
    """Charnes and Cooper: scale the law by t until the control mean is one."""
    for support, treated, control, shares, _ in cases(15):
        y1, y0, inside = np.array(list(product(support, support, (0, 1)))).T
        equal = [*margins(support, treated, control, y1, y0), (inside, shares[0] / shift)]
        scaled = [(np.r_[row, -value], 0) for row, value in equal] + [(np.r_[y0 * inside, 0], 1)]
        one, share = np.ones(1), shares[:1]
        block = WeightedRows(arms_of(support, treated, control), one, one, corrected=False)
        (low1, high1), (low0, high0) = (
            block.arm_scores("sharp", share, one, [Shift(shift)], treated=arm)
            for arm in (True, False)
        )
        expected = extremes(np.r_[y1 * inside, 0], scaled)
        assert np.ravel([low1 / high0, high1 / low0]) == pytest.approx(expected, rel=1e-6)
