"""Small graphs with a table on each node and edge: the terms of the algebra."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

NONE, ONE, ZERO = 0, 1, 2
"""No edge; the table of ones; the table of zeros. Other tables have higher numbers."""

Marks: TypeAlias = tuple[int, ...]
"""The nodes of a shape that are not summed over."""


class Shape(NamedTuple):
    """Stands for a sum over all maps of its nodes that take edges to neighbours, of its tables' product."""

    nodes: tuple[int, ...]
    pairs: tuple[tuple[int, ...], ...]
    """`pairs[u][w]` is read at the slot from the image of `u` to that of `w`."""

    def around(self, node: int) -> list[int]:
        return [other for other, table in enumerate(self.pairs[node]) if table]

    def take(self, order: Sequence[int]) -> Shape:
        """Return the shape of these nodes, numbered in this order."""
        rows = [self.pairs[u] for u in order]
        return Shape(
            tuple([self.nodes[u] for u in order]), tuple([tuple([row[w] for w in order]) for row in rows])
        )

    def with_node(self, node: int, table: int) -> Shape:
        return Shape((*self.nodes[:node], table, *self.nodes[node + 1 :]), self.pairs)

    def with_pair(self, u: int, w: int, forward: int, backward: int) -> Shape:
        rows = list(self.pairs)
        rows[u] = (*rows[u][:w], forward, *rows[u][w + 1 :])
        rows[w] = (*rows[w][:u], backward, *rows[w][u + 1 :])
        return Shape(self.nodes, tuple(rows))

    def components(self, among: Iterable[int]) -> list[list[int]]:
        unseen, parts = set(among), []
        while unseen:
            part = [min(unseen)]
            unseen.remove(part[0])
            for node in part:
                found = [other for other in unseen if self.pairs[node][other]]
                unseen.difference_update(found)
                part += found
            parts.append(part)
        return parts

    @property
    def is_clique(self) -> bool:
        return all(row.count(NONE) == 1 for row in self.pairs)


def normal_order(shape: Shape, marks: Marks = ()) -> list[int]:
    """Order the nodes so that isomorphic shapes nearly always come out equal.

    It refines colours and singles out a node while some tie, without backtracking. Where that tells
    isomorphic shapes apart, one sum is worked out twice, and the count is still right.
    """
    size = len(shape.nodes)
    around = [[(table, w) for w, table in enumerate(row) if table] for row in shape.pairs]
    colours = list(shape.nodes)
    for place, node in enumerate(marks):
        colours[node] = hash((colours[node], place))
    while True:
        classes = len(set(colours))
        while classes < size:
            colours = [
                hash((colour, *sorted([(table, colours[w]) for table, w in own])))
                for colour, own in zip(colours, around, strict=True)
            ]
            classes, before = len(set(colours)), classes
            if classes <= before:
                break
        if classes == size:
            return sorted(range(size), key=colours.__getitem__)
        tied = min(colour for colour in colours if colours.count(colour) > 1)
        colours[colours.index(tied)] = hash((tied, classes))


def normalise(shape: Shape, marks: Marks = ()) -> tuple[Shape, Marks]:
    order = normal_order(shape, marks)
    return shape.take(order), tuple([order.index(node) for node in marks])
