import pickle

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

from ecobridge.plots.style import save_figure
from tests.support import fit, tables


@pytest.fixture(autouse=True)
def _global_state_is_left_alone():
    before = dict(matplotlib.rcParams)
    yield
    pyplot.close("all")
    assert dict(matplotlib.rcParams) == before


def test_subgroup_bars_are_the_tables_numbers(result):
    ax, table = result.plot(), result.subgroups()
    thin, thick = (np.array(bars.get_segments())[:, :, 0] for bars in ax.collections)
    assert thick == pytest.approx(table[["lower", "upper"]].to_numpy())
    assert thin == pytest.approx(table[["interval_low", "interval_high"]].to_numpy())
    assert [label.get_text() for label in ax.get_yticklabels()] == ["w = 0", "w = 1"]


def test_the_delta_curve_is_drawn_on_the_callers_axes(result):
    found, own = result.sensitivity([0, 1]), pyplot.subplots()[1]
    assert found.plot("w = 1", ax=own) is own
    assert own.lines[0].get_ydata() == pytest.approx(found.subgroups["upper"][1::2].to_numpy())


def test_benchmark_projection_and_overlap(result):
    benchmark = result.benchmark()
    assert benchmark.plot().lines[1].get_xdata() == pytest.approx(
        np.sort(benchmark.gaps[:, 1])[::-1]
    )
    fitted = result.project("x + site + w")
    assert fitted.plot("x").lines[0].get_ydata() == pytest.approx(
        fitted.along("x")["lower"].to_numpy()
    )
    assert [label.get_text() for label in fitted.plot("site", by="w").get_xticklabels()] == [
        "a",
        "b",
        "c",
    ]
    assert result.diagnostics().plot().patches[1].get_data().values.sum() == pytest.approx(1)


def test_labels_are_never_read_as_mathematics(tmp_path):
    study, target = tables(100)
    name = r"_cost $\notacommand$"
    result = fit(
        study.rename(columns={"y": name + "y"}),
        target.rename(columns={"w": name}),
        outcome=name + "y",
        new=name,
    )
    save_figure(result.plot, tmp_path / "a.png")
    ax = result.project().plot("x", by=name)
    ax.figure.canvas.draw()
    assert ax.get_legend().get_texts()[0].get_text().startswith(name)


def test_the_ladder_and_the_plan_are_drawn_in_the_users_words(result):
    worded = result.using(label={"w:1": "carrier", "y": "pain"})
    ladder = worded.ladder()
    ax = ladder.plot()
    assert any("carrier" in label.get_text() for label in ax.get_yticklabels())
    assert "pain" in ax.get_xlabel()
    assert any("carrier" in text.get_text() for text in worded.plan().plot().get_legend().texts)
    detached = pickle.loads(pickle.dumps(ladder))  # which leaves the fit and its words behind
    assert detached.plot().get_yticklabels()[0].get_text() == "w = 0"
