"""The guide to separate tables runs as printed, and what it says is true."""

import re

import pandas as pd
import pytest

from tests.pages import DOCS, run_page

GUIDE = (DOCS / "separate-tables.md").read_text("utf-8")
SAVED = ("rows", "hospital/paper", "hospital/counts", "coarse")


def test_the_guide_tells_the_truth(tmp_path, capsys):
    guide = run_page("separate-tables.md", tmp_path)
    names, output = guide.variables, capsys.readouterr().out
    _, fine, coarse = output.split("Counted the rows")
    assert "keep 57% of its variance" in fine and "14 of 32 cells" in fine
    assert "No cell had to be hidden" in coarse
    flags = re.search(r"beside your own:\n  (.*)", fine)[1]
    assert f"patients.csv \\\n    {flags} \\\n" in GUIDE

    trial = names["trial"].assign(age=names["trial"]["age"].ge(65).map({0: "<65", 1: ">=65"}.get))
    for row in pd.read_csv(tmp_path / "hospital/paper.csv").to_dict("records"):
        given = [name for name in ("age", "obstruct", "rx") if pd.notna(row[name])]
        events = trial["recurred"][(trial[given] == [row[name] for name in given]).all(axis=1)]
        assert (events.sum(), len(events)) == (row["recurred"], row["n"])
    assert (tmp_path / "hospital/paper.html").stat().st_size > 10_000

    table = [line for line in GUIDE.splitlines() if line.startswith("|")][2:]
    for line, name in zip(table, SAVED, strict=True):
        result = guide.load(f"{name}.ecobridge")
        average, groups = result.average_effect, result.subgroups()
        ends = groups[["lower", "upper", "interval_low", "interval_high"]].to_numpy()
        printed = [float(end) for end in re.findall(r"-?\d\.\d\d", line.replace("−", "-"))]
        assert printed == pytest.approx([average.ci_low, average.ci_high, *ends[0]], abs=0.015)
        assert set(groups["verdict"]) == {"undetermined"} and ends[1, 2:].tolist() == [-1, 1]

    answers = pd.read_csv(tmp_path / "hospital/answers.csv")
    newcomers = names["patients"][-10:]
    assert answers["id"].tolist() == newcomers["id"].tolist()
    assert answers["subgroup"].tolist() == [f"node4 = {level}" for level in newcomers["node4"]]


def test_the_guide_is_short():
    assert len(GUIDE.split()) <= 1200
