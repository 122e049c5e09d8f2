"""The answer to "which of these graphs are near each other?"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.collection import Collection
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.hits import distance_field, no_members
from nearmatch.model.results.ranked import Ranked, Stats, StoppedBy, Which, describe_stop
from nearmatch.model.results.table import Field, Fields, Properties, Tabular, with_properties

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Pair:
    """The ids of two members of a collection, with their exact edit distance."""

    a: Any
    b: Any
    distance: float
    """From `a` to `b`. A whole number without `costs`."""
    _explain: Callable[[], EditPath] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def edits(self) -> EditPath:
        """The edits that turn `a` into `b`, found when first asked for."""
        if self._explain is None:
            raise InputError("This pair did not come from a search. Use edit_path on its two graphs.")
        return self._explain()


@dataclass(frozen=True, eq=False, repr=False)
class Pairs(Ranked, Tabular, Sequence[Pair]):
    """Pairs, each once, nearest first. In a pair, `a` is the member that comes first in the collection."""

    collection: Collection
    query: str
    """The query in one line, for a tag's record of its runs."""
    a: U32
    """Per pair, a position in `collection`."""
    b: U32
    distances: NDArray[Any]
    stopped_by: StoppedBy = None
    stats: Stats = field(default_factory=dict)
    undecided_members: U32 = field(default_factory=no_members)
    """After a timeout, the positions of the members whose search did not end."""
    explain: Callable[[int, int, Any], EditPath] | None = None
    """Gives the edits for two positions and their distance."""
    asked: Callable[[], dict[str, Any]] | None = None
    """Gives the query as plain values, for a tag's record of its runs."""

    @property
    def undecided(self) -> list[Any]:
        """The ids of the members whose search a timeout cut short. Any pair left out has one of them."""
        return list(self.collection.ids.take(self.undecided_members))

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the columns `a`, `b` and `distance`. Properties are those of the members' anchors."""
        roles = {"a": self.a[rows], "b": self.b[rows]}
        fields: Fields = {role: Field.of_ids(self.collection.ids, members) for role, members in roles.items()}
        fields["distance"] = distance_field(self.distances[rows])
        return with_properties(fields, self.collection.anchors, roles, properties)

    def to_networkx(self, *, properties: Properties = ()) -> nx.Graph[Any]:
        """Return a graph with a node per member that is in a pair, and an edge with a `distance` per pair."""
        from nearmatch.model.convert.networkx_results import of_pairs

        return of_pairs(self, properties)

    @overload
    def __getitem__(self, index: int) -> Pair: ...
    @overload
    def __getitem__(self, index: Which) -> Pairs: ...
    def __getitem__(self, index: int | Which) -> Pair | Pairs:
        """Return one pair, a selection, or a slice, which is incomplete if it leaves any out."""
        if not isinstance(index, int | np.integer):
            return self._slice(index, "a", "b")
        a, b, distance = int(self.a[index]), int(self.b[index]), self.distances.item(index)
        explain = None if self.explain is None else partial(self.explain, a, b, distance)
        return Pair(self.collection.ids[a], self.collection.ids[b], distance, explain)

    def __iter__(self) -> Iterator[Pair]:
        return (self[index] for index in range(len(self)))

    def _repr_html_(self) -> str:
        from nearmatch.writers.gallery import notebook_html

        return notebook_html(self)

    def __repr__(self) -> str:
        return f"<Pairs: {len(self):,}, {describe_stop(self.stopped_by)}>"
