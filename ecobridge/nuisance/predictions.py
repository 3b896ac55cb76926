"""What cross-fitting leaves behind."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

from ecobridge._util.arrays import Array, freeze
from ecobridge.nuisance.folds import Folds
from ecobridge.nuisance.laws import Law
from ecobridge.nuisance.time_law import TimeLaw

if TYPE_CHECKING:  # these bring in scikit-learn, which a saved result does not need
    from ecobridge.nuisance.level_model import LevelModel
    from ecobridge.nuisance.usual_care import UsualCareModel

MEANS = ("control_mean", "treated_mean")
UNADJUSTED = -1


@dataclass(frozen=True, eq=False, kw_only=True)
class Adjustment:
    """The outcome less f(V, X), and each arm's law of that for all rows."""

    outcome: Array
    limits: tuple[float, float]
    control: Law
    treated: Law

    def __post_init__(self) -> None:
        freeze(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class SubstudyFit:
    """A substudy's nuisances. Arrays have arms (the control first), then levels, then rows.

    measured_chance: p = P(R = 1 | V, A, Y), for study rows.
    level_chance: z = P(W = w | V, A, Y, R = 1), for study rows.
    level_probability: ν_s = P(W = w | V) in the study, for all rows.
    gap: μ_aw − μ_a, for all rows.
    measured_share: κ = P(R = 1, W = w | V, A), for all rows.
    unmeasured: each arm's law among the unmeasured: of the outcome, or else of the event's time.
    """

    measured_chance: Array
    level_chance: Array
    level_probability: Array
    gap: Array
    measured_share: Array
    unmeasured: tuple[Law, ...]

    def __post_init__(self) -> None:
        freeze(self)


@dataclass(frozen=True, eq=False)
class Predictions:
    """One repeat's out-of-fold nuisances. Pairs are (control, treated).

    control, treated: each arm's outcome law, with its mean (μ₀, μ₁), for all rows.
    level_probability: ν, with one row a joint level and one column a person.
    target_probability: ρ for all rows, unclipped.
    propensity: e₁ for study rows, unclipped.
    seen_probability: each study row's chance of having an outcome, if some have none.
    event_times, censoring_times: for a time to an event; the second are for study rows.
    usual_mean: E[Y | V, W] under usual care, shaped like ν.
    usual_seen: each target row's chance of having that outcome; study rows' places are unused.
    adjustments, adjustment_of_fold: the candidates, and each fold's choice or UNADJUSTED.
    uncovered: which rows are of a kind that the study lacks, if any are.
    substudy: what is fitted if the study has the new columns for some patients.
    """

    folds: Folds
    control: Law
    treated: Law
    level_probability: Array
    target_probability: Array
    propensity: Array
    seen_probability: Array | None = None
    event_times: tuple[TimeLaw, ...] | None = None
    censoring_times: tuple[TimeLaw, ...] | None = None
    usual_mean: Array | None = None
    usual_seen: Array | None = None
    adjustments: tuple[Adjustment, ...] = ()
    adjustment_of_fold: Array | None = None
    uncovered: Array | None = None
    substudy: SubstudyFit | None = None

    def __post_init__(self) -> None:
        freeze(self)

    @property
    def effect(self) -> Array:
        """The restricted CATE (Δ) of every row."""
        return self.treated.mean - self.control.mean


class ArmModel(Protocol):
    """One arm's outcome, as one fold fitted it."""

    def predict(self, x: Array) -> Law:
        """The law of new rows."""


@dataclass(frozen=True, eq=False, kw_only=True)
class FoldModels:
    """The models of one fold that bounds for new rows need. `adjusted` has a pair a candidate."""

    fold: int
    arms: tuple[ArmModel, ...]
    levels: "LevelModel"
    adjusted: tuple[tuple[ArmModel, ...], ...] = ()
    usual_care: "UsualCareModel | None" = None
