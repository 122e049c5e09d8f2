"""Feature selection (GrafD §5.4), on a sample of the collection.

First come the discriminative frequent induced subgraphs, grown a node at a time. Then come large sparse
subgraphs, grown a relationship at a time from random trees and thinned by greedy set cover. A feature
is discriminative if the graphs that have all its chosen subfeatures outnumber those that have it by a
factor. The choice of features bears on speed alone, so each limit here is safe.
"""

from __future__ import annotations

import math
import random
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.containment.task import native_members
from nearmatch.engine.indexing import check_time, require_result, show_bar
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits

FREQUENCY = 0.02
DISCRIMINATIVE_RATIO = 2.0
SAMPLE = 2_000
INDUCED_NODES = 10
SPARSE_STEPS = 8
FEWEST_GROWN = 50
"""A level grows this many of its features, or as many as the sample has graphs if that is more."""
KEPT_PER_LEVEL = 100
_BATCH = 32


class Feature(NamedTuple):
    """A label code per node, and the source, target and type code of each relationship."""

    labels: tuple[int, ...]
    relationships: tuple[tuple[int, int, int], ...]


@dataclass
class Mined:
    """Each set of graphs has a bit per graph of the sample."""

    feature: Feature
    support: int
    expected: int
    """The graphs that have all of its chosen subfeatures."""

    @property
    def ratio(self) -> float:
        return self.expected.bit_count() / self.support.bit_count()


class Miner:
    """Goes level by level, a batch of features at a time, and can go on after a `SearchTimeout`."""

    def __init__(self, collection: Collection) -> None:
        self.collection = collection
        self.random = random.Random(0)
        self.sample = sorted(self.random.sample(range(len(collection)), min(len(collection), SAMPLE)))
        self.least_support = max(2, math.ceil(FREQUENCY * len(self.sample)))
        self.induced: list[Feature] = []
        self.sparse: list[Feature] = []
        self.level = 0
        everything = (1 << len(self.sample)) - 1
        self.parents = [Mined(Feature((), ()), everything, everything)]
        self.children: dict[object, Mined] = {}

    def run(self, limits: Limits) -> list[Feature]:
        with show_bar("Choosing GrafD's features", INDUCED_NODES + SPARSE_STEPS) as show:
            while self.level < INDUCED_NODES + SPARSE_STEPS:
                while self.parents:
                    check_time(limits)
                    self._grow(self.parents[:_BATCH], limits)
                    del self.parents[:_BATCH]
                    show(self.level)
                self._finish_level()
        return self.induced + self.sparse

    def _grow(self, batch: list[Mined], limits: Limits) -> None:
        """Note the frequent children of some features. The level of the random trees notes the trees."""
        features = _kernel.GrafdFeatures(native_members(self.collection), [m.feature for m in batch])
        within = [mined.support.to_bytes(-(-len(self.sample) // 8), "little") for mined in batch]
        induced, budget = self.level < INDUCED_NODES, (limits.remaining, limits.threads)
        grown = require_result(
            features.grow(self.sample, within, induced, self.least_support, *budget), limits
        )
        for parent, its in zip(batch, grown, strict=True):
            labels, relationships = parent.feature
            growths = [(growth.label, growth.relationships, growth.support) for growth in its.growths]
            for label, added, bits in [(None, [], its.support)] if self.level == INDUCED_NODES else growths:
                child = Feature(labels if label is None else (*labels, label), (*relationships, *added))
                support = int.from_bytes(bits, "little")
                if support.bit_count() >= self.least_support:
                    key = support, _invariant(child, self.collection.directed)
                    self.children.setdefault(
                        key, Mined(child, support, parent.expected)
                    ).expected &= parent.expected

    def _finish_level(self) -> None:
        level = list(self.children.values())
        if self.level < INDUCED_NODES:
            self.induced += _choose(level)
            level.sort(key=lambda mined: -mined.support.bit_count())
        else:
            level = greedy_cover(level)
            self.sparse += _choose(level)
        parents = (
            self._seeds() if self.level + 1 == INDUCED_NODES else level[: max(FEWEST_GROWN, len(self.sample))]
        )
        self.level, self.parents, self.children = self.level + 1, parents, {}

    def _seeds(self) -> list[Mined]:
        """Return random trees, larger than any induced feature and a third as many."""
        size = 1 + max((len(feature.relationships) for feature in self.induced), default=0)
        sizes = np.diff(self.collection.relationship_offsets)[self.sample]
        large = np.flatnonzero(sizes >= size).tolist()
        if not large or size > _kernel.GRAFD_LARGEST_FEATURE:
            return []
        within = sum(1 << bit for bit in large)
        sources = self.random.choices(large, k=math.ceil(len(self.induced) / 3))
        trees = (self._random_tree(self.sample[bit], size) for bit in sources)
        return [Mined(tree, within, within) for tree in trees if tree is not None]

    def _random_tree(self, member: int, size: int) -> Feature | None:
        """Return a random subtree of `size` relationships, unless the start's component is too small."""
        union = self.collection.union
        adjacency = union.adjacency
        newest = self.random.randrange(*self.collection.node_offsets[member : member + 2].tolist())
        place = {newest: 0}
        frontier: list[tuple[int, int, int]] = []
        relationships: list[tuple[int, int, int]] = []
        while len(relationships) < size:
            slots = slice(*adjacency.offsets[newest : newest + 2].tolist())
            around = zip(adjacency.neighbours[slots].tolist(), adjacency.links[slots].tolist(), strict=True)
            frontier += [(place[newest], other, link) for other, link in around]
            frontier = [step for step in frontier if step[1] not in place]
            if not frontier:
                return None
            parent, newest, link = self.random.choice(frontier)
            child = place[newest] = len(place)
            ends = (parent, child) if link & 1 or not union.directed else (child, parent)
            relationships.append((*ends, int(union.relationships.types.codes[link >> 1])))
        return Feature(tuple(union.nodes.labels.codes[list(place)].tolist()), tuple(relationships))


def _choose(level: list[Mined]) -> list[Feature]:
    """Return the discriminative features. Of too many, those stay that tell the most graphs apart."""
    telling = [
        mined for mined in level if mined.feature.relationships and mined.ratio >= DISCRIMINATIVE_RATIO
    ]
    telling.sort(key=lambda mined: mined.support.bit_count() - mined.expected.bit_count())
    for mined in telling[:KEPT_PER_LEVEL]:
        mined.expected = mined.support
    return [mined.feature for mined in telling[:KEPT_PER_LEVEL]]


def greedy_cover(level: list[Mined]) -> list[Mined]:
    """Return few of the features, such that each graph that has any feature has one of these."""
    cover: list[Mined] = []
    covered = 0
    while level := [mined for mined in level if mined.support & ~covered]:
        gains = [(mined.support & ~covered).bit_count() for mined in level]
        cover.append(level[gains.index(max(gains))])
        covered |= cover[-1].support
    return cover


def _invariant(feature: Feature, directed: bool) -> object:
    """Return a value that isomorphic features share. Others that share it and their support are alike too."""
    labels = feature.labels
    colours = [hash((label,)) for label in labels]
    for source, target, kind in feature.relationships:
        colours[source] += hash((kind, labels[target], False))
        colours[target] += hash((kind, labels[source], directed))
    ends = ((colours[source], colours[target], kind) for source, target, kind in feature.relationships)
    return sum(hash((a, b, kind) if directed or a < b else (b, a, kind)) for a, b, kind in ends), sum(colours)
