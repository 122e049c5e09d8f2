"""`graph.project`, `graph.list` and `graph.drop`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nearmatch.loaders.cypher.selection import LOAD_OPTIONS
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.procedures.arguments import load_collection
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.config import Config
from nearmatch.procedures.memory_budget import bytes_of
from nearmatch.procedures.projections import Projection
from nearmatch.procedures.relay import Batch
from nearmatch.queries import options


def project(call: Call, name: object, given: Any) -> Iterator[Batch]:
    config = Config(given, *LOAD_OPTIONS, "parameters", "group_by", "replace", "expire_after")
    name = call.projections.checked_name(name)
    replace = options.flag("replace", config.get("replace", False))
    longest = call.settings.projection_seconds
    lifetime = config.get("expire_after", longest)
    if type(lifetime) not in (int, float) or not 0 < lifetime <= longest:
        raise InputError(
            f"expireAfter must be a number of seconds above 0 and at most {longest:,}, which is this "
            f"server's NEARMATCH_PROJECTION_SECONDS, not {lifetime!r}."
        )
    if not replace:
        call.projections.require_unused(call.owner, name)

    owner, load = call.owner, config.only([*LOAD_OPTIONS, "parameters"])
    data: Graph | Collection
    if "group_by" in config:
        data = load_collection(call, config)
    else:
        data = call.loaded(lambda: call.database.load_graph(**load))
    projection = Projection(name, data, load, call.account.hand_over(bytes_of(data)), lifetime)
    row = projection.row()
    try:
        call.projections.add(owner, projection, replace=replace)
    except InputError:  # another call took the name during the load
        projection.account.close()
        raise
    return in_batches([row])


def list_projections(call: Call) -> Iterator[Batch]:
    own = call.projections.of(call.owner)
    return in_batches(own[name].row() for name in sorted(own))


def drop(call: Call, name: object, given: Any) -> Iterator[Batch]:
    config = Config(given, "if_exists")
    name = call.projections.checked_name(name)
    if options.flag("ifExists", config.get("if_exists", False)) and name not in call.projections.of(
        call.owner
    ):
        return in_batches([])
    return in_batches([call.projections.drop(call.owner, name)])
