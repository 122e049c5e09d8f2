"""The part of a database that a load reads."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from nearmatch.database.node_ids import id_keys
from nearmatch.database.quoting import check_name, is_unicode
from nearmatch.database.values import as_parameter
from nearmatch.model.errors import InputError
from nearmatch.model.options import Values, refusal

RESERVED = "nm_"
"""How the loader's own variables and parameters begin."""


@dataclass(frozen=True)
class NodeKind:
    """The nodes that have all of some labels, and pass some Cypher tests on `n`."""

    labels: frozenset[str]
    tests: tuple[str, ...] = ()


@dataclass(frozen=True)
class Selection:
    labels: tuple[str, ...] | None = None
    """A node needs one of these, or is loaded whatever it has."""
    types: tuple[str, ...] | None = None
    node_properties: tuple[str, ...] = ()
    relationship_properties: tuple[str, ...] = ()
    label_property: str | None = None
    type_property: str | None = None
    id_property: str | None = None
    directed: bool = True
    node_where: str | None = None
    relationship_where: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    kinds: tuple[NodeKind, ...] = ()
    """If there are any, a node must also be of one of these kinds."""
    kind_values: Mapping[str, Any] = field(default_factory=dict)
    """The parameters of the kinds' tests."""
    optional: frozenset[tuple[str, str]] = frozenset()
    """The names that the database may lack, such as `("label", "B")` for `:A|B`, or a `"type"` or `"key"`."""
    unknown_names: str | None = None
    id_by_label: Mapping[str, str] | None = None
    """In place of `id_property`."""
    relationship_query: str | None = None
    """Its rows take the place of the database's relationships, and must have `relationship_properties`."""
    queried_types: tuple[str, ...] = ()
    """The types that the patterns look for among those rows."""

    @property
    def node_keys(self) -> tuple[str, ...]:
        """Every property to read from a node."""
        return distinct(
            *self.node_properties, self.label_property, self.id_property, *id_keys(self.id_by_label)
        )

    @property
    def relationship_keys(self) -> tuple[str, ...]:
        return () if self.relationship_query else distinct(*self.relationship_properties, self.type_property)


def distinct(*names: str | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for name in names if name is not None))


def _name(name: str, value: object) -> str:
    try:
        return check_name(value)
    except InputError:
        raise refusal(name, "Unicode text that is not empty and has no NUL", value) from None


def _cypher(name: str, text: object) -> str:
    if not (isinstance(text, str) and text.strip() and is_unicode(text)):
        raise refusal(name, "Cypher text", text)
    return text


NAME, CYPHER = Values(str, _name, "NAME"), Values(str, _cypher, "CYPHER")


def convert_parameters(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return parameters as Neo4j takes them."""
    checked = {}
    for name, value in parameters.items():
        if check_name(name, "parameter's name").startswith(RESERVED):
            raise InputError(f"Parameters that begin with {RESERVED} are nearmatch's own. Rename ${name}.")
        try:
            checked[name] = as_parameter(value)
        except ValueError as error:
            raise InputError(f"The parameter ${name} cannot be sent to Neo4j: {error}.") from None
    return checked
