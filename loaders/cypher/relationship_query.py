"""Relationships from the rows of a user's query, such as one per transaction node.

The query runs whole, since nothing is known of its inside by which to cut it. Rows that fit one chunk come as
columns. If there are more, it runs again and they are streamed, so that the server never holds them all.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from nearmatch.database.errors import CypherError
from nearmatch.database.quoting import quote
from nearmatch.database.runner import Row
from nearmatch.database.structures import COLUMNS
from nearmatch.database.tables import integers, positions_in, property_columns
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import PROPERTY_WEIGHT, first_line, rows_per_chunk
from nearmatch.loaders.cypher.nodes import repeated_id
from nearmatch.loaders.cypher.relationships import Links
from nearmatch.loaders.cypher.samples import SAMPLE, held_bytes
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.errors import InputError, LimitError, suggest
from nearmatch.model.graph.arrays import I64, Interned
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Relationships, as_type
from nearmatch.model.graph.ids import Ids, sort_ids
from nearmatch.model.memory import Reservation, how_to_allow_more, load_bytes
from nearmatch.model.messages import option
from nearmatch.model.progress import step
from nearmatch.model.warning import warn

_ENDS = ("source", "target")
_ROW_BYTES, _VALUE_BYTES = 400, 100
"""What a row, and each of its other values, take until they are in columns."""
_OPTION = option("relationship_query")


def read_queried(catalog: Catalog, selection: Selection, nodes: I64) -> Links:
    """Return the rows whose ends are both among some ascending node ids."""
    with step("Loading relationships"), _blaming_the_query():
        inner, keys = _describe(catalog, selection)
        row = _read_columns(catalog, selection, inner, keys)
    columns = property_columns(row, keys)
    for key, column in columns.items():
        if column.dtype == object and type(column) is Column and dict in set(map(type, column.values)):
            raise InputError(
                _OPTION + f" returns under {key!r} what a property cannot hold, such as a node or a map. "
                "Return one of its properties."
            )
    ends = positions_in(nodes, np.stack([integers(row[end]) for end in _ENDS]))
    rows = np.flatnonzero((ends >= 0).all(axis=0))
    if (given := columns.pop("id", None)) is None:
        rows, ids = rows[np.lexsort(ends[::-1, rows])], Ids(range(len(rows)))
    else:
        rows, ids = _by_id(given, rows)
    kinds = columns.pop("type", None)
    types = Interned.of(map(as_type, [None] * len(rows) if kinds is None else kinds.take(rows)))
    for name in selection.queried_types if len(rows) else ():
        if name not in types.values:
            warn(
                _OPTION
                + f" gives no relationship of the type {name!r}. {suggest(name, map(str, types.values))}"
            )
    table = Relationships(ids, types, {key: column.take(rows) for key, column in columns.items()})
    return Links(table, *ends[:, rows].astype(np.uint32))


class QueriedSize(NamedTuple):
    rows: int
    """Those whose ends are not loaded are among them."""
    row_bytes: float
    """What the values of one take in columns, on average."""
    transit_bytes: int
    """What they all take until they are in columns."""


def measure_queried(catalog: Catalog, selection: Selection) -> QueriedSize:
    """Have the server run the query, and send only the number of its rows and a sample."""
    with _blaming_the_query():
        inner, keys = _describe(catalog, selection)
        rows = f"{inner} WITH * WHERE source IS NOT NULL AND target IS NOT NULL"
        count = catalog.run(f"{rows} RETURN count(*) AS count", **selection.parameters)[0]["count"]
        values = ", ".join(_value(key) for key in keys if key != "type")
        sample = catalog.run(f"{rows} RETURN [{values}] AS values LIMIT {SAMPLE}", **selection.parameters)
    return QueriedSize(count, held_bytes(sample), count * (_ROW_BYTES + _VALUE_BYTES * len(keys)))


def _describe(catalog: Catalog, selection: Selection) -> tuple[str, list[str]]:
    """Return the query as a clause, and the names of its columns besides the two ends."""
    inner = f"CALL () {{\n{str(selection.relationship_query).strip().rstrip(';')}\n}}"
    (names,) = catalog.run(
        f"OPTIONAL CALL () {{ {inner} RETURN * LIMIT 0 }} RETURN *", **selection.parameters
    )
    _require_columns(selection, list(names))
    return inner, sorted(name for name in names if name not in _ENDS)


def _require_columns(selection: Selection, names: list[str]) -> None:
    for name in (*_ENDS, *["type"] * bool(selection.queried_types), *selection.relationship_properties):
        if name not in names:
            needed = ", since the pattern names a type" if name == "type" else ""
            raise InputError(
                _OPTION + f" must return a column {name!r}{needed}, but it has {', '.join(names)}. "
                f"Add one with AS {quote(name)}."
            )


def _read_columns(catalog: Catalog, selection: Selection, inner: str, keys: Sequence[str]) -> Row:
    row_bytes = _ROW_BYTES + _VALUE_BYTES * len(keys)
    most, chunk = load_bytes() // row_bytes, rows_per_chunk(2 + PROPERTY_WEIGHT * len(keys))
    query = (
        f"{inner} WITH id(source) AS nm_source, id(target) AS nm_target, [{', '.join(map(_value, keys))}] "
        "AS nm_row WHERE nm_source IS NOT NULL AND nm_target IS NOT NULL WITH * LIMIT $nm_most "
    )
    row: Any = None
    if not (catalog.runner and catalog.runner.in_server):  # there the jar can stop between rows
        lists = ", ".join(f"[row IN rows | row[{column}]]" for column in range(len(keys)))
        (row,) = catalog.run(
            f"{query} WITH collect(nm_source) AS source, collect(nm_target) AS target, "
            f"collect(nm_row) AS rows RETURN source, target, {{{COLUMNS}: [{lists}]}} AS properties",
            **selection.parameters,
            nm_most=min(most, chunk) + 1,
        )
    if row is None or chunk < len(row["source"]) <= most:
        rows = catalog.run(f"{query} RETURN *", **selection.parameters, nm_most=most + 1)
        row = {end: [it[f"nm_{end}"] for it in rows] for end in _ENDS}
        row["properties"] = {COLUMNS: [[it["nm_row"][column] for it in rows] for column in range(len(keys))]}
    if (count := len(row["source"])) > most or not Reservation().resize(count * row_bytes):
        raise LimitError(
            _OPTION + f" returns more than fits in memory: at least {count:,} rows. Narrow it, or return "
            f"fewer columns.{how_to_allow_more()}"
        )
    return dict(row)


def _value(key: str) -> str:
    """What no property can hold becomes a map. Going through one hides the type from Neo4j's checks."""
    value = f"{{it: {quote(key)}}}.it"
    element = f"WHEN {value} IS :: NODE | RELATIONSHIP THEN elementId({value}) " * (key == "id")
    return f"CASE {element}WHEN {value} IS :: PROPERTY VALUE THEN {value} ELSE {{}} END"


def _by_id(column: Column, rows: I64) -> tuple[I64, Ids]:
    """Return some rows in the order of their ids, and those."""
    values = column.take(rows).to_list()
    if set(map(type, values)) not in ({int}, {str}, set()):
        raise InputError(
            _OPTION + " must give every row an id of one kind: an integer, text, a node or a relationship. "
            "Convert it with toString, or leave that column out."
        )
    order = sort_ids(np.asarray((ids := Ids.of(values)).values))
    if repeated := repeated_id(ids := ids.take(order)):
        raise InputError(
            _OPTION + f" gives several rows the id {repeated[0]!r}. Make it tell them apart, as by adding "
            "the ids of their ends, or leave that column out."
        )
    return rows[order], ids


@contextmanager
def _blaming_the_query() -> Iterator[None]:
    try:
        yield
    except CypherError as error:
        raise InputError(
            _OPTION
            + f" must be Cypher that reads, and returns nodes as source and target. {first_line(error)}"
        ) from error
