"""The edits that a mapping of nodes stands for.

Between two nodes, relationships of one type are kept, the rest are paired up and change their type, and
what is left over is deleted or inserted. Under costs, they are paired in the cheapest way. Deletions come
first, relationships before their nodes, and insertions last, nodes before their relationships, so every edit
is allowed when its turn comes.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.editing.costs.priced import Prices
from nearmatch.engine.editing.costs.tariffs import Pricing
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import require_room
from nearmatch.model.results.edits import Edit, EditPath, NewNode

_ORDER = [
    ("delete", "relationship"),
    ("delete", "node"),
    ("change", "node"),
    ("change", "relationship"),
    ("insert", "node"),
    ("insert", "relationship"),
]


def edits_of(a: Graph, b: Graph, images: Sequence[int], prices: Prices | None = None) -> EditPath:
    """Return the cheapest edits that turn each node of `a` into its image, a position in `b` or `ABSENT`."""
    kept = {node: image for node, image in enumerate(images) if image != ABSENT}
    edits = [
        *_node_edits(a, b, kept, prices.nodes if prices else None),
        *_relationship_edits(a, b, kept, prices.relationships if prices else None),
    ]
    edits.sort(key=lambda edit: _ORDER.index((edit.action, edit.element)))
    nodes = {a.nodes.ids[node]: b.nodes.ids[image] for node, image in kept.items()}
    return EditPath(edits, nodes, (a, b), priced=prices is not None)


def _cost(pricing: Pricing | None, mine: int | None, theirs: int | None, *, differ: bool = True) -> float:
    """Return the cost of turning a row of `a` into a row of `b`, either of which may be none."""
    if pricing is None:
        return int(differ)
    if mine is None or theirs is None:
        return float(
            pricing.insert[pricing.kinds[1][theirs]]
            if mine is None
            else pricing.delete[pricing.kinds[0][mine]]
        )
    return pricing.change(int(pricing.kinds[0][mine]), int(pricing.kinds[1][theirs]))


def _node_edits(a: Graph, b: Graph, kept: dict[int, int], pricing: Pricing | None) -> Iterator[Edit]:
    for node in range(a.node_count):
        name, before = a.nodes.ids[node], a.nodes.labels[node]
        if node not in kept:
            yield Edit("delete", "node", a=name, before=before, cost=_cost(pricing, node, None))
            continue
        after = b.nodes.labels[kept[node]]
        if (cost := _cost(pricing, node, kept[node], differ=before != after)) or before != after:
            yield Edit("change", "node", name, b.nodes.ids[kept[node]], before, after, cost=cost)
    for image in sorted(set(range(b.node_count)).difference(kept.values())):
        cost = _cost(pricing, None, image)
        yield Edit("insert", "node", b=b.nodes.ids[image], after=b.nodes.labels[image], cost=cost)


def _relationship_edits(a: Graph, b: Graph, kept: dict[int, int], pricing: Pricing | None) -> Iterator[Edit]:
    directed = a.directed and b.directed
    # Both graphs' nodes in one numbering: those of `a`, and after them the new ones.
    names: list[Any] = [*a.nodes.ids, *map(NewNode, b.nodes.ids)]
    places = list(range(a.node_count, len(names)))
    for node, image in kept.items():
        places[image] = node
    old_ends, new_ends = _ends(a, range(a.node_count)), _ends(b, places)

    def bundle(ends: tuple[int, int]) -> tuple[int, int]:
        return ends if directed else (min(ends), max(ends))

    old, new = a.relationships, b.relationships
    unpaired: dict[tuple[tuple[int, int], str | None], deque[int]] = defaultdict(deque)
    for row, ends in enumerate(new_ends):
        unpaired[bundle(ends), new.types[row]].append(row)
    rest: dict[tuple[int, int], tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
    for row, ends in enumerate(old_ends):
        if pricing is None and (same := unpaired.get((bundle(ends), old.types[row]))):
            same.popleft()
        else:
            rest[bundle(ends)][0].append(row)
    for (ends, _), rows in unpaired.items():
        rest[ends][1].extend(rows)

    for olds, news in rest.values():
        for mine, theirs in (
            zip_longest(olds, news) if pricing is None else _cheapest(a, b, olds, news, pricing)
        ):
            cost = _cost(pricing, mine, theirs)
            if not cost and mine is not None and theirs is not None and old.types[mine] == new.types[theirs]:
                continue
            source, target = new_ends[theirs] if mine is None else old_ends[mine]
            yield Edit(
                "insert" if mine is None else "delete" if theirs is None else "change",
                "relationship",
                a=None if mine is None else old.ids[mine],
                b=None if theirs is None else new.ids[theirs],
                before=None if mine is None else old.types[mine],
                after=None if theirs is None else new.types[theirs],
                ends=(names[source], names[target]),
                directed=directed,
                cost=cost,
            )


def _cheapest(
    a: Graph, b: Graph, olds: list[int], news: list[int], pricing: Pricing
) -> list[tuple[Any, Any]]:
    """Pair the relationships between two nodes. Those that are deleted or inserted are paired with None."""

    def gain(mine: int, theirs: int) -> float:
        apart = _cost(pricing, mine, None) + _cost(pricing, None, theirs)
        # At one cost, keeping a relationship goes before changing it, and that before replacing it.
        same = a.relationships.types[mine] == b.relationships.types[theirs]
        return apart - _cost(pricing, mine, theirs) + (1 + same) * (1e-15 * apart + 1e-300)

    require_room(16 * len(olds) * len(news), "Pairing parallel relationships", "Merge them first")
    gains = np.empty((len(olds), len(news)))
    for row, mine in enumerate(olds):
        check_limits("Listing the edits")
        gains[row] = [gain(mine, theirs) for theirs in news]
    if gains.size > 1:
        pairs = {olds[i]: news[j] for i, j in _kernel.edit_pairing(gains.ravel(), len(news))}
    else:
        pairs = {olds[0]: news[0]} if gains.size and gains[0, 0] > 0 else {}
    inserted = sorted(set(news).difference(pairs.values()))
    return [*((mine, pairs.get(mine)) for mine in olds), *((None, theirs) for theirs in inserted)]


def _ends(graph: Graph, places: Sequence[int]) -> list[tuple[int, int]]:
    sources, targets = graph.adjacency.endpoints()
    return [(places[s], places[t]) for s, t in zip(sources.tolist(), targets.tolist(), strict=True)]
