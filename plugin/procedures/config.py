"""A call's `config`: the Python options in camelCase.

Only the options listed here get through. None of them names a file, a program or an address.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from nearmatch.loaders.cypher.groupings import ByAnchor, ByComponent, ByNeighbourhood, ByQuery, Grouping
from nearmatch.loaders.cypher.selection import LOAD_OPTIONS
from nearmatch.model.errors import InputError, suggest
from nearmatch.procedures.structs import Node, Relationship

EFFORT = ("method", "timeout", "threads")
MATCH = ("max_missing", "unique", "induced", "missing_nodes", "parameters", "anchors", *EFFORT)
SIMILAR = ("max_distance", "top_k", *EFFORT)
CONTAINING = ("max_missing", "parameters", *EFFORT)
WRITE = ("tag", "dry_run", "partial", "max_matches")
GRAPH = ("graph", "parameters", *LOAD_OPTIONS)
COLLECTION = (*GRAPH, "group_by")
ALL_OPTIONS = frozenset([*COLLECTION, *MATCH, *SIMILAR, *CONTAINING, *WRITE])

_GROUPINGS = {"anchor": ("type", "id_property"), "component": (), "neighbourhood": ("hops",), "query": ()}


def camel_case(name: str) -> str:
    first, *others = name.split("_")
    return first + "".join(word.title() for word in others)


class Config(dict[str, Any]):
    """Options under their Python names. One that is null counts as not given."""

    def __init__(self, given: Mapping[str, Any] | None, *known: str, of: str = "here") -> None:
        names = {camel_case(name): name for name in known}
        for name in given or {}:
            if name not in names:
                raise InputError(f"There is no option {name!r} {of}. {suggest(name, names)}")
        super().__init__({names[name]: value for name, value in (given or {}).items() if value is not None})
        if "graph" in self and (loading := self.only([*LOAD_OPTIONS, "group_by"])):
            raise InputError(
                f"{next(iter(loading))} says what to load, but the projection {self['graph']!r} is loaded "
                "already. Give that option to nearmatch.graph.project, or leave graph out."
            )
        for name, value in self["parameters"].items() if isinstance(self.get("parameters"), dict) else ():
            if any(
                isinstance(item, Node | Relationship) for item in (value if type(value) is list else [value])
            ):
                raise InputError(
                    f"The parameter ${name} holds a node or relationship. Pass one of its properties, or "
                    "bind a variable to nodes with the option anchors."
                )

    def only(self, names: Iterable[str]) -> dict[str, Any]:
        return {name: self[name] for name in names if name in self}

    def grouping(self) -> Grouping | None:
        given = self.get("group_by")
        if given is None or isinstance(given, str):
            return given
        if given == {"imported": True}:
            return None
        kinds = [kind for kind in _GROUPINGS if kind in given] if isinstance(given, Mapping) else []
        if len(kinds) != 1:
            raise InputError(
                "groupBy takes a property's name, {anchor: label}, {component: true}, "
                f"{{neighbourhood: label}}, {{query: cypher}} or {{imported: true}}, not {given!r}."
            )
        options = Config(given, kinds[0], *_GROUPINGS[kinds[0]], of="in this groupBy")
        value = options.pop(kinds[0], None)
        match kinds[0]:
            case "anchor":
                return ByAnchor(value, **options)
            case "neighbourhood":
                return ByNeighbourhood(None if value is True else value, **options)
            case "query":
                return ByQuery(value)
        if value is not True:
            raise InputError(f"For a graph per connected part, write {{component: true}}, not {given!r}.")
        return ByComponent()
