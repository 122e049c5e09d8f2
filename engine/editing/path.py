"""The edits that a mapping of nodes stands for.

Between two nodes, relationships of one type are kept, the rest are paired up and change their type, and
what is left over is deleted or inserted. Deletions come first, relationships before their nodes, and
insertions last, nodes before their relationships, so every edit is allowed when its turn comes.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import Any

from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.results.edits import Edit, EditPath, NewNode

_ORDER = [
    ("delete", "relationship"),
    ("delete", "node"),
    ("change", "node"),
    ("change", "relationship"),
    ("insert", "node"),
    ("insert", "relationship"),
]


def edits_of(a: Graph, b: Graph, images: Sequence[int]) -> EditPath:
    """Return the fewest edits that turn each node of `a` into its image, a position in `b` or `ABSENT`."""
    kept = {node: image for node, image in enumerate(images) if image != ABSENT}
    edits = [*_node_edits(a, b, kept), *_relationship_edits(a, b, kept)]
    edits.sort(key=lambda edit: _ORDER.index((edit.action, edit.element)))
    nodes = {a.nodes.ids[node]: b.nodes.ids[image] for node, image in kept.items()}
    return EditPath(edits, nodes, (a, b))


def _node_edits(a: Graph, b: Graph, kept: dict[int, int]) -> Iterator[Edit]:
    for node in range(a.node_count):
        name, before = a.nodes.ids[node], a.nodes.labels[node]
        if node not in kept:
            yield Edit("delete", "node", a=name, before=before)
        elif before != (after := b.nodes.labels[kept[node]]):
            yield Edit("change", "node", name, b.nodes.ids[kept[node]], before, after)
    for image in sorted(set(range(b.node_count)).difference(kept.values())):
        yield Edit("insert", "node", b=b.nodes.ids[image], after=b.nodes.labels[image])


def _relationship_edits(a: Graph, b: Graph, kept: dict[int, int]) -> Iterator[Edit]:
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
        if same := unpaired.get((bundle(ends), old.types[row])):
            same.popleft()
        else:
            rest[bundle(ends)][0].append(row)
    for (ends, _), rows in unpaired.items():
        rest[ends][1].extend(rows)

    for olds, news in rest.values():
        for mine, theirs in zip_longest(olds, news):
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
            )


def _ends(graph: Graph, places: Sequence[int]) -> list[tuple[int, int]]:
    sources, targets = graph.adjacency.endpoints()
    return [(places[s], places[t]) for s, t in zip(sources.tolist(), targets.tolist(), strict=True)]
