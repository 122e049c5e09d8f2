"""Planning and running the sums for some tasks on one graph."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.algebra.classes import Outcome, Statistics, classify
from nearmatch.engine.matching.algebra.decomposition import Decomposer
from nearmatch.engine.matching.algebra.effort import Declined, Effort
from nearmatch.engine.matching.algebra.expansion import Expansion, Pair, Uses
from nearmatch.engine.matching.algebra.program import Program, Scheduler
from nearmatch.engine.matching.algebra.rooted import RootedPlanner, Term
from nearmatch.engine.matching.algebra.rooted_pass import assemble_pass
from nearmatch.engine.matching.algebra.scope import ByLink, ByNode, ByWeight, Question, explain_refusal
from nearmatch.engine.matching.algebra.shapes import ZERO, Marks, Shape
from nearmatch.engine.matching.algebra.tables import Core
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph.arrays import I64
from nearmatch.model.memory import result_bytes
from nearmatch.model.progress import Gauge

_WIDTHS = 1, 2, 4


@dataclass(frozen=True)
class Sums:
    """A plan for counting mappings. Symmetric ones all count."""

    tasks: Sequence[MatchTask]
    question: Question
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
        """Return the matches of each task by distance, if that is the question."""
        results, counts = iter(self.run()), []
        for task in self.tasks:
            width = _list_distances(task, self.question).stop
            counts.append([int(next(results)[0]) // _count_symmetries(task) for _ in range(width)])
        return counts

    def count_by_node(self) -> NDArray[Any]:
        """Return the matches by graph node, group and distance, as 64-bit integers if all fit."""
        (task,), found = self.tasks, np.column_stack(self.run()) // _count_symmetries(self.tasks[0])
        if found.dtype == object and found.max() < 2**63:
            found = found.astype(np.int64)
        counts = np.zeros((task.graph.node_count, found.shape[1]), dtype=found.dtype)
        counts[self.skeleton.positions] = found
        width = task.budget + 1
        return counts.reshape(len(counts), found.shape[1] // width, width)

    def rank_links(self) -> tuple[int, I64]:
        """Return how many links there are, and the rows of the best, the best first.

        A row has the source, target and kind, and the matches by distance from 1.
        """
        (task,), (found,) = self.tasks, self.run()
        rows = found[1:].reshape(-1, 3 + task.budget)
        rows[:, 3:] //= _count_symmetries(task)
        return int(found[0]), rows


def plan_sums(tasks: Sequence[MatchTask], effort: Effort, question: Question = None) -> Sums:
    """Raises `Declined`, or `SearchTimeout`. A question by node or by link is asked of one task."""
    if refusal := next(filter(None, map(explain_refusal, tasks)), None):
        raise Declined(refusal)
    classified = classify(tasks, effort, weighted=isinstance(question, ByWeight))
    tables, statistics = classified.tables, classified.statistics
    expansion, results, most = Expansion(tables, effort), 0, 0.0
    for task, outcomes in zip(tasks, classified.outcomes, strict=True):
        added, bound = _expand(expansion, task, outcomes, question, results, statistics)
        results, most = results + added, max(most, bound)
    widths = _WIDTHS[:1] if isinstance(question, ByLink) else _WIDTHS
    if (words := next((words for words in widths if most < 2.0 ** (64 * words - 1)), None)) is None:
        raise Declined(f"A count may need more than {64 * widths[-1]} bits.")

    shapes = expansion.list_homomorphisms()
    sums = _decompose(shapes, Decomposer(tables, effort))
    scheduler = Scheduler(tables, statistics, effort, partial(_probe, tasks[0], classified.skeleton))
    room, arities = result_bytes() - classified.skeleton.nbytes, [int(isinstance(question, ByNode))] * results
    for together in (True, False):
        if isinstance(question, ByLink):
            program, shared, own = scheduler.schedule_ranking(sums, question, tasks[0].budget)
        else:
            program, shared, own = scheduler.schedule(sums, arities, words, together=together)
        if shared + own <= room:
            threads = min(tasks[0].limits.threads, int((room - shared) / max(own, 1)) or 1)
            cores = sum(isinstance(definition, Core) for definition in tables.definitions)
            stats = {"search": "algebra", "quotients": len(shapes), "cores": cores}
            return Sums(tasks, question, classified.skeleton, statistics, program, threads, stats)
    raise Declined(f"The sums would take {(shared + own) / 2**20:,.0f} MB, which is too much.")


def _probe(
    task: MatchTask, skeleton: _kernel.Skeleton, planner: RootedPlanner, terms: Sequence[Term]
) -> list[float]:
    planned = assemble_pass(planner, [(0, term) for term in terms], planner.scopes[terms[0].scope].root)
    tables = len(planner.tables.definitions)
    if (works := _kernel.probe_pass(task.native, skeleton, planned, tables, task.limits.remaining)) is None:
        raise SearchTimeout
    return works


def _list_distances(task: MatchTask, question: Question) -> range:
    return range(task.nearest, 1 + (question.farthest if isinstance(question, ByWeight) else task.budget))


def _count_symmetries(task: MatchTask) -> int:
    return task.symmetry.order if task.symmetry else 1


def _expand(
    expansion: Expansion,
    task: MatchTask,
    outcomes: dict[Pair, list[Outcome]],
    question: Question,
    first: int,
    statistics: Statistics,
) -> tuple[int, float]:
    """Add a task's sums to the results from `first` on. Return how many it has, and a bound on each."""
    distances, nodes = _list_distances(task, question), len(task.anchors)
    if isinstance(question, ByLink):
        relaxations = 0
        for kind, source, target in question.links:
            pair = min(source, target), max(source, target)
            lacking = outcomes | {pair: [outcome for outcome in outcomes[pair] if not outcome.connects]}
            ends = [(source, target)] if question.directed[kind] else [pair, pair[::-1]]
            wanted = [(marks, kind * task.budget - 1) for marks in ends]
            relaxations += len(ends) * expansion.add_matches(lacking, distances, wanted)
        return 1, relaxations * statistics.greatest_degree ** (nodes - 2)
    starts: list[tuple[Marks, int]] = [((), first)]
    if isinstance(question, ByNode):
        starts = [((node,), group * distances.stop) for node, group in enumerate(question.groups)]
    relaxations = expansion.add_matches(outcomes, distances, starts)
    return len({start for _, start in starts}) * distances.stop, relaxations * _bound_mappings(
        statistics, nodes
    )


