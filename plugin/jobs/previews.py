"""What a write would do, with some of the matches that it would create and remove."""

from __future__ import annotations

from typing import Any

from nearmatch.database.runner import CypherRunner
from nearmatch.model.results.cases import Case
from nearmatch.model.results.hits import Hit
from nearmatch.model.results.links import MissingLink
from nearmatch.model.results.pairs import Pair
from nearmatch.writers.tags.findings import Result
from nearmatch.writers.tags.options import Write
from nearmatch.writers.tags.reading import Tagged, read_tag
from nearmatch.writers.tags.writing import WriteSummary, summary_of

EXAMPLES = 10


def preview(
    runner: CypherRunner, result: Result, write: Write
) -> tuple[WriteSummary, dict[str, list[dict[str, Any]]]]:
    changes = write.rehearse(runner, result)
    created = [result[row] for row in changes.appeared[:EXAMPLES].tolist()]
    gone = set(changes.gone)
    removed = [found for found in read_tag(runner, str(write.tag)) if found.key in gone] if gone else []
    examples = {"created": list(map(_example, created)), "removed": list(map(_example, removed[:EXAMPLES]))}
    return summary_of(changes), examples


def _example(found: Any) -> dict[str, Any]:
    if isinstance(found, Pair):
        return {"id": (found.a, found.b), "distance": found.distance}
    if isinstance(found, Hit) or (isinstance(found, Tagged) and found.id is not None):
        return {"id": found.id, "distance": found.distance}
    nodes = (
        {"source": found.source, "target": found.target} if isinstance(found, MissingLink) else found.nodes
    )
    if isinstance(found, Case):
        nodes = {
            name: [found.placement.graph.nodes.ids[n] for n in it]
            for name, it in found.placement.nodes.items()
        }
    paths = {"paths": found.paths} if getattr(found, "paths", None) else {}
    return {"nodes": nodes, **paths, "distance": found.distance}
