"""Asking the database which nodes belong to which member of a collection, in answers of bounded size."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import numpy as np

from nearmatch.database.errors import CypherError
from nearmatch.database.quoting import quote
from nearmatch.database.tables import integers
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import batches, first_line, rows_per_chunk
from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph.arrays import I64
from nearmatch.model.memory import Reservation, how_to_allow_more, load_bytes
from nearmatch.model.messages import by_door

_ANCHORS_AT_ONCE = 2000
_NODES_IN_A_ROW = 10_000
_LONGEST_ID = 1000
"""The most items of an id that is a list."""
_LINK_BYTES, _ROW_BYTES = 96, 256
"""What a member's node, and a row of a user's query, take until the memberships are sorted."""

_BY_QUERY = by_door("ByQuery", cli="The grouping query", job="The grouping query", cypher="groupBy's query")
_ROWS = """
WITH id, [] + nodes AS nodes, {anchor} AS anchor WHERE id IS NOT NULL
WITH coalesce(nodes, []) AS nodes, coalesce(anchor, -1) AS anchor, CASE
    WHEN size([] + id) > $nm_longest THEN {{}}
    WHEN id IS :: PROPERTY VALUE THEN id ELSE {{}} END AS id
UNWIND range(0, CASE size(nodes) WHEN 0 THEN 0 ELSE size(nodes) - 1 END, $nm_width) AS nm_start
WITH id, anchor, [n IN nodes[nm_start..nm_start + $nm_width] WHERE n IS NOT NULL |
    CASE WHEN n IS :: NODE THEN id(n) ELSE -1 END] AS nodes
LIMIT $nm_most
"""
"""A long list of nodes becomes several rows. What cannot be an id becomes an empty map."""
_COLUMNS = ("id", "anchor", "nodes")


@dataclass(frozen=True)
class MemberRows:
    """Row `i` gives the member `ids[i]` the next `sizes[i]` of `nodes`, which are numeric ids."""

    ids: list[Any]
    sizes: I64
    nodes: I64
    anchors: I64 | None


def read_anchor_links(catalog: Catalog, anchors: I64, label: str, link: str | None) -> tuple[I64, I64]:
    """Return, per relationship of an anchor to another node, the anchor's position and the node's id."""
    query = (
        f"UNWIND range(0, size($ids) - 1) AS i MATCH (a)-[{'' if link is None else ':' + quote(link)}]-(n) "
        f"WHERE id(a) = $ids[i] AND NOT n:{quote(label)} WITH i, n SKIP $skip LIMIT $most "
        "RETURN collect(i) AS members, collect(id(n)) AS nodes"
    )
    links, total, most, reservation = [np.empty((2, 0), dtype=np.int64)], 0, rows_per_chunk(2), Reservation()
    for number, ids in enumerate(batches(anchors, _ANCHORS_AT_ONCE)):
        for skip in count(0, most):
            (row,) = catalog.run(query, ids=ids, skip=skip, most=most)
            total += len(row["nodes"])
            if not reservation.resize(total * _LINK_BYTES):
                raise LimitError(
                    f"The :{label} nodes have at least {total:,} relationships, which is more than fits in "
                    f"memory. Name the type that joins them to their graphs.{how_to_allow_more()}"
                )
            members = integers(row["members"]) + number * _ANCHORS_AT_ONCE
            links.append(np.stack([members, integers(row["nodes"])]))
            if len(members) < most:
                break
    members, nodes = np.concatenate(links, axis=1)
    return members, nodes


def read_member_rows(catalog: Catalog, cypher: str, parameters: Mapping[str, Any]) -> MemberRows:
    """Run a user's query, which returns `id`, `nodes` and perhaps `anchor`."""
    inner = f"CALL () {{\n{cypher.strip().rstrip(';')}\n}}"
    most = load_bytes() // _ROW_BYTES
    bounds = {"nm_most": most + 1, "nm_width": _NODES_IN_A_ROW, "nm_longest": _LONGEST_ID}
    try:
        (names,) = catalog.run(f"OPTIONAL CALL () {{ {inner} RETURN * LIMIT 0 }} RETURN *", **parameters)
        anchored = "anchor" in names
        query = inner + _ROWS.format(anchor="id(anchor)" if anchored else "null")
        ids, anchors, lists = _read_columns(catalog, query, {**parameters, **bounds})
    except CypherError as error:
        raise InputError(
            _BY_QUERY + f" needs Cypher that returns `id` and `nodes`. {first_line(error)}"
        ) from error
    sizes = integers(list(map(len, lists)))
    if len(ids) > most or not Reservation().resize(int(sizes.sum()) * _LINK_BYTES):
        raise LimitError(
            _BY_QUERY + f" returns more than fits in memory: at least {len(ids):,} rows with "
            f"{int(sizes.sum()):,} nodes. Return fewer or smaller graphs.{how_to_allow_more()}"
        )
    nodes = integers(list(chain.from_iterable(lists)))
    if np.any(nodes < 0) or any(isinstance(name, dict) for name in ids):
        raise InputError(
            _BY_QUERY + " needs `id` to be a value, such as a name, and `nodes` to hold only nodes."
        )
    return MemberRows(ids, sizes, nodes, integers(anchors) if anchored and ids else None)


def _read_columns(catalog: Catalog, query: str, parameters: Mapping[str, Any]) -> list[list[Any]]:
    """Over a connection, columns are many times as fast as rows.

    Within the server, they would be one row on its heap, whereas the jar can stop between rows.
    """
    if catalog.runner is not None and catalog.runner.in_server:
        rows = catalog.run(f"{query} RETURN {', '.join(_COLUMNS)}", **parameters)
        return [[row[name] for row in rows] for name in _COLUMNS]
    columns = ", ".join(f"collect({name}) AS {name}" for name in _COLUMNS)
    (row,) = catalog.run(f"{query} RETURN {columns}", **parameters)
    return [row[name] for name in _COLUMNS]
