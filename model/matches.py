"""The answer to "where does the graph almost match this pattern?"."""

from __future__ import annotations

from collections.abc import Container, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol, overload

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.arrays import ABSENT, U32, Bools, object_array
from nearmatch.model.graph import Graph
from nearmatch.model.ids import Ids
from nearmatch.model.pattern import Pattern
from nearmatch.model.relaxations import Relaxations
from nearmatch.model.results import Ranked, Stats, StoppedBy, data_frame, describe_stop
from nearmatch.model.symmetry import Symmetry

if TYPE_CHECKING:
    import pandas as pd

_BATCH = 4096


class Assign(Protocol):
    def __call__(self, mappings: U32, without: Container[int] = ()) -> U32:
        """Give, per mapping and pattern relationship, the graph relationship's position or `ABSENT`.

        The pattern relationships at the positions `without` are left out, and take none.
        """


@dataclass(frozen=True)
class Match:
    """One mapping of the pattern into the graph."""

    nodes: dict[Hashable, Any]
    """The graph node's id, by pattern node."""
    relationships: dict[Hashable, Any]
    """The graph relationship's id, by pattern relationship, for those that are not missing."""
    missing: tuple[Hashable, ...]
    """The pattern relationships that have no graph relationship."""
    distance: int
    """How many are missing."""


@dataclass(frozen=True, eq=False, repr=False)
class Matches(Ranked, Sequence[Match]):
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

    def counts(self) -> list[int]:
        """Return how many of these matches there are at each distance up to `max_missing`."""
        return [int(count) for count in np.bincount(self.distances, minlength=self.max_missing + 1)]

    def relaxations(self) -> Relaxations:
        """Return a row per relaxed pattern and embedding of it, which is how SAPPER and SASUM answer."""
        return Relaxations.of(self)

    def to_pandas(self) -> pd.DataFrame:
        """Return a row per match: a column per pattern node, then `distance` and `missing`.

        A pattern node with one of those two names gets the column `node_distance` or `node_missing`.
        """
        columns: dict[Hashable, Any] = {}
        for node, images in zip(self.pattern.nodes, self.mappings.T, strict=True):
            name = f"node_{node.name}" if node.name in ("distance", "missing") else node.name
            columns[name] = _ids_or_none(self.graph.nodes.ids, images)
        columns["distance"] = self.distances.astype(np.int64)
        columns["missing"] = self._missing_names(self.assign(self.mappings) == ABSENT)
        return data_frame(columns, self.stopped_by)

    def _missing_names(self, missing: Bools) -> NDArray[Any]:
        """Name each distinct set of missing relationships once, since there are few."""
        packed = np.packbits(np.column_stack([missing, np.zeros(len(missing), dtype=np.bool_)]), axis=1)
        keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
        _, examples, kinds = np.unique(keys, return_index=True, return_inverse=True)
        relationships = self.pattern.relationships
        names = [tuple(relationships[r].name for r in np.flatnonzero(missing[row])) for row in examples]
        return object_array(names)[kinds]

    def _read(self, rows: slice) -> Iterator[Match]:
        mappings = self.mappings[rows]
        nodes = _ids_or_none(self.graph.nodes.ids, mappings).tolist()
        served = _ids_or_none(self.graph.relationships.ids, self.assign(mappings)).tolist()
        node_names = [node.name for node in self.pattern.nodes]
        names = [relationship.name for relationship in self.pattern.relationships]
        for images, ids, distance in zip(nodes, served, self.distances[rows].tolist(), strict=True):
            yield Match(
                {name: image for name, image in zip(node_names, images, strict=True) if image is not None},
                {name: found for name, found in zip(names, ids, strict=True) if found is not None},
                tuple(name for name, found in zip(names, ids, strict=True) if found is None),
                distance,
            )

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


def _ids_or_none(ids: Ids, positions: U32) -> NDArray[Any]:
    present = positions != ABSENT
    if present.all():
        return ids.at(positions)
    result = np.full(positions.shape, None, dtype=object)
    result[present] = ids.at(positions[present])
    return result
