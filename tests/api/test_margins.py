"""A forest table's margins side by side."""

import pandas as pd
import pytest

import ecobridge as eb
from tests.data.papers import TARGET, events_by, forest
from tests.support import FIT, fit

QUICK = {"learner": "linear", "folds": 2, "repeats": 1, "random_state": 0}
FOREST = forest("age", "sex", "region").rename(columns={"arm": "treat"})
DRUG = eb.Coding(treated="drug")
MODEL = eb.CATEBounds("y", "treat", "w", coding=DRUG, **QUICK)


def test_each_margin_has_the_answer_of_its_own_table():
    table = eb.compare_margins(MODEL, FOREST, TARGET, out_of="n").table
    assert list(table["shared"]) == ["(nothing)", "age", "sex"] * 2
    for shared, columns in (("(nothing)", []), ("age", ["age"]), ("sex", ["sex"])):
        alone = fit(
            events_by(*columns), TARGET, treatment="arm", coding=DRUG, design={"out_of": "n"}
        )
        own = table[table["shared"] == shared].drop(columns="shared").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, alone.subgroups())


def test_a_table_without_margins_is_refused():
    with pytest.raises(eb.InputError, match="not a table of counts with several margins"):
        eb.compare_margins(MODEL, FOREST[2:8], TARGET, out_of="n")


def test_the_command_that_the_refusal_names(cli):
    FOREST.to_csv("study.csv", index=False)
    TARGET.to_csv("target.csv", index=False)
    flags = [*FIT[1:], "--out-of", "n", "--treated", "drug"]
    assert "ecobridge margins" in " ".join(cli("fit", *flags, code=2).err.split())
    assert cli("margins", *flags).out.count("w = a") == 3
    assert len(cli("margins", *flags, "--json").json["table"]) == 6
