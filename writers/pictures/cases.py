"""A case as a picture: its nodes, each with its roles, and the relationships that its matches keep."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.results.cases import Case, ends_of
from nearmatch.writers.pictures.captions import captions, details, format_value
from nearmatch.writers.pictures.matches import written
from nearmatch.writers.pictures.svg import Box, Line, render_svg, require_drawable

_MOST_DETAILED = 3


def case_svg(case: Case, caption: str | None, keys: Sequence[str] | None = None) -> str:
    """With `keys`, lines show those properties, and no tooltip gives away any other."""
    graph, _, nodes, served = case.placement
    require_drawable(len(np.unique(np.concatenate(list(nodes.values())))), 0)  # before the relationships
    roles = defaultdict(list)
    for name, positions in nodes.items():
        for node in positions.tolist():
            roles[node].append(written(name))
    named, places = captions(graph.nodes, caption), {node: place for place, node in enumerate(roles)}
    boxes = [
        Box(named(n), ", ".join(filter(None, its)), tooltip=details(graph.nodes, n) * (keys is None))
        for n, its in roles.items()
    ]

    kept = np.unique(np.concatenate([np.empty(0, np.uint32), *served().values()]))
    bundles = _bundles(graph, list(roles), kept)
    are_mixed = len({kind for *_, kind in bundles}) > 1
    table, lines = graph.relationships, []
    for (source, target, kind), rows in bundles.items():
        text = ((kind or "") * are_mixed + f" ×{len(rows):,}" * (len(rows) > 1)).strip()
        values = [
            format_value(table.properties[key][row]) for row in rows[:_MOST_DETAILED] for key in keys or ()
        ]
        tooltip = "\n\n".join(details(table, row) for row in rows[:_MOST_DETAILED]) * (keys is None)
        note = ", ".join(filter(None, values))
        lines.append(Line(places[source], places[target], graph.directed, text, note, tooltip=tooltip))
    return render_svg(
        boxes, lines, "A case of " + ", ".join(box.text for box in boxes), as_flow=graph.directed
    )


def _bundles(graph: Graph, nodes: list[int], kept: U32) -> dict[tuple[int, int, str | None], list[int]]:
    """Return some relationships at some nodes by their ends and type, so that parallel ones are one line."""
    ends, bundles = (side.tolist() for side in ends_of(graph, np.array(nodes), kept)), defaultdict(list)
    for row, source, target in zip(kept.tolist(), *ends, strict=True):
        pair = (source, target) if graph.directed else (min(source, target), max(source, target))
        bundles[*pair, graph.relationships.types[row]].append(row)
    return bundles
