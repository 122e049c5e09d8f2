"""Where to put the nodes of a small graph, so that distance on the page follows distance in the graph.

This is stress majorisation (Gansner, Koren and North, 2004), from a few fixed starts. networkx has such a
layout only through scipy. The same graph always gets the same picture.
"""

from __future__ import annotations

from functools import lru_cache
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Points: TypeAlias = NDArray[np.float64]

_ROUNDS = 150
_MOST_COLUMNS, _MOST_IN_A_COLUMN = 5, 14


@lru_cache(maxsize=32)
def layout(count: int, ends: tuple[tuple[int, int], ...]) -> Points:
    """Return a point per node. Neighbours are about 1 apart, and the whole is wide rather than tall."""
    if count < 2:
        return np.zeros((count, 2))
    pairs = np.array(sorted({(min(e), max(e)) for e in ends if e[0] != e[1]}), dtype=np.intp).reshape(-1, 2)
    hops = _hops(count, pairs)
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights)
    random = np.random.default_rng(0)

    def relax(points: Points) -> Points:
        for _ in range(_ROUNDS):
            pull = weights * hops / np.maximum(_spans(points), 1e-9)
            points = inverse @ ((np.diag(pull.sum(axis=1)) - pull) @ points)
        return points

    def stress(points: Points) -> float:
        return round(float((weights * (_spans(points) - hops) ** 2).sum()), 3)

    # Jitter separates nodes with equal neighbours, which scaling puts at one point. It would bend a path.
    is_path = hops.max() == count - 1 and len(pairs) == count - 1
    starts = [_scale_classically(hops) + random.normal(0, 0 if is_path else 0.05, (count, 2))]
    starts += [random.normal(0, 1, (count, 2)) for _ in range(4 if count <= 60 else 0)]
    points = min(map(relax, starts), key=stress)
    shortest = float(_spans(points)[pairs[:, 0], pairs[:, 1]].min(initial=1))  # a dense graph draws together
    return _orient(points / max(shortest, 0.8), pairs)


def in_columns(count: int, ends: tuple[tuple[int, int], ...]) -> Points | None:
    """Return a column and a row per node, if every relationship can lead to the next of a few columns.

    That is how a flow reads best. Stress would put the two ends of a scatter-gather side by side.
    """
    column = {0: 0}
    for _ in range(2 * _MOST_COLUMNS):
        for source, target in ends:
            if source in column or target in column:
                column.setdefault(source, column.get(target, 0) - 1)
                column.setdefault(target, column[source] + 1)
    if len(column) < count or any(column[target] != column[source] + 1 for source, target in ends):
        return None
    levels = [[node for node in range(count) if column[node] == at] for at in sorted(set(column.values()))]
    if len(levels) > _MOST_COLUMNS or max(map(len, levels)) > _MOST_IN_A_COLUMN:
        return None
    points = np.zeros((count, 2))
    for across, nodes in enumerate(levels):
        nodes.sort(key=lambda node: np.mean([points[u, 1] for u, v in ends if v == node] or [0]))
        points[nodes] = [(across, row - (len(nodes) - 1) / 2) for row in range(len(nodes))]
    return points


def _hops(count: int, pairs: NDArray[np.intp]) -> Points:
    """Return the lengths of shortest paths. Separate parts are held together by their first nodes."""
    hops = np.full((count, count), np.inf)
    hops[pairs[:, 0], pairs[:, 1]] = hops[pairs[:, 1], pairs[:, 0]] = 1
    np.fill_diagonal(hops, 0)
    for _ in range(2):
        for via in range(count):
            np.minimum(hops, hops[:, via, np.newaxis] + hops[via], out=hops)
        firsts = np.unique(np.isfinite(hops).argmax(axis=1))
        if len(firsts) == 1:
            break
        hops[firsts[1:], 0] = hops[0, firsts[1:]] = 1.5
    return hops


def _spans(points: Points) -> Points:
    spans: Points = np.hypot(*(points[:, np.newaxis] - points).transpose(2, 0, 1))
    return spans


def _scale_classically(hops: Points) -> Points:
    """Classical multidimensional scaling."""
    squares = hops**2
    values, vectors = np.linalg.eigh(
        squares.mean(0) + squares.mean(1)[:, np.newaxis] - squares - squares.mean()
    )
    points: Points = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0) / 2)
    return points


def _orient(points: Points, pairs: NDArray[np.intp]) -> Points:
    """Lay one relationship level, and mirror so that the first nodes come at the top left."""
    places = points @ np.array([1, 1j])
    turns = [places / np.exp(1j * np.angle(places[v] - places[u])) for u, v in pairs.tolist() or [(0, 1)]]
    places = min(turns, key=lambda turned: round(float(np.ptp(turned.imag)), 1))
    points = np.column_stack([places.real, places.imag])
    points -= points.mean(axis=0)
    for axis in points.T:
        axis *= -np.sign(next((value for value in axis if abs(value) > 0.05), -1))
    return points
