"""A table of counts gives the rows' answer, and gives no small count away."""

import re
import shlex
from collections import defaultdict
from itertools import combinations, product
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import ecobridge as eb
from ecobridge.data.prepare.hide_counts import hide_counts
from tests.support import fit, numbers, tables

STUDY, TARGET = tables(300)
STUDY = STUDY.assign(y=(STUDY["y"] > 1) * 1)
QUICK = ["--learner", "linear", "--folds", "2", "--repeats", "1", "--json"]


def possible(text):
    """The least and the most people that a listed cell can hold."""
    ends = [int(end) for end in text.split(" to ")]
    return ends[0], ends[-1]


def derivable(texts, groups, totals, cells):
    """The range of the sum of some cells, by integer programs, given each group's total."""
    limits = Bounds(*np.array([possible(text) for text in texts]).T)
    known = LinearConstraint([np.equal(groups, g) for g in totals], *[list(totals.values())] * 2)
    low, high = (
        milp(sign * np.asarray(cells, float), constraints=known, bounds=limits, integrality=1).fun
        for sign in (1, -1)
    )
    return round(low), round(-high)


def given_away(texts, counts, min_cell):
    """The sets of hidden cells whose small sum follows from the total."""
    hidden = [not text.isdigit() for text in texts]
    choices = product(*([0, 1] if is_hidden else [0] for is_hidden in hidden))
    small = [cells for cells in choices if 0 < np.dot(cells, counts) < min_cell]
    ranges = {cells: derivable(texts, [0] * len(texts), {0: sum(counts)}, cells) for cells in small}
    return [cells for cells, (low, high) in ranges.items() if low == high]


def test_no_small_count_or_sum_follows_from_the_total():
    for small in (*product(range(1, 4)), *product(range(1, 4), repeat=2), (1, 1, 1, 1), (3, 3, 3)):
        for large in ((4,), (5,), (6, 30)):
            counts = np.array([*small, *large])
            if (texts := hide_counts(counts, 4)) is None:
                assert sum(counts) <= len(small) + 5
                continue
            assert all(
                low <= n <= high
                for n, (low, high) in zip(counts, map(possible, texts), strict=True)
            )
            assert not given_away(texts, counts, 4), texts


def test_the_programs_find_what_hiding_alone_gives_away():
    assert given_away(["1 to 3", "30"], [2, 30], 4) == [(1, 0)]
    assert given_away(["1 to 3", "1 to 3", "30"], [1, 2, 30], 4) == [(1, 1, 0)]


@pytest.mark.parametrize(("min_cell", "cells", "total"), [(3, 5, 16), (4, 4, 24), (11, 3, 60)])
def test_knowing_the_rules_too_gives_no_small_count_away(min_cell, cells, total):
    """Every table of up to so many people is grouped with those that look the same."""
    alike = defaultdict(list)
    for running in combinations(range(1, total + 1), cells):
        counts = np.diff([0, *running])
        if texts := hide_counts(counts, min_cell):
            alike[running[-1], *texts].append(counts)
    for (_, *texts), candidates in alike.items():
        least, most = np.min(candidates, axis=0), np.max(candidates, axis=0)
        low, high = np.array([possible(text) for text in texts]).T
        assert (low <= least).all() and (most <= high).all(), texts
        assert ((least < most) == (low < high)).all(), texts
        sums = {counts[counts < min_cell].sum() for counts in candidates}
        assert len(sums) > 1 or not 0 < min(sums) < min_cell, texts


def test_each_arm_is_protected_against_its_published_size():
    rows = STUDY.assign(site=STUDY["site"].mask(STUDY.index < 2, "rare"))
    options = {"by": "site", "treatment": "treat", "outcome": "y"}
    true, shown = (eb.tabulate(rows, **options, min_cell=n).table for n in (None, 5))
    arms, sizes = true["treat"].astype(int), rows["treat"].value_counts().to_dict()
    assert (true["n"] < 5).any() and shown["n"][true["n"] < 5].eq("1 to 4").all()
    for cell in np.eye(len(true))[true["n"] < 5]:
        low, high = derivable(shown["n"], arms, sizes, cell)
        assert low < high


