"""The matches of a query that is more than one search: of several fixed patterns, or refined."""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.matching.algebra.scope import explain_refusal
from nearmatch.engine.matching.auto.explaining import summarise
from nearmatch.engine.matching.auto.planning import choose_strategy
from nearmatch.engine.matching.refining import (
    Refine,
    Refinement,
    can_count_by_differences,
    count_by_differences,
    list_distances,
    narrow_search,
    refine_rows,
)
from nearmatch.engine.matching.task import Counted, MatchTask, stream_each
from nearmatch.engine.matching.through import Through
from nearmatch.model.graph import as_graph
from nearmatch.model.graph.arrays import ABSENT, U32
from nearmatch.model.limits import Limits
from nearmatch.model.memory import result_bytes
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.ranked import Stats, StoppedBy
from nearmatch.queries.matching.pattern_query import PatternQuery, method_named
from nearmatch.queries.matching.push_to_pull import iterate_in_thread


class Batch(NamedTuple):
    """Some matches of one fixed pattern."""

    choice: int
    mappings: U32
    distances: NDArray[np.uint8]
    assigned: U32 | None = None


class _Search(NamedTuple):
    """A search for mappings of one fixed pattern, and what makes matches of them."""

    choice: int
    task: MatchTask
    refine: Refine


Take: TypeAlias = Callable[[Batch], bool]
"""Returns whether more are wanted."""


