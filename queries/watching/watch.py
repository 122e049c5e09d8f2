from __future__ import annotations

from dataclasses import replace

import numpy as np

from nearmatch.model.errors import InputError
from nearmatch.model.graph import as_graph
from nearmatch.model.graph.changing import ChangingGraph
from nearmatch.model.graph.updates import Update
from nearmatch.model.messages import option
from nearmatch.model.results.changes import Changes
from nearmatch.model.warning import warnings_to
from nearmatch.queries.matching.search import MatchQuery


class Watch:
    """A standing query. It searches the whole graph again for each update."""

    def __init__(self, graph, pattern, max_missing=0, *, listing=True, **options):
        self._start(MatchQuery(pattern=pattern, max_missing=max_missing, **options), as_graph(graph), False)

    @classmethod
    def of(cls, query, graph, *, listing=True, with_kept=False):
        watch = cls.__new__(cls)
        watch._start(query, graph, with_kept)
        return watch

    def _start(self, query, graph, with_kept):
        for name in ("limit", "order_by", "through", "through_where"):
            if getattr(query, name, None) is not None:
                raise InputError("A watch cannot honour " + option(name) + ". Ask without it.")
        self.query, self.state, self._with_kept = query, ChangingGraph(graph), with_kept
        self._found = query.run(graph)

    @property
    def graph(self):
        return self.state.graph

    @property
    def counts(self):
        return self._found.counts()

    @property
    def nbytes(self):
        return self.state.nbytes

    def matches(self):
        return self._found

    def update(self, *, nodes=None, relationships=None, drop_nodes=(), drop_relationships=()):
        return self.apply(Update.of_attributes(nodes, relationships, drop_nodes, drop_relationships))

    def apply(self, update):
        self.state.apply(update)
        with warnings_to(lambda _: None):
            old, new = self._found, replace(self.query, unknown_names="absent").run(self.graph)
        self._found, by_nodes = new, self.query.identity == "nodes"
        before, after = (
            {repr((m.nodes, m.paths, by_nodes or m.relationships)): m.distance for m in it}
            for it in (old, new)
        )
        was = np.array([before.get(key, 255) for key in after], dtype=np.uint8)
        rows = {"appeared": was == 255, "changed": (was != 255) & (was != new.distances)}
        rows["kept"] = (was == new.distances) & self._with_kept
        found = {kind: (new.take(own), was[own]) for kind, own in rows.items()}
        found["went"] = old.take(np.array([key not in after for key in before], dtype=bool)), was[:0]
        return Changes(tuple(len(found[it][0]) for it in ("appeared", "changed", "went")), found.get)
