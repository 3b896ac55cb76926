"""The validated, encoded study/target pair that every later layer works on."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array, freeze
from ecobridge.data.encode.new import Levels
from ecobridge.data.encode.shared import Encoding
from ecobridge.data.flow import FlowStep
from ecobridge.data.times.follow_up import FollowUp
from ecobridge.data.trimming import Trimmed
from ecobridge.messages.notices import Notice


def kinds_of(values: Array) -> Array:
    """A number for each row of a matrix, which equal rows have in common. NaN equals itself."""
    kind = np.zeros(len(values), dtype=np.int64)
    for column in values.T:
        codes, distinct = pd.factorize(column, use_na_sentinel=False)
        kind = pd.factorize(kind * len(distinct) + codes)[0]
    return kind


@dataclass(frozen=True)
class InputFile:
    """Where a table came from. Frames have no path and no file hash."""

    name: str
    path: str | None
    sha256: str | None


@dataclass(frozen=True)
class Description:
    """What the columns were, and what was done to the rows.

    `rename` and `recode` are what new rows need to be read as the target was.
    `variable_labels` are the files' own, for the columns that were used.
    """

    outcome: str
    treatment: str
    treated: str
    control: str
    event: str | None
    outcome_range: tuple[float, float] | None
    dropped: int
    id_column: str | None
    sources: tuple[InputFile, ...]
    other_units: tuple[str, ...]
    notes: tuple[Notice, ...]
    warnings: tuple[Notice, ...]
    flow: tuple[FlowStep, ...] = ()
    trimmed: Trimmed | None = None
    status: str | None = None
    usual_care: str | None = None
    adjust: tuple[str, ...] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    recode: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    variable_labels: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Sample:
    """Study rows followed by target rows.

    values: shared covariates (V) of all rows, as `encoding` codes them.
    treated, outcome, propensity: A, Y and any known P(A = 1), for study rows. Y is NaN where
        it is missing or censored.
    level, weights, ids: the joint level of W, weights with mean 1, and ids, for target rows.
    clusters: a cluster index for each row; -1 marks a row that stands alone.
    strata, stratum_sizes: each target row's survey stratum, and each stratum's sampling units.
    source_rows: each target row's position in its table, unless those are simply all its rows.
    follow_up: the times behind Y, if it comes from a time to an event.
    usual_care: each target row's outcome under the control, NaN where it has none.
    study_level: in a substudy, each study row's joint level of W; -1 where it was not measured.
    hidden_cell, hidden_room: if some rows come from hidden counts, the fields of their `Hidden`.
    """

    description: Description
    encoding: Encoding
    levels: Levels
    values: Array
    treated: Array
    outcome: Array
    level: Array
    propensity: Array | None = None
    weights: Array | None = None
    clusters: Array | None = None
    ids: Array | None = None
    strata: Array | None = None
    stratum_sizes: Array | None = None
    source_rows: Array | None = None
    follow_up: FollowUp | None = None
    usual_care: Array | None = None
    study_level: Array | None = None
    hidden_cell: Array | None = None
    hidden_room: Array | None = None

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def n_study(self) -> int:
        """The number of study rows."""
        return len(self.outcome)

    @property
    def n_target(self) -> int:
        """The number of target rows."""
        return len(self.level)

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The outcome's range [a, b] if known, and otherwise its observed range."""
        return self.description.outcome_range or self.observed_limits

    @property
    def observed_limits(self) -> tuple[float, float]:
        """The least and the greatest outcome that was seen."""
        return float(np.nanmin(self.outcome)), float(np.nanmax(self.outcome))

    @cached_property
    def recorded(self) -> Array:
        """Which study rows have an outcome, or a time even if it is censored."""
        return ~np.isnan(self.outcome if self.follow_up is None else self.follow_up.time)

    @cached_property
    def is_usable(self) -> Array:
        """Which study rows enter the estimates. A missing time counts as censored at the start."""
        return self.recorded | (self.follow_up is not None)

    @cached_property
    def measured(self) -> Array:
        """Which study rows have the new columns. Without a substudy, none has."""
        return np.zeros(self.n_study, bool) if self.study_level is None else self.study_level >= 0

    @cached_property
    def is_censored(self) -> bool:
        """Whether Y comes from a time, and some rows left before the horizon."""
        return self.follow_up is not None and bool(np.isnan(self.outcome).any())

    @property
    def is_risk(self) -> bool:
        """Whether Y is 0 or 1, so that its mean is a risk."""
        return self.limits == (0, 1) and not ((self.outcome > 0) & (self.outcome < 1)).any()

    @property
    def outcome_name(self) -> str:
        """What the effect is on, as the object of a sentence."""
        column, follow_up = self.description.outcome, self.follow_up
        if follow_up is None:
            return column
        if follow_up.measure == "risk":
            return f"the risk of the event by {column} = {follow_up.horizon:g}"
        return f"mean {column} without the event, up to {follow_up.horizon:g}"

    @cached_property
    def features(self) -> Array:
        """The learners' matrix for all rows."""
        return self.encoding.features(self.values)

    @cached_property
    def kind_of_patient(self) -> Array:
        """A number for each row, which those with the same shared values have in common."""
        return kinds_of(self.values)

    @property
    def units(self) -> Array:
        """Each row's independent unit: its cluster, or itself."""
        if self.clusters is None:
            return np.arange(len(self))
        alone = self.clusters < 0
        return np.where(alone, self.clusters.max() + alone.cumsum(), self.clusters)

    @property
    def target_weights(self) -> Array:
        """Sampling weights, or ones."""
        return np.ones(self.n_target) if self.weights is None else self.weights
