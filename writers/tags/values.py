"""The properties of relationships that an entry holds on request, under names such as `t.amount`."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from nearmatch.database.values import as_stored_id
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.messages import option
from nearmatch.model.results.table import Field, RelationshipRoles, split_properties


def choose_values(nodes: Nodes, roles: RelationshipRoles, asked: Sequence[str]) -> list[tuple[Any, str]]:
    """Return the variable and the key of each."""
    others, own = split_properties(nodes, *roles, asked)
    for name in others if isinstance(others, list) else ():
        hint = suggest(name.partition(".")[0], list(map(str, roles[1])))
        raise InputError(option("tag_properties") + f": {name!r} begins with no relationship's name. {hint}")
    return own


def read_values(roles: RelationshipRoles, chosen: Sequence[tuple[Any, str]]) -> list[list[Any]]:
    """Return a column for each."""
    table, served = roles
    fields = (Field.of_property(table.properties[key], served[name]()) for name, key in chosen)
    return [list(map(storable, field.to_list())) for field in fields]


def storable(value: Any) -> Any:
    """A stored list cannot hold nulls. What no property can hold becomes text."""
    return as_stored_id([item for item in value if item is not None] if type(value) is list else value)
