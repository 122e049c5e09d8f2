"""How would `auto` search for a pattern?"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from nearmatch.model.limits import Limits
from nearmatch.model.results.plan import Plan
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.query import declare_method


@dataclass(frozen=True, kw_only=True, eq=False)
class ExplainQuery(PatternQuery[Plan]):
    name = "explain"

    method: str = declare_method()

    def _answer(self, data: Any, limits: Limits, client: object) -> Plan:
        from nearmatch.engine.matching import auto

        return auto.explain(self.task(data, limits))
