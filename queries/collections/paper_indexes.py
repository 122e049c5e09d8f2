"""Building GrafD's and Pars's indexes ahead of the first search, or with settings of one's own."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

from nearmatch.engine.containment import grafd
from nearmatch.engine.containment.grafd.index import REACH
from nearmatch.engine.editing import pars
from nearmatch.engine.editing.pars.index import MAX_THRESHOLD
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.options import suggest_options, whole_number
from nearmatch.queries.query import SearchQuery

MAX_REACH = 16


@suggest_options
def build_grafd_index(
    collection: Collection, reach: int = REACH, *, timeout: float | None = None, threads: int | None = None
) -> None:
    """Index a collection for `containing(method="grafd")`, unless it has such an index already.

    After a `SearchTimeout`, a second call goes on where the first one stopped. The other arguments are those
    of `containing`.

    Args:
        reach: The paper's k. The index holds each graph's distance from each feature where that is at most
            this. It serves any `max_missing`, and prunes best up to `reach`.

    >>> import networkx as nx
    >>> shapes = Collection([nx.path_graph(4), nx.cycle_graph(3)])
    >>> build_grafd_index(shapes, reach=2)
    >>> list(shapes.indexes)
    ['grafd']
    """
    limits = _start_clock(timeout, threads)
    grafd.build_index(_require_collection(collection), limits, whole_number("reach", reach, most=MAX_REACH))


@suggest_options
def build_pars_index(
    collection: Collection,
    max_distance: int,
    *,
    workload: Iterable[Any] | Mapping[Any, Any] | None = None,
    timeout: float | None = None,
    threads: int | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> None:
    """Index a collection for `similar(method="pars")` at every threshold up to `max_distance`.

    The other arguments are those of `similar`.

    Args:
        max_distance: The highest threshold that the index serves.
        workload: Graphs like the queries to come, in which the partitions are chosen to be rare. Without it,
            a sample of the collection stands in, and an index that is already there stays if it is large
            enough. An empty one leaves the partitions random, which is much quicker and prunes less.

    >>> import networkx as nx
    >>> shapes = Collection([nx.path_graph(4), nx.cycle_graph(3)])
    >>> build_pars_index(shapes, max_distance=2, workload=[nx.path_graph(3)])
    >>> list(shapes.indexes)
    ['pars']
    """
    limits = _start_clock(timeout, threads)
    threshold = whole_number("max_distance", max_distance, most=MAX_THRESHOLD)
    if workload is not None and not isinstance(workload, Collection):
        workload = Collection(workload, label_property=label_property, type_property=type_property)
    pars.build_index(_require_collection(collection), threshold, limits, workload)


def _require_collection(collection: object) -> Collection:
    if not isinstance(collection, Collection):
        raise InputError(
            f"An index is kept on a Collection, not on a {type(collection).__name__}. "
            "Make one with Collection(graphs), and search that."
        )
    return collection


def _start_clock(timeout: float | None, threads: int | None) -> Limits:
    return SearchQuery[None](timeout=timeout, threads=threads).start_clock()