class Listing:
    def __init__(
        self, query: PatternQuery[Any], graph: object, limits: Limits, client: object = None
    ) -> None:
        self.query, self.graph, self.limits = query, as_graph(graph), limits
        self.searcher, self.is_local = query.searcher(client), client is None
        self.tasks = query.tasks(self.graph, limits)
        self.refinement, self.chosen = query.refinement, query.find_chosen(self.graph)
        self.stores = self.refinement.by_relationships or query.is_through
        """Whether a result holds its assignments."""
        self._searching: list[Any] = []
        self._planned = None if query.is_through else self.tasks[-1]
        self._is_cancelled = False

    @cached_property
    def distances(self) -> list[int]:
        """Those that a match may have, ascending."""
        return sorted({it for task in self.tasks for it in list_distances(task, *self.refinement[:2])})

    @property
    def max_rows(self) -> int:
        """The rows are held twice while they are joined."""
        pattern = self.query.pattern
        return result_bytes() // (8 * (len(pattern.nodes) + self.stores * len(pattern.relationships)) + 6)

    @property
    def plan_stats(self) -> Stats:
        """How the longest fixed pattern is searched."""
        task = self._planned
        return {} if task is None or self.limits.expired else summarise(task, choose_strategy(task))

    def count(self) -> Counted:
        totals, stats = [0] * (self.query.max_missing + 1), dict[str, Any]()

        def tally(batch: Batch) -> bool:
            for distance, count in enumerate(np.bincount(batch.distances).tolist()):
                totals[distance] += count
            return True

        def by_listing() -> Counted:
            return Counted(None if self.stream(tally, self.refinement) else totals, dict(self.plan_stats))

        query = self.query
        is_of_mappings = query.unique != "node_set" and query.identity == "nodes" and not query.is_through
        if query.weights and is_of_mappings and len(self.tasks) == 1 and not explain_refusal(self.tasks[0]):
            return self.searcher.count_weighted(self.tasks[0], query.max_missing, by_listing)
        if not is_of_mappings:
            return by_listing()
        if not query.weights:
            each = self.searcher.count_all(self.tasks)
        elif all(can_count_by_differences(task, query.max_missing) for task in self.tasks):
            each = [count_by_differences(task, query.max_missing, self.searcher) for task in self.tasks]
        else:
            return by_listing()
        for counted in each:
            _add_stats(stats, counted.stats)
            if counted.counts is None:
                return Counted(None, stats)
            for distance, count in enumerate(counted.counts):
                totals[distance] += count
        return Counted(totals, stats)

    def find(self, limit: int | None) -> Matches:
        """Return the matches, or `limit` of the nearest: the same ones whatever the threads."""
        most = self.max_rows if limit is None else min(limit, self.max_rows)
        is_limit = most == limit
        by_search = is_limit and not self.query.is_refined
        batches, stopped_by, stats = self._find_in_turn(most) if by_search else self._collect(most, is_limit)
        if stopped_by == "limit" and not is_limit:
            raise self.tasks[0].too_many(most)
        found = self.join(batches, stopped_by, stats)
        del batches
        choices = [] if found.choices is None else [found.choices]
        return (
            found
            if is_limit
            else found.take(np.lexsort([*found.mappings.T[::-1], *choices, found.distances]))
        )

    def _find_in_turn(self, most: int) -> tuple[list[Batch], StoppedBy, Stats]:
        batches, stats = [], dict[str, Any]()
        for distance in self.distances:
            for choice, task in enumerate(self.tasks):
                if distance <= task.budget:
                    found = self.searcher.find(replace(task, nearest=distance, budget=distance), most)
                    batches.append(Batch(choice, found.mappings, found.distances))
                    most -= len(found.distances)
                    _add_stats(stats, found.stats)
                    if found.stopped_by:
                        return batches, found.stopped_by, stats
        return batches, None, stats

    def _collect(self, most: int, is_limit: bool) -> tuple[list[Batch], StoppedBy, Stats]:
        batches: list[Batch] = []
        room = most

        def keep(batch: Batch) -> bool:
            nonlocal room
            assigned = batch.assigned[:room] if self.stores and batch.assigned is not None else None
            batches.append(Batch(batch.choice, batch.mappings[:room], batch.distances[:room], assigned))
            room -= len(batch.distances)
            return room >= 0

        if is_limit:  # only on one thread do the mappings always come in one order
            self.searcher = method_named(self.query.method)
            self.tasks = [replace(task, limits=replace(task.limits, threads=1)) for task in self.tasks]
        is_at_once = not is_limit and self.limits.timeout is None
        timed_out = self.stream(keep, self.refinement) if is_at_once else self.stream_nearest_first(keep)
        return batches, "limit" if room < 0 else "timeout" if timed_out else None, self.plan_stats

    def batches(self, *, nearest_first: bool = False) -> Generator[Matches, None, None]:
        """Yield the matches in constant memory. Raises `SearchTimeout` after the last that was found."""

        def search(push: Callable[[Matches], bool]) -> bool:
            def take(batch: Batch) -> bool:
                found = self.join([batch], "limit")
                return push(found.take(np.argsort(found.distances, kind="stable")))

            return self.stream_nearest_first(take) if nearest_first else self.stream(take, self.refinement)

        if (yield from iterate_in_thread(search, self._cancel)):
            raise self.limits.timed_out("Listing the matches", "The batches so far are only some of them.")

    def stream_nearest_first(self, take: Take) -> bool:
        steps = (self.refinement._replace(nearest=distance, farthest=distance) for distance in self.distances)
        return self.stream(take, *steps)

    def stream(self, take: Take, *refinements: Refinement, searches: Sequence[MatchTask] = ()) -> bool:
        """Pass on the matches under each refinement in turn. Returns whether the time ran out.

        `searches` stand in for the tasks where mappings are looked for.
        """
        is_wanted = is_whole = True
        throughs = [Through(task, self.chosen) for task in self.tasks] if self.chosen else []
        refining = [*self.tasks, *(task for it in throughs for task in it.pinned.values())]

        def pass_on(choice: int, *rows: Any) -> bool:
            nonlocal is_wanted
            is_wanted = take(Batch(choice, *rows))
            return is_wanted

        def emit(
            refinement: Refinement, own: list[_Search], place: int, mappings: U32, distances: Any
        ) -> bool:
            nonlocal is_whole
            choice, _, refine = own[place]
            if not self.query.is_refined and not refinement.with_ties:
                return pass_on(choice, mappings, distances)
            is_whole = refine(
                mappings,
                distances,
                refinement,
                lambda rows, assigned, refined: pass_on(choice, mappings.take(rows, 0), refined, assigned),
            )
            return is_whole

        # Pinned tasks begin at different relationships, so they have no first steps to share.
        stream_all = partial(stream_each, self.searcher) if throughs else self.searcher.stream_all
        for refinement in refinements:
            own = list(self._list_searches(searches or self.tasks, throughs, refinement))
            tasks = [search.task for search in own]
            self._planned = tasks[-1] if throughs and tasks else self._planned
            self._searching = [task.native for task in (*tasks, *refining)]
            timed_out = not self._is_cancelled and stream_all(tasks, partial(emit, refinement, own))
            if timed_out or not is_whole or not is_wanted:
                return is_wanted and not self._is_cancelled
        return False

    def _list_searches(
        self, searches: Sequence[MatchTask], throughs: Sequence[Through], refinement: Refinement
    ) -> Iterator[_Search]:
        for choice, task in enumerate(self.tasks):
            if not list_distances(task, *refinement[:2]):
                continue
            search = narrow_search(searches[choice], refinement)
            if throughs:
                through = throughs[choice]
                for r in through.pinned:
                    yield _Search(choice, through.search_from(r, search), partial(through.refine, r))
            else:
                yield _Search(choice, search, partial(refine_rows, task))

    def _cancel(self) -> None:
        self._is_cancelled = True
        for native in self._searching:
            native.cancel()

    @cached_property
    def _blanks(self) -> tuple[Matches, ...]:
        return tuple(
            replace(
                self.query.blank(self.graph, task.pattern),
                assign=task.assign,
                symmetry=task.symmetry,
                weights=task.weights,
            )
            for task in self.tasks
        )

    def join(self, batches: Sequence[Batch], stopped_by: StoppedBy, stats: Stats | None = None) -> Matches:
        """Return some batches as one result, in their order. With `stats`, it is a query's whole answer."""
        pattern, sizes = self.query.pattern, [len(batch.distances) for batch in batches]
        mappings = np.full((sum(sizes), len(pattern.nodes)), ABSENT, dtype=np.uint32)
        assigned = np.full((sum(sizes) * self.stores, len(pattern.relationships)), ABSENT, dtype=np.uint32)
        start = 0
        for batch, size in zip(batches, sizes, strict=True):
            nodes, relationships = pattern.locate(pattern.fixed[batch.choice])
            mappings[start : start + size, nodes] = batch.mappings
            if self.stores and batch.assigned is not None:
                assigned[start : start + size, relationships] = batch.assigned
            start += size
        choices = np.repeat(np.array([batch.choice for batch in batches], dtype=np.uint16), sizes)
        return replace(
            self.query.blank(self.graph, pattern) if pattern.choices else self._blanks[0],
            mappings=mappings,
            distances=np.concatenate([np.empty(0, np.uint8), *(batch.distances for batch in batches)]),
            assigned=assigned if self.stores else None,
            choices=choices if pattern.choices else None,
            blanks=self._blanks if pattern.choices else (),
            stopped_by=stopped_by,
            stats={"method": self.query.method, "seconds": self.limits.elapsed, **(stats or {})},
            asked=None if stats is None else self.query.to_plain,
        )


def _add_stats(total: dict[str, Any], more: Stats) -> None:
    """Counters add up. The rest are those of the last search, which is of the longest fixed pattern."""
    for name, value in more.items():
        is_counter = name in ("candidates", "steps", "interchanged", "search_seconds")
        total[name] = total.get(name, 0) + value if is_counter else value
