import numpy as np
import pytest

import ecobridge as eb
from benchmarks.calibration import HARDER


def test_licorice_is_the_published_trial():
    trial = eb.datasets.licorice_trial()
    assert (eb.datasets.licorice_raw().shape, len(trial)) == ((235, 19), 233)
    assert trial["cough"].mean() == pytest.approx(0.318, abs=1e-3)
    assert trial.groupby("treat")["pain"].mean().diff()[1] == pytest.approx(-1.07, abs=0.005)
    study, target = eb.datasets.licorice(3)
    assert (len(study), len(target)) == (117, 116)
    assert "cough" not in study and not {"pain", "treat"} & set(target)
    assert study.equals(eb.datasets.licorice(3)[0]) and not study.equals(eb.datasets.licorice(4)[0])


def test_ipass_has_the_published_sizes_and_response_rates():
    study, target = eb.datasets.ipass()
    assert study["gefitinib"].value_counts().to_dict() == {1: 609, 0: 608}
    assert study["egfr"].value_counts().to_dict() == {"mutant": 261, "wild type": 176}
    rates = 100 * study.groupby(["egfr", "gefitinib"])["response"].mean()
    assert rates.round(1).tolist() == [47.3, 71.2, 23.5, 1.1]
    assert (100 * study.groupby("gefitinib")["response"].mean()).round().tolist() == [32, 43]
    assert (target["egfr"] == "mutant").mean() == pytest.approx(261 / 437, abs=5e-4)


def test_the_simulations_effects_average_to_its_truth():
    data = eb.datasets.simulate(200_000, 1)
    inside = data.target["w2"] == 1
    assert data.true_effects[inside].mean() == pytest.approx(data.true_effect({"w2": 1}), abs=0.02)
    lower, upper = data.true_bounds({"w2": 1})
    assert lower < data.true_effect({"w2": 1}) < upper


@pytest.mark.parametrize(
    "process", [eb.datasets.simulate(100).process, *(kind() for kind in HARDER.values())]
)
def test_true_sharp_bounds_equal_trimmed_means_of_simulated_outcomes(process):
    rng, share, n = np.random.default_rng(0), 0.3, 400_000
    v = np.repeat(process.points[5:6], n, axis=0)
    level = rng.choice(len(process.levels), n, p=process.level_probability(v[:1])[0])
    control, treated = (
        np.sort(process.outcomes(v, arm, rng)[np.arange(n), level]) for arm in (0, 1)
    )
    k = int(share * n)
    expected = treated[:k].mean() - control[-k:].mean(), treated[-k:].mean() - control[:k].mean()
    found = np.ravel(process.scaled_bounds(v[:1], np.array([share]), "sharp", (0, 1), None)) / share
    assert found == pytest.approx(expected, abs=0.04)
