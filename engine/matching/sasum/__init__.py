"""SASUM: match a few seeds exactly, and derive every variant's table from theirs, up the lattice.

The terminals are the variants that can lose no further relationship within θ. As θ is at most the
number of the pattern's independent cycles, they are those that lack exactly θ.
"""

from __future__ import annotations

from functools import partial
from typing import Literal

from nearmatch.engine.matching.runs import PaperMethod, Run
from nearmatch.engine.matching.sasum.seeds import BaseGraphs
from nearmatch.engine.matching.variants import Variants, without_one
from nearmatch.model.graph.arrays import U32
from nearmatch.model.pattern.cycles import Removed

Sharing = Literal["seeds", "terminals", "none"]


def configured(*, sharing: Sharing = "seeds", ordered: bool = False) -> PaperMethod:
    """Return SASUM, or one of the baselines of its paper.

    Args:
        sharing: `"terminals"` matches each terminal exactly (SHARE), and `"none"` each variant (NAIVE).
        ordered: Whether to hold every table and report by distance (§4.4). If not, each table is reported
            at once and let go when nothing more is derived from it.
    """
    return PaperMethod("sasum", "tables of embeddings", partial(_search, sharing, ordered))


def _search(sharing: Sharing, ordered: bool, run: Run) -> None:
    variants = Variants(run, "sasum")
    levels = variants.lattice()
    run.stats.update(variants=sum(map(len, levels)), terminals=len(levels[-1]))
    tables = _Tables(variants, ordered)
    if sharing == "none":
        for removed in (removed for level in levels for removed in level):
            tables.report(removed, variants.match(removed))
    else:
        if sharing == "seeds":
            _terminals_from_seeds(variants, levels[-1], tables)
        else:
            for terminal in levels[-1]:
                tables.add(terminal, variants.match(terminal))
        for level in reversed(levels[:-1]):
            tables.derive(level)
    for removed in sorted(tables.unreported, key=len):
        variants.report(removed, tables.unreported.pop(removed))


def _terminals_from_seeds(variants: Variants, terminals: list[Removed], tables: _Tables) -> None:
    if len(terminals[0]) == len(variants.ends):  # a lone node has nothing to prune, and is its own seed
        variants.run.stats.update(base_graphs=1, seeds=1)
        tables.add(terminals[0], variants.match(terminals[0]))
        return
    bases = BaseGraphs(variants.ends, variants.cycles, terminals, variants.run.poll)
    seeds = bases.cover()
    variants.run.stats.update(base_graphs=bases.count(), seeds=len(seeds))
    for seed in seeds:
        table = variants.match(seed.removed, dropped=seed.dropped)
        for terminal, pruned in seed.covered:
            if seed.dropped is None:
                tables.add(terminal, variants.having(terminal, table, pruned))
            else:
                tables.add(terminal, variants.extended(terminal, table, seed.dropped))
        del table


class _Tables:
    """The tables that are still needed."""

    def __init__(self, variants: Variants, ordered: bool) -> None:
        self.variants, self.ordered = variants, ordered
        self.unreported: dict[Removed, U32] = {}
        self.smallest: dict[Removed, tuple[U32, int]] = {}
        """Per variant to come, its smallest predecessor's table so far, and the relationship between them.
        Nothing else refers to a table, so it goes as soon as no successor needs it."""

    def report(self, removed: Removed, table: U32) -> None:
        if self.ordered:
            self.unreported[removed] = table
        else:
            self.variants.report(removed, table)

    def add(self, removed: Removed, table: U32) -> None:
        self.report(removed, table)
        for place, relationship in enumerate(removed):
            successor = without_one(removed, place)
            if successor not in self.smallest or len(table) < len(self.smallest[successor][0]):
                self.smallest[successor] = table, relationship

    def derive(self, level: list[Removed]) -> None:
        for removed in level:
            self.add(removed, self.variants.having(removed, *self.smallest.pop(removed)))


_METHOD = configured()
count, find, stream = _METHOD.count, _METHOD.find, _METHOD.stream
