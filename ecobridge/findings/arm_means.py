"""Each arm's mean in a subgroup, and the effect on other scales."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ecobridge.estimation.intervals import Estimate
from ecobridge.estimation.subgroups import as_estimate


@dataclass(frozen=True, kw_only=True)
class ArmMean:
    """Bounds on one arm's mean or risk, and the interval for it."""

    lower: Estimate
    upper: Estimate
    interval: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Range:
    """Bounds and an interval, whose upper ends may be infinite."""

    lower: float
    upper: float
    interval: tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class ArmFindings:
    """`ratio` needs an outcome that cannot be negative, and `nnt` a risk with a sign."""

    treated: ArmMean
    control: ArmMean
    ratio: Range | None
    nnt: Range | None


def _interval(row: Mapping[str, Any], name: str) -> tuple[float, float]:
    return row[f"{name}_interval_low"], row[f"{name}_interval_high"]


def range_of(row: Mapping[str, Any], name: str) -> Range | None:
    """From the columns of a row that start with `name`; None if they are blank."""
    if math.isnan(row.get(f"{name}_lower", math.nan)):
        return None
    return Range(
        lower=row[f"{name}_lower"], upper=row[f"{name}_upper"], interval=_interval(row, name)
    )


def arm_findings(row: Mapping[str, Any]) -> ArmFindings:
    """A row of `Result.arms`."""
    treated, control = (
        ArmMean(
            lower=as_estimate(row, f"{arm}_lower"),
            upper=as_estimate(row, f"{arm}_upper"),
            interval=_interval(row, arm),
        )
        for arm in ("treated", "control")
    )
    return ArmFindings(
        treated=treated, control=control, ratio=range_of(row, "ratio"), nnt=range_of(row, "nnt")
    )
