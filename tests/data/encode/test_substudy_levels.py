"""The new columns in the study: who was measured, and at which of the target's levels."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from ecobridge import Coding, InputError, read_table
from ecobridge.api.result import answers_of
from ecobridge.data.align.alignment import Alignment
from tests.data.trials import banded_study, patients, remark, warning_kinds
from tests.support import fit

STUDY, TARGET = banded_study(), patients()
W = pd.Series(np.random.default_rng(3).choice(["a", "b", None], len(STUDY)))


def labels(sample, column="w"):
    """Each study row's label, or "-" where it was not measured."""
    known = [*sample.levels.frame()[column], "-"]
    return [known[level] for level in sample.study_level]


def test_a_blank_was_not_measured(prepared):
    sample = prepared(STUDY.assign(w=W), TARGET, substudy=True).sample
    assert labels(sample) == list(W.fillna("-"))
    assert sample.encoding.names == ("sex",)
    assert not warning_kinds(sample)


def test_without_the_flag_the_warning_points_to_it(prepared):
    sample = prepared(STUDY.assign(w=W), TARGET).sample
    assert sample.study_level is None
    assert "substudy=True" in remark(sample, "new_in_study")


def test_the_levels_follow_the_rows_that_are_kept(prepared):
    study = STUDY.assign(w=W, treat=STUDY["treat"].mask(STUDY.index % 7 == 0))
    chosen = Alignment(study_where="band != 'mid'", recode={"w": {"a": "z"}})
    sample = prepared(study, TARGET, chosen, substudy=True).sample
    kept = study["treat"].notna() & (study["band"] != "mid")
    assert labels(sample) == list(W[kept].fillna("-").replace("a", "z"))


def test_the_levels_are_those_of_the_trimmed_target():
    outside = patients(40).assign(sex="X", w="A level that sorts first")
    result = fit(STUDY.assign(w=W), pd.concat([TARGET, outside]), substudy=True, trim=True)
    assert labels(answers_of(result).sample) == list(W.fillna("-"))


def test_the_targets_bins_cut_the_study(prepared):
    values = pd.Series(np.linspace(20, 80, len(STUDY))).mask(W.isna())
    target = TARGET.assign(w=np.linspace(1, 100, len(TARGET)))
    coding = Coding(bins={"w": 2})
    sample = prepared(STUDY.assign(w=values), target, substudy=True, coding=coding).sample
    (cut,) = sample.levels.columns[0].cuts
    assert list(sample.study_level) == list(np.where(values.isna(), -1, values > cut))


@pytest.mark.parametrize("labelled", ["study", "target"])
def test_one_tables_value_labels_serve_both(prepared, labelled):
    frames = {"study": STUDY.assign(w=W), "target": TARGET}
    tables = {k: read_table(f.assign(w=f["w"].map({"a": 2, "b": 1}))) for k, f in frames.items()}
    tables[labelled] = replace(tables[labelled], value_labels={"w": {2: "a", 1: "b"}})
    assert labels(prepared(*tables.values(), substudy=True).sample) == list(W.fillna("-"))


def test_a_row_with_only_some_new_columns_is_unmeasured_and_reported(prepared):
    second = pd.Series(np.where(STUDY.index % 3, "x", "y")).mask(STUDY.index % 5 == 0)
    target = TARGET.assign(u=np.where(TARGET.index % 2, "x", "y"))
    sample = prepared(STUDY.assign(w=W, u=second), target, new=["w", "u"], substudy=True).sample
    assert labels(sample, "u") == list(second.mask(W.isna()).fillna("-"))
    assert remark(sample, "partly_measured").values["rows"] == (W.isna() != second.isna()).sum()


@pytest.mark.parametrize(
    ("study", "target", "message"),
    [
        (STUDY, TARGET, "needs the new column 'w'"),
        (STUDY.assign(w=None), TARGET, "nobody was measured"),
        (STUDY.assign(w=W.fillna("not measured")), TARGET, "only a blank marks"),
        (STUDY.assign(w=W.fillna("c")), TARGET, "levels of 'w' differ"),
        (STUDY.assign(w=W), TARGET.assign(w=TARGET["w"][3:]), "blank in 3 rows"),
    ],
)
def test_levels_that_cannot_be_matched_are_refused(prepared, study, target, message):
    with pytest.raises(InputError, match=message):
        prepared(study, target, substudy=True)


def test_a_combination_that_the_target_lacks_is_refused(prepared):
    study, target = STUDY.assign(w=W, u="a"), TARGET.assign(u=TARGET["w"])
    with pytest.raises(InputError, match="w = b, u = a, a combination that nobody"):
        prepared(study, target, new=["w", "u"], substudy=True)


def test_a_level_that_no_measured_patient_has_is_a_warning(prepared):
    sample = prepared(STUDY.assign(w=W.replace("b", "a")), TARGET, substudy=True).sample
    assert remark(sample, "level_not_measured").values["levels"] == ["b"]
