"""What SAPPER and SASUM share: the variants of a pattern, and tables of their embeddings.

A variant is the pattern without at most θ of its relationships, and still connected. A mapping embeds
every variant that lacks at least what it misses, and is reported from the one that lacks just that.
"""

from __future__ import annotations

import math
import weakref

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.matching.runs import Run, working_bytes
from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.messages import literal, option
from nearmatch.model.pattern.cycles import Cycles, Removed

_USE_ANOTHER = "Use " + option("method", "auto") + " or " + literal("treespan")
MAX_LATTICE = 250_000
BITS_PER_LABEL = 9.6
"""With seven hash functions, this gives a Bloom filter 1% false positives."""


def bloom_bits(graph: Graph) -> int:
    """About d² labels lie two steps away, for average degree d, but never more than the graph has."""
    degree = 2 * graph.relationship_count / max(1, graph.node_count)
    return math.ceil(BITS_PER_LABEL * min(degree**2, len(graph.nodes.labels.values)))


def without_one(removed: Removed, place: int) -> Removed:
    return removed[:place] + removed[place + 1 :]


def with_one(removed: Removed, relationship: int) -> Removed:
    return tuple(sorted((*removed, relationship)))


class Variants:
    """The kernel's steps on one variant, within the run's time and the memory allowed for tables."""

    def __init__(self, run: Run, method: str) -> None:
        task, cache = run.task, run.task.graph.cache
        if task.missing_nodes:
            raise InputError(
                option("method", method)
                + " cannot honour "
                + option("missing_nodes", True)
                + ", as its variants keep every node. "
                + _USE_ANOTHER
                + "."
            )
        self.run, self.method = run, method
        self.ends = [(r.source, r.target) for r in task.pattern.relationships]
        self.cycles = Cycles(self.ends)
        index = run.neighbour_index()
        if "two_step_index" not in cache:
            bits = bloom_bits(task.graph)
            cache["two_step_index"] = _kernel.TwoStepIndex(task.native, index, bits, run.timeout)
        self.matcher = _kernel.VariantMatcher(task.native, index, cache["two_step_index"], run.timeout)
        self.empty: U32 = np.empty((0, len(task.pattern.nodes)), dtype=np.uint32)
        self._room = self._all_room = working_bytes() // (4 * len(task.pattern.nodes))
        run.stats.update(exact_matchings=0, peak_table_rows=0)

    def lattice(self) -> list[list[Removed]]:
        """Return the variants, by how many relationships they lack."""
        levels: list[list[Removed]] = [[] for _ in range(self.run.theta + 1)]
        for number, removed in enumerate(self.cycles.variants(self.run.theta)):
            if number % 1024 == 0:
                self.run.poll()
            if number == MAX_LATTICE:
                raise self.too_many(MAX_LATTICE)
            levels[len(removed)].append(removed)
        return levels

    def too_many(self, most: int) -> LimitError:
        return LimitError(
            option("method", self.method)
            + f" goes through the ways to leave out up to {self.run.theta} of the "
            f"pattern's {len(self.ends):,} relationships, and there are more than the {most:,} that it "
            "allows. " + _USE_ANOTHER + ", or lower " + option("max_missing") + "."
        )

    def match(
        self, removed: Removed, *, dropped: int | None = None, start: tuple[int, U32] | None = None
    ) -> U32:
        """Match exactly. `dropped` is a node to leave out, and `start` a node with the images to try."""
        self.run.stats["exact_matchings"] += 1
        timeout, (first, starts) = self.run.timeout, start or (None, None)
        if starts is not None and not len(starts):
            return self.empty
        table = self.matcher.embeddings(
            removed,
            dropped=dropped,
            first=first,
            starts=starts,
            max_rows=self._room,
            timeout=timeout,
            threads=self.run.task.limits.threads,
        )
        return self._charge(table)

    def having(self, removed: Removed, table: U32, added: int) -> U32:
        """Return a variant's table, given that of the variant that also lacks `added`."""
        timeout = self.run.timeout
        return self._charge(self.matcher.having(removed, table, added, timeout)) if len(table) else self.empty

    def extended(self, removed: Removed, table: U32, leaf: int) -> U32:
        """Return a variant's table, given that of the base graph without its node `leaf`."""
        return self._charge(self.matcher.extended(removed, table, leaf, self._room, self.run.timeout))

    def report(self, removed: Removed, table: U32) -> None:
        if len(table) and len(removed) >= self.run.least:
            matches = self.matcher.lacking_just(removed, table, self.run.timeout) if removed else table
            self.run.take(matches, len(removed))

    def _charge(self, table: U32) -> U32:
        """Charge a table to the memory allowed, until it is let go."""
        if not len(table):
            return self.empty
        self._room -= len(table)
        weakref.finalize(table, self._release, len(table))
        if self._room < 0:
            raise _kernel.Outgrown
        stats = self.run.stats
        stats["peak_table_rows"] = max(stats["peak_table_rows"], self._all_room - self._room)
        return table

    def _release(self, rows: int) -> None:
        self._room += rows
