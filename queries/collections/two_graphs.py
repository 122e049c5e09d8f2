"""What the queries about two graphs share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from nearmatch.model.graph import Graph
from nearmatch.model.options import declare, whole
from nearmatch.queries.query import MAX_THREADS, Query, Result
from nearmatch.queries.subjects import Member, as_whole_graph, resolve


@dataclass(frozen=True, kw_only=True, eq=False)
class TwoGraphsQuery(Query[Result]):
    """It needs its collection only if one of the two graphs is a `Member`."""

    subjects = ("a", "b")
    on_collection = True

    a: Any
    b: Any
    threads: int | None = declare(
        None, whole(1, MAX_THREADS), "The most to use on a hard pair. The default is one per core."
    )

    def _check(self) -> None:
        super()._check()
        for name, role in (("a", "first graph"), ("b", "second graph")):
            if not isinstance(side := getattr(self, name), Graph | Member):
                vars(self)[name] = as_whole_graph(side, role)

    @property
    def needs_data(self) -> bool:
        return isinstance(self.a, Member) or isinstance(self.b, Member)

    def _graphs(self, data: Any) -> tuple[Graph, Graph]:
        return resolve(self.a, data), resolve(self.b, data)
