"""Values on a py2neo connection. Only its packing of plain values is used, and `structures` does the rest.

Datetimes are counted in UTC, which the connection asks for.
"""

from __future__ import annotations

from typing import Any

from interchange import packstream

from nearmatch.database.structures import Structure, to_structure
from nearmatch.model.errors import InputError


class Packer(packstream.Packer):  # type: ignore[misc]
    def pack(self, value: Any) -> None:
        if value is None or type(value) in (int, str, float, bool, list, dict, bytearray):
            super().pack(value)
        elif structure := to_structure(value):
            self._write(bytes([0xB0 + len(structure.fields)]) + structure.tag)
            for field in structure.fields:
                self.pack(field)
        else:
            self.pack(_plain(value))


class Unpacker(packstream.Unpacker):  # type: ignore[misc]
    def unpack(self) -> Any:
        marker = self._data[self._offset]
        if marker >> 4 != 0xB:
            return super().unpack()
        tag = bytes([self._data[self._offset + 1]])
        self._offset += 2
        return Structure(tag, [self.unpack() for _ in range(marker & 0xF)])


def _plain(value: Any) -> Any:
    """py2neo knows a value by its exact type, and would send bytes as text."""
    if isinstance(value, bytes | bytearray):
        return bytearray(value)
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        return value.tolist()
    if isinstance(value, str):
        return str.__str__(value)
    if isinstance(value, tuple):
        return list(value)
    kinds: tuple[type[Any], ...] = (int, float, list, dict)
    for kind in kinds:
        if isinstance(value, kind):
            return kind(value)
    raise InputError(f"py2neo cannot send a {type(value).__name__}. Connect with Neo4j's driver.")
