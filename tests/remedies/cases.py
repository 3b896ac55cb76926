"""Every case of a remedy."""

from tests.remedies import (
    elsewhere,
    on_fits,
    on_new_patients,
    on_papers,
    on_small_cells,
    on_substudies,
    on_tables,
    on_tabulating,
    on_times_and_counts,
    planning,
)

CASES = [
    *on_tables.ARMS_AND_OUTCOMES,
    *on_tables.CODES,
    *on_tables.LINING_UP,
    *on_tables.DESIGNS,
    *on_times_and_counts.TIMES,
    *on_times_and_counts.COUNTS,
    *on_fits.OPTIONS,
    *on_fits.DIAGNOSTICS,
    *elsewhere.CASES,
    *on_new_patients.CASES,
    *on_tabulating.CASES,
    *on_papers.CASES,
    *on_substudies.CASES,
    *on_small_cells.CASES,
    *planning.CASES,
]
