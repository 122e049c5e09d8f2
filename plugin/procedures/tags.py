"""`tags.list`, `tags.read`, `tags.changes`, `tags.runs` and `tags.drop`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.config import Config, camel_case
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Node
from nearmatch.procedures.writing import require_changeable
from nearmatch.writers.tags.reading import Tagged, TaggedLink
from nearmatch.writers.tags.schema import checked_tag

_AS_THEY_ARE = ("missing", "distance", "id", "edits", "key", "since")
_KEYS_AT_ONCE = 10_000
_INCLUDED = """
UNWIND $keys AS key MATCH (m:NearMatch {key: key})
RETURN key, m, [(m)-[i:NM_INCLUDES]->(n) | [toString(i.role), n]] AS included
"""
_SERVING = "MATCH (a)-[r]->(b) WHERE elementId(r) IN $ids RETURN elementId(r) AS id, r, a, b"


def list_tags(call: Call) -> Iterator[Batch]:
    names = ("name", "kind", "version", "count", "complete", "query")
    return in_batches(
        {name: getattr(tag, name) for name in names} | {"writtenAt": tag.written_at}
        for tag in call.database.tags()
    )


def read(call: Call, name: Any) -> Iterator[Batch]:
    contents = call.database.read_tag(name)
    return in_batches(_rows(call, contents, is_match=contents.tag.kind == "match"))


def changes(call: Call, name: Any, given: Any) -> Iterator[Batch]:
    news = call.database.tag_changes(name, **Config(given, "since"))
    listed: list[tuple[str, int | None, Tagged]] = [("appeared", None, entry) for entry in news.appeared]
    listed += [("changed", before.distance, after) for before, after in news.changed]
    listed += [("went", entry.distance, entry) for entry in news.went]
    rows = _rows(call, [entry for _, _, entry in listed], is_match=news.tag.kind == "match")
    return in_batches(
        row | {"change": change, "previousDistance": before}
        for row, (change, before, _) in zip(rows, listed, strict=True)
    )


def runs(call: Call, name: Any) -> Iterator[Batch]:
    found = call.database.tag_runs(name)
    return in_batches({camel_case(key): value for key, value in asdict(run).items()} for run in found)


def drop(call: Call, name: Any, given: Any) -> Iterator[Batch]:
    config = Config(given, "force")
    if any(tag.name == name for tag in call.database.tags()):  # else the drop has the better message
        require_changeable(call, name, "db.drop_tag")
    removed = call.database.drop_tag(checked_tag(name), wait=0, **config)
    return in_batches([{"name": name, "removed": removed}])


def _rows(call: Call, entries: Sequence[Tagged], *, is_match: bool) -> list[dict[str, Any]]:
    """Return stored matches with their real nodes and relationships. All is read before the first row."""
    rows = []
    for start in range(0, len(entries), _KEYS_AT_ONCE):
        part = entries[start : start + _KEYS_AT_ONCE]
        stored = {row["key"]: row for row in call.runner.query(_INCLUDED, keys=[entry.key for entry in part])}
        ids = list({text for entry in part for text in entry.relationships.values()})
        serving = {row["id"]: row for row in call.runner.query(_SERVING, ids=ids)}
        for entry in part:
            match = stored.get(entry.key, {"m": None, "included": []})
            nodes: dict[str, Any] = {role: [] for role in entry.nodes}
            for role, node in match["included"]:
                nodes.setdefault(role, []).append(node)
            own: set[Node] = {node for _, node in match["included"]}
            relationships = {
                name: found["r"]
                for name, text in entry.relationships.items()
                # The stored id may have passed to another relationship since.
                if (found := serving.get(text)) and (not is_match or own >= {found["a"], found["b"]})
            }
            rows.append(
                {
                    "nodes": {
                        role: held if isinstance(entry.nodes.get(role), list) else held[0]
                        for role, held in nodes.items()
                        if held
                    },
                    "relationships": relationships,
                    "link": _link(entry),
                    "match": match["m"],
                    "firstSeen": entry.first_seen,
                    **{name: getattr(entry, name) for name in _AS_THEY_ARE},
                }
            )
    return rows


def _link(entry: Tagged) -> dict[str, Any] | None:
    names = ("type", "directed", "completes", "counts")
    return {name: getattr(entry, name) for name in names} if isinstance(entry, TaggedLink) else None
