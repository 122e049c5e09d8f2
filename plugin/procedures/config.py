"""A call's `config`: the declared options in camelCase. None names a file, a program or an address."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cache
from typing import Any

from nearmatch.loaders.cypher.groupings import (
    GROUPINGS,
    ByAnchor,
    ByComponent,
    ByNeighbourhood,
    ByQuery,
    Grouping,
)
from nearmatch.loaders.cypher.options import CollectionLoad, Load
from nearmatch.loading import load_kind
from nearmatch.model.errors import InputError
from nearmatch.model.messages import literal, option
from nearmatch.model.options import require_known
from nearmatch.model.pattern.need import PatternOptions
from nearmatch.procedures.messages import camel_case as camel_case
from nearmatch.procedures.structs import Node, Relationship
from nearmatch.queries.query import Query
from nearmatch.writers.tags.options import Write

WRITE = tuple(name for name in Write.declared() if name != "wait")
"""A procedure never waits for a tag: it would keep the lock that the other writer needs to finish."""

_LOADING = CollectionLoad.declared().keys() - PatternOptions.declared().keys()
_GROUPINGS = {"anchor": ("type", "id_property"), "component": (), "neighbourhood": ("hops",), "query": ()}


def options_of(kind: type[Query[Any]]) -> tuple[str, ...]:
    return tuple({**kind.declared(), **load_kind(kind).declared(), "graph": None, "fail_on_warning": None})


@cache
def _by_camel_case(known: tuple[str, ...]) -> dict[str, str]:
    return {camel_case(name): name for name in known}


class Config(dict[str, Any]):
    """Options under their Python names. One that is null counts as not given."""

    def __init__(self, given: Mapping[str, Any] | None, *known: str, of: str = "here") -> None:
        names = _by_camel_case(known)
        require_known(given or (), names, of)
        super().__init__({names[name]: value for name, value in (given or {}).items() if value is not None})
        for name in sorted(_LOADING & self.keys()) if "graph" in self else ():
            raise InputError(
                option(name) + f" says what to load, but the projection {self['graph']!r} is loaded "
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

    def load(self, *, collection: bool) -> Load:
        return CollectionLoad.of(self, group_by=self._grouping()) if collection else Load.of(self)

    def _grouping(self) -> Grouping | None:
        given = self.get("group_by")
        if given is None or isinstance(given, str):
            return given
        if given == {"imported": True}:
            return None
        kinds = [kind for kind in _GROUPINGS if kind in given] if isinstance(given, Mapping) else []
        if len(kinds) == 1:
            options = Config(given, kinds[0], *_GROUPINGS[kinds[0]], of="in this groupBy")
            match kinds[0], options.pop(kinds[0], None):
                case "anchor", label:
                    return ByAnchor(label, **options)
                case "neighbourhood", label:
                    return ByNeighbourhood(None if label is True else label, **options)
                case "query", cypher:
                    return ByQuery(cypher)
                case "component", True:
                    return ByComponent()
        raise InputError(GROUPINGS + ", not " + literal(given) + ".")
