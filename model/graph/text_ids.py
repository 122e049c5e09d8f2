"""Ids that are ascending text, held as bytes, so that they cost no object per row and can be mapped."""

from __future__ import annotations

from bisect import bisect_left
from functools import cached_property
from itertools import islice
from operator import lt
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import I64, Selection, object_array
from nearmatch.model.graph.ids import Ids

_ERRORS = "surrogatepass"


class TextIds(Ids):
    """Row `i` is the UTF-8 text from `offsets[i]` up to `offsets[i + 1]`."""

    prefix = None
    is_numeric = False

    def __init__(self, text: NDArray[np.uint8], offsets: I64) -> None:
        self.text = text
        self.offsets = offsets

    @classmethod
    def if_possible(cls, ids: Ids) -> Ids:
        """Return the same ids in this form if they are distinct, ascending text, and else as they are."""
        if isinstance(ids, TextIds) or ids.is_numeric:
            return ids
        rows = ids.at(slice(None)).tolist()
        if (
            ids.prefix is not None
            or set(map(type, rows)) != {str}
            or not all(map(lt, rows, islice(rows, 1, None)))
        ):
            return ids
        text = "".join(rows).encode(errors=_ERRORS)
        lengths = map(len, rows) if text.isascii() else (len(row.encode(errors=_ERRORS)) for row in rows)
        offsets = np.zeros(len(rows) + 1, dtype=np.int64)
        np.cumsum(np.fromiter(lengths, np.int64, len(rows)), out=offsets[1:])
        return cls(np.frombuffer(text, dtype=np.uint8), offsets)

    @cached_property
    def values(self) -> NDArray[Any]:  # type: ignore[override]
        return self._raw(slice(None))

    def __len__(self) -> int:
        return len(self.offsets) - 1

    def __getitem__(self, position: int) -> str:
        row = range(len(self))[position]
        return self.text[self.offsets[row] : self.offsets[row + 1]].tobytes().decode(errors=_ERRORS)

    def find(self, wanted: object) -> int | None:
        if not isinstance(wanted, str):
            return None
        position = bisect_left(self, wanted)
        return position if position < len(self) and self[position] == wanted else None

    def _raw(self, positions: Selection) -> NDArray[Any]:
        if not isinstance(positions, slice) and positions.size > len(self):
            return self._raw(slice(None))[positions]  # the rows repeat, and can share their objects
        starts, ends, text = self.offsets[:-1][positions], self.offsets[1:][positions], self.text.data
        spans = zip(starts.ravel().tolist(), ends.ravel().tolist(), strict=True)
        return object_array([str(text[a:b], "utf-8", _ERRORS) for a, b in spans]).reshape(starts.shape)
