"""Tables as Parquet. A column keeps its type where it has just one, and is text otherwise."""

from __future__ import annotations

import json
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from typing import IO, Any

import numpy as np

from nearmatch.model.convert.temporal_frames import arrow_type_of, column_to_arrow
from nearmatch.model.errors import MissingExtraError
from nearmatch.model.graph.columns import TemporalColumn
from nearmatch.model.results.ranked import StoppedBy
from nearmatch.model.results.table import Field, Fields
from nearmatch.model.temporal.values import as_temporal
from nearmatch.writers.text_tables import as_text

try:
    import pyarrow as pa
    import pyarrow.parquet as pq
except ImportError as error:
    raise MissingExtraError.of("parquet", "Parquet") from error

_GROUP_ROWS = 1 << 19


def write_parquet(file: IO[bytes], batches: Iterable[Fields], stopped_by: StoppedBy) -> None:
    about = {"nearmatch": json.dumps({"complete": stopped_by is None, "stopped_by": stopped_by})}
    with ExitStack() as stack:
        writer, group = None, []
        for fields in batches:
            if writer is None:
                schema = pa.schema([(_unicode(name), _type(field)) for name, field in fields.items()], about)
                writer = stack.enter_context(pq.ParquetWriter(file, schema))
            group.append(pa.record_batch(list(map(_array, fields.values(), schema.types)), schema))
            if sum(map(len, group)) >= _GROUP_ROWS:
                writer.write_table(pa.Table.from_batches(group))
                group = []
        if writer is None:  # no batch, so no columns are known
            pq.write_table(pa.table({}, metadata=about), file)
        elif group:
            writer.write_table(pa.Table.from_batches(group))


def _type(field: Field) -> Any:
    """Choose by all the values that the column can hold, as a later batch may differ from this one."""
    if field.items is not None:
        return pa.list_(_type(field.items[1]))
    if field.names:
        return pa.list_(pa.string())
    if field.values.dtype != object:
        return pa.from_numpy_dtype(field.values.dtype)
    if field.source is None:
        return pa.string()
    if (times := TemporalColumn.convert(field.source)) is not None:
        return arrow_type_of(times) or pa.string()
    values = field.source.values[field.source.present]
    kinds = set(map(type, values))
    # Arrow would drop the difference between times with a zone and without.
    lossy = len(kinds) == 1 and as_temporal(values[0]) is not None
    if (len(kinds) == 1 and kinds != {str} and kinds != {dict} and not lossy) or kinds == {int, float}:
        with suppress(pa.ArrowException, OverflowError, UnicodeError):
            return pa.array(list(values)).type
    return pa.string()


def _array(field: Field, kind: Any) -> Any:
    if field.items is not None:
        offsets, items = field.items
        return pa.ListArray.from_arrays(pa.array(offsets, pa.int32()), _array(items, kind.value_type), kind)
    if field.values.dtype != object:
        return pa.array(field.values, kind, mask=None if field.present is None else ~field.present)
    values = field.to_list()
    if field.names:
        codes = {names: code for code, names in enumerate(set(values))}
        distinct = pa.array([list(map(_unicode, names)) for names in codes], kind)
        return distinct.take(np.fromiter(map(codes.__getitem__, values), np.int64, len(values)))
    if pa.types.is_temporal(kind):
        times = TemporalColumn.of_rows(values)
        return pa.nulls(len(values), kind) if times is None else column_to_arrow(times, kind)
    if kind == pa.string():
        values = [None if value is None else _unicode(value) for value in values]
    return pa.array(values, kind)


def _unicode(value: object) -> str:
    text = value if isinstance(value, str) else as_text(value)
    return text if text.isascii() else text.encode(errors="backslashreplace").decode()
