"""How a followed job learns which elements commits have touched.

A feed is asked before the data is read, so a commit that a read missed is among those that it reports later.
"""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Sequence
from typing import Any, Protocol

from nearmatch.database.errors import DatabaseError
from nearmatch.database.quoting import quote
from nearmatch.database.runner import CypherRunner, Run
from nearmatch.database.values import as_parameter
from nearmatch.jobs.format import FollowKeys
from nearmatch.loaders.cypher.refresh import Touched
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.errors import InputError


class Feed(Protocol):
    def poll(self, runner: CypherRunner) -> Touched | None:
        """Return what was touched since the last call that returned, or None if that cannot be known."""


class JournalFeed:
    """The plugin's journal, which has every commit."""

    def __init__(self) -> None:
        self._cursor: str | None = None

    def poll(self, runner: CypherRunner) -> Touched | None:
        try:
            (row,) = runner.query("CALL nearmatch.watch.commits({since: $since})", since=self._cursor)
        except DatabaseError as error:
            if not (error.code or "").endswith(".ProcedureNotFound"):
                raise
            raise InputError(
                "This server lacks the plugin, or has an older one, so its commits cannot be heard. Install "
                'it, or under [follow] name a property that rises with each write: rising = "createdAt".'
            ) from error
        self._cursor = row["cursor"]
        return None if row["lost"] else Touched(row["nodes"], row["relationships"], row["deletedNodes"])


class RisingFeed:
    """The elements whose value of a property is above those seen before. It sees no deletion."""

    def __init__(self, keys: FollowKeys, selections: Sequence[Selection]) -> None:
        def marks(shape: str, names: list[tuple[str, ...] | None], key: str | None) -> list[_Mark]:
            # An index is on one label or type, so each is asked by itself.
            tests = [""] if None in names else sorted({f":{quote(it)}" for own in names for it in own or ()})
            return [_Mark(shape.format(test), key, keys.overlap) for test in tests] if key else []

        self._nodes = marks("(x{})", [it.labels for it in selections], keys.rising_on_nodes)
        self._relationships = marks("()-[x{}]->()", [it.types for it in selections], keys.rising)
        self._started = False

    def poll(self, runner: CypherRunner) -> Touched | None:
        marks = [*self._nodes, *self._relationships]
        found = runner.read(lambda run: [mark.read(run) for mark in marks])
        new = [mark.advance(*it) for mark, it in zip(marks, found, strict=True)]
        started, self._started = self._started, True
        nodes, relationships = new[: len(self._nodes)], new[len(self._nodes) :]
        return Touched(set().union(*nodes), set().union(*relationships)) if started else None


class _Mark:
    """How far a property has risen on one label or type.

    Transactions need not commit in the order of their values. So the elements are listed from the value that
    was the highest `overlap` seconds ago, and those that were listed before with the same value are left out.
    """

    def __init__(self, shape: str, key: str, overlap: float) -> None:
        self._match, self._value, self._overlap = f"MATCH {shape}", f"x.{quote(key)}", overlap
        self._highest: deque[tuple[float, Any]] = deque()
        self._seen: set[tuple[int, str]] = set()

    def read(self, run: Run) -> tuple[Any, set[tuple[int, str]]]:
        """Return the highest value, and the numeric id and value of each element from the mark on."""
        match, value = self._match, self._value
        if self._highest:
            since = self._highest[0][1]
            (row,) = run(
                f"{match} WHERE {value} {'IS NOT NULL' if since is None else '>= $since'} "
                f"RETURN max({value}) AS highest, collect([id(x), toStringOrNull({value})]) AS found",
                since=as_parameter(since),
            )
            if row["found"]:
                return row["highest"], set(map(tuple, row["found"]))
        # At the start, and once the highest has been deleted or corrected.
        (row,) = run(f"{match} WHERE {value} IS NOT NULL RETURN max({value}) AS highest")
        return row["highest"], set()

    def advance(self, highest: Any, found: set[tuple[int, str]]) -> set[int]:
        now = time.monotonic()
        self._highest.append((now, highest))
        while len(self._highest) > 1 and self._highest[1][0] <= now - self._overlap:
            self._highest.popleft()
        new, self._seen = found - self._seen, found
        return {number for number, _ in new}
