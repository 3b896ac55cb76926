"""Sums over independent units (rows, or clusters), gathered one block of rows at a time."""

from collections.abc import Callable

import numpy as np

from ecobridge._util.arrays import Array
from ecobridge.data.sample import Sample
from ecobridge.estimation.analysis import RowBatch

Products = Callable[[Array], Array]


def outer(values: Array) -> Array:
    """The sum over units of each vector's outer product."""
    return values @ values.T


class _Squares:
    """The sum of `products` over units, each unit's rows being totalled first."""

    def __init__(self, products: Products, n_clusters: int) -> None:
        self._products = products
        self._seen = np.zeros(n_clusters, dtype=bool)
        self._by_cluster: Array | None = None
        self._of_lone_rows: Array | float = 0.0
        self._lone_rows = 0

    def add(self, values: Array, batch: RowBatch) -> None:
        scored = batch.scored
        if batch.clusters is not None:
            if self._by_cluster is None:
                self._by_cluster = np.zeros((len(self._seen), len(values)))
            grouped = batch.clusters >= 0
            np.add.at(self._by_cluster, batch.clusters[grouped], values[:, grouped].T)
            self._seen[batch.clusters[grouped & scored]] = True
            values, scored = values[:, ~grouped], scored[~grouped]
        if batch.count is not None:
            values = values * np.sqrt(batch.count)
        self._of_lone_rows = self._of_lone_rows + self._products(values)
        self._lone_rows += int(batch.counted(scored).sum())

    @property
    def units(self) -> int:
        return self._lone_rows + int(self._seen.sum())

    def total(self) -> Array:
        of_clusters = 0.0 if self._by_cluster is None else self._products(self._by_cluster.T)
        return np.asarray(self._of_lone_rows + of_clusters)


class UnitSums:
    """Accumulates the sum of a vector, and of `products` of its per-unit totals."""

    def __init__(self, products: Products, sample: Sample) -> None:
        n_clusters = 0 if sample.clusters is None else int(sample.clusters.max()) + 1
        self._products, self._stratum_sizes = products, sample.stratum_sizes
        self._unstratified = _Squares(products, n_clusters)
        self._stratified = _Squares(products, n_clusters)
        self._by_stratum: Array | None = None
        self.total: Array = np.zeros(1)

    def add(self, values: Array, batch: RowBatch) -> None:
        """`values` has one column for each row of the batch."""
        self.total = self.total + batch.counted(values).sum(axis=1)
        if batch.strata is None or (sizes := self._stratum_sizes) is None:
            self._unstratified.add(values, batch)
            return
        if self._by_stratum is None:
            self._by_stratum = np.zeros((len(sizes), len(values)))
        np.add.at(self._by_stratum, batch.strata, values.T)
        inflation = np.sqrt(sizes / np.maximum(sizes - 1, 1))
        self._stratified.add(values * inflation[batch.strata], batch)

    @property
    def units(self) -> int:
        """G: how many units have been added, outside any stratum."""
        return self._unstratified.units

    def squares(self) -> Array:
        """The sum of the products, times the usual G/(G − 1) for G units.

        In a stratum of n units that factor is n/(n − 1), and each unit is centred on the stratum's
        mean: n/(n − 1) Σ t² − (Σ t)²/(n − 1). A stratum of one unit is left uncentred.
        """
        squares = self._unstratified.total() * self.units / max(self.units - 1, 1)
        if self._by_stratum is None or (sizes := self._stratum_sizes) is None:
            return squares
        several = sizes > 1
        between = self._products(self._by_stratum[several].T / np.sqrt(sizes[several] - 1))
        return squares + self._stratified.total() - between
