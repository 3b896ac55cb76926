"""Writing counts so that no small one is shown, or follows from their total and these rules.

Where the total would give small counts away, a large count, their partner, is written as a range.
A reader may know how it is chosen. So it is the first large count and not the largest, its range
depends only on its sum with the small ones, and no rule singles out one extreme table.
"""

import numpy as np

from ecobridge._util.arrays import Array

# The hidden cells must hold this many people more than the least that they could. With a limit of
# 1, passing a partner over would itself show that they all hold their least.
_LEAST_TO_SPARE = 2


def small_count(min_cell: int) -> str:
    """How one is written. "<11" would allow 0, and a spreadsheet takes "1-10" for a date."""
    return f"1 to {min_cell - 1}"


def hide_counts(counts: Array, min_cell: int) -> list[str] | None:
    """Positive counts, whose total may be known, as text. None if they are too few to protect."""
    is_small = counts < min_cell
    if is_small.all():
        return None
    texts = [small_count(min_cell) if n < min_cell else str(n) for n in counts]
    hidden, cells = int(counts[is_small].sum()), int(is_small.sum())
    spare, most_spare = hidden - cells, cells * (min_cell - 2)
    if not cells or (hidden >= min_cell and _LEAST_TO_SPARE <= spare < most_spare):
        return texts
    for partner in np.flatnonzero(~is_small):
        spare += int(counts[partner]) - min_cell
        if spare >= _LEAST_TO_SPARE:
            texts[partner] = f"{min_cell + max(0, spare - most_spare)} to {min_cell + spare}"
            return texts
        texts[partner] = f"{min_cell} to {min_cell + _LEAST_TO_SPARE - 1}"
    return None
