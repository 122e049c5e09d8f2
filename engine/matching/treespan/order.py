"""The head of the trees and the weights of their edges (§4.2). Any order gives the same matches."""

from __future__ import annotations


def plan_order(
    nodes: list[int], pairs: list[tuple[int, int, int]], candidates: list[int] | None
) -> tuple[int, list[tuple[int, int]]]:
    """Return the head, and each edge in both directions as (mapped end, next end), lightest first.

    `nodes` is φ(u), and `pairs` holds (u, w, φ(u, w)). With `candidates`, which is |C(u)|, an edge that
    leads to u weighs |C(u)| · φ(u, w) / φ(u). Without, it weighs φ(u, w).

    >>> plan_order([10, 10], [(0, 1, 30)], candidates=[5, 1])
    (1, [(0, 1), (1, 0)])
    """
    sizes = nodes if candidates is None else candidates
    weighted = [
        (sizes[to] * frequency / max(1, nodes[to]), start, to)
        for u, w, frequency in pairs
        for start, to in ((u, w), (w, u))
    ]
    return sizes.index(min(sizes)), [(start, to) for _, start, to in sorted(weighted)]
