"""The answer to "which of these graphs are near this one?"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import repeat
from typing import TYPE_CHECKING, Any, Literal, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.matches import Match
from nearmatch.model.results.ranked import Ranked, Stats, StoppedBy, Which, describe_stop
from nearmatch.model.results.table import Field, Fields, Properties, Tabular, with_properties

if TYPE_CHECKING:
    import networkx as nx


def no_members() -> U32:
    return np.empty(0, dtype=np.uint32)


def distance_field(distances: NDArray[Any]) -> Field:
    return Field(distances if distances.dtype.kind == "f" else distances.astype(np.int64))


@dataclass(frozen=True)
class Hit:
    """A member of the collection, with its distance from the query."""

    id: Any
    distance: float
    """A whole number without `costs`. Unless it is `exact`, the cost of the best edits that were found."""
    _kind: str | None = field(default=None, repr=False, compare=False)
    _explain: Callable[[], Any] | None = field(default=None, repr=False, compare=False)
    _lower: float | None = field(default=None, repr=False, compare=False)

    @property
    def lower(self) -> float:
        """The true distance is at least this."""
        return self.distance if self._lower is None else self._lower

    @property
    def exact(self) -> bool:
        return self.lower == self.distance

    @cached_property
    def edits(self) -> EditPath:
        """For a hit of `similar`: the edits that turn the query into this member, found when first read."""
        if self._kind != "similar" or self._explain is None:
            raise InputError("Only a hit of similar() has edits. A hit of containing() has a part.")
        edits: EditPath = self._explain()
        return edits

    @cached_property
    def part(self) -> Match:
        """For a hit of `containing`: the largest part of the query in this member, found when first read."""
        if self._kind != "containing" or self._explain is None:
            raise InputError("Only a hit of containing() has a part. A hit of similar() has edits.")
        part: Match = self._explain()
        return part


@dataclass(frozen=True, eq=False, repr=False)
class Hits(Ranked, Tabular, Sequence[Hit]):
    """Hits, nearest first, and in the collection's order at one distance."""

    collection: Collection
    kind: Literal["similar", "containing"]
    query: str
    """The query in one line, for a tag's record of its runs."""
    members: U32
    """Per hit, its position in `collection`."""
    distances: NDArray[Any]
    stopped_by: StoppedBy = None
    stats: Stats = field(default_factory=dict)
    undecided_members: U32 = field(default_factory=no_members)
    """After a timeout, the positions of the members that were neither proved hits nor ruled out."""
    explain: Callable[[int, Any], EditPath | Match] | None = None
    """Gives a hit's `edits` or `part`, from its position in `collection` and its distance."""
    asked: Callable[[], dict[str, Any]] | None = None
    """Gives the query as plain values, for a tag's record of its runs."""
    lower: NDArray[Any] | None = None
    """Under `exact=False`, per hit, the least that its distance can be."""

    @property
    def undecided(self) -> list[Any]:
        """The ids of the members that a timeout left undecided. Any hit that is left out is among them."""
        return list(self.collection.ids.take(self.undecided_members))

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the columns `id`, `distance` and, unless exact, `lower`. Properties are the anchors'."""
        members = self.members[rows]
        fields: Fields = {
            "id": Field.of_ids(self.collection.ids, members),
            "distance": distance_field(self.distances[rows]),
        }
        if self.lower is not None:
            fields["lower"] = distance_field(self.lower[rows])
        return with_properties(fields, self.collection.anchors, {"": members}, properties)

    def to_networkx(self, *, properties: Properties = ()) -> nx.Graph[Any]:
        """Return the hits' graphs side by side. A node is `(hit id, node id)`, with the hit's `distance`."""
        from nearmatch.model.convert.networkx_results import of_hits

        return of_hits(self, properties)

    @overload
    def __getitem__(self, index: int) -> Hit: ...
    @overload
    def __getitem__(self, index: Which) -> Hits: ...
    def __getitem__(self, index: int | Which) -> Hit | Hits:
        """Return one hit, a selection, or a slice, which is incomplete if it leaves any out."""
        if not isinstance(index, int | np.integer):
            return self._slice(index, "members", *["lower"] * (self.lower is not None))
        lower = None if self.lower is None else self.lower.item(index)
        return self._hit(self.members.item(index), self.distances.item(index), lower)

    def _hit(self, member: int, distance: float, lower: float | None) -> Hit:
        explain = None if self.explain is None else partial(self.explain, member, distance)
        return Hit(self.collection.ids[member], distance, self.kind, explain, lower)

    def __iter__(self) -> Iterator[Hit]:
        lower = repeat(None) if self.lower is None else self.lower.tolist()
        return map(self._hit, self.members.tolist(), self.distances.tolist(), lower)

    def _repr_html_(self) -> str:
        from nearmatch.writers.gallery import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        undecided = f", {len(self.undecided_members):,} undecided" if len(self.undecided_members) else ""
        return f"<Hits: {len(self):,}, {describe_stop(self.stopped_by)}{undecided}>"
