"""The name under which each field is saved.

These names are in users' files, so they never change. To rename a field, keep its entry and say
`Stored("old_name", field="new_name")`. A field that a file lacks takes its default.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from ecobridge.data.encode.new import Levels, NewColumn
from ecobridge.data.encode.shared import Covariate
from ecobridge.data.flow import FlowStep
from ecobridge.data.sample import Description, InputFile, Sample
from ecobridge.data.times.follow_up import FollowUp
from ecobridge.data.trimming import Trait, Trimmed
from ecobridge.engine.fitted import FitRecord
from ecobridge.estimation.options import Options
from ecobridge.findings.labels import UserLabels
from ecobridge.findings.recipe import Recipe
from ecobridge.messages.notices import Notice
from ecobridge.messages.spelling import OptionRef
from ecobridge.nuisance import laws
from ecobridge.nuisance.folds import Folds
from ecobridge.nuisance.predictions import Adjustment, Predictions, SubstudyFit
from ecobridge.nuisance.time_law import TimeLaw
from ecobridge.output.json_output import plain
from ecobridge.sensitivity.delta_benchmark import BenchmarkData

T = TypeVar("T")


class Codec(Protocol):
    """Turns a record into JSON data and back."""

    def write(self, record: Any) -> Any:
        """JSON data."""

    def read(self, data: Any) -> Any:
        """The record."""


def _tuples(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _tuples(item) for key, item in value.items()}
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


@dataclass(frozen=True)
class Field:
    """One saved field. With a `codec` it holds a record, a tuple of records, or None."""

    name: str
    codec: Codec | None = None
    field: str | None = None

    def write(self, owner: object) -> Any:
        """The owner's value, as JSON data."""
        value = getattr(owner, self.field or self.name)
        if self.codec is None or value is None:
            return value
        if isinstance(value, tuple):
            return [self.codec.write(item) for item in value]
        return self.codec.write(value)

    def read(self, data: Any) -> Any:
        """The field's value."""
        if self.codec is None or data is None:
            return _tuples(data)
        return (
            tuple(map(self.codec.read, data)) if isinstance(data, list) else self.codec.read(data)
        )


class Schema(Generic[T]):
    """A class's saved fields: `values` go in the manifest, and `arrays` in files of their own."""

    def __init__(
        self, kind: type[T], *values: str | Field, arrays: tuple[str | Field, ...] = ()
    ) -> None:
        self.kind = kind
        self.values, self.arrays = (
            [Field(entry) if isinstance(entry, str) else entry for entry in entries]
            for entries in (values, arrays)
        )

    def write(self, record: T) -> dict[str, Any]:
        """The manifest's part."""
        return {entry.name: entry.write(record) for entry in self.values}

    def read(self, data: Mapping[str, Any], **parts: Any) -> T:
        """The record, from the manifest's part with any arrays, and from fields saved elsewhere."""
        fields = {
            entry.field or entry.name: entry.read(data[entry.name])
            for entry in (*self.values, *self.arrays)
            if entry.name in data
        }
        return self.kind(**fields, **parts)


class _NoticeCodec:
    """Settings are saved unspelt, so that whoever opens the file reads their own spelling."""

    def write(self, record: Notice) -> dict[str, Any]:
        parts = [
            {"setting": part.name, "value": part.value} if isinstance(part, OptionRef) else part
            for part in record.parts
        ]
        return plain({"kind": record.kind, "parts": parts, "values": record.values})

    def read(self, data: Mapping[str, Any]) -> Notice:
        parts = [
            part if isinstance(part, str) else OptionRef(part["setting"], part["value"])
            for part in data["parts"]
        ]
        return Notice(data["kind"], *parts, **data["values"])


NOTICE = _NoticeCodec()
SOURCE = Schema(InputFile, "name", "path", "sha256")
FLOW_STEP = Schema(FlowStep, "table", "kind", "label", "removed", "remaining")
TRAIT = Schema(Trait, "name", "is_share", "study", "kept", "left_out")
TRIMMED = Schema(Trimmed, "rows", "share", "cap", Field("traits", TRAIT))
DESCRIPTION = Schema(
    Description,
    "outcome",
    "treatment",
    "treated",
    "control",
    "event",
    "outcome_range",
    "dropped",
    "id_column",
    Field("sources", SOURCE),
    "other_units",
    Field("notes", NOTICE),
    Field("warnings", NOTICE),
    Field("flow", FLOW_STEP),
    Field("trimmed", TRIMMED),
    "status",
    "usual_care",
    "adjust",
    "rename",
    "recode",
    "variable_labels",
)
COVARIATE = Schema(Covariate, "name", "levels", "has_missing")
NEW_COLUMN = Schema(NewColumn, "name", "labels", "cuts")
LEVELS = Schema(Levels, arrays=("codes",))
SAMPLE = Schema(
    Sample,
    arrays=(
        "values",
        "treated",
        "outcome",
        "level",
        "propensity",
        "weights",
        "clusters",
        "ids",
        "strata",
        "stratum_sizes",
        "source_rows",
        "study_level",
        "hidden_cell",
        "hidden_room",
        "usual_care",
    ),
)
OPTIONS = Schema(
    Options,
    "bounds",
    "delta",
    "population",
    "plug_in",
    "better",
    "confidence",
    "clip",
    "automatic_delta",
    "shift",
    "order",
    "trial_share",
    "margin",
    "further",
)
WORDS = Schema(UserLabels, "title", "unit", "columns", "levels", "min_cell")
RECIPE = Schema(Recipe, "files", "origin", "arguments", "outcome_range")
RECORD = Schema(
    FitRecord,
    "learners",
    "ensemble_weights",
    "versions",
    "data_sha256",
    Field("warnings", NOTICE),
    Field("notes", NOTICE),
    "reference_in_sd",
    Field("words", WORDS),
    Field("recipe", RECIPE),
    "learner_edition",
)
FOLDS = Schema(Folds, Field("folds", field="count"), "half", arrays=("fold",))
PREDICTIONS = Schema(
    Predictions,
    arrays=(
        "level_probability",
        "target_probability",
        "propensity",
        "seen_probability",
        "usual_mean",
        "usual_seen",
        "adjustment_of_fold",
        "uncovered",
    ),
)
SUBSTUDY = Schema(
    SubstudyFit,
    arrays=("measured_chance", "level_chance", "level_probability", "gap", "measured_share"),
)
ADJUSTMENT = Schema(Adjustment, "limits", arrays=("outcome",))
FOLLOW_UP = Schema(FollowUp, "horizon", "measure", arrays=("time", "event", "ends", "values"))
GAPS = Schema(BenchmarkData, "k", "possible", "hidden", arrays=("gaps", "quantiles", "noise"))

_LAW_ARRAYS = ("mean", "parameters", "tables", "fold", "anchors")
LAWS: dict[str, Schema[Any]] = {
    "Law": Schema(laws.Law, arrays=_LAW_ARRAYS),
    "ClassLaw": Schema(laws.ClassLaw, arrays=_LAW_ARRAYS),
    "ScaledLaw": Schema(laws.ScaledLaw, arrays=_LAW_ARRAYS),
    "HurdleLaw": Schema(laws.HurdleLaw, arrays=_LAW_ARRAYS),
    "QuantileLaw": Schema(laws.QuantileLaw, arrays=_LAW_ARRAYS),
    "TimeLaw": Schema(TimeLaw, arrays=_LAW_ARRAYS),
}
