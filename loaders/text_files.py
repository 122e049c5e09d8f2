"""Opening a file as people save it: compressed or not, and with any line end."""

from __future__ import annotations

import io
import json
import os
import re
import zlib
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import IO, TypeAlias

from nearmatch.loaders.formats.limits import InputBudget
from nearmatch.loaders.formats.report import option
from nearmatch.model.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_PACKED = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9](1AY&SY|\x17rE8P)", "lzma": rb"\xfd7zXZ\x00"}
_BLOCK = 1 << 20


def file_bytes(path: PathLike, allowance: InputBudget) -> bytes:
    """Return what a file or pipe holds, unpacked if it is gzip, bzip2 or xz."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        with Path(path).open("rb") as stream:
            allowance.require(str(path), size := os.fstat(stream.fileno()).st_size)
            data = stream.read(size) + _whole(stream, str(path), allowance, None)  # a pipe has no size
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {path}: {cause}. Check the path.") from None
    for module, mark in _PACKED.items():
        if re.match(mark, data):
            data = _unpacked(data, module, str(path), allowance)
            break
    allowance.spend(str(path), len(data))
    return data


def decode_text(data: bytes, name: str, encoding: str | None) -> str:
    """Return text with line feeds as line ends. By default it is Unicode, in any of its encodings."""
    codec, fix = encoding or "UTF-8", f"Save it as UTF-8, or set {option('encoding')}, such as to 'cp1252'."
    try:
        text = io.TextIOWrapper(io.BytesIO(data), encoding or json.detect_encoding(data)).read()
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{name} is not {codec} text (see line {line}). {fix}") from None
    except (LookupError, ValueError):
        raise InputError(f"There is no text encoding {codec!r}. Try 'utf-8' or 'cp1252'.") from None
    if "\0" in text:
        raise InputError(f"{name} has NUL bytes, so it is not {codec} text. {fix}")
    return text.strip("\ufeff\x1a")  # a named codec keeps a byte-order mark; DOS ends with Ctrl-Z


def text_lines(path: PathLike, encoding: str | None = None) -> Iterator[str]:
    """Yield a file's lines."""
    yield from lines_of(decode_text(file_bytes(path, InputBudget()), str(path), encoding))


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines of decoded text, without holding them all."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _BLOCK) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _unpacked(data: bytes, module: str, name: str, allowance: InputBudget) -> bytes:
    library = import_module(module)
    try:
        with library.open(io.BytesIO(data)) as stream:
            return _whole(stream, name, allowance, len(data))
    except (OSError, EOFError, zlib.error, getattr(library, "LZMAError", OSError)) as error:
        kind = "xz" if module == "lzma" else module
        raise InputError(f"{name} is a damaged or cut-off {kind} file ({error}). Copy it again.") from None


def _whole(stream: IO[bytes], name: str, allowance: InputBudget, packed_size: int | None) -> bytes:
    whole = io.BytesIO()
    while block := stream.read(_BLOCK):
        whole.write(block)
        allowance.require(name, whole.tell(), packed_size)
    return whole.getvalue()
