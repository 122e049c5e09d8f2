"""The answer to "which absent relationships would complete the most matches?"."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.arrays import I64, U32
from nearmatch.model.graph import Graph
from nearmatch.model.pattern import Pattern
from nearmatch.model.results import Ranked, Stats, StoppedBy, describe_stop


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
    """By distance from 0, how many matches it would bring one nearer. `counts[1]` is `completes`."""

    @property
    def distance(self) -> int:
        """The distance of the nearest match that lacks it."""
        return next(distance for distance, count in enumerate(self.counts) if count)


@dataclass(frozen=True, eq=False, repr=False)
class MissingLinks(Ranked, Sequence[MissingLink]):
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
    """A row per link and a column per distance from 1: the matches that lack it."""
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

    @property
    def completes(self) -> I64:
        """Per link, how many matches lack only it."""
        return self.counts[:, 0]

    @overload
    def __getitem__(self, index: int) -> MissingLink: ...
    @overload
    def __getitem__(self, index: slice) -> MissingLinks: ...
    def __getitem__(self, index: int | slice) -> MissingLink | MissingLinks:
        """Return one link, or a slice, which is incomplete if it leaves any out."""
        if isinstance(index, slice):
            return self._slice(index, "sources", "targets", "kind_codes", "counts")
        ids, counts = self.graph.nodes.ids, self.counts[index].tolist()
        source, target = ids[int(self.sources[index])], ids[int(self.targets[index])]
        return MissingLink(source, target, *self.kinds[self.kind_codes[index]], counts[0], (0, *counts))

    def __iter__(self) -> Iterator[MissingLink]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        among = f" of {self.total:,}" if len(self) < self.total else ""
        return f"<MissingLinks: {len(self):,}{among}, {describe_stop(self.stopped_by)}>"
