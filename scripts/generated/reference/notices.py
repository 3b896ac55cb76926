"""The reference of notice kinds."""

from ecobridge.messages.kinds import KINDS, Kind, Severity

_SECTIONS = {
    Severity.SERIOUS: (
        "Serious warnings",
        "These could change a decision. A report's first page gives them in these words.",
    ),
    Severity.SERIOUS_IN_FULL: (
        "Serious warnings whose details matter",
        "Where one of these concerns the fit, a report's first page quotes it in full.",
    ),
    Severity.LITTLE_EVIDENCE: (
        "Warnings of little evidence",
        "A report's first page gives these as reasons why the study says little in places.",
    ),
    Severity.SHORT_INTERVALS: (
        "Warnings of narrow intervals",
        "A report's first page gives these as reasons why the intervals may be too narrow.",
    ),
    Severity.MINOR: (
        "Minor warnings",
        "These cost precision or tidiness, and leave a verdict standing.",
    ),
    Severity.CAUTION: ("Cautions", "These stand beside a δ or its benchmark."),
    Severity.NOTE: ("Notes", "These say what was done to the data."),
}


def _meaning(kind: Kind) -> str:
    text = kind.wording.format(columns="*a column*").removesuffix(".")
    sentence = f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."
    return f"{sentence} This can also be a note." if kind.may_be_note else sentence


def _section(severity: Severity) -> str:
    title, introduction = _SECTIONS[severity]
    rows = [
        f"| `{name}` | {_meaning(kind)} |"
        for name, kind in sorted(KINDS.items())
        if kind.severity is severity
    ]
    table = "\n".join(["| Kind | Meaning |", "| --- | --- |", *rows])
    return f"### {title}\n\n{introduction}\n\n{table}"


def tables() -> str:
    """One table for each severity."""
    return "\n\n".join(map(_section, Severity))
