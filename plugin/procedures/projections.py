"""The graphs and collections that users keep in the engine between calls.

A projection shows what its maker was allowed to see. So it is found only by the same user in the same
database, and only while that user's roles are the same.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from nearmatch.database.quoting import checked_name
from nearmatch.model.errors import InputError, LimitError, UnknownIdError, suggest
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.procedures.memory_budget import Account, bytes_of

LONGEST_NAME = 256
_SWEEP_SECONDS = 1.0


class Owner(NamedTuple):
    database_id: str
    user: str
    roles: frozenset[str]


@dataclass(eq=False)
class Projection:
    name: str
    data: Graph | Collection
    options: dict[str, Any]
    """How it was loaded, so that a list of nodes can be read alike."""
    account: Account
    lifetime: float
    """For how many seconds it stays unused."""
    created_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    last_used: float = field(default_factory=time.monotonic)
    users: int = 0
    dropped: bool = False

    @property
    def seconds_left(self) -> float:
        return self.lifetime if self.users else self.last_used + self.lifetime - time.monotonic()

    @contextmanager
    def indexing(self) -> Iterator[None]:
        """Pay for an index that a search leaves on the collection, or else give that index up."""
        assert isinstance(self.data, Collection)
        before, cached = dict(self.data.indexes), set(self.data.cache)
        try:
            yield
        finally:
            if self.data.indexes != before or set(self.data.cache) != cached:
                try:
                    self.account.hold(bytes_of(self.data))
                except LimitError:
                    self.data.indexes, self.data.cache = before, {}
                    raise

    def row(self) -> dict[str, Any]:
        whole = self.data.union if isinstance(self.data, Collection) else self.data
        return {
            "name": self.name,
            "nodeCount": whole.node_count,
            "relationshipCount": whole.relationship_count,
            "bytes": self.account.held,
            "createdAt": self.created_at,
            "expiresAt": datetime.now(UTC) + timedelta(seconds=self.seconds_left),
            "graphCount": len(self.data) if isinstance(self.data, Collection) else None,
        }


class Projections:
    def __init__(self) -> None:
        self._kept: dict[tuple[Owner, str], Projection] = {}
        self._lock = threading.RLock()
        threading.Thread(target=self._sweep, daemon=True).start()

    @staticmethod
    def checked_name(name: object) -> str:
        name = checked_name(name, "projection's name")
        if len(name) > LONGEST_NAME:
            raise InputError(f"A projection's name has at most {LONGEST_NAME} characters, not {len(name):,}.")
        return name

    def of(self, owner: Owner) -> dict[str, Projection]:
        with self._lock:
            self._expire()
            return {name: projection for (maker, name), projection in self._kept.items() if maker == owner}

    def require_unused(self, owner: Owner, name: str) -> None:
        if name in self.of(owner):
            raise InputError(
                f"You already have a projection {name!r}. Drop it first, or pass {{replace: true}}."
            )

    def add(self, owner: Owner, projection: Projection, *, replace: bool) -> None:
        with self._lock:
            if not replace:
                self.require_unused(owner, projection.name)
            if (owner, projection.name) in self._kept:
                self._discard((owner, projection.name))
            self._kept[owner, projection.name] = projection

    def drop(self, owner: Owner, name: str) -> dict[str, Any]:
        """Drop a projection, and return its last row. Calls that are using it can finish."""
        with self._lock:
            row = self._find(owner, name).row()
            self._discard((owner, name))
            return row | {"expiresAt": datetime.now(UTC)}

    @contextmanager
    def using(self, owner: Owner, name: str) -> Iterator[Projection]:
        with self._lock:
            projection = self._find(owner, name)
            projection.users += 1
        try:
            yield projection
        finally:
            with self._lock:
                projection.users -= 1
                projection.last_used = time.monotonic()
                if projection.dropped and not projection.users:
                    projection.account.close()

    def _find(self, owner: Owner, name: str) -> Projection:
        own = self.of(owner)
        if name not in own:
            raise UnknownIdError(
                f"You have no projection {name!r} in this database. {suggest(name, own)} Make it with "
                "nearmatch.graph.project. A projection ends when it expires, and with the engine."
            )
        return own[name]

    def _discard(self, key: tuple[Owner, str]) -> None:
        projection = self._kept.pop(key)
        projection.dropped = True
        if not projection.users:
            projection.account.close()

    def _expire(self) -> None:
        for key in [key for key, projection in self._kept.items() if projection.seconds_left <= 0]:
            self._discard(key)

    def _sweep(self) -> None:
        while True:
            time.sleep(_SWEEP_SECONDS)
            with self._lock:
                self._expire()
