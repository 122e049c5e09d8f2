"""How would `auto` search for a pattern?"""

from __future__ import annotations

from dataclasses import dataclass, replace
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

        tasks = self.tasks(data, limits)
        plans = [auto.explain(task) for task in tasks]
        if len(plans) == 1:
            return plans[0]
        # The longest speaks for all, and the reason tells of each.
        reasons = [f"The pattern stands for {len(plans)} fixed patterns."]
        for task, plan in zip(tasks, plans, strict=True):
            lengths = " and ".join(f"size({path.name}) = {len(path.hops)}" for path in task.pattern.paths)
            reasons.append(f"With {lengths}, it is by {plan.search}: {plan.reason}")
        relaxations = tuple(relaxation for plan in plans for relaxation in plan.relaxations)
        return replace(plans[-1], reason="\n".join(reasons), relaxations=relaxations)
