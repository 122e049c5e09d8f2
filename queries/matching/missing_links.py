"""Which absent relationships would complete the most matches?

The algebra ranks them where it can and is quicker. Otherwise the matches are visited. Each time a link would
help one, a key is counted that spells out source, target, kind and the match's distance. Distance 0 never
occurs, so that place records that a link was named (see `link_needs`).
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.matching.algebra.scope import ByLink, Link
from nearmatch.engine.matching.auto.counting import count, run_cheaper
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import LimitError, SearchTimeout
from nearmatch.model.graph.arrays import I64
from nearmatch.model.limits import Limits
from nearmatch.model.memory import require_room, result_bytes
from nearmatch.model.messages import option
from nearmatch.model.options import declare, whole
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.links import MissingLinks
from nearmatch.model.results.matches import Matches
from nearmatch.queries.matching.key_counts import END, KeyCounts, Keys, run_starts
from nearmatch.queries.matching.link_needs import LinkNeeds, count_missing
from nearmatch.queries.matching.pattern_query import PatternQuery, declare_max_missing
from nearmatch.queries.matching.search import TIMEOUT_ADVICE
from nearmatch.queries.matching.tallying import MatchSource, Searched, search_for

if TYPE_CHECKING:
    from nearmatch.engine.matching.algebra.sums import Sums

_RANKING = "Ranking missing links"


@dataclass(frozen=True, kw_only=True, eq=False)
class MissingLinksQuery(PatternQuery[MissingLinks]):
    name = "missing_links"
    taggable = True

    max_missing: int = declare_max_missing(1)
    top_k: int | None = declare(None, whole(1), "Only this many of the best.")

    @property
    def roles(self) -> list[str]:
        return ["source", "target"]

    def _answer(self, data: Any, limits: Limits, client: object) -> MissingLinks:
        most_missing = self.needs()[0].max_missing
        if not self.is_simple or self.method != "auto":
            links = rank_links(search_for(self, data, limits, client), self.top_k, most_missing)
            return replace(links, asked=self.to_plain)
        task = self.task(data, limits)
        by_search = partial(rank_links, Searched(self, replace(task), client), self.top_k, most_missing)
        needs, width = (
            LinkNeeds(task.pattern, task.graph.directed),
            _count_columns(task.pattern, most_missing),
        )
        if (question := _ask_algebra(task, needs, self.top_k, width)) is None:
            return replace(by_search(), asked=self.to_plain)
        try:
            by_sums = partial(self._sum, needs, width)
            links = run_cheaper(task, by_search, by_sums, question, is_remote=client is not None)
        except SearchTimeout:
            raise limits.timed_out(_RANKING, TIMEOUT_ADVICE) from None
        return replace(links, asked=self.to_plain)

    def _sum(self, needs: LinkNeeds, width: int, sums: Sums) -> MissingLinks:
        task, (total, rows) = sums.tasks[0], sums.rank_links()
        if self.top_k is None and total > len(rows):
            require_room(END, "The missing links", "Ask for the best with " + option("top_k"))
        if (matches := count(task).counts) is None:
            raise SearchTimeout
        matches = ([0] * self.min_missing + matches[self.min_missing :] + [0] * self.max_missing)[
            : self.max_missing + 1
        ]
        counts = np.pad(rows[:, 3:], [(0, 0), (0, width - 1 - task.budget)])
        sources, targets, codes = (column.astype(np.uint32) for column in rows[:, :3].T)
        stats = {"method": self.method, "seconds": task.limits.elapsed, "passes": 1, **sums.stats}
        about = self.max_missing, bool(self.unique), total, matches
        return MissingLinks(
            task.graph,
            task.pattern,
            sources,
            targets,
            codes,
            needs.kinds,
            counts,
            _find_nearest(counts),
            *about,
            stats=stats,
        )


def _ask_algebra(task: MatchTask, needs: LinkNeeds, top_k: int | None, width: int) -> ByLink | None:
    """Return None unless a match needs a link just where it has no relationship for a pair of nodes."""
    pattern, (slots,) = task.pattern, needs.slots
    is_plain = pattern.most_parallel == 1 and not needs.shared and not pattern.tests_relationships
    room = result_bytes() // _bytes_per_link(width)
    if not (is_plain and task.budget and (top_k or 0) <= room and all(s.source != s.target for s in slots)):
        return None
    links = tuple(Link(slot.kind, slot.source, slot.target) for slot in slots)
    return ByLink(links, tuple(kind.directed for kind in needs.kinds), top_k or room, top_k is None)


def _count_columns(pattern: Pattern, most_missing: int) -> int:
    """One for each distance, with 0."""
    return max(1, min(most_missing, len(pattern.relationships))) + 1


def _find_nearest(counts: I64) -> NDArray[np.uint8]:
    nearest: NDArray[np.uint8] = (counts > 0).argmax(axis=1).astype(np.uint8) + np.uint8(1)
    return nearest


def rank_links(matches: MatchSource, top_k: int | None, most_missing: int) -> MissingLinks:
    """Links are ranked by how many relationships their matches miss, whatever those weigh."""
    needs, nodes = LinkNeeds(matches.pattern, matches.graph.directed), matches.graph.node_count
    kinds, width = len(needs.kinds), _count_columns(matches.pattern, most_missing)
    if nodes * nodes * kinds * width >= END:
        raise LimitError(
            f"{nodes:,} nodes are too many for {kinds} kinds of link at "
            + option("max_missing", matches.max_missing)
            + ". Load fewer nodes, or lower it."
        )
    room = result_bytes() // _bytes_per_link(width)

    links, counts = np.empty(0, dtype=np.uint64), np.empty((0, width - 1), dtype=np.int64)
    start = total = 0
    while start != END:
        found = KeyCounts(start, room, width)
        tally = partial(_tally, needs, start, room, width, top_k is None)
        for part in matches.tallies(_RANKING, tally):
            found.absorb(part)
            _require_whole(found, top_k is None)
            del part
        more, their_counts = _by_link(found, needs)
        start, total = found.end, total + len(more)
        del found
        if len(links):
            more, their_counts = np.concatenate([links, more]), np.concatenate([counts, their_counts])
        best = _ranked(their_counts, top_k)
        links, counts = more[best], their_counts[best]
        require_room(
            len(links) * _bytes_per_link(width), f"{len(links):,} missing links", "Lower " + option("top_k")
        )

    pairs, codes = np.divmod(links, np.uint64(max(kinds, 1)))
    sources, targets = (ends.astype(np.uint32) for ends in np.divmod(pairs, np.uint64(max(nodes, 1))))
    return MissingLinks(
        matches.graph,
        matches.pattern,
        sources,
        targets,
        codes.astype(np.uint32),
        needs.kinds,
        counts,
        _find_nearest(counts),
        matches.max_missing,
        matches.unique,
        total,
        matches.counts,
        stats=matches.stats,
    )


def _bytes_per_link(width: int) -> int:
    """At the peak, while the links are ranked."""
    return 48 + 16 * width


def _tally(
    needs: LinkNeeds, start: int, room: int, width: int, unbounded: bool, batches: Iterable[Matches]
) -> KeyCounts:
    found = KeyCounts(start, room, width)
    for batch in batches:
        lacking = count_missing(batch)
        for slot, sources, targets, helped, named in needs.links(batch, lacking):
            pairs = sources.astype(np.uint64) * np.uint64(batch.graph.node_count) + targets
            keys: Keys = (pairs * np.uint64(len(needs.kinds)) + np.uint64(slot.kind)) * np.uint64(width)
            found.add(keys + lacking[helped])
            if slot.kind in needs.shared:
                found.add(keys[named])
        _require_whole(found, unbounded)
    found.settle()
    return found


def _require_whole(found: KeyCounts, unbounded: bool) -> None:
    if unbounded and found.end != END:
        require_room(END, "The missing links", "Ask for the best with " + option("top_k"))


def _by_link(found: KeyCounts, needs: LinkNeeds) -> tuple[Keys, I64]:
    """Return the links that are named, and a row for each with its counts from distance 1."""
    links, distances = np.divmod(found.keys, np.uint64(found.group))
    if found.group == 2 and not needs.shared:
        return links, found.counts[:, np.newaxis]
    starts = run_starts(links)
    counts = np.zeros((len(starts), found.group), dtype=np.int64)
    counts[np.repeat(np.arange(len(starts)), np.diff(starts, append=len(links))), distances] = found.counts
    links = links[starts]
    named = (counts[:, 0] > 0) | ~np.isin(links % np.uint64(max(len(needs.kinds), 1)), list(needs.shared))
    return links[named], counts[named, 1:]


def _ranked(counts: I64, top_k: int | None) -> I64:
    """Return the rows by falling counts, the first column first. Ties keep their order."""
    if top_k is not None and top_k < len(counts):
        order = np.flatnonzero(counts[:, 0] >= np.sort(counts[:, 0])[-top_k])
    else:
        order = np.arange(len(counts))
    for column in reversed(counts.T):
        most = int(column.max(initial=0))
        below = (most - column[order]).astype(np.min_scalar_type(most))  # narrow integers sort by radix
        order = order[np.argsort(below, kind="stable")]
    return order[:top_k]