def _decompose(shapes: dict[Shape, Uses], decomposer: Decomposer) -> dict[int, dict[int, int]]:
    """Return how many times each table goes into each result."""
    sums: dict[int, dict[int, int]] = defaultdict(lambda: defaultdict(int))
    for shape, uses in shapes.items():
        for (marks, result), times in uses.items():
            if len(marks) < 2:
                sums[decomposer.sum_out(shape, marks)][result] += times
            elif marks[0] != marks[1]:  # no link is read from the diagonal
                sums[decomposer.sum_out_to_rows(shape, marks)][result] += times
    kept = {table: {r: times for r, times in uses.items() if times} for table, uses in sums.items()}
    return {table: uses for table, uses in kept.items() if uses and table != ZERO}


def _bound_mappings(statistics: Statistics, nodes: int) -> float:
    """No connected shape has more homomorphisms than the star of its size (Sidorenko, 1994)."""
    if nodes < 3:
        return max(statistics.nodes, statistics.slots)
    return statistics.wedges * statistics.greatest_degree ** (nodes - 3)


def _join_words(words: NDArray[np.uint64]) -> NDArray[Any]:
    if not words[:, 1:].any() and words[:, 0].max(initial=0) < 2**63:
        return words[:, 0].view(np.int64)
    joined: NDArray[Any] = words[:, 0].astype(object)
    for place in range(1, words.shape[1]):
        joined += words[:, place].astype(object) << (64 * place)
    return joined
