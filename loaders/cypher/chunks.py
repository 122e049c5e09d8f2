"""Cutting a scan into statements that each return a bounded number of values.

One pass counts the selected elements in each block of ids, and neighbouring blocks are joined into chunks.
A chunk is read by seeking every id in its blocks or, where those are mostly unused or not selected, by
scanning again. So neither gaps in the ids nor a rare label in a large store costs more than the scans.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearmatch.database.errors import CypherError
from nearmatch.database.runner import Row, Run
from nearmatch.model.arrays import I64
from nearmatch.model.errors import InputError

CHUNK_VALUES = 2**21
"""The most ids in one answer. The server holds them all at once, at about 30 bytes each."""
PROPERTY_WEIGHT = 8
"""How many ids a property's value counts as."""
SENT_WEIGHT = 32
"""The same for an id that is sent along with a statement."""
SEEK_COST = 2
"""How many elements a scan visits in the time that it takes to seek one id."""


def rows_per_chunk(ids: int, properties: int = 0) -> int:
    return max(1, CHUNK_VALUES // (ids + PROPERTY_WEIGHT * properties))


@dataclass(frozen=True)
class Scan:
    """The elements that `variable` takes in `MATCH shape WHERE conditions`."""

    run: Run
    variable: str
    shape: str
    conditions: Sequence[str]
    parameters: Mapping[str, Any]
    option: str
    text: str | None
    """The user's own condition, which came as `option`."""

    def in_chunks(self, ending: str, *, visited: int, rows: int) -> Iterator[list[Row]]:
        """Yield what `ending` returns for each chunk of `rows`. A whole scan visits `visited` elements."""
        if visited <= rows:
            yield self.rows(ending)
            return
        identity = f"id({self.variable})"
        census = self.rows(
            f"WITH {identity} AS nm_id WITH nm_id / $nm_block AS block, "
            "min(nm_id) AS low, max(nm_id) AS high, count(*) AS count ORDER BY block "
            "RETURN collect(low) AS lows, collect(high) AS highs, collect(count) AS counts",
            nm_block=max(1, rows // 4),
        )
        lows, highs, counts = (
            np.array(census[0][key], dtype=np.int64) for key in ("lows", "highs", "counts")
        )
        for blocks in slices_of(counts, rows):
            spans = np.column_stack([lows[blocks], highs[blocks]])
            if SEEK_COST * int((highs[blocks] - lows[blocks] + 1).sum()) < visited:
                seek = f"{identity} IN range(nm_span[0], nm_span[1])"
                yield self.rows(ending, seek, "UNWIND $nm_spans AS nm_span", nm_spans=spans.tolist())
            else:
                within = f"$nm_low <= {identity} <= $nm_high"
                yield self.rows(ending, within, nm_low=int(spans[0, 0]), nm_high=int(spans[-1, 1]))

    def rows(self, ending: str, condition: str = "", start: str = "", **parameters: Any) -> list[Row]:
        conditions = [condition] if condition else []
        conditions += self.conditions
        where = f"WHERE {' AND '.join(conditions)}" if conditions else ""
        if self.text is not None:
            # In a clause of its own, as `n:A:B` cannot share one with `n:A|B`. It may end in a comment.
            where += f" WITH * WHERE (\n{self.text}\n)"
        try:
            return self.run(f"{start} MATCH {self.shape} {where} {ending}", **self.parameters, **parameters)
        except CypherError as error:
            if self.text is None:
                raise
            raise InputError(
                f"{self.option} must be a Cypher condition on {self.variable}, but {self.text!r} failed. "
                f"{first_line(error)}"
            ) from error


def slices_of(sizes: I64, most: int) -> Iterator[slice]:
    """Yield runs of items whose sizes add up to at most `most`. A larger item is a run by itself."""
    ends = np.cumsum(sizes)
    start = 0
    while start < len(sizes):
        before = int(ends[start] - sizes[start])
        stop = max(start + 1, int(np.searchsorted(ends, before + most, side="right")))
        yield slice(start, stop)
        start = stop


def batches(ids: I64, size: int) -> Iterator[list[int]]:
    return (ids[start : start + size].tolist() for start in range(0, len(ids), size))


def first_line(error: CypherError) -> str:
    """Return Neo4j's complaint without its place in a statement that the user did not write."""
    return str(error).splitlines()[0].split(" (line ")[0][:300]
