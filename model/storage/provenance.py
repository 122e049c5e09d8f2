"""What a saved file was made from, so that a stale one is noticed."""

from __future__ import annotations

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from nearmatch.model.errors import InputError
from nearmatch.model.storage.array_file import PathLike, SavedFileError, StaleFileError, as_path


@dataclass(frozen=True)
class Provenance:
    source: PathLike | None
    digest: str | None
    """Of the source's content."""
    stamp: str | None

    @classmethod
    def of(cls, source: PathLike | None, stamp: object) -> Provenance:
        if stamp is not None and not isinstance(stamp, str):
            raise InputError(f"stamp must be text, not {stamp!r}. Convert it with str().")
        return cls(source, None if source is None else _digest(source), stamp)

    @classmethod
    def for_saving(cls, path: PathLike, source: PathLike | None, stamp: object) -> Provenance:
        provenance = cls.of(source, stamp)
        if source is not None and as_path(path).exists() and as_path(path).samefile(as_path(source)):
            raise SavedFileError(f"Saving to {path} would replace the source. Name another file.")
        return provenance

    @property
    def description(self) -> dict[str, str | None]:
        return {"source": self.digest, "stamp": self.stamp}

    def require(self, path: PathLike, saved: Mapping[str, Any]) -> None:
        """Raise `StaleFileError` if a file's description has another source or stamp than is given here."""
        if self.digest not in (None, saved["source"]):
            why = f"{self.source} has changed since" if saved["source"] else "it was saved without a source"
            raise StaleFileError(f"{path} is stale: {why}. Read the source again, and save it with source=.")
        if self.stamp not in (None, saved["stamp"]):
            raise StaleFileError(
                f"{path} is stale: it has the stamp {saved['stamp']!r}, not {self.stamp!r}. "
                "Load the data again, and save it with the new stamp."
            )


def _digest(source: PathLike) -> str:
    try:
        with as_path(source).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"Cannot read the source {source}: {error.strerror}. Check the path.") from error
