"""The answer to "where does the graph almost match this pattern?"."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, I64, U32, Bools, object_array
from nearmatch.model.graph.ids import Ids
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.symmetry import Symmetry
from nearmatch.model.results.placement import Placement
from nearmatch.model.results.ranked import Ranked, Stats, StoppedBy, describe_stop
from nearmatch.model.results.relaxations import Relaxations
from nearmatch.model.results.table import Field, Fields, Properties, Tabular, with_properties

if TYPE_CHECKING:
    import networkx as nx

    from nearmatch.writers.pictures import Picture

Reason: TypeAlias = Literal["absent", "predicate"]

_BATCH = 4096
_REASONS: tuple[Reason, Reason] = ("absent", "predicate")


class Assign(Protocol):
    def __call__(self, mappings: U32, without: Container[int] = (), *, bare: bool = False) -> U32:
        """Give, per mapping and pattern relationship, the graph relationship's position or `ABSENT`.

        The pattern relationships at the positions `without` are left out, and take none. With `bare`,
        only types and directions count, and no predicate.
        """


class _Placed:
    """Keeps the graph out of a match's fields, so that `vars`, `asdict` and `pickle` see plain values."""

    __slots__ = ("_placement",)
    _placement: Placement

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__


@dataclass(frozen=True)
class Match(_Placed):
    """One mapping of the pattern into the graph. In a notebook it draws itself."""

    nodes: dict[Hashable, Any]
    """The graph node's id, by pattern node."""
    relationships: dict[Hashable, Any]
    """The graph relationship's id, by pattern relationship, for those that are not missing."""
    missing: tuple[Hashable, ...]
    """The pattern relationships that have no graph relationship."""
    distance: int
    """How many are missing."""
    reasons: dict[Hashable, Reason] = field(default_factory=dict, repr=False, compare=False)
    """By missing relationship: `"predicate"` if the graph has one that fails a predicate, else `"absent"`."""

    @classmethod
    def at(cls, placement: Placement) -> Match:
        """Build a match of ids from one of positions. `Matches` does the same for many at once."""
        graph, pattern = placement.graph, placement.pattern
        assigned = list(enumerate(zip(pattern.relationships, placement.relationships, strict=True)))
        reasons = {
            its.name: _REASONS[bool(placement.unused(r))] for r, (its, row) in assigned if row == ABSENT
        }
        images = zip(pattern.nodes, placement.nodes, strict=True)
        nodes = {node.name: graph.nodes.ids[row] for node, row in images if row != ABSENT}
        ids = {its.name: graph.relationships.ids[row] for _, (its, row) in assigned if row != ABSENT}
        return cls(nodes, ids, tuple(reasons), len(reasons), reasons).placed(placement)

    def placed(self, placement: Placement) -> Match:
        """Record where this match lies, and return it."""
        object.__setattr__(self, "_placement", placement)
        return self

    @property
    def placement(self) -> Placement:
        if not hasattr(self, "_placement"):
            raise InputError("This match is a copy, which has no graph. Take it from the search's result.")
        return self._placement

    def to_networkx(self, *, properties: Properties = (), missing: bool = False) -> nx.Graph[Any]:
        """Return the matched nodes and relationships. See `Matches.to_networkx`."""
        from nearmatch.model.convert.networkx_results import of_matches

        graph, pattern, nodes, assigned = self.placement
        batch = np.array([nodes], dtype=np.uint32), np.array([assigned], dtype=np.uint32)
        return of_matches(graph, pattern, [batch], properties, missing=missing)

    def draw(self, *, caption: str | None = None) -> Picture:
        """Return a picture, with what is missing dashed. `caption` is the property that names the nodes."""
        from nearmatch.writers.pictures import draw_match

        return draw_match(self, caption)

    def _repr_svg_(self) -> str | None:
        with suppress(InputError, LimitError):
            return self.draw().svg
        return None


