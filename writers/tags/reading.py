"""Reading tags back."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.database.errors import ConflictError, DatabaseError
from nearmatch.database.node_ids import id_keys, ids_of
from nearmatch.database.quoting import quote
from nearmatch.database.runner import CypherRunner, Row, Run
from nearmatch.database.tables import as_id, node_table, returning_nodes
from nearmatch.model.errors import UnknownIdError, suggest
from nearmatch.model.results.ranked import StoppedBy, data_frame
from nearmatch.writers.tags.findings import FACT_NAMES
from nearmatch.writers.tags.lease import THE_TAG
from nearmatch.writers.tags.node_identity import NODES_AT_ONCE
from nearmatch.writers.tags.schema import check_tag, require_format
from nearmatch.writers.tags.stored import Stored, read_stored

if TYPE_CHECKING:
    import pandas as pd

RUN_RECORD = (
    "r {.id, .version, .kind, .count, .complete, .stoppedBy, .query, .roles, .relationshipNames, "
    ".idProperty, .idByLabel, .queried, .anchored, .paths, .onlyAbsent, .valueNames}"
)
_WITH_RUN = f"""
WITH t, t.version AS version OPTIONAL MATCH (t)-[:NM_RUN]->(r {{version: version}})
RETURN t.name AS name, t.format AS format, version, r.publishedAt.epochMillis AS published,
    {RUN_RECORD} AS run
ORDER BY name
"""


@dataclass(frozen=True)
class Tag:
    """A tag, as its last run left it. With `version` 0, no write has finished or a drop was interrupted."""

    name: str
    kind: str | None
    """`"match"`, `"cases"`, `"similar"`, `"containing"`, `"pairs"` or `"links"`."""
    version: int
    count: int
    complete: bool
    """Whether the search that was last written ran to its end."""
    query: str | None
    written_at: datetime | None


@dataclass(frozen=True)
class Tagged:
    """One stored match, hit or pair."""

    nodes: dict[str, Any]
    """By role, the node's id, or a list of ids for a graph without an anchor."""
    distance: int
    missing: tuple[str, ...]
    relationships: dict[str, Any]
    """By pattern relationship, the element id that the graph's one had when it was written.

    A path, and each relationship of a case, has a list."""
    id: Any
    """A hit's id in its collection, or a pair's two."""
    edits: tuple[str, ...]
    key: str
    """The `key` of its `NearMatch` node."""
    since: int
    """The version from which it has been as it is."""
    first_seen: datetime | None
    reasons: dict[str, str] = field(default_factory=dict, kw_only=True, repr=False)
    """As in `Match`, where the entry records them."""
    paths: dict[str, list[Any]] = field(default_factory=dict, kw_only=True, repr=False)
    values: dict[str, Any] = field(default_factory=dict, kw_only=True, repr=False)
    """What `tag_properties` asked for, and a case's scores."""


@dataclass(frozen=True)
class TaggedLink(Tagged):
    """A stored missing link, whose roles are `source` and `target`. The fields are those of `MissingLink`."""

    type: str | None
    directed: bool
    completes: int
    counts: tuple[int, ...]


@dataclass(frozen=True)
class TaggedCase(Tagged):
    """A stored case. Each role has a list of ids."""

    matches: int
    merged_into: str | None
    """For one that went by becoming part of another, that one's key."""


OCCASIONAL = ("reasons", "paths", "values")
"""The fields that a table has only if some row has anything in them."""


class TagContents(list[Tagged]):
    """All that one run of a tag holds, nearest first."""

    def __init__(self, found: Iterable[Tagged], tag: Tag, stopped_by: StoppedBy) -> None:
        super().__init__(found)
        self.tag = tag
        self.stopped_by = stopped_by

    @property
    def complete(self) -> bool:
        return self.tag.complete

    def to_pandas(self) -> pd.DataFrame:
        """Return a row per match, with a column per field of `Tagged`."""
        kind: Any = {"links": TaggedLink, "cases": TaggedCase}.get(self.tag.kind or "", Tagged)
        columns = {name: [getattr(row, name) for row in self] for name in kind.__dataclass_fields__}
        return data_frame(
            {k: it for k, it in columns.items() if k not in OCCASIONAL or any(it)}, self.stopped_by
        )


