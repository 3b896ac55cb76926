"""Scoring one row for all that are alike gives what scoring each of them gives."""

import numpy as np
import pandas as pd
import pytest

from ecobridge.estimation import alike_rows, delta_sweep
from tests.support import KINDS, fit, tables, timed_tables


def coarse(table):
    return table.assign(x=table["x"].round().clip(-1, 1), z=np.sign(table["z"]))


STUDY, TARGET = map(coarse, tables(300, n_target=3000))
TARGET = TARGET.assign(k=1 + TARGET.index % 2, ward=TARGET.index % 50)
CASES = {
    **{kind: {"study": STUDY.assign(y=outcome(STUDY["y"]))} for kind, outcome in KINDS.items()},
    "pooled, repeated": {"population": "pooled", "repeats": 2},
    "half": {"folds": "half"},
    "weighted": {"design": {"weights": "k"}},
    "uncovered": {"target": TARGET.assign(x=np.where(TARGET.index % 20, TARGET["x"], 9))},
    "missing": {"target": TARGET.assign(z=TARGET["z"].where(TARGET.index % 20 > 0))},
    "δ and Γ": {"delta": 0.4, "shift": 1.2},
    "plug-in": {"plug_in": True},
    "censored": {"study": coarse(timed_tables(300)[0]), "status": "status", "horizon": 1.0},
}


def fitted(study=STUDY, target=TARGET, **settings):
    return fit(study, target, **settings)


def merged(result):
    analysis = result._fit.analysis
    return alike_rows.alike_rows(analysis.sample, analysis.predictions[0])


def answers(result):
    return (
        result.subgroups(["w", "x + w > 0"], simultaneous=True),
        result.subgroups(),
        result.arms(),
        result.breakdown(),
        result.sensitivity([0, 0.1, 0.5, 2]).curve,
        result.diagnostics().influence,
    )


@pytest.mark.parametrize("case", CASES)
def test_every_answer_is_that_of_the_separate_rows(case, monkeypatch):
    monkeypatch.setattr(delta_sweep, "_FEWEST_ROWS", 0)
    separate = fitted(**CASES[case])
    expected = answers(separate)
    monkeypatch.setattr(alike_rows, "_FEWEST_ROWS", 1000)
    result = fitted(**CASES[case])
    assert merged(separate) is None and len(merged(result).rows) < 400
    for table, other in zip(answers(result), expected, strict=True):
        pd.testing.assert_frame_equal(table, other, rtol=1e-7)


def test_rows_are_kept_apart_if_anything_tells_them_apart(monkeypatch):
    monkeypatch.setattr(alike_rows, "_FEWEST_ROWS", 1000)
    assert merged(fitted()).count.sum() == len(TARGET)
    assert merged(fitted(*tables(300, n_target=3000))) is None
    assert merged(fitted(design={"cluster": "ward"})) is None
    own = {"study": STUDY.assign(m=STUDY.index % 3), "target": TARGET.assign(m=TARGET.index % 3)}
    assert merged(fitted(**own, design={"predictions": {"treated_mean": "m"}})) is None
