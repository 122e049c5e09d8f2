"""The answer to "about how many matches are there?"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import overload

import numpy as np

from nearmatch.model.graph.columns import Column
from nearmatch.model.results.ranked import Stats, StoppedBy
from nearmatch.model.results.table import Field, Fields, Properties, Tabular


@dataclass(frozen=True)
class Estimate:
    """About how many matches there are at one distance."""

    value: int
    """The estimated count."""
    low: int
    """The lower end of an interval that holds the true count, with the `confidence` that was asked for."""
    high: int
    """Its upper end."""
    exact: bool
    """Whether the matches were counted, so that all three are the true count."""

    def __str__(self) -> str:
        return f"{self.value:,}" if self.exact else f"about {self.value:,} ({self.low:,} to {self.high:,})"


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Tabular, Sequence[Estimate]):
    """An `Estimate` per distance from 0."""

    by_distance: list[Estimate]
    stopped_by: StoppedBy
    """`"timeout"` if the time ran out before every interval was within the error. They all still hold."""
    stats: Stats

    @property
    def complete(self) -> bool:
        """Whether every interval is within the error that was asked for."""
        return self.stopped_by is None

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the columns `distance`, `matches`, `low`, `high` and `exact`."""
        fields: Fields = {"distance": Field(np.arange(len(self))[rows])}
        for name, attribute in {"matches": "value", "low": "low", "high": "high", "exact": "exact"}.items():
            column = Column.of([getattr(estimate, attribute) for estimate in self.by_distance])
            fields[name] = Field(column.values[rows], source=column)
        return fields

    @overload
    def __getitem__(self, distance: int) -> Estimate: ...
    @overload
    def __getitem__(self, distance: slice) -> list[Estimate]: ...
    def __getitem__(self, distance: int | slice) -> Estimate | list[Estimate]:
        return self.by_distance[distance]

    def __len__(self) -> int:
        return len(self.by_distance)

    def __repr__(self) -> str:
        stopped = ", stopped by the timeout" if self.stopped_by else ""
        return f"<Estimates: {'; '.join(map(str, self.by_distance))}{stopped}>"
