"""Single people's bounds: plug-in values, with no interval."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array, slices
from ecobridge.bounds.arms import ArmLaws
from ecobridge.bounds.scores import person_bounds
from ecobridge.estimation import intervals
from ecobridge.estimation.analysis import BLOCK_CELLS, Analysis
from ecobridge.estimation.assumptions.entry import People
from ecobridge.estimation.assumptions.registry import RELATIVE
from ecobridge.estimation.hidden_counts import beside_hidden_counts
from ecobridge.estimation.uncovered_people import uncovered_among_new, uncovered_in_target
from ecobridge.nuisance.predictions import UNADJUSTED, FoldModels

BoundsUnder = Callable[[Analysis], pd.DataFrame]
_MOST_CELLS = 1 << 22
_COLUMNS = ("lower", "upper", "restricted_effect", "level_probability")


def _values(
    analysis: Analysis, arms: ArmLaws, level: Array, chances: Array, usual_mean: Array | None
) -> Array:
    """One row for each of _COLUMNS. `chances` and `usual_mean` have a row for each level."""
    options, share = analysis.options, chances[level, np.arange(len(level))]
    people = People(analysis=analysis, level=level, chances=chances, usual_mean=usual_mean)
    assumptions = [
        each
        for entry, value in analysis.assumed.items()
        for each in entry.for_people(value, people)
    ]
    lower, upper = person_bounds(options.bounds, arms, share, options.delta, assumptions)
    return np.array([lower, upper, arms.effect, share])


def _unless_hidden(analysis: Analysis, values: Array, shared: Array) -> Array:
    """A person's own bounds can swing with a hidden count of people like them, so none is given."""
    span = analysis.outcome_span
    values[:2, beside_hidden_counts(analysis.sample, shared)] = [[-span], [span]]
    return values


def _table(analysis: Analysis, values: Array, uncovered: Array) -> pd.DataFrame:
    """The effect of a person who is like nobody in the study may be anything."""
    span, uncovered = analysis.outcome_span, uncovered | analysis.no_overlap
    lower, upper = values[:2].clip(-analysis.largest_effect, analysis.largest_effect)
    lower[uncovered], upper[uncovered] = -span, span
    columns: dict[str, Any] = dict(zip(_COLUMNS, (lower, upper, *values[2:]), strict=True))
    index = intervals.sign_index(lower, upper, span)
    columns["sign"] = pd.Categorical.from_codes(index, intervals.SIGNS)
    if analysis.options.better is not None:
        verdicts = intervals.verdict_of(intervals.SIGNS, analysis.options.better)
        columns["verdict"] = pd.Categorical.from_codes(index, verdicts)
    return pd.DataFrame(columns | {"uncovered": uncovered}, copy=False)


def target_bounds(analysis: Analysis) -> pd.DataFrame:
    """Each target row's bounds, from models that never saw it; averaged over repeats."""
    sample, repeats = analysis.sample, len(analysis.predictions)
    values = np.zeros((len(_COLUMNS), sample.n_target))
    size = max(1, _MOST_CELLS // len(sample.levels))
    for repeat, fitted in enumerate(analysis.predictions):
        for block in slices(sample.n_study, len(sample), min(size, BLOCK_CELLS)):
            for adjustment, rows in analysis.by_adjustment(repeat, block):
                people = analysis.within_target(rows)
                values[:, people] += _values(
                    analysis,
                    analysis.arms(repeat, rows, adjustment),
                    sample.level[people],
                    fitted.level_probability[:, rows],
                    None if fitted.usual_mean is None else fitted.usual_mean[:, rows],
                )
    values = _unless_hidden(analysis, values / repeats, sample.values[sample.n_study :])
    return _table(analysis, values, uncovered_in_target(analysis))


def source_bounds(analysis: Analysis) -> pd.DataFrame:
    """`target_bounds`, averaged over the people whom one row of the user's table counts."""
    people, source = target_bounds(analysis), analysis.sample.source_rows
    if source is None or len(np.unique(source)) == len(source):
        return people
    means = people[[*_COLUMNS, "uncovered"]].groupby(source).mean().to_numpy(float, copy=True).T
    return _table(analysis, means[:-1], uncovered=means[-1] >= 1 / 2)


def _from_model(
    analysis: Analysis, repeat: int, model: FoldModels, x: Array, level: Array
) -> Array:
    arm_models, limits = model.arms, analysis.sample.limits
    if (adjustment := analysis.adjustment_of_fold(repeat)[model.fold]) != UNADJUSTED:
        arm_models = model.adjusted[adjustment]
        limits = analysis.predictions[repeat].adjustments[adjustment].limits
    control, treated = (arm.predict(x) for arm in arm_models)
    usual_mean = None if model.usual_care is None else model.usual_care.predict(x)
    arms = ArmLaws(control, treated, limits)
    return _values(analysis, arms, level, model.levels.predict(x), usual_mean)


def new_bounds(
    analysis: Analysis, models: Sequence[Sequence[FoldModels]], shared: Array, level: Array
) -> pd.DataFrame:
    """Bounds for new rows with these encoded V and W, averaged over the fold models."""
    x = analysis.sample.encoding.features(shared)
    values = np.zeros((len(_COLUMNS), len(level)))
    for rows in slices(0, len(level), BLOCK_CELLS):
        for repeat, folds in enumerate(models):
            for model in folds:
                values[:, rows] += _from_model(analysis, repeat, model, x[rows], level[rows])
    values = _unless_hidden(analysis, values / sum(map(len, models)), shared)
    return _table(analysis, values, uncovered_among_new(analysis, shared))


def with_own_signs(analysis: Analysis, bounds_under: BoundsUnder) -> pd.DataFrame:
    """People's bounds, with the signs that they have without the same relative effect.

    That assumption gives a person the sign of the fitted Δ(v), whose noise would read as harm.
    """
    table = bounds_under(analysis)
    if RELATIVE in analysis.assumed:
        table = table.assign(**bounds_under(RELATIVE.lifted(analysis)).filter(["sign", "verdict"]))
    return table


def class_shares(analysis: Analysis) -> pd.DataFrame:
    """How much of the target falls in each class, by each person's own bounds."""
    people = with_own_signs(analysis, target_bounds)
    column = "verdict" if "verdict" in people else "sign"
    weights = pd.Series(analysis.sample.target_weights / analysis.sample.n_target)
    tally = weights.groupby(people[column], observed=False).agg(n="size", share="sum")
    order = ["benefit", "harm"] if column == "verdict" else ["positive", "negative"]
    tally.index = tally.index.astype(str)
    return tally.loc[[*order, "undetermined"]].reset_index()