def list_tags(runner: CypherRunner) -> list[Tag]:
    return [_tag(row) for row in runner.query(f"MATCH (t:NearMatchTag) {_WITH_RUN}")]


def read_tag(runner: CypherRunner, name: str) -> TagContents:
    check_tag(name)
    return runner.read(lambda run: _contents(run, name))


def existing_tag(run: Run, name: str) -> Row:
    for row in run(f"{THE_TAG} {_WITH_RUN}", tag=name):
        require_format(name, row["format"])
        return row
    names = [row["name"] for row in run("MATCH (t:NearMatchTag) RETURN t.name AS name")]
    raise UnknownIdError(f"The database has no tag {name!r}. {suggest(name, names)}")


def published_tag(run: Run, name: str) -> tuple[Tag, Row]:
    """Return a tag that has been written, and the record of its last run."""
    row = existing_tag(run, name)
    tag = _tag(row)
    if tag.kind is None and tag.version:  # a commit is not seen all at once
        raise ConflictError(f"The tag {name!r} has no record of its last run. Write it again, or drop it.")
    if tag.kind is None:
        raise UnknownIdError(f"No write of the tag {name!r} has finished. Write it again, or drop it.")
    if tag.kind not in FACT_NAMES:
        raise DatabaseError(f"The tag {name!r} is of the unknown kind {tag.kind!r}. Upgrade nearmatch.")
    return tag, row["run"]


def require_run(run: Run, name: str, about: Row) -> None:
    """Raise unless a run is still whole, and so was while its entries were read.

    A drop first sets the version to 0, and a sweep removes a run before the entries that it showed.
    """
    still = f"{THE_TAG}-[:NM_RUN]->(r {{id: $id}}) WHERE t.version >= r.version RETURN 1"
    if not run(still, tag=name, id=about["id"]):
        raise ConflictError(f"The tag {name!r} was dropped or rewritten while it was being read. Try again.")


def read_entries(run: Run, name: str, about: Row, changed_after: int | None = None) -> Stored:
    return read_stored(run, name, facts_of(about), changed_after=changed_after)


def facts_of(about: Row) -> list[str]:
    """Return the expressions that `as_tagged` needs to have been read for a run."""
    names = [*FACT_NAMES[about["kind"]], *map(quote, about.get("valueNames") or ()), "mergedInto"]
    return [*(f"f.{name}" for name in names), "m.firstSeen.epochMillis"]


def as_tagged(run: Run, stored: Stored, about: Row) -> list[Tagged]:
    """Return those of some entries that belong to the run which `about` records, nearest first."""
    entries = np.flatnonzero(stored.live_in(about["version"]))
    includes = stored.includes_in(about["version"]).take(stored.matches[entries])
    numbers = np.unique(includes.nodes).tolist()
    ids = _node_ids(run, numbers, about.get("idProperty"))
    if by_label := about.get("idByLabel"):
        ids |= _ids_by_label(run, numbers, json.loads(by_label))
    found = []
    several = about.get("anchored") is False or about["kind"] == "cases"
    paths = json.loads(about.get("paths") or "[]")
    for entry, roles, nodes in zip(
        entries.tolist(), includes.per_match(includes.roles), includes.per_match(includes.nodes), strict=True
    ):
        by_role: dict[str, Any] = {role: [] for role in about["roles"]}
        for role, node in zip(roles, nodes, strict=True):
            by_role.setdefault(includes.names[role], []).append(ids.get(node))
        by_role = {role: held if several else held[0] for role, held in by_role.items() if held}
        found.append(_tagged(stored, entry, by_role, about, paths))
    found.sort(
        key=lambda it: (it.distance, -getattr(it, "completes", getattr(it, "matches", 0)), it.since, it.key)
    )
    return found


def _contents(run: Run, name: str) -> TagContents:
    tag, about = published_tag(run, name)
    found = as_tagged(run, read_entries(run, name, about), about)
    require_run(run, name, about)
    return TagContents(found, tag, about.get("stoppedBy"))


