"""`graph.project`, `graph.estimate`, `graph.list` and `graph.drop`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from nearmatch.following import check_followable
from nearmatch.loaders.cypher.options import CollectionLoad, Load
from nearmatch.loading import load_for
from nearmatch.model.errors import InputError
from nearmatch.model.messages import literal
from nearmatch.model.options import flag
from nearmatch.model.sizes import bytes_of
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.config import Config, camel_case
from nearmatch.procedures.projections import Following, Projection, check_kept_name
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.watching.journal import NOWHERE

_PROJECTING = ("replace", "expire_after", "follow")


def project(call: Call, name: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *CollectionLoad.declared(), *_PROJECTING, "fail_on_warning")
    load = config.load(collection="group_by" in config)
    name = check_kept_name(name, "projection")
    replace, follow = (flag(key, config.get(key, False)) for key in ("replace", "follow"))
    longest = call.settings.projection_seconds
    lifetime = config.get("expire_after", longest)
    if type(lifetime) not in (int, float) or not 0 < lifetime <= longest:
        raise InputError(
            f"expireAfter must be a number of seconds above 0 and at most {longest:,}, which is this "
            "server's NEARMATCH_PROJECTION_SECONDS, not " + literal(lifetime) + "."
        )
    if not replace:
        call.projections.require_unused(call.owner, name)

    following = None
    if follow:
        check_followable(load)
        following = Following(load, call.commits(NOWHERE).cursor)
    runner = call.committed if follow else call.runner
    owner, data = call.owner, call.account.load(lambda: load_for(runner, load))
    options = {name: config[name] for name in CollectionLoad.declared() if name in config}
    projection = Projection(name, data, options, call.account.transfer(bytes_of(data)), lifetime, following)
    if follow:
        call.keep_journal(account := projection.account, lambda: account.closed)
    row = projection.row()
    try:
        call.projections.add(owner, projection, replace=replace)
    except InputError:  # another call took the name during the load
        projection.account.close()
        raise
    return in_batches([row])


def estimate(call: Call, given: Any) -> Iterator[Batch]:
    found = call.account.load(lambda: call.database.estimate(**Config(given, *Load.declared())))
    return in_batches([{camel_case(name): size for name, size in vars(found).items()} | {"fits": found.fits}])


def list_projections(call: Call) -> Iterator[Batch]:
    own = call.projections.of(call.owner)
    return in_batches(own[name].row() for name in sorted(own))


def drop(call: Call, name: object, given: Any) -> Iterator[Batch]:
    config = Config(given, "if_exists")
    name = check_kept_name(name, "projection")
    if flag("if_exists", config.get("if_exists", False)) and name not in call.projections.of(call.owner):
        return in_batches([])
    return in_batches([call.projections.drop(call.owner, name)])
