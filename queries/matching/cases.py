"""Grouping a pattern's matches into cases, and ranking those.

The matches are visited once for the nodes. Giving a match its relationships costs many times as much as
finding it, so they are gathered only when they are needed, and only for the cases that are kept.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from nearmatch.engine.matching.grouping import GROUPING, Grouper, Groups, scan_pairs
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.graph.arrays import I64
from nearmatch.model.graph.columns import Column
from nearmatch.model.limits import Limits
from nearmatch.model.messages import option
from nearmatch.model.options import (
    TABLE,
    Values,
    declare,
    refusal,
    suggest_options,
    table,
    whole,
    whole_number,
)
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.pattern.need import Need
from nearmatch.model.results.cases import Cases, Members
from nearmatch.model.results.matches import Identity, Matches, Unique
from nearmatch.model.results.roles import Roles
from nearmatch.model.warning import warnings_to
from nearmatch.queries.matching.case_order import Term, read_order, require_keys, score, sort_keys
from nearmatch.queries.matching.listing import Listing
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.search import as_batch
from nearmatch.queries.matching.tallying import Listed, MatchSource, Searched, T, Tally
from nearmatch.queries.patterns import PatternLike
from nearmatch.queries.query import run_call

if TYPE_CHECKING:
    from distributed import Client

    from nearmatch.queries.matching.functions import GraphLike

OVERLAP = "overlap"
_KEPT_CELLS = 1 << 20
"""Matches that take no more room than this are kept, and spare the second search."""
_OWN = ("by", "at_least", "order_by", "limit")
_SCANNABLE = frozenset([*_OWN, "max_missing", "parameters", "unknown_names", "timeout", "threads"])
"""The options under which a pattern of one relationship can be read from the adjacency."""


def _by(name: str, given: object) -> Any:
    names = [given] if isinstance(given, str) else list(given) if isinstance(given, Iterable) else []
    if not names or not all(isinstance(each, Hashable) for each in names):
        raise refusal(name, "'overlap' or a list of pattern nodes", given)
    return OVERLAP if names == [OVERLAP] else tuple(dict.fromkeys(names))


def _at_least(name: str, given: object) -> dict[Any, int]:
    return {role: whole_number(name, least) for role, least in table(name, given).items()}


def _text(name: str, given: object) -> str:
    if not isinstance(given, str):
        raise refusal(name, "text such as 'matches DESC'", given)
    return given


@dataclass(frozen=True, kw_only=True, eq=False)
class CasesQuery(PatternQuery[Cases]):
    name = "cases"
    taggable = True
    further_options: ClassVar[Any] = {
        method: (*PatternQuery.further_options.get(method, ()), *_OWN)
        for method in ("treespan", "sapper", "sasum")
    }

    by: Any = declare(OVERLAP, Values(list, _by, "NAME"), "Group by this pattern node, and not by overlap.")
    at_least: Mapping[Any, int] | None = declare(
        None, TABLE._replace(check=_at_least, metavar="NAME=N"), "Keep cases with so many nodes in a role."
    )
    order_by: str | None = declare(None, Values(str, _text, "TERMS"), "Rank by, say, 'sum(t.amount) DESC'.")
    limit: int | None = declare(None, whole(), "Keep this many of the first cases.")

    def _check(self) -> None:
        super()._check()
        paths, nodes = {path.name for path in self.pattern.paths}, self._roles.nodes
        if self.by != OVERLAP:
            vars(self)["by"] = tuple(_named("by", it, [n for n in nodes if n not in paths]) for it in self.by)
        least = {_named("at_least", role, nodes): it for role, it in (self.at_least or {}).items()}
        vars(self)["at_least"] = least or None
        _ = self._terms

    @cached_property
    def _roles(self) -> Roles:
        return Roles.of(self.pattern).distinct()

    @cached_property
    def _terms(self) -> list[Term]:
        return [] if self.order_by is None else read_order(self.order_by, self._roles)

    def needs(self) -> list[Need]:
        nodes, relationships = (
            [term.key for term in self._terms if term.key and term.of_relationships == side]
            for side in (False, True)
        )
        return [it._replace(node_keys=nodes, relationship_keys=relationships) for it in super().needs()]

    def _answer(self, data: Any, limits: Limits, client: object) -> Cases:
        graph, by = as_graph(data), () if self.by == OVERLAP else self.by
        require_keys(graph, self._terms)
        visits = _Visits(self, graph, Grouper(graph.node_count, self._roles, by), limits, client)
        groups = visits.group()
        enough = np.ones(len(groups.keys), dtype=np.bool_)
        for role, least in (self.at_least or {}).items():
            enough &= groups.members[role].sizes >= least
        groups = groups if enough.all() else groups.take(np.flatnonzero(enough))
        total = len(groups.keys)

        served = visits.gather(groups, limits) if any(it.of_relationships for it in self._terms) else None
        scores = {
            term.text: score(
                term, graph, served if served and term.of_relationships else groups.members, total
            )
            for term in self._terms
            if term.variables
        }
        order = self._rank(groups, scores)[: self.limit]
        if len(order) < total:  # let go of the others
            groups, served = groups.take(order), served and {k: it.take(order) for k, it in served.items()}
            scores, order = {name: it.take(order) for name, it in scores.items()}, np.arange(len(order))
        return Cases(
            graph,
            self.pattern,
            by,
            order,
            groups.matches[order].astype(np.int64),
            groups.distances[order],
            groups.members,
            cache(partial(visits.gather, groups)) if served is None else served.copy,
            scores,
            self.max_missing,
            bool(self.unique),
            total,
            np.sum([[0] * (self.max_missing + 1), *(it.counts for it in visits.first)], axis=0).tolist(),
            "limit" if len(order) < total else None,
            {"method": self.method, "seconds": limits.elapsed},
            self.to_plain,
        )

    def _rank(self, groups: Groups, scores: Mapping[str, Column]) -> I64:
        matches, present = groups.matches.astype(np.int64), np.ones(len(groups.keys), dtype=np.bool_)
        columns = {
            "matches": Column(matches, present),
            "distance": Column(groups.distances, present),
            **scores,
        }
        asked = [key for term in reversed(self._terms) for key in sort_keys(term, columns[term.text])]
        return np.lexsort([*groups.keys.T[::-1], -matches, groups.distances, *asked])


def _named(name: str, given: Any, roles: Sequence[Hashable]) -> Hashable:
    """A name that is not text may be given as text, which is all that some front doors have."""
    known: dict[Any, Hashable] = {str(role): role for role in roles} | {role: role for role in roles}
    if given not in known:
        hint = suggest(str(given), set(map(str, roles)))
        raise InputError(option(name) + f": the pattern has no node {given!r}. {hint}")
    return known[given]


class _Visits:
    """The first visit of a query's matches, for the nodes, and the second, for the relationships."""

    def __init__(
        self, query: CasesQuery, graph: Graph, grouper: Grouper, limits: Limits, client: Any
    ) -> None:
        self._query, self._grouper, self._client = query, grouper, client
        self._listing = Listing(query, graph, limits, client)
        self.first = self._sources(limits)
        self._kept: list[Matches] | None = [] if client is None else None

    def group(self) -> Groups:
        fold = self._grouper.group if self._kept is None else self._group_and_keep
        return self._grouper.merge(part for it in self.first for part in it.tallies(GROUPING, fold))

    def gather(self, groups: Groups, limits: Limits | None = None) -> Members:
        """Without `limits`, the query's timeout starts anew."""
        grouper, count = self._grouper, len(groups.keys)
        fold = partial(grouper.gather, *grouper.index(groups), count)
        with (limits := limits or self._query.start_clock()).enforced(), warnings_to(lambda _: None):
            if self._kept is not None or not count:
                return fold(self._kept or ())
            if getattr(self._client, "status", None) != "running":
                self._client = None
            parts = (part for source in self._sources(limits) for part in source.tallies(GROUPING, fold))
            return grouper.merge_relationships(count, parts)

    def _group_and_keep(self, batches: Iterable[Matches]) -> Groups:
        def passed_on() -> Iterator[Matches]:
            cells = 0
            for batch in batches:
                cells += batch.mappings.size + 256
                if self._kept is None or cells > _KEPT_CELLS:
                    self._kept = None
                else:
                    self._kept.append(batch)
                yield batch

        return self._grouper.group(passed_on())

    def _sources(self, limits: Limits) -> list[MatchSource]:
        """The pattern is fitted to the graph only once, so `datetime()` is the same in both visits."""
        query, client, listing = self._query, self._client, copy(self._listing)
        listing.limits, listing.searcher = limits, query.searcher(client)
        tasks = listing.tasks = [replace(task, limits=limits) for task in listing.tasks]
        if query.is_refined or (len(tasks) > 1 and client is None):
            return [Listed(listing)]
        is_pair = (len(query.pattern.nodes), len(query.pattern.relationships)) == (2, 1)
        if is_pair and tasks[0].fit.conditions is None and query.given().keys() <= _SCANNABLE and not client:
            return [_Scanned(query, tasks[0])]
        return [Searched(query, task, client) for task in tasks if task.nearest <= task.budget]


