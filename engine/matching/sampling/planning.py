"""Planning for kernel/sampling: the order of the nodes, and which of them a match may leave out."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nearmatch.engine.matching.automorphisms import symmetry_of
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.limits import check_limits
from nearmatch.model.pattern.cycles import Cycles

_PLANNING = "Planning the samples"


class Start(NamedTuple):
    """The matches that leave just these nodes unmapped."""

    left_out: tuple[int, ...]
    cost: int
    factor: float
    """How many matches each such mapping counts for."""


class Plan(NamedTuple):
    """kernel/sampling/src/plan.rs defines the fields."""

    order: list[int]
    budget: int
    firm: list[bool]
    starts: list[Start]


def make_plan(task: MatchTask) -> Plan:
    ends = [(u, w) for u, w, _ in task.pattern.ends]
    around: list[set[int]] = [set() for _ in task.pattern.nodes]
    for u, w in ends:
        around[u] |= {w} - {u}
        around[w] |= {u} - {w}
    optional = set(Cycles(ends).removable).difference(task.fit.required)
    firm = [r not in optional for r in range(len(ends))]
    starts = [Start((), 0, 1 / task.symmetry.order if task.symmetry else 1.0)]
    if task.missing_nodes:
        starts += _list_partial_starts(task, around)
    return Plan(_order_nodes(around, count_candidates(task)), task.budget, firm, starts)


def count_candidates(task: MatchTask) -> list[int]:
    """Return, per pattern node, at least as many as there are graph nodes that fit it."""
    labels = task.graph.nodes.labels
    by_code = np.bincount(labels.codes, minlength=len(labels.values))
    return [
        min(
            task.graph.node_count if codes is None else int(by_code[codes].sum()),
            task.graph.node_count if mask is None else int(np.count_nonzero(mask)),
            task.graph.node_count if anchors is None else len(anchors),
        )
        for codes, mask, anchors in zip(task.fit.labels, task.fit.node_masks, task.anchors, strict=True)
    ]


def _order_nodes(around: list[set[int]], candidates: list[int]) -> list[int]:
    """Close cycles early and leave trees to the end, since the promise foresees a tree and not a cycle."""
    core = set(range(len(around)))
    while leaves := {u for u in core if len(around[u] & core) < 2}:
        core -= leaves

    def urgency(u: int) -> tuple[float, ...]:
        shared = sum(len(around[w] & mapped) for w in around[u] - mapped)
        return len(around[u] & mapped), u in core, shared, len(around[u]) / max(1, candidates[u])

    order = [max(range(len(around)), key=lambda u: (1 + len(around[u] & core)) / max(1, candidates[u]))]
    while len(mapped := set(order)) < len(around):
        order.append(max((u for u in range(len(around)) if u not in mapped), key=urgency))
    return order


def _list_partial_starts(task: MatchTask, around: list[set[int]]) -> Iterator[Start]:
    """One set of nodes stands for all that a symmetry makes of it, since they have equally many matches.

    Under `unique`, the mappings of one match are the symmetries, over those that move only unmapped nodes.
    """
    nodes, ends = range(len(around)), task.pattern.ends
    symmetry = task.symmetry or symmetry_of(task.pattern, task.anchors, task.weights)
    moves = [move for orbit in symmetry.moves.values() for move in orbit.values()]
    needed = {u for r in task.fit.required for u in ends[r][:2]}
    optional = [u for u in nodes if task.anchors[u] is None and u not in needed]
    level: list[frozenset[int]] = [frozenset()]
    for _ in range(len(around) - 1):
        seen: set[frozenset[int]] = set()
        larger, level = [fewer | {u} for fewer in level for u in optional if u not in fewer], []
        for left_out in larger:
            check_limits(_PLANNING)
            cost = sum(u in left_out or w in left_out for u, w, _ in ends)
            if cost > task.budget or left_out in seen:
                continue
            seen |= (alike := _find_orbit(left_out, moves))
            level.append(left_out)
            if _is_connected(set(nodes) - left_out, around):
                factor = float(len(alike))
                if task.symmetry:
                    pinned = [None if u in left_out else [u] for u in nodes]
                    factor *= symmetry_of(task.pattern, pinned, task.weights).order / symmetry.order
                yield Start(tuple(sorted(left_out)), cost, factor)


def _find_orbit(nodes: frozenset[int], moves: Iterable[Sequence[int]]) -> set[frozenset[int]]:
    orbit, waiting = {nodes}, [nodes]
    while waiting:
        check_limits(_PLANNING)
        last = waiting.pop()
        new = {frozenset(move[u] for u in last) for move in moves} - orbit
        orbit |= new
        waiting += new
    return orbit


def _is_connected(nodes: set[int], around: list[set[int]]) -> bool:
    reached = {min(nodes)}
    while more := nodes.intersection(w for u in reached for w in around[u]) - reached:
        reached |= more
    return reached == nodes
