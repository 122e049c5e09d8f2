"""The options that every search by pattern has, and the task that they make for a method."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from typing import Any, ClassVar, cast

import numpy as np

from nearmatch.engine.evaluation.candidates import fit_pattern
from nearmatch.engine.matching.automorphisms import symmetry_of
from nearmatch.engine.matching.refining import Refinement, count_affordable
from nearmatch.engine.matching.task import MAX_PATTERN_NODES, MatchMethod, MatchTask
from nearmatch.engine.matching.through import Chosen
from nearmatch.model.errors import InputError, LimitError, UnknownIdError, suggest
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.graph.arrays import U32
from nearmatch.model.limits import Limits
from nearmatch.model.messages import by_door, literal, option
from nearmatch.model.options import FLAG, TABLE, Values, declare, one_of, refusal, table, whole, whole_number
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.cycles import warn_if_nothing_can_be_missing
from nearmatch.model.pattern.need import Need, PatternOptions
from nearmatch.model.results.matches import Identity, Matches, Unique
from nearmatch.model.warning import PatternWarning, warn, warnings_to
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.matching.relationship_ids import RELATIONSHIP_IDS, find_relationships
from nearmatch.queries.patterns import as_pattern
from nearmatch.queries.query import Result, SearchQuery, declare_method

MAX_MISSING = 250
MAX_PATTERN_RELATIONSHIPS = 10_000
MAX_PARALLEL = 200
_MOST_WARNINGS = 10


def declare_max_missing(default: int) -> Any:
    return declare(default, whole(0, MAX_MISSING), "How many relationships may be missing.")


def _anchors(name: str, given: object) -> dict[Any, Any]:
    """Several ids become a list, so that they can be read twice. A tuple may itself be an id."""
    one = (str, bytes, tuple, frozenset)
    return {
        variable: list(ids) if isinstance(ids, Iterable) and not isinstance(ids, one) else ids
        for variable, ids in table(name, given).items()
    }


def _weights(name: str, given: object) -> dict[Any, int] | None:
    weights = {key: whole_number(name, it, most=MAX_MISSING) for key, it in table(name, given).items()}
    return weights or None


def _condition(name: str, given: object) -> str:
    if not isinstance(given, str) or not given.strip():
        raise refusal(name, "Cypher text such as 'r.id = $id'", given)
    return given


def _unique(name: str, given: object) -> Any:
    if not isinstance(given, bool) and not (isinstance(given, str) and given == "node_set"):
        raise refusal(name, literal(True) + ", " + literal(False) + " or " + literal("node_set"), given)
    return given


@dataclass(frozen=True, kw_only=True, eq=False)
class PatternQuery(SearchQuery[Result], PatternOptions):
    subjects = ("pattern",)
    further_options: ClassVar = {"treespan": ("missing_nodes",)}

    pattern: Any
    """Text or a graph, which becomes a `Pattern`."""
    max_missing: int = declare_max_missing(0)
    min_missing: int = declare(0, whole(0, MAX_MISSING), "Leave out the matches that miss fewer than this.")
    weights: Mapping[Any, int] | None = declare(
        None,
        TABLE._replace(check=_weights, metavar="NAME=N"),
        "What missing a relationship, or a hop of a path, costs instead of 1.",
        flag="weight",
    )
    unique: Unique = declare(
        False,
        FLAG._replace(check=_unique, choices=("node_set",)),
        "Keep one of the matches that are symmetric, or with node_set one per set of nodes.",
    )
    identity: Identity = declare(
        "nodes", one_of("nodes", "relationships"), "Whether other relationships make another match."
    )
    induced: bool = declare(False, FLAG, "Allow no extra relationship in a match.")
    missing_nodes: bool = declare(False, FLAG, "Let nodes be missing too.")
    anchors: Mapping[Any, Any] | None = declare(
        None,
        TABLE._replace(check=_anchors, metavar="NAME=ID"),
        "Fix a pattern node to a graph node.",
        flag="anchor",
    )
    through: Sequence[Any] | None = declare(
        None, RELATIONSHIP_IDS, "Only the matches that can keep this relationship, or one of these."
    )
    through_where: str | None = declare(
        None, Values(str, _condition, "CYPHER"), "The same for the relationships r in Neo4j that pass."
    )
    method: str = declare_method("treespan", "sapper", "sasum")
    selected: Sequence[str] | None = None
    """The element ids that a database gave for `through` or `through_where`. A load may leave some out."""

    def _check(self) -> None:
        super()._check()
        if self.induced and self.missing_nodes:
            both = option("induced", True) + " cannot be combined with " + option("missing_nodes", True)
            raise InputError(both + ". Drop one of them.")
        pattern = vars(self)["pattern"] = as_pattern(self.pattern)
        _check_size(pattern)
        if self.min_missing > self.max_missing:
            both = (
                option("min_missing", self.min_missing)
                + " is above "
                + option("max_missing", self.max_missing)
            )
            raise InputError(both + ", so nothing can match. Raise the second.")
        if self.weights:
            _check_weights(pattern, self.weights)
        if self.through is not None and self.through_where is not None:
            both = option("through") + " and " + option("through_where")
            raise InputError(both + " both choose relationships. Give only one of them.")
        if self.is_through and not pattern.relationships:
            named = option("through" if self.through_where is None else "through_where")
            raise InputError(
                named + " needs a pattern with a relationship. Fix a node by " + option("anchors") + "."
            )
        if self.method != "auto" and (beyond := self._beyond_papers()):
            refused = option("method", self.method) + " cannot honour " + beyond
            raise InputError(refused + ". Use the method " + literal("auto") + ".")
        vars(self)["anchors"] = _by_variable(pattern, self.anchors) if self.anchors else None

    def _beyond_papers(self) -> str | None:
        pattern: Pattern = self.pattern
        if pattern.paths:
            return f"a path of variable length ({pattern.paths[0].name})"
        if pattern.rule:
            return f"a rule over what remains ({pattern.rule})"
        if self.missing_nodes and pattern.conditions:
            return option("missing_nodes", True) + f" with {pattern.beyond_local}"
        return option("unique", self.unique) if self.unique == "node_set" else None

    @property
    def is_through(self) -> bool:
        return self.through is not None or self.through_where is not None

    @property
    def refinement(self) -> Refinement:
        by_node_set, by_relationships = self.unique == "node_set", self.identity == "relationships"
        return Refinement(self.min_missing, self.max_missing, by_node_set, by_relationships)

    @property
    def is_refined(self) -> bool:
        """Whether its matches are other than the mappings that its tasks' searches find."""
        return bool(self.weights) or self.unique == "node_set" or self.identity != "nodes" or self.is_through

    @property
    def is_simple(self) -> bool:
        """Whether one task says it all. `listing.Listing` answers the others."""
        return not self.pattern.choices and not self.is_refined

    @property
    def roles(self) -> list[str]:
        return [*(str(node.name) for node in self.pattern.nodes), *(path.name for path in self.pattern.paths)]

    def needs(self) -> list[Need]:
        most = max(self._count_missing(_weigh(fixed, self.weights)) for fixed in self.pattern.fixed)
        shape = self.induced, self.anchors, most, self.missing_nodes
        need = Need(self.pattern, self.parameters or {}, self.unknown_names, *shape)
        return [need._replace(through=self.selected, by_node_set=self.unique == "node_set")]

    def find_chosen(self, graph: Graph) -> Chosen | None:
        """Return the relationships of which a match must keep one, if there are such."""
        if self.selected is not None:
            return Chosen.of(graph, find_relationships(graph, self.selected, required=False))
        if self.through_where is not None:
            source = by_door("a graph in memory", cli="a file")
            raise InputError(
                option("through_where")
                + " is Cypher for a database, and cannot be asked of "
                + source
                + ". Give the relationships' ids as "
                + option("through")
                + "."
            )
        return None if self.through is None else Chosen.of(graph, find_relationships(graph, self.through))

    def _count_missing(self, weights: tuple[int, ...] | None) -> int:
        """Return how many relationships can be missing within `max_missing`."""
        if weights is None:
            return self.max_missing
        if (most := count_affordable(weights, self.max_missing)) > MAX_MISSING:
            raise LimitError(
                f"At most {MAX_MISSING} relationships can be missing. Raise some " + option("weights") + "."
            )
        return most

    def task(self, graph: object, limits: Limits | None = None) -> MatchTask:
        """Return the one task of a query that `is_simple`."""
        assert self.is_simple
        return self._task(as_graph(graph), self.pattern, limits or self.start_clock())

    def tasks(self, graph: object, limits: Limits | None = None) -> list[MatchTask]:
        """Return a task per fixed pattern. A warning that several of them give is given once."""
        graph, limits = as_graph(graph), limits or self.start_clock()
        noted: dict[str, PatternWarning] = {}
        try:
            with warnings_to(lambda warning: noted.setdefault(str(warning), warning)):
                return [self._task(graph, fixed, limits) for fixed in self.pattern.fixed]
        finally:
            for warning in list(noted.values())[:_MOST_WARNINGS]:
                warn(warning.args[0], type(warning))

    def _task(self, graph: Graph, pattern: Pattern, limits: Limits) -> MatchTask:
        """Evaluate a fixed pattern's labels, types and predicates on a graph, for a method to search."""
        nodes, relationships = len(pattern.nodes), len(pattern.relationships)
        anchors, weights = self.anchors or {}, _weigh(pattern, self.weights)
        bound = [_positions(graph, anchors[n.name]) if n.name in anchors else None for n in pattern.nodes]
        if not self.missing_nodes and pattern is self.pattern.fixed[-1]:
            warn_if_nothing_can_be_missing(pattern, self.max_missing)
        budget = min(
            self._count_missing(weights), relationships if self.missing_nodes else relationships - nodes + 1
        )
        return MatchTask(
            graph,
            pattern,
            fit_pattern(
                graph, pattern, self.parameters, unknown_names=self.unknown_names, most_missing=budget
            ),
            bound,
            budget,
            self.induced,
            self.missing_nodes,
            symmetry_of(pattern, bound, weights) if self.unique else None,
            limits,
            nearest=self.min_missing,
            weights=weights,
        )

    def blank(self, graph: Graph, pattern: Pattern) -> Matches:
        """Return a result without rows, for its pattern or one of the fixed patterns."""
        rows = np.empty((0, len(pattern.nodes)), dtype=np.uint32), np.empty(0, dtype=np.uint8)
        assign = partial(_assign_none, len(pattern.relationships))
        return Matches(
            graph, pattern, *rows, self.max_missing, assign, unique=self.unique, identity=self.identity
        )

    def searcher(self, client: object) -> MatchMethod:
        if client is None:
            return method_named(self.method)
        client = require_dask_client(client)
        from nearmatch.queries.cluster.matching import OnCluster

        return OnCluster(client, self.method, self.threads)


