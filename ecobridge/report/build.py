"""The content of the bound report, for any fit. It holds summaries only, never a patient's row."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import compress
from pathlib import Path

from ecobridge import plots
from ecobridge.estimation.assumptions.delta import CARRIES_AVERAGE
from ecobridge.estimation.intervals import Estimate
from ecobridge.findings.effect_wording import EffectWording, effect_wording
from ecobridge.findings.ordering import in_reading_order
from ecobridge.findings.records import Findings, Subgroup
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count, level, percent, series, span
from ecobridge.output.hidden_counts import hidden_count_sentences
from ecobridge.output.tables import action_text, ends_title, portion, size_text
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.report.assumptions_section import add_assumptions, add_sensitivity
from ecobridge.report.diagnostics_section import add_diagnostics
from ecobridge.report.first_page import add_first_page
from ecobridge.report.measuring_section import add_gains, add_plan
from ecobridge.report.methods_section import add_signing
from ecobridge.report.rerun_command import Request
from ecobridge.report.shown_subgroups import in_detail, says_something
from ecobridge.report.substudy_section import add_substudy

_MOST_TERMS, _MOST_LEVEL_TERMS = 40, 8  # in the shipped template's projection, and for one column


def _without_folders(findings: Findings) -> Findings:
    """Notes and warnings call a file by its path, which a report's readers need not see."""
    paths = set()
    for source in findings.provenance.inputs:
        if source.path is not None:  # half of a stacked table has more in its name than the path
            folder = source.name.removesuffix(Path(source.name).name)
            paths |= {source.name, folder + Path(source.path).name}

    def shortened(notice: Notice) -> Notice:
        text = str(notice)
        for path in sorted(paths, key=len, reverse=True):
            text = text.replace(path, Path(path).name)
        return Notice(notice.kind, text, **notice.values)

    notes, warnings = (tuple(map(shortened, part)) for part in (findings.notes, findings.warnings))
    return replace(findings, notes=notes, warnings=warnings)


def for_readers(findings: Findings) -> Findings:
    """What a document may show, in the user's words and in reading order."""
    return _without_folders(in_reading_order(findings, labelled=True))


def _with_ci(estimate: Estimate, wording: EffectWording) -> tuple[str, str]:
    interval = md.unbroken(wording.span)(estimate.ci_low, estimate.ci_high)
    return wording.number(estimate.estimate), interval


def _ends(group: Subgroup, wording: EffectWording) -> str:
    low, high = group.bounds.lower.estimate, group.bounds.upper.estimate
    return wording.number(low) if low == high else md.unbroken(wording.span)(low, high)


def _titled(title: str, wording: EffectWording) -> str:
    """A user's own caption would not say that risks are in points, so the header does."""
    return f"{title} (points)" if wording.is_risk else title


def _silent(groups: Sequence[Subgroup], findings: Findings) -> str:
    if not groups:
        return ""
    names = series(f"“{g.label}” (n = {size_text(findings, 'target', g.n)})" for g in groups)
    return f"The data rule out little or nothing in {count(len(groups), 'subgroup')}: {names}."


def _subgroups(document: Document, findings: Findings, wording: EffectWording) -> None:
    confidence, last = level(findings.options.confidence), "Verdict" if wording.better else "Sign"
    ends = ends_title(findings).capitalize()
    header = ["Subgroup", "Patients", _titled(ends, wording), f"{confidence} interval", last]
    interval = md.unbroken(wording.span)
    rows: list[Sequence[object]] = [
        (
            g.label,
            size_text(findings, "target", g.n),
            _ends(g, wording),
            interval(*g.bounds.interval),
            g.reading,
        )
        for g in findings.subgroups
    ]
    document.parts["subgroups"] = md.table(header, rows)
    if any(group.uncovered for group in findings.subgroups):
        header.append("Not covered")
        parts = [portion(group.uncovered) for group in findings.subgroups]
        rows = [(*row, part) for row, part in zip(rows, parts, strict=True)]
    if wording.better:
        header.append("Action")
        actions = map(action_text, findings.subgroups)
        rows = [(*row, action) for row, action in zip(rows, actions, strict=True)]
    # The verdict comes second, where a narrow screen still shows it.
    titles, *cells = ([row[0], *row[4:], *row[1:4]] for row in (header, *rows))
    telling = [says_something(group, findings) for group in findings.subgroups]
    silent = [group for group, tells in zip(findings.subgroups, telling, strict=True) if not tells]
    document.parts["every-subgroup"] = md.table(list(map(str, titles)), cells)
    document.parts["telling"] = md.table(list(map(str, titles)), compress(cells, telling))
    document.parts["silent"] = md.paragraphs(_silent(silent, findings))
    document.facts["has-detail"] = any(telling)


def _precision(findings: Findings, wording: EffectWording) -> str:
    named = [(group.label, group.bounds) for group in findings.subgroups]
    named.append(("Mean over patients", findings.mean_bounds))
    its_ci = f"Its {level(findings.options.confidence)} CI"
    return md.table(
        [
            "Subgroup",
            _titled("Lower bound", wording),
            its_ci,
            _titled("Upper bound", wording),
            its_ci,
        ],
        [(name, *_with_ci(b.lower, wording), *_with_ci(b.upper, wording)) for name, b in named],
    )


