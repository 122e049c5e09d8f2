"""The answer to "which absent relationships would complete the most matches?"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, U32, object_array
from nearmatch.model.graph.columns import Column
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.ranked import Ranked, Stats, StoppedBy, Which, describe_stop
from nearmatch.model.results.table import Field, Fields, Properties, Tabular, with_properties

if TYPE_CHECKING:
    import networkx as nx


class LinkKind(NamedTuple):
    type: str | None
    directed: bool


@dataclass(frozen=True)
class MissingLink:
    """A relationship that the graph lacks, between the nodes with the ids `source` and `target`."""

    source: Any
    target: Any
    type: str | None
    """None if any type would do."""
    directed: bool
    """False if either direction would do. `source` is then the lower id."""
    completes: int
    """How many matches lack only this."""
    counts: tuple[int, ...]
    """By distance from 0 to `max_missing`, the matches it would bring nearer. `counts[1]` is `completes`."""

    @property
    def distance(self) -> int:
        """The distance of the nearest match that lacks it."""
        return next(distance for distance, count in enumerate(self.counts) if count)


@dataclass(frozen=True, eq=False, repr=False)
class MissingLinks(Ranked, Tabular, Sequence[MissingLink]):
    """Missing links: first those that complete the most matches, then by the next distance, then by id.

    No two have the same source, target and kind.
    """

    graph: Graph
    pattern: Pattern
    sources: U32
    """Per link, a position in `graph`."""
    targets: U32
    kind_codes: U32
    """Per link, a position in `kinds`."""
    kinds: tuple[LinkKind, ...]
    counts: I64
    """A row per link and a column per distance from 1, as far as a match can be: the matches that lack it."""
    distances: NDArray[np.uint8]
    """Per link, the distance of the nearest match that lacks it."""
    max_missing: int
    unique: bool
    total: int
    """How many links there are, before `top_k` or a slice."""
    match_counts: list[int]
    """The matches by distance, as `count` gives them."""
    stopped_by: StoppedBy = None
    stats: Stats = field(default_factory=dict)
    asked: Callable[[], dict[str, Any]] | None = None
    """Gives the query as plain values, for a tag's record of its runs."""

    @property
    def completes(self) -> I64:
        """Per link, how many matches lack only it."""
        return self.counts[:, 0]

    def counts_by_distance(self, rows: slice) -> I64:
        """Return `counts` of some links with a column per distance from 0 to `max_missing`."""
        counts = self.counts[rows]
        return np.pad(counts, [(0, 0), (1, max(0, self.max_missing - counts.shape[1]))])

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return `source`, `target`, `type`, `directed` and `completes`, then `distance_2` and so on."""
        nodes, codes = self.graph.nodes, self.kind_codes[rows]
        roles = {"source": self.sources[rows], "target": self.targets[rows]}
        fields: Fields = {role: Field.of_ids(nodes.ids, positions) for role, positions in roles.items()}
        types = object_array([kind.type for kind in self.kinds])
        fields["type"] = Field.of_property(Column(types, types != None), codes)  # noqa: E711
        fields["directed"] = Field(np.array([kind.directed for kind in self.kinds], dtype=np.bool_)[codes])
        for distance, counts in enumerate(self.counts_by_distance(rows)[:, 1:].T, start=1):
            fields["completes" if distance == 1 else f"distance_{distance}"] = Field(counts)
        return with_properties(fields, nodes, roles, properties)

    def to_networkx(self, *, properties: Properties = ()) -> nx.Graph[Any]:
        """Return a graph with an edge per link, which has its type as `label`, and its other columns."""
        from nearmatch.model.convert.networkx_results import of_links

        return of_links(self, properties)

    @overload
    def __getitem__(self, index: int) -> MissingLink: ...
    @overload
    def __getitem__(self, index: Which) -> MissingLinks: ...
    def __getitem__(self, index: int | Which) -> MissingLink | MissingLinks:
        """Return one link, a selection, or a slice, which is incomplete if it leaves any out."""
        if not isinstance(index, int | np.integer):
            return self._slice(index, "sources", "targets", "kind_codes", "counts")
        ids, counts = self.graph.nodes.ids, self.counts[index].tolist()
        source, target = ids[int(self.sources[index])], ids[int(self.targets[index])]
        kind, zeros = self.kinds[int(self.kind_codes[index])], [0] * (self.max_missing - len(counts))
        return MissingLink(source, target, kind.type, kind.directed, counts[0], (0, *counts, *zeros))

    def __iter__(self) -> Iterator[MissingLink]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        among = f" of {self.total:,}" if len(self) < self.total else ""
        return f"<MissingLinks: {len(self):,}{among}, {describe_stop(self.stopped_by)}>"
