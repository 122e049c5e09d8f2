"""The rows that a watch's polls give, numbered so that a client can ask again from any of them.

Rows are kept for a time and within a size. A reader whose next row is gone is given a snapshot: a row that
says `reset`, and then every present match. It is numbered and kept too, so that it can be read in parts, but
readers who come from before it have all that it says, and skip it.
"""

from __future__ import annotations

import secrets
import time
from collections import OrderedDict, deque
from collections.abc import Iterable, Iterator
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.messages import option
from nearmatch.model.sizes import bytes_of
from nearmatch.procedures.columns import picks
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.watching.journal import NOWHERE, Cursor
from nearmatch.procedures.watching.rows import Rows, with_nulls

_DELETED_BYTES = 200


class _Entry(NamedTuple):
    start: int
    """How many rows came before it."""
    rows: Rows
    snapshot: int | None
    """Where the snapshot starts, if it is part of one."""
    added_at: float
    size: int


class ChangeLog:
    def __init__(self) -> None:
        self._name = secrets.token_hex(6)
        self._entries: deque[_Entry] = deque()
        self._deleted: OrderedDict[tuple[str, int], int] = OrderedDict()
        """By kind and numeric id, up to which row it means an element that is gone. The oldest is first."""
        self._first = self._end = self._row_bytes = 0
        self.polled = NOWHERE
        """Where the last poll ended."""

    @property
    def end(self) -> Cursor:
        return Cursor(self._name, self._end)

    @property
    def nbytes(self) -> int:
        return self._row_bytes + _DELETED_BYTES * len(self._deleted)

    def add(self, batches: Iterable[Rows], *, is_snapshot: bool = False) -> None:
        snapshot = self._end if is_snapshot else None
        for rows in list(batches):
            self._entries.append(entry := _Entry(self._end, rows, snapshot, time.monotonic(), bytes_of(rows)))
            self._end += rows.length
            self._row_bytes += entry.size

    def note_deleted(self, kind: str, ids: Iterable[int]) -> None:
        """Neo4j reuses ids, so in the rows so far these stand for null, whatever has them now."""
        for number in map(int, ids) if self._entries else ():
            self._deleted[kind, number] = self._end
            self._deleted.move_to_end((kind, number))

    def lose(self) -> None:
        """Some rows could not be added, so no cursor so far can be read from."""
        self._entries.clear()
        self._first = self._end = self._end + 1
        self._row_bytes = 0
        self._deleted.clear()

    def trim(self, most_bytes: int, seconds: float) -> None:
        """Give up the oldest rows to fit a size, and those that have been polled once they are so old."""
        polled = self.polled.position if self.polled.sequence == self._name else 0
        while self._entries:
            oldest = self._entries[0]
            end = oldest.start + oldest.rows.length
            is_stale = end <= polled and oldest.added_at < time.monotonic() - seconds
            if not is_stale and self.nbytes <= most_bytes:
                break
            self._entries.popleft()
            self._first, self._row_bytes = end, self._row_bytes - oldest.size
            while self._deleted and next(iter(self._deleted.values())) <= end:
                self._deleted.popitem(last=False)

    def has_all_since(self, cursor: Cursor) -> bool:
        if cursor.sequence == self._name and cursor.position > self._end:
            raise InputError(option("since") + f" is {cursor}, but this watch has given no such cursor yet.")
        return cursor.sequence == self._name and cursor.position >= self._first

    def read(self, since: Cursor, *, with_snapshot: bool = False) -> Iterator[Batch]:
        """Return the rows after a cursor. They can be taken while the log changes."""
        later = takewhile(lambda it: it.start + it.rows.length > since.position, reversed(self._entries))
        chosen = [it for it in later if it.snapshot is None or it.snapshot < since.position + with_snapshot]
        return (self._batch(entry, since.position) for entry in reversed(chosen))

    def _batch(self, entry: _Entry, after: int) -> Batch:
        rows = np.arange(max(0, after - entry.start), entry.rows.length)
        columns = with_nulls(
            entry.rows, lambda kind, number: self._deleted.get((kind, number), 0) > entry.start
        )
        cursors = [f"{self._name}-{entry.start + row + 1}" for row in rows.tolist()]
        return {name: picks(column, rows) for name, column in columns.items()} | {"cursor": cursors}
