"""What each watch was started with. It is kept in a file, which outlives the engine and the server."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from nearmatch.loaders.cypher.options import Load
from nearmatch.model.errors import InputError, LimitError, NearMatchError
from nearmatch.model.storage.atomic import replace_atomically
from nearmatch.procedures.projections import Owner
from nearmatch.queries.matching.search import MatchQuery
from nearmatch.writers.tags.options import Write

FORMAT = 1
MOST_BYTES = 1 << 20


@dataclass(frozen=True)
class Definition:
    name: str
    started_at: datetime
    asked: dict[str, Any]
    """The plain values of `query`, `load` and `write`, and `with_failed`."""

    @classmethod
    def of(
        cls,
        name: str,
        started_at: datetime,
        query: MatchQuery,
        load: Load,
        write: Write,
        *,
        with_failed: bool,
    ) -> Definition:
        asked = {"query": query.to_plain(), "load": load.to_plain(), "write": write.to_plain()}
        for lacking in sorted({*(query.parameters or ())}.difference(asked["query"].get("parameters", ()))):
            raise InputError(f"A watch cannot keep the parameter ${lacking}. Write its value in the pattern.")
        return cls(name, started_at, asked | {"with_failed": with_failed})

    @property
    def query(self) -> MatchQuery:
        return MatchQuery.from_plain(self.asked["query"])

    @property
    def load(self) -> Load:
        return Load.from_plain(self.asked["load"])

    @property
    def write(self) -> Write:
        return Write.from_plain(self.asked["write"])


class Definitions:
    """A folder per user and database, with a file per watch. No name becomes part of a path."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def of(self, owner: Owner) -> list[Definition]:
        with self._explained():
            return [_read(path) for path in self._folder_of(owner).glob("*.json")] if self._folder else []

    def save(self, owner: Owner, definition: Definition) -> None:
        stored = {"format": FORMAT, **vars(definition), "started_at": definition.started_at.isoformat()}
        data = json.dumps(stored).encode()
        if len(data) > MOST_BYTES:
            raise LimitError(
                f"A watch's pattern and options take at most {MOST_BYTES >> 20} MB. Pass fewer anchors or "
                "smaller parameters."
            )
        with self._explained():
            path = self._path(owner, definition.name)
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with replace_atomically(path) as file:
                file.write(data)

    def remove(self, owner: Owner, name: str) -> None:
        with self._explained():
            (path := self._path(owner, name)).unlink(missing_ok=True)
        with suppress(OSError):  # it holds other watches
            path.parent.rmdir()

    def _folder_of(self, owner: Owner) -> Path:
        if self._folder is None:
            raise FileNotFoundError("the server did not name its data folder")
        return self._folder / _digest(owner.database_id, owner.user)

    def _path(self, owner: Owner, name: str) -> Path:
        return self._folder_of(owner) / f"{_digest(name)}.json"

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise NearMatchError(
                f"The engine cannot keep its record of watches: {error}. The administrator can set "
                "NEARMATCH_WATCHES_DIR to a folder that the server's user may write."
            ) from None


def _read(path: Path) -> Definition:
    with suppress(ValueError, KeyError, TypeError):
        stored = json.loads(path.read_bytes())
        if stored["format"] == FORMAT:
            return Definition(stored["name"], datetime.fromisoformat(stored["started_at"]), stored["asked"])
    raise NearMatchError(
        f"The record of a watch, {path}, is damaged or from a later nearmatch. Ask the administrator to "
        "delete it, and start the watch again."
    )


def _digest(*names: str) -> str:
    return hashlib.sha256(json.dumps(names).encode()).hexdigest()[:32]
