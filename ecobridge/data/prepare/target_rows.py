"""The target's rows that stand for people, and an account of those that do not."""

from collections.abc import Sequence

import numpy as np

from ecobridge.data.align.alignment import Aligned
from ecobridge.data.encode.sampling import sampling_weights
from ecobridge.data.flow import Flow
from ecobridge.data.prepare.counted.people import Hidden, counted_cells, expand
from ecobridge.data.prepare.counted.ranges import read_counts, read_ranges, typed_cells
from ecobridge.data.prepare.counts import filled_share, undeclared_column
from ecobridge.data.prepare.roles import Roles
from ecobridge.data.prepare.totals import find_totals
from ecobridge.io import cells
from ecobridge.io.subset import forget_conditions, keep_rows, positions
from ecobridge.io.table import Table
from ecobridge.messages.errors import InputError
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import count
from ecobridge.messages.spelling import OptionRef


def _without_totals(
    aligned: Aligned, column: str, roles: Roles, keys: Sequence[str], flow: Flow, log: NoticeLog
) -> Table:
    """Totals are looked for in the whole table, since the chosen rows need not add up to them."""
    whole, target = aligned.whole_target, aligned.target
    chosen = np.isin(np.arange(len(whole)), positions(target))
    if roles.counts is None:
        counts = cells.to_numbers(whole.codes(column))[0]
    else:
        counts = read_ranges(typed_cells(whole, column), roles.suppressed).middle
    totals = find_totals(
        whole, whole.require(column), np.nan_to_num(counts), keys, aligned.study, chosen
    )
    log.notes += totals.notes
    log.warnings += totals.warnings
    is_total = totals.rows[chosen]
    if is_total.all():
        raise InputError(
            f"The rows chosen from {target.name} are all totals. Choose the rows that they sum."
        )
    flow.remove("totals", "Totals and subtotals", int(is_total.sum()))
    # A condition that only takes totals out leaves every patient in, and so assumes nothing.
    people = ~(totals.rows | totals.suspects)
    idle = [condition for condition, out in aligned.excluded.items() if not (out & people).any()]
    return keep_rows(forget_conditions(target, idle), ~is_total)


def _without_zero_weights(target: Table, weights: str, flow: Flow, log: NoticeLog) -> Table:
    kept = sampling_weights(target, weights) > 0
    if not kept.any():
        raise InputError(f"{target.where(weights)} is 0 in every row. Check the column.")
    if rows := int((~kept).sum()):
        flow.remove("zero_weight", f"Zero weight in {weights}", rows)
        text = f"Left out {count(rows, 'target row')} whose weight {weights!r} is zero."
        log.notes.append(Notice("zero_weights", text, column=weights, rows=rows))
    return keep_rows(target, kept)


def _undeclared_warnings(target: Table, keys: Sequence[str], roles: Roles) -> list[Notice]:
    others = [roles.id, roles.cluster, roles.strata, roles.usual_care, *roles.reserved]
    if (found := undeclared_column(target, keys, [name for name in others if name])) is None:
        return []
    name, numbers = found
    option = "counts" if (numbers % 1 == 0).all() else "weights"
    text = (
        f"{target.name} looks like a cross-table, in which {name!r} says how many people each row "
        f"stands for, but it is being read as {len(target):,} people. If it is one, the answer is "
        "wrong: use "
    )
    return [Notice("undeclared_counts", text, OptionRef(option, name), ".", column=name)]


def _refuse_weights_as_counts(target: Table, column: str) -> None:
    counts, words = cells.to_numbers(target.codes(column))
    if not words and (fractional := (counts > 0) & (counts % 1 > 0)).any():
        raise InputError(
            f"{target.where(column)} holds fractions such as {counts[fractional][0]:g}, "
            "so it does not count people. If these are sampling weights, use ",
            OptionRef("weights", column),
            " instead.",
        )


def usable_target_rows(
    aligned: Aligned, used: Sequence[str], roles: Roles, flow: Flow, log: NoticeLog
) -> tuple[Table, Hidden | None]:
    """Leave out totals and rows of weight zero, and give each person who is counted a row.

    `used` are the shared and new columns.
    """
    target, sizes = aligned.target, roles.counts or roles.weights
    keys = [target.require(name) for name in used]
    if sizes is None:
        log.warnings += _undeclared_warnings(target, keys, roles)
    elif roles.counts or filled_share(aligned.whole_target, keys):
        target = _without_totals(aligned, sizes, roles, keys, flow, log)
    if roles.weights is not None:
        target = _without_zero_weights(target, roles.weights, flow, log)
    if roles.counts is None:
        return target, None
    _refuse_weights_as_counts(target, roles.counts)
    counts = read_counts(target, roles.counts, roles.suppressed)
    return expand(counted_cells(target, counts), roles.counts, flow, log)
