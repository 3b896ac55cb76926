"""Fitting projections: of the bounds, and of the restricted CATE (the DR-learner)."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np
import pandas as pd

from ecobridge._util.arrays import Array, derive_seed, effective_size
from ecobridge.conditions.aliases import alias, evaluate
from ecobridge.estimation.analysis import Analysis
from ecobridge.estimation.grouping import column_names, crossed, joint_levels
from ecobridge.estimation.scoring import score_rows
from ecobridge.messages.errors import InputError
from ecobridge.messages.numbers import listing
from ecobridge.messages.spelling import OptionRef
from ecobridge.projection.design import DesignMatrix
from ecobridge.projection.equations import (
    Cells,
    Equation,
    LinearEquation,
    NonlinearEquation,
    Passes,
    independent_terms,
    normal_equations,
)
from ecobridge.projection.fitted import FittedProjection, Solution
from ecobridge.projection.models import LINEAR, Model, NeuralNetwork
from ecobridge.projection.terms import CrossedTerms

Weight = str | Callable[[pd.DataFrame], Array] | None
CellsOfRepeat = Callable[[int], Iterator[Cells]]
_BATCH_CELLS = 1 << 18
_BOOTSTRAP_STREAM, _FEWEST_DRAWS = 8, 20
_SMALLEST_SCALE = 1e-12
_MOST_KEPT = 20_000_000  # design cells; beyond this each pass rebuilds its batches


def _importance(analysis: Analysis, weight: Weight, rows: slice | Array) -> Array | float:
    """h for each row and level."""
    if weight is None:
        return 1.0
    frame = crossed(analysis.sample, rows)
    if isinstance(weight, str):
        values = evaluate(alias(weight, column_names(analysis.sample)), frame)
    else:
        values = np.asarray(weight(frame), dtype=float)
    if values.shape != (len(frame),) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError(
            f"The projection's weight ({weight!r}) must give every row a finite number, zero or "
            "more. Check it for negative results and for columns with missing values."
        )
    return values


def _bound_cells(
    analysis: Analysis, design: DesignMatrix, weight: Weight, repeat: int
) -> Iterator[Cells]:
    levels, deltas = joint_levels(analysis.sample), [analysis.options.delta]
    for scored in score_rows(analysis, repeat, levels, deltas, cells=_BATCH_CELLS):
        rows, scores = scored.batch.rows, np.reshape(next(scored.scores), (2, -1))
        h = _importance(analysis, weight, rows)
        yield Cells(scored.batch, design.crossed_terms(rows), scores * h, scored.mass.ravel() * h)


def _effect_cells(analysis: Analysis, design: DesignMatrix, repeat: int) -> Iterator[Cells]:
    """The doubly robust pseudo-outcome Δ + R/e on study rows."""
    sample = analysis.sample
    for batch in analysis.batches(repeat, 1, _BATCH_CELLS):
        arms, rows = batch.weighted.arms, batch.rows
        if arms.residual is None:
            return
        pseudo = arms.effect + arms.residual * analysis.weights[repeat].to_study[rows]
        mass = batch.scored.astype(float)
        x = design.matrix(sample.encoding.frame(sample.values[rows]))
        yield Cells(batch, CrossedTerms.of(x), (pseudo * mass)[None], mass)


def _passes(source: CellsOfRepeat, repeat: int, size: int, keep: Array) -> Passes:
    def walk() -> Iterator[Cells]:
        for cells in source(repeat):
            yield cells if keep.all() else replace(cells, terms=cells.terms.only(keep))

    return walk if size > _MOST_KEPT else partial(iter, list(walk()))


def _sized_network(network: NeuralNetwork, x: Array, passes: Passes, seed: int) -> Model:
    """A network whose output starts at the scores' centre, on the scale of their spread."""
    rows = np.hstack([cells.by_row(np.vstack([cells.scores, cells.mass])) for cells in passes()])
    scores, mass = rows[:-1], rows[-1]
    centres, n = scores.sum(axis=1, keepdims=True) / mass.sum(), effective_size(mass)
    spread = np.sqrt(((scores - centres * mass) ** 2).sum(axis=1).mean() * n) / mass.sum()
    scale = max(spread, np.ptp(centres), _SMALLEST_SCALE)
    return network.build(x, centres.mean(), scale, n, seed)


def _checked_model(
    analysis: Analysis, design: DesignMatrix, model: Model | NeuralNetwork, passes: Passes
) -> Model:
    x = design.matrix(design.reference)
    if isinstance(model, NeuralNetwork):
        model = _sized_network(model, x, passes, analysis.seed)
    start = np.asarray(model.start, dtype=float)
    try:
        if (shape := np.shape(model.function(x, start))) != (len(x),):
            raise ValueError(f"it returned the shape {shape}")
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(
            f"The model must return one value for each row of x, whose columns are "
            f"{listing(design.terms, 20)}; at its start, {error}."
        ) from error
    return model


