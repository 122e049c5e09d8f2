"""The graphs and collections that users keep in the engine between calls.

A projection shows what its maker was allowed to see. So it is found only by the same user in the same
database, and only while that user's roles are the same.
"""

from __future__ import annotations

import json
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import Any, NamedTuple

from nearmatch.database.quoting import check_name
from nearmatch.loaders.cypher.options import Load
from nearmatch.model.errors import InputError, LimitError, UnknownIdError, suggest
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.ids import Ids
from nearmatch.model.graph.indexes import KeptIndex
from nearmatch.model.sizes import bytes_of, parts_of
from nearmatch.procedures.memory_budget import MemoryAccount
from nearmatch.procedures.watching.journal import Cursor

LONGEST_NAME = 256
_SWEEP_SECONDS = 1.0


class Owner(NamedTuple):
    database_id: str
    user: str
    roles: frozenset[str]


def check_kept_name(name: object, of: str) -> str:
    name = check_name(name, f"{of}'s name")
    if len(name) > LONGEST_NAME:
        raise InputError(f"A {of}'s name has at most {LONGEST_NAME} characters, not {len(name):,}.")
    return name


@dataclass(eq=False)
class Following:
    """How a projection follows its database."""

    load: Load
    read_until: Cursor
    lock: threading.Lock = field(default_factory=threading.Lock)
    """Held by the call that is bringing it up to date."""


@dataclass(eq=False)
class Projection:
    name: str
    data: Graph | Collection
    options: dict[str, Any]
    """How it was loaded, as the caller wrote it, so that a list of nodes can be read alike."""
    account: MemoryAccount
    """It is closed if it cannot pay for the data and the options."""
    lifetime: float
    """For how many seconds it stays unused."""
    following: Following | None = None
    created_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    last_used: float = field(default_factory=time.monotonic)
    users: set[object] = field(default_factory=set)
    dropped: bool = False

    def __post_init__(self) -> None:
        self._paying = threading.Lock()
        self._fixed_bytes = 0
        self._replaced: list[tuple[int, set[object]]] = []
        """The size of earlier data, and the calls that may still be searching it."""
        try:
            self.replace_data(self.data)
        except LimitError:
            self.account.close()
            raise

    def replace_data(self, data: Graph | Collection) -> None:
        """Hold other data from now on, or raise and hold what was held."""
        # Searches get a copy that shares the arrays. All else that is found on it later is their caches.
        fixed, bare = [_without_caches(data, {}), self.options], _without_caches(data, {})
        parts, size = parts_of(fixed), bytes_of(fixed)
        with self._paying:
            in_use = [(self._fixed_bytes, users)] if (users := set(self.users)) else []
            self.account.hold(size + bytes_of(bare, parts) + self._bytes_in_use(in_use))
            self._replaced += in_use
            self._fixed_parts, self._fixed_bytes, self.data = parts, size, bare
            self._paid_indexes: dict[str, KeptIndex] = {}

    def _bytes_in_use(self, more: Iterable[tuple[int, set[object]]] = ()) -> int:
        self._replaced = [(size, users) for size, users in self._replaced if users & self.users]
        return sum(size for size, _ in [*self._replaced, *more])

    @property
    def seconds_left(self) -> float:
        return self.lifetime if self.users else self.last_used + self.lifetime - time.monotonic()

    def pay_for_caches(self) -> None:
        """Pay for what searches have left on the data, or give up as much of it as cannot be paid for.

        What is quickest to make again goes first: the caches, then new indexes, and then all indexes.
        The data is replaced and not changed, so searches that are running keep what they have.
        """
        with self._paying:
            for kept in (_indexes(self.data), self._paid_indexes, {}):
                if self._try_to_pay():
                    return
                self.data = _without_caches(self.data, kept)
            self._try_to_pay()

    def _try_to_pay(self) -> bool:
        indexes = _indexes(self.data)
        size = self._fixed_bytes + bytes_of(self.data, self._fixed_parts) + self._bytes_in_use()
        if paid := self.account.try_to_hold(size):
            self._paid_indexes = indexes
        return paid

    def row(self) -> dict[str, Any]:
        """Null for `labels` or `types` stands for all."""
        graph = self.data.union if isinstance(self.data, Collection) else self.data
        assert graph.origin is not None
        contents = graph.origin.contents
        assert contents is not None
        return {
            "name": self.name,
            "nodeCount": graph.node_count,
            "relationshipCount": graph.relationship_count,
            "bytes": self.account.held,
            "createdAt": self.created_at,
            "expiresAt": datetime.now(UTC) + timedelta(seconds=self.seconds_left),
            "graphCount": len(self.data) if isinstance(self.data, Collection) else None,
            "labels": contents.labels,
            "types": contents.types,
            "properties": list(graph.nodes.properties),
            "relationshipProperties": list(graph.relationships.properties),
            "nodeWhere": contents.node_where,
            "relationshipWhere": contents.relationship_where,
            "idProperty": json.dumps(key) if isinstance(key := graph.origin.id_property, Mapping) else key,
            "labelProperty": graph.origin.label_property,
            "typeProperty": contents.type_property,
            "directed": graph.directed,
            "groupBy": self.options.get("group_by"),
            "follow": self.following is not None,
        }


def _indexes(data: Graph | Collection) -> dict[str, KeptIndex]:
    return dict(data.indexes) if isinstance(data, Collection) else {}


def _without_caches(data: Graph | Collection, indexes: dict[str, KeptIndex]) -> Graph | Collection:
    """Return the same arrays in new objects, with nothing that was derived from them but some indexes."""
    if isinstance(data, Graph):
        return _bare_graph(data)
    offsets = data.node_offsets, data.relationship_offsets
    bare = Collection.from_union(_bare_ids(data.ids), _bare_graph(data.union), *offsets, data.anchors)
    bare.indexes = {name: replace(kept, index=replace(kept.index)) for name, kept in indexes.items()}
    return bare


def _bare_graph(graph: Graph) -> Graph:
    return replace(
        graph,
        nodes=replace(graph.nodes, ids=_bare_ids(graph.nodes.ids)),
        relationships=replace(graph.relationships, ids=_bare_ids(graph.relationships.ids)),
    )


def _bare_ids(ids: Ids) -> Ids:
    """Ids keep a table for look-ups once they have been asked for one."""
    bare = copy(ids)
    for name in list(vars(bare)):
        if isinstance(getattr(type(bare), name, None), cached_property):
            delattr(bare, name)
    return bare


class Projections:
    def __init__(self) -> None:
        self._kept: dict[tuple[Owner, str], Projection] = {}
        self._lock = threading.RLock()
        threading.Thread(target=self._sweep, daemon=True).start()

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
            row = self.find(owner, name).row()
            self._discard((owner, name))
            return row | {"expiresAt": datetime.now(UTC)}

    @contextmanager
    def using(self, owner: Owner, name: str) -> Iterator[Projection]:
        """Keep a projection for a block, and then have it pay for what was cached on it."""
        with self._lock:
            projection = self.find(owner, name)
            projection.users.add(user := object())
        try:
            yield projection
        finally:
            self._release(projection, user)
            projection.pay_for_caches()

    def _release(self, projection: Projection, user: object) -> None:
        with self._lock:
            projection.users.remove(user)
            projection.last_used = time.monotonic()
            if projection.dropped and not projection.users:
                projection.account.close()

    def find(self, owner: Owner, name: str) -> Projection:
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
