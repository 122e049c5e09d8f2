"""Sharing the work on one fixed pattern between the samplers and attempts to count exactly.

Every choice goes by work and never by the clock, so a seed gives one result unless the time runs out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial

from nearmatch.engine.matching.auto.planning import choose_strategy
from nearmatch.engine.matching.auto.strategy import Strategy
from nearmatch.engine.matching.refining import Refine, Refinement, list_distances, refine_rows
from nearmatch.engine.matching.sampling.attempts import try_algebra, try_listing, try_search
from nearmatch.engine.matching.sampling.evidence import NO_EVIDENCE, Interval
from nearmatch.engine.matching.sampling.planning import count_candidates
from nearmatch.engine.matching.sampling.samplers import Pieces, Populations, RefinedPopulations, Sampler
from nearmatch.engine.matching.task import MatchTask

FIRST_ATTEMPT = 3_000_000
"""The work allowed for the first attempt to count, which takes about as long as the quickest estimates."""
_PER_ELEMENT = 4
"""So much more is allowed per node and relationship of the graph."""
_ATTEMPT_GROWTH = 4
_SURE = 32
"""A count whose work is known beforehand is allowed so many times as much as an attempt."""
_MARGIN = 4
_WAIT, _WORTH = 2, 96
"""An attempt waits until sampling has done so many times its work, and has so many times as much ahead."""
_LOOKOUT = 30_000_000
"""Unless its bound proves the error, sampling goes on so long, in case a few nodes hide many matches."""
_PATIENCE = 8
"""A sampler whose end is not in sight gives way once it has done so many times another's work."""


class Estimator:
    def __init__(
        self,
        task: MatchTask,
        error: float,
        confidence: float,
        seed: str,
        refinement: Refinement | None = None,
        refine: Refine | None = None,
    ) -> None:
        self.task, self.error, self._refinement = task, error, refinement
        self._refine = refine or partial(refine_rows, task)
        self._distances = set(list_distances(task, *refinement[:2]) if refinement else range(task.budget + 1))
        self.samplers: list[Sampler] = [
            RefinedPopulations(task, confidence, seed, refinement, self._refine)
            if refinement
            else Populations(task, confidence, seed)
        ]
        self.exact: dict[int, int] = {}
        self._strategy: Strategy | None = None
        self._make_pieces = partial(Pieces, task, confidence, seed)
        self._allowed = 0
        self._misjudged: set[int] = set()

    @property
    def work(self) -> int:
        return sum(sampler.work for sampler in self.samplers)

    @cached_property
    def most_matches(self) -> int:
        """A bound that needs no search."""
        task, choices = self.task, 1
        if self._refinement and self._refinement.by_relationships:
            choices = (task.graph.relationship_count + 1) ** len(task.pattern.relationships)
        return choices * math.prod(count + task.missing_nodes for count in count_candidates(task))

    def count_at(self, distance: int) -> int | None:
        """Return the count, if it is known exactly."""
        return self.exact.get(distance) if distance in self._distances and self.most_matches else 0

    def interval_at(self, distance: int) -> Interval:
        """Return the narrowest of the firm intervals. If there is none, join what the samplers know."""
        intervals = [sampler.evidence[distance].interval for sampler in self.samplers if sampler.is_usable]
        if firm := [interval for interval in intervals if interval.is_firm]:
            return min(firm, key=lambda interval: interval.error)
        best = max(intervals, key=lambda interval: (interval.value > 0, -interval.high), default=NO_EVIDENCE)
        return best._replace(high=max(best.value, min(interval.high for interval in intervals)))

    def has_looked_enough(self, distance: int) -> bool:
        interval = self.interval_at(distance)
        return interval.is_firm and (interval.proved_error <= self.error or self.work >= _LOOKOUT)

    def advance(self, distances: Sequence[int]) -> None:
        """Take one step towards these ascending distances, whose counts are not known."""
        if self._strategy is None:
            self._begin(distances[-1])
            return
        usable = [sampler for sampler in self.samplers if sampler.is_usable]
        for distance in distances:
            ahead = min(self._work_ahead(sampler, distance) for sampler in usable)
            counting = min(sampler.estimate_counting(distance) for sampler in usable)
            if distance not in self._misjudged and counting <= min(ahead, _SURE * self._allowed + self.work):
                if not self._count_exactly(distance, 0, int(_MARGIN * counting) + _SURE * self._allowed):
                    self._misjudged.add(distance)
                return
            if ahead >= _WORTH * self._allowed and self.work >= _WAIT * self._allowed:
                self._allowed *= 1 if self._count_exactly(distance, ahead, self._allowed) else _ATTEMPT_GROWTH
                return

        def outlook(sampler: Sampler) -> float:
            if not sampler.work:  # a first round of pieces is quick, and may be enough
                return 0 if isinstance(sampler, Pieces) else _SURE * self._allowed
            least = min(self._work_ahead(sampler, distance) for distance in distances)
            return min(least + sampler.work / _PATIENCE, _PATIENCE * sampler.work)

        chosen = min(usable, key=outlook)
        chosen.advance(distances)
        self.exact |= chosen.exact

    def _begin(self, budget: int) -> None:
        graph, self._strategy = self.task.graph, choose_strategy(self.task)
        if self._strategy.ordering is not None and not self._refinement:
            self.samplers.append(self._make_pieces(self._strategy))
        self._allowed = FIRST_ATTEMPT + _PER_ELEMENT * (graph.node_count + graph.relationship_count)
        self._count_exactly(budget, math.inf, self._allowed)
        self._allowed *= 1 if budget else _ATTEMPT_GROWTH

    def _work_ahead(self, sampler: Sampler, distance: int) -> float:
        interval = sampler.evidence[distance].interval
        excess = min(interval.error / self.error, 1e100) if interval.is_firm else math.inf
        return max(1, sampler.work) * max(0.0, excess**2 - 1)

    def _count_exactly(self, budget: int, ahead: float, allowed: int) -> bool:
        """Try to count up to a distance. `ahead` is the work that sampling is expected to take."""
        if self._refinement:
            counts = try_listing(self.task, allowed, self._refinement._replace(farthest=budget), self._refine)
        else:
            task = replace(self.task, budget=budget, strategy=self._strategy)
            counts = try_search(task, allowed) or try_algebra(task, min(ahead, _SURE * allowed))
        self.exact |= enumerate(counts or ())
        return counts is not None
