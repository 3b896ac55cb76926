"""pandas, polars and Arrow tables, and Parquet files."""

from typing import Any

import pandas as pd
import pyarrow as pa

from ecobridge.io.readers.raw import DATE_STAND_IN, IMPOSSIBLE_DATE, OpenedFile, RawTable
from ecobridge.messages.errors import InputError

_CONVERSION_ERRORS = (ValueError, OverflowError, TypeError, pa.ArrowException)


def _from_pandas(frame: pd.DataFrame) -> pd.DataFrame:
    """A shallow copy whose named index levels have become columns."""
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return (frame.reset_index(level=named) if named else frame).reset_index(drop=True)


def _column_by_column(table: pa.Table) -> RawTable:
    """Convert what pandas can hold, and mark the other columns as unusable."""
    columns, unusable = [], {}
    for name, column in zip(table.column_names, table.columns, strict=True):
        try:
            columns.append(column.to_pandas())
        except _CONVERSION_ERRORS:
            is_date = pa.types.is_temporal(column.type)
            columns.append(pd.Series(DATE_STAND_IN if is_date else None, index=range(len(table))))
            other = f"holds values of type {column.type} that cannot be read. Store them as text"
            unusable[name] = IMPOSSIBLE_DATE if is_date else other
    frame = pd.concat(columns, axis="columns", keys=table.column_names)
    return RawTable(frame, unusable=unusable)


def _from_arrow(table: pa.Table) -> RawTable:
    try:
        stored = RawTable(_from_pandas(table.to_pandas()))
    except _CONVERSION_ERRORS:
        stored = _column_by_column(table)
    # One missing value would turn 64-bit ids into floats, and so merge the long ones.
    exact = {pa.int64(): pd.Int64Dtype(), pa.uint64(): pd.UInt64Dtype()}
    for name, column in zip(table.column_names, table.columns, strict=True):
        if column.type in exact and column.null_count and name in stored.frame.columns:
            stored.frame[name] = column.to_pandas(types_mapper=exact.get)
    return stored


def read_parquet(source: OpenedFile) -> RawTable:
    """A Parquet file."""
    from pyarrow import parquet

    stored = _from_arrow(parquet.ParquetFile(pa.BufferReader(source.content)).read())
    pa.default_memory_pool().release_unused()  # Arrow would keep as much again as the table takes
    return stored


def read_frame(source: Any, name: str) -> RawTable:
    """A table in memory, which is never changed."""
    if isinstance(source, pd.DataFrame):
        return RawTable(_from_pandas(source))
    if hasattr(source, "collect"):  # a polars LazyFrame
        source = source.collect()
    if hasattr(source, "to_arrow") and hasattr(source, "columns"):  # a polars DataFrame
        source = source.to_arrow()
    if isinstance(source, pa.Table | pa.RecordBatch):
        return _from_arrow(pa.table(source))
    if hasattr(source, "to_pandas") and isinstance(frame := source.to_pandas(), pd.DataFrame):
        return RawTable(frame)
    raise InputError(
        f"{name} must be a file path or a pandas, polars or Arrow table; "
        f"got {type(source).__name__}."
    )
