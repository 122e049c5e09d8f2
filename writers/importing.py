"""Putting a graph or a collection into Neo4j.

Everything is checked before the first node is created. The batches are separate transactions, so that any
size fits the server's memory. If one fails, the nodes created so far are deleted again. Labels and types
travel as parameters, since planning a statement for each would take longer than the creating.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nearmatch.database.errors import DatabaseUnavailableError, TransactionMemoryError
from nearmatch.database.names import CONTAINS, IMPORTED, OWN_LABELS, OWN_TYPES, UNTYPED
from nearmatch.database.quoting import all_labels, check_name, quote
from nearmatch.database.runner import CypherRunner, Row
from nearmatch.database.values import as_property, as_stored_id, require_storable
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, Interned, object_array
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.columns import Column, TemporalColumn
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.messages import by_door, option
from nearmatch.model.progress import step
from nearmatch.model.temporal.values import as_temporal

VALUES_AT_ONCE = 40_000
"""How many elements and properties one transaction creates, unless the server has too little memory."""


@dataclass(frozen=True)
class ImportSummary:
    """How many were created. A collection's anchors count as `graphs`, not as `nodes`."""

    nodes: int
    relationships: int
    graphs: int


def import_graph(
    runner: CypherRunner, data: Graph | Collection, *, id_property: str | None, anchor_label: str | None
) -> ImportSummary:
    graph = data.union if isinstance(data, Collection) else data
    node_columns = _columns(graph.nodes, "node")
    if id_property is not None:
        node_columns[id_property] = _id_column(
            graph.nodes, check_name(id_property, "id_property"), node_columns
        )
    relationship_columns = _columns(graph.relationships, "relationship")
    labels, types = graph.nodes.labels, graph.relationships.types
    _check_names([name for code in np.unique(labels.codes) for name in labels.values[code]], "label")
    _check_names([types.values[code] for code in np.unique(types.codes)], "relationship type")
    _check_names([anchor_label], "label")
    anchor_labels = frozenset(filter(None, [IMPORTED, anchor_label]))
    described: dict[str, Column] = {}
    if isinstance(data, Collection):
        if data.anchors is not None and data.anchors.stored is None:  # what a file says of each graph
            described = _columns(data.anchors, "graph")
        _require_free_ids(runner, anchor_labels, data.ids)
    elif anchor_label is not None:
        raise InputError(
            option("anchor_label") + " is for a collection, but this is one graph. Leave it out."
        )

    creator = _Creator(runner)
    try:
        nodes = creator.nodes(labels, node_columns)
        sources, targets = graph.adjacency.endpoints()
        creator.relationships(types, nodes[sources], nodes[targets], relationship_columns)
        if isinstance(data, Collection):
            about = {"id": _stored_ids(data.ids), "directed": Column.of([data.directed] * len(data))}
            anchors = creator.nodes(Interned.constant(anchor_labels, len(data)), described | about)
            owners = np.repeat(anchors, np.diff(data.node_offsets))
            creator.relationships(Interned.constant(CONTAINS, len(nodes)), owners, nodes, {})
    except DatabaseUnavailableError as error:
        raise DatabaseUnavailableError(
            f"{error}\nThe import stopped part way. At least {len(creator.created):,} of its nodes are in "
            "the database: delete them before you import again."
        ) from error
    except BaseException:
        creator.undo()
        raise
    members = len(data) if isinstance(data, Collection) else 0
    return ImportSummary(graph.node_count, graph.relationship_count, members)


