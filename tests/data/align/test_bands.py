"""A column that one table has in bands, and the other in numbers or narrower bands."""

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.data.align.bands import OUTSIDE, bands_among, in_bands
from ecobridge.io.export import write_table
from tests.data.trials import banded_study, patients, remark, warning_kinds
from tests.support import fit, numbers

PAPER = ["<65", "65-74", "≥75"]
STUDY = banded_study().rename(columns={"band": "age"})
STUDY["age"] = STUDY["age"].map(dict(zip(["young", "mid", "old"], PAPER, strict=True)))
AGES = np.random.default_rng(0).integers(500, 900, 400) / 10
TARGET = patients().assign(age=AGES)
BY_HAND = TARGET.assign(age=np.select([AGES < 65, AGES < 75], PAPER[:2], PAPER[2]))


def cut(values, labels):
    table = in_bands(eb.read_table(pd.DataFrame({"x": values})), "x", bands_among(labels))
    return list(table.column("x", as_labels=True))


@pytest.mark.parametrize(
    "labels",
    [
        PAPER,
        ["≤64", "65–74", "75+"],
        ["< 65 years", "65 to 74 years", ">= 75 years"],
        ["<65 yr", "≥65 to <75 yr", "≥75 yr"],
        ["Under 65", "65 - <75", "75 and over"],
        ["64 or younger", "Age 65-74", "75 years or older"],
        ["[-Inf,65)", "[65,75)", "[75, Inf)"],
        ["18-64", "65-74", "75-80"],
        ["<65", "65-75", "75+ years"],
        ["<65", ">=65 and <75", "at least 75"],
    ],
)
def test_bands_as_papers_write_them(labels):
    expected = [labels[index] for index in (0, 0, 1, 1, 1, 2, 2)]
    assert cut([40, 64.9, 65, 74, 74.6, 75, 80.5], labels[::-1]) == expected


@pytest.mark.parametrize(
    ("labels", "values", "indices"),
    [
        (["up to -2.5", "over -2.5 to -1", "over -1"], [-2.5, -2.4, -1, 0], [0, 1, 1, 2]),
        (["(0,25]", "(25,30]"], [25, 25.1, 30], [0, 1, 1]),
        (["≤50", "50-60", "60-70", ">70"], [50, 60, 70, 70.1], [0, 1, 2, 3]),
        (["<18,5", "18,5-24,9", "≥25 kg/m2"], [18.4, 18.5, 24.95, 25], [0, 1, 1, 2]),
        (["<1,000", "≥1,000"], [999, 1000], [0, 1]),
        (["0", "1", "≥2"], [0, 1, 2, 4], [0, 1, 2, 2]),
        (PAPER, ["60-64", "65-69", "70-74", "75+"], [0, 1, 1, 2]),
        (PAPER, ["20", "30", "64", "70", "90+"], [0, 0, 0, 1, 2]),
    ],
)
def test_which_band_holds_an_end(labels, values, indices):
    assert cut(values, labels) == [labels[index] for index in indices]


@pytest.mark.parametrize(
    "labels", [["<65", "≥65", "≥75"], ["1", "2"], ["<0.5", "0.7", "1.3"], ["1a", "2b"], ["low"]]
)
def test_labels_that_are_no_bands(labels):
    assert bands_among(labels) is None


def test_the_fit_is_that_of_a_target_cut_by_hand_and_new_rows_are_cut_alike():
    result, by_hand = fit(STUDY, TARGET), fit(STUDY, BY_HAND)
    assert numbers(result) == pytest.approx(numbers(by_hand))
    pd.testing.assert_frame_equal(result.predict(TARGET[:5]), by_hand.predict(BY_HAND[:5]))


def test_the_study_is_cut_to_a_targets_bands(prepared):
    sample = prepared(STUDY.assign(age=AGES[: len(STUDY)]), BY_HAND).sample
    assert list(sample.encoding.frame(sample.values)["age"][:240]) == list(BY_HAND["age"][:240])
    assert "the study" in remark(sample, "banded") and not warning_kinds(sample)


def test_a_substudys_bands_cut_the_targets_new_column(prepared):
    sample = prepared(STUDY, TARGET, new=["age"], substudy=True).sample
    assert list(sample.levels.frame(sample.level)["age"]) == list(BY_HAND["age"])
    assert list(sample.levels.frame(sample.study_level)["age"]) == list(STUDY["age"])


def test_patients_outside_every_band_are_not_covered():
    result = fit(STUDY.replace({"<65": "55-64"}), TARGET)
    assert "doubtful_bands" in {warning.kind for warning in result.warnings}
    assert not result.subgroups("age").set_index("level").loc[OUTSIDE, "supported"]


def test_other_units_and_codes_are_not_cut_in_silence(prepared):
    assert remark(prepared(STUDY, TARGET.assign(age=AGES * 12)).sample, "doubtful_bands")
    unknown = TARGET.assign(age=np.where(TARGET.index % 20, AGES, 999))
    assert "999" in " ".join(prepared(STUDY, unknown).sample.description.warnings)
    with pytest.raises(eb.InputError, match="which code is which"):
        prepared(STUDY, TARGET.assign(age=1 + TARGET.index % 3))


def test_an_exports_guard_against_formulas_is_not_read_as_text(tmp_path):
    frame = pd.DataFrame({"+ve": ["+", "-", "'tis"], "n": [1, 2, 3]})
    write_table(frame, tmp_path / "table.csv")
    assert list(eb.read_table(tmp_path / "table.csv").column("+ve")) == list(frame["+ve"])
