"""A collection, sharded over the workers: a shard per thread, each on one worker, which also indexes it.

Member `i` goes to shard `i % count`, so shards are alike even if the collection is sorted, and each keeps
the collection's order.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.queries.cluster.broadcast import Broadcast, Input, Workers, get_client_cache
from nearmatch.queries.cluster.dispatch import Piece
from nearmatch.queries.cluster.session import Session


@dataclass
class _Layout:
    """Which worker holds each shard. It lasts while the cluster keeps the same workers."""

    workers: Workers
    broadcasts: list[Broadcast]
    homes: dict[int, str] = field(default_factory=dict)

    def home(self, shard: int, workers: Workers) -> str:
        """A shard whose worker has gone moves to the one with the fewest shards per thread."""
        if self.homes.get(shard) not in workers:
            load = Counter(self.homes.values())
            self.homes[shard] = min(workers, key=lambda address: (load[address] + 1) / workers[address])
        return self.homes[shard]


class Shards:
    def __init__(self, collection: Collection, session: Session) -> None:
        kept = get_client_cache(session.client, collection.cache)
        layout: _Layout | None = kept.get("shards")
        if layout is None or (session.workers and layout.workers != session.workers):
            broadcasts = [Broadcast() for _ in range(min(session.threads, len(collection)))]
            layout = kept["shards"] = _Layout(session.workers, broadcasts)
        self.size, self.count = len(collection), len(layout.broadcasts)
        self._sizes = [len(range(shard, self.size, self.count)) for shard in range(self.count)]
        self._members_of: dict[frozenset[int], U32] = {}
        self.inputs = [
            Input(
                broadcast, partial(_shard, collection, shard, self.count), place=partial(layout.home, shard)
            )
            for shard, broadcast in enumerate(layout.broadcasts)
        ]

    def each(self, work: Callable[..., object], shared: Input) -> list[Piece]:
        return [
            Piece(shard, work, (source, shared), source.place) for shard, source in enumerate(self.inputs)
        ]

    def undecided(self, rows: Mapping[int, U32]) -> U32:
        """Join each shard's undecided rows. A shard that has not answered has decided none."""
        whole = frozenset(s for s in range(self.count) if s not in rows or len(rows[s]) == self._sizes[s])
        parts = [self.positions(s, some) for s, some in rows.items() if len(some) and s not in whole]
        # The shards stop at different queries, but the many queries between two stops share one array.
        if whole not in self._members_of:
            self._members_of[whole] = np.sort(concatenate(map(self.members, whole)))
        return np.sort(concatenate([self._members_of[whole], *parts])) if parts else self._members_of[whole]

    def members(self, shard: int) -> U32:
        return np.arange(shard, self.size, self.count, dtype=np.uint32)

    def positions(self, shard: int, rows: U32) -> U32:
        """Return where some rows of a shard are in the collection."""
        return (rows * self.count + shard).astype(np.uint32)


def _shard(collection: Collection, shard: int, count: int) -> Collection:
    return collection.take(np.arange(shard, len(collection), count))


def concatenate(arrays: Iterable[U32]) -> U32:
    return np.concatenate([np.empty(0, dtype=np.uint32), *arrays])


def sum_stats(counters: Iterable[dict[str, Any]]) -> dict[str, Any]:
    total = Counter[str]()
    for some in counters:
        total.update(some)
    return dict(total)
