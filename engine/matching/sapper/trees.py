"""Random spanning trees (§5.2), each of which narrows the images of one prime node.

An embedding of a variant embeds every tree that the variant contains, so the prime node's image lies
in the intersection of those trees' sets.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from functools import reduce
from operator import and_

import numpy as np

from nearmatch.engine.matching.variants import Variants
from nearmatch.model.graph.arrays import U32
from nearmatch.model.pattern.cycles import Removed


def random_tree(
    around: list[list[tuple[int, int]]], rng: random.Random, poll: Callable[[], None]
) -> set[int]:
    """Return the relationships by which a random walk first enters each node: a uniform spanning tree.

    `around` lists, per node, each neighbour with the relationship that leads to it.
    """
    node = rng.randrange(len(around))
    seen, tree = {node}, set()
    while len(seen) < len(around):
        poll()
        for _ in range(len(around)):
            node, relationship = rng.choice(around[node])
            if node not in seen:
                seen.add(node)
                tree.add(relationship)
    return tree


def coverage(nodes: int, edges: int, theta: int) -> float:
    """The paper's estimate of the share of variants that contain one of the trees.

    >>> round(coverage(nodes=10, edges=20, theta=2), 4)
    0.9954
    """
    return 1 - (1 - (1 - theta / max(1, edges)) ** (nodes - 1)) ** (nodes + 1)


class RandomTrees:
    """The seed is fixed, so that a search is repeatable."""

    def __init__(self, variants: Variants) -> None:
        run, rng = variants.run, random.Random(0)
        around: list[list[tuple[int, int]]] = [[] for _ in run.task.pattern.nodes]
        for relationship, (u, w) in enumerate(variants.ends):
            if u != w:
                around[u].append((w, relationship))
                around[w].append((u, relationship))
        self.prime = rng.randrange(len(around))
        everything = set(range(len(variants.ends)))
        drawn = (random_tree(around, rng, run.poll) for _ in range(len(around) + 1))
        self.trees = list(dict.fromkeys(tuple(sorted(everything - tree)) for tree in drawn))
        """Each distinct tree, as the relationships that it lacks."""
        images = [variants.matcher.prime_images(tree, self.prime, run.timeout) for tree in self.trees]
        in_any = np.zeros(run.task.graph.node_count, dtype=np.bool_)
        in_any[np.concatenate(images)] = True
        self._union = np.flatnonzero(in_any).astype(np.uint32)
        self._sets = []
        """Per tree, the prime node's images, as a bit for each node of `_union`."""
        for found in images:
            run.poll()
            self._sets.append(
                int.from_bytes(np.packbits(np.isin(self._union, found, kind="table")).tobytes())
            )
        self._lacking = [0] * len(variants.ends)
        for number, tree in enumerate(self.trees):
            for relationship in tree:
                self._lacking[relationship] |= 1 << number
        run.stats.update(
            trees=len(self.trees), predicted_coverage=coverage(len(around), len(everything), run.theta)
        )

    def start(self, removed: Removed) -> tuple[int, U32] | None:
        """Return the prime node and its possible images, unless the variant contains none of the trees."""
        contained = reduce(and_, (self._lacking[r] for r in removed), (1 << len(self.trees)) - 1)
        if not contained:
            return None
        common = reduce(and_, (found for number, found in enumerate(self._sets) if contained >> number & 1))
        packed = np.frombuffer(common.to_bytes((len(self._union) + 7) // 8), dtype=np.uint8)
        return self.prime, self._union[np.unpackbits(packed, count=len(self._union)).view(np.bool_)]
