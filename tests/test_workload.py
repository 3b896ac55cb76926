"""A fit's display of progress, and the repeats that a slow learner gets."""

import numpy as np
import pytest

from ecobridge._util import progress
from ecobridge._util.progress import Progress
from ecobridge.estimation import stability
from ecobridge.learners import learner
from tests.support import fit, tables

STUDY, TARGET = tables(300)
ROW = np.arange(len(STUDY))
TIMES = STUDY.assign(y=1.0 + ROW % 50, status=(ROW % 3 > 0) * 1)
SUBSTUDY = TARGET["w"].sample(len(STUDY), replace=True, random_state=0).to_numpy(float)


@pytest.fixture
def shown(monkeypatch):
    steps = []
    monkeypatch.setattr(progress, "watchers", [lambda *step: steps.append(step[:3])])
    return steps


@pytest.fixture
def never_steady(monkeypatch):
    monkeypatch.setattr(stability, "TOLERABLE_SPREAD", 0.0)


@pytest.mark.parametrize(
    ("study", "settings"),
    [
        (STUDY, {"repeats": 2}),
        (STUDY, {"folds": "half", "propensity": 0.5}),
        (STUDY.assign(earlier=np.cos(ROW)), {"adjust": "earlier"}),
        (TIMES, {"status": "status", "horizon": 30}),
        (STUDY.assign(w=np.where(ROW % 2, SUBSTUDY, np.nan)), {"substudy": True}),
    ],
)
def test_one_display_counts_the_whole_fit_from_its_first_step(shown, study, settings):
    fit(study, TARGET, **settings)
    total = len(shown)
    assert shown == [("Fitting nuisances", done, total) for done in range(1, total + 1)]


def test_further_repeats_extend_the_same_display(shown, never_steady):
    fit(STUDY, TARGET, repeats=None)
    _, done, totals = zip(*shown, strict=True)
    assert list(done) == list(range(1, len(shown) + 1))
    assert [total * 25 // len(shown) for total in dict.fromkeys(totals)] == [5, 9, 15, 25]


def test_nothing_is_shown_if_that_is_asked(shown):
    fit(STUDY, TARGET, design={"progress": False}).benchmark()
    assert not shown


@pytest.mark.parametrize(
    ("elapsed", "most", "text"),
    [
        (0.2, 0, ""),
        (5, 40, "about 15 s left"),
        (20, 130, "about 60 s left (up to 4 min with more repeats)"),
        (3600, 0, "about 3.0 h left"),
    ],
)
def test_the_time_left_follows_the_pace_so_far(elapsed, most, text):
    assert Progress(None, [], done=10, total=40, most=most).time_left(elapsed) == text


@pytest.mark.parametrize(("rows", "repeats"), [(300, 5), (1400, 3)])
def test_a_slow_learner_stops_once_the_spread_is_measured(monkeypatch, never_steady, rows, repeats):
    monkeypatch.setattr(learner, "_SLOW", ("linear",))
    data = tables(rows)
    result = fit(*data, repeats=None)
    settings = result.to_dict()["settings"]
    (note,) = (note for note in result.notes if note.kind == "fewer_repeats")
    assert note.values == {"repeats": repeats, "spread": pytest.approx(settings["seed_spread"])}
    assert result.subgroups().equals(fit(*data, repeats=repeats).subgroups())
    assert fit(*data, repeats=7).to_dict()["settings"]["repeats"] == 7