def _models(findings: Findings, wording: EffectWording) -> str:
    assert findings.models is not None
    columns = [[_ends(group, wording) for group in groups] for groups in findings.models.values()]
    return md.table(
        ["Subgroup", *(_titled(model, wording) for model in findings.models)],
        zip((group.label for group in findings.subgroups), *columns, strict=True),
    )


def _people(findings: Findings) -> str:
    if findings.decisions is None:
        return ""
    shares = series(f"{part.name} for {percent(part.share)}" for part in findings.decisions)
    carried = f" The δ in force {CARRIES_AVERAGE} or a patient." if findings.carries_average else ""
    return f"Patient by patient, the bounds read {shares} of the target.{carried}"


def _notes(
    document: Document, findings: Findings, detailed: Findings, wording: EffectWording
) -> None:
    caveat = ""
    if findings.outcome.range is None and findings.outcome.observed_range:
        caveat = (
            "No possible range was given for the outcome, so arm and range use the observed one, "
            f"{span(*findings.outcome.observed_range)}, and are for comparison only."
        )
    units = f"Effects are in {wording.unit}." if wording.unit else ""
    if wording.is_risk and not findings.is_identified:
        units += " δ is on the scale of probabilities, as it is typed: 0.05 is 5 points."
    document.parts |= {
        "people": md.paragraphs(_people(findings)),
        "models-note": md.paragraphs(caveat),
        "units": md.paragraphs(units),
        "hidden-counts": md.bullets(hidden_count_sentences(detailed, wording.span), ""),
    }
    document.facts |= {
        "has-many": len(detailed.subgroups) < len(findings.subgroups),
        "has-people": findings.decisions is not None,
        "has-models": len(findings.models or ()) > 1 and findings.substudy is None,
    }
    document.variables |= {
        "confidence": level(findings.options.confidence),
        "model": findings.options.bounds,
        "subgroups": str(len(findings.subgroups)),
        "detailed": str(len(detailed.subgroups)),
    }


def _projection(document: Document, findings: Findings, wording: EffectWording) -> None:
    if findings.projection is None:
        # Quarto reads every include, even one in content that it then hides.
        names = ("projection-detail", "projection-omitted", "projection-note")
        document.parts |= dict.fromkeys(names, "")
        document.facts["has-curve"] = False
        return
    projection, confidence = findings.projection, level(findings.options.confidence)
    lower, upper = (
        [c for c in projection.coefficients if c.bound == side] for side in ("lower", "upper")
    )
    scale = replace(wording, is_risk=False)  # a slope may be far smaller than a tenth of a point

    def cells(value: Estimate) -> tuple[str, str]:
        return _with_ci(Estimate(*(wording.factor * part for part in vars(value).values())), scale)

    ci = f"{confidence} CI"
    header = ["Term", _titled("Lower bound", wording), ci, _titled("Upper bound", wording), ci]
    rows = [
        (findings.names.term(low.term), *cells(low.value), *cells(high.value))
        for low, high in zip(lower, upper, strict=True)
    ]
    factors = [low.term.partition("[T.")[0] for low in lower]
    levels = Counter(factors)
    brief = [row for row, f in zip(rows, factors, strict=True) if levels[f] <= _MOST_LEVEL_TERMS]
    brief = brief[:_MOST_TERMS]
    omitted = f"The table leaves out {count(len(rows) - len(brief), 'term')}, to save space."
    document.parts |= {
        "projection": md.table(header, rows),
        "projection-detail": md.table(header, brief),
        "projection-omitted": md.paragraphs(omitted if len(brief) < len(rows) else ""),
        "projection-note": md.paragraphs(*projection.warnings),
    }
    document.facts["has-curve"] = projection.profile is not None


def bound_document(findings: Findings, request: Request) -> Document:
    """Everything that a template can show, from findings that have all their parts.

    `subgroups`, `precision`, `models` and `breakdown` list every subgroup. The parts that end in
    `-detail`, and those on assumptions, sensitivity, arms and time, keep to a few.
    """
    findings = for_readers(replace(findings, show_plan=True))
    assert findings.checks is not None
    wording = effect_wording(findings.outcome, findings.treatment, findings.names, findings.options)
    detailed = in_detail(findings)
    document = Document("bounds.qmd", figures=plots.every_plot(detailed))
    document.figures["subgroups"] = plots.every_plot(findings)["subgroups"]
    document.figures["models"] = partial(plots.models, findings, wording)
    add_first_page(document, findings, wording)
    add_signing(document, findings, wording, request)
    _subgroups(document, findings, wording)
    for suffix, shown in (("", findings), ("-detail", detailed)):
        document.parts[f"precision{suffix}"] = _precision(shown, wording)
        document.parts[f"models{suffix}"] = _models(shown, wording)
    _notes(document, findings, detailed, wording)
    add_assumptions(document, detailed, wording)
    add_sensitivity(document, findings, detailed)
    add_substudy(document, findings, wording)
    add_gains(document, findings, wording)
    add_plan(document, findings, detailed, wording)
    _projection(document, findings, wording)
    document.facts["has-projection"] = request.formula is not None
    add_diagnostics(document, findings, findings.checks)
    return document
