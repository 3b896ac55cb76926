"""Joining a column that is labelled in one table to the bare codes of the other."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd

from ecobridge.data.align.bands import with_joined_bands
from ecobridge.io import cells
from ecobridge.io.subset import with_column
from ecobridge.io.table import Table
from ecobridge.messages.log import NoticeLog
from ecobridge.messages.notices import Notice
from ecobridge.messages.numbers import listing


def _apply_labels(table: Table, name: str, by_code: Mapping[str, str]) -> Table:
    column = table.column(name, as_labels=True)
    texts = column.astype(object).map(lambda code: by_code.get(code, code), na_action="ignore")
    return with_column(table, table.require(name), pd.Categorical(texts))


def _labels_to_lend(lender: Table, borrower: Table, name: str, declared: bool) -> dict[str, str]:
    """The lender's labels, if it reads as labels and the borrower holds just its bare codes."""
    by_code = lender.code_labels(name)
    if not by_code or borrower.code_labels(name):
        return {}
    if not (declared or cells.is_text(lender.column(name))):
        return {}
    codes = set(borrower.column(name, as_labels=True).cat.categories)
    if codes <= set(by_code.values()) or not (declared or codes <= set(by_code)):
        return {}
    return by_code if codes & set(by_code) else {}


def join_labels(
    study: Table,
    target: Table,
    shared: Sequence[str],
    categorical: Collection[str],
    log: NoticeLog,
) -> tuple[Table, Table]:
    """Both tables, with each shared column's labels in the one that had only codes."""
    tables = [study, target]
    for name in shared:
        for lender, borrower in ((0, 1), (1, 0)):
            by_code = _labels_to_lend(tables[lender], tables[borrower], name, name in categorical)
            if by_code:
                pairs = listing(f"{code} = {label}" for code, label in by_code.items())
                text = (
                    f"{tables[borrower].where(name)} holds bare codes, which were given the labels "
                    f"of {tables[lender].name}: {pairs}."
                )
                log.notes.append(Notice("joined_labels", text, column=name, labels=by_code))
                tables[borrower] = _apply_labels(tables[borrower], name, by_code)
                break
    return tables[0], tables[1]


def with_joined_labels(table: Table, notes: Sequence[Notice]) -> Table:
    """New rows with the labels that the fit, whose notes these are, gave to codes or numbers."""
    for note in notes:
        if note.kind == "joined_labels":
            name = note.values["column"]
            if table.find(name) and not table.code_labels(name):
                table = _apply_labels(table, name, note.values["labels"])
    return with_joined_bands(table, notes)
