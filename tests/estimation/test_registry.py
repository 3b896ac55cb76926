"""A toy assumption, defined only here, must reach every part of the product."""

import json
import subprocess
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest

import ecobridge as eb
from ecobridge.bounds.lines import Assumption, BoundLine
from ecobridge.estimation import delta_sweep
from ecobridge.estimation.assumptions.entry import AssumptionEntry, Conflict, ReportWording
from ecobridge.estimation.assumptions.registry import ASSUMPTIONS
from ecobridge.estimation.options import require_at_least
from ecobridge.messages.options import ESTIMATOR, OPTIONS, Option
from ecobridge.messages.syntax import Limit
from scripts.generated.reference import combinations
from tests.support import fit, tables

FLOOR = 0.25
STATEMENT = "No level of w has an effect under 0.25."


@dataclass(frozen=True)
class Floor(Assumption):
    """The effect is at least `size`, which says nothing of how large it may be."""

    size: float | None

    def negated(self):
        return Floor(None)

    def revise(self, piece, arms, share):
        if self.size is None:
            return piece
        floor = BoundLine(np.full(share.shape, self.size), np.zeros(()), None)
        return floor.where(floor.at_least(piece, share), piece)


class FloorEntry(AssumptionEntry):
    name, title, symbol = "floor", "A floor", "φ"
    conflicts = (Conflict("floor", "shift"), Conflict("floor", "pooled"))

    def checked(self, value, sample):
        return None if value is None else require_at_least("floor", value, 0)

    def for_subgroups(self, value, rows):
        return [Floor(value)]

    def for_people(self, value, people):
        return [Floor(value)]

    def statement(self, value, new):
        return f"No level of {new} has an effect under {value}."

    def wording(self, value, analysis, say):
        return ReportWording(
            caption=self.label(value),
            methods="The effect was assumed to have a floor.",
            listed=f"Whatever {say.new} is, the effect has a floor.",
            premise=f"that the effect is at least {say.amount(value)}",
            accepted="the floor",
        )


@pytest.fixture(scope="module")
def plain():
    return fit(*tables(400, effect=1.5), better="higher")


@pytest.fixture
def floored(plain, monkeypatch):
    monkeypatch.setitem(OPTIONS, "floor", Option("floor", ESTIMATOR, Limit("F|none"), "A floor."))
    ASSUMPTIONS.append(entry := FloorEntry())
    yield plain.using(floor=FLOOR)
    if entry in ASSUMPTIONS:
        ASSUMPTIONS.remove(entry)


def test_the_engine_takes_its_line(plain, floored):
    before, after = plain.predict(), floored.predict()
    assert before["lower"].min() < 0
    possible = before["upper"] > FLOOR
    expected = before["lower"].clip(lower=FLOOR)[possible]
    assert after["lower"][possible].tolist() == pytest.approx(expected.tolist())
    assert (floored.subgroups()["lower"] > plain.subgroups()["lower"]).all()
    assert floored.subgroups()["upper"].equals(plain.subgroups()["upper"])


def test_it_has_a_rung_and_no_part_in_the_others(plain, floored):
    rungs = floored.using(delta=3).ladder().table.groupby("rung", sort=False)
    assert list(rungs.groups)[:4] == ["none", "delta", "floor", "all"]
    for rung, alone in (("none", plain), ("floor", floored), ("delta", plain.using(delta=3))):
        assert rungs.get_group(rung)["lower"].tolist() == alone.subgroups()["lower"].tolist()
    assert floored.using(floor=None).subgroups().equals(plain.subgroups())


def test_a_large_tables_breakdown_does_not_ignore_it(plain, floored, monkeypatch):
    by_passes = floored.breakdown()
    assert not by_passes.equals(plain.breakdown())
    monkeypatch.setattr(delta_sweep, "_FEWEST_ROWS", 0)
    pd.testing.assert_frame_equal(floored.using(confidence=0.95).breakdown(), by_passes)


def test_its_conflicts_are_refused_and_in_the_manuals_table(floored):
    for other in ({"shift": 2}, {"population": "pooled"}):
        with pytest.raises(eb.InputError, match=r"floor=\.\.\. cannot be used together with"):
            floored.using(**other)
    with pytest.raises(eb.InputError, match="floor must be"):
        floored.using(floor=-1)
    rows = [line[2:-2].split(" | ") for line in combinations.table().splitlines()]
    floor = dict(zip(rows[0], next(row for row in rows if row[0] == "A floor"), strict=True))
    assert [column for column, cell in floor.items() if cell != "yes"][1:] == ["Γ", "A floor"]
    assert floor["Γ"] == "no"


def test_it_is_worded_in_the_summary_the_json_and_the_report(floored, tmp_path):
    assert STATEMENT in floored.summary() and "with φ = 0.25" in floored.summary()
    data = floored.to_dict()
    assert data["settings"]["floor"] == FLOOR
    assert data["further_assumptions"] == [{"name": "floor", "text": STATEMENT}]
    page = floored.report(tmp_path / "report.html", engine="pandoc").path.read_text("utf-8")
    for words in ("φ = 0.25", "assumed to have a floor", "Whatever w is", "at least 0.25"):
        assert words in page
    assert "if you accept the floor" in page and "--floor 0.25" in page


def test_r_prints_it(floored, r_environment, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(floored.to_dict()))
    code = "cat(ecobridge:::assumptions(jsonlite::read_json('fit.json'), TRUE))"
    printed = subprocess.check_output(["Rscript", "-e", code], cwd=tmp_path, env=r_environment)
    assert STATEMENT in printed.decode()


def test_it_is_saved_and_a_release_without_it_refuses_the_file(plain, floored, tmp_path):
    path = floored.save(tmp_path / "saved")
    assert eb.load(path).to_dict() == floored.to_dict()
    ASSUMPTIONS.pop()
    with pytest.raises(eb.InputError, match="assumes 'floor', which this ecobridge does not know"):
        eb.load(path)
    with pytest.raises(TypeError, match="no option 'floor'"):
        plain.using(floor=1)
