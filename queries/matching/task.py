"""Checking the arguments that `match`, `count` and `iter_matches` share."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from functools import cache
from importlib import import_module
from typing import Any, cast

from nearmatch.engine.evaluation.candidates import fit_whole, warn_of_unknown_names
from nearmatch.engine.matching.automorphisms import symmetry_of
from nearmatch.engine.matching.task import MAX_PATTERN_NODES, MatchMethod, MatchTask
from nearmatch.model.errors import InputError, LimitError, suggest
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.limits import Limits
from nearmatch.model.pattern import Pattern
from nearmatch.queries import options
from nearmatch.queries.patterns import PatternLike, as_pattern

MAX_MISSING = 250
MAX_PATTERN_RELATIONSHIPS = 10_000
MAX_PARALLEL = 200
METHODS = ("auto", "treespan", "sapper", "sasum")


def method_named(name: object) -> MatchMethod:
    return _method(options.choice("method", name, METHODS))


@cache
def _method(name: str) -> MatchMethod:
    return cast(MatchMethod, import_module(f"nearmatch.engine.matching.{name}"))


def match_task(
    graph: object,
    pattern: PatternLike,
    max_missing: object,
    limits: Limits,
    *,
    unique: object = False,
    induced: object = False,
    missing_nodes: object = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
) -> MatchTask:
    allowed = options.whole_number("max_missing", max_missing, most=MAX_MISSING)
    induced, missing_nodes = options.flag("induced", induced), options.flag("missing_nodes", missing_nodes)
    if induced and missing_nodes:
        raise InputError("induced=True cannot be combined with missing_nodes=True. Drop one of them.")
    for name, value in (("parameters", parameters), ("anchors", anchors)):
        if value is not None and not isinstance(value, Mapping):
            raise InputError(f"{name} must be a dict by name, not {type(value).__name__}.")
    pattern, graph = as_pattern(pattern), as_graph(graph)
    _check_size(pattern)
    if missing_nodes and pattern.conditions:
        raise InputError(
            f"missing_nodes=True cannot be combined with {pattern.beyond_local}. Drop one of them."
        )
    nodes, relationships = len(pattern.nodes), len(pattern.relationships)
    bound = _anchored(graph, pattern, anchors or {})
    fit = fit_whole(graph, pattern, parameters)
    if [] in fit.labels or [] in fit.types:
        warn_of_unknown_names(graph, pattern)
    return MatchTask(
        graph,
        pattern,
        fit,
        bound,
        min(allowed, relationships if missing_nodes else relationships - nodes + 1),
        induced,
        missing_nodes,
        symmetry_of(pattern, bound) if options.flag("unique", unique) else None,
        limits,
    )


def _check_size(pattern: Pattern) -> None:
    nodes, relationships = len(pattern.nodes), len(pattern.relationships)
    if nodes > MAX_PATTERN_NODES or relationships > MAX_PATTERN_RELATIONSHIPS:
        raise LimitError(
            f"A pattern has at most {MAX_PATTERN_NODES} nodes and {MAX_PATTERN_RELATIONSHIPS:,} "
            f"relationships, but this one has {nodes:,} and {relationships:,}. Search for a part of it, "
            "and check that the graph comes first and the pattern second."
        )
    if relationships > MAX_PARALLEL and pattern.most_parallel > MAX_PARALLEL:
        raise LimitError(
            f"A pattern has at most {MAX_PARALLEL} relationships between two nodes, but this one has "
            f"{pattern.most_parallel:,}. Merge them into one with a count as its property."
        )


def _anchored(graph: Graph, pattern: Pattern, anchors: Mapping[Hashable, Any]) -> list[list[int] | None]:
    """An anchor is one node's id, or a list, set or array of ids."""
    bound: list[list[int] | None] = [None] * len(pattern.nodes)
    names = [node.name for node in pattern.nodes] if anchors else []
    for name, given in anchors.items():
        if name not in names:
            raise InputError(
                f"The pattern has no node {name!r} to anchor. {suggest(str(name), map(str, names))}"
            )
        several = (
            isinstance(given, Iterable) and not isinstance(given, str) and graph.nodes.ids.find(given) is None
        )
        bound[names.index(name)] = sorted({graph.position(node) for node in (given if several else [given])})
    return bound
