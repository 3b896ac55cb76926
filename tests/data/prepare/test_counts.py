"""Tables of counts as they are published: totals, notes, hidden cells, and no declaration."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.data.align.alignment import Alignment
from ecobridge.io.table import read_table
from tests.data.trials import banded_study, cross_table, remark, warning_kinds, with_margins
from tests.support import FIT, tables

STUDY, CELLS, PEOPLE = banded_study(), cross_table(), 6350
KEYS = ["band", "sex", "w"]
LAYOUTS = {
    "over the new column": [["w"]],
    "over a shared column": [["sex"]],
    "a grand total": [KEYS],
    "a rollup": [["w"], ["sex", "w"], KEYS],
    "one-way margins": [["sex", "w"], ["band", "w"], ["band", "sex"], KEYS],
    "every margin": [list(some) for size in (1, 2, 3) for some in combinations(KEYS, size)],
}


@pytest.fixture
def counted(prepared):
    def run(target, alignment=None):
        return prepared(STUDY, target, alignment, counts="n").sample

    return run


def is_whole(sample):
    return sample.n_target == PEOPLE and len(sample.levels) == 2 and not warning_kinds(sample)


@pytest.mark.parametrize("word", ["Total", "All", None])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_margins_in_any_columns_are_left_out(counted, word, layout):
    table = with_margins(CELLS, word, *LAYOUTS[layout])
    sample = counted(table)
    assert is_whole(sample)
    assert remark(sample, "totals").values["rows"] == len(table) - len(CELLS)


@pytest.mark.parametrize(
    "word",
    [
        *("TOTAL:", "Sub-total", "Grand Total", "(all)", "Sum", "Both sexes", "All persons", "_T"),
        *("Insgesamt", "Ensemble", "Totaal", "Ogółem", "Итого", "合計", "Overall", "Total, all"),
    ],
)
def test_totals_under_any_usual_spelling(counted, word):
    assert is_whole(counted(with_margins(CELLS, word, ["w"], ["sex"], ["sex", "w"])))


def test_a_pivot_tables_subtotals(counted):
    by_band = CELLS.groupby("band", as_index=False)["n"].sum()
    grand = pd.DataFrame({"band": ["Grand Total"], "n": [PEOPLE]})
    assert is_whole(
        counted(pd.concat([CELLS, by_band.assign(band=by_band["band"] + " Total"), grand]))
    )


def test_totals_that_a_column_of_notes_marks(counted):
    table = with_margins(CELLS, None, *LAYOUTS["a rollup"])
    assert is_whole(counted(table.assign(Notes=np.where(table["w"].isna(), "Total", ""))))


def test_totals_over_a_column_that_is_not_used(counted):
    half = CELLS["n"] // 2
    years = [CELLS.assign(year=2019, n=half), CELLS.assign(year=2020, n=CELLS["n"] - half)]
    table = with_margins(pd.concat(years), "All years", ["year"], ["w"], ["year", "w"])
    assert is_whole(counted(table))
    assert is_whole(counted(table, Alignment(target_where="year == 'All years'")))


def test_rounded_totals_and_weights(counted, prepared):
    table = with_margins(CELLS, "Total", ["w"])
    rounded = table.assign(n=table["n"].where(table["w"] != "Total", table["n"].round(-1)))
    assert is_whole(counted(rounded))
    shares = prepared(STUDY, table.assign(n=table["n"] / PEOPLE), weights="n").sample
    assert shares.n_target == len(CELLS)


def test_totals_are_found_before_rows_are_chosen(counted):
    table = with_margins(CELLS, "All", ["band"])
    sample = counted(table, Alignment(target_where="band != 'old'"))
    assert sample.n_target == CELLS.query("band != 'old'")["n"].sum()


def test_a_condition_that_only_takes_out_totals_assumes_nothing(counted):
    table = with_margins(CELLS, "Total", ["w"])
    assert is_whole(counted(table, Alignment(target_where="w != 'Total'")))


@pytest.mark.parametrize(
    ("levels", "counts", "kinds"),
    [
        (["ALL", "AML", "CML"], [8, 3, 2], []),
        (["Both", "Left", "Right"], [300, 500, 450], []),
        (["Total hip", "Partial hip", "None"], [900, 200, 100], []),
        ([None, "high", "low"], [700, 200, 100], []),
        (["Total", "Partial", "None"], [100, 200, 300], ["possible_totals"]),
        (["Iomlán", "high", "low"], [300, 200, 100], ["possible_totals"]),
    ],
)
def test_a_level_is_kept_unless_word_and_counts_both_make_it_a_total(
    counted, levels, counts, kinds
):
    table = pd.DataFrame({"w": levels * 2, "sex": list("FFFMMM"), "n": counts * 2})
    sample = counted(table)
    assert sample.n_target == 2 * sum(counts) and warning_kinds(sample) == kinds


def test_a_table_of_margins_alone_is_refused(counted):
    margins = with_margins(CELLS, "Total", *LAYOUTS["one-way margins"]).iloc[len(CELLS) :]
    with pytest.raises(eb.InputError, match=r"Every row .* is a total"):
        counted(margins)


def test_a_file_of_counts_may_end_in_its_total(cli):
    STUDY.to_csv("study.csv", index=False)
    with_margins(CELLS, "Total", KEYS).to_csv("target.csv", index=False)
    assert "6,350" in cli(*FIT, "--counts", "n").out
    assert "--counts" in cli(*FIT, code=2).err


@pytest.mark.parametrize(
    "footer",
    [
        '"---"\n' + '"Dataset: a register"\n"Group by: band; sex"\n' * 40,
        "\nSource: the register, 2020, third edition, revised, 2021\n",
        "Note: counts are rounded,,,\n,,,\n© The register,,,\n",
        '\nFootnotes:\n1,"Counts are rounded, and some are hidden."\n',
        "* provisional\n",
        "Updated: 2021\n",
        "Counts refer to the last day of the year\r\n",
        "Quelle: Register, Stand 2020, vorläufig, gerundet\n",
    ],
    ids=lambda text: text.strip()[:12],
)
def test_notes_below_a_text_table_are_skipped(counted, tmp_path, footer):
    path = tmp_path / "target.csv"
    path.write_text("People by kidney function\n" + CELLS.to_csv(index=False) + footer, "utf-8")
    sample = counted(read_table(path, expected=["w"]))
    assert is_whole(sample) and footer.strip('\n"')[:3] in remark(sample, "footer_rows")


def test_notes_below_a_sheet_or_a_frame_are_skipped(counted, tmp_path):
    notes = pd.DataFrame({"band": [None, "Notes", "1"], "sex": [None, None, "Counts are rounded"]})
    table = pd.concat([CELLS, notes])
    table.to_excel(tmp_path / "target.xlsx", index=False)
    assert is_whole(counted(tmp_path / "target.xlsx")) and is_whole(counted(table))


def test_a_last_row_that_is_cut_short_or_half_empty_is_no_note(tmp_path):
    path = tmp_path / "target.csv"
    path.write_text(CELLS.to_csv(index=False) + "old,F\n")
    with pytest.raises(eb.InputError, match="has 2 fields"):
        read_table(path)
    names = ["Black or African American", "White", "American Indian or Native"]
    for new in (["a", "b", None], [None] * 3):
        assert len(read_table(pd.DataFrame({"race": names[::-1], "w": new}))) == 3


@pytest.mark.parametrize(
    "table",
    [
        CELLS,
        CELLS.rename(columns={"n": "Freq"}).iloc[2:],
        CELLS.rename(columns={"n": "Number of patients"}).iloc[::2],
        CELLS.rename(columns={"n": "Bevölkerung"}),
        CELLS.assign(n=CELLS["n"].astype(str).mask(CELLS["n"] < 11, "<11")),
        pd.concat([CELLS.assign(year=2019), CELLS.assign(year=2020)]),
        CELLS.groupby("w", as_index=False)["n"].sum(),
        CELLS.assign(n=CELLS["n"] / PEOPLE),
    ],
)
def test_a_count_column_that_was_not_declared(warned, table):
    (warning,) = warned("undeclared_counts", STUDY, table)
    assert warning.values["column"] == table.columns.drop([*KEYS, "year"], errors="ignore")[0]


def test_patients_with_a_column_named_like_a_count_are_no_cross_table(warned):
    study, target = tables(200)
    assert not warned("undeclared_counts", study, target.assign(n=np.arange(200) % 9))
    people = CELLS.loc[CELLS.index.repeat(3)]
    assert not warned("undeclared_counts", STUDY, people)


def test_a_study_that_is_a_cross_table_is_noticed(warned):
    study = STUDY.assign(y=STUDY["y"] > 1).value_counts().reset_index(name="n")
    assert warned("counted_study", study, CELLS.drop(columns="n").loc[CELLS.index.repeat(3)])
