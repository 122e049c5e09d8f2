"""How would `auto` search for a pattern?"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from nearmatch.engine.matching.task import MatchTask
from nearmatch.engine.matching.through import Through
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
        searches = [(task, _name_lengths(task)) for task in tasks]
        summary = f"The pattern stands for {len(tasks)} fixed patterns."
        if chosen := self.find_chosen(tasks[0].graph):
            searches = [
                (through.search_from(r, task), [*lengths, f"a start at {task.pattern.relationships[r].name}"])
                for task, lengths in searches
                for through in [Through(task, chosen)]
                for r in through.pinned
            ]
            summary = "There is a search for each pattern relationship that a chosen one fits."
            if not searches:
                return Plan("nodes", "No chosen relationship fits the pattern, so nothing is searched.")
        elif len(tasks) == 1:
            return auto.explain(tasks[0])
        # The last speaks for all, and the reason tells of each.
        plans, reasons = [auto.explain(task) for task, _ in searches], [summary]
        for (_, facts), plan in zip(searches, plans, strict=True):
            reasons.append(f"With {' and '.join(facts)}, it is by {plan.search}: {plan.reason}")
        relaxations = tuple(relaxation for plan in plans for relaxation in plan.relaxations)
        whole = replace(plans[-1], reason="\n".join(reasons), relaxations=relaxations)
        return (
            replace(whole, counting="search", counting_reason="Each match is visited.") if chosen else whole
        )


def _name_lengths(task: MatchTask) -> list[str]:
    return [f"size({path.name}) = {len(path.hops)}" for path in task.pattern.paths]
