"""The figures in the README and on the validation page, each against its source."""

import re

import pytest

from tests.pages import DOCS, README, run_page
from tests.support import ROOT

NUMBER = r"\d+(?:[.,]\d+)*"
# These set the scene, and are no results.
GIVEN = ("Python 3.11", "95% intervals", "effect of 20 points")


def results(name):
    return (ROOT / "benchmarks" / "results" / f"{name}.md").read_text("utf-8")


def table(name, first_heading):
    """The first such table in a benchmark's file, as a dict for each row."""
    text = re.search(rf"^\| {first_heading} \|.*\n(\|.*\n)+", results(name), re.MULTILINE)[0]
    header, _, *rows = ([c.strip() for c in line.split("|")[1:-1]] for line in text.splitlines())
    return [dict(zip(header, row, strict=True)) for row in rows]


def prose(page):
    text = re.sub(r"```.*?```|\]\([^)]*\)", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(text.split())


def points(effect):
    return f"{100 * effect:.0f}".replace("-", "−")


def intervals(result):
    rows = result.subgroups().itertuples()
    return " | ".join(f"{points(r.interval_low)} to {points(r.interval_high)}" for r in rows)


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return run_page(README, tmp_path_factory.mktemp("readme")).variables


def from_the_examples(examples):
    hidden, measured, study = examples["hidden"], examples["measured"], examples["study"]
    n_measured = study["egfr"].count()
    return [
        f"response rate by {points(hidden.average_effect.estimate)} points",
        f"about {examples['plan'].needed['patients'].max():.0f} of the {len(study):,} patients",
        f"did measure it in {n_measured}",
        f"| Hidden | {intervals(hidden)} |",
        f"| Measured in {n_measured}, taken to be at random | {intervals(measured)} |",
    ]


def from_the_benchmarks():
    outcomes = table("verdicts", "outcome")
    arms = [int(n) for row in table("verdicts", "arms") for n in row["arms"].split(" and ")]
    least_coverage = min(float(row["effect"]) for row in outcomes)
    most_false = max(float(row["false verdicts"]) for row in outcomes)
    (bare,) = (row for row in table("hidden_columns", "rule") if row["rule"] == "no δ")
    ratio = re.search(rf"`range` over `sharp`: ({NUMBER})", results("paper_widths"))[1]
    seconds = re.search(rf"({NUMBER}) s with `auto`", results("speed"))[1]
    version = re.search(rf"Measured with version ({NUMBER})", results("speed"))[1]
    return [
        f"{min(arms)} to {max(arms):,} patients an arm",
        f"at least {least_coverage}% of the time for each of {len(outcomes)} outcomes",
        f"at most {most_false}% of the time",
        f"{len(table('delta_reference', 'trial'))} public trials",
        f"recovered {bare['recovered']} of the {bare['signs in the trials']} signs",
        f"{ratio} times narrower",
        f"version {version} fitted a target of a million rows in {seconds} s",
    ]


def test_every_figure_in_the_readme_has_a_source(examples):
    text = prose(README).partition("## Credit")[0]
    for phrase in (*GIVEN, *from_the_examples(examples), *from_the_benchmarks()):
        assert phrase in text
        text = text.replace(phrase, "")
    assert re.findall(NUMBER, text) == []


def test_the_readmes_first_example_is_undetermined(examples):
    assert examples["result"].average_effect.ci_high < 0
    assert set(examples["result"].subgroups()["verdict"]) == {"undetermined"}


def test_each_decimal_of_a_conclusion_stands_in_the_file_that_it_links_to():
    page = (DOCS / "validation.md").read_text("utf-8")
    *parts, _ = re.split(r"\n\[`python -m .*\]\(\.\./benchmarks/results/(\w+)\.md\)", page)
    assert len(parts) > 20
    for conclusion, name in zip(parts[::2], parts[1::2], strict=True):
        quoted = {n for n in re.findall(NUMBER, conclusion) if "." in n}
        assert quoted - set(re.findall(NUMBER, results(name))) == set(), name
