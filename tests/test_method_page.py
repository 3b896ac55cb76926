"""The worked example of docs/method.md, against enumeration and against the package."""

import re
from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from scripts import method_figure
from tests.support import ROOT

PAGE = (ROOT / "docs" / "method.md").read_text().replace("−", "-")
PATIENTS, MOST_DAYS, DELTA = 10, 14, 2
SUBGROUPS = {"Non-smokers": 7, "Smokers": 3}
ROUNDING = 0.005


def row(label):
    line = re.search(rf"^\| {label} \|.*", PAGE, re.MULTILINE)[0]
    return np.array(re.findall(r"-?\d+\.?\d*", line), dtype=float)


TREATED, CONTROL = row("Treated")[:PATIENTS], row("Control")[:PATIENTS]


def ends_of_part(mean, share, low, high):
    """A part's least and greatest mean, if it and the rest both lie between low and high."""
    return np.clip([(mean - (1 - share) * rest) / share for rest in (high, low)], low, high)


@pytest.mark.parametrize("subgroup", SUBGROUPS)
def test_the_table_of_bounds_follows_from_the_patients(subgroup):
    members = SUBGROUPS[subgroup]
    share, average = members / PATIENTS, TREATED.mean() - CONTROL.mean()
    means = [{sum(part) / members for part in combinations(a, members)} for a in (TREATED, CONTROL)]
    effects = [treated - control for treated, control in product(*means)]
    sharp = min(effects), max(effects)
    treated, control = (ends_of_part(arm.mean(), share, 0, MOST_DAYS) for arm in (TREATED, CONTROL))
    expected = [
        share,
        *ends_of_part(average, share, -MOST_DAYS, MOST_DAYS),
        *(treated - control[::-1]),
        *sharp,
        *np.clip(ends_of_part(average, share, average - DELTA, average + DELTA), *sharp),
    ]
    assert row(subgroup) == pytest.approx(expected, abs=ROUNDING)


def test_a_fit_to_many_copies_of_the_patients_gives_the_table():
    days, treat = np.r_[TREATED, CONTROL], np.repeat([1, 0], PATIENTS)
    trial = pd.DataFrame({"days": np.tile(days, 500), "treat": np.tile(treat, 500)})
    patients = pd.DataFrame({"smoker": np.repeat([0, 1], list(SUBGROUPS.values())).repeat(1000)})
    design = {"shared": [], "outcome_range": (0, MOST_DAYS), "learner": "linear", "random_state": 0}
    example = eb.CATEBounds("days", "treat", "smoker", **design).fit(trial, patients)
    settings = [{"bounds": "range"}, {"bounds": "arm"}, {}, {"delta": DELTA}]
    fitted = [example.using(**s).subgroups()[["lower", "upper"]] for s in settings]
    printed = np.array([row(subgroup)[1:] for subgroup in SUBGROUPS])
    assert np.hstack(fitted) == pytest.approx(printed, abs=0.05)


def test_the_line_for_the_non_smokers_is_as_stated():
    q1, q0 = (np.quantile(a, p, method="inverted_cdf") for a, p in ((TREATED, 0.7), (CONTROL, 0.3)))
    t1, t0 = (q1 - TREATED).clip(0).mean(), (CONTROL - q0).clip(0).mean()
    assert f"q₁ = {q1:g}, q₀ = {q0:g} and T₁ = T₀ = {t1:g}" in PAGE and t1 == t0
    assert f"G = {q1 - q0:g} × 0.7 - {t1 + t0:g} = {(q1 - q0) * 0.7 - t1 - t0:g}" in PAGE


def test_the_picture_shows_the_same_patients_and_bounds():
    assert (list(method_figure.TREATED), list(method_figure.CONTROL)) == ([*TREATED], [*CONTROL])
    drawn = [float(ax.texts[-1].get_text().split("= ")[1]) for ax in method_figure.draw().axes]
    assert drawn == list(row("Non-smokers")[5:7])
