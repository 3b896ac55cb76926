"""Solving Σ h ∂m/∂β (S − D m) = 0 for one repeat, with a sandwich or bootstrap covariance."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from ecobridge._util import parallel
from ecobridge._util.arrays import TINY, Array, derive_seed
from ecobridge.data.sample import Sample
from ecobridge.estimation.analysis import RowBatch
from ecobridge.estimation.intervals import square_root
from ecobridge.estimation.moments import UnitSums, outer
from ecobridge.messages.errors import InputError
from ecobridge.projection.models import Model, differentiate
from ecobridge.projection.terms import CrossedTerms

_DEPENDENT = 1e-10  # the share of a term's variation that earlier terms must leave
_SINGULAR = 1e-13
_DIVERGED = 1e10
_OUT_OF_STEPS = 1  # SciPy's status


@dataclass(frozen=True, eq=False)
class Cells:
    """A batch's rows crossed with the levels. `scores` (one row a side) and `mass` include h."""

    batch: RowBatch
    terms: CrossedTerms
    scores: Array
    mass: Array

    def by_row(self, values: Array) -> Array:
        """Sum each row of `values` over the levels."""
        return values.reshape(len(values), -1, len(self.batch.scored)).sum(axis=1)

    def weighted(self, weights: Array | None) -> tuple[Array, Array]:
        """Scores and mass under a bootstrap weight for each row of the sample."""
        if weights is None:
            return self.scores, self.mass
        by_row = weights[self.batch.rows]
        by_cell = np.tile(by_row, len(self.mass) // len(by_row))
        return self.scores * by_cell, self.mass * by_cell


Passes = Callable[[], Iterable[Cells]]


class NormalEquations(NamedTuple):
    """Σ D x xᵀ, Σ S x for each side, and Σ D."""

    gram: Array
    moment: Array
    total: float

    def of_terms(self, keep: Array) -> "NormalEquations":
        """Had the design had only these terms."""
        return NormalEquations(self.gram[np.ix_(keep, keep)], self.moment[:, keep], self.total)


def normal_equations(passes: Passes, weights: Array | None = None) -> NormalEquations:
    """In one pass, under any bootstrap weights."""
    gram, moment, total = np.zeros(()), np.zeros(()), 0.0
    for cells in passes():
        scores, mass = cells.weighted(weights)
        gram, moment = gram + cells.terms.gram(mass), moment + cells.terms.total(scores)
        total += float(mass.sum())
    return NormalEquations(gram, moment, total)


def independent_terms(gram: Array) -> Array:
    """A mask of the terms that earlier terms do not already determine."""
    rest, keep = gram.copy(), np.zeros(len(gram), dtype=bool)
    for j in range(len(gram)):
        if abs(rest[j, j]) > _DEPENDENT * abs(gram[j, j]):
            keep[j] = True
            rest = rest - np.outer(rest[j], rest[j]) / rest[j, j]
    return keep


def _inverse(matrix: Array) -> Array:
    size = np.sqrt(np.abs(np.diag(matrix)) + TINY)
    scale = np.outer(size, size)
    return np.linalg.pinv(matrix / scale, rcond=_SINGULAR, hermitian=True) / scale


@dataclass(frozen=True, eq=False)
class Equation(ABC):
    """One repeat's estimating equation."""

    passes: Passes
    model: Model

    @abstractmethod
    def solve(self, start: Array, weights: Array | None = None) -> Array:
        """β for each side, from one start a side."""

    @abstractmethod
    def _hessian(self, side: int, beta: Array) -> Array:
        """The second derivative of one side's loss."""

    def _pulls(self, cells: Cells, scores: Array, beta: Array) -> Array:
        """The equation's terms, one row a parameter. Those of a row's levels may come summed."""
        miss = scores - cells.mass * self.model.function(cells.terms.matrix, beta)
        return self.model.jacobian(cells.terms.matrix, beta).T * miss

    def sandwich(self, beta: Array, sample: Sample) -> Array:
        """A square root of the joint covariance of all sides' β. Levels are summed within rows."""
        sums = UnitSums(outer, sample)
        for cells in self.passes():
            sides = zip(cells.scores, beta, strict=True)
            parts = [cells.by_row(self._pulls(cells, *side)) for side in sides]
            sums.add(np.vstack(parts), cells.batch)
        breads = [_inverse(self._hessian(side, b)) for side, b in enumerate(beta)]
        roots = np.split(square_root(sums.squares()), len(beta), axis=1)
        return np.hstack([root @ bread for root, bread in zip(roots, breads, strict=True)])

    def _resolve(self, beta: Array, units: Array, seed: int) -> Array:
        weights = np.random.default_rng(seed).exponential(size=units.max() + 1)
        return self.solve(beta, weights[units])

    def bootstrap(
        self, beta: Array, units: Array, draws: int, seed: int, n_jobs: int | None
    ) -> Array:
        """β again under exponential weights on the independent units, the nuisances held fixed."""
        calls = [partial(self._resolve, beta, units, derive_seed(seed, b)) for b in range(draws)]
        return np.array(list(parallel.run(calls, n_jobs)))


@dataclass(frozen=True, eq=False)
class LinearEquation(Equation):
    """Solved in closed form. `sums` are those of its `passes`."""

    sums: NormalEquations

    def solve(self, start: Array, weights: Array | None = None) -> Array:
        sums = self.sums if weights is None else normal_equations(self.passes, weights)
        return sums.moment @ _inverse(sums.gram)

    def _hessian(self, side: int, beta: Array) -> Array:
        return self.sums.gram

    def _pulls(self, cells: Cells, scores: Array, beta: Array) -> Array:
        return cells.terms.over_levels(scores - cells.mass * cells.terms.times(beta))


@dataclass(frozen=True, eq=False)
class NonlinearEquation(Equation):
    """Solved by a search. `total` is Σ D, which scales the penalty."""

    total: float

    def _loss(self, side: int, weights: Array | None, beta: Array) -> tuple[float, Array]:
        """Half the penalised Σ (D m² − 2 S m), and its gradient."""
        ridge = self.model.penalty * self.total
        loss, slope = ridge * (beta @ beta) / 2, ridge * beta
        for cells in self.passes():
            scores, mass = cells.weighted(weights)
            fitted = self.model.function(cells.terms.matrix, beta)
            loss += (mass * fitted / 2 - scores[side]) @ fitted
            slope = slope + self.model.pull_back(
                cells.terms.matrix, beta, mass * fitted - scores[side]
            )
        return float(loss), slope

    def _minimise(self, side: int, weights: Array | None, start: Array) -> Array:
        from scipy.optimize import minimize  # slow to import, and only nonlinear models need it

        with np.errstate(all="ignore"):
            search = minimize(partial(self._loss, side, weights), start, jac=True, method="BFGS")
        if (
            not np.isfinite(search.fun)
            or search.status == _OUT_OF_STEPS
            or np.abs(search.x).max() > _DIVERGED
        ):
            raise InputError(
                "The projection's model did not converge. Give it a better start, fewer "
                "parameters or a penalty."
            )
        return search.x

    def solve(self, start: Array, weights: Array | None = None) -> Array:
        return np.array([self._minimise(side, weights, beta) for side, beta in enumerate(start)])

    def _hessian(self, side: int, beta: Array) -> Array:
        hessian = differentiate(lambda b: self._loss(side, None, b)[1], beta)
        return (hessian + hessian.T) / 2
