"""Loaded data that follows its database: a watch's copy, or a projection's.

Whoever hears of commits must begin to listen before the load, and must ask what was touched before each
`catch_up`. Then a commit that a read missed is always among those that are reported later.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Self

from nearmatch.database.names import OWN_LABELS, OWN_TYPES
from nearmatch.database.runner import CypherRunner
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.nodes import stored_ids
from nearmatch.loaders.cypher.options import Load
from nearmatch.loaders.cypher.refresh import Refresher, Touched, load_again
from nearmatch.loaders.cypher.refresh_reach import option_that_looks_further, require_no_clock
from nearmatch.loaders.cypher.retrying import read_in_chunks
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.loading import load_for, record_load, select_for
from nearmatch.model.graph import Graph
from nearmatch.model.graph.changing import ChangingGraph
from nearmatch.model.graph.collection import Collection
from nearmatch.model.graph.updates import Update
from nearmatch.model.messages import option
from nearmatch.model.results.changes import Changes
from nearmatch.model.sizes import bytes_of
from nearmatch.model.warning import warn
from nearmatch.queries.matching.search import MatchQuery
from nearmatch.queries.watching.watch import Watch, require_watchable


def check_followable(load: Load) -> None:
    """Refuse a load that cannot be followed, and warn of one that is slow to."""
    require_no_clock(load.selection())
    if name := option_that_looks_further(load.selection()):
        warn(option(name) + " looks beyond one element, so everything is loaded again after any commit.")


class Follower:
    """A `Watch` on a graph from a database. It is loaded now, unless `graph` is what `load_first` gave."""

    def __init__(
        self,
        runner: CypherRunner,
        load: Load,
        query: MatchQuery,
        graph: Graph | None = None,
        *,
        with_kept: bool = True,
    ) -> None:
        graph = load_first(runner, load, query) if graph is None else graph
        self._load, self._selection = load, select_for(load, query.needs(), reusable=True)
        self._is_local = option_that_looks_further(self._selection) is None
        self.watch = Watch.of(query, graph, with_kept=with_kept)
        self._refresher = Refresher(self._selection, graph, self.watch.state)

    @classmethod
    def resume(cls, runner: CypherRunner, load: Load, query: MatchQuery, *, with_kept: bool = True) -> Self:
        """Start one that has run before, whatever has become of the names and anchors that it was given."""
        graph = _load_again(runner, load, select_for(load, query.needs(), reusable=True))
        anchors = {
            name: [
                it for it in (ids if isinstance(ids, list) else [ids]) if graph.nodes.ids.find(it) is not None
            ]
            for name, ids in (query.anchors or {}).items()
        }
        query = replace(query, anchors=anchors or None, unknown_names="absent")
        return cls(runner, load, query, graph, with_kept=with_kept)

    @property
    def nbytes(self) -> int:
        return bytes_of(self.watch.state.base) + self.watch.nbytes + self._refresher.nbytes

    def catch_up(self, runner: CypherRunner, touched: Touched) -> Iterator[Changes]:
        """Take in some commits. If it raises, a later call with the same ids or more loses nothing."""
        if touched and self._is_local:
            yield from self._refresher.refresh(runner, touched, self.watch.apply)
        elif touched:
            yield from self.reload(runner, touched)

    def reload(self, runner: CypherRunner, touched: Touched = Touched()) -> Iterator[Changes]:  # noqa: B008
        """Load afresh and compare. A node that was made again just as it was counts only if `touched`."""
        graph = _load_again(runner, self._load, self._selection)
        leaving, numbers = self._refresher.names(touched.deleted_nodes), stored_ids(graph.nodes)
        for number, name in self._refresher.names(touched.nodes).items():
            if (row := graph.nodes.ids.find(name)) is not None and numbers[row] != number:
                leaving[number] = name
        if leaving:
            yield self.watch.apply(Update(drop_nodes=tuple(leaving.values())))
        changes = self.watch.apply(Update.between(self.watch.graph, graph))
        self._refresher = Refresher(self._selection, graph, self.watch.state)
        yield changes


def load_first(runner: CypherRunner, load: Load, query: MatchQuery) -> Graph:
    """Check a query as a search would, and load all that it may come to match."""
    require_watchable(query)
    check_followable(load)
    graph: Graph = load_for(runner, load, [query], reusable=True)
    return graph


def brought_up_to_date(
    runner: CypherRunner, load: Load, data: Graph | Collection, touched: Touched | None
) -> Graph | Collection:
    """Return what `load` would give now, from what it gave before. None says that anything may be touched."""
    selection = replace(load.selection(), unknown_names="absent")
    if isinstance(data, Collection):
        collection: Collection = load_for(runner, replace(load, unknown_names="absent"))
        return collection
    if touched is None or option_that_looks_further(selection):
        return _load_again(runner, load, selection)
    state = ChangingGraph(data)
    list(Refresher(selection, data, state).refresh(runner, touched, state.apply))
    return _with_names(state.graph, runner.read(Catalog.read))


def _load_again(runner: CypherRunner, load: Load, selection: Selection) -> Graph:
    return record_load(load, read_in_chunks(runner, lambda catalog: load_again(catalog, selection)))


def _with_names(graph: Graph, catalog: Catalog) -> Graph:
    """A search checks a pattern's names against those that the database has."""
    assert graph.origin is not None
    assert graph.origin.contents is not None
    contents = replace(
        graph.origin.contents,
        database_labels=catalog.labels.difference(OWN_LABELS),
        database_types=catalog.types.difference(OWN_TYPES),
        database_keys=catalog.keys,
    )
    if contents == graph.origin.contents:
        return graph
    return replace(graph, origin=replace(graph.origin, contents=contents))