def test_what_is_printed_does_not_depend_on_the_small_counts(cli):
    outputs = set()
    for few in (6, 9):  # of rare patients, of those without an age, and of empty rows
        rows = pd.DataFrame(
            {
                "w": ["rare"] * few + ["common"] * (90 - few) + ["other"] * few,
                "age": [*range(20, 110), *[None] * few],
            }
        )
        Path("t.csv").write_text(rows.to_csv(index=False) + ",\n" * few + "other,10\n")
        options = ["--by", "w", "--target-where", "age >= 18", "--min-cell", "11"]
        done = cli("tabulate", "t.csv", *options, "--out", "counts.csv")
        outputs.add((done.out, done.err, pd.read_csv("counts.csv").to_csv()))
    assert len(outputs) == 1
    assert "details may hold small counts" in done.err


def test_the_counts_are_those_of_the_recoded_chosen_and_binned_rows():
    rows = TARGET.rename(columns={"site": "SITE"}).assign(x=TARGET["x"].mask(TARGET.index < 9))
    changes = {"rename": {"SITE": "place"}, "recode": {"place": {"c": "b"}}}
    counts = eb.tabulate(rows, ["place", "x"], bins={"x": [0]}, target_where="z > 0", **changes)
    kept = rows[rows["z"] > 0]
    bands = np.select([kept["x"] <= 0, kept["x"] > 0], ["up to 0", "over 0"], "")
    expected = kept.groupby([kept["SITE"].replace("c", "b"), bands]).size()
    assert counts.table.set_index(["place", "x"])["n"].to_dict() == expected.to_dict()
    known = kept.dropna()
    explained = np.corrcoef(known["x"], known["x"] > 0)[0, 1] ** 2
    assert f"'x' keep {explained:.0%} of its variance" in str(counts)
    assert "Left out, so that no fit can allow for them: 'z', 'w'" in str(counts)


def printed_flags(output):
    return [shlex.split(line) for line in output.splitlines() if line.startswith("  --")]


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_printed_flags_fit_as_the_banded_rows_do(cli, suffix):
    study = STUDY.assign(treat=STUDY["treat"].map({0: "old drug", 1: "new drug"}))
    target = TARGET.assign(w=TARGET["w"].map({0: "-", 1: "+"}), x=TARGET["x"].mask(TARGET["z"] > 2))
    study.to_csv("study.csv", index=False)
    target.to_csv("target.csv", index=False)
    shared = ["--by", "site", "--by", "x", "--bin", "x=-0.5,0.5"]
    roles = ["--outcome", "y", "--treatment", "treat", "--treated", "new drug"]
    (own,) = printed_flags(cli("tabulate", "study.csv", *shared, *roles, "--out", f"s{suffix}").out)
    (other,) = printed_flags(
        cli("tabulate", "target.csv", *shared, "--new", "w", "--out", f"t{suffix}").out
    )
    found = cli("fit", f"s{suffix}", f"t{suffix}", *own, *other, *QUICK).json

    def in_order(rows, columns):
        bands = ["up to -0.5", "over -0.5 to 0.5", "over 0.5"]
        rows = rows.assign(x=pd.cut(rows["x"], [-np.inf, -0.5, 0.5, np.inf], labels=bands))
        return rows[columns].sort_values(columns).astype(object)

    in_order(study, ["treat", "y", "site", "x"]).to_csv("s_rows.csv", index=False)
    in_order(target, ["site", "x", "w"]).to_csv("t_rows.csv", index=False)
    expected = cli("fit", "s_rows.csv", "t_rows.csv", *roles, "--new", "w", *QUICK).json
    assert [group["where"] for group in found["subgroups"]] == [{"w": "+"}, {"w": "-"}]
    for mine, theirs in zip(found["subgroups"], expected["subgroups"], strict=True):
        assert mine["interval"] == pytest.approx(theirs["interval"])


