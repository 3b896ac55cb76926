"""The generated parts of the manual's reference page."""

from pathlib import Path

from scripts.generated import ROOT, with_parts
from scripts.generated.reference import combinations, flags, notices


def generate() -> dict[Path, str]:
    """docs/reference.md."""
    page = ROOT / "docs" / "reference.md"
    parts = {
        "commands": flags.commands(),
        "flags": flags.flags(),
        "combinations": combinations.table(),
        "kinds": notices.tables(),
    }
    return {page: with_parts(page, parts)}
