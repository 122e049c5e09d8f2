"""Asking a database for the relationships that `through` names, or that pass `through_where`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from nearmatch.database.errors import CypherError
from nearmatch.database.names import OWN_TYPES
from nearmatch.database.quoting import quote
from nearmatch.database.runner import CypherRunner
from nearmatch.loaders.cypher.anchors import Anchor, StoredId
from nearmatch.loaders.cypher.chunks import first_line
from nearmatch.loaders.cypher.routes import needed_of
from nearmatch.loaders.cypher.selection import Selection, distinct
from nearmatch.model.errors import InputError, LimitError, UnknownIdError
from nearmatch.model.memory import how_to_allow_more, load_bytes
from nearmatch.model.messages import by_door, literal, option
from nearmatch.model.pattern import Pattern

_ID_BYTES = 400
"""What an element id takes on its way from the socket to the search."""


def find_named(runner: CypherRunner, given: Sequence[Any]) -> list[str]:
    """Return the element ids of some relationships. A `StoredId` that is gone is left out, and no error."""
    rows = runner.query(
        "MATCH ()-[r]->() WHERE id(r) IN $numbers RETURN id(r) AS number, elementId(r) AS text",
        numbers=Anchor.of(list(given), None).numbers,
    )
    texts = {row["number"]: row["text"] for row in rows}
    known = set(texts.values())
    for name in given:
        if not isinstance(name, StoredId) and name not in known:
            form = by_door("element ids", cypher="relationships or their element ids")
            raise UnknownIdError(
                option("through")
                + " takes "
                + form
                + ", and the database has no relationship "
                + literal(name)
                + ". To choose by a property, or among some that may be deleted, use "
                + option("through_where", "r.id IN $ids")
                + "."
            )
    ids = (texts.get(name.number) if isinstance(name, StoredId) else name for name in given)
    return list(distinct(*ids))


def find_passing(runner: CypherRunner, selection: Selection, pattern: Pattern, condition: str) -> list[str]:
    """Return the element ids of those that pass a condition on `r`, among the types that a pattern can use.

    The types are named so that the server can use an index of theirs.
    """
    types, needed = selection.types, [needed_of(r.label_tests) for r in pattern.relationships]
    if selection.type_property is None and None not in needed:
        types = distinct(*(name for names in needed for name in names or ()))
    shape, most = "r:" + "|".join(map(quote, types)) if types else "r", load_bytes() // _ID_BYTES
    try:
        rows = runner.query(
            f"MATCH ()-[{shape}]->() WHERE (\n{condition}\n) RETURN elementId(r) AS text LIMIT $nm_most",
            **selection.parameters,
            nm_most=most + 1,
        )
    except CypherError as error:
        raise InputError(
            option("through_where")
            + f" must be a Cypher condition on r, but {condition!r} failed. "
            + first_line(error)
        ) from error
    if len(rows) > most:
        raise LimitError(
            option("through_where") + f" chooses more than the {most:,} relationships that fit in memory. "
            f"Narrow it, or search without it.{how_to_allow_more()}"
        )
    return [row["text"] for row in rows]


def count_selected(runner: CypherRunner, selection: Selection, ids: Sequence[str]) -> int:
    """Return how many of some relationships a load would take, with both their ends."""
    of_relationship = [
        f"NOT {_has_any('r', OWN_TYPES)}",
        _has_any("r", selection.types),
        selection.relationship_where,
    ]
    of_ends = [_has_any("n", selection.labels), selection.node_where]
    own, ends = (
        " ".join(f"WITH * WHERE (\n{it}\n)" for it in tests if it) for tests in (of_relationship, of_ends)
    )
    (row,) = runner.query(
        f"MATCH ()-[r]->() WHERE id(r) IN $nm_numbers {own} WITH r AS nm_r "
        f"UNWIND [startNode(nm_r), endNode(nm_r)] AS n {ends} "
        "WITH nm_r, count(*) AS nm_ends WHERE nm_ends = 2 RETURN count(*) AS count",
        **selection.parameters,
        nm_numbers=Anchor.of(list(ids), None).numbers,
    )
    return int(row["count"])


def _has_any(variable: str, names: Sequence[str] | None) -> str | None:
    if names is None:
        return None
    return f"{variable}:{'|'.join(map(quote, names))}" if names else "false"
