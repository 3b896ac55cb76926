"""A finished fit: the analysis, the record of how it was made, and any fitted learners."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ecobridge.estimation.analysis import Analysis
from ecobridge.findings.labels import UserLabels
from ecobridge.findings.recipe import Recipe
from ecobridge.messages.notices import Notice
from ecobridge.nuisance.predictions import FoldModels
from ecobridge.sensitivity.delta_benchmark import BenchmarkData
from ecobridge.sensitivity.reference import REFERENCE

if TYPE_CHECKING:  # a saved fit opens without scikit-learn
    from ecobridge.learners.learner import Learner


@dataclass(frozen=True, kw_only=True)
class FitRecord:
    """Provenance, all of it plain text and numbers."""

    learners: Mapping[str, str]
    ensemble_weights: Mapping[str, Mapping[str, float]]
    versions: Mapping[str, str]
    data_sha256: str
    warnings: tuple[Notice, ...]
    notes: tuple[Notice, ...] = ()
    # Kept with the fit, so that its automatic δ stays the same if the reference is measured again.
    reference_in_sd: float = REFERENCE.delta_in_sd
    words: UserLabels = field(default_factory=UserLabels)
    recipe: Recipe | None = None
    learner_edition: int = 1  # as learners/editions.py counts them


@dataclass(frozen=True, eq=False, kw_only=True)
class FitState:
    """`outcome_learner` is absent once a fit has been saved and loaded.

    `models` is then empty, until new rows need them and they are fitted again.
    `benchmarks` remembers each benchmark by (k, most subsets), since those need the learner.
    `shift_benchmark` is empty until it has been asked for.
    """

    analysis: Analysis
    record: FitRecord
    models: list[tuple[FoldModels, ...]] = field(default_factory=list)
    outcome_learner: "Learner | None" = None
    benchmarks: dict[tuple[int, int], BenchmarkData] = field(default_factory=dict)
    shift_benchmark: dict[str, float] = field(default_factory=dict)
    progress: bool = False
