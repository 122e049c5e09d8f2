"""Drawing trials: by thinning the search by nodes, or from random pieces of the search by relationships.

Work is in the units of the kernel's ticker, a few nanoseconds each. No clock or thread affects it.
"""

from __future__ import annotations

import math
import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import takewhile
from statistics import fmean

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.auto import search
from nearmatch.engine.matching.auto.strategy import Strategy
from nearmatch.engine.matching.refining import Refine, Refinement, narrow_search
from nearmatch.engine.matching.sampling.evidence import Evidence
from nearmatch.engine.matching.sampling.planning import make_plan
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import LimitError
from nearmatch.model.graph.arrays import U32
from nearmatch.model.memory import OR_ALLOW_MORE, result_bytes
from nearmatch.model.messages import option

_TRIALS = 16
_FIRST_POPULATION, _GROWTH, _GREATEST_POPULATION = 128, 1.4, 1 << 14
_GREATEST_COUNT = 1e290
_REFINING_WORK = 200

_ROWS_PER_PIECE = 10_000
_LEAST_PIECES = 1024
_PIECE_WORK, _STEP_WORK = 100_000, 8
"""The work of a piece itself, and of each candidate that it reads."""
_MOST_PIECE_WORK = 1 << 30


class Sampler:
    name: str

    def __init__(self, task: MatchTask, confidence: float, seed: str) -> None:
        self.task, self.random = task, random.Random(f"{self.name} {seed}")
        self.evidence: dict[int, Evidence] = defaultdict(partial(Evidence, confidence))
        """By distance."""
        self.exact: dict[int, int] = {}
        """The counts of the distances at which it had to leave nothing out."""
        self.work = self.trials = 0
        self.is_usable = True

    def advance(self, distances: Sequence[int]) -> None:
        """Draw one more round for these ascending distances, or as much of it as the time allows."""
        raise NotImplementedError

    def estimate_counting(self, distance: int) -> float:
        """Return the work of counting exactly up to a distance, if the trials tell."""
        return math.inf


class Populations(Sampler):
    """It takes every task."""

    name = "populations"

    def __init__(self, task: MatchTask, confidence: float, seed: str) -> None:
        super().__init__(task, confidence, seed)
        self._population = float(_FIRST_POPULATION)
        self._native: _kernel.Sampler | None = None
        self._budget = 0
        self._means: dict[int, float] = {}

    def advance(self, distances: Sequence[int]) -> None:
        population = int(self._population)
        trials = self._draw(distances)
        for distance in distances:
            counts = [trial.counts[distance] for trial in trials]
            self._record(distance, counts, population, [trial.coarseness[distance] for trial in trials])

    def _draw(self, distances: Sequence[int], *, keeps_mappings: bool = False) -> list[_kernel.Trial]:
        # For exact matches alone, the promise is far sharper.
        if self._native is None or distances[-1] > self._budget or (self._budget and not distances[-1]):
            self._native, self._budget = None, distances[-1]
            self._native = self._build()
        if self._native is None:
            return []
        worth = {d: 1 / self._means[d] if self._means.get(d) else 0.0 for d in distances}
        trials = self._native.run(
            seed=self.random.getrandbits(64),
            trials=_TRIALS,
            population=int(self._population),
            worth=[worth.get(distance) for distance in range(distances[-1] + 1)],
            timeout=self.task.limits.remaining,
            threads=self.task.limits.threads,
            keeps_mappings=keeps_mappings,
        )
        for distance in distances:
            mean = sum(trial.counts[distance] for trial in trials) / _TRIALS
            if not mean < _GREATEST_COUNT:
                raise LimitError("There are too many matches to estimate: over 1e290. Use a smaller pattern.")
            self._means[distance] = (mean + self._means.get(distance, mean)) / 2
        self.work += sum(trial.work for trial in trials)
        self.trials += len(trials)
        self._population = min(_GROWTH * self._population, _GREATEST_POPULATION)
        return trials

    def _record(self, distance: int, counts: list[float], population: int, coarseness: list[float]) -> None:
        if counts and not any(coarseness) and counts[0] < 2**32:
            self.exact[distance] = round(counts[0])
        self.evidence[distance].add(counts, population, coarseness)

    def _build(self) -> _kernel.Sampler | None:
        plan = make_plan(replace(self.task, budget=self._budget))
        try:
            return _kernel.build_sampler(self.task.native, plan, result_bytes(), self.task.limits.remaining)
        except MemoryError:
            raise LimitError(
                f"Sampling this pattern needs more than the {result_bytes() / 2**20:,.0f} MB allowed. "
                "Narrow it with labels, types or anchors, lower " + option("max_missing") + OR_ALLOW_MORE
            ) from None


