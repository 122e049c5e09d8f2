"""Writing a file so that an error, a crash or Ctrl-C leaves the one that was there."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from nearmatch.model.errors import InputError, NearMatchError

_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class WriteError(NearMatchError, OSError):
    """A file could not be written. `errno`, `strerror` and `filename` say why, and which."""

    __str__ = Exception.__str__  # OSError would print those three in place of the message


def require_writable(path: str | os.PathLike[str]) -> None:
    """Raise now what a write would raise after a long search."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}, as there is no folder {target.parent}. Create it first.")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: permission denied. Choose another place.")


@contextmanager
def open_output(path: str | os.PathLike[str]) -> Iterator[IO[bytes]]:
    """Open a file that the user named: as `replace_atomically`, but a pipe or device is written directly."""
    require_writable(path)
    is_stream = Path(path).exists() and not Path(path).is_file()
    with _naming_errors(path), Path(path).open("wb") if is_stream else replace_atomically(path) as file:
        yield file


@contextmanager
def replace_atomically(path: str | os.PathLike[str], mode: int | None = None) -> Iterator[IO[bytes]]:
    """Yield a new file, which takes the place of `path` once the block has ended and all is on the disk.

    Without `mode`, a link is followed and the old file's permissions stay. With it, the name itself is
    replaced, and the new file never has wider permissions.
    """
    target = Path(os.path.realpath(path) if mode is None else path)
    draft = target.with_name(f".nearmatch-{os.urandom(8).hex()}.part")
    with _naming_errors(path):
        if mode is None and target.exists():
            if not target.is_file():
                raise OSError(errno.EINVAL, "it is not a regular file")
            mode = target.stat().st_mode & 0o7777
        initial = 0o666 if mode is None else mode
        try:
            with open(draft, "xb", 0, opener=lambda name, flags: os.open(name, flags, initial)) as raw:
                if mode is not None:
                    draft.chmod(mode)  # whatever the umask
                with open(raw.fileno(), "wb", closefd=False) as file:  # the caller may close this one
                    yield file
                os.fsync(raw.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


@contextmanager
def _naming_errors(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # A timeout or a lost connection is the fault of the rows' source, and a broken pipe of their reader.
        if error.errno is None or isinstance(error, NearMatchError | ConnectionError | TimeoutError):
            raise
        fix = "Free some space" if error.errno in _FULL else "Check that its folder can be written to"
        named = WriteError(f"Cannot write {path}: {error.strerror}. {fix}, or choose another place.")
        named.errno, named.strerror, named.filename = error.errno, error.strerror, os.fspath(path)
        raise named from error
