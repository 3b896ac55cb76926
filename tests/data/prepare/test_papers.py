"""A study that is a paper's table: events among patients, cross-tables and forest tables."""

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.data.align.alignment import Alignment
from tests.data import papers
from tests.data.papers import IPASS, ROWS, TARGET, events_by, expanded, forest, labelled_forest
from tests.data.trials import patients, remark, timed_study, warning_kinds, with_margins
from tests.support import FIT, fit, numbers

ARMS = {"treatment": "arm", "coding": eb.Coding(treated="drug", control="placebo")}
BY_AGE = events_by("age")
PERCENT = (100 * BY_AGE["y"] / BY_AGE["n"]).map(" ({:.0f}%)".format)


@pytest.fixture
def read(prepared):
    def run(study, alignment=None, **roles):
        return prepared(study, TARGET, alignment, **ARMS | roles).sample

    return run


def patients_of(sample):
    """How many of the study's rows have each arm, outcome and shared value."""
    shared = sample.encoding.frame(sample.values[: sample.n_study]).astype(str)
    return shared.assign(arm=sample.treated, y=sample.outcome).value_counts().to_dict()


def test_events_give_the_numbers_of_the_expanded_rows():
    counted = fit(BY_AGE, TARGET, design={"out_of": "n"}, **ARMS)
    assert np.array_equal(numbers(counted), numbers(fit(expanded(BY_AGE), TARGET, **ARMS)))
    assert list(counted.flow.query("table == 'study'")["remaining"]) == [6, 600, 600]


def test_an_ordinal_cross_table_gives_the_numbers_of_the_expanded_rows():
    cells = ROWS.assign(y=ROWS["y"] + ROWS.index % 3).value_counts().reset_index(name="n")
    rows = cells.loc[cells.index.repeat(cells["n"])].drop(columns="n")
    counted = fit(cells, TARGET, design={"study_counts": "n"}, **ARMS)
    assert np.array_equal(numbers(counted), numbers(fit(rows, TARGET, **ARMS)))


def test_counted_times_give_the_numbers_of_the_expanded_rows():
    study = timed_study().assign(time=lambda rows: np.ceil(rows["time"] / 90))
    cells = study.value_counts().reset_index(name="n")
    rows = cells.loc[cells.index.repeat(cells["n"])].drop(columns="n")
    timed = {"outcome": "time", "status": "status", "horizon": 4}
    counted = fit(cells, patients(), design={"study_counts": "n"}, **timed)
    assert np.array_equal(numbers(counted), numbers(fit(rows, patients(), **timed)))


def test_ipass_is_six_rows():
    rows, target = eb.datasets.ipass()
    roles = {"outcome": "response", "treatment": "gefitinib", "new": "egfr", "substudy": True}
    counted = fit(IPASS, target, design={"out_of": "n"}, **roles)
    assert np.array_equal(numbers(counted), numbers(fit(rows, target, **roles)))


@pytest.mark.parametrize(
    ("study", "out_of"),
    [
        (papers.typed(BY_AGE), "y"),
        (papers.typed(BY_AGE).assign(y=lambda t: t["y"].str.replace("/", " of ") + PERCENT), "y"),
        (papers.typed(BY_AGE).assign(n=BY_AGE["n"]), "n"),
        (
            BY_AGE.assign(y=BY_AGE["y"].astype(str) + PERCENT, n="N = " + BY_AGE["n"].astype(str)),
            "n",
        ),
        (papers.arms_side_by_side(BY_AGE), "y"),
        (
            BY_AGE.pivot(index="age", columns="arm").pipe(
                lambda t: t.set_axis(t.columns.map("_".join), axis=1).reset_index()
            ),
            "n",
        ),
    ],
)
def test_cells_as_they_are_typed(read, study, out_of):
    assert patients_of(read(study, out_of=out_of)) == patients_of(read(ROWS, shared=["age"]))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": BY_AGE["n"] + 1}, "Row 1 .* more events than patients"),
        ({"y": BY_AGE["y"] / BY_AGE["n"]}, "'y' .* holds fractions"),
        ({"n": BY_AGE["n"] + 0.125}, "'n' .* holds fractions"),
        ({"y": "14%"}, "must hold a count"),
        ({"y": -1}, "must hold a count"),
        ({"n": BY_AGE["n"][1:]}, "nothing in 1 row, such as row 1"),
        ({"n": ">100"}, "a range with an upper end"),
        ({"y": BY_AGE["y"].astype(str) + " (3%)"}, "Check both counts"),
        ({"y": BY_AGE["y"].astype(str) + "/500"}, "500 patients in 'y', but"),
    ],
)
def test_impossible_counts_are_refused(read, changes, message):
    with pytest.raises(eb.InputError, match=message):
        read(BY_AGE.assign(**changes), out_of="n")


