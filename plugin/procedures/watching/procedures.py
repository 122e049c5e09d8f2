"""`watch.start`, `watch.list`, `watch.stop`, `watch.poll`, `watch.write` and `watch.commits`."""

from __future__ import annotations

import re
import time
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from nearmatch.following import Follower, load_first
from nearmatch.loaders.cypher.refresh import Touched
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.messages import literal, option
from nearmatch.model.options import flag
from nearmatch.model.results.matches import Matches
from nearmatch.procedures.call import Call, in_batches
from nearmatch.procedures.config import WRITE, Config, options_of
from nearmatch.procedures.matching import prepare
from nearmatch.procedures.projections import check_kept_name
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.watching.definitions import Definition
from nearmatch.procedures.watching.journal import NOWHERE, Cursor
from nearmatch.procedures.watching.standing import StandingQuery
from nearmatch.procedures.writing import require_changeable, require_room, require_setup
from nearmatch.queries.matching.search import MatchQuery
from nearmatch.shown import load_showing
from nearmatch.writers.tags.options import Write

LEASE_SECONDS = 300
"""For how long after `watch.commits` the jar goes on listening."""
_CURSOR = re.compile(r"([0-9a-f]{12,16})-([0-9]{1,18})")


def start(call: Call, name: object, pattern: object, given: Any) -> Iterator[Batch]:
    known = *options_of(MatchQuery), *WRITE, "with_failed", "replace"
    name, config = check_kept_name(name, "watch"), call.config(given, *known, subject=pattern)
    replace, with_failed = (flag(key, config.get(key, False)) for key in ("replace", "with_failed"))
    for unused in sorted(config.keys() & WRITE) if "tag" not in config else ():
        raise InputError(option(unused) + " is about a tag. Name one, as in {tag: 'rings'}, or leave it out.")
    call.watches.require_room(call.owner, name, replace=replace)
    _take_load_of_projection(call, config)
    write, load = Write.of(config, wait=0), config.load(collection=False)
    cursor = call.commits(NOWHERE).cursor

    def data_for(query: MatchQuery, _: Config) -> Graph:
        nonlocal load
        load = load_showing(load, query, write.tag_properties)
        return call.account.load(lambda: load_first(call.committed, load, query))

    with call.account.temporarily():
        query, graph = prepare(call, MatchQuery, pattern, config, data_for)
        definition = Definition.of(name, datetime.now(UTC), query, load, write, with_failed=with_failed)
        watch = StandingQuery(definition, call.account.budget)
        with call.account.searching():
            follower = Follower(call.committed, load, query, graph, with_kept=write.tag is not None)
    try:
        watch.begin(call, follower, cursor)
        call.watches.add(call.owner, watch, replace=replace)
    except BaseException:
        watch.stop()
        raise
    return in_batches([watch.row()])


def _take_load_of_projection(call: Call, config: Config) -> None:
    """A watch has a copy of its own, so of a projection it takes only what to load."""
    if "graph" not in config:
        return
    projection = call.projections.find(call.owner, check_kept_name(config.pop("graph"), "projection"))
    if "group_by" in projection.options:
        raise InputError(f"The projection {projection.name!r} is a collection, but a watch is of one graph.")
    parameters = projection.options.get("parameters", {}), config.get("parameters", {})
    config |= projection.options | config
    if all(isinstance(each, dict) for each in parameters) and all(parameters):
        for name, value in parameters[0].items():
            if parameters[1].get(name, value) != value:
                raise InputError(
                    f"The projection {projection.name!r} has another ${name}. Rename the parameter."
                )
        config["parameters"] = parameters[0] | parameters[1]


def list_watches(call: Call) -> Iterator[Batch]:
    own = call.watches.of(call.owner)
    return in_batches(own[name].row() for name in sorted(own))


def stop(call: Call, name: object, given: Any) -> Iterator[Batch]:
    name, config = check_kept_name(name, "watch"), Config(given, "if_exists")
    if flag("if_exists", config.get("if_exists", False)) and name not in call.watches.of(call.owner):
        return in_batches([])
    return in_batches([call.watches.stop(call.owner, name)])


def poll(call: Call, name: object, given: Any) -> Iterator[Batch]:
    name, config = (
        check_kept_name(name, "watch"),
        call.config(given, "since", "fail_on_warning", subject=name),
    )
    return call.watches.find(call.owner, name).poll(call, _since(config))


def write(call: Call, name: object) -> Iterator[Batch]:
    watch = call.watches.find(call.owner, check_kept_name(name, "watch"))
    if (tag := watch.tag) is None:
        raise InputError(f"The watch {name!r} has no tag. Start it again with {{tag: …, replace: true}}.")
    require_setup(call)
    watch.catch_up(call)

    def everything() -> Matches:
        require_changeable(call, tag.tag, "nearmatch.jobs.follow_job", "f.until IS NULL")
        return watch.matches(call)

    with call.account.temporarily():
        summary = tag.write(call.runner, everything, lambda size: require_room(call, size)).summary
    watch.pay(call)
    return in_batches([asdict(summary) | {"complete": True}])


def commits(call: Call, given: Any) -> Iterator[Batch]:
    found, until = call.commits(_since(Config(given, "since")) or NOWHERE), time.monotonic() + LEASE_SECONDS
    call.keep_journal("a client", lambda: time.monotonic() > until)
    touched = found.touched or Touched()
    ids = {
        "nodes": touched.nodes,
        "relationships": touched.relationships,
        "deletedNodes": touched.deleted_nodes,
    }
    return in_batches([{"cursor": str(found.cursor), "lost": found.touched is None} | ids])


def _since(config: Config) -> Cursor | None:
    if (since := config.get("since")) is None:
        return None
    if type(since) is int and since == 0:
        return NOWHERE
    if not (found := isinstance(since, str) and _CURSOR.fullmatch(since)):
        raise InputError(
            option("since") + " must be a cursor that an earlier call gave, or 0, not " + literal(since) + "."
        )
    return Cursor(found[1], int(found[2]))
