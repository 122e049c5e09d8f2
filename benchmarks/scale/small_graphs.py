"""Collections of any size: of independent molecule-like graphs, and of variants of given ones."""

from dataclasses import replace

import numpy as np

import nearmatch as nm
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids

ELEMENTS = {"C": 72, "O": 13, "N": 10, "S": 2, "Cl": 1.2, "F": 0.8, "P": 0.4, "Br": 0.3, "Si": 0.2, "I": 0.1}
BONDS = {"SINGLE": 72, "DOUBLE": 27, "TRIPLE": 1}
CHANGES = 3
"""How many labels, and how many types, of a variant are drawn anew, on average."""


def molecule_like(count):
    """Trees of 25 nodes on average, with three rings of five or six, and labels as skewed as elements are."""
    rng = np.random.default_rng(0)
    sizes = np.clip(rng.lognormal(3.15, 0.4, count), 4, 200).astype(np.int32)
    starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.int32)
    nodes, first = np.arange(starts[-1], dtype=np.int32), np.repeat(starts[:-1], sizes)
    parents = np.maximum(nodes - rng.geometric(0.7, len(nodes)).astype(np.int32), first)
    closing = nodes[rng.random(len(nodes), dtype=np.float32) < 0.17]
    above = parents[parents[parents[closing]]]
    above = np.where(rng.random(len(closing)) < 0.75, parents[above], above)
    deep = above != first[closing]
    children = nodes[nodes != first]
    sources = np.concatenate([children, closing[deep]])
    targets = np.concatenate([parents[children], parents[above[deep]]])
    labels = Interned(_draw(rng, ELEMENTS, len(nodes)), tuple(frozenset([name]) for name in ELEMENTS))
    return _collection(
        starts, labels, Interned(_draw(rng, BONDS, len(sources)), tuple(BONDS)), sources, targets
    )


def variants(originals, count):
    """Members of `originals`, drawn at random, with a few labels and types redrawn and a relationship moved.

    The larger the collection, the more close relatives each member has.
    """
    rng = np.random.default_rng(0)
    drawn = originals.take(rng.integers(len(originals), size=count))
    starts, (sources, targets) = drawn.node_offsets.astype(np.int64), drawn.union.adjacency.endpoints()

    def redrawn(column):
        codes, rows = column.codes.copy(), rng.integers(len(column), size=(2, CHANGES * count))
        codes[rows[0]] = codes[rows[1]]
        return replace(column, codes=codes)

    moved = rng.integers(len(sources), size=count)
    member = np.searchsorted(starts, sources[moved], side="right") - 1
    first, size = starts[member], np.diff(starts)[member]
    targets[moved] = first + (sources[moved] - first + rng.integers(1, size)) % size
    labels, types = redrawn(drawn.union.nodes.labels), redrawn(drawn.union.relationships.types)
    return _collection(starts, labels, types, sources, targets)


def _draw(rng, weights, count):
    shares = np.cumsum(list(weights.values())) / sum(weights.values())
    return np.searchsorted(shares[:-1], rng.random(count, dtype=np.float32)).astype(np.uint32)


def _collection(starts, labels, types, sources, targets):
    order = np.argsort(sources, kind="stable")
    sources = sources[order]
    union = nm.Graph.build(
        Nodes(Ids(range(len(labels))), labels),
        Relationships(Ids(range(len(types))), types.take(order)),
        sources,
        targets[order],
        directed=False,
    )
    offsets = starts.astype(np.uint32), np.searchsorted(sources, starts).astype(np.uint32)
    return nm.Collection.from_union(Ids(range(len(starts) - 1)), union, *offsets)
