"""Rough costs of a search by nodes, and of getting as far as a plan for the algebra, in seconds.

They only have to tell milliseconds from seconds, since `counting` watches a search that it has started.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.graph import Graph

_SAMPLE = 1024
_PER_ROW, _PER_MATCH, _PER_READ, _PER_CANDIDATE, _PER_SLOT = 100e-9, 30e-9, 2e-9, 15e-9, 40e-9
_PLANNING_THREE_NODES = 300e-6
ASSUMED_CLOSURE = 0.1
"""The share of wedges that are triangles, until they have been sampled."""


class _Profile(NamedTuple):
    label_shares: list[float]
    """By code."""
    degree: float
    """That of the node at the end of a random slot."""


def _profile(graph: Graph) -> _Profile:
    profile: _Profile | None = graph.cache.get("count_profile")
    if profile is None:
        labels, degrees = graph.nodes.labels, np.diff(graph.adjacency.offsets).astype(np.float64)
        slots = max(float(degrees.sum()), 1.0)
        shares = np.bincount(labels.codes, degrees, len(labels.values)) / slots
        degree = max(float(np.square(degrees).sum()) / slots, 1.0)
        profile = graph.cache["count_profile"] = _Profile(shares.tolist(), degree)
    return profile


def labels_prune(task: MatchTask) -> bool:
    """Whether a pattern node has an anchor or rare labels. It takes a microsecond or two."""
    if any(task.anchors):
        return True
    shares = _profile(task.graph).label_shares
    return any(codes is not None and sum(shares[c] for c in codes) < 0.2 for codes in task.fit.labels)


def estimate_shares(task: MatchTask) -> list[float]:
    """Per pattern node, the share of the graph's slots that lead to a node that fits it."""
    graph, by_code, shares = task.graph, _profile(task.graph).label_shares, []
    offsets = graph.adjacency.offsets
    for codes, mask, bound in zip(task.fit.labels, task.fit.node_masks, task.anchors, strict=True):
        share = 1.0 if codes is None else sum(by_code[code] for code in codes)
        if mask is not None and len(mask):
            share *= float(mask[:: len(mask) // _SAMPLE + 1].mean())
        if bound is not None:
            positions = np.array(bound, dtype=np.int64)
            share = int((offsets[positions + 1] - offsets[positions]).sum()) / max(int(offsets[-1]), 1)
        shares.append(share)
    return shares


def estimate_preparation(task: MatchTask) -> tuple[float, float]:
    """Return the least for ordering the graph by degree, and for the algebra on the pattern."""
    ordering = _PER_SLOT * (2 * task.graph.relationship_count + task.graph.node_count)
    return ordering, _PLANNING_THREE_NODES * 2.0 ** (len(task.anchors) - 3) * (1 + task.budget)


def estimate_search(task: MatchTask, shares: Sequence[float], closure: float, *, visits: bool) -> float:
    """Follow the expected partial matches. A search that `visits` none skips nodes with no open neighbour."""
    slots, degree = 2 * task.graph.relationship_count, _profile(task.graph).degree
    around: list[set[int]] = [set() for _ in shares]
    for source, target, _ in task.pattern.ends:
        around[source] |= {target} - {source}
        around[target] |= {source} - {target}
    visits = visits or task.induced or task.fit.conditions is not None
    left, rows, most = set(range(len(shares))), slots / degree**2, 0.0
    while left and (visits or any(around[u] & left for u in left)):
        ties = {u: len(around[u] - left) for u in left}
        reached = [u for u in sorted(left) if ties[u] and (visits or around[u] & left)] or sorted(left)
        node = min(reached, key=lambda u: (shares[u] * closure ** ties[u], -len(around[u])))
        rows *= degree * shares[node] * closure ** max(ties[node] - 1, 0)
        most = max(most, rows)
        left.remove(node)
    candidates = slots * sum(min(shares[u], shares[w]) for u, w, _ in task.pattern.ends)
    searching = most * (_PER_MATCH if visits else _PER_ROW) + _PER_READ * degree * min(most, slots)
    cycles = len(task.pattern.ends) - len(shares) + 1
    return float(_PER_CANDIDATE * candidates + searching * (1 + 2 * cycles) ** task.budget)