class RefinedPopulations(Populations):
    """Each sampled mapping gives its weight to the matches that it has under a refinement."""

    def __init__(
        self, task: MatchTask, confidence: float, seed: str, refinement: Refinement, refine: Refine
    ) -> None:
        super().__init__(narrow_search(task, refinement), confidence, seed)
        self._whole, self._refinement, self._refine_rows = task, refinement, refine

    def advance(self, distances: Sequence[int]) -> None:
        population, refinement = int(self._population), self._refinement._replace(farthest=distances[-1])
        trials = self._draw(range(narrow_search(self._whole, refinement).budget + 1), keeps_mappings=True)
        refined = list(takewhile(lambda counts: counts is not None, (self._refine(t) for t in trials)))
        coarseness = [max(trial.coarseness) for trial in trials[: len(refined)]]
        if refinement.by_relationships and not refinement.by_node_set:  # a mapping may have any number
            coarseness = [bound and math.inf for bound in coarseness]
        for distance in distances:
            self._record(distance, [counts[distance] for counts in refined if counts], population, coarseness)

    def _refine(self, trial: _kernel.Trial) -> list[float] | None:
        """Return the counts by distance, or None if the time ran out."""
        task, counts = self._whole, np.zeros(self._refinement.farthest + 1)

        def add(rows: U32, _: U32, distances: NDArray[np.uint8]) -> bool:
            np.add.at(counts, distances, trial.weights[rows])
            self.work += _REFINING_WORK * len(rows)
            return True

        mappings = task.symmetry.least(trial.mappings) if task.symmetry else trial.mappings
        self.work += _REFINING_WORK * len(mappings)
        is_whole = self._refine_rows(mappings, None, self._refinement, add)
        return counts.tolist() if is_whole else None


class Pieces(Sampler):
    """Where conditions choose what is read, a few first relationships are followed to all their matches."""

    name = "pieces"

    def __init__(self, task: MatchTask, confidence: float, seed: str, strategy: Strategy) -> None:
        super().__init__(replace(task, strategy=strategy), confidence, seed)
        self._steps: dict[int, list[float]] = defaultdict(list)
        self._pieces = []
        for distance in range(task.budget + 1):
            relaxations = [each.steps for each in strategy.relaxations if len(each.missing) == distance]
            rows = sum(step.rows for steps in relaxations for step in steps)
            most = max(_LEAST_PIECES, len(relaxations) * task.graph.relationship_count)
            self._pieces.append(math.ceil(min(max(rows / _ROWS_PER_PIECE, _LEAST_PIECES), most)))

    def advance(self, distances: Sequence[int]) -> None:
        drawn = max(2 * _TRIALS, self.trials // 3)
        for distance in distances:
            counts = [self._count_piece(distance) for _ in range(drawn)]
            if self.is_usable:
                self.evidence[distance].add([count for count in counts if count is not None], 1)
        self.trials += drawn

    def estimate_counting(self, distance: int) -> float:
        known = [(self._pieces[nearer], self._steps[nearer]) for nearer in range(distance + 1)]
        work = sum(_STEP_WORK * pieces * fmean(steps) for pieces, steps in known if steps)
        return work if self._steps[distance] else math.inf

    def _count_piece(self, distance: int) -> float | None:
        """A piece that proves too large ends this way of sampling, as its trials would lack the largest."""
        task, pieces = self.task, self._pieces[distance]
        if task.limits.expired or not self.is_usable:
            return None
        share = _kernel.Pieces(pieces, distance).share(self.random.randrange(pieces))
        piece = replace(task, budget=distance, share=share, limits=replace(task.limits, threads=1))
        vars(piece)["native"] = task.native
        counted = _kernel.call_within_work(_MOST_PIECE_WORK, partial(search.count, piece))
        if counted.counts is None:
            self.is_usable = task.limits.expired
            return None
        self._steps[distance].append(counted.stats["steps"])
        self.work += _PIECE_WORK + _STEP_WORK * counted.stats["steps"]
        return counted.counts[distance] * pieces / (task.symmetry.order if task.symmetry else 1)