def _require_weight(totals: Iterable[float]) -> None:
    if not all(total > 0 for total in totals):
        raise InputError("The projection's weight is zero for everyone. Loosen it.")


def _default_equations(
    source: CellsOfRepeat, repeats: range, size: int
) -> tuple[Array, Iterator[Equation]]:
    """A mask of the terms that every repeat can tell apart, and each repeat's equation in them."""
    sums = [normal_equations(partial(source, r)) for r in repeats]
    _require_weight(of_repeat.total for of_repeat in sums)
    keep = np.all([independent_terms(of_repeat.gram) for of_repeat in sums], axis=0)
    return keep, (
        LinearEquation(_passes(source, r, size, keep), LINEAR, sums[r].of_terms(keep))
        for r in repeats
    )


def _equations_of_model(
    analysis: Analysis, design: DesignMatrix, source: CellsOfRepeat, model: Model | NeuralNetwork
) -> Iterator[Equation]:
    """Each repeat's equation for the user's own model, which is given all the terms."""
    passes = [partial(source, r) for r in range(len(analysis.predictions))]
    totals = [sum(float(cells.mass.sum()) for cells in walk()) for walk in passes]
    _require_weight(totals)
    checked = _checked_model(analysis, design, model, passes[0])
    for walk, total in zip(passes, totals, strict=True):
        if checked.is_linear:
            yield LinearEquation(walk, checked, normal_equations(walk))
        else:
            yield NonlinearEquation(walk, checked, total)


def _fit(
    analysis: Analysis,
    design: DesignMatrix,
    source: CellsOfRepeat,
    sides: tuple[str, ...],
    model: Model | NeuralNetwork | None,
    bootstrap: int,
) -> FittedProjection:
    sample, repeats = analysis.sample, range(len(analysis.predictions))
    if not isinstance(bootstrap, int) or not (bootstrap == 0 or bootstrap >= _FEWEST_DRAWS):
        raise InputError(
            f"bootstrap is a number of draws, at least {_FEWEST_DRAWS}, or 0; got {bootstrap!r}."
        )
    if bootstrap and sample.strata is not None:
        raise InputError(
            "The bootstrap does not draw within survey strata. Leave out ",
            OptionRef("bootstrap"),
            " to use the sandwich, which respects them.",
        )
    size = len(sample) * len(sample.levels) * len(design.terms) * len(repeats)
    if size <= _MOST_KEPT:
        source = _remembered(source)
    if model is None:
        keep, equations = _default_equations(source, repeats, size)
    else:
        keep = np.ones(len(design.terms), dtype=bool)
        equations = _equations_of_model(analysis, design, source, model)
    solutions = []
    for r, equation in enumerate(equations):
        if r == 0:
            beta = np.tile(np.asarray(equation.model.start, dtype=float), (len(sides), 1))
        beta = equation.solve(start=beta)  # each repeat starts where the last one ended
        if bootstrap:
            seed = derive_seed(analysis.seed, _BOOTSTRAP_STREAM, r)
            draws = equation.bootstrap(beta, sample.units, bootstrap, seed, analysis.n_jobs)
            solutions.append(Solution(beta, draws=draws))
        else:
            solutions.append(Solution(beta, root=equation.sandwich(beta, sample)))
    return FittedProjection(
        analysis=analysis,
        design=design,
        model=equation.model,
        sides=sides,
        keep=keep,
        solutions=tuple(solutions),
    )


def _remembered(source: CellsOfRepeat) -> CellsOfRepeat:
    stored = cache(lambda repeat: list(source(repeat)))
    return lambda repeat: iter(stored(repeat))


def project_bounds(
    analysis: Analysis,
    formula: str | None,
    weight: Weight,
    model: Model | NeuralNetwork | None,
    bootstrap: int,
) -> FittedProjection:
    """The paper's estimator, for both bounds at once."""
    design = DesignMatrix(analysis.sample, formula, column_names(analysis.sample))
    source = partial(_bound_cells, analysis, design, weight)
    return _fit(analysis, design, source, ("lower", "upper"), model, bootstrap)


def project_effect(analysis: Analysis, formula: str | None) -> FittedProjection:
    """The DR-learner: the restricted CATE's projection, over the study's rows."""
    design = DesignMatrix(analysis.sample, formula, analysis.sample.encoding.names)
    source = partial(_effect_cells, analysis, design)
    return _fit(analysis, design, source, ("effect",), model=None, bootstrap=0)
