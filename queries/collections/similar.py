"""Which graphs of a collection are within a few edits of a query, or of each other?"""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from itertools import zip_longest
from typing import Any

import numpy as np

from nearmatch.engine.editing.auto.compare import best_mapping
from nearmatch.engine.editing.auto.search import Method
from nearmatch.engine.editing.path import edits_of
from nearmatch.engine.hits import FoundHits
from nearmatch.model.convert.unlabelled import warn_if_unlabelled
from nearmatch.model.errors import InputError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.messages import option
from nearmatch.model.options import declare, whole
from nearmatch.model.results.edits import EditPath
from nearmatch.model.results.hits import Hits
from nearmatch.model.results.pairs import Pairs
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.collections.collection_query import CollectionQuery, HitsByQuery, as_collection
from nearmatch.queries.collections.distance import declare_max_distance
from nearmatch.queries.collections.edit_methods import METHODS
from nearmatch.queries.query import Result, declare_method
from nearmatch.queries.subjects import Member, as_whole_graph, by_key, in_words, shape_like

_FOR_TWO = "To compare two graphs, use edit_distance."


@dataclass(frozen=True, kw_only=True, eq=False)
class NearQuery(CollectionQuery[Result]):
    max_distance: int | None = declare_max_distance()
    top_k: int | None = declare(None, whole(1), "Only this many of the nearest.")
    method: str = declare_method("pars")

    def _check(self) -> None:
        super()._check()
        if self.max_distance is None and self.top_k is None:
            either = option("max_distance") + ", " + option("top_k")
            raise InputError("Say how near a graph must be: give " + either + " or both.")

    def _searcher(self, client: object) -> Method:
        if client is None:
            return METHODS[self.method]
        client = require_dask_client(client)
        from nearmatch.queries.cluster.similar import InShards

        return InShards(client, self.method, self.threads)

    @property
    def _bounds(self) -> str:
        bounds = {"max_distance": self.max_distance, "top_k": self.top_k}
        return ", ".join(f"{name}={value}" for name, value in bounds.items() if value is not None)


@dataclass(frozen=True, kw_only=True, eq=False)
class SimilarQuery(NearQuery[HitsByQuery]):
    name = "similar"
    subjects = ("query",)

    query: Any

    def validate(self) -> None:
        for subject in by_key(self.query).values():
            if not isinstance(subject, Member):
                as_whole_graph(subject, "query")

    def _answer(self, data: Any, limits: Limits, client: object) -> HitsByQuery:
        collection, searcher = as_collection(data, _FOR_TWO), self._searcher(client)
        graphs = self._prepare_each(self.query, collection, limits, as_whole_graph)
        warn_if_unlabelled(collection, *graphs)
        found = searcher.search(collection, graphs, self.max_distance, self.top_k, limits)
        shared = {"method": self.method, "graphs": len(collection), "seconds": limits.elapsed}

        def hits(subject: object, graph: Graph | None, answer: Any) -> Hits:
            members, distances, undecided, stats = answer or FoundHits.nothing_decided(collection)
            return Hits(
                collection,
                "similar",
                f"similar to {in_words(subject, graph)}, {self._bounds}",
                members,
                distances,
                "timeout" if len(undecided) else None,
                shared | stats,
                undecided,
                None if graph is None else partial(_edits_to, collection, graph),
                partial(self._asked_of, subject),
            )

        return shape_like(
            self.query, (hits(*it) for it in zip_longest(by_key(self.query).values(), graphs, found))
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class SimilarPairsQuery(NearQuery[Pairs]):
    name = "similar_pairs"

    @property
    def roles(self) -> list[str]:
        return ["a", "b"]

    def _answer(self, data: Any, limits: Limits, client: object) -> Pairs:
        collection = as_collection(data, _FOR_TWO)
        warn_if_unlabelled(collection)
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
            {"method": self.method, "graphs": len(collection), "seconds": limits.elapsed} | found.stats,
            found.undecided,
            partial(_edits_between, collection),
            self.to_plain,
        )


def _edits_to(collection: Collection, query: Graph, member: int, distance: int) -> EditPath:
    graph = collection.member(member)
    best = best_mapping(query, graph, Limits.starting_now(None, 1), at_least=distance, at_most=distance)
    assert best is not None, "the search proved this distance"
    return edits_of(query, graph, best[1])


def _edits_between(collection: Collection, a: int, b: int, distance: int) -> EditPath:
    return _edits_to(collection, collection.member(a), b, distance)
