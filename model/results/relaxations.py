"""Matches in the form that SAPPER and SASUM give: a row per relaxed pattern and embedding of it.

A relaxed pattern lacks at most `max_missing` relationships and is still connected. A match embeds
each one that lacks at least what the match misses, so the rows follow from the matches without a search.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, combinations, product
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph.arrays import ABSENT, I64, object_array
from nearmatch.model.messages import option
from nearmatch.model.pattern.cycles import Cycles, Removed
from nearmatch.model.results.ranked import StoppedBy, describe_stop
from nearmatch.model.results.table import Field, Fields, Properties, Tabular

if TYPE_CHECKING:
    from nearmatch.model.results.matches import Matches

MAX_ROWS = 50_000_000
MAX_PATTERNS = 500_000
_BATCH = 1 << 16


@dataclass(frozen=True)
class Embedding:
    """An exact match of one relaxed pattern."""

    without: tuple[Hashable, ...]
    """The pattern relationships that the relaxed pattern lacks, whether or not the graph has them."""
    nodes: dict[Hashable, Any]
    """The graph node's id, by pattern node."""


@dataclass(frozen=True, eq=False, repr=False)
class Relaxations(Tabular):
    """Embeddings by relaxed pattern, the least relaxed first. A pattern that has none is left out."""

    matches: Matches
    rows: dict[tuple[Hashable, ...], I64]
    """By the relationships that a relaxed pattern lacks, the positions in `matches` of its embeddings."""

    @classmethod
    def of(cls, matches: Matches) -> Relaxations:
        if not matches.pattern.is_local:
            raise InputError(
                f"Relaxed patterns are not defined for {matches.pattern.beyond_local}. Read each match's "
                "missing relationships instead."
            )
        if matches.weights or matches.identity != "nodes" or matches.unique == "node_set":
            named = option("weights") + ", " + option("identity") + " or " + option("unique", "node_set")
            raise InputError("Relaxed patterns are not defined under " + named + ". Search without them.")
        ends = [(r.source, r.target) for r in matches.pattern.relationships]
        parts: dict[Removed, list[I64]] = defaultdict(list)
        total = 0
        for missing, rows in _by_missing(matches):
            kept = [r for r in range(len(ends)) if r not in missing]
            for more in Cycles([ends[r] for r in kept]).variants(matches.max_missing - len(missing)):
                parts[tuple(sorted([*missing, *(kept[r] for r in more)]))].append(rows)
                total += len(rows)
                if total > MAX_ROWS or len(parts) > MAX_PATTERNS:
                    raise LimitError(
                        f"These matches embed over {MAX_PATTERNS:,} relaxed patterns, or make over "
                        f"{MAX_ROWS:,} rows. Take a slice of them, or lower " + option("max_missing") + "."
                    )
        names = [r.name for r in matches.pattern.relationships]
        ordered = sorted(parts, key=lambda removed: (len(removed), removed))
        return cls(matches, {tuple(names[r] for r in key): _union(parts[key]) for key in ordered})

    @property
    def complete(self) -> bool:
        return self.matches.complete

    @property
    def stopped_by(self) -> StoppedBy:
        return self.matches.stopped_by

    def counts(self) -> dict[tuple[Hashable, ...], int]:
        """Return how many embeddings each relaxed pattern has, by the relationships that it lacks."""
        return {without: len(rows) for without, rows in self.rows.items()}

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the columns of the matches, and `without`. A node of that name is `node_without`."""
        matches, (positions, patterns) = self.matches, self._flat
        at = positions[rows]
        part = matches.take(at)
        fields = part.fields(slice(None), properties)
        renamed = {"node_without" if name == "without" else name: field for name, field in fields.items()}
        return renamed | {"without": Field(object_array(list(self.rows))[patterns[rows]], names=True)}

    @cached_property
    def _flat(self) -> tuple[I64, I64]:
        """Per embedding, its position in `matches` and the number of its relaxed pattern."""
        positions = np.concatenate([np.empty(0, dtype=np.int64), *self.rows.values()])
        return positions, np.repeat(np.arange(len(self.rows)), list(self.counts().values()))

    def __len__(self) -> int:
        return sum(map(len, self.rows.values()))

    def __iter__(self) -> Iterator[Embedding]:
        matches = self.matches
        for without, rows in self.rows.items():
            for match in matches.take(rows):
                yield Embedding(without, match.nodes)

    def __repr__(self) -> str:
        state = describe_stop(self.stopped_by)
        return f"<Relaxations: {len(self):,} embeddings of {len(self.rows):,} relaxed patterns, {state}>"


def _by_missing(matches: Matches) -> Iterator[tuple[Removed, I64]]:
    """Yield each least set of relationships that some matches can do without, and those matches.

    Where parallel pattern relationships compete for too few, a match has several such sets.
    """
    groups: dict[Removed, list[I64]] = defaultdict(list)
    for start in range(0, len(matches), _BATCH):
        missing = matches.assign(matches.mappings[start : start + _BATCH]) == ABSENT
        _, examples, kinds = np.unique(
            np.packbits(missing, axis=1), axis=0, return_index=True, return_inverse=True
        )
        order = np.argsort(kinds.ravel(), kind="stable") + start
        for example, rows in zip(
            examples, np.split(order, np.bincount(kinds.ravel()).cumsum()), strict=False
        ):
            groups[tuple(np.flatnonzero(missing[example]).tolist())].append(rows)

    bundles = defaultdict(list)
    for position, r in enumerate(matches.pattern.relationships):
        bundles[frozenset((r.source, r.target))].append(position)
    for reported, batches in groups.items():
        rows = np.concatenate(batches)
        lost = ((members, len(set(members).intersection(reported))) for members in bundles.values())
        for choice in product(*(combinations(members, count) for members, count in lost if count)):
            removed = tuple(sorted(chain(*choice)))
            if removed == reported:
                yield removed, rows
            else:
                assigned = matches.assign(matches.mappings[rows], removed)
                if len(embedded := rows[(assigned == ABSENT).sum(axis=1) == len(removed)]):
                    yield removed, embedded


def _union(parts: list[I64]) -> I64:
    return parts[0] if len(parts) == 1 else np.unique(np.concatenate(parts))
