"""Opening a text file as people save it: gzipped or not, with any line end and byte-order mark."""

from __future__ import annotations

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import TypeAlias

from nearmatch.model.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def text_lines(path: PathLike, encoding: str | None = None) -> Iterator[str]:
    """Yield a file's lines. Without an `encoding`, it is UTF-8 unless a byte-order mark says otherwise."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        with ExitStack() as stack:
            stream = stack.enter_context(Path(path).open("rb"))
            if stream.peek(2).startswith(b"\x1f\x8b"):
                stream = io.BufferedReader(stack.enter_context(gzip.open(stream)))
            start = stream.peek(4)
            marked = next((name for mark, name in _MARKS.items() if start.startswith(mark)), "utf-8-sig")
            yield from stack.enter_context(io.TextIOWrapper(stream, encoding=encoding or marked))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{path} is a damaged or cut-off gzip file ({error}). Copy it again.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}. Check the path.") from None
    except UnicodeError:
        raise InputError(
            f"{path} is not {encoding or 'UTF-8'} text. "
            "Save it as UTF-8, or name its encoding, such as 'cp1252'."
        ) from None
    except LookupError:
        raise InputError(f"There is no text encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from None
