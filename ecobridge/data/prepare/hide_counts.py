"""Writing a table's counts so that no small one is shown, or follows from the table's total."""

import numpy as np

from ecobridge._util.arrays import Array


def small_count(min_cell: int) -> str:
    """How one is written. "<11" would allow 0, and a spreadsheet takes "1-10" for a date."""
    return f"1 to {min_cell - 1}"


def _needs_a_partner(small: Array, min_cell: int) -> bool:
    """Whether the sum of these hidden counts is itself small, or leaves each only one value."""
    total, cells = int(small.sum()), len(small)
    return cells > 0 and (total < min_cell or total in (cells, cells * (min_cell - 1)))


def hide_counts(counts: Array, min_cell: int) -> list[str] | None:
    """Positive counts, whose total may be known, as text. None if they are too few to protect.

    Where the total would give small counts away, the largest count is written as a range. That
    range is worked out from its sum with the small ones, so it says nothing of how the sum divides.
    """
    is_small, largest = counts < min_cell, int(np.argmax(counts))
    if is_small.all():
        return None
    texts = [small_count(min_cell) if n < min_cell else str(n) for n in counts]
    if _needs_a_partner(counts[is_small], min_cell):
        together, cells = int(counts[is_small].sum() + counts[largest]), int(is_small.sum())
        low, high = max(min_cell, together - cells * (min_cell - 1)), together - cells
        if low == high:
            return None
        texts[largest] = f"{low} to {high}"
    return texts
