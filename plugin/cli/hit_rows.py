"""The hits of one query or of several, as one table."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import object_array
from nearmatch.model.graph.ids import Ids
from nearmatch.model.results.hits import Hit, Hits
from nearmatch.model.results.ranked import StoppedBy
from nearmatch.model.results.table import Field, Fields, Properties, Tabular

_EXPLAINED_AT_ONCE = 64


class HitRows(Tabular):
    """`found` has the hits by query, or under None for a lone query. `details` gives columns of lists."""

    def __init__(self, found: Mapping[Any, Hits], details: Mapping[str, Callable[[Hit], Any]]) -> None:
        self.parts, self.details = list(found.values()), details
        self.queries = None if None in found else Ids.of(list(found))
        sizes = list(map(len, self.parts))
        self.owners = np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)
        self.starts = np.cumsum([0, *sizes])
        members = np.concatenate([hits.members for hits in self.parts])
        distances = np.concatenate([hits.distances for hits in self.parts])
        bounds = [hits.lower for hits in self.parts if hits.lower is not None]
        lower = np.concatenate(bounds) if bounds else None
        self.whole = replace(self.parts[0], members=members, distances=distances, lower=lower)

    @property
    def stopped_by(self) -> StoppedBy:
        return next((hits.stopped_by for hits in self.parts if not hits.complete), None)

    def __len__(self) -> int:
        return len(self.owners)

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        owners = self.owners[rows]
        fields: Fields = {} if self.queries is None else {"query": Field.of_ids(self.queries, owners)}
        fields |= self.whole.fields(rows, properties)
        for name, detail in self.details.items():
            places = zip(owners.tolist(), range(len(self))[rows], strict=True)
            hits = (self.parts[owner][int(row - self.starts[owner])] for owner, row in places)
            fields[name] = Field(object_array([tuple(detail(hit)) for hit in hits]), names=True)
        return fields

    def batches(self, properties: Properties = ()) -> Iterator[Fields]:
        """Explaining a hit is a search, and a terminal shows only the first rows."""
        if not self.details:
            return super().batches(properties)
        starts = range(0, max(len(self), 1), _EXPLAINED_AT_ONCE)
        return (self.fields(slice(start, start + _EXPLAINED_AT_ONCE), properties) for start in starts)
