"""The tables that R shows in a document. They are worded in Python, for both languages."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option, Typer

from ecobridge.api.display import answer_exhibits, exhibit_of
from ecobridge.api.result import answers_of, load
from ecobridge.cli.flags import Flags, with_flags
from ecobridge.findings.disclosure.vetting import shareable
from ecobridge.findings.effect_wording import effect_wording
from ecobridge.findings.records import Findings
from ecobridge.messages.options import BOUNDS, SCOPE, WORDS, Home
from ecobridge.messages.spelling import current_caller
from ecobridge.output.gains import gains_sentences
from ecobridge.output.hidden_counts import hidden_count_sentences
from ecobridge.render.exhibit import as_html, as_plain_text

if TYPE_CHECKING:
    from ecobridge.api.backtest import Backtest

app = Typer()


def _words(findings: Findings) -> dict[str, Any]:
    """What R's plots and printing say. They give a risk as a probability, and not in points."""
    groups, names = findings.subgroups, findings.names
    wording = effect_wording(findings.outcome, findings.treatment, names, findings.options)
    labels = names.subgroups([group.where for group in groups])
    return {
        "outcome": wording.outcome if wording.is_risk else wording.axis,
        "subgroups": {group.label: label for group, label in zip(groups, labels, strict=True)},
        "hidden_counts": hidden_count_sentences(findings),
        "reading_gains": gains_sentences(findings),
    }


def exhibits_for_r(answer: "Findings | Backtest") -> dict[str, Any]:
    """A further key for the JSON of a fit or a backtest, which only R is sent."""
    if current_caller() != "r":
        return {}
    if isinstance(answer, Findings):
        tables = {name: shown.markdown for name, shown in answer_exhibits(answer).items()}
        return {"exhibits": tables | _words(shareable(answer))}
    return {"exhibits": {"backtest": answer._repr_markdown_(), "outcome": answer.ladder.outcome}}


@app.command()
@with_flags(BOUNDS, WORDS, SCOPE)
def exhibit(
    *,
    saved: Path,
    part: Annotated[str, Option()],
    simultaneous: Annotated[bool, Option("--simultaneous")] = False,
    flags: Flags,
) -> None:
    """Print a fit's table, or a part of its report, as Markdown."""
    result = load(saved).using(**flags.taken_by(Home.ESTIMATOR))
    name: Any = part
    print(exhibit_of(name, answers_of(result), flags["by"], simultaneous).markdown)


@app.command()
def convert(markdown: Path, html: Annotated[bool, Option("--html")] = False) -> None:
    """Print an exhibit for the console, or for a notebook."""
    text = markdown.read_text(encoding="utf-8")
    print(as_html(text) if html else as_plain_text(text))
