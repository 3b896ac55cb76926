"""Array aliases and helpers that every layer uses."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TINY = 1e-300  # stands in for zero under a division or a logarithm


def freeze(owner: object) -> None:
    """Make every array attribute of a dataclass read-only."""
    for value in vars(owner).values():
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


def slices(start: int, stop: int, size: int) -> Iterator[slice]:
    """Consecutive slices of at most `size` rows that cover start to stop."""
    for first in range(start, stop, size):
        yield slice(first, min(first + size, stop))


def derive_seed(seed: int, *path: int) -> int:
    """A seed for one task. Seeds are hashed because grf needs them far apart."""
    return int(np.random.SeedSequence([seed, *path]).generate_state(1)[0] >> 2)


def effective_size(weights: Array) -> float:
    """Kish's effective number of rows."""
    squares = float(weights @ weights)
    return float(weights.sum()) ** 2 / squares if squares else 0.0


def sorted_numbers(values: Array) -> Array:
    """In rising order, without any NaN."""
    ordered = np.sort(values)
    return ordered[: np.searchsorted(ordered, np.nan)]


def tally(values: Array) -> tuple[Array, Array]:
    """The distinct numbers in rising order, and how often each occurs. np.unique is slower."""
    ordered = sorted_numbers(values)
    is_edge = np.ones(len(ordered) + 1, dtype=bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_edge[1:-1])
    return ordered[is_edge[:-1]], np.diff(np.flatnonzero(is_edge))