class _Creator:
    def __init__(self, runner: CypherRunner) -> None:
        self.runner = runner
        self.values_at_once = VALUES_AT_ONCE
        self.batches: list[I64] = [np.empty(0, dtype=np.int64)]

    @property
    def created(self) -> I64:
        return np.concatenate(self.batches)

    def nodes(self, labels: Interned[frozenset[str]], columns: Mapping[str, Column]) -> I64:
        """Create nodes, and return their numeric ids."""
        numbers = np.empty(len(labels), dtype=np.int64)
        names = [sorted(value) for value in labels.values]

        def create(rows: I64) -> None:
            halves = "CREATE (n:$($names[$codes[i]]) ", ") RETURN collect([i, id(n)]) AS ids"
            (row,) = self._each(*halves, rows, columns, names=names, codes=labels.codes[rows].tolist())
            positions, ids = np.array(row["ids"], dtype=np.int64).T
            numbers[rows[positions]] = ids
            self.batches.append(ids)

        self._in_batches(create, len(labels), len(columns), "nodes")
        return numbers

    def relationships(
        self, types: Interned[str | None], sources: I64, targets: I64, columns: Mapping[str, Column]
    ) -> None:
        def create(rows: I64) -> None:
            self._each(
                "MATCH (a) WHERE id(a) = $sources[i] MATCH (b) WHERE id(b) = $targets[i] "
                "CREATE (a)-[:$($names[$codes[i]]) ",
                "]->(b)",
                rows,
                columns,
                sources=sources[rows].tolist(),
                targets=targets[rows].tolist(),
                names=[name or UNTYPED for name in types.values],
                codes=types.codes[rows].tolist(),
            )

        self._in_batches(create, len(types), len(columns), "relationships")

    def undo(self) -> None:
        created = self.created

        def detach(rows: I64) -> None:
            while self.runner.execute(
                "MATCH (n)-[r]->() WHERE id(n) IN $ids WITH r LIMIT $most DELETE r RETURN count(*) AS count",
                ids=created[rows].tolist(),
                most=self.values_at_once,
            )[0]["count"]:
                pass

        def delete(rows: I64) -> None:
            self.runner.execute("MATCH (n) WHERE id(n) IN $ids DETACH DELETE n", ids=created[rows].tolist())

        for work in (detach, delete):
            self._in_batches(work, len(created), 6, "nodes", "Removing")

    def _in_batches(
        self, work: Callable[[I64], None], count: int, properties: int, what: str, doing: str = "Creating"
    ) -> None:
        """Work through the rows in order. A batch that the server has no memory for is tried at half size."""
        with step(f"{doing} {what}", total=count, unit=what) as progress:
            start = 0
            while start < count:
                rows = np.arange(start, min(count, start + max(1, self.values_at_once // (2 + properties))))
                try:
                    work(rows)
                except TransactionMemoryError:
                    if len(rows) == 1 or not self.runner.patience:
                        raise
                    self.values_at_once = len(rows) // 2 * (2 + properties)
                else:
                    start += len(rows)
                    progress.advance(len(rows))

    def _each(
        self, before: str, after: str, rows: NDArray[Any], columns: Mapping[str, Column], **parameters: Any
    ) -> list[Row]:
        """Run a statement for each `i` up to the number of rows, with their properties between its halves."""
        used = {key: part for key, column in columns.items() if (part := column.take(rows)).present.any()}
        properties = ", ".join(f"{quote(key)}: $columns[{number}][i]" for number, key in enumerate(used))
        query = f"UNWIND range(0, $count - 1) AS i {before}{{{properties}}}{after}"
        parameters |= {"count": len(rows), "columns": list(map(_sent, used.values()))}
        return self.runner.write(lambda run: run(query, **parameters), repeatable=False)


def _sent(column: Column) -> list[Any]:
    if isinstance(column, TemporalColumn):
        column = Column(object_array(column.times.values()), column.present)
    return column.to_list()


def _columns(table: Nodes | Relationships, what: str) -> dict[str, Column]:
    columns = {}
    for key, column in table.properties.items():
        check_name(key, "property key")
        column = TemporalColumn.convert(column) or column
        row = 0
        try:
            if isinstance(column, TemporalColumn):
                for row in _extreme_rows(column):
                    require_storable(column.times.value(row))
            elif column.dtype == object:
                values = column.to_list()
                for row in np.flatnonzero(column.present).tolist():
                    values[row] = _as_searched(as_property(values[row]))
                column = Column(object_array(values), column.present)
        except ValueError as error:
            raise InputError(
                f"The property {key!r} of the {what} {table.ids[row]!r} cannot be stored: {error}. "
                "Convert it or remove it. Nothing was imported."
            ) from None
        columns[key] = column
    return columns


def _extreme_rows(column: TemporalColumn) -> list[int]:
    rows = np.flatnonzero(column.present)
    parts = column.times.take(rows).arrays().values() if len(rows) else ()
    return [int(rows[end]) for part in parts for end in (part.argmin(), part.argmax())]


def _as_searched(value: Any) -> Any:
    """Store the time that a search in memory sees, in which a zone that a library calls "UTC" is `Z`."""
    return list(map(_as_searched, value)) if isinstance(value, list) else as_temporal(value) or value


def _stored_ids(ids: Ids) -> Column:
    values = ids.at(slice(None))
    if values.dtype == object:
        return Column.of([as_stored_id(value) for value in values.tolist()])
    return Column(values, np.ones(len(values), dtype=np.bool_))


def _id_column(nodes: Nodes, key: str, columns: Mapping[str, Column]) -> Column:
    ids = _stored_ids(nodes.ids)
    if key in columns:
        pairs = list(zip(columns[key].to_list(), ids.to_list(), strict=True))
        for own, name in pairs:
            if own is not None and own != name and not _is_within_space(own, name):
                raise InputError(
                    f"The node {name!r} has a property {key!r} of its own, {own!r}. Choose another "
                    + option("id_property")
                    + " for the nodes' ids"
                    + by_door(", or None to leave them out", cli="")
                    + ". Nothing was imported."
                )
        return Column.of([name if own is None else own for own, name in pairs])
    return ids


def _is_within_space(own: object, name: object) -> bool:
    """A file's node `Place:7` has the id 7 within its id space, and keeps it, as neo4j-admin would."""
    return isinstance(name, str) and name.partition(":")[1:] == (":", str(own))


def _check_names(names: list[Any], what: str) -> None:
    for name in names:
        if name is not None and check_name(name, what) in OWN_LABELS + OWN_TYPES:
            raise InputError(f"The {what} {name} is nearmatch's own. Rename it. Nothing was imported.")


def _require_free_ids(runner: CypherRunner, labels: frozenset[str], ids: Ids) -> None:
    query = f"MATCH (g{all_labels(labels)}) WHERE g.id IN $ids RETURN g.id AS id LIMIT 1"
    for row in runner.query(query, ids=_stored_ids(ids).to_list()):
        raise InputError(
            f"A graph with the id {row['id']!r} was imported before. To keep both, give this collection an "
            + option("anchor_label")
            + " of its own. Nothing was imported."
        )
