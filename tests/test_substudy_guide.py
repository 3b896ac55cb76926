"""The guide to substudies runs by itself, and shows the figures that its code gives."""

import pytest

from tests.pages import DOCS, run_page

PAGE = " ".join((DOCS / "substudy.md").read_text("utf-8").split())


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    return run_page("substudy.md", tmp_path_factory.mktemp("substudy")).variables


def points(effect):
    return f"{100 * effect:.0f}".replace("-", "−")


def test_the_plan(found):
    plan = found["plan"]
    for name, needed in zip(plan.needed["subgroup"], plan.needed["patients"], strict=True):
        widths = plan.table["half_width"][plan.table["subgroup"] == name]
        assert " | ".join([*(f"±{points(width)}" for width in widths), f"{needed:.0f}"]) in PAGE
    assert found["hidden"].plan().needed["outlook"].tolist() == ["enough", "borderline"]
    assert f"by {points(found['hidden'].average_effect.estimate)} percentage points" in PAGE


def test_the_ladder(found):
    for rung in found["measured"].ladder().rungs:
        cells = zip(rung.table.itertuples(), rung.readings, strict=True)
        row = [
            f"{points(r.interval_low)} to {points(r.interval_high)}, {word}" for r, word in cells
        ]
        assert " | ".join(row) in PAGE or rung.name == "auto_delta"
    mutant, wild = map(points, found["measured"].subgroups()["lower"])
    assert f"{mutant} points with a mutation, and {wild} without" in PAGE


def test_the_checks(found):
    checks = found["checks"]
    (gap,) = checks.differences.itertuples()
    interval = f"{points(gap.interval_low)} to {points(gap.interval_high)}"
    assert f"{points(gap.lower)} points larger with a mutation ({interval})" in PAGE
    control = checks.comparison.iloc[-1]
    assert f"{control.measured:.0%} of the measured responded and {control.unmeasured:.0%}" in PAGE
    rates = found["study"].groupby(["egfr", "gefitinib"])["response"].mean().unstack()
    mutant, wild = map(points, rates[1] - rates[0])
    assert f"alone would give {mutant} points and {wild}" in PAGE
    assert not checks.mix["refuted"].any()
