"""Folding batches of matches into cases. What runs per match is in kernel/cases."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.graph.arrays import ABSENT, I64, U32
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import require_room
from nearmatch.model.messages import option
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.cases import Members
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.roles import Roles

GROUPING = "Grouping the matches"
_SCANNED_AT_ONCE = 1 << 17


@dataclass(frozen=True, eq=False)
class Groups:
    """Cases without their relationships, in no order."""

    keys: U32
    """Per group, the images that it was grouped by, or under overlap its lowest node."""
    matches: NDArray[np.uint64]
    distances: NDArray[np.uint8]
    members: Members

    def take(self, rows: I64) -> Groups:
        members = {name: lists.take(rows) for name, lists in self.members.items()}
        return Groups(self.keys[rows], self.matches[rows], self.distances[rows], members)


@dataclass(frozen=True)
class Grouper:
    """It is pickled for a cluster's workers, each of which folds its own pieces."""

    node_count: int
    roles: Roles
    """Each once."""
    by: tuple[Hashable, ...]
    """Empty for grouping by overlap."""

    def group(self, batches: Iterable[Matches]) -> Groups:
        grouping = self._start()
        for batch in batches:
            roles = list(map(self.roles.nodes.index, Roles.of(batch.pattern).nodes))
            rows = np.ascontiguousarray(batch.mappings), np.ascontiguousarray(batch.distances)
            grouping.add(*rows, roles, self._key_columns(batch.pattern))
            _check(grouping.bytes)
        return self._finish(grouping)

    def merge(self, parts: Iterable[Groups]) -> Groups:
        """Put together the groups of pieces that share no match."""
        parts, grouping = iter(parts), None
        first = next(parts, None) or self._finish(self._start())
        for part in parts:
            waiting = [part] if grouping else [first, part]
            grouping = grouping or self._start()
            for it in waiting:
                members = [(lists.offsets, lists.items) for lists in it.members.values()]
                grouping.absorb(it.keys, it.matches, it.distances, members)
            _check(grouping.bytes)
        return self._finish(grouping) if grouping else first

    def index(self, groups: Groups) -> tuple[U32, U32]:
        """Return distinct keys by which a match finds its group, and the group of each."""
        if self.by:
            return groups.keys, np.arange(len(groups.keys), dtype=np.uint32)
        nodes = Lists.union(len(groups.keys), list(groups.members.values()))
        return nodes.items[:, np.newaxis], nodes.owners.astype(np.uint32)

    def gather(self, keys: U32, owners: U32, count: int, batches: Iterable[Matches]) -> Members:
        """Return the relationships of `count` groups. Only their own matches are given any."""
        index, sets = (
            _kernel.KeyIndex(keys),
            {name: _kernel.MemberSets() for name in self.roles.relationships},
        )
        for batch in batches:
            columns = self._key_columns(batch.pattern)
            # Under overlap any node tells the group, and the least is not `ABSENT`.
            own = batch.mappings.take(columns, 1) if self.by else batch.mappings.min(1, keepdims=True)
            found = index.find(own)
            rows = np.flatnonzero(found != ABSENT)
            groups, served = owners[found[rows]], batch.take(rows).served()
            for name, column in zip(Roles.of(batch.pattern).relationships, served.T, strict=True):
                sets[name].add(groups, column)
            _check(sum(it.bytes for it in sets.values()))
        return {name: Lists(*it.finish(count)) for name, it in sets.items()}

    def merge_relationships(self, count: int, parts: Iterable[Members]) -> Members:
        sets = {name: _kernel.MemberSets() for name in self.roles.relationships}
        for part in parts:
            for name, lists in part.items():
                sets[name].add(lists.owners.astype(np.uint32), lists.items)
            _check(sum(it.bytes for it in sets.values()))
        return {name: Lists(*it.finish(count)) for name, it in sets.items()}

    def _key_columns(self, pattern: Pattern) -> list[int]:
        return list(map([node.name for node in pattern.nodes].index, self.by))

    def _start(self) -> _kernel.Grouping:
        return _kernel.Grouping(nodes=self.node_count, roles=len(self.roles.nodes), key_width=len(self.by))

    def _finish(self, grouping: _kernel.Grouping) -> Groups:
        keys, matches, distances, members = grouping.finish()
        lists = {name: Lists(*arrays) for name, arrays in zip(self.roles.nodes, members, strict=True)}
        return Groups(keys, matches, distances, lists)


def scan_pairs(task: MatchTask, node: int) -> Iterator[tuple[U32, NDArray[Any]]]:
    """Yield the matches of one relationship between two nodes, in the order of the images of one."""
    start = 0
    while start < task.graph.node_count:
        check_limits(GROUPING)
        mappings, start = _kernel.scan_pairs(task.native, node, start, _SCANNED_AT_ONCE)
        yield mappings, np.zeros(len(mappings), dtype=np.uint8)


def _check(size: int) -> None:
    check_limits(GROUPING)
    advice = "Group " + option("by") + " fewer nodes, lower " + option("max_missing") + ", narrow the pattern"
    require_room(size, "The cases", advice)
