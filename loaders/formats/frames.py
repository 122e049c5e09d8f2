"""Columns that come with their types: Parquet files, and data frames of pandas or Arrow."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

import numpy as np

from nearmatch.loaders.formats.delimited import named
from nearmatch.loaders.formats.limits import CELL_BYTES
from nearmatch.loaders.formats.options import Job
from nearmatch.loaders.formats.table import Table, trim
from nearmatch.model.errors import InputError, MissingExtraError, NearMatchError
from nearmatch.model.graph.columns import Column


def is_frame(value: object) -> bool:
    return _is_pandas(value) or hasattr(value, "__arrow_c_stream__")


def read_frame(frame: Any, name: str, job: Job) -> Table:
    if not _is_pandas(frame):
        pa = _pyarrow("Reading this data frame")
        try:
            return _from_arrow(pa.table(frame), name)
        except (pa.ArrowException, TypeError) as error:
            raise InputError(f"{name} is not a table with columns ({error}).") from None
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    job.allowance.require_cells(name, 0, frame.shape[1])
    columns = [_from_pandas(frame.iloc[:, number]) for number in range(frame.shape[1])]
    return _table(name, len(frame), list(frame.columns), columns)


def read_parquet(data: bytes, file: str, job: Job) -> Table:
    pa = _pyarrow("Reading Parquet")
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(pa.BufferReader(data))
        job.allowance.require_cells(file, about.num_rows, about.num_columns)
        # The sizes by column are not asked for: if those are damaged, pyarrow aborts the process.
        size = sum(about.row_group(number).total_byte_size for number in range(about.num_row_groups))
        job.allowance.spend(file, max(0, size) + CELL_BYTES * max(0, about.num_rows) * about.num_columns)
        # A long text that many rows share is stored once, and must stay so.
        texts = [about.schema.column(number).path for number in range(about.num_columns)]
        table = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=texts).read(use_threads=False)
        table.validate(full=True)
        job.allowance.require(file, table.nbytes)
        return _from_arrow(table, file)
    except NearMatchError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(f"{file} is a damaged or cut-off Parquet file ({error}). Write it again.") from None


def _is_pandas(value: object) -> bool:
    return any(
        kind.__name__ == "DataFrame" and kind.__module__.startswith("pandas") for kind in type(value).__mro__
    )


def _pyarrow(purpose: str) -> Any:
    try:
        import pyarrow
    except ImportError:
        raise MissingExtraError.of("parquet", purpose) from None
    return pyarrow


def _table(name: str, rows: int, headings: list[Any], columns: list[Column]) -> Table:
    names = [trim(str(heading)) for heading in headings]
    return Table(name, np.arange(1, rows + 1), named(names, columns, name), unit="row")


def _from_arrow(table: Any, name: str) -> Table:
    kept = [n for n, heading in enumerate(table.column_names) if not heading.startswith("__index_level_")]
    columns = [_arrow_column(table.column(number)) for number in kept]
    return _table(name, table.num_rows, [table.column_names[number] for number in kept], columns)


def _arrow_column(column: Any) -> Column:
    from pyarrow import types

    if not len(column):
        return Column.of([])
    if types.is_dictionary(column.type):
        parts = []
        for chunk in column.chunks:
            values = _objects([*chunk.dictionary.to_pylist(), None])
            parts.append(values.take(chunk.indices.cast("int64").fill_null(len(values) - 1).to_numpy()))
        return Column.concatenate(parts)
    if types.is_signed_integer(column.type) or types.is_floating(column.type):
        kind = "float64" if types.is_floating(column.type) else "int64"
        numbers = column.cast(kind).fill_null(0).to_numpy()
        return Column(numbers, column.is_valid().to_numpy())
    return _objects(column.to_pylist())


def _from_pandas(series: Any) -> Column:
    """As pandas means it, NaN is null."""
    present = series.notna().to_numpy()
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "bif":
        kind = {"b": np.bool_, "i": np.int64, "f": np.float64}[series.dtype.kind]
        return Column(np.where(present, series.to_numpy(), 0).astype(kind), present)
    return _objects([value if there else None for value, there in zip(series.tolist(), present, strict=True)])


def _objects(values: list[Any]) -> Column:
    plain = set(map(type, values)) <= {str, int, float, bool, type(None)}
    return Column.of(values if plain else list(map(_builtin, values)))


def _builtin(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    if isinstance(value, np.ndarray):
        return value.tolist()
    if hasattr(value, "to_pydatetime"):
        return value.to_pydatetime(warn=False)
    return value.to_pytimedelta() if hasattr(value, "to_pytimedelta") else value
