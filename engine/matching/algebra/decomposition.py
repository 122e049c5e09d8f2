"""Writing the homomorphism count of a shape as an expression of tables.

A part that hangs on the rest by one node, or by the two ends of an edge, is summed out into a table on that
node or edge. These are the bags of a tree decomposition whose separators have tables no larger than the
graph. What cannot be cut so is a core.
"""

from __future__ import annotations

from itertools import combinations

from nearmatch.engine.matching.algebra.effort import Effort
from nearmatch.engine.matching.algebra.shapes import ONE, ZERO, Marks, Shape, normalise
from nearmatch.engine.matching.algebra.tables import Tables


class Decomposer:
    def __init__(self, tables: Tables, effort: Effort) -> None:
        self.tables, self.effort = tables, effort
        self._known: dict[tuple[Shape, Marks], int] = {}

    def sum_out(self, shape: Shape, marks: Marks) -> int:
        """Return the sum over the unmarked nodes of a connected shape. Two marks must be neighbours."""
        if (table := self._known.get((shape, marks))) is None:
            self.effort.spend(len(shape.nodes))
            normal = normalise(shape, marks) if marks else (shape, marks)
            if (table := self._known.get(normal)) is None:
                table = self._known[normal] = self._reduce(*normal)
            self._known[shape, marks] = table
        return table

    def sum_out_to_rows(self, shape: Shape, marks: Marks) -> int:
        """Return the same for any two different marks, as a table over all pairs of nodes."""
        self.effort.spend(len(shape.nodes))
        return self._reduce(shape, marks, as_rows=True)

    def _reduce(self, shape: Shape, marks: Marks, *, as_rows: bool = False) -> int:
        tables = self.tables
        shape, marks = self._peel(shape, marks)
        if ZERO in shape.nodes:
            return ZERO
        if len(shape.nodes) == 1:
            return shape.nodes[0] if marks else tables.total(shape.nodes[0])
        if len(marks) == 1 and (own := shape.nodes[marks[0]]) != (selection := tables.selection_in(own)):
            return tables.multiply(own, self.sum_out(shape.with_node(marks[0], selection), marks))
        if (cut := _find_cut(shape, marks)) is not None:
            separator, part = cut
            inner = self.sum_out(
                self._strip(shape, separator).take([*separator, *part]), (0, 1)[: len(separator)]
            )
            rest = [u for u in range(len(shape.nodes)) if u not in part]
            shape = self._attach(shape, separator, inner).take(rest)
            return self._reduce(shape, tuple(map(rest.index, marks)), as_rows=as_rows)
        if as_rows:
            return tables.rows(shape, marks)
        if shape.is_clique and len(marks) < 2 and 0 < len(weighted := self._find_weighted(shape)) <= 2:
            # The clique is then counted without weights, which is quicker and shared by more terms.
            separator = tuple(sorted({*weighted, *marks}))
            if len(separator) <= 2:
                shape = self._attach(shape, separator, self.sum_out(self._strip(shape, separator), separator))
                return self._reduce(shape.take(separator), tuple(map(separator.index, marks)))
        return tables.core(shape, marks)

    def _peel(self, shape: Shape, marks: Marks) -> tuple[Shape, Marks]:
        """Sum out the unmarked leaves, a layer at a time, so that a tree ends at its centre."""
        tables, nodes = self.tables, list(shape.nodes)
        around = {u: shape.around(u) for u in range(len(nodes))}
        while leaves := [u for u, others in around.items() if len(others) == 1 and u not in marks]:
            for leaf in leaves:
                if around[leaf]:
                    (parent,) = around.pop(leaf)
                    around[parent].remove(leaf)
                    message = tables.gather(shape.pairs[parent][leaf], nodes[leaf])
                    nodes[parent] = tables.multiply(nodes[parent], message)
        rest = list(around)
        return Shape(tuple(nodes), shape.pairs).take(rest), tuple(map(rest.index, marks))

    def _strip(self, shape: Shape, separator: Marks) -> Shape:
        """Take the weights off a separator. A node's selection stays, as it prunes and can count twice."""
        for node in separator:
            shape = shape.with_node(node, self.tables.selection_in(shape.nodes[node]))
        return shape.with_pair(separator[0], separator[1], ONE, ONE) if len(separator) == 2 else shape

    def _attach(self, shape: Shape, separator: Marks, table: int) -> Shape:
        if len(separator) == 1:
            return shape.with_node(separator[0], self.tables.multiply(shape.nodes[separator[0]], table))
        u, w = separator
        product = self.tables.multiply(shape.pairs[u][w], table)
        return shape.with_pair(u, w, product, self.tables.flip(product))

    def _find_weighted(self, shape: Shape) -> set[int]:
        """Return the nodes that have, or end an edge that has, a table other than a selection."""
        return {
            u
            for u, (weight, row) in enumerate(zip(shape.nodes, shape.pairs, strict=True))
            if any(table and table != self.tables.selection_in(table) for table in (weight, *row))
        }


def _find_cut(shape: Shape, marks: Marks) -> tuple[Marks, list[int]] | None:
    """Return a node or an edge, and the smallest unmarked part that it separates from the rest."""
    if shape.is_clique:
        return None
    nodes = range(len(shape.nodes))
    edges = [(u, w) for u, w in combinations(nodes, 2) if shape.pairs[u][w]]
    separators: list[Marks] = [*((u,) for u in nodes), *edges]
    cuts = []
    for separator in separators:
        if len(parts := shape.components(u for u in nodes if u not in separator)) > 1:
            cuts += [(separator, part) for part in parts if not any(u in part for u in marks)]
    return min(cuts, key=lambda cut: (len(cut[1]), len(cut[0])), default=None)
