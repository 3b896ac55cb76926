"""Questions that share a pass over the rows get what each would get from its own."""

import gc
import weakref

import numpy as np
import pandas as pd
import pytest

from ecobridge.api.result import answers_of
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.scoring import score_rows
from tests.substudies import fit_substudy, measuring, trial
from tests.support import fit, tables

STUDY, TARGET = tables(300)
FAR = TARGET.assign(x=np.where(TARGET.index % 10, TARGET["x"], 9))
PARTLY = measuring(trial(300)[0], 0.5)
FITS = {
    "continuous": lambda: fit(STUDY, TARGET, repeats=2),
    "binary, partly uncovered": lambda: fit(STUDY.assign(y=1 * (STUDY["y"] > 2)), FAR),
    "substudy": lambda: fit_substudy(PARTLY, TARGET),
    "at random": lambda: fit_substudy(PARTLY, TARGET, at_random=True),
}


@pytest.mark.parametrize("case", FITS)
def test_the_arms_scores_give_the_effects(case, monkeypatch):
    shared = FITS[case]()
    subgroups, arms = shared.subgroups(), shared.arms()
    monkeypatch.setattr(Analysis, "arms_give_effect", False)
    apart = FITS[case]()
    pd.testing.assert_frame_equal(apart.subgroups(), subgroups, atol=1e-7)
    pd.testing.assert_frame_equal(apart.arms(), arms, atol=1e-7)


def test_a_question_is_answered_once_but_not_for_other_options(monkeypatch):
    result, passes, batches = fit(STUDY, TARGET), [], Analysis.batches
    first = result.subgroups()
    monkeypatch.setattr(Analysis, "batches", lambda *a, **k: passes.append(a) or batches(*a, **k))
    result.arms(), result.using(better="higher").subgroups(["w"])
    assert not passes
    for options in ({"delta": 0.1}, {"population": "pooled"}, {"clip": 0.45}, {"shift": 2}):
        assert (result.using(**options).subgroups()["lower"] != first["lower"]).all()


def test_what_is_remembered_does_not_keep_a_fit_alive():
    result = fit(STUDY, TARGET)
    result.summary(["w", "x > 0"])
    analysis = answers_of(result).analysis
    held = [weakref.ref(part) for part in (analysis.sample, *analysis.predictions)]
    del result, analysis
    gc.collect()
    assert not any(each() for each in held)


@pytest.mark.parametrize("heaviest", ["study", "target"])
def test_the_most_influential_row_is_found_in_either_table(heaviest, monkeypatch):
    target = tables(3000)[1].assign(k=1.0)
    target.loc[2999, "k"] = 1 if heaviest == "study" else 2000
    monkeypatch.setitem(score_rows.__kwdefaults__, "cells", 500)  # many batches, to stop among
    answers = answers_of(fit(STUDY, target, design={"weights": "k"}))
    batches = list(score_rows(answers.analysis, 0, answers.grouping(None), [None]))
    scores = np.concatenate([np.array(next(batch.scores)) for batch in batches], axis=2)
    mass = np.hstack([batch.mass for batch in batches])
    estimate = answers.subgroups(None)[["lower", "upper"]].to_numpy().T[:, :, None]
    moves = np.abs(scores - estimate * mass).max(axis=0) / mass.sum(axis=1, keepdims=True)
    assert (moves.argmax(axis=1).max() < len(STUDY)) == (heaviest == "study")
    assert answers.checks.influence["shift"].to_numpy() == pytest.approx(moves.max(axis=1))


def test_a_clear_sign_is_one_that_simultaneous_intervals_keep():
    result, seen = fit(*tables(300, effect=4.0)), set()
    for confidence in 1 - np.logspace(-1, -12, 45):
        asked = result.using(confidence=confidence)
        signs, joint = (asked.subgroups(simultaneous=s)["sign"] for s in (False, True))
        if (signs != "undetermined").any():
            seen.add((answers_of(asked).has_clear_signs(None), signs.equals(joint)))
    assert {(True, True), (False, False)} <= seen and (True, False) not in seen
