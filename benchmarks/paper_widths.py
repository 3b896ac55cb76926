"""The width of the paper's `range` bounds over that of `sharp`, on the licorice trial, without δ.

    python -m benchmarks.paper_widths

The splits and the fits are those of `ecobridge reproduce licorice`. This also draws the manual's
picture of their median bounds.
"""

import pandas as pd
from matplotlib.figure import Figure

import ecobridge as eb
from benchmarks.printing import RESULTS, record
from ecobridge.bounds.models import MODELS
from ecobridge.datasets.licorice_gargle import PAIN_RANGE
from ecobridge.findings.records import bounds_of
from ecobridge.plots import marks
from ecobridge.studies.experiment import quietly
from ecobridge.studies.licorice import FULL, SPLIT_REPEATS
from ecobridge.studies.over_splits import median_table, range_over_sharp

IMAGE = RESULTS.parent.parent / "docs" / "images" / "licorice.png"


def split(seed: int) -> pd.DataFrame:
    """One split's subgroups by cough, under each model."""
    design = {"outcome_range": PAIN_RANGE, "propensity": 0.5, "repeats": SPLIT_REPEATS}
    estimator = eb.CATEBounds("pain", "treat", "cough", random_state=seed).set_params(**design)
    with quietly():
        result = estimator.fit(*eb.datasets.licorice(seed, "cough"), progress=False)
    return pd.concat(result.using(bounds=model).subgroups().assign(model=model) for model in MODELS)


def main() -> None:
    """Fit every split, record the ratio and draw the picture."""
    rows = pd.concat(map(split, range(FULL.splits)))
    medians = {model: median_table(rows[rows["model"] == model]) for model in MODELS}
    table = pd.concat(medians, names=["model"]).reset_index("model")
    columns = ["model", "subgroup", "lower", "upper", "interval_low", "interval_high"]
    ratio = f"Width of `range` over `sharp`: {range_over_sharp(rows):.1f}"
    record("paper_widths", table[columns].round(2), ratio)

    figure = Figure(figsize=(6.8, 2.8), layout="constrained")
    bounds = {model: bounds_of(median) for model, median in medians.items()}
    marks.compared(["No cough", "Cough"], bounds, "pain (0 to 10)", figure.subplots())
    figure.savefig(IMAGE, dpi=120, metadata={"Software": None})


if __name__ == "__main__":
    main()
