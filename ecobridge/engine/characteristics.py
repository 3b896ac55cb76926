"""Working out the table of baseline characteristics from a sample."""

from collections.abc import Iterator, Sequence
from typing import Literal

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.data.times.follow_up import FollowUp
from ecobridge.findings.baseline_table import MOST_COLUMNS, Characteristic, GroupSummary
from ecobridge.findings.labels import Labeller
from ecobridge.io.cells.parse import MISSING_LABEL, reading_key

_MOST_LEVELS = 6


def _cell(values: Array, weights: Array | None, kind: str) -> GroupSummary | None:
    if (missing := np.isnan(values)).any():
        values, weights = values[~missing], None if weights is None else weights[~missing]
    if not (n := len(values)):
        return None
    mean = float(np.average(values, weights=weights))
    if kind == "share":
        return GroupSummary(value=mean, count=int(values.sum()))
    variance = np.average((values - mean) ** 2, weights=weights)
    return GroupSummary(value=mean, sd=float(np.sqrt(variance * n / max(n - 1, 1))))


class _Groups:
    """The analysed rows of each arm and the target, which alone may have weights."""

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.arms = [
            np.flatnonzero(arm & sample.recorded) for arm in (sample.treated, ~sample.treated)
        ]

    def of_study(self, values: Array) -> Array:
        """A column that only the study has, over all rows."""
        return np.concatenate([values, np.full(self.sample.n_target, np.nan)])

    def of_target(self, values: Array) -> Array:
        """A column that only the target has, over all rows."""
        return np.concatenate([np.full(self.sample.n_study, np.nan), values])

    def row(
        self, column: str, name: str, values: Array, kind: Literal["mean", "share"]
    ) -> Characteristic:
        """The mean of `values` in each group, where they are not NaN."""
        treated, control = (_cell(values[rows], None, kind) for rows in self.arms)
        target = _cell(values[self.sample.n_study :], self.sample.weights, kind)
        return Characteristic(
            name=name, column=column, treated=treated, control=control, target=target, kind=kind
        )

    def levels(
        self,
        names: Labeller,
        column: str,
        codes: Array,
        labels: Sequence[str],
        order: Sequence[str],
    ) -> Iterator[Characteristic]:
        """The commonest levels in the given order, and then the rest together."""
        known = ~np.isnan(codes)
        sizes = np.bincount(codes[known].astype(int), minlength=len(labels))
        most = len(labels) if len(labels) <= _MOST_LEVELS + 1 else _MOST_LEVELS
        commonest = np.argsort(-sizes, kind="stable")[:most]
        for label in order:
            if (code := labels.index(label)) in commonest:
                in_level = np.where(known, codes == code, np.nan)
                yield self.row(column, names.pair(column, label), in_level, "share")
        if most < len(labels):
            name = f"{names.column(column)}: {len(labels) - most} other levels"
            yield self.row(
                column, name, np.where(known, ~np.isin(codes, commonest), np.nan), "share"
            )


def _covariates(groups: _Groups, names: Labeller) -> Iterator[Characteristic]:
    sample = groups.sample
    for index, covariate in enumerate(sample.encoding.covariates[:MOST_COLUMNS]):
        name, values = covariate.name, sample.values[:, index].copy()
        missing = np.isnan(values)
        if covariate.levels is not None:
            order = sorted(covariate.levels, key=reading_key)
            yield from groups.levels(names, name, values, covariate.levels, order)
        elif ((values == 0) | (values == 1) | missing).all():
            yield groups.row(name, names.pair(name, "1"), values, "share")
        else:
            yield groups.row(name, names.column(name), values, "mean")
        if covariate.has_missing:
            yield groups.row(name, names.pair(name, MISSING_LABEL), missing, "share")
    for column, codes in zip(sample.levels.columns, sample.levels.codes.T, strict=True):
        values, order = groups.of_target(codes[sample.level]), names.levels_in_order(column.name)
        if sample.study_level is not None:
            values[: sample.n_study] = np.where(sample.measured, codes[sample.study_level], np.nan)
        yield from groups.levels(names, column.name, values, column.labels, order)


def _kaplan_meier(follow_up: FollowUp, rows: Array) -> GroupSummary:
    """The risk by the horizon, or the restricted mean."""
    steps = follow_up.steps_to_horizon
    survival = (1 - follow_up.events.rows(rows).hazards()[:steps]).cumprod()
    if follow_up.measure == "risk":
        return GroupSummary(value=float(1 - survival[-1]))
    chances = -np.diff(survival, prepend=1.0, append=0.0)
    return GroupSummary(
        value=float(chances @ np.append(follow_up.values[:steps], follow_up.horizon))
    )


def _outcomes(groups: _Groups, names: Labeller) -> Iterator[Characteristic]:
    sample, about = groups.sample, groups.sample.description
    kind: Literal["mean", "share"] = "share" if sample.is_risk else "mean"
    if (follow_up := sample.follow_up) is None:
        name = f"Outcome: {names.column(about.outcome)}"
        if about.event is not None:
            name += f" ({names.level(about.outcome, about.event)})"
        yield groups.row(about.outcome, name, groups.of_study(sample.outcome), kind)
    else:
        happened = follow_up.event & (follow_up.time <= follow_up.horizon)
        yield groups.row(about.outcome, "Events by the horizon", groups.of_study(happened), "share")
        censored = groups.of_study(np.isnan(sample.outcome))
        yield groups.row(about.status or about.outcome, "Censored before it", censored, "share")
        treated, control = (_kaplan_meier(follow_up, rows) for rows in groups.arms)
        name = "Risk by the horizon" if follow_up.measure == "risk" else "Restricted mean time"
        yield Characteristic(
            name=f"{name} (Kaplan–Meier)",
            column=about.outcome,
            treated=treated,
            control=control,
            target=None,
            kind=kind,
        )
    if about.usual_care is not None and sample.usual_care is not None:
        name = f"Under usual care: {names.column(about.usual_care)}"
        if ((sample.usual_care > 0) & (sample.usual_care < 1)).any():  # predicted risks
            kind = "mean"
        yield groups.row(about.usual_care, name, groups.of_target(sample.usual_care), kind)


def characteristics(sample: Sample, names: Labeller) -> tuple[Characteristic, ...]:
    """The shared columns, the new ones, and the outcome as it was observed."""
    groups = _Groups(sample)
    return (*_covariates(groups, names), *_outcomes(groups, names))
