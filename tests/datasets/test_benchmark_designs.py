"""The benchmarks' truths, against simulated patients."""

import runpy

import numpy as np
import pandas as pd
import pytest

from benchmarks import assumptions, printing, survival
from benchmarks.ranked import patients
from tests.support import ROOT

PATIENTS = 200_000


@pytest.mark.parametrize("measure", ["risk", "rmst"])
def test_true_arm_means_are_those_of_simulated_times(measure):
    target = patients(PATIENTS, np.random.default_rng(0)).query("in_target")
    true = survival.truth(measure, PATIENTS)
    for name, arm in survival.ARMS.items():
        time = pd.Series(survival.event_time(target, arm), target.index)
        outcome = time <= survival.HORIZON if measure == "risk" else time.clip(0, survival.HORIZON)
        means = outcome.groupby(target["w"]).mean()
        assert list(means) == pytest.approx(list(true[name]), abs=0.01)
    ends = true[["lower", "upper"]].sub(true["effect"], axis=0).abs()
    assert list(ends.min(axis=1)) == pytest.approx([0, 0])


def test_two_fifths_are_censored_and_more_where_v2_is_high():
    study, _ = survival.draw(PATIENTS, seed=0)
    censored = ~study["status"] & (study["time"] < survival.HORIZON)
    assert censored.mean() == pytest.approx(0.4, abs=0.01)
    assert censored.groupby(study["v2"] > 0).mean().diff().iloc[1] > 0.1


def test_the_shifted_target_is_the_studys_lowest_effects():
    shift, rng = assumptions.STATED_SHIFT, np.random.default_rng(0)
    people = assumptions.with_shift(patients(PATIENTS, rng).assign(v2=0.0), rng, shift)
    effect = people["y1"] - people["y0"]
    study = effect[~people["in_target"]]
    lowest = study.nsmallest(int(len(study) / shift))
    assert effect[people["in_target"]].mean() == pytest.approx(lowest.mean(), abs=0.03)


def test_the_verdicts_benchmark_runs_as_a_command_with_workers(tmp_path, monkeypatch):
    monkeypatch.setattr(printing, "RESULTS", tmp_path)
    flags = "--outcomes normal --treated 30 --replications 2 --repeats 1 --learner linear --jobs 2"
    monkeypatch.setattr("sys.argv", ["verdicts.py", *flags.split()])
    runpy.run_path(str(ROOT / "benchmarks" / "verdicts.py"), run_name="__main__")
    assert "| normal | 2 |" in (tmp_path / "verdicts.md").read_text("utf-8")
