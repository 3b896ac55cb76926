"""Hidden counts are read as ranges, and their cells are kept."""

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.data.align.alignment import Alignment
from tests.data.papers import TARGET, events_by, forest
from tests.data.trials import banded_study, cross_table, remark, with_margins

STUDY, CELLS = banded_study(), cross_table()
SHOWN = 6350 - 15
ARMS = {"treatment": "arm", "coding": eb.Coding(treated="drug"), "out_of": "n"}


def hiding(cell, table=CELLS):
    return table.assign(n=table["n"].map("{:,}".format).mask(table["n"] < 11, cell))


def ranges(sample):
    """The least and the greatest value of each hidden count."""
    given = np.bincount(sample.hidden_cell[sample.hidden_cell > 0])[1:]
    return (given[:, None] + sample.hidden_room).tolist()


@pytest.mark.parametrize(
    ("cell", "low", "high"),
    [
        *((cell, 0, 10) for cell in ("<11", "< 11*", "<=10", "≤10", "fewer than 11")),
        *((cell, 1, 9) for cell in ("1-9", "1–9", "1 to 9")),
        ("37 to 46", 37, 46),
        *((cell, 0, 5) for cell in ("*", "", "-1", "Suppressed", "..", "[c]")),
    ],
)
def test_a_hidden_cell_is_kept_with_its_range(prepared, cell, low, high):
    target = eb.read_table(hiding(cell), decimal=".")
    sample = prepared(STUDY, target, counts="n", suppressed=6).sample
    assert ranges(sample) == [[low, high]] * 2
    assert f"from {SHOWN + 2 * low:,} to {SHOWN + 2 * high:,}" in remark(sample, "hidden_counts")


def test_a_table_that_shows_its_zeros_hides_none(prepared):
    table = hiding("<11").replace("60", "0")
    assert ranges(prepared(STUDY, table, counts="n").sample) == [[1, 10]] * 2


@pytest.mark.parametrize(
    ("cell", "message"), [("*", "suppressed="), (">10", "upper end"), ("2026-01-09", "dates")]
)
def test_a_cell_without_a_range_is_refused(prepared, cell, message):
    with pytest.raises(eb.InputError, match=message):
        prepared(STUDY, hiding(cell), counts="n")


def test_hidden_cells_follow_totals_and_conditions(prepared):
    table = hiding("1-9", with_margins(CELLS, "Total", ["w"]))
    women = prepared(STUDY, table, Alignment(target_where="sex == 'F'"), counts="n").sample
    assert ranges(women) == [[1, 9]] and women.n_target == 1500 + 5 + 900 + 60 + 400 + 350
    older = prepared(STUDY, table, Alignment(target_where="band != 'young'"), counts="n").sample
    assert older.hidden_cell is None


def test_hidden_events_leave_the_patients_as_they_are(prepared):
    table = forest("age", "sex").astype(object)
    table.loc[3, ["y"]] = "1-40"
    sample = prepared(table, TARGET, shared=["age"], **ARMS).sample
    assert ranges(sample) == [[1, 40]] and sample.n_study == 600
    assert list(sample.outcome[sample.hidden_cell[:600] != 0]).count(0) == table["n"][3] - 21
    assert prepared(table, TARGET, shared=["sex"], **ARMS).sample.hidden_cell is None


def test_hidden_cells_of_unmeasured_patients_are_no_total(prepared):
    cells = pd.MultiIndex.from_product(
        [[0, 1], [0, 1], ["a", "b", None]], names=["treat", "y", "w"]
    )
    table = cells.to_frame(index=False).assign(n="<11")
    assert (prepared(table, TARGET, study_counts="n", substudy=True).sample.study_level < 0).any()


def test_events_and_patients_that_are_both_hidden(prepared):
    rare = pd.DataFrame({"age": ["<65"], "arm": ["drug"], "y": ["<5"], "n": ["3-9"]})
    table = pd.concat([events_by("age"), rare])
    assert ranges(prepared(table, TARGET, **ARMS).sample) == [[0, 4], [0, 9]]
