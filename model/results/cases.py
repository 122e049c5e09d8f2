"""The answer to "which groups of nodes do these matches point to?"."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT, I64, U32
from nearmatch.model.graph.columns import Column
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.lists import Lists, runs
from nearmatch.model.results.ranked import Ranked, Stats, StoppedBy, Which, describe_stop
from nearmatch.model.results.roles import Roles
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

Members: TypeAlias = dict[Hashable, Lists]
"""By variable, each group's positions in the graph, ascending."""

_BATCH = 1024


class CasePlacement(NamedTuple):
    """Where one case lies in its graph: positions by variable."""

    graph: Graph
    pattern: Pattern
    nodes: dict[Hashable, U32]
    relationships: Callable[[], dict[Hashable, U32]]


@dataclass(frozen=True)
class Case:
    """Some matches that belong together. In a notebook it draws itself."""

    nodes: dict[Hashable, set[Any]]
    """By pattern node, the ids of all its images. Those inside a path are under the path's name."""
    matches: int
    distance: int
    """That of its nearest match."""
    scores: dict[str, Any] = field(default_factory=dict)
    """The values of the sizes, sums, least and greatest that it was ranked by."""
    _placement: CasePlacement | None = field(default=None, repr=False, compare=False)

    @cached_property
    def relationships(self) -> set[Any]:
        """The ids of the relationships that its matches keep. They are gathered when first read."""
        graph, *_, served = self.placement
        return {id_ for positions in served().values() for id_ in graph.relationships.ids.take(positions)}

    @property
    def placement(self) -> CasePlacement:
        if self._placement is None:
            raise InputError("This case is a copy, which has no graph. Take it from the search's result.")
        return self._placement

    def to_networkx(self, *, properties: Properties = ()) -> nx.Graph[Any]:
        """Return its nodes and relationships."""
        from nearmatch.model.convert.networkx_cases import of_case

        return of_case(self.placement, properties)

    def draw(self, *, caption: str | None = None) -> Picture:
        """Return a picture. `caption` is the property that names the nodes."""
        from nearmatch.writers.pictures import draw_case

        return draw_case(self, caption)

    def _repr_svg_(self) -> str | None:
        with suppress(InputError, LimitError):
            return self.draw().svg
        return None

    def __getstate__(self) -> dict[str, Any]:
        """A copy has plain values only."""
        return self.__dict__ | {"relationships": self.relationships, "_placement": None}


@dataclass(frozen=True, eq=False, repr=False)
class Cases(Ranked, Tabular, Sequence[Case]):
    """Cases as `order_by` ranks them, then nearest first, then by most matches, then by id."""

    graph: Graph
    pattern: Pattern
    by: tuple[Hashable, ...]
    """The pattern nodes that they are grouped by. None of them stands for grouping by overlap."""
    groups: I64
    """Per case, its row in `members`, in `served()` and in `scores`, which slices share."""
    matches: I64
    distances: NDArray[np.uint8]
    members: Members
    served: Callable[[], Members]
    """Gives the relationships. The first call can take another search."""
    scores: Mapping[str, Column]
    max_missing: int
    unique: bool
    total: int
    """How many cases there are, before `limit`, a slice or a selection."""
    match_counts: list[int]
    """All matches by distance, as `count` gives them, whatever `at_least` left out."""
    stopped_by: StoppedBy = None
    stats: Stats = field(default_factory=dict)
    asked: Callable[[], dict[str, Any]] | None = None
    """Gives the query as plain values, for a tag's record of its runs."""

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return a column per variable, `matches`, `distance`, and the scores.

        A variable of `by` has an id, and any other a list of them.
        """
        groups, nodes = self.groups[rows], self.graph.nodes
        facts: Fields = {
            "matches": Field(self.matches[rows]),
            "distance": Field(self.distances[rows].astype(np.int64)),
            **{name: Field.of_property(it, groups.astype(np.uint32)) for name, it in self.scores.items()},
        }
        roles: dict[Hashable, Positions] = {name: _only(self.members[name].take(groups)) for name in self.by}
        roles |= {name: lists.take(groups) for name, lists in self.members.items() if name not in roles}
        ids: Fields = {
            f"node_{name}" if name in facts else name: Field.of_ids(nodes.ids, images)
            for name, images in roles.items()
        }
        return with_properties(ids | facts, nodes, roles, properties, self.relationship_roles(rows))

    def relationship_roles(self, rows: slice | I64) -> RelationshipRoles:
        names, groups = Roles.of(self.pattern).relationships, self.groups[rows]
        return self.graph.relationships, {name: partial(self._served, name, groups) for name in names}

    def to_networkx(self, *, properties: Properties = ()) -> nx.Graph[Any]:
        """Return the part of the graph that the cases use. Each node has their positions here as `cases`."""
        from nearmatch.model.convert.networkx_cases import of_cases

        return of_cases(self, properties)

    def _served(self, name: Hashable, groups: I64) -> Lists:
        return self.served()[name].take(groups) if len(groups) else Lists.empty(0)

    def _served_in(self, group: int) -> dict[Hashable, U32]:
        return {name: lists[group] for name, lists in self.served().items()}

    def _read(self, rows: slice) -> Iterator[Case]:
        groups, ids = self.groups[rows], self.graph.nodes.ids
        named = {name: Field.of_ids(ids, lists.take(groups)).values for name, lists in self.members.items()}
        scores = {name: column.take(groups).to_list() for name, column in self.scores.items()}
        facts = groups.tolist(), self.matches[rows].tolist(), self.distances[rows].tolist()
        for row, (group, matches, distance) in enumerate(zip(*facts, strict=True)):
            positions = {name: lists[group] for name, lists in self.members.items()}
            yield Case(
                {name: set(column[row]) for name, column in named.items()},
                matches,
                distance,
                {name: column[row] for name, column in scores.items()},
                CasePlacement(self.graph, self.pattern, positions, partial(self._served_in, group)),
            )

    def __iter__(self) -> Iterator[Case]:
        for start in range(0, len(self), _BATCH):
            yield from self._read(slice(start, start + _BATCH))

    @overload
    def __getitem__(self, index: int) -> Case: ...
    @overload
    def __getitem__(self, index: Which) -> Cases: ...
    def __getitem__(self, index: int | Which) -> Case | Cases:
        """Return one case, a selection, or a slice, which is incomplete if it leaves any out."""
        if not isinstance(index, int | np.integer):
            return self._slice(index, "groups", "matches")
        row = range(len(self))[index]
        return next(self._read(slice(row, row + 1)))

    def __repr__(self) -> str:
        among = f" of {self.total:,}" if len(self) < self.total else ""
        matches = int(self.matches.sum())
        return f"<Cases: {len(self):,}{among}, with {matches:,} matches, {describe_stop(self.stopped_by)}>"


def ends_of(graph: Graph, nodes: NDArray[Any], relationships: U32) -> tuple[U32, U32]:
    """Return the sources and targets of some relationships among some distinct nodes."""
    adjacency = graph.adjacency
    starts, slots = runs(adjacency.offsets, nodes)
    links = adjacency.links[slots]
    outgoing = np.flatnonzero(links & 1)
    order = outgoing[np.argsort(links[outgoing])]
    found = order[np.searchsorted(links[order] >> 1, relationships)]
    return nodes[np.searchsorted(starts, found, "right") - 1], adjacency.neighbours[slots[found]]


def _only(lists: Lists) -> U32:
    """Return each list's one item, or `ABSENT`."""
    items = np.full(len(lists), ABSENT, dtype=np.uint32)
    items[lists.sizes > 0] = lists.items
    return items
