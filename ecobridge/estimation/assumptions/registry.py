"""Every further assumption, in the order of the ladder's rungs and of the score engine's steps."""

from typing import Any

from ecobridge.data.sample import Sample
from ecobridge.estimation.assumptions.delta import DeltaEntry
from ecobridge.estimation.assumptions.entry import AssumptionEntry
from ecobridge.estimation.assumptions.order import OrderEntry
from ecobridge.estimation.assumptions.relative import RelativeEntry
from ecobridge.estimation.assumptions.shift import ShiftEntry
from ecobridge.estimation.assumptions.substudy import AtRandomEntry, SubstudyEntry
from ecobridge.estimation.assumptions.usual_care import UsualCareEntry
from ecobridge.estimation.options import Options

USUAL_CARE, RELATIVE, DELTA = UsualCareEntry(), RelativeEntry(), DeltaEntry()
SUBSTUDY, AT_RANDOM = SubstudyEntry(), AtRandomEntry()
ASSUMPTIONS: list[AssumptionEntry] = [
    ShiftEntry(),
    SUBSTUDY,
    USUAL_CARE,
    RELATIVE,
    OrderEntry(),
    DELTA,
    AT_RANDOM,
]


def given(options: Options, sample: Sample) -> dict[AssumptionEntry, Any]:
    """Those that the user gave, with their values."""
    values = {entry: entry.value(options, sample) for entry in ASSUMPTIONS}
    return {entry: value for entry, value in values.items() if value != entry.unset}
