"""A backtest as text and as JSON data."""

from typing import Any

from ecobridge.messages.notices import merged
from ecobridge.messages.numbers import count, percent
from ecobridge.output.json_output import JSON_FORMAT, plain
from ecobridge.output.tables import TextTable, carried_sentence, ladder_table
from ecobridge.output.terminal import bullets, paragraphs, printable, text_table
from ecobridge.sensitivity.backtest import BacktestData

_SCORED = ["recovered", "carried", "wrong", "missed", "net", "outside", "contradicted"]


def score_table(trials: BacktestData) -> TextTable:
    """A row for each rung."""
    rows = trials.score[["label", *_SCORED]].itertuples(index=False)
    return TextTable(["assuming", *_SCORED], list(rows))


def reading_sentences(trials: BacktestData) -> list[str]:
    """How to read the score."""
    seen = trials.score.iloc[0]
    return [
        f"In {count(seen['subgroups'], 'subgroup')}, the trial itself shows "
        f"{count(seen['signs'], 'sign')} and {count(seen['differences'], 'difference')} between "
        "two levels of a column.",
        "Recovered counts those signs that a rung shows too, and carried those of them that are "
        "only the trial's average carried over. Wrong counts signs that the trial refutes, and "
        "missed the differences that the rung does not establish.",
        "Net is recovered less carried, wrong and missed. Higher is better.",
        "Outside counts intervals that miss the trial's estimate, which is itself uncertain. "
        "Contradicted counts those that miss the trial's whole interval.",
        carried_sentence(trials.ladder),
        "Study and target are the same patients here, so this does not try whether another "
        "population is like the trial's.",
    ]


def backtest_text(trials: BacktestData) -> str:
    """The ladder beside the trial's own effects, and the score."""
    but = "" if trials.reveal is None else f" but for a random {percent(trials.reveal)}"
    return paragraphs(
        printable(f"Effect on {trials.ladder.outcome}, with each column hidden in turn{but}")
        + "\n"
        + printable(f"Taken as known before treatment: {', '.join(trials.shared) or 'none'}"),
        text_table(*ladder_table(trials.ladder, trials.confidence)),
        text_table(["hidden", "automatic δ"], trials.automatic_deltas.items()),
        text_table(*score_table(trials)),
        bullets("Reading", reading_sentences(trials)),
        bullets("Warnings", merged(trials.warnings)),
    )


def backtest_json(trials: BacktestData) -> dict[str, Any]:
    """The same as strict JSON data."""
    return plain(
        {
            "format": JSON_FORMAT,
            "outcome": trials.ladder.outcome,
            "shared": trials.shared,
            "automatic_deltas": trials.automatic_deltas,
            "table": trials.table,
            "differences": trials.differences,
            "score": trials.score,
            "reading": reading_sentences(trials),
            "reveal": trials.reveal,
            "warnings": merged(trials.warnings),
        }
    )