def _tagged(stored: Stored, entry: int, nodes: dict[str, Any], about: Row, paths: list[Any]) -> Tagged:
    kind, value_names = about["kind"], about.get("valueNames") or ()
    *values, merged_into, first_seen = stored.facts[entry]
    facts = dict(zip([*FACT_NAMES[kind], *value_names], values, strict=True))
    missing, ids = facts.get("missing") or [], facts.get("relationships") or []
    lengths, names = facts.get("lengths") or [], about.get("relationshipNames") or []
    paths = [
        (name, [*along[:length], along[-1]], hops[:length], hops[length:])
        for (name, along, hops), length in zip(paths, lengths, strict=False)
    ]
    lacking = {*missing, *(hop for *_, beyond in paths for hop in beyond)}
    relationships = dict(
        zip(facts.get("part") or [it for it in names if it not in lacking], ids, strict=False)
    )
    if kind == "cases":
        left = iter(ids)
        relationships = {
            name: list(islice(left, size)) for name, size in zip(names, facts["sizes"] or (), strict=False)
        }
    absent = ["absent"] * len(missing) if about.get("onlyAbsent") else []
    more: dict[str, Any] = {
        "reasons": dict(zip(missing, facts.get("reasons") or absent, strict=False)),
        "paths": {name: list(map(nodes.get, along)) for name, along, *_ in paths},
        "values": {name: facts[name] for name in value_names},
    }
    for name, along, hops, _ in paths:
        relationships[name] = [relationships.pop(hop, None) for hop in hops]
        nodes = {role: node for role, node in nodes.items() if role not in along[1:-1]}
    shared = (
        nodes,
        facts["distance"],
        tuple(missing),
        relationships,
        (as_id(facts["idA"]), as_id(facts["idB"])) if kind == "pairs" else as_id(facts.get("id")),
        tuple(facts.get("edits") or []),
        stored.keys[entry],
        int(stored.since[entry]),
        moment(first_seen),
    )
    if kind == "links":
        counts = tuple(facts["counts"] or [])
        return TaggedLink(*shared, facts["type"], facts["directed"], facts["completes"] or 0, counts)
    if kind == "cases":
        return TaggedCase(*shared, facts["matches"] or 0, merged_into, **more)
    return Tagged(*shared, **more)


def _node_ids(run: Run, numbers: list[int], key: str | None) -> dict[int, Any]:
    name = "elementId(n)" if key is None else f"coalesce(n.{quote(key)}, elementId(n))"
    query = f"MATCH (n) WHERE id(n) IN $ids RETURN collect(id(n)) AS numbers, collect({name}) AS ids"
    ids: dict[int, Any] = {}
    for start in range(0, len(numbers), NODES_AT_ONCE):
        (row,) = run(query, ids=numbers[start : start + NODES_AT_ONCE])
        ids.update(zip(row["numbers"], map(as_id, row["ids"]), strict=True))
    return ids


def _ids_by_label(run: Run, numbers: list[int], by_label: dict[str, str]) -> dict[int, Any]:
    keys, ids = id_keys(by_label), dict[int, Any]()
    query = f"MATCH (n) WHERE id(n) IN $ids {returning_nodes(keys)}"
    for start in range(0, len(numbers), NODES_AT_ONCE):
        nodes = node_table(run(query, ids=numbers[start : start + NODES_AT_ONCE]), keys)
        ids.update(pair for pair in zip(nodes.ids, ids_of(by_label, nodes), strict=True) if pair[1])
    return ids


def _tag(row: Row) -> Tag:
    run: Mapping[str, Any] = row["run"] or {}
    count, complete = run.get("count") or 0, bool(run.get("complete"))
    return Tag(
        row["name"],
        run.get("kind"),
        row["version"],
        count,
        complete,
        run.get("query"),
        moment(row["published"]),
    )


def moment(milliseconds: int | None) -> datetime | None:
    return None if milliseconds is None else datetime.fromtimestamp(milliseconds / 1000, UTC)
