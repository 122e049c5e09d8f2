"""The answer to "where does the graph almost match this pattern?"."""

from __future__ import annotations

from collections.abc import Callable, Container, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, Literal, Protocol, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, I64, U32, Bools, object_array
from nearmatch.model.graph.ids import Ids
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.symmetry import Symmetry
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.placement import Placement
from nearmatch.model.results.ranked import Ranked, Stats, StoppedBy, Which, describe_stop
from nearmatch.model.results.relaxations import Relaxations
from nearmatch.model.results.roles import FAILED, Roles
from nearmatch.model.results.table import (
    Field,
    Fields,
    Positions,
    Properties,
    RelationshipRoles,
    Tabular,
    with_properties,
)

if TYPE_CHECKING:
    import networkx as nx

    from nearmatch.writers.pictures import Picture

Reason: TypeAlias = Literal["absent", "predicate"]
Identity: TypeAlias = Literal["nodes", "relationships"]
Unique: TypeAlias = bool | Literal["node_set"]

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
    """The graph node's id, by pattern node. Those inside a path are in `paths`."""
    relationships: dict[Hashable, Any]
    """The graph relationship's id, by pattern relationship, for those that are not missing.

    A path has a list of its hops, with None for one that is missing."""
    missing: tuple[Hashable, ...]
    """The pattern relationships that have no graph relationship."""
    distance: int
    """How many are missing, or the total of their weights."""
    reasons: dict[Hashable, Reason] = field(default_factory=dict, repr=False, compare=False)
    """By missing relationship: `"predicate"` if the graph has one that fails a predicate, else `"absent"`."""
    paths: dict[Hashable, list[Any]] = field(default_factory=dict, repr=False)
    """By path of variable length, the ids of its nodes from end to end."""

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
        paths = _gather_paths(pattern, nodes, ids)
        return cls(nodes, ids, tuple(reasons), len(reasons), reasons, paths).placed(placement)

    def placed(self, placement: Placement) -> Match:
        """Record where this match lies, and return it."""
        object.__setattr__(self, "_placement", placement)
        return self

    @property
    def placement(self) -> Placement:
        if not hasattr(self, "_placement"):
            raise InputError("This match is a copy, which has no graph. Take it from the search's result.")
        return self._placement

    @property
    def failed(self) -> dict[Hashable, list[Any]]:
        """By missing relationship whose reason is `"predicate"`, the ids of those that fail it."""
        placement, ids = self.placement, self.placement.graph.relationships.ids
        return {
            its.name: [ids[row] for row in placement.unused(r)]
            for r, its in enumerate(placement.pattern.relationships)
            if self.reasons.get(its.name) == "predicate"
        }

    def to_networkx(self, *, properties: Properties = (), missing: bool = False) -> nx.Graph[Any]:
        """Return the matched nodes and relationships. See `Matches.to_networkx`."""
        from nearmatch.model.convert.networkx_results import of_matches

        graph, pattern, nodes, assigned = self.placement
        batch = pattern, np.array([nodes], dtype=np.uint32), np.array([assigned], dtype=np.uint32)
        return of_matches(graph, [batch], properties, missing=missing)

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
    """Matches, nearest first or as `order_by` says. They become `Match` objects only when they are read."""

    graph: Graph
    pattern: Pattern
    mappings: U32
    """A row per match and a column per pattern node: positions in `graph`, or `ABSENT`."""
    distances: NDArray[np.uint8]
    """Per match, how many relationships it misses, or the total of their weights."""
    max_missing: int
    assign: Assign
    """Takes mappings of one fixed pattern. See `parts` and `served`."""
    stopped_by: StoppedBy = None
    """`"limit"` or `"timeout"` if that cut the search short, and else None."""
    symmetry: Symmetry | None = None
    """Under `unique`, the symmetries up to which each match stands for others."""
    stats: Stats = field(default_factory=dict)
    """The method's counters, by name."""
    asked: Callable[[], dict[str, Any]] | None = None
    """Gives the query as plain values, for a tag's record of its runs."""
    unique: Unique = False
    identity: Identity = "nodes"
    weights: tuple[int, ...] | None = None
    """What missing each relationship of a fixed pattern costs, if not 1."""
    assigned: U32 | None = None
    """What `served` gives, where that does not follow from the mappings alone."""
    choices: NDArray[np.uint16] | None = None
    """Per match, its position in `pattern.fixed`, if there are several."""
    blanks: tuple[Matches, ...] = ()
    """With `choices`, a result without rows for each fixed pattern."""

    def __post_init__(self) -> None:
        if self.symmetry is not None and not self.unique:
            vars(self)["unique"] = True

    def take(self, rows: slice | I64 | Bools) -> Matches:
        """Return some rows, with `stopped_by` as it is."""
        return replace(self, **{name: getattr(self, name)[rows] for name in ("distances", *self._arrays)})

    @property
    def _arrays(self) -> list[str]:
        return [name for name in ("mappings", "assigned", "choices") if getattr(self, name) is not None]

    def parts(self, *, empty: bool = False) -> Iterator[tuple[I64, Matches]]:
        """Yield the matches of each fixed pattern, as a result of that pattern, after their positions here.

        With `empty`, a fixed pattern that has none is yielded too.
        """
        if self.choices is None:
            yield np.arange(len(self)), self
            return
        order = np.argsort(self.choices, kind="stable")
        sizes = np.bincount(self.choices, minlength=len(self.blanks))
        for blank, rows in zip(self.blanks, np.split(order, sizes.cumsum()), strict=False):
            if empty or len(rows):
                nodes, relationships = self.pattern.locate(blank.pattern)
                part = replace(
                    blank,
                    graph=self.graph,
                    mappings=self.mappings[rows].take(nodes, axis=1),
                    distances=self.distances[rows],
                    assigned=None if self.assigned is None else self.assigned[rows].take(relationships, 1),
                    stopped_by=self.stopped_by,
                )
                yield rows, part

    def served(self) -> U32:
        """Return, per match and pattern relationship, the graph relationship's position.

        It is `ABSENT` for one that is missing, and for a hop beyond the end of a shorter path.
        """
        if self.assigned is not None:
            return self.assigned
        if self.choices is None:
            return self.assign(self.mappings)
        served = np.full((len(self), len(self.pattern.relationships)), ABSENT, dtype=np.uint32)
        for rows, part in self.parts():
            served[rows[:, np.newaxis], self.pattern.locate(part.pattern)[1]] = part.served()
        return served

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

        A path has one column, with a list of its nodes. A pattern node with one of those names gets the
        column `node_distance`, `node_missing` and so on.
        """
        some, nodes = self.take(rows), self.graph.nodes
        facts: Fields = {"distance": Field(some.distances.astype(np.int64)), **some._name_missing()}
        roles = some.node_roles()
        ids: Fields = {
            f"node_{name}" if name in facts else name: Field.of_ids(nodes.ids, images)
            for name, images in roles.items()
        }
        return with_properties(ids | facts, nodes, roles, properties, some.relationship_roles())

    def node_roles(self) -> dict[Hashable, Positions]:
        """Return the images of each variable. A path has those from end to end."""
        roles: dict[Hashable, Positions] = dict(
            zip(Roles.of(self.pattern).nodes, self.mappings.T, strict=True)
        )
        return roles | {path.name: self._along(self.mappings, 0, path.nodes) for path in self.pattern.paths}

    def relationship_roles(self) -> RelationshipRoles:
        served, hops = cache(self.served), {path.name: path.hops for path in self.pattern.paths}

        def positions(r: int, name: Hashable) -> Positions:
            return self._along(served(), 1, hops[name]) if name in hops else served()[:, r]

        names = Roles.of(self.pattern).relationships
        own = {name: partial(positions, r, name) for r, name in enumerate(names)}
        return self.graph.relationships, {FAILED: self._all_failing} | own

    def failing(self) -> Iterator[tuple[int, int, list[int]]]:
        """Yield the positions of a match, of a relationship that it misses, and of those that fail it."""
        for places, part in self.parts():
            served, own = part.served(), self.pattern.locate(part.pattern)[1]
            for row, r in np.argwhere(part.failed(part.mappings, served)).tolist():
                placement = Placement(
                    self.graph, part.pattern, part.mappings[row].tolist(), served[row].tolist()
                )
                yield int(places[row]), own[r], placement.unused(r)

    def _all_failing(self) -> Lists:
        pairs = dict.fromkeys((row, it) for row, _, failing in sorted(self.failing()) for it in failing)
        rows, items = np.array(list(pairs), dtype=np.uint32).reshape(-1, 2).T
        return Lists(np.searchsorted(rows, np.arange(len(self) + 1)), items)

    def _along(self, cells: U32, side: int, columns: Sequence[int]) -> Lists:
        """Return a path's nodes (side 0) or hops (side 1), as far as each match's path goes."""
        has = np.array([np.isin(columns, self.pattern.locate(fixed)[side]) for fixed in self.pattern.fixed])
        choices = np.zeros(len(self), dtype=np.intp) if self.choices is None else self.choices
        return Lists.of_cells(cells[:, list(columns)], has[choices])

    def to_networkx(self, *, properties: Properties = (), missing: bool = False) -> nx.Graph[Any]:
        """Return the part of the graph that the matches use, with the node properties that are asked for.

        With `missing`, an edge is added for each missing relationship, and the attribute `missing` tells
        them from the graph's own.
        """
        from nearmatch.model.convert.networkx_results import of_matches

        return of_matches(self.graph, self._split(_BATCH), properties, missing=missing)

    def _split(self, size: int) -> Iterator[tuple[Pattern, U32, U32]]:
        for start in range(0, len(self), size):
            for _, part in self.take(slice(start, start + size)).parts():
                yield part.pattern, part.mappings, part.served()

    def _name_missing(self) -> Fields:
        """Name each distinct set of missing relationships once, since there are few."""
        missing, reasons = np.empty((2, len(self)), dtype=object)
        for start in range(0, len(self), 16 * _BATCH):
            for places, part in self.take(slice(start, start + 16 * _BATCH)).parts():
                names, served = [r.name for r in part.pattern.relationships], part.served()
                lacking = np.hstack([served == ABSENT, part.failed(part.mappings, served)])
                for flags, alike in distinct_rows(lacking):
                    lost, rows = np.flatnonzero(flags[: len(names)]).tolist(), places[alike] + start
                    missing[rows] = object_array([tuple(names[r] for r in lost)])
                    reasons[rows] = object_array([tuple(_REASONS[flags[len(names) + r]] for r in lost)])
        fields: Fields = {"missing": Field(missing, names=True)}
        return (
            fields | {"reasons": Field(reasons, names=True)} if self.pattern.tests_relationships else fields
        )

    def _read(self) -> Iterator[Match]:
        if self.choices is not None:
            readers = {int(self.choices[rows[0]]): part._read() for rows, part in self.parts()}
            yield from (next(readers[choice]) for choice in self.choices.tolist())
            return
        mappings, assigned = self.mappings, self.served()
        failed = self.failed(mappings, assigned).tolist()
        images, assignments = mappings.tolist(), assigned.tolist()
        nodes = _ids_by_position(self.graph.nodes.ids, mappings)
        ids = _ids_by_position(self.graph.relationships.ids, assigned)
        node_names = [node.name for node in self.pattern.nodes]
        names = [relationship.name for relationship in self.pattern.relationships]
        for row, distance in enumerate(self.distances.tolist()):
            found = list(zip(names, ids[row], failed[row], strict=True))
            reasons = {name: _REASONS[fails] for name, id_, fails in found if id_ is None}
            match = Match(
                {name: id_ for name, id_ in zip(node_names, nodes[row], strict=True) if id_ is not None},
                {name: id_ for name, id_, _ in found if id_ is not None},
                tuple(reasons),
                distance,
                reasons,
            )
            if self.pattern.paths:
                match.paths.update(_gather_paths(self.pattern, match.nodes, match.relationships))
            yield match.placed(Placement(self.graph, self.pattern, images[row], assignments[row]))

    def __iter__(self) -> Iterator[Match]:
        for start in range(0, len(self), _BATCH):
            yield from self.take(slice(start, start + _BATCH))._read()

    @overload
    def __getitem__(self, index: int) -> Match: ...
    @overload
    def __getitem__(self, index: Which) -> Matches: ...
    def __getitem__(self, index: int | Which) -> Match | Matches:
        """Return one match, a selection, or a slice, which is incomplete if it leaves any out."""
        if not isinstance(index, int | np.integer):
            return self._slice(index, *self._arrays)
        row = range(len(self))[index]
        return next(self.take(slice(row, row + 1))._read())

    def __repr__(self) -> str:
        return f"<Matches: {len(self):,}, by distance {self.counts()}, {describe_stop(self.stopped_by)}>"


def _gather_paths(
    pattern: Pattern, nodes: dict[Hashable, Any], relationships: dict[Hashable, Any]
) -> dict[Hashable, list[Any]]:
    """Return the nodes of each path. Its inner nodes and its hops are taken out of the two tables."""
    paths: dict[Hashable, list[Any]] = {}
    for name, along, hops in pattern.paths:
        paths[name] = [nodes.get(pattern.nodes[u].name) for u in along]
        relationships[name] = [relationships.pop(pattern.relationships[r].name, None) for r in hops]
    for u in pattern.inner:
        nodes.pop(pattern.nodes[u].name, None)
    return paths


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
