"""What to load, with the checks of the options that say so."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from nearmatch.database.names import OWN_LABELS, OWN_TYPES
from nearmatch.database.quoting import checked_name, is_unicode
from nearmatch.database.values import as_parameter
from nearmatch.model.errors import InputError

Names: TypeAlias = str | Iterable[str]

LOAD_OPTIONS = (
    *("labels", "types", "properties", "relationship_properties", "label_property", "type_property"),
    *("id_property", "directed", "node_where", "relationship_where"),
)
"""The options that say what to load, but for `parameters`, which a search shares."""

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
    optional: frozenset[str] = frozenset()
    """Labels, types and keys that the database may lack, such as the B of `:A|B`."""

    @classmethod
    def checked(
        cls,
        labels: Names | None = None,
        types: Names | None = None,
        *,
        properties: Names = (),
        relationship_properties: Names | None = None,
        label_property: str | None = None,
        type_property: str | None = None,
        id_property: str | None = None,
        directed: bool = True,
        node_where: str | None = None,
        relationship_where: str | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> Selection:
        """Take the options of `Database.load_graph` as a user gives them."""
        if directed is not True and directed is not False:
            raise InputError(f"directed must be True or False, not {directed!r}.")
        node_properties = _names("properties", "property key", properties)
        selection = cls(
            None if labels is None else _names("labels", "label", labels),
            None if types is None else _names("types", "type", types),
            node_properties,
            node_properties
            if relationship_properties is None
            else _names("relationship_properties", "property key", relationship_properties),
            optional_name(label_property, "label_property"),
            optional_name(type_property, "type_property"),
            optional_name(id_property, "id_property"),
            directed,
            optional_cypher(node_where, "node_where"),
            optional_cypher(relationship_where, "relationship_where"),
            checked_parameters(parameters),
        )
        if selection.labels == ():
            raise InputError("labels is empty, which selects no node. Pass None to load every node.")
        for name in (*(selection.labels or ()), *(selection.types or ())):
            if name in OWN_LABELS + OWN_TYPES:
                raise InputError(f"{name} is nearmatch's own, and is never loaded. Read it with Cypher.")
        return selection

    @property
    def node_keys(self) -> tuple[str, ...]:
        """Every property to read from a node."""
        return distinct(*self.node_properties, self.label_property, self.id_property)

    @property
    def relationship_keys(self) -> tuple[str, ...]:
        return distinct(*self.relationship_properties, self.type_property)


def distinct(*names: str | None) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for name in names if name is not None))


def optional_name(name: object, option: str) -> str | None:
    return None if name is None else checked_name(name, option)


def optional_cypher(text: object, option: str) -> str | None:
    if text is not None and not (isinstance(text, str) and text.strip() and is_unicode(text)):
        raise InputError(f"{option} must be Cypher text, not {text!r}.")
    return text


def checked_parameters(parameters: object) -> dict[str, Any]:
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping):
        raise InputError(f"parameters must be a dict of values by name, not {type(parameters).__name__}.")
    checked = {}
    for name, value in parameters.items():
        if checked_name(name, "parameter's name").startswith(RESERVED):
            raise InputError(f"Parameters that begin with {RESERVED} are nearmatch's own. Rename ${name}.")
        try:
            checked[name] = as_parameter(value)
        except ValueError as error:
            raise InputError(f"The parameter ${name} cannot be sent to Neo4j: {error}.") from None
    return checked


def _names(option: str, what: str, given: object) -> tuple[str, ...]:
    if isinstance(given, str):
        given = [given]
    if not isinstance(given, Iterable):
        raise InputError(f"{option} must be a list of names, not {given!r}.")
    return distinct(*(checked_name(name, what) for name in given))