def test_hidden_cells_and_bands_fit_against_the_other_sides_rows(cli):
    STUDY.to_csv("study.csv", index=False)
    options = ["--by", "site", "--by", "x", "--bin", "x=3", "--min-cell", "11", "--out", "n.csv"]
    as_study, as_target = printed_flags(cli("tabulate", "target.csv", *options, "--by", "w").out)
    assert (pd.read_csv("n.csv")["n"] == "1 to 10").any()
    roles = ["--outcome", "y", "--treatment", "treat", "--new", "w", *QUICK]
    assert cli("fit", "study.csv", "n.csv", *as_target, *roles).json["shared"] == ["x", "site"]
    cli("tabulate", "study.csv", *options, "--by", "y", "--by", "treat")
    assert len(cli("fit", "n.csv", "target.csv", *as_study, *roles).json["subgroups"]) == 2


def test_a_studys_new_column_makes_it_a_substudy():
    rows = STUDY.assign(w=TARGET["w"].mask(STUDY.index % 2 == 0))
    counts = eb.tabulate(rows, outcome="y", treatment="treat", new="w")
    assert counts.flags["study"][-3:] == ("--new", "w", "--substudy")
    ordered = rows[["treat", "y", "w"]].sort_values(["treat", "y", "w"])
    counted = fit(counts.table, TARGET, substudy=True, design={"study_counts": "n"})
    assert numbers(counted) == pytest.approx(numbers(fit(ordered, TARGET, substudy=True)))


def test_a_substudy_with_hidden_counts_fits_with_its_printed_flags(cli):
    STUDY.assign(w=TARGET["w"].mask(STUDY.index % 2 == 0)).to_csv("study.csv", index=False)
    options = ["--outcome", "y", "--treatment", "treat", "--new", "w", "--min-cell", "5"]
    options += ["--by", "site", "--out", "n.csv"]
    (flags,) = printed_flags(cli("tabulate", "study.csv", *options).out)
    assert "--substudy" in flags and "1 to 4" in Path("n.csv").read_text()
    assert len(cli("fit", "n.csv", "target.csv", *flags, *QUICK).json["subgroups"]) == 2


def test_text_stays_text(tmp_path):
    rows = pd.DataFrame({"=code": ["=1+1", "007", "@a", "é"]})
    levels = eb.tabulate(rows, "=code", out=tmp_path / "n.xlsx").table["=code"].tolist()
    sheet = openpyxl.load_workbook(tmp_path / "n.xlsx").active
    assert [(cell.value, cell.data_type) for cell in sheet["A"]] == [
        (text, "s") for text in ("=code", *levels)
    ]
    eb.tabulate(rows, "=code", out=tmp_path / "n.csv")
    assert not re.search("^[=@]", (tmp_path / "n.csv").read_text("utf-8-sig"), re.MULTILINE)
    assert set(eb.read_table(tmp_path / "n.csv").column("=code")) == set(rows["=code"])


def test_rows_that_are_not_people_draw_a_warning():
    def kinds(rows):
        return [warning.kind for warning in eb.tabulate(rows, ["site", "w"]).warnings]

    people = TARGET.assign(patient_id=TARGET.index)
    assert kinds(people) == []
    assert kinds(pd.concat([people.assign(visit=1), people.assign(visit=2)])) == [
        "repeated_patients"
    ]
    assert kinds(people.value_counts(["site", "w"]).reset_index()) == ["undeclared_counts"]


def test_a_labelled_scale_stays_numbers():
    table = eb.read_table(STUDY.assign(y=STUDY.index % 3))
    table = type(table)(table.frame, "trial", value_labels={"y": {0: "none", 1: "mild", 2: "bad"}})
    assert set(eb.tabulate(table, outcome="y").table["y"]) == {"0", "1", "2"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by", "x"], "looks continuous.*--bin"),
        (["--by", "sight"], "Did you mean 'site'"),
        (["--outcome", "y", "--bin", "y=3"], "must hold numbers or two labels"),
        (["--treatment", "site"], "--treated"),
        (["--by", "site", "--out", "study.csv"], "is an input"),
        (["--by", "site", "--out", "n.json"], "could not read"),
        (["--by", "site", "--min-cell", "500"], "cannot be protected"),
    ],
)
def test_what_cannot_be_counted_is_refused_and_nothing_is_written(cli, options, message, tmp_path):
    assert re.search(message, cli("tabulate", "study.csv", "--out", "n.csv", *options, code=2).err)
    assert not list(tmp_path.glob("n.*"))