def test_a_comma_in_a_count_marks_thousands(read):
    large = BY_AGE.assign(n=(BY_AGE["n"] + 1000).map("{:,}".format))
    assert read(large, out_of="n").n_study == 6600


def test_predictions_made_elsewhere_are_refused():
    design = {"out_of": "n", "predictions": {"propensity": "e"}}
    with pytest.raises(eb.InputError, match="predictions"):
        fit(BY_AGE.assign(e=0.5), TARGET, design=design, **ARMS)


def with_headings(table):
    """One column of subgroups, with a row of its own for each characteristic."""
    blocks = [table[:1].assign(level="All patients")]
    for name, block in table[1:].groupby("variable", sort=False):
        blocks += [pd.DataFrame({"level": [f"{name} (at entry)"]}), block]
    return pd.concat(blocks).drop(columns="variable").rename(columns={"level": "Subgroup"})


BLOCKS, LONG = forest("age", "sex", "region"), labelled_forest("age", "sex", "region")
WIDE = papers.arms_side_by_side(LONG).assign(ratio="0.81 (0.62–1.05)")
ONE_LABEL = (LONG["variable"] + ": " + LONG["level"]).fillna("Overall")
FORESTS = {
    "blanks": (BLOCKS, "n"),
    "words": (BLOCKS.fillna("All"), "n"),
    "no overall rows": (BLOCKS[2:].assign(p=[0.03] + [None] * 13), "n"),
    "two columns of labels": (LONG, "n"),
    "merged cells": (
        LONG.mask(
            LONG[["variable", "level"]]
            .pipe(lambda t: t == t.shift())
            .reindex(columns=LONG.columns, fill_value=False)
        ),
        "n",
    ),
    "one column of labels": (LONG.iloc[:, 2:].assign(group=ONE_LABEL), "n"),
    "arms side by side": (WIDE, "y"),
    "headings and a note": (with_headings(WIDE).assign(source="Figure 2"), "y"),
    "headings": (with_headings(WIDE), "y"),
}


@pytest.mark.parametrize("layout", FORESTS)
def test_a_forest_tables_margins_are_picked_and_never_added_up(read, layout):
    table, out_of = FORESTS[layout]
    with pytest.raises(eb.InputError, match="several margins of the same patients"):
        read(table, out_of=out_of)
    for shared in (["age"], []):
        sample = read(table, out_of=out_of, shared=shared)
        as_rows = read(ROWS, shared=shared)
        assert list(map(str.lower, sample.encoding.names)) == shared
        assert patients_of(sample) == patients_of(as_rows)
        assert warning_kinds(sample) == warning_kinds(as_rows)
    with pytest.raises(eb.InputError, match="several margins"):
        read(table, out_of=out_of, shared=["age", "sex"])


def test_the_only_margin_that_the_target_has_is_taken(read):
    sample = read(forest("region", "age"), out_of="n")
    assert sample.n_study == 600 and "the rows by 'age'" in remark(sample, "one_margin")


def test_a_condition_picks_a_margin_or_a_part_of_one(read):
    assert read(LONG, Alignment(study_where="variable == 'Sex'"), out_of="n").n_study == 600
    women = read(BLOCKS.fillna("All"), Alignment(study_where="sex != 'M'"), out_of="n")
    assert women.n_study == (ROWS["sex"] == "F").sum()


@pytest.mark.parametrize("column", ["y", "n"])
@pytest.mark.parametrize("table", [BLOCKS, LONG, forest("age"), forest("age").fillna("Total")])
def test_margins_that_disagree_are_refused(read, table, column):
    slip = table.assign(**{column: table[column] + (table.index == 3)})
    with pytest.raises(eb.InputError, match=r"margins .* disagree.* where arm = placebo"):
        read(slip, out_of="n", shared=["age"])


def test_margins_in_a_layout_that_is_not_read_are_still_not_added_up(read):
    with pytest.raises(eb.InputError, match="same patients several times"):
        read(LONG[2:].drop(columns="variable"), out_of="n")


@pytest.mark.parametrize("word", ["Total", "All", None])
def test_a_cross_tables_totals_are_left_out(read, word):
    cells = ROWS[["sex", "age", "arm", "y"]].value_counts().reset_index(name="n")
    table = with_margins(cells, word, ["age"], ["sex"], ["sex", "age"])
    assert patients_of(read(table, study_counts="n")) == patients_of(
        read(ROWS[["age", "sex", "arm", "y"]][cells.columns[:-1]])
    )


