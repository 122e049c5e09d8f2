"""Feature selection (GrafD §5.4), on a sample of the collection.

First come the discriminative frequent induced subgraphs, grown a node at a time. Then come large sparse
subgraphs, grown a relationship at a time from random trees and thinned by greedy set cover. A feature
is discriminative if the graphs that have all its chosen subfeatures outnumber those that have it by a
factor. The choice of features bears on speed alone, so each limit here is safe.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from nearmatch.engine import _kernel
from nearmatch.engine.containment import native_members
from nearmatch.engine.effort import Effort
from nearmatch.engine.indexing import in_time, progress
from nearmatch.model.collection import Collection

FREQUENCY = 0.02
DISCRIMINATIVE_RATIO = 2.0
SAMPLE = 2_000
INDUCED_NODES = 10
SPARSE_STEPS = 8
GROWN_PER_LEVEL = 2_000
KEPT_PER_LEVEL = 100
_BATCH = 100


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


def select_features(collection: Collection, effort: Effort) -> list[Feature]:
    miner = Miner(collection, effort)
    with progress("Choosing GrafD's features", INDUCED_NODES + SPARSE_STEPS) as show:
        chosen: list[Feature] = []
        for step, level in enumerate(miner.induced()):
            chosen += level
            show(step + 1)
        largest = max((len(feature.relationships) for feature in chosen), default=0)
        for step, level in enumerate(miner.sparse(largest + 1, math.ceil(len(chosen) / 3))):
            chosen += level
            show(INDUCED_NODES + step + 1)
    return chosen


class Miner:
    def __init__(self, collection: Collection, effort: Effort) -> None:
        self.collection, self.effort = collection, effort
        self.random = random.Random(0)
        self.sample = sorted(self.random.sample(range(len(collection)), min(len(collection), SAMPLE)))
        self.least_support = max(2, math.ceil(FREQUENCY * len(self.sample)))

    def induced(self) -> Iterator[list[Feature]]:
        """Yield the discriminative frequent induced subgraphs of each number of nodes."""
        everything = (1 << len(self.sample)) - 1
        level = [Mined(Feature((), ()), everything, everything)]
        for _ in range(INDUCED_NODES):
            level = self._children(level, induced=True)
            yield self._choose(level)
            level = sorted(level, key=lambda mined: -mined.support.bit_count())[:GROWN_PER_LEVEL]

    def sparse(self, size: int, seeds: int) -> Iterator[list[Feature]]:
        """Yield the large sparse subgraphs of each size, from `size` relationships on."""
        offsets = self.collection.relationship_offsets
        large = [
            bit for bit, member in enumerate(self.sample) if offsets[member + 1] - offsets[member] >= size
        ]
        if not large or size > _kernel.GRAFD_LARGEST_FEATURE:
            return
        within = sum(1 << bit for bit in large)
        drawn = (self._random_tree(self.sample[self.random.choice(large)], size) for _ in range(seeds))
        trees = [Mined(tree, within, within) for tree in drawn if tree is not None]
        level = [
            Mined(tree.feature, support, within)
            for tree, support, _ in self._grow(trees, induced=False)
            if support.bit_count() >= self.least_support
        ]
        for step in range(SPARSE_STEPS):
            level = greedy_cover(self._children(level, induced=False) if step else level)
            yield self._choose(level)

    def _choose(self, level: list[Mined]) -> list[Feature]:
        telling = [m for m in level if m.feature.relationships and m.ratio >= DISCRIMINATIVE_RATIO]
        # Where there are too many, those stay that tell the most graphs apart.
        telling.sort(key=lambda mined: mined.support.bit_count() - mined.expected.bit_count())
        for mined in telling[:KEPT_PER_LEVEL]:
            mined.expected = mined.support
        return [mined.feature for mined in telling[:KEPT_PER_LEVEL]]

    def _children(self, level: list[Mined], *, induced: bool) -> list[Mined]:
        children: dict[object, Mined] = {}
        for parent, _, growths in self._grow(level, induced=induced):
            for child, support in growths:
                key = support, _invariant(child, self.collection.directed)
                children.setdefault(key, Mined(child, support, parent.expected)).expected &= parent.expected
        return list(children.values())

    def _grow(
        self, level: Sequence[Mined], *, induced: bool
    ) -> Iterator[tuple[Mined, int, list[tuple[Feature, int]]]]:
        """Yield each feature with its support, and its frequent children with theirs."""
        width, effort = -(-len(self.sample) // 8), self.effort
        for first in range(0, len(level), _BATCH):
            batch = level[first : first + _BATCH]
            features = _kernel.GrafdFeatures(native_members(self.collection), [m.feature for m in batch])
            within = [mined.support.to_bytes(width, "little") for mined in batch]
            grown = features.grow(
                self.sample, within, induced, self.least_support, effort.remaining, effort.threads
            )
            for mined, (support, growths) in zip(batch, in_time(grown, effort), strict=True):
                in_time(None if effort.expired else True, effort)
                labels, relationships = mined.feature
                children = [
                    (
                        Feature(labels if label is None else (*labels, label), (*relationships, *added)),
                        int.from_bytes(bits, "little"),
                    )
                    for (label, added), bits in growths
                ]
                yield mined, int.from_bytes(support, "little"), children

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
