"""`tags.list`, `tags.read`, `tags.changes`, `tags.runs` and `tags.drop`."""

from __future__ import annotations

import json
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

from nearmatch.database.runner import Row
from nearmatch.model.options import whole_number
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.comparing import distance_columns
from nearmatch.procedures.config import Config, camel_case
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.structs import Node, Relationship
from nearmatch.procedures.writing import require_changeable
from nearmatch.writers.tags.paging import PagedTag, TagPage
from nearmatch.writers.tags.reading import Tagged, TaggedLink
from nearmatch.writers.tags.schema import check_tag
from nearmatch.writers.tags.stored import BY_KEY

_AS_THEY_ARE = ("missing", "id", "edits", "key", "since")
_INCLUDED = f"""
{BY_KEY}
RETURN key, m, [(m)-[i:NM_INCLUDES]->(n)
    WHERE coalesce(i.since, 0) <= $version < coalesce(i.until, $version + 1)
    | [toString(i.role), id(n)]] AS included
"""
_SERVING = """
MATCH (a)-[r]->(b) WHERE elementId(r) IN $ids RETURN elementId(r) AS id, id(r) AS r, id(a) AS a, id(b) AS b
"""


def list_tags(call: Call) -> Iterator[Batch]:
    names = ("name", "kind", "version", "count", "complete", "query")
    return in_batches(
        {name: getattr(tag, name) for name in names} | {"writtenAt": tag.written_at}
        for tag in call.database.tags()
    )


def read(call: Call, name: Any) -> Iterator[Batch]:
    tag = PagedTag(call.runner.query, name)
    return _stream(call, tag, tag.pages())


def changes(call: Call, name: Any, given: Any) -> Iterator[Batch]:
    since = Config(given, "since").get("since")
    since = None if since is None else whole_number("since", since)
    tag = PagedTag(call.runner.query, name)
    return _stream(call, tag, tag.changed_pages(since))


def runs(call: Call, name: Any) -> Iterator[Batch]:
    found = call.database.tag_runs(name)
    return in_batches({camel_case(key): value for key, value in asdict(run).items()} for run in found)


def drop(call: Call, name: Any, given: Any) -> Iterator[Batch]:
    config = Config(given, "force")
    if any(tag.name == name for tag in call.database.tags()):  # else the drop has the better message
        require_changeable(call, name, "db.drop_tag")
    removed = call.database.drop_tag(check_tag(name), wait=0, **config)
    return in_batches([{"name": name, "removed": removed}])


def _stream(call: Call, tag: PagedTag, pages: Iterator[TagPage]) -> Iterator[Batch]:
    """The call holds memory for one page at a time."""
    while True:
        with call.account.temporarily():
            if (page := next(pages, None)) is None:
                return
            rows = _rows(call, page, is_match=tag.tag.kind in ("match", "cases"))
            tag.require_whole()
            yield from in_batches(rows)


def _rows(call: Call, page: TagPage, *, is_match: bool) -> list[dict[str, Any]]:
    """Return stored matches with their real nodes and relationships."""
    keys = [entry.key for entry in page.matches]
    stored = {row["key"]: row for row in call.runner.query(_INCLUDED, keys=keys, version=page.run["version"])}
    ids = {id_ for entry in page.matches for it in entry.relationships.values() for id_ in _as_list(it)}
    is_queried = page.run.get("queried")
    found = [] if is_queried else call.runner.query(_SERVING, ids=list(ids - {None}))
    serving = {row["id"]: row for row in found}
    paths = {name: along for name, along, _ in json.loads(page.run.get("paths") or "[]")}
    rows = []
    for entry in page.matches:
        match = stored.get(entry.key, {"m": None, "included": []})
        own = {number for _, number in match["included"]} if is_match else None
        relationships = {
            name: it if is_queried else _serving(serving, own, it) for name, it in entry.relationships.items()
        }
        rows.append(
            {
                "nodes": _nodes(entry, match["included"], paths),
                "relationships": {name: it for name, it in relationships.items() if it is not None},
                "link": _link(entry),
                "match": match["m"],
                "firstSeen": entry.first_seen,
                "change": page.change,
                "previousDistance": distance_columns(page.previous_distances.get(entry.key))["distance"],
                **distance_columns(entry.distance),
                **{name: getattr(entry, name) for name in _AS_THEY_ARE},
            }
        )
    return rows


def _nodes(entry: Tagged, included: list[tuple[str, int]], paths: dict[str, list[str]]) -> dict[str, Any]:
    held: dict[str, list[Node]] = {role: [] for role in entry.nodes}
    for role, number in included:
        held.setdefault(role, []).append(Node(number))
    nodes: dict[str, Any] = {
        role: its if isinstance(entry.nodes.get(role), list) else its[0] for role, its in held.items() if its
    }
    for name, ids in entry.paths.items():
        first, *inner, last = paths[name]
        nodes[name] = [
            nodes.get(first),
            *(nodes.pop(role, None) for role in inner[: len(ids) - 2]),
            nodes.get(last),
        ]
    return nodes


def _serving(serving: dict[str, Row], nodes: set[int] | None, stored: Any) -> Any:
    """A stored id may have passed to another relationship since, which then joins other nodes."""
    if isinstance(stored, list):
        return [_serving(serving, nodes, each) for each in stored]
    found = serving.get(stored)
    return (
        Relationship(found["r"]) if found and (nodes is None or nodes >= {found["a"], found["b"]}) else None
    )


def _as_list(stored: Any) -> list[Any]:
    return stored if isinstance(stored, list) else [stored]


def _link(entry: Tagged) -> dict[str, Any] | None:
    names = ("type", "directed", "completes", "counts")
    return {name: getattr(entry, name) for name in names} if isinstance(entry, TaggedLink) else None
