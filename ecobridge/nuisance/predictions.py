"""What cross-fitting leaves behind."""

from dataclasses import dataclass

from ecobridge.arrays import Array, freeze
from ecobridge.learners.protocol import MeanModel
from ecobridge.nuisance.folds import Folds
from ecobridge.nuisance.law_models import LawModel
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.level_model import LevelModel


@dataclass(frozen=True, eq=False)
class Predictions:
    """One repeat's out-of-fold nuisances.

    control, treated: each arm's outcome law, with its mean (μ₀, μ₁), for all rows.
    level_probability: ν, with one row a joint level and one column a person.
    target_probability: ρ for all rows, unclipped.
    propensity: e₁ for study rows, unclipped.
    """

    folds: Folds
    control: Law
    treated: Law
    level_probability: Array
    target_probability: Array
    propensity: Array

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def effect(self) -> Array:
        """The restricted CATE (Δ) of every row."""
        return self.treated.mean - self.control.mean


@dataclass(frozen=True, eq=False)
class FoldModels:
    """The models of one fold that bounds for new rows need. Pairs are (control, treated)."""

    means: tuple[MeanModel, MeanModel]
    laws: tuple[LawModel, LawModel]
    levels: LevelModel
    limits: tuple[float, float]

    def predict(self, x: Array) -> tuple[Law, Law, Array]:
        """The control law, the treated law and ν."""
        control, treated = (
            law.predict(x, mean.predict(x).clip(*self.limits))
            for mean, law in zip(self.means, self.laws, strict=True)
        )
        return control, treated, self.levels.predict(x)
