"""One file of named arrays and a description, which is written atomically and read by memory mapping.

    8 bytes    the mark, \\x89NMATCH\\n
    4 bytes    the CRC-32 of the next three parts
    4 bytes    the format
    8 bytes    the length of the header
    header     JSON: "kind", "description", "bytes" of data, and per array its type, shape, offset and CRC-32
    data       from the next multiple of 64 on: the arrays, each at a multiple of 64, in C order

Numbers are little-endian. These parts keep their places in every format, so a newer file is told from a
damaged one. Nothing in a file is ever run. A file is replaced and never changed, so those who have the
old one mapped go on reading it.
"""

from __future__ import annotations

import hashlib
import json
import math
import mmap
import os
import struct
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError
from nearmatch.model.messages import by_door
from nearmatch.model.storage.atomic import replace_atomically

PathLike: TypeAlias = str | os.PathLike[str]

FORMAT = 2
"""What is written. Format 1 is also read, and lacks only the forms that `tables` and `values` name."""
_MARK = b"\x89NMATCH\n"
_CHECKSUM = struct.Struct("<I")
_SIZES = struct.Struct("<IQ")
_PREAMBLE = len(_MARK) + _CHECKSUM.size + _SIZES.size
_ALIGNMENT = 64
_NUMERIC = "biuf"
_HEADER = ("kind", "description", "arrays")


class SavedFileError(InputError):
    """A file that cannot be saved or opened: it is missing, damaged, too new, or of another kind."""


class StaleFileError(SavedFileError):
    """A saved file whose source has changed since."""


def is_array_file(path: PathLike) -> bool:
    """Return whether a path is a file that nearmatch saved, whole or not."""
    with suppress(OSError, ValueError):
        if Path(path).is_file():  # reading a pipe would use up its start
            with Path(path).open("rb") as file:
                return file.read(len(_MARK)) == _MARK
    return False


def write_arrays(path: PathLike, kind: str, description: object, arrays: Mapping[str, NDArray[Any]]) -> None:
    """Save arrays of numbers with a description that JSON can hold. On failure, `path` stays as it was."""
    target = as_path(path)
    entries, blocks, size = {}, [], 0
    for name, given in arrays.items():
        if given.dtype.kind not in _NUMERIC:
            raise TypeError(f"the array {name!r} holds {given.dtype}, not numbers")
        array = np.asarray(given, dtype=given.dtype.newbyteorder("<"), order="C")
        blocks.append(block := array.reshape(-1).view(np.uint8).data)
        entries[name] = {
            "type": array.dtype.str,
            "shape": array.shape,
            "offset": size,
            "crc": zlib.crc32(block),
        }
        size += _aligned(array.nbytes)
    header = json.dumps({"kind": kind, "description": description, "bytes": size, "arrays": entries}).encode()
    checked = _SIZES.pack(FORMAT, len(header)) + header
    try:
        with replace_atomically(target) as file:
            for part in (memoryview(_MARK + _CHECKSUM.pack(zlib.crc32(checked)) + checked), *blocks):
                file.write(part)
                file.write(bytes(_aligned(len(part)) - len(part)))
    except OSError as error:
        raise SavedFileError(
            f"Cannot save to {target}: {error.strerror}. Name a file in a folder that exists, can be "
            "written to and has room."
        ) from error


class ArrayFile(Mapping[str, NDArray[Any]]):
    """A file's arrays by name, mapped and read-only.

    Opening checks the header and the file's length. An array is checked when it is first asked for, so
    opening takes no longer for a large file, and no byte is used unchecked.
    """

    kind: str
    description: Any
    size: int
    _entries: dict[str, Any]
    identity: str
    """A digest of the header, and so of every array's checksum."""

    def __init__(self, path: PathLike, kind: str | None = None) -> None:
        self.path = path
        content = _mapped(as_path(path))
        with interpreting(path):
            (checksum,) = _CHECKSUM.unpack_from(content, len(_MARK))
            version, length = _SIZES.unpack_from(content, _PREAMBLE - _SIZES.size)
            if zlib.crc32(content[_PREAMBLE - _SIZES.size : _PREAMBLE + length]) != checksum:
                raise damaged(path, "its header does not match its checksum")
            if version > FORMAT:
                raise SavedFileError(
                    f"{path} has format {version}, and this release of nearmatch reads up to format "
                    f"{FORMAT}. Upgrade nearmatch, or save the file again from its source with this release."
                )
            text = content[_PREAMBLE : _PREAMBLE + length].tobytes()
            header = json.loads(text)
            self.kind, self.description, self._entries = (header[key] for key in _HEADER)
            if kind not in (None, self.kind):
                raise SavedFileError(f"{path} holds a {self.kind}, not a {kind}. Open it as one.")
            start = _aligned(_PREAMBLE + length)
            self.size = start + header["bytes"]
            if len(content) != self.size:
                raise damaged(path, f"it has {len(content):,} bytes, but was saved with {self.size:,}")
        self.identity = hashlib.sha256(text).hexdigest()
        self._data = content[start:]
        self._checked: dict[str, NDArray[Any]] = {}

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name not in self._checked:
            entry = self._entries[name]
            with interpreting(self.path):
                dtype, first = np.dtype(entry["type"]), entry["offset"]
                block = self._data[first : first + dtype.itemsize * math.prod(entry["shape"])]
                if dtype.kind not in _NUMERIC or zlib.crc32(block) != entry["crc"]:
                    raise damaged(self.path, f"the array {name!r} does not match its checksum")
                array = np.frombuffer(block, dtype=dtype).reshape(entry["shape"])
            self._checked.setdefault(name, array.astype(dtype.newbyteorder("="), copy=False))
        return self._checked[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)


def read_arrays(path: PathLike, kind: str) -> tuple[Any, dict[str, NDArray[Any]]]:
    """Return a file's description and all of its arrays, checked."""
    file = ArrayFile(path, kind)
    with interpreting(path):
        return file.description, dict(file)


def damaged(path: PathLike, symptom: str) -> SavedFileError:
    return SavedFileError(f"{path} is damaged: {symptom}. Copy it again, or save it again from its source.")


@contextmanager
def interpreting(path: PathLike) -> Iterator[None]:
    """Report a file's content as damaged if it lacks the structure that the enclosed code expects."""
    try:
        yield
    except SavedFileError:
        raise
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, struct.error) as error:
        raise damaged(path, "its parts do not fit together") from error


def as_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"A file is named by its path, as text or a Path, not by {path!r}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises for an unknown user)


def _aligned(size: int) -> int:
    return -(-size // _ALIGNMENT) * _ALIGNMENT


def _mapped(path: Path) -> memoryview:
    try:
        with path.open("rb") as file:
            if file.read(len(_MARK)) != _MARK:
                raise SavedFileError(
                    f"{path} is not a file that nearmatch saved, or its start is damaged. If it is "
                    "compressed, unpack it."
                    + by_door(" For other formats, use read_collection or read_graph.", cli="", job="")
                )
            return memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
    except OSError as error:
        raise SavedFileError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
