"""Draw the README's picture of the report that `make licorice` writes.

    python -m scripts.first_page

It needs pdftoppm, from Poppler.
"""

import subprocess
import tempfile
from pathlib import Path

import ecobridge as eb

IMAGE = Path(__file__).parent.parent / "docs" / "images" / "first-page.png"
# At 90 dots an inch, this is the page without its margins.
_VIEW = ["-r", "90", "-x", "55", "-y", "75", "-W", "634", "-H", "860"]


def main() -> None:
    """Fit, render the report as a PDF, and keep its first page."""
    result = eb.CATEBounds(
        outcome="pain",
        treatment="treat",
        new="sex",
        outcome_range=(0, 10),
        propensity=0.5,
        better="lower",
        random_state=0,
        title="Licorice before intubation",
        label={"treat:1": "licorice", "treat:0": "sugar water", "pain": "throat pain"},
        unit="points",
    ).fit(*eb.datasets.licorice(new="sex"))
    with tempfile.TemporaryDirectory() as scratch:
        report = result.report(Path(scratch) / "report.pdf").path
        command = ["pdftoppm", "-png", "-singlefile", *_VIEW, report, IMAGE.with_suffix("")]
        subprocess.run(command, check=True)


if __name__ == "__main__":
    main()
