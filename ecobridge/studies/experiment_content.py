"""What both documents show of the δ experiment, and of how they were run."""

from functools import partial

from ecobridge.messages.numbers import number, percent
from ecobridge.render import markdown as md
from ecobridge.render.document import Document
from ecobridge.studies import figures
from ecobridge.studies.experiment import Experiments
from ecobridge.version import __version__

_CHOICES_OF_DELTA = {
    "mean": "Benchmark, mean (the paper's)",
    "q95": "Benchmark, 95th percentile",
    "max": "Benchmark, maximum",
    "true": "Largest actual gap",
}


def _coverage_table(experiments: Experiments) -> str:
    median = experiments.median
    rows = [
        (
            label,
            number(median[f"delta_{choice}"]),
            percent(median[f"individual_{choice}"]),
            percent(median[f"projected_{choice}"]),
        )
        for choice, label in _CHOICES_OF_DELTA.items()
    ]
    return md.table(["Choice of δ", "δ", "Own bounds", "Projected bounds with CIs"], rows)


def add_experiment(document: Document, experiments: Experiments, outcome: str) -> None:
    """The figures, table and numbers of the δ experiment."""
    median = experiments.median
    document.figures |= {
        "bounds": partial(figures.bounds, experiments, outcome),
        "coverage": partial(figures.coverage, experiments),
        "benchmark": experiments.benchmark.plot,
    }
    document.parts["coverage"] = _coverage_table(experiments)
    document.facts["weak-benchmark"] = bool(experiments.benchmark.cautions)
    document.variables |= {
        "baseline": percent(median["restricted_cate"]),
        "individual-coverage": percent(median["individual_mean"]),
        "projected-coverage": percent(median["projected_mean"]),
        "naive-ratio": number(median["naive_ratio"]),
        "benchmark-mean": number(median["delta_mean"]),
        "noise-floor": number(median["noise_floor"]),
    }


def add_provenance(document: Document, seed: int, *, quick: bool) -> None:
    """The seed, the version, and whether the study ran below its full size."""
    document.variables |= {"seed": str(seed), "version": __version__}
    document.facts["quick"] = quick
