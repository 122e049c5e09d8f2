"""Which graphs of a collection are within a few edits of a query, or of each other?"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import zip_longest
from typing import Any

import numpy as np

from nearmatch.engine.editing.auto import search as auto
from nearmatch.engine.editing.costs.nearest import Wanted
from nearmatch.engine.editing.costs.sizes import SizeFilter
from nearmatch.engine.hits import FoundHits
from nearmatch.model.convert.unlabelled import warn_if_unlabelled
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.messages import option
from nearmatch.model.options import FLAG, declare, whole
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.pairs import Pairs
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.collections.bounded_search import BoundedHits, BoundedSearch
from nearmatch.queries.collections.collection_query import CollectionQuery, HitsByQuery, as_collection
from nearmatch.queries.collections.cost_options import CostsQuery, declare_max_distance
from nearmatch.queries.collections.distance import warn_if_ignored, without_timeout
from nearmatch.queries.collections.edit_methods import METHODS
from nearmatch.queries.collections.roots import root_of, roots_of
from nearmatch.queries.query import Result, declare_method
from nearmatch.queries.subjects import Member, as_whole_graph, by_key, in_words, shape_like

_FOR_TWO = "To compare two graphs, use edit_distance."


@dataclass(frozen=True, kw_only=True, eq=False)
class NearQuery(CostsQuery[Result], CollectionQuery[Result]):
    max_distance: int | None = declare_max_distance()
    """Under `costs`, it may be a float."""
    top_k: int | None = declare(None, whole(1), "Only this many of the nearest.")
    rooted: bool = declare(False, FLAG, "Map centre to centre, in a collection of neighbourhoods.")
    method: str = declare_method("pars")

    def _check(self) -> None:
        super()._check()
        if self.max_distance is None and self.top_k is None:
            either = option("max_distance") + ", " + option("top_k")
            raise InputError("Say how near a graph must be: give " + either + " or both.")

    def _searcher(self, client: object) -> auto.Method:
        if client is None:
            return METHODS[self.method]
        client = require_dask_client(client)
        from nearmatch.queries.cluster.similar import InShards

        return InShards(client, self.method, self.threads)

    def _bounded(self, collection: Collection, client: object) -> BoundedSearch:
        roots = roots_of(collection) if self.rooted else None
        return BoundedSearch(collection, self.costs, roots, client, self.threads)

    def _stats(self, collection: Collection, limits: Limits) -> dict[str, Any]:
        return {"method": self.method, "graphs": len(collection), "seconds": limits.elapsed}

    @cached_property
    def _bounds(self) -> str:
        names = ["max_distance", "top_k", "costs", *["rooted"] * self.rooted]
        return ", ".join([f"{name}={value}" for name in names if (value := getattr(self, name)) is not None])


@dataclass(frozen=True, kw_only=True, eq=False)
class SimilarQuery(NearQuery[HitsByQuery]):
    name = "similar"
    subjects = ("query",)

    query: Any
    exact: bool = declare(
        True, FLAG, "Give only proved hits after a timeout, or else the best found.", flag="exact/--inexact"
    )

    def validate(self) -> None:
        for subject in by_key(self.query).values():
            if not isinstance(subject, Member):
                as_whole_graph(subject, "query")

    def _answer(self, data: Any, limits: Limits, client: object) -> HitsByQuery:
        collection, subjects = as_collection(data, _FOR_TWO), by_key(self.query)
        searcher, bounded = self._searcher(client), self._bounded(collection, client)
        if self.exact:
            graphs = self._prepare_each(self.query, collection, limits, as_whole_graph)
        else:
            with (unlimited := without_timeout(limits)).enforced():
                graphs = self._prepare_each(self.query, collection, unlimited, as_whole_graph)
        warn_if_ignored(self.costs, collection, *graphs)
        roots = list(map(root_of, subjects, subjects.values(), graphs)) if self.rooted else []
        found: Iterable[tuple[FoundHits, Any, Any]]
        if self.costs is not None or self.rooted or not self.exact:
            wanted = Wanted(self.max_distance, self.top_k)
            found = list(bounded.hits(graphs, roots, wanted, limits, exact=self.exact))
        else:
            answers = searcher.search(collection, graphs, self.max_distance, self.top_k, limits)
            if self.timeout is not None and any(len(answer.undecided) for answer in answers):
                possible = SizeFilter(collection, self.max_distance)
                both = zip(graphs, answers, strict=True)
                answers = [it._replace(undecided=possible(graph, it.undecided)) for graph, it in both]
            found = [(answer, None, None) for answer in answers]
        shared, rows = self._stats(collection, limits), zip_longest(subjects.values(), graphs, roots, found)
        return shape_like(self.query, (self._hits(bounded, shared, *row) for row in rows))

    def near(self, collection: Collection, graph: Graph) -> Hits:
        """Answer for any one graph, if the only options are `max_distance`, `top_k` and `threads`."""
        limits, bounded = self.start_clock(), BoundedSearch(collection, None, None, None, self.threads)
        warn_if_unlabelled(collection, graph)
        [found] = auto.search(collection, [graph], self.max_distance, self.top_k, limits)
        return self._hits(bounded, self._stats(collection, limits), graph, graph, None, (found, None, None))

    def _hits(
        self,
        search: BoundedSearch,
        shared: dict[str, Any],
        subject: object,
        graph: Graph | None,
        root: int | None,
        answer: tuple[FoundHits, Any, Any] | None,
    ) -> Hits:
        """A query that the timeout left unread has neither a graph nor an answer."""
        found, lower, mappings = answer or BoundedHits(FoundHits.nothing_decided(search.collection))
        members, distances, undecided, stats = found
        return Hits(
            search.collection,
            "similar",
            f"similar to {in_words(subject, graph)}, {self._bounds}",
            members,
            distances,
            "timeout" if len(undecided) else None,
            shared | stats,
            undecided,
            None if graph is None else partial(search.edits, graph, root, mappings),
            partial(self._asked_of, subject),
            lower,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class SimilarPairsQuery(NearQuery[Pairs]):
    name = "similar_pairs"

    @property
    def roles(self) -> list[str]:
        return ["a", "b"]

    def _answer(self, data: Any, limits: Limits, client: object) -> Pairs:
        collection = as_collection(data, _FOR_TWO)
        warn_if_ignored(self.costs, collection)
        bounded = self._bounded(collection, client)
        if self.costs is not None or self.rooted:
            found = bounded.pairs(Wanted(self.max_distance, self.top_k, within=True), limits)
        else:
            found = self._searcher(client).search_pairs(collection, self.max_distance, self.top_k, limits)
        a, b = np.minimum(found.a, found.b), np.maximum(found.a, found.b)
        _, rows = np.unique(a.astype(np.uint64) << 32 | b, return_index=True)
        rows = rows[np.argsort(found.distances[rows], kind="stable")]
        return Pairs(
            collection,
            f"similar pairs, {self._bounds}",
            a[rows],
            b[rows],
            found.distances[rows],
            "timeout" if len(found.undecided) else None,
            self._stats(collection, limits) | found.stats,
            found.undecided,
            bounded.edits_between,
            self.to_plain,
        )
