"""How answers show in a user's document. The report's code is loaded only once one does."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

from ecobridge.engine import build_findings
from ecobridge.engine.cache import QuestionCache
from ecobridge.estimation.grouping import By
from ecobridge.findings.labels import names_of
from ecobridge.findings.ordering import in_reading_order
from ecobridge.findings.records import Findings
from ecobridge.render.exhibit import Exhibit
from ecobridge.sensitivity.backtest import BacktestData

if TYPE_CHECKING:
    from ecobridge.plots import Drawing

FitPart = Literal["result", "forest", "baseline", "methods"]
Question = tuple[QuestionCache, By]


class Displayed:
    """Something that Quarto and notebooks show as a table."""

    def _exhibit(self) -> Exhibit | None:
        """That table, or None for plain text."""
        raise NotImplementedError

    def _repr_markdown_(self) -> str | None:
        exhibit = self._exhibit()
        return None if exhibit is None else exhibit._repr_markdown_()

    def _repr_html_(self) -> str | None:
        exhibit = self._exhibit()
        return None if exhibit is None else exhibit._repr_html_()


class Answer(Displayed):
    """An answer whose table takes its words and its warnings from the fit that gave it."""

    __slots__ = ("_question",)  # so that vars() holds the answer's own fields alone
    _question: Question | None

    def _worded(self, answers: QuestionCache, by: By) -> Exhibit:
        raise NotImplementedError

    def _exhibit(self) -> Exhibit | None:
        question = getattr(self, "_question", None)
        return None if question is None else self._worded(*question)

    def _in_users_words(self, field: str) -> "Drawing | None":
        """The report's plot of this answer, which that field of the findings takes."""
        from ecobridge.plots import every_plot

        if (question := getattr(self, "_question", None)) is None:
            return None
        findings = replace(_with_answer(field, self, *question), show_plan=True)
        return every_plot(in_reading_order(findings, labelled=True))[field]

    def __getstate__(self) -> dict[str, Any]:
        """A pickle leaves the fit behind, since that holds patients' rows. It shows as text."""
        return vars(self)


def exhibit_of(
    part: FitPart, answers: QuestionCache, by: By = None, simultaneous: bool = False
) -> Exhibit:
    """A fit's own table, or a part of its report."""
    from ecobridge.report import answer_tables, manuscript
    from ecobridge.report.build import for_readers

    findings = build_findings.manuscript_findings(answers, by, answers.fit.record.words)
    if simultaneous:
        joint = build_findings.main_findings(answers, by, simultaneous, benchmarked=False)
        findings = replace(findings, subgroups=joint.subgroups, simultaneous=True)
    write = {
        "result": answer_tables.result_table,
        "forest": manuscript.forest_table,
        "baseline": manuscript.baseline_table,
        "methods": manuscript.methods_paragraph,
    }[part]
    return Exhibit(write(for_readers(findings)))


def answer_exhibits(findings: Findings) -> dict[str, Exhibit]:
    """The table of each further answer that these findings hold, by the name of its field."""
    from ecobridge.report import answer_tables
    from ecobridge.report.build import for_readers

    worded = for_readers(findings)
    return {
        name: Exhibit(write(worded))
        for name, write in answer_tables.BY_FIELD.items()
        if getattr(worded, name) is not None
    }


def _with_answer(field: str, answer: Any, answers: QuestionCache, by: By) -> Findings:
    findings = build_findings.main_findings(answers, by, benchmarked=False)
    return replace(findings, **{field: answer})


def answer_exhibit(field: str, answer: Any, answers: QuestionCache, by: By) -> Exhibit:
    """The table of one answer, which this field of the findings takes."""
    return answer_exhibits(_with_answer(field, answer, answers, by))[field]


def backtest_exhibit(backtest: BacktestData, answers: QuestionCache) -> Exhibit:
    """A backtest's table, in the words of any one of its fits."""
    from ecobridge.report.answer_tables import backtest_table

    words = answers.fit.record.words
    wording = build_findings.wording_in(answers, words)
    return Exhibit(backtest_table(backtest, names_of(answers.sample, words), wording))
