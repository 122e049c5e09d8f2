"""`order_by`: all the matches in an order, or the best so many in memory that follows their number.

Once enough matches are held, a better one must have a first key at least as good as the last of them. That
is a condition like any other, so the search starts again with it, and prunes by it. It does so only after
four times as many matches as the time before, so the searches that are given up add little.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.candidates import fit_pattern
from nearmatch.engine.evaluation.element_values import Tables
from nearmatch.engine.evaluation.key_bounds import bound_on, can_bound
from nearmatch.engine.evaluation.match_values import LAST, MatchValues, rank_values, value_at
from nearmatch.engine.evaluation.names import NameCheck
from nearmatch.engine.evaluation.rules import spell_pairwise
from nearmatch.engine.evaluation.vector_types import Vector
from nearmatch.engine.matching.refining import Refinement
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.predicates import Parameter
from nearmatch.model.expressions.sorting import DISTANCE, SortKey
from nearmatch.model.graph.arrays import ABSENT, I64, U32
from nearmatch.model.limits import Limits
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.ranked import StoppedBy
from nearmatch.model.warning import warnings_to
from nearmatch.queries.matching.listing import Batch, Listing

_FIRST_SAMPLE = 4096
_LEAST_WAITING = 1024
_GROWTH = 4
_PIECES = 256
_PROBES = (_PIECES - 1, _PIECES // 2, _PIECES // 4, 3 * _PIECES // 4)
"""The pieces of a search that are looked at ahead."""
_UNLIMITED = Limits(None, 1, 0.0)
_BOUND = Parameter("the bound of order_by")


def reading_keys(pattern: Pattern, keys: Sequence[Sequence[SortKey]]) -> Pattern:
    """Return a pattern that names the properties which the keys of its fixed patterns read."""
    return Pattern((), (), pattern.text, tuple(key.expression for own in keys for key in own))


def _get_stored(matches: Matches) -> U32:
    """Return their assignments, or no columns if no key reads those."""
    return matches.mappings[:, :0] if matches.assigned is None else matches.assigned


class Ranking:
    def __init__(self, listing: Listing, keys: Sequence[Sequence[SortKey]], limit: int | None) -> None:
        """`keys` has those of each fixed pattern."""
        query, self.listing, self.limit = listing.query, listing, limit
        NameCheck(listing.graph, query.unknown_names, is_lenient=False).check_keys(
            reading_keys(query.pattern, keys)
        )
        constants = Constants(query.parameters)
        named = (variable for own in keys for key in own for variable in key.expression.variables)
        self.has_ties = any(variable.kind == "relationship" for variable in named)
        """Whether the assignments of one mapping can differ in their keys."""
        listing.stores |= self.has_ties
        self.written, self.descending = keys, [key.descending for key in keys[0]]
        self.keys = [[constants.folded(spell_pairwise(key.expression)) for key in own] for own in keys]
        self.most = listing.max_rows if limit is None else min(limit, listing.max_rows)
        self.best = listing.join([], None)
        """In order. One row more than is wanted shows that there are more."""
        self.waiting: list[Batch] = []

    def find(self) -> Matches:
        listing, timed_out = self.listing, False
        whole = listing.refinement._replace(with_ties=self.has_ties)
        if self.keys[0][0] == DISTANCE:
            for distance in listing.distances[:: -1 if self.descending[0] else 1]:
                timed_out = self._search(whole._replace(nearest=distance, farthest=distance), 1)
                if timed_out or len(self.best) > self.most:
                    break
        else:
            timed_out = self._search(whole, 0)
        stopped_by: StoppedBy = "timeout" if timed_out else "limit" if len(self.best) > self.most else None
        answer = listing.join([], stopped_by, listing.plan_stats)
        best = self.best.take(slice(self.most))
        return replace(best, stopped_by=stopped_by, stats=answer.stats, asked=answer.asked)

    def _search(self, refinement: Refinement, place: int) -> bool:
        """`place` is that of the first key in which they can differ. Returns whether the time ran out."""
        listing, sample, bound = self.listing, max(_FIRST_SAMPLE, _GROWTH * self.most), None

        def search(searches: Sequence[MatchTask], most: int) -> tuple[bool, bool]:
            """Return whether the time ran out, and whether it was given up for a better bound."""
            seen, is_given_up = 0, False

            def take(batch: Batch) -> bool:
                nonlocal seen, is_given_up
                self.waiting.append(batch)
                seen += len(batch.distances)
                if (
                    len(self.best) + sum(len(it.distances) for it in self.waiting)
                    > self.most * 5 // 4 + _LEAST_WAITING
                ):
                    self._merge()
                    is_given_up = may_narrow and seen > most and self._find_bound(place) not in (None, bound)
                return not is_given_up

            return listing.stream(take, refinement, searches=searches), is_given_up

        try:
            may_narrow, searches = self._may_narrow(place), listing.tasks
            for attempt in count():
                timed_out, is_given_up = search(searches, sample * _GROWTH**attempt)
                if timed_out or not is_given_up:
                    break
                # If the bound was soon overtaken, the later matches are the better. So look ahead.
                for piece in _PROBES if attempt == 1 and listing.is_local and not listing.chosen else ():
                    search(
                        [replace(it, share=_kernel.Pieces(_PIECES, 0).share(piece)) for it in searches],
                        sample,
                    )
                    self._merge()
                    searches = self._narrow(place, bound := self._find_bound(place))
                searches = self._narrow(place, bound := self._find_bound(place))
        except SearchTimeout:
            timed_out = True
        self._merge()
        return timed_out

    def _find_bound(self, place: int) -> Any:
        """Return a key of the last match that is held, or None while there are too few."""
        last = self.best.take(slice(self.most, None))
        return value_at(self._evaluate(last, place)[0][0], 0) if len(last) else None

    def _may_narrow(self, place: int) -> bool:
        """A further condition would change which mappings with unmapped nodes can grow."""
        if self.most != self.limit or self.listing.query.missing_nodes or place == len(self.descending):
            return False
        return all(can_bound(own[place], Tables(self.listing.graph)) for own in self.keys)

    def _narrow(self, place: int, bound: Any) -> list[MatchTask]:
        return [self._narrow_task(choice, place, bound) for choice in range(len(self.keys))]

    def _narrow_task(self, choice: int, place: int, bound: Any) -> MatchTask:
        """The symmetry stays that of the pattern, so `unique` keeps the same mappings."""
        task, key, query = self.listing.tasks[choice], self.written[choice][place], self.listing.query
        if (known := task.pattern.cache.get("bounded")) is None or known[0] != key:
            pattern = task.pattern
            conditions = (*pattern.conditions, bound_on(*key, _BOUND))
            known = task.pattern.cache["bounded"] = (
                key,
                Pattern(pattern.nodes, pattern.relationships, pattern.text, conditions),
            )
        parameters = {**(query.parameters or {}), _BOUND.name: bound}
        with warnings_to(lambda _: None):  # they have been given
            fit = fit_pattern(
                task.graph, known[1], parameters, unknown_names="absent", most_missing=task.budget
            )
        return replace(task, pattern=known[1], fit=fit)

    def _evaluate(self, matches: Matches, place: int) -> tuple[list[Vector], list[I64]]:
        """Return a key's values for the matches of each fixed pattern, and the positions of those."""
        tables, vectors, positions = Tables(matches.graph), [], []
        for rows, part in matches.parts():
            key = self.keys[0 if matches.choices is None else matches.choices[rows[0]]][place]
            with _UNLIMITED.enforced():  # what was found in time is still to be sorted
                vectors.append(MatchValues(tables, part.mappings, _get_stored(part), part.distances).of(key))
            positions.append(rows)
        return vectors, positions

    def _rank(self, matches: Matches, place: int) -> I64:
        vectors, positions = self._evaluate(matches, place)
        ranks = np.full(len(matches), LAST)
        with _UNLIMITED.enforced():
            ranks[np.concatenate(positions)] = rank_values(
                vectors, list(map(len, positions)), self.descending[place]
            )
        return ranks

    def _merge(self) -> None:
        if not self.waiting:
            return
        for rows, part in self.best.parts():
            choice = 0 if self.best.choices is None else int(self.best.choices[rows[0]])
            self.waiting.append(Batch(choice, part.mappings, part.distances, part.assigned))
        found, self.waiting = self.listing.join(self.waiting, None), []
        first, wanted = self._rank(found, 0), 2 * self.most + 2
        while True:  # most rows are ruled out by their first key, unless a few mappings have them all
            is_all = wanted >= len(found)
            rows = np.flatnonzero(first <= (LAST if is_all else np.partition(first, wanted)[wanted]))
            self.best = self._sort(found.take(rows), first[rows])
            if len(rows) == len(found) or len(self.best) > self.most:
                break
            wanted *= _GROWTH
        if len(self.best) > self.most != self.limit:
            raise self.listing.tasks[0].too_many(self.most)

    def _sort(self, found: Matches, first: I64) -> Matches:
        """Ties go to the nearer, the shorter, and the lesser by id. Each match keeps its best row."""
        served, choices = _get_stored(found), [] if found.choices is None else [found.choices]
        keys = [first, *(self._rank(found, place) for place in range(1, len(self.descending)))]
        ties: list[Any] = [found.distances, *choices, *found.mappings.T, *(served == ABSENT).T, *served.T]
        order = np.lexsort([*keys, *ties][::-1])
        is_by_relationships = (
            self.listing.refinement.by_relationships and not self.listing.refinement.by_node_set
        )
        cells = np.column_stack([found.mappings, *choices, *[served] * is_by_relationships])[order]
        identities = np.ascontiguousarray(cells).view(f"V{cells.shape[1] * cells.itemsize}").ravel()
        return found.take(order[np.sort(np.unique(identities, return_index=True)[1])[: self.most + 1]])
