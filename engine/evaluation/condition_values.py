"""Columns as the kernel compares them: a tag for each value's type, and 64 bits.

A number is its own bits. Text, dates and the like are their rank among all such values of the query, so
comparing two costs no more than comparing numbers.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.evaluation.vectors import Coded, Native, Vector
from nearmatch.model.expressions.operators import MOMENTS, family
from nearmatch.model.graph.arrays import I64

NULL, FALSE, TRUE, INTEGER, FLOAT = range(5)
_RANKED = {name: tag for tag, name in enumerate(("duration", "text", *MOMENTS), start=5)}
"""The kernel knows that the first has no order."""
COMPARABLE = frozenset(["boolean", "number", *_RANKED])

Encoded: TypeAlias = tuple[NDArray[np.uint8], I64]


def families(vector: Vector) -> frozenset[str]:
    """The types of its values, but for null."""
    if isinstance(vector, Native):
        return frozenset(["boolean" if vector.values.dtype == np.bool_ else "number"])
    return frozenset(map(_family, vector.values)) - {"null"}


def _family(value: Any) -> str:
    return "large" if type(value) is int and not -(2**63) <= value < 2**63 else family(value)


class Encoder:
    """Encodes any of the vectors that it is made for, whose families must be `COMPARABLE`."""

    def __init__(self, vectors: Sequence[Vector]) -> None:
        found: dict[str, set[Any]] = {name: set() for name in _RANKED}
        for vector in vectors:
            for value in vector.values if isinstance(vector, Coded) else ():
                if (name := family(value)) in found:
                    found[name].add(value)
        self.ranks: dict[Any, tuple[int, int]] = {}
        for name, values in found.items():
            key = (lambda moment: moment.order) if name in MOMENTS else str
            self.ranks |= {value: (_RANKED[name], rank) for rank, value in enumerate(sorted(values, key=key))}

    def value(self, value: Any) -> tuple[int, int]:
        if value is None or type(value) is bool:
            return NULL if value is None else FALSE + value, 0
        if type(value) is float:
            return FLOAT, struct.unpack("q", struct.pack("d", value))[0]
        return (INTEGER, value) if type(value) is int else self.ranks[value]

    def column(self, vector: Vector, rows: int) -> Encoded:
        """The bits are left empty where the tags say all."""
        bits = np.empty(0, dtype=np.int64)
        if isinstance(vector, Coded):
            table = np.array([self.value(value) for value in vector.values], dtype=np.int64).reshape(-1, 2)
            tags = table[:, 0].astype(np.uint8)[vector.codes]
            bits = table[:, 1][vector.codes] if table[:, 1].any() else bits
        elif vector.values.dtype == np.bool_:
            tags = (vector.values.astype(np.uint8) + np.uint8(FALSE)) * vector.present
        else:
            tags = vector.present * np.uint8(INTEGER if vector.values.dtype == np.int64 else FLOAT)
            bits = vector.values.view(np.int64)
        return _filled(tags, rows), _filled(bits, rows) if len(bits) else bits


def _filled(values: NDArray[Any], rows: int) -> NDArray[Any]:
    return np.require(values if len(values) == rows else np.repeat(values, rows), requirements=["C", "A"])
