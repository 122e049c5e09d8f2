"""SAPPER: go through the pattern's variants depth first, and match each from what is known already.

A variant is matched in one of three ways (§5.4): by filtering the table of its longest matched prefix,
from the images that the prime node has in every random spanning tree that it contains, or from its
nodes' candidates. If it has no embedding, neither has any extension of it.
"""

from __future__ import annotations

import math

from nearmatch.engine.matching.runs import PaperMethod, Run
from nearmatch.engine.matching.sapper.order import lexi_first, lexi_jump, lexi_next
from nearmatch.engine.matching.sapper.trees import RandomTrees
from nearmatch.engine.matching.variants import Variants, with_one
from nearmatch.model.graph.arrays import U32
from nearmatch.model.pattern.cycles import Removed

MAX_SEQUENCES = 100_000_000


def configured(*, basic: bool = False) -> PaperMethod:
    """Return SAPPER, or its paper's baseline BSAPPER, which goes breadth first and has no trees."""
    return PaperMethod("sapper", "tables of embeddings", _breadth_first if basic else _depth_first)


def _depth_first(run: Run) -> None:
    """A sequence lists the ranks of the relationships that it keeps. It omits bridges, which all keep."""
    variants, stats = Variants(run, "sapper"), run.stats
    removable = variants.cycles.removable
    if sum(math.comb(len(removable), size) for size in range(run.theta + 1)) > MAX_SEQUENCES:
        raise variants.too_many(MAX_SEQUENCES)
    stats.update(from_prefix=0, from_trees=0, ruled_out_by_trees=0, from_nodes=0, skipped=0, disconnected=0)
    rarest_first = sorted(removable, key=variants.matcher.frequencies(run.timeout).__getitem__)
    trees = RandomTrees(variants)
    edges, ranks = len(removable), set(range(1, len(removable) + 1))

    prefixes: list[tuple[list[int], U32]] = []
    sequence = lexi_first(edges, run.theta)
    while True:
        run.poll()
        while prefixes and prefixes[-1][0] != sequence[:-1]:
            prefixes.pop()
        removed = tuple(sorted(rarest_first[rank - 1] for rank in ranks.difference(sequence)))
        advance = lexi_next
        if variants.cycles.basis(removed) is None:
            stats["disconnected"] += 1
        else:
            if prefixes:
                stats["from_prefix"] += 1
                table = variants.having(removed, prefixes[-1][1], rarest_first[sequence[-1] - 1])
            else:
                start = trees.start(removed)
                stats["from_nodes" if start is None else "from_trees"] += 1
                stats["ruled_out_by_trees"] += start is not None and not len(start[1])
                table = variants.match(removed, start=start)
            variants.report(removed, table)
            prefixes.append((sequence, table))
            if not len(table):
                stats["skipped"] += 2 ** (edges - max(sequence, default=0)) - 1
                advance = lexi_jump
            del table  # `prefixes` decides how long it is held
        if (following := advance(sequence, edges, run.theta)) is None:
            return
        sequence = following


def _breadth_first(run: Run) -> None:
    """A variant is matched if each that lacks one relationship more has an embedding."""
    variants = Variants(run, "sapper")
    run.stats.update(from_nodes=0, skipped=0)
    failed: set[Removed] = set()
    for level in reversed(variants.lattice()):
        failed_below, failed = failed, set()
        for removed in level:
            run.poll()
            if failed_below and any(with_one(removed, r) in failed_below for r in variants.cycles.removable):
                run.stats["skipped"] += 1
                table = variants.empty
            else:
                run.stats["from_nodes"] += 1
                table = variants.match(removed)
            variants.report(removed, table)
            if not len(table):
                failed.add(removed)
            del table


_METHOD = configured()
count, find, stream = _METHOD.count, _METHOD.find, _METHOD.stream
