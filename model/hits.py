"""The answer to "which of these graphs are near this one?"."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from nearmatch.model.arrays import U32
from nearmatch.model.collection import Collection
from nearmatch.model.results import Stats, StoppedBy, data_frame, describe_stop

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Hit:
    """A member of the collection, with its exact distance from the query."""

    id: Any
    distance: int


@dataclass(frozen=True, eq=False, repr=False)
class Hits:
    """Hits, nearest first, and in the collection's order at one distance."""

    collection: Collection
    kind: Literal["similar", "containing"]
    query: str
    """The question in a line, for a tag's record of its runs."""
    members: U32
    """Per hit, its position in `collection`."""
    distances: U32
    stopped_by: StoppedBy = None
    stats: Stats = field(default_factory=dict)

    @property
    def complete(self) -> bool:
        """Whether these are all the hits that there are."""
        return self.stopped_by is None

    def to_pandas(self) -> pd.DataFrame:
        """Return a row per hit, with the columns `id` and `distance`."""
        columns = {"id": self.collection.ids.at(self.members), "distance": self.distances.astype(np.int64)}
        return data_frame(columns, self.stopped_by)

    def __len__(self) -> int:
        return len(self.members)

    def __getitem__(self, index: int) -> Hit:
        return Hit(self.collection.ids[int(self.members[index])], int(self.distances[index]))

    def __iter__(self) -> Iterator[Hit]:
        return (self[index] for index in range(len(self)))

    def __repr__(self) -> str:
        return f"<Hits: {len(self):,}, {describe_stop(self.stopped_by)}>"
