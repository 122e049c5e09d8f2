"""Arrow's arrays as numpy's, and back. pyarrow's own conversions import pandas, which takes long."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import I64

Bytes: TypeAlias = NDArray[np.uint8]
_ROWS_AT_ONCE = 1 << 15


def to_numpy(column: Any) -> NDArray[Any]:
    """Convert a chunked array of numbers or booleans that has no nulls. The result may be read-only."""
    if str(column.type) == "bool":
        return to_numpy(column.cast("uint8")).view(np.bool_)
    parts = [np.from_dlpack(chunk) for chunk in column.chunks if len(chunk)]
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype=str(column.type)), *parts])


def take(column: Any, rows: I64) -> Any:
    import pyarrow as pa

    buffer = pa.py_buffer(np.ascontiguousarray(rows, dtype=np.int64))
    return column.take(pa.Array.from_buffers(pa.int64(), len(rows), [None, buffer]))


def byte_pieces(texts: Any) -> Iterator[tuple[I64, I64, Bytes]]:
    """Yield some large strings at a time: where each starts, its length, and the bytes of all."""
    for chunk in texts.chunks:
        for first in range(chunk.offset, chunk.offset + len(chunk), _ROWS_AT_ONCE):
            rows = min(_ROWS_AT_ONCE, chunk.offset + len(chunk) - first)
            _, offsets, data = chunk.buffers()
            bounds = np.frombuffer(offsets, np.int64, rows + 1, 8 * first)
            yield (
                bounds[:-1] - bounds[0],
                np.diff(bounds),
                np.frombuffer(data, np.uint8)[bounds[0] : bounds[-1]],
            )


def lengths_of(texts: Any) -> I64:
    """In bytes."""
    from pyarrow import compute

    return to_numpy(compute.binary_length(texts))
