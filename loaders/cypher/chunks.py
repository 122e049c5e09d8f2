"""Cutting a scan into statements that each return a bounded number of values.

Where the wanted elements fill most of their range of ids, that range is cut evenly and every id is sought.
Otherwise one pass counts the selected elements in each block of ids, and neighbouring blocks are joined
into chunks. Such a chunk is read by seeking every id in its blocks or, where those are mostly unused or not
selected, by scanning again. So neither gaps in the ids nor a rare label in a large store costs more than
the scans.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from nearmatch.database.errors import CypherError
from nearmatch.database.runner import Row, Run, T
from nearmatch.loaders.cypher.catalog import Catalog, Extent
from nearmatch.loaders.cypher.samples import sampling, sent_bytes
from nearmatch.loaders.cypher.sessions import SESSIONS, read_all, session_count
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import I64
from nearmatch.model.messages import option
from nearmatch.model.progress import Step

CHUNK_VALUES = 2**21
"""The most ids in the answers under way together. The server holds them all, at about 30 bytes each."""
PROPERTY_WEIGHT = 8
"""How many ids a property's value counts as, unless a sample shows it to be larger."""
_ID_BYTES = 30
_WORTH_SAMPLING = 10_000
SENT_WEIGHT = 32
"""The same for an id that is sent along with a statement."""
SEEK_COST = 2
"""How many elements a scan visits in the time that it takes to seek one id."""

Statement: TypeAlias = Callable[[Run], list[Row]]
_divisor = ContextVar("divisor", default=1)


def rows_per_chunk(weight: int) -> int:
    """Return how many rows may be under way if each counts as `weight` ids."""
    return max(1, CHUNK_VALUES // (weight * _divisor.get()))


@contextmanager
def smaller_chunks(divisor: int) -> Iterator[None]:
    """Divide the size of the chunks of this thread's loads."""
    token = _divisor.set(divisor)
    try:
        yield
    finally:
        _divisor.reset(token)


@dataclass(frozen=True)
class Scan:
    """The elements that `variable` takes in `MATCH shape WHERE conditions`."""

    catalog: Catalog
    variable: str
    shape: str
    conditions: Sequence[str]
    parameters: Mapping[str, Any]
    option: str
    text: str | None
    """The user's own condition, which came as `option`."""
    tests_values: bool = False
    """Whether `conditions` test properties, which an index may answer without a scan."""

    def weight_of(self, keys: Sequence[str], count: int) -> int:
        """Return how many ids the properties of one of `count` elements count as."""
        weight = PROPERTY_WEIGHT * len(keys)
        if not keys or count < _WORTH_SAMPLING:
            return weight
        sample = self.catalog.run(f"MATCH {self.shape} {sampling(self.variable, keys)}")
        return max(weight, int(2 * sent_bytes(sample) / _ID_BYTES))  # as values, and again in the answer

    def in_chunks(
        self, ending: str, convert: Callable[[list[Row]], T], extent: Extent, rows: int, progress: Step
    ) -> list[T]:
        """Convert what `ending` returns for each chunk, by ascending ids. At most `rows` are under way."""
        share = max(1, rows // max(SESSIONS, session_count(self.catalog.runner)))
        seeks, scans = self._plan(ending, extent, rows, share, progress)

        def read(statement: Statement, run: Run) -> T:
            return convert(statement(run))

        tasks = [partial(read, statement) for statement in seeks.values()]
        found = dict(zip(seeks, read_all(self.catalog.run, self.catalog.runner, tasks), strict=True))
        found |= {low: read(statement, self.catalog.run) for low, statement in scans.items()}
        return [found[low] for low in sorted(found)]

    def _plan(
        self, ending: str, extent: Extent, rows: int, share: int, progress: Step
    ) -> tuple[dict[int, Statement], dict[int, Statement]]:
        """Return the statements of up to `share` rows, and those that must run alone, by their lowest id."""
        filtered = self.tests_values or self.text is not None
        if extent.count <= (rows if filtered else share):
            return {}, {0: self.statement(ending)}
        identity = f"id({self.variable})"

        def seeking(spans: list[list[int]]) -> Statement:
            condition = f"{identity} IN range(nm_span[0], nm_span[1])"
            return self.statement(ending, condition, "UNWIND $nm_spans AS nm_span", nm_spans=spans)

        if not filtered and (ids := extent.ids()) is not None and len(ids) <= SEEK_COST * extent.count:
            return {low: seeking([[low, min(low + share, ids.stop) - 1]]) for low in ids[::share]}, {}
        if extent.count <= rows:
            return {}, {0: self.statement(ending)}

        census = self.rows(
            f"WITH {identity} AS nm_id WITH nm_id / $nm_block AS block, "
            "min(nm_id) AS low, max(nm_id) AS high, count(*) AS count ORDER BY block "
            "RETURN collect(low) AS lows, collect(high) AS highs, collect(count) AS counts",
            nm_block=share,
        )
        lows, highs, counts = (
            np.array(census[0][key], dtype=np.int64) for key in ("lows", "highs", "counts")
        )
        progress.total = int(counts.sum())
        seeks, scans = {}, {}
        for blocks in slices_of(counts, rows):
            spans = np.column_stack([lows[blocks], highs[blocks]])
            low, high = int(spans[0, 0]), int(spans[-1, 1])
            if SEEK_COST * int((highs[blocks] - lows[blocks] + 1).sum()) < extent.count:
                for part in slices_of(counts[blocks], share):
                    seeks[int(spans[part][0, 0])] = seeking(spans[part].tolist())
            else:
                scans[low] = self.statement(
                    ending, f"$nm_low <= {identity} <= $nm_high", nm_low=low, nm_high=high
                )
        return seeks, scans

    def rows(self, ending: str, condition: str = "", start: str = "", **parameters: Any) -> list[Row]:
        return self.statement(ending, condition, start, **parameters)(self.catalog.run)

    def clauses(self, condition: str = "") -> str:
        conditions = [condition, *self.conditions] if condition else self.conditions
        where = f"WHERE {' AND '.join(conditions)}" if conditions else ""
        if self.text is not None:
            # In a clause of its own, as `n:A:B` cannot share one with `n:A|B`. It may end in a comment.
            where += f" WITH * WHERE (\n{self.text}\n)"
        return f"MATCH {self.shape} {where}"

    def statement(self, ending: str, condition: str = "", start: str = "", **parameters: Any) -> Statement:
        def rows(run: Run) -> list[Row]:
            try:
                return run(f"{start} {self.clauses(condition)} {ending}", **{**self.parameters, **parameters})
            except CypherError as error:
                if self.text is None:
                    raise
                raise InputError(
                    option(self.option)
                    + f" must be a Cypher condition on {self.variable}, but {self.text!r} failed. "
                    f"{first_line(error)}"
                ) from error

        return rows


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