@cache
def method_named(name: str) -> MatchMethod:
    module = import_module(f"nearmatch.engine.matching.{name}")
    return cast(MatchMethod, module if name == "auto" else module.configured())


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


def _weigh(pattern: Pattern, weights: Mapping[Any, int] | None) -> tuple[int, ...] | None:
    """Return those of a fixed pattern's relationships, unless all are 1. A hop's own beats its path's."""
    if not weights:
        return None
    by_text = {str(name): weight for name, weight in weights.items()}
    of_paths = {
        hop: by_text[path.name] for path in pattern.paths if path.name in by_text for hop in path.hops
    }
    each = tuple(
        by_text.get(str(r.name), of_paths.get(place, 1)) for place, r in enumerate(pattern.relationships)
    )
    return None if set(each) <= {1} else each


def _check_weights(pattern: Pattern, weights: Mapping[Any, int]) -> None:
    names = [*(path.name for path in pattern.paths), *(str(r.name) for r in pattern.relationships)]
    for name in sorted(set(map(str, weights)).difference(names)):
        hint = suggest(name[:100], names[:1000]) if names else ""
        raise InputError(option("weights") + f": the pattern has no relationship or path {name!r}. {hint}")


def _assign_none(width: int, *_: object, **__: object) -> U32:
    return np.empty((0, width), dtype=np.uint32)


def _by_variable(pattern: Pattern, anchors: Mapping[Any, Any]) -> dict[Any, Any]:
    """A name that is not text may be given as text, which is all that some front doors have."""
    names = {str(node.name): node.name for node in pattern.nodes} | {n.name: n.name for n in pattern.nodes}
    for u in pattern.inner:
        del names[pattern.nodes[u].name]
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
