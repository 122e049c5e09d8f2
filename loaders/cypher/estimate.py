"""What a load will take, worked out before it begins.

The counts that a database keeps bound a load from above at no cost, and mostly show that it is small.
Only if they do not are the properties sampled and the selected elements counted, so that a narrow selection
from a large store is never refused for the size of the store.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from nearmatch.loaders.cypher import chunks
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import Scan
from nearmatch.loaders.cypher.nodes import node_scan
from nearmatch.loaders.cypher.relationship_query import measure_queried
from nearmatch.loaders.cypher.relationships import out_degrees, relationship_scan, wanted_types
from nearmatch.loaders.cypher.samples import held_bytes, sampling
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.errors import LimitError
from nearmatch.model.graph.adjacency import MAX_ELEMENTS
from nearmatch.model.graph.arrays import I64
from nearmatch.model.memory import Reservation, how_to_allow_more, load_bytes
from nearmatch.model.messages import option

NODE_BYTES, RELATIONSHIP_BYTES = 32, 24
"""What a graph holds for each, with the index that its first search makes."""
PEAK = 2
"""How many times as much it takes while it is put together."""
CUTTING_BYTES = 128
"""What else a node or relationship takes while a graph is cut into a collection."""
_TRANSIT_BYTES = 80
"""What a number takes between the socket and its array."""
_UNSAMPLED_BYTES = 4096
"""What a property's value is assumed to take at most, on average, where no sample is taken."""


@dataclass(frozen=True)
class MemoryEstimate:
    """What a load would take. Properties are judged from a sample of their values."""

    nodes: int
    relationships: int
    held_bytes: int
    """By the loaded graph, with the index that its first search makes."""
    peak_bytes: int
    """While it is being loaded."""
    available_bytes: int

    @property
    def fits(self) -> bool:
        return self.peak_bytes <= self.available_bytes and max(self.nodes, self.relationships) <= MAX_ELEMENTS

    def __str__(self) -> str:
        return (
            f"{self.nodes:,} nodes and {self.relationships:,} relationships would take about "
            f"{_megabytes(self.held_bytes)}, and {_megabytes(self.peak_bytes)} while loading. "
            f"{_megabytes(self.available_bytes)} are available."
        )


def estimate(catalog: Catalog, selection: Selection) -> MemoryEstimate:
    """See `Database.estimate`."""
    catalog.require_all_in(selection)
    load = _Load(catalog, selection, cut=False)
    if selection.relationship_query is None:
        return load.closely(None)
    queried = measure_queried(catalog, selection)
    found = load.priced(load.counted()[0], queried.rows, load.sampled()[0], queried.row_bytes)
    return replace(found, peak_bytes=max(found.peak_bytes, found.held_bytes + queried.transit_bytes))


def require_fit(
    catalog: Catalog, selection: Selection, *, cut: bool = False, among: I64 | None = None
) -> None:
    """Reserve a load's memory or refuse it. It may be confined to the ids `among`, and `cut` into members."""
    load = _Load(catalog, selection, cut)
    unsampled = [_UNSAMPLED_BYTES * len(keys) for keys in (selection.node_keys, selection.relationship_keys)]
    found = load.priced(*load.bounds(), *unsampled)
    if not _is_small(found) and not _is_small(found := load.priced(*load.bounds(), *load.sampled())):
        found = load.closely(among)
    filters = option("node_where") + " or " + option("relationship_where")
    fewer = "Load fewer labels, types or properties, or narrow them with " + filters + "."
    if max(found.nodes, found.relationships) > MAX_ELEMENTS:
        raise LimitError(
            f"A graph holds at most {MAX_ELEMENTS:,} nodes and as many relationships. {found} " + fewer
        )
    cutting = CUTTING_BYTES * (found.nodes + found.relationships) * cut  # reserved by what cuts it
    if not (found.fits and Reservation().resize(found.peak_bytes - cutting)):
        raise LimitError(f"This load does not fit in memory: {found} " + fewer + how_to_allow_more())


def _is_small(bound: MemoryEstimate) -> bool:
    """Whether an upper bound may be reserved as it is, since it leaves room for other loads."""
    return bound.fits and bound.peak_bytes <= bound.available_bytes // 8


def elements_that_fit(selection: Selection) -> int:
    """Return how many relationships, each with a node, fit without asking the database about them."""
    values = _UNSAMPLED_BYTES * len(selection.node_keys + selection.relationship_keys)
    return load_bytes(is_small=True) // (
        PEAK * (NODE_BYTES + RELATIONSHIP_BYTES + values) + 4 * _TRANSIT_BYTES
    )


class _Load:
    def __init__(self, catalog: Catalog, selection: Selection, cut: bool) -> None:
        self.catalog, self.selection, self.cut = catalog, selection, cut
        self.types = wanted_types(catalog, selection)
        self.nodes = node_scan(catalog, selection)
        self.relationships = relationship_scan(catalog, selection)

    def bounds(self) -> tuple[int, int]:
        return self.catalog.node_count(self.selection.labels), self.catalog.relationship_count(self.types)

    def closely(self, among: I64 | None) -> MemoryEstimate:
        if among is None:
            return self.priced(*self.counted(), *self.sampled())
        return self.priced(
            len(among), int(out_degrees(self.catalog, self.types, among).sum()), *self.sampled()
        )

    def counted(self) -> tuple[int, int]:
        """Return how many nodes and relationships are selected, which may take a scan of each."""
        nodes = self.nodes.rows("RETURN count(n) AS count")[0]["count"]
        if not nodes or self.types == []:
            return nodes, 0
        if nodes == self.catalog.user_node_count():
            return nodes, self.relationships.rows("RETURN count(r) AS count")[0]["count"]
        ending = f"WITH nm_b AS n {self.nodes.clauses()} RETURN count(*) AS count"
        start = f"{self.nodes.clauses()} WITH n AS nm_a"
        return nodes, self.relationships.rows(ending, "", start, **self.nodes.parameters)[0]["count"]

    def sampled(self) -> tuple[float, float]:
        """Return what the properties of a node, and of a relationship, take on average."""
        keys = () if self.types == [] else self.selection.relationship_keys
        return _row_bytes(self.nodes, self.selection.node_keys), _row_bytes(self.relationships, keys)

    def priced(
        self, nodes: int, relationships: int, per_node: float, per_relationship: float
    ) -> MemoryEstimate:
        held = int(nodes * (NODE_BYTES + per_node) + relationships * (RELATIONSHIP_BYTES + per_relationship))
        transit = _TRANSIT_BYTES * min(chunks.CHUNK_VALUES, nodes + relationships)
        cutting = CUTTING_BYTES * (nodes + relationships) if self.cut else 0
        return MemoryEstimate(nodes, relationships, held, PEAK * held + transit + cutting, load_bytes())


def _row_bytes(scan: Scan, keys: Sequence[str]) -> float:
    return held_bytes(scan.rows(sampling(scan.variable, keys))) if keys else 0


def _megabytes(size: int) -> str:
    return f"{size / 2**20:,.{0 if size >= 10 << 20 else 1}f} MB"