def test_totals_over_the_arms_and_the_outcome_are_left_out_and_checked(read):
    cells = ROWS[["arm", "y"]].value_counts().reset_index(name="n")
    table = with_margins(cells, "Total", ["y"], ["arm"], ["arm", "y"])
    assert read(table, study_counts="n").n_study == 600
    with pytest.raises(eb.InputError, match="the totals over 'y' count"):
        read(table.assign(n=table["n"] + (table.index == 4)), study_counts="n")


def test_patients_with_a_missing_value_are_no_total(read):
    rows = ROWS.assign(sex=ROWS["sex"].mask(ROWS.index % 4 == 0))
    assert (
        read(rows.value_counts(dropna=False).reset_index(name="n"), study_counts="n").n_study == 600
    )


def test_a_lone_cell_with_a_missing_value_is_no_total_of_its_like(read):
    table = events_by("age", "sex")
    lone = events_by("age")[:1]
    assert read(pd.concat([table, lone]), out_of="n").n_study == 600 + lone["n"][0]


@pytest.mark.parametrize("word", ["Combined therapy", "Total"])
def test_an_arm_or_a_constant_column_is_no_total_whatever_its_name(prepared, word):
    table = IPASS.rename(columns={"egfr": "w", "response": "y"}).assign(
        treat=[word, "alone"] * 3, patients="All randomised"
    )
    coding = eb.Coding(treated=word)
    assert prepared(table, TARGET, out_of="n", coding=coding).sample.n_study == 1217


def test_rows_that_each_count_one_patient_are_those_patients(read):
    counted, plain = read(ROWS.assign(n=1), study_counts="n"), read(ROWS)
    assert patients_of(counted) == patients_of(plain) and not warning_kinds(counted)


def test_a_substudy_in_a_forest_table(read):
    rows = ROWS.assign(w=np.resize(["a", "b", "not known", "not known"], 600))
    table = pd.concat([forest("age"), events_by("w", rows=rows)])
    level = read(table, out_of="n", substudy=True).study_level
    assert list(np.bincount(level + 1)) == [300, 150, 150]
    with pytest.raises(eb.InputError, match="a row with the level 'unknown'"):
        read(table[table["w"] != "not known"], out_of="n", substudy=True)


@pytest.mark.parametrize(("further_events", "unmeasured"), [(0, 0), (1, 600)])
def test_a_blank_in_the_new_column_is_a_total_only_if_it_is_exactly_one(
    read, further_events, unmeasured
):
    measured = events_by("w", rows=ROWS.assign(w=np.resize(["a", "b"], 600)))
    blank = events_by().assign(y=lambda rows: rows["y"] + further_events)
    sample = read(pd.concat([measured, blank]), out_of="n", substudy=True)
    assert (sample.study_level < 0).sum() == unmeasured == sample.n_study - 600


@pytest.mark.parametrize(
    "table",
    [
        forest("age").drop([4, 5]).assign(n=[300, 300, 110, 110, 110, 110]),
        forest("age").fillna("All")[:4],
        labelled_forest("age")[:4],
    ],
)
def test_a_margin_that_leaves_many_patients_out_is_not_added_to_its_total(read, table):
    with pytest.raises(eb.InputError, match=r"margins .* disagree"):
        read(table, out_of="n")


@pytest.mark.parametrize("table", [BY_AGE, BLOCKS, LONG, events_by()])
def test_events_given_without_the_flag_are_noticed(read, table):
    assert "out_of='n'" in remark(read(table), "counted_study")


@pytest.mark.parametrize(
    "table", [papers.typed(BY_AGE), WIDE, BY_AGE.assign(y=["<5", *BY_AGE["y"][1:]])]
)
def test_typed_events_without_the_flag_are_refused(read, table):
    with pytest.raises(eb.InputError, match="out_of="):
        read(table)


def test_the_command_reads_a_papers_file_that_ends_in_its_totals(cli):
    table = pd.concat([events_by("age", "sex"), events_by().assign(age="Total", sex="Total")])
    table.rename(columns={"arm": "treat"}).to_csv("study.csv", index=False)
    TARGET.to_csv("target.csv", index=False)
    assert "600" in cli(*FIT, "--out-of", "n", "--treated", "drug").out


def test_subtotals_for_only_some_strata_draw_a_warning_and_missing_values_do_not(read):
    cells = events_by("age", "sex")
    subtotals = BY_AGE[BY_AGE["age"] == "<65"]
    missing = subtotals.assign(y=3, n=20)

    def warnings_with(blank_rows):
        sample = read(pd.concat([cells, blank_rows], ignore_index=True), out_of="n")
        return [w for w in sample.description.warnings if w.kind == "repeated_counts"]

    (warning,) = warnings_with(subtotals)
    assert "'sex'" in warning and "such as row 13" in warning
    assert not warnings_with(missing)
