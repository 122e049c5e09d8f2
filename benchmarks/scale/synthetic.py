"""The large graphs: TreeSpan's synthetic one with patterns planted in it, and one with a hub."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

import nearmatch as nm
from nearmatch.model.graph.arrays import Interned
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids

LABELS = 200
PATTERN_NODES = 20
PATTERN_SIZES = (19, 24, 40)
"""In relationships: a tree, a sparse pattern, and the paper's average degree of 4."""
PATTERNS_PER_SIZE = 5
THETA = 2


@dataclass
class Columns:
    """A graph as a loader has it before it is indexed."""

    labels: np.ndarray
    sources: np.ndarray
    targets: np.ndarray

    def graph(self):
        nodes, relationships = len(self.labels), len(self.sources)
        names = tuple(frozenset([f"L{code}"]) for code in range(int(self.labels.max()) + 1))
        return nm.Graph.build(
            Nodes(Ids(range(nodes)), Interned(self.labels, names)),
            Relationships(Ids(range(relationships)), Interned.constant(None, relationships)),
            self.sources,
            self.targets,
            directed=False,
        )


def draw_labels(rng, count):
    """Label l, from 1, has the weight l³."""
    weights = np.arange(1, LABELS + 1) ** 3.0
    return rng.choice(LABELS, size=count, p=weights / weights.sum()).astype(np.uint32)


def draw_pairs(rng, nodes, count):
    sources = rng.integers(nodes, size=count, dtype=np.uint32)
    targets = rng.integers(1, nodes, size=count, dtype=np.uint32)
    targets += sources
    targets %= nodes
    return sources, targets


def patterns():
    """Random trees, with further random relationships."""
    rng, drawn = np.random.default_rng(1), []
    for size in PATTERN_SIZES * PATTERNS_PER_SIZE:
        pattern = nx.random_labeled_tree(PATTERN_NODES, seed=int(rng.integers(2**31)))
        while pattern.number_of_edges() < size:
            pattern.add_edge(*rng.choice(PATTERN_NODES, 2, replace=False).tolist())
        for node, code in enumerate(draw_labels(rng, PATTERN_NODES).tolist()):
            pattern.nodes[node]["label"] = f"L{code}"
        drawn.append(pattern)
    return drawn


def label_codes(pattern):
    return [int(pattern.nodes[node]["label"][1:]) for node in range(len(pattern))]


def treespan(nodes):
    """A random spanning tree and random relationships, of average degree 8.

    A random graph this large has next to no short cycles, so each pattern is planted in it: once whole, and
    once with each number of relationships up to THETA missing, as far as it stays connected.
    """
    rng = np.random.default_rng(0)
    labels, (sources, targets) = draw_labels(rng, nodes), draw_pairs(rng, nodes, 4 * nodes)
    order = rng.permutation(nodes).astype(np.uint32)
    sources[: nodes - 1], targets[: nodes - 1] = order[1:], order[rng.integers(np.arange(1, nodes))]

    taken, end = 0, len(sources)
    for copy in patterns():
        for _ in range(THETA + 1):
            places = order[nodes - taken - PATTERN_NODES : nodes - taken]
            labels[places] = label_codes(copy)
            start = end - copy.number_of_edges()
            sources[start:end], targets[start:end] = places[np.array(copy.edges).T]
            taken, end = taken + PATTERN_NODES, start
            if nx.is_tree(copy):
                break
            copy.remove_edge(*nx.find_cycle(copy)[0])
    return Columns(labels, sources, targets)


def hub(neighbours):
    """One node joined to all others, which have as many random relationships again. All have one label."""
    sources, targets = draw_pairs(np.random.default_rng(0), neighbours, neighbours)
    others = np.arange(neighbours, dtype=np.uint32)
    return Columns(
        np.zeros(neighbours + 1, dtype=np.uint32),
        np.concatenate([np.full(neighbours, neighbours, dtype=np.uint32), sources]),
        np.concatenate([others, targets]),
    )
