"""The benchmark of δ refits the learners, so it runs only for an answer that shows it."""

import pytest

import ecobridge as eb
from ecobridge.api.result import answers_of
from ecobridge.engine.build_findings import main_findings
from ecobridge.output.summary import as_text
from tests.support import fit, tables


@pytest.mark.parametrize("delta", [None, 0.5])
def test_a_summary_runs_no_benchmark_and_reads_as_it_would_with_one(delta):
    result = fit(*tables(200), delta=delta)
    text, answers = result.summary(), answers_of(result)
    result._repr_markdown_()
    assert not answers.fit.benchmarks
    assert text == as_text(main_findings(answers))
    assert answers.fit.benchmarks


def test_the_automatic_delta_is_the_same_after_a_summary_and_after_saving(tmp_path):
    summarised, fresh = fit(*tables(200)), fit(*tables(200))
    summarised.summary()
    loaded = eb.load(summarised.save(tmp_path / "saved.ecobridge"))
    expected = fresh.ladder().table
    assert "auto_delta" in set(expected["rung"])
    assert summarised.ladder().table.equals(expected) and loaded.ladder().table.equals(expected)
    assert "automatic δ" in loaded.using(delta="auto").summary()
