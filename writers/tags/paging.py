"""Reading a tag, or its changes, a page at a time and nearest first.

The server sorts the entries and returns a window of them, which begins after the last of the window before.
That is sound because a published run's entries never change. Windows grow, so that a reader who wants a few
matches costs the server one pass over the tag, and one who wants all a few passes. Whoever reads a page
checks afterwards that the run is still on record, so the pages are of one whole run or the reading fails.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from nearmatch.database.runner import Row, Run
from nearmatch.database.tables import integers
from nearmatch.model.graph.arrays import I64
from nearmatch.writers.tags.history import Change, run_record
from nearmatch.writers.tags.lease import THE_TAG
from nearmatch.writers.tags.reading import Tagged, as_tagged, facts_of, published_tag, require_run
from nearmatch.writers.tags.schema import check_tag
from nearmatch.writers.tags.stored import read_matches

FIRST_PAGE, LARGEST_PAGE = 64, 2048
LARGEST_WINDOW = 2**17
"""The server holds the sort keys of a window, and the reader 16 bytes for each of its matches."""
NODES_IN_A_PAGE = 20_000

_WINDOW = f"""
{THE_TAG}-[f:NM_FOUND]->(m) WHERE <condition>
WITH m, [coalesce(f.distance, 0), -coalesce(f.completes, f.matches, 0), f.since, m.key] AS place
WHERE $after IS NULL OR place > $after
WITH m, place ORDER BY place LIMIT $most
RETURN collect(id(m)) AS matches, collect(COUNT {{ (m)-[:NM_INCLUDES]->() }}) AS sizes, max(place) AS last
"""


def _live(entry: str, version: str) -> str:
    return f"{entry}.since <= {version} < coalesce({entry}.until, {version} + 1)"


_NOW = _live("f", "$version")
_WAS = f"(m)<-[g:NM_FOUND]-() WHERE {_live('g', '$since')}"
_IS_NEWS = """(g.distance <> f.distance OR g.matches <> f.matches
    OR (g.matches = f.matches AND g.relationships <> f.relationships))"""
_CONDITIONS: dict[Change, str] = {
    "appeared": f"f.since > $since AND {_NOW} AND NOT EXISTS {{ {_WAS} }}",
    "changed": f"f.since > $since AND {_NOW} AND EXISTS {{ {_WAS} AND {_IS_NEWS} }}",
    "went": f"f.since <= $since < f.until <= $version "
    f"AND NOT EXISTS {{ (m)<-[g:NM_FOUND]-() WHERE {_live('g', '$version')} }}",
}


@dataclass(frozen=True)
class TagPage:
    matches: list[Tagged]
    run: Row
    """The record of the run that they are of."""
    change: Change | None = None
    previous_distances: dict[str, int] = field(default_factory=dict)
    """By key, in the version that is compared with."""


class PagedTag:
    """The last run of a tag. All of `run` must be one transaction, in which no id is reused."""

    def __init__(self, run: Run, name: str) -> None:
        self._run = run
        self.tag, self._last = published_tag(run, check_tag(name))
        self._records = [self._last]

    def pages(self) -> Iterator[TagPage]:
        for matches in self._matches(_NOW):
            yield TagPage(self._read(matches, self._last), self._last)

    def changed_pages(self, since: int | None) -> Iterator[TagPage]:
        """Yield what appeared, then what changed its distance, and then what went, as `tag_changes` does."""
        since = self.tag.version - 1 if since is None else since
        earlier = run_record(self._run, self.tag, since) if since else None
        if earlier is not None:
            self._records.append(earlier)
        for matches in self._matches(_CONDITIONS["appeared"], since):
            yield TagPage(self._read(matches, self._last), self._last, "appeared")
        if earlier is None:
            return
        for matches in self._matches(_CONDITIONS["changed"], since):
            yield TagPage(
                self._read(matches, self._last),
                self._last,
                "changed",
                _distances(self._read(matches, earlier)),
            )
        for matches in self._matches(_CONDITIONS["went"], since):
            went = self._read(matches, earlier)
            yield TagPage(went, earlier, "went", _distances(went))

    def require_whole(self) -> None:
        """Raise unless all that was read so far is of runs that are still on record."""
        for record in self._records:
            require_run(self._run, self.tag.name, record)

    def _read(self, matches: I64, record: Row) -> list[Tagged]:
        stored = read_matches(self._run, np.unique(matches), facts_of(record))
        return as_tagged(self._run, stored, record)

    def _matches(self, condition: str, since: int = 0) -> Iterator[I64]:
        """Yield the numeric ids of the matches whose entry `f` meets a condition, a page at a time."""
        query = _WINDOW.replace("<condition>", condition)
        terms = {"tag": self.tag.name, "version": self.tag.version, "since": since}
        after, window, page = None, FIRST_PAGE, FIRST_PAGE
        while True:
            (row,) = self._run(query, after=after, most=window, **terms)
            matches, ends, after = integers(row["matches"]), np.cumsum(integers(row["sizes"])), row["last"]
            del row
            start = 0
            while start < len(matches):
                before = ends[start - 1] if start else 0
                fitting = int(np.searchsorted(ends, before + NODES_IN_A_PAGE, "right"))
                stop = max(start + 1, min(start + page, fitting))
                yield matches[start:stop]
                start, page = stop, min(4 * page, LARGEST_PAGE)
            if len(matches) < window:
                self.require_whole()
                return
            window = min(64 * window, LARGEST_WINDOW)


def _distances(matches: list[Tagged]) -> dict[str, int]:
    return {match.key: match.distance for match in matches}