@dataclass(frozen=True, eq=False, repr=False)
class Matches(Ranked, Tabular, Sequence[Match]):
    """Matches, nearest first. They are held in arrays, and become `Match` objects only when read."""

    graph: Graph
    pattern: Pattern
    mappings: U32
    """A row per match and a column per pattern node: positions in `graph`, or `ABSENT`."""
    distances: NDArray[np.uint8]
    max_missing: int
    assign: Assign
    stopped_by: StoppedBy = None
    symmetry: Symmetry | None = None
    """Under `unique`, the symmetries up to which each match stands for others."""
    stats: Stats = field(default_factory=dict)
    asked: Callable[[], dict[str, Any]] | None = None
    """Gives the query as plain values, for a tag's record of its runs."""

    def counts(self) -> list[int]:
        """Return how many of these matches there are at each distance up to `max_missing`."""
        return [int(count) for count in np.bincount(self.distances, minlength=self.max_missing + 1)]

    def relaxations(self) -> Relaxations:
        """Return a row per relaxed pattern and embedding of it, which is how SAPPER and SASUM answer."""
        return Relaxations.of(self)

    def failed(self, mappings: U32, served: U32 | None = None) -> Bools:
        """Say, per mapping and pattern relationship, whether it is missing only because of a predicate.

        That is so if it could be assigned, along with those that are, were there no predicates.
        `served` is `assign(mappings)`, or an assignment that leaves out other relationships.
        """
        failed = np.zeros((len(mappings), len(self.pattern.relationships)), dtype=np.bool_)
        if not self.pattern.tests_relationships:
            return failed
        missing = (self.assign(mappings) if served is None else served) == ABSENT
        rows = np.flatnonzero(missing.any(axis=1))
        bare = self.assign(mappings[rows], bare=True) != ABSENT
        failed[rows] = missing[rows] & bare
        for bundle in bundles(self.pattern):
            if len(bundle) > 1:  # parallel ones compete, so each is tried with no other that is missing
                for lacking, group in distinct_rows(missing[:, bundle]):
                    lost = {r for r, lacks in zip(bundle, lacking, strict=True) if lacks}
                    for r in lost:
                        tried = self.assign(mappings[group], lost - {r}, bare=True)[:, bundle]
                        failed[group, r] = (tried == ABSENT).sum(axis=1) < len(lost)
        return failed

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return a column per pattern node, `distance`, `missing`, and under predicates `reasons`.

        A pattern node with one of those names gets the column `node_distance`, `node_missing` and so on.
        """
        mappings, nodes = self.mappings[rows], self.graph.nodes
        facts: Fields = {
            "distance": Field(self.distances[rows].astype(np.int64)),
            **self._name_missing(mappings),
        }
        roles = dict(zip((node.name for node in self.pattern.nodes), mappings.T, strict=True))
        ids: Fields = {
            f"node_{name}" if name in facts else name: Field.of_ids(nodes.ids, images)
            for name, images in roles.items()
        }
        return with_properties(ids | facts, nodes, roles, properties)

    def to_networkx(self, *, properties: Properties = (), missing: bool = False) -> nx.Graph[Any]:
        """Return the part of the graph that the matches use, with the node properties that are asked for.

        With `missing`, an edge is added for each missing relationship, and the attribute `missing` tells
        them from the graph's own.
        """
        from nearmatch.model.convert.networkx_results import of_matches

        parts = (self.mappings[start : start + _BATCH] for start in range(0, len(self), _BATCH))
        batches = ((mappings, self.assign(mappings)) for mappings in parts)
        return of_matches(self.graph, self.pattern, batches, properties, missing=missing)

    def _name_missing(self, mappings: U32) -> Fields:
        """Name each distinct set of missing relationships once, since there are few."""
        names = [relationship.name for relationship in self.pattern.relationships]
        missing, reasons = np.empty((2, len(mappings)), dtype=object)
        for start in range(0, len(mappings), 16 * _BATCH):
            part = mappings[start : start + 16 * _BATCH]
            assigned = self.assign(part)
            for flags, rows in distinct_rows(np.hstack([assigned == ABSENT, self.failed(part, assigned)])):
                lost = np.flatnonzero(flags[: len(names)]).tolist()
                missing[rows + start] = object_array([tuple(names[r] for r in lost)])
                reasons[rows + start] = object_array([tuple(_REASONS[flags[len(names) + r]] for r in lost)])
        fields: Fields = {"missing": Field(missing, names=True)}
        return (
            fields | {"reasons": Field(reasons, names=True)} if self.pattern.tests_relationships else fields
        )

    def _read(self, rows: slice) -> Iterator[Match]:
        mappings = self.mappings[rows]
        assigned = self.assign(mappings)
        failed = self.failed(mappings, assigned).tolist()
        images, assignments = mappings.tolist(), assigned.tolist()
        nodes = _ids_by_position(self.graph.nodes.ids, mappings)
        ids = _ids_by_position(self.graph.relationships.ids, assigned)
        node_names = [node.name for node in self.pattern.nodes]
        names = [relationship.name for relationship in self.pattern.relationships]
        for row, distance in enumerate(self.distances[rows].tolist()):
            found = list(zip(names, ids[row], failed[row], strict=True))
            reasons = {name: _REASONS[fails] for name, id_, fails in found if id_ is None}
            match = Match(
                {name: id_ for name, id_ in zip(node_names, nodes[row], strict=True) if id_ is not None},
                {name: id_ for name, id_, _ in found if id_ is not None},
                tuple(reasons),
                distance,
                reasons,
            )
            yield match.placed(Placement(self.graph, self.pattern, images[row], assignments[row]))

    def __iter__(self) -> Iterator[Match]:
        for start in range(0, len(self), _BATCH):
            yield from self._read(slice(start, start + _BATCH))

    @overload
    def __getitem__(self, index: int) -> Match: ...
    @overload
    def __getitem__(self, index: slice) -> Matches: ...
    def __getitem__(self, index: int | slice) -> Match | Matches:
        """Return one match, or a slice, which is incomplete if it leaves any out."""
        if isinstance(index, slice):
            return self._slice(index, "mappings")
        row = range(len(self))[index]
        return next(self._read(slice(row, row + 1)))

    def __repr__(self) -> str:
        return f"<Matches: {len(self):,}, by distance {self.counts()}, {describe_stop(self.stopped_by)}>"


def bundles(pattern: Pattern) -> list[list[int]]:
    """Return the positions of the pattern's relationships, grouped by the nodes that they join."""
    groups: dict[frozenset[int], list[int]] = {}
    for position, relationship in enumerate(pattern.relationships):
        groups.setdefault(frozenset((relationship.source, relationship.target)), []).append(position)
    return list(groups.values())


def distinct_rows(flags: Bools) -> Iterator[tuple[list[bool], I64]]:
    """Yield each distinct row, with the positions at which it occurs."""
    packed = np.packbits(flags, axis=1)
    keys = np.zeros((len(flags), packed.shape[1] // 8 * 8 + 8), dtype=np.uint8)
    keys[:, : packed.shape[1]] = packed
    words = keys.view(np.uint64)
    order = np.lexsort(words.T)
    starts = np.flatnonzero((words[order[1:]] != words[order[:-1]]).any(axis=1)) + 1
    for rows in np.split(order, starts) if len(order) else ():
        yield flags[rows[0]].tolist(), rows


def _ids_by_position(ids: Ids, positions: U32) -> list[list[Any]]:
    present = positions != ABSENT
    result = np.full(positions.shape, None, dtype=object)
    result[present] = ids.at(positions[present])
    named: list[list[Any]] = result.tolist()
    return named
