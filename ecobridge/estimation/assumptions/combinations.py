"""Which assumptions and features of a fit can go together. The manual's table comes from here."""

from collections.abc import Mapping

from ecobridge.data.sample import Sample
from ecobridge.estimation.assumptions.entry import Conflict
from ecobridge.estimation.assumptions.registry import ASSUMPTIONS, given
from ecobridge.estimation.options import Options
from ecobridge.messages.errors import InputError
from ecobridge.messages.spelling import OptionRef, Part

# What can conflict besides an assumption, with its name in the manual.
FEATURES = {
    "adjust": "Adjusting",
    "timed": "A time to an event",
    "ranged": "`arm` bounds",  # and `range` bounds, which have further conflicts
    "range": "`range` bounds",
    "pooled": "The pooled population",
    "outside_means": "Outside predictions of the arms' means",
}
_BETWEEN_FEATURES = (
    Conflict("timed", "adjust"),
    Conflict("outside_means", "timed"),
    Conflict("outside_means", "adjust"),
    Conflict(
        "ranged",
        "adjust",
        " rest on the outcome's range, which adjusting takes away. Use 'sharp' bounds, or fit "
        "without ",
        ".",
    ),
    Conflict("range", "adjust"),
)


def conflicts() -> list[Conflict]:
    """Every pair that is refused."""
    return [*_BETWEEN_FEATURES, *(each for entry in ASSUMPTIONS for each in entry.conflicts)]


def refuse_combinations(present: Mapping[str, Part | None]) -> None:
    """`present` has, for each assumption or feature in use, how a message should mention it."""
    for conflict in conflicts():
        if (first := present.get(conflict.first)) and (second := present.get(conflict.second)):
            raise InputError(first, conflict.reason, second, conflict.remedy)


def in_use(options: Options, sample: Sample) -> dict[str, Part | None]:
    """What `refuse_combinations` needs to know of a fit, but for its bound model."""
    return {
        **{entry.name: OptionRef(entry.name) for entry in given(options, sample)},
        "adjust": OptionRef("adjust") if sample.description.adjust else None,
        "timed": None if sample.follow_up is None else "A time to an event",
        "pooled": OptionRef("population", "pooled") if options.population == "pooled" else None,
    }
