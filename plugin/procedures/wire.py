"""Cypher values as bytes, in the format that the jar's `Encoder` and `Decoder` share.

A value is a one-byte tag and then, little-endian, with each count as 4 bytes:

    NULL, FALSE, TRUE   nothing
    INTEGER, FLOAT      8 bytes
    STRING, BYTES       a count, and the bytes
    LIST, MAP           a count, and the values, or the keys and values in turn
    INTEGERS, FLOATS    a count, and 8 bytes each
    STRINGS             a count, the length of each, and all of their bytes
    SPARSE              a count, a byte each that says whether it is there, and the list of those that are
    STRUCT              a name and a list of fields, as `structs` gives them

So a column crosses as one array. Only the jar sends FLOATS, STRINGS and SPARSE.
"""

from __future__ import annotations

from collections.abc import Mapping
from enum import IntEnum
from itertools import accumulate, pairwise
from struct import Struct as Layout
from typing import Any

import numpy as np

from nearmatch.procedures.structs import from_struct, to_struct

Tag = IntEnum(
    "Tag",
    "NULL FALSE TRUE INTEGER FLOAT STRING BYTES LIST MAP INTEGERS FLOATS STRINGS SPARSE STRUCT",
    start=0,
)

_COUNTED, _INTEGER, _FLOAT = Layout("<BI"), Layout("<Bq"), Layout("<Bd")


def encode(value: Any, out: bytearray) -> None:
    """Append a value. A numpy array must hold integers, and is sent flat."""
    if value is None:
        out.append(Tag.NULL)
    elif isinstance(value, bool):
        out.append(Tag.TRUE if value else Tag.FALSE)
    elif isinstance(value, int):
        out += _INTEGER.pack(Tag.INTEGER, value)
    elif isinstance(value, str):
        data = value.encode(errors="backslashreplace")
        out += _COUNTED.pack(Tag.STRING, len(data)) + data
    elif isinstance(value, float):
        out += _FLOAT.pack(Tag.FLOAT, value)
    elif isinstance(value, list) or type(value) is tuple:  # the driver's durations and points are tuples too
        if len(value) > 16 and set(map(type, value)) == {int}:
            return encode(np.array(value, dtype=np.int64), out)
        out += _COUNTED.pack(Tag.LIST, len(value))
        for item in value:
            encode(item, out)
    elif isinstance(value, np.ndarray):
        out += _COUNTED.pack(Tag.INTEGERS, value.size) + value.astype("<i8", casting="safe").tobytes()
    elif isinstance(value, np.generic) and value.dtype.kind not in "Mm":
        encode(value.item(), out)
    elif isinstance(value, Mapping):
        out += _COUNTED.pack(Tag.MAP, len(value))
        for key, item in value.items():
            encode(str(key), out)
            encode(item, out)
    elif isinstance(value, bytes | bytearray):
        out += _COUNTED.pack(Tag.BYTES, len(value)) + value
    else:
        struct = to_struct(value)
        out.append(Tag.STRUCT)
        encode(struct.name, out)
        encode(struct.fields, out)
    return None


def decode(data: bytes) -> Any:
    """Return a value as Neo4j's driver would, but for a node or relationship, which is only its id.

    >>> encode({"ids": np.arange(3), "names": ["a", None]}, data := bytearray())
    >>> decode(bytes(data))
    {'ids': [0, 1, 2], 'names': ['a', None]}
    """
    return _Reader(data).value()


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def value(self) -> Any:
        tag = self.data[self.at]
        if tag <= Tag.TRUE:
            self.at += 1
            return (None, False, True)[tag]
        if tag <= Tag.FLOAT:
            return self.field(_INTEGER if tag == Tag.INTEGER else _FLOAT)
        if tag == Tag.STRUCT:
            self.at += 1
            return from_struct(self.value(), self.value())
        count = self.field(_COUNTED)
        match tag:
            case Tag.STRING:
                return self.take(count).decode()
            case Tag.BYTES:
                return self.take(count)
            case Tag.LIST:
                return [self.value() for _ in range(count)]
            case Tag.MAP:
                return {self.value(): self.value() for _ in range(count)}
            case Tag.INTEGERS:
                return self.numbers("<i8", count)
            case Tag.FLOATS:
                return self.numbers("<f8", count)
            case Tag.STRINGS:
                ends = list(accumulate(self.numbers("<u4", count), initial=0))
                text = self.take(ends[-1])
                return [text[start:stop].decode() for start, stop in pairwise(ends)]
            case Tag.SPARSE:
                flags, present = self.take(count), iter(self.value())
                return [next(present) if flag else None for flag in flags]
        raise ValueError(f"The jar sent the unknown tag {tag}.")

    def field(self, layout: Layout) -> Any:
        self.at += layout.size
        return layout.unpack_from(self.data, self.at - layout.size)[1]

    def take(self, count: int) -> bytes:
        self.at += count
        return self.data[self.at - count : self.at]

    def numbers(self, dtype: str, count: int) -> list[Any]:
        array = np.frombuffer(self.data, dtype, count, self.at)
        self.at += array.nbytes
        values: list[Any] = array.tolist()
        return values
