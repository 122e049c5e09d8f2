"""What is the largest connected part that two graphs share?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from nearmatch.engine.editing.common import largest_common_subgraph
from nearmatch.model.convert.unlabelled import warn_if_unlabelled
from nearmatch.model.limits import Limits
from nearmatch.model.results.common import CommonSubgraph
from nearmatch.queries.collections.two_graphs import TwoGraphsQuery


@dataclass(frozen=True, kw_only=True, eq=False)
class CommonSubgraphQuery(TwoGraphsQuery[CommonSubgraph]):
    name = "common_subgraph"

    def _answer(self, data: Any, limits: Limits, client: object) -> CommonSubgraph:
        a, b = self._graphs(data)
        warn_if_unlabelled(a, b)
        return largest_common_subgraph(a, b, limits)
