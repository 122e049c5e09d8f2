"""What must be loaded so that a result's rows, or its tag, can have some properties."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from nearmatch.loaders.cypher.options import Load
from nearmatch.loading import keys_to_load
from nearmatch.model.results.roles import FAILED, Roles
from nearmatch.queries.query import Query


def relationship_names(query: Query[Any]) -> list[str]:
    """Return the variables of which a row can have a property, as in `t.amount`."""
    if query.name not in ("match", "cases"):
        return []
    return [*map(str, Roles.of(vars(query)["pattern"]).relationships), *[FAILED] * (query.name == "match")]


def load_showing(load: Load, query: Query[Any], shown: Sequence[str]) -> Load:
    """Return a load that also has what is asked for as `name`, `a.name` or `t.amount`."""
    if not shown:
        return load
    names, nodes, relationships = relationship_names(query), [], [*load.selection().relationship_properties]
    for asked in shown:
        variable, _, key = asked.partition(".")
        if key and variable in names:
            relationships.append(key)
        else:
            nodes.append(asked)
    properties = (*load.properties, *keys_to_load(query, nodes))
    return replace(load, properties=properties, relationship_properties=tuple(relationships))
