"""The answer to "how many matches are there?"."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from nearmatch.model.graph.columns import Column
from nearmatch.model.results.ranked import Stats
from nearmatch.model.results.table import Field, Fields, Properties, Tabular


@dataclass(frozen=True, eq=False)
class Counts(Tabular):
    by_distance: list[int]
    stats: Stats

    stopped_by = None

    def __len__(self) -> int:
        return len(self.by_distance)

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        matches = Column.of(self.by_distance)
        return {
            "distance": Field(np.arange(len(self))[rows]),
            "matches": Field(matches.values[rows], source=matches),
        }
