"""Statements on Neo4j's driver, with times and points converted by `structures` and not by the driver.

The driver has no public way to ask for that. It needs the class of its raw structures, and the hooks that a
result applies to its records, which are read only after `run` has returned.
"""

from __future__ import annotations

from typing import Any

import neo4j
from neo4j._codec.hydration import BrokenHydrationObject
from neo4j._codec.packstream import Structure

from nearmatch.database.errors import DatabaseError
from nearmatch.database.runner import Row
from nearmatch.database.structures import convert_received, convert_sent, to_structure
from nearmatch.model.temporal.python_values import to_python
from nearmatch.model.temporal.values import as_temporal


def run_over_bolt(transaction: neo4j.Transaction, query: str, parameters: dict[str, Any]) -> list[Row]:
    result = transaction.run(query, convert_sent(parameters, _to_bolt))
    hooks = result._hydration_scope.hydration_hooks
    hydrate = hooks[Structure]
    hooks.clear()

    def other(tag: bytes, fields: list[Any]) -> Any:
        value = hydrate(Structure(tag, *fields))
        if isinstance(value, BrokenHydrationObject):
            raise DatabaseError(f"The driver cannot read a value: {value.error}. Leave that property out.")
        return value

    keys = result.keys()
    return [dict(zip(keys, convert_received(list(row), Structure, other), strict=True)) for row in result]


def run_over_http(transaction: neo4j.Transaction, query: str, parameters: dict[str, Any]) -> list[Row]:
    """There are no structures in HTTP, so values are as exact as the driver's own classes."""
    result = transaction.run(query, convert_sent(parameters, _to_driver))
    return [dict(zip(row.keys(), row, strict=True)) for row in result]


def _to_bolt(value: Any) -> Any:
    structure = to_structure(value)
    return value if structure is None else Structure(structure.tag, *structure.fields)


def _to_driver(value: Any) -> Any:
    temporal = as_temporal(value)
    return value if temporal is None else to_python(temporal, "neo4j")
