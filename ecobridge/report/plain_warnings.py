"""The warnings that could change a decision, in a clinician's words. Their `kind` chooses them."""

from collections.abc import Sequence

from ecobridge.findings.records import Findings
from ecobridge.messages.kinds import KINDS, SENTENCES_OF_REASONS, Severity, kind_named
from ecobridge.messages.notices import Notice, merged
from ecobridge.messages.numbers import series

_NOT_QUOTED = {Severity.SERIOUS, Severity.MINOR, *SENTENCES_OF_REASONS}


def _columns(findings: Findings, notices: Sequence[Notice]) -> str:
    names = [notice.values.get("column") for notice in notices]
    labels = dict.fromkeys(findings.names.column(name) for name in names if name)
    return series(labels) if labels else "a covariate"


def _by_wording(warnings: Sequence[Notice], severity: Severity) -> dict[str, list[Notice]]:
    """The warnings of this severity under their plain wordings, in the order of KINDS."""
    wordings = [kind.wording for kind in KINDS.values() if kind.severity is severity]
    groups = {
        wording: [notice for notice in warnings if kind_named(notice.kind).wording == wording]
        for wording in wordings
    }
    return {wording: notices for wording, notices in groups.items() if notices}


def _in_their_own_words(warnings: Sequence[Notice]) -> list[Notice]:
    by_kind: dict[str, list[Notice]] = {}
    for notice in warnings:
        if kind_named(notice.kind).severity not in _NOT_QUOTED:
            by_kind.setdefault(notice.kind, []).append(notice)
    return [notice for notices in by_kind.values() for notice in merged(notices)]


def serious_warnings(findings: Findings) -> list[str]:
    """One sentence a kind. Only a warning that is declared minor is left out."""
    sentences = [
        wording.format(columns=_columns(findings, notices))
        for wording, notices in _by_wording(findings.warnings, Severity.SERIOUS).items()
    ]
    sentences += _in_their_own_words(findings.warnings)
    for severity, sentence in SENTENCES_OF_REASONS.items():
        reasons = list(_by_wording(findings.warnings, severity))
        if reasons and not findings.no_overlap:
            sentences.append(sentence.format(series(reasons)))
    return sentences
