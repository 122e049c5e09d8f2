"""The options that every search by pattern has, and the task that they make for a method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, ClassVar, cast

from nearmatch.engine.evaluation.candidates import fit_pattern
from nearmatch.engine.matching.automorphisms import symmetry_of
from nearmatch.engine.matching.task import MAX_PATTERN_NODES, MatchMethod, MatchTask
from nearmatch.model.errors import InputError, LimitError, UnknownIdError, suggest
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.limits import Limits
from nearmatch.model.messages import option
from nearmatch.model.options import FLAG, TABLE, declare, table, whole
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.cycles import warn_if_nothing_can_be_missing
from nearmatch.model.pattern.need import Need, PatternOptions
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.patterns import as_pattern
from nearmatch.queries.query import Result, SearchQuery, declare_method

MAX_MISSING = 250
MAX_PATTERN_RELATIONSHIPS = 10_000
MAX_PARALLEL = 200


def declare_max_missing(default: int) -> Any:
    return declare(default, whole(0, MAX_MISSING), "How many relationships may be missing.")


def _anchors(name: str, given: object) -> dict[Any, Any]:
    """Several ids become a list, so that they can be read twice. A tuple may itself be an id."""
    one = (str, bytes, tuple, frozenset)
    return {
        variable: list(ids) if isinstance(ids, Iterable) and not isinstance(ids, one) else ids
        for variable, ids in table(name, given).items()
    }


@dataclass(frozen=True, kw_only=True, eq=False)
class PatternQuery(SearchQuery[Result], PatternOptions):
    subjects = ("pattern",)
    further_options: ClassVar = {"treespan": ("missing_nodes",)}

    pattern: Any
    """Text or a graph, which becomes a `Pattern`."""
    max_missing: int = declare_max_missing(0)
    unique: bool = declare(False, FLAG, "Keep one of the matches that are symmetric.")
    induced: bool = declare(False, FLAG, "Allow no extra relationship in a match.")
    missing_nodes: bool = declare(False, FLAG, "Let nodes be missing too.")
    anchors: Mapping[Any, Any] | None = declare(
        None,
        TABLE._replace(check=_anchors, metavar="NAME=ID"),
        "Fix a pattern node to a graph node.",
        flag="anchor",
    )
    method: str = declare_method("treespan", "sapper", "sasum")

    def _check(self) -> None:
        super()._check()
        if self.induced and self.missing_nodes:
            both = option("induced", True) + " cannot be combined with " + option("missing_nodes", True)
            raise InputError(both + ". Drop one of them.")
        pattern = vars(self)["pattern"] = as_pattern(self.pattern)
        _check_size(pattern)
        if self.missing_nodes and pattern.conditions:
            refused = option("missing_nodes", True) + f" cannot be combined with {pattern.beyond_local}."
            raise InputError(refused + " Drop one of them.")
        vars(self)["anchors"] = _by_variable(pattern, self.anchors) if self.anchors else None

    @property
    def roles(self) -> list[str]:
        return [str(node.name) for node in self.pattern.nodes]

    def needs(self) -> list[Need]:
        shape = self.induced, self.anchors, self.max_missing, self.missing_nodes
        return [Need(self.pattern, self.parameters or {}, self.unknown_names, *shape)]

    def task(self, graph: object, limits: Limits | None = None) -> MatchTask:
        """Evaluate the pattern's labels, types and predicates on a graph, for a method to search."""
        graph, pattern = as_graph(graph), self.pattern
        nodes, relationships = len(pattern.nodes), len(pattern.relationships)
        anchors = self.anchors or {}
        bound = [_positions(graph, anchors[n.name]) if n.name in anchors else None for n in pattern.nodes]
        if not self.missing_nodes:
            warn_if_nothing_can_be_missing(pattern, self.max_missing)
        return MatchTask(
            graph,
            pattern,
            fit_pattern(graph, pattern, self.parameters, unknown_names=self.unknown_names),
            bound,
            min(self.max_missing, relationships if self.missing_nodes else relationships - nodes + 1),
            self.induced,
            self.missing_nodes,
            symmetry_of(pattern, bound) if self.unique else None,
            limits or self.start_clock(),
        )

    def searcher(self, client: object) -> MatchMethod:
        if client is None:
            return method_named(self.method)
        client = require_dask_client(client)
        from nearmatch.queries.cluster.matching import OnCluster

        return OnCluster(client, self.method, self.threads)


@cache
def method_named(name: str) -> MatchMethod:
    return cast(MatchMethod, import_module(f"nearmatch.engine.matching.{name}"))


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


def _by_variable(pattern: Pattern, anchors: Mapping[Any, Any]) -> dict[Any, Any]:
    """A name that is not text may be given as text, which is all that some front doors have."""
    names = {str(node.name): node.name for node in pattern.nodes} | {n.name: n.name for n in pattern.nodes}
    for name in anchors:
        if name not in names:
            hint = suggest(str(name), set(map(str, names)))
            raise InputError(option("anchors") + f": the pattern has no node {name!r} to anchor. {hint}")
    return {names[name]: ids for name, ids in anchors.items()}


def _positions(graph: Graph, ids: Any) -> list[int]:
    several = isinstance(ids, list) or (
        isinstance(ids, tuple | frozenset) and graph.nodes.ids.find(ids) is None
    )
    try:
        return sorted({graph.position(node) for node in (ids if several else [ids])})
    except UnknownIdError as error:
        if graph.origin is None:
            raise
        loaded = f"{error} Only nodes with the pattern's labels were loaded, and " + option("id_property")
        partial = graph.origin.contents is not None and graph.origin.contents.partial
        raise UnknownIdError(loaded + " chooses their ids." if partial else str(error)) from None
