"""What a search method keeps about a collection: named arrays, which are saved and reopened with it.

Removing members keeps the order of the others, adding puts the new ones last, and neither changes the
code of a label set or a type. So all that an index needs in order to catch up is which of its rows are
left: they are the first members, and any members after them are new. It catches up when it is next used.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.graph.arrays import I64, Bools

if TYPE_CHECKING:
    from nearmatch.model.graph.collection import Collection


@dataclass(frozen=True, eq=False)
class Index:
    arrays: Mapping[str, NDArray[Any]]
    """Numbers or booleans, of any shape. They may be read-only, and are never written to."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Values that JSON can hold, such as the threshold that the index was built for."""
    cache: dict[str, Any] = field(default_factory=dict, init=False)
    """What is derived from the arrays and not saved, such as the kernel's handle."""

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"cache": {}}


@dataclass(frozen=True, eq=False)
class KeptIndex:
    """An index as a collection holds it."""

    index: Index
    version: int
    rows: I64 | None = None
    """If the members have changed since: the index's rows that are left, in ascending order."""

    def after(self, stays: Bools) -> KeptIndex:
        """Return this index for a collection in which only the members marked in `stays` are left."""
        rows = np.flatnonzero(stays) if self.rows is None else self.rows[stays[: len(self.rows)]]
        return KeptIndex(Index(self.index.arrays, self.index.settings), self.version, rows)


@dataclass(frozen=True)
class IndexKind:
    """One method's index, and how it is made and kept up to date."""

    name: str
    version: int
    """Raise it when the arrays change their meaning: a saved index of another version is built anew."""

    def on(
        self,
        collection: Collection,
        build: Callable[[], Index],
        update: Callable[[Index, I64], Index],
        suits: Callable[[Index], bool] | None = None,
    ) -> Index:
        """Return the collection's index of this kind, up to date.

        `build()` indexes the whole collection, if it has no such index or `suits` refuses the one it has.
        `update(old, rows)` follows a change: member `i < len(rows)` is the old index's row `rows[i]`, and
        the members from `len(rows)` on are new. If either raises, the collection keeps what it had.
        """
        kept = collection.indexes.get(self.name)
        if kept is None or kept.version != self.version or (suits is not None and not suits(kept.index)):
            index = build()
        elif kept.rows is None:
            return kept.index
        else:
            index = update(kept.index, kept.rows)
        collection.indexes[self.name] = KeptIndex(index, self.version)
        return index


def take_runs(offsets: NDArray[np.integer[Any]], rows: NDArray[np.integer[Any]]) -> tuple[I64, I64]:
    """Of the runs `offsets[i]:offsets[i + 1]`, take some: return their new offsets and their old positions.

    >>> take_runs(np.array([0, 2, 3, 6]), np.array([0, 2]))
    (array([0, 2, 5]), array([0, 1, 3, 4, 5]))
    """
    starts = offsets[rows].astype(np.int64)
    lengths = offsets[1:][rows].astype(np.int64) - starts
    taken = np.concatenate([np.zeros(1, dtype=np.int64), np.cumsum(lengths)])
    return taken, np.repeat(starts - taken[:-1], lengths) + np.arange(taken[-1])
