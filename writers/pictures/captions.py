"""What to call a node in a picture or a report."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from nearmatch.model.graph.elements import Nodes, Relationships, properties_at
from nearmatch.model.results.table import choose_properties
from nearmatch.writers.text_tables import cell

_NAMING = ("name", "title", "code")
_MOST_PROPERTIES, _MOST_CHARACTERS = 20, 200


def captions(nodes: Nodes, key: str | None) -> Callable[[int], str]:
    """Return what names the node at a position: a property, by default its name, title or code, or its id."""
    if key is None:
        column = next((c for k in _NAMING for name, c in nodes.properties.items() if name.lower() == k), None)
    else:
        choose_properties(nodes, [key])
        column = nodes.properties[key]

    def caption(row: int) -> str:
        if column is not None and column.present[row] and (text := format_value(column[row])):
            return text
        return str(nodes.ids[row]) if nodes.ids.prefix is None else f"#{nodes.ids.values[row]}"

    return caption


def details(table: Nodes | Relationships, row: int) -> str:
    """Return an element's id and properties, a line each."""
    properties = list(properties_at(table, row).items())[:_MOST_PROPERTIES]
    return "\n".join(f"{key}: {format_value(value)}" for key, value in [("id", table.ids[row]), *properties])


def format_value(value: Any) -> str:
    text = str(cell(value))
    return text if len(text) <= _MOST_CHARACTERS else text[:_MOST_CHARACTERS] + "…"