class _Scanned(MatchSource):
    def __init__(self, query: CasesQuery, task: MatchTask) -> None:
        super().__init__(task.graph, task.pattern, query.max_missing, False)
        self._task, self._node = task, int(query.by[0] == task.pattern.nodes[1].name)

    def _visit(self, title: str, tally: Tally[T]) -> Iterator[T]:
        task = self._task
        yield tally(as_batch(task, self.max_missing, "auto", *rows) for rows in scan_pairs(task, self._node))


@suggest_options
def cases(
    graph: GraphLike,
    pattern: PatternLike,
    max_missing: int = 0,
    *,
    by: str | Sequence[Hashable] = OVERLAP,
    at_least: Mapping[Any, int] | None = None,
    order_by: str | None = None,
    limit: int | None = None,
    min_missing: int = 0,
    weights: Mapping[Any, int] | None = None,
    unique: Unique = False,
    identity: Identity = "nodes",
    induced: bool = False,
    missing_nodes: bool = False,
    parameters: Mapping[str, Any] | None = None,
    anchors: Mapping[Any, Any] | None = None,
    through: Iterable[Any] | None = None,
    unknown_names: UnknownNames | None = None,
    method: str = "auto",
    timeout: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> Cases:
    """Return the matches in groups, in memory that follows the groups and not the matches.

    The other arguments are those of `count`. Raises `SearchTimeout` if the time runs out, since no case is
    known to be whole before the search ends.

    Args:
        by: `"overlap"` joins matches that share a node, directly or through others. A list of pattern nodes
            joins those that give them the same images.
        at_least: By pattern node, how many distinct images a case must have for it.
        order_by: Terms such as `"sum(t.amount) DESC, distance"`: `matches`, `distance`, `size` of some
            variables, or `sum`, `min` or `max` of their property, over the case's distinct elements.
        limit: Keep this many of the first cases.

    >>> import networkx as nx
    >>> graph = nx.DiGraph([("ann", "zed"), ("bob", "zed"), ("cat", "zed"), ("ann", "bob")])
    >>> [fan] = cases(graph, "(m)-->(c)", by=["c"], at_least={"m": 3})
    >>> fan.nodes["c"], sorted(fan.nodes["m"]), fan.matches
    ({'zed'}, ['ann', 'bob', 'cat'], 3)
    """
    return run_call(CasesQuery, locals())
