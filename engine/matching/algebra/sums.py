"""Planning and running the sums for some tasks on one graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.algebra.classes import Statistics, classify
from nearmatch.engine.matching.algebra.decomposition import Decomposer
from nearmatch.engine.matching.algebra.effort import Declined, Effort
from nearmatch.engine.matching.algebra.expansion import Expansion
from nearmatch.engine.matching.algebra.program import Program, Scheduler
from nearmatch.engine.matching.algebra.scope import explain_refusal
from nearmatch.engine.matching.algebra.shapes import ZERO, Marks
from nearmatch.engine.matching.algebra.tables import Core
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.memory import result_bytes
from nearmatch.model.progress import Gauge

_WIDTHS = 1, 2, 4


@dataclass(frozen=True)
class Sums:
    """A plan for counting mappings. Symmetric ones all count."""

    tasks: Sequence[MatchTask]
    skeleton: _kernel.Skeleton
    statistics: Statistics
    program: Program
    threads: int
    """As many as the limits and the memory allow."""
    stats: dict[str, Any]

    @property
    def seconds(self) -> float:
        """An estimate, for one thread."""
        return 1e-9 * self.program.words * sum(instruction.work for instruction in self.program.instructions)

    def run(self) -> list[NDArray[Any]]:
        """Return the results, of 64-bit or of Python integers. Those of nodes follow `skeleton.positions`."""
        native, limits, width = self.tasks[0].native, self.tasks[0].limits, self.program.words
        with Gauge("Counting", lambda: native.share_done):
            results = _kernel.run_sums(native, self.skeleton, self.program, limits.remaining, self.threads)
        if results is None:
            raise SearchTimeout
        return [_join_words(words.reshape(-1, width)) for words in results]

    def count(self) -> list[list[int]]:
        """Return the matches of each task by distance, for a plan without roles."""
        results, counts = iter(self.run()), []
        for task in self.tasks:
            symmetries = task.symmetry.order if task.symmetry else 1
            counts.append([int(next(results)[0]) // symmetries for _ in range(task.budget + 1)])
        return counts


def plan_sums(tasks: Sequence[MatchTask], effort: Effort, groups: Sequence[int] | None = None) -> Sums:
    """Plan a result per task and distance. Raises `Declined`, or `SearchTimeout`.

    Args:
        groups: For one task, a number from 0 for each of its nodes. There is then a result per group and
            distance, which says for each graph node how many mappings give it to a node of that group.
    """
    if refusal := next(filter(None, map(explain_refusal, tasks)), None):
        raise Declined(refusal)
    classified = classify(tasks, effort)
    tables, statistics = classified.tables, classified.statistics
    expansion, results, most = Expansion(tables, effort), 0, 0.0
    for task, outcomes in zip(tasks, classified.outcomes, strict=True):
        width = task.budget + 1
        wanted: list[tuple[Marks, int]] = [((), results)]
        if groups is not None:
            wanted = [((node,), group * width) for node, group in enumerate(groups)]
        relaxations = expansion.add_matches(outcomes, task.budget, wanted)
        results = max(first for _, first in wanted) + width
        most = max(most, relaxations * _bound_mappings(statistics, len(task.anchors)))
    if (words := next((words for words in _WIDTHS if most < 2.0 ** (64 * words - 1)), None)) is None:
        raise Declined(f"The count may need more than {64 * _WIDTHS[-1]} bits.")

    decomposer, shapes = Decomposer(tables, effort), expansion.list_homomorphisms()
    sums: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for shape, uses in shapes.items():
        for (marks, result), times in uses.items():
            sums[decomposer.sum_out(shape, marks)][result] += times
    kept = {table: {r: times for r, times in uses.items() if times} for table, uses in sums.items()}
    kept = {table: uses for table, uses in kept.items() if uses and table != ZERO}

    scheduler, room = Scheduler(tables, statistics, effort), result_bytes() - classified.skeleton.nbytes
    for together in (True, False):
        program, shared, own = scheduler.schedule(
            kept, [int(groups is not None)] * results, words, together=together
        )
        if shared + own <= room:
            threads = min(tasks[0].limits.threads, int((room - shared) / max(own, 1)) or 1)
            cores = sum(isinstance(definition, Core) for definition in tables.definitions)
            stats = {"search": "algebra", "quotients": len(shapes), "cores": cores}
            return Sums(tasks, classified.skeleton, statistics, program, threads, stats)
    raise Declined(f"The sums would take {(shared + own) / 2**20:,.0f} MB, which is too much.")


def _bound_mappings(statistics: Statistics, nodes: int) -> float:
    """No connected shape has more homomorphisms than the star of its size (Sidorenko, 1994)."""
    if nodes < 3:
        return max(statistics.nodes, statistics.slots)
    return statistics.wedges * statistics.greatest_degree ** (nodes - 3)


def _join_words(words: NDArray[np.uint64]) -> NDArray[Any]:
    if not words[:, 1:].any() and words[:, 0].max(initial=0) < 2**63:
        return words[:, 0].astype(np.int64)
    joined: NDArray[Any] = words[:, 0].astype(object)
    for place in range(1, words.shape[1]):
        joined += words[:, place].astype(object) << (64 * place)
    return joined
