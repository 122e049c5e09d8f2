"""Columns as the kernel compares them: a tag for each value's type, and 64 bits.

A number is its own bits. Text, dates and the like are their rank among all such values of the query, so
comparing two costs no more than comparing numbers.
"""

from __future__ import annotations

import heapq
import struct
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.evaluation.cache import Prepared
from nearmatch.engine.evaluation.vector_types import Coded, Native, Vector, as_coded, is_constant
from nearmatch.model.expressions.operators import MOMENTS, family, split_batches, watch_items
from nearmatch.model.graph.arrays import I64

NULL, FALSE, TRUE, INTEGER, FLOAT = range(5)
RANKED = {name: tag for tag, name in enumerate(("duration", "text", *MOMENTS), start=5)}
"""The kernel knows that the first has no order."""
COMPARABLE = frozenset(["boolean", "number", *RANKED])

Encoded: TypeAlias = tuple[NDArray[np.uint8], I64]


def families(vector: Vector) -> frozenset[str]:
    """The types of its values, but for null. An integer beyond 64 bits is "large"."""
    large = isinstance(vector, Coded) and vector.has_large_integers
    return vector.families | {"large"} if large else vector.families


class Encoder:
    """Encodes any of the vectors that it is made for, whose families must be `COMPARABLE`.

    Given what is `kept` with their graph, it ranks the same vectors only once.
    """

    def __init__(self, vectors: Sequence[Vector], kept: Prepared | None = None) -> None:
        ranked = [vector for vector in dict.fromkeys(vectors) if not vector.families.isdisjoint(RANKED)]
        self._constants = frozenset(v.values[0] for v in ranked if isinstance(v, Coded) and is_constant(v))
        self._vectors = frozenset(vector for vector in ranked if not is_constant(vector))
        self._kept = kept

    @cached_property
    def _coded(self) -> dict[Vector, Coded]:
        return {vector: as_coded(vector) for vector in self._vectors}

    @cached_property
    def ranks(self) -> dict[Any, tuple[int, int]]:
        found: dict[str, set[Any]] = {name: set() for name in RANKED}
        for values in (self._constants, *(vector.values for vector in self._coded.values())):
            for value in watch_items(values):
                if (name := family(value)) in found:
                    found[name].add(value)
        ranks: dict[Any, tuple[int, int]] = {}
        for name, own in found.items():
            key = (lambda moment: moment.order) if name in MOMENTS else str
            runs = [sorted(batch, key=key) for batch in split_batches(own)]  # one long sort cannot be stopped
            for batch in split_batches(enumerate(heapq.merge(*runs, key=key))):
                ranks |= {value: (RANKED[name], rank) for rank, value in batch}
        return ranks

    def value(self, value: Any) -> tuple[int, int]:
        if value is None or type(value) is bool:
            return NULL if value is None else FALSE + value, 0
        if type(value) is float:
            return FLOAT, struct.unpack("q", struct.pack("d", value))[0]
        return (INTEGER, value) if type(value) is int else self.ranks[value]

    def column(self, vector: Vector, rows: int) -> Encoded:
        """The bits are left empty where the tags say all."""
        among = None if vector.families.isdisjoint(RANKED) else (self._vectors, self._constants)
        build = partial(self._column, vector, rows)
        if self._kept is None:
            return build()
        return self._kept.get(("encoded", vector, among), build, passing=bool(among and self._constants))

    def _column(self, vector: Vector, rows: int) -> Encoded:
        bits = np.empty(0, dtype=np.int64)
        if not isinstance(vector, Native):
            vector = self._coded[vector] if vector in self._vectors else as_coded(vector)
            parts = [
                np.array(list(map(self.value, batch)), dtype=np.int64)
                for batch in split_batches(vector.values)
            ]
            table = np.concatenate(parts) if parts else np.empty((0, 2), dtype=np.int64)
            tags = table[:, 0].astype(np.uint8)[vector.codes]
            bits = table[:, 1][vector.codes] if table[:, 1].any() else bits
        elif vector.values.dtype == np.bool_:
            tags = (vector.values.astype(np.uint8) + np.uint8(FALSE)) * vector.present
        else:
            tags = vector.present * np.uint8(INTEGER if vector.values.dtype == np.int64 else FLOAT)
            bits = vector.values.view(np.int64)
        return _repeat_for(tags, rows), _repeat_for(bits, rows) if len(bits) else bits


def _repeat_for(values: NDArray[Any], rows: int) -> NDArray[Any]:
    return np.require(values if len(values) == rows else np.repeat(values, rows), requirements=["C", "A"])
