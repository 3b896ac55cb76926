import numpy as np
import pandas as pd
import pytest

from ecobridge.estimation import delta_sweep
from ecobridge.estimation.delta_grid import DeltaGrid
from ecobridge.estimation.delta_sweep import DeltaSweep
from ecobridge.estimation.group_bounds import estimate_bounds
from ecobridge.estimation.grouping import make_grouping
from tests.support import KINDS, fit, tables, timed_tables

STUDY, TARGET = tables(300)
FITS = {
    **{kind: (STUDY.assign(y=outcome(STUDY["y"])), {}) for kind, outcome in KINDS.items()},
    "pooled, repeated": (STUDY, {"population": "pooled", "repeats": 3}),
    "half": (STUDY, {"folds": "half"}),
    "weighted": (STUDY, {"design": {"weights": "k"}}),
    "adjusted": (STUDY.assign(before=STUDY["y"] - 2 * STUDY["treat"]), {"adjust": "before"}),
    "range": (STUDY, {"bounds": "range", "outcome_range": (-12, 14)}),
    "censored": (timed_tables(300)[0], {"status": "status", "horizon": 1.0}),
}


@pytest.mark.parametrize("case", FITS)
def test_a_sweep_gives_what_a_pass_for_each_delta_gives(case):
    study, settings = FITS[case]
    analysis = fit(study, TARGET.assign(k=1 + TARGET["w"]), **settings)._fit.analysis
    grouping, grid = make_grouping(analysis.sample, ["w", "x > 0"]), np.linspace(0, 3.1, 41)
    sweep = DeltaSweep(analysis, grouping, grid)
    for delta in (None, 0.0, grid[3], grid[-1], grid[[1, 9, 0, 20], None]):
        swept, direct = sweep.bounds([delta]), estimate_bounds(analysis, grouping, [delta])
        for part in ("estimate", "se", "support"):
            assert getattr(swept, part) == pytest.approx(getattr(direct, part), abs=1e-7)
        margins = [each.allowance.margins(each.se, 2.0) for each in (swept, direct)]
        assert margins[0] == pytest.approx(margins[1], abs=1e-7)


@pytest.mark.parametrize(
    "points", [[0], np.linspace(0, 3, 21), [0, 1e-9, 1, 1 + 1e-9, 1 + 2e-9, 50]], ids=len
)
def test_the_grid_places_values_as_a_binary_search_does(points):
    values = np.random.default_rng(0).exponential(2, 1000)
    values = np.r_[values, points, np.nextafter(points, 0), -0.0, 1e300]
    found = DeltaGrid(points).last_at_most(values)
    assert np.array_equal(found, np.searchsorted(points, values, side="right") - 1)


@pytest.mark.parametrize("settings", [{}, {"shift": 1.1}, {"design": {"cluster": "ward"}}])
def test_the_breakdown_is_the_same_however_large_the_target_counts_as(settings, monkeypatch):
    result = fit(
        STUDY.assign(ward=STUDY.index % 40, y=STUDY["y"] / 2 + STUDY["z"]), TARGET, **settings
    )
    by_passes = result.breakdown()
    assert np.isfinite(by_passes["by_interval"]).any()
    monkeypatch.setattr(delta_sweep, "_FEWEST_ROWS", 0)
    pd.testing.assert_frame_equal(result.using(confidence=0.95).breakdown(), by_passes)


@pytest.mark.parametrize("case", FITS)
def test_the_mean_bounds_at_many_deltas_are_those_at_each(case):
    study, settings = FITS[case]
    analysis = fit(study, TARGET.assign(k=1 + TARGET["w"]), **settings)._fit.analysis
    levels, deltas = make_grouping(analysis.sample, ["w"]), [0.0, 0.0, 0.05, 0.4, 1.0, 30.0]
    together = estimate_bounds(analysis, levels, deltas, pool=True)
    margins = together.allowance.margins(together.se, 2.0)
    for d, delta in enumerate(deltas):
        alone = estimate_bounds(analysis, levels, [delta], pool=True)
        assert together.estimate[:, [d]] == pytest.approx(alone.estimate, abs=1e-7)
        assert together.se[:, [d]] == pytest.approx(alone.se, abs=1e-7)
        assert margins[:, :, [d]] == pytest.approx(alone.allowance.margins(alone.se, 2.0), abs=1e-7)


@pytest.mark.parametrize("settings", [{}, {"delta": 0.3}, {"population": "pooled"}])
def test_one_sweep_serves_every_table(settings, monkeypatch):
    def tables_of(result):
        result.to_dict()
        asked = result.ladder().table, result.sensitivity().subgroups, result.plan().table
        return result.breakdown(), result.subgroups(), result.arms(), *asked

    study = STUDY.assign(y=STUDY["y"] - 1.5 * STUDY["treat"])
    by_passes, sweeps, begin = tables_of(fit(study, TARGET, **settings)), [], DeltaSweep.__init__
    monkeypatch.setattr(delta_sweep, "_FEWEST_ROWS", 0)
    monkeypatch.setattr(delta_sweep, "_POINTS_FOR_A_ROW", 1000)
    monkeypatch.setattr(DeltaSweep, "__init__", lambda *a: sweeps.append(a) or begin(*a))
    for swept, expected in zip(tables_of(fit(study, TARGET, **settings)), by_passes, strict=True):
        pd.testing.assert_frame_equal(swept, expected, rtol=1e-7)
    assert len(sweeps) == 1
