"""Columns that come with their types: Parquet files, and data frames of pandas or Arrow."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np

from nearmatch.loaders.formats.arrow_buffers import to_numpy
from nearmatch.loaders.formats.arrow_text import ArrowText
from nearmatch.loaders.formats.delimited import named
from nearmatch.loaders.formats.limits import CELL_BYTES
from nearmatch.loaders.formats.numbering import first_rows
from nearmatch.loaders.formats.options import ReadContext
from nearmatch.loaders.formats.table import Cells, Table, trim
from nearmatch.model.convert.temporal_frames import column_from_arrow, column_from_pandas
from nearmatch.model.errors import InputError, MissingExtraError, NearMatchError
from nearmatch.model.graph.columns import Column

_PROBE = 4096
_SHORT = 8 * CELL_BYTES
"""The bytes of a text that a cell may take, for what it counts as."""


def is_frame(value: object) -> bool:
    return _is_pandas(value) or hasattr(value, "__arrow_c_stream__")


def read_frame(frame: Any, name: str, context: ReadContext) -> Table:
    if not _is_pandas(frame):
        pa = _pyarrow("Reading this data frame")
        try:
            return _from_arrow(pa.table(frame), name)
        except (pa.ArrowException, TypeError) as error:
            raise InputError(f"{name} is not a table with columns ({error}).") from None
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    context.allowance.require_cells(name, 0, frame.shape[1])
    columns = [_from_pandas(frame.iloc[:, number]) for number in range(frame.shape[1])]
    return _table(name, len(frame), list(frame.columns), columns)


def read_parquet(data: bytes, file: str, context: ReadContext) -> Table:
    pa = _pyarrow("Reading Parquet")
    from pyarrow import parquet

    try:
        about = parquet.read_metadata(pa.BufferReader(data))
        context.allowance.require_cells(file, about.num_rows, about.num_columns)
        # The sizes by column are not asked for: if those are damaged, pyarrow aborts the process.
        size = sum(about.row_group(number).total_byte_size for number in range(about.num_row_groups))
        context.allowance.spend(file, max(0, size) + CELL_BYTES * max(0, about.num_rows) * about.num_columns)
        shared = _shared_columns(pa.BufferReader(data), about)
        table = parquet.ParquetFile(pa.BufferReader(data), read_dictionary=shared).read(use_threads=False)
        table.validate(full=True)
        context.allowance.require(file, table.nbytes)
        return _from_arrow(table, file)
    except NearMatchError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(f"{file} is a damaged or cut-off Parquet file ({error}). Write it again.") from None


def _shared_columns(source: Any, about: Any) -> list[str]:
    """Return the columns to read as dictionaries, so that a long text which many rows share is held once.

    That is slow for many different texts, and needless for short ones. A group's first rows bring its whole
    dictionary, and so show both.
    """
    from pyarrow import compute, parquet

    paths = [about.schema.column(number).path for number in range(about.num_columns)]
    file = parquet.ParquetFile(source, read_dictionary=paths)
    fields = [field for field in file.schema_arrow if _is_text(getattr(field.type, "value_type", None))]
    varied = [field.name for field in fields if field.name in paths] if about.num_rows > _PROBE else []
    for group in range(about.num_row_groups):
        if varied and (batch := next(file.iter_batches(_PROBE, [group], varied, False), None)) is not None:
            varied = [
                name
                for name, column in zip(batch.schema.names, batch.columns, strict=True)
                if (group or 2 * len(column.dictionary) > _PROBE)
                and (compute.max(compute.binary_length(column.dictionary)).as_py() or 0) <= _SHORT
            ]
    return [path for path in paths if path not in varied]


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


def _table(name: str, rows: int, headings: list[Any], columns: list[Cells]) -> Table:
    names = [trim(str(heading)) for heading in headings]
    return replace(named(name, np.arange(1, rows + 1), names, columns), unit="row")


def _from_arrow(table: Any, name: str) -> Table:
    kept = [n for n, heading in enumerate(table.column_names) if not heading.startswith("__index_level_")]
    columns = [_arrow_column(table.column(number)) for number in kept]
    return _table(name, table.num_rows, [table.column_names[number] for number in kept], columns)


def _arrow_column(column: Any) -> Cells:
    from pyarrow import types

    if not len(column):
        return Column.of([])
    if types.is_dictionary(column.type):
        return _decode(column)
    if _is_text(column.type):
        return ArrowText.of_strings(column)
    if types.is_floating(column.type):
        return _native(column.cast("float64"), 0)
    if types.is_integer(column.type):
        with suppress(ValueError):  # unsigned, and beyond the signed integers
            return _native(column.cast("int64"), 0)
    if types.is_boolean(column.type):
        return _native(column, False)
    times = column_from_arrow(column)
    return _objects(column.to_pylist()) if times is None else times


def _is_text(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def _native(column: Any, null: object) -> Column:
    if not column.null_count:
        return Column(to_numpy(column), np.ones(len(column), dtype=np.bool_))
    return Column(column.fill_null(null).to_numpy(), column.is_valid().to_numpy())


def _decode(column: Any) -> Cells:
    """Convert the dictionaries of a column's chunks, with a null after them, and look the rows up."""
    import pyarrow as pa

    dictionaries = [chunk.dictionary for chunk in column.chunks]
    starts = np.cumsum([0, *map(len, dictionaries)]).tolist()
    rows = [
        chunk.indices.cast("int64").fill_null(starts[-1] - start).to_numpy() + start
        for chunk, start in zip(column.chunks, starts, strict=False)
    ]
    values = pa.chunked_array([*dictionaries, pa.nulls(1, column.type.value_type)])
    return _arrow_column(values).take(np.concatenate(rows))


def _from_pandas(series: Any) -> Cells:
    """As pandas means it, NaN is null."""
    kind = series.dtype.kind
    if series.dtype.name == "category":
        codes = series.cat.codes.to_numpy().astype(np.int64) + 1
        first = first_rows(codes, len(series.cat.categories) + 1)
        used = series.iloc[first[first >= 0]].astype(object)
        return _from_pandas(used).take((np.cumsum(first >= 0) - 1)[codes])
    if getattr(series.dtype, "storage", None) == "pyarrow" and series.dtype.type is str:
        pa = _pyarrow("Reading this data frame")
        return _arrow_column(pa.chunked_array(series.array.__arrow_array__()))
    present = series.notna().to_numpy()
    if kind in "bif" or (kind == "u" and present.any() and series.max() < 2**63):
        dtype = {"b": np.bool_, "f": np.float64}.get(kind, np.int64)
        filled = series if present.all() else series.fillna(dtype(0))
        return Column(filled.to_numpy(dtype), present)
    if (times := column_from_pandas(series)) is not None:
        return times
    values = series.to_numpy(object, copy=True)
    values[~present] = None
    return _objects(values.tolist())


def _objects(values: list[Any]) -> Column:
    plain = set(map(type, values)) <= {str, int, float, bool, type(None)}
    return Column.of(values if plain else list(map(_builtin, values)))


def _builtin(value: Any) -> Any:
    if isinstance(value, Decimal):
        return int(value) if value.as_tuple().exponent == 0 else float(value)
    return value.tolist() if isinstance(value, np.ndarray) else value
