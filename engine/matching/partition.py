"""Cutting a match task into pieces that share no match, and together have them all.

A piece keeps the symmetry of the whole question, so `unique` keeps the same mappings.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.graph.arrays import U32


class BySteps:
    """For `auto`: a piece has some of the search's first steps. See kernel/matching/src/partition.rs.

    The rows of one distance's pieces, one after another, are those of the undivided search in its order.
    """

    def __init__(self, pieces: int) -> None:
        self.pieces = pieces
        self._latest: dict[int | None, _kernel.Pieces] = {}

    def rounds(self, task: MatchTask) -> list[int | None]:
        """Return the distances to list, one after another. None stands for all at once."""
        return list(range(task.nearest, task.budget + 1))

    def piece(self, task: MatchTask, number: int, distance: int | None = None) -> MatchTask:
        """The pieces of one round share a candidate space, which is let go when the next round begins."""
        latest = self._latest
        if distance not in latest:
            latest = self._latest = {distance: _kernel.Pieces(self.pieces, distance or 0)}
        budget = task.budget if distance is None else distance
        return replace(task, budget=budget, share=latest[distance].share(number))

    def total(self, task: MatchTask, counts: list[list[int]]) -> list[int]:
        symmetries = task.symmetry.order if task.symmetry else 1
        return [sum(column) // symmetries for column in zip(*counts, strict=True)]


@dataclass(frozen=True)
class ByImages:
    """For the papers' methods: a piece anchors one pattern node to some of its candidates."""

    pieces: int = 1
    node: int = 0
    candidates: U32 | None = None
    """None if the one piece is the whole task."""

    @classmethod
    def of(cls, task: MatchTask, pieces: int) -> ByImages:
        """Choose a node that every match maps: the best connected of those with enough candidates."""
        degrees = np.bincount(
            [u for *ends, _ in task.pattern.ends for u in ends], minlength=len(task.anchors)
        )
        mapped = [u for u, bound in enumerate(task.anchors) if bound is not None or not task.missing_nodes]
        best = cls()
        for node in sorted(mapped, key=lambda u: -degrees[u]):
            candidates = _candidates(task, node)
            if min(pieces, len(candidates)) > best.pieces:
                best = cls(min(pieces, len(candidates)), node, candidates)
            if best.pieces == pieces:
                break
        return best

    def rounds(self, task: MatchTask) -> list[int | None]:
        return [None]

    def piece(self, task: MatchTask, number: int, distance: int | None = None) -> MatchTask:
        anchors = list(task.anchors)
        if self.candidates is not None:
            anchors[self.node] = self.candidates[number :: self.pieces].tolist()
        return replace(task, anchors=anchors)

    def total(self, task: MatchTask, counts: list[list[int]]) -> list[int]:
        return [sum(column) for column in zip(*counts, strict=True)]


Division: TypeAlias = BySteps | ByImages


def _candidates(task: MatchTask, node: int) -> U32:
    if (bound := task.anchors[node]) is not None:
        return np.array(bound, dtype=np.uint32)
    codes, labels, mask = task.graph.nodes.labels.codes, task.fit.labels[node], task.fit.node_masks[node]
    fits = np.ones(len(codes), dtype=np.bool_) if labels is None else np.isin(codes, labels)
    return np.flatnonzero(fits if mask is None else fits & mask).astype(np.uint32)
