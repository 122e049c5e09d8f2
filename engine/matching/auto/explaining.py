"""Putting a strategy into the pattern's own words."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, Literal

from nearmatch.engine.matching.auto.planning import choose_strategy
from nearmatch.engine.matching.auto.strategy import ANY_KEY, Relaxation, Strategy, Sum, Value
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.expressions.predicates import Expression, Operation, Property, Variable, about
from nearmatch.model.results.plan import Plan, PlannedRelaxation, PlannedStep


def explain(task: MatchTask) -> Plan:
    """Return how `auto` would search and count. It does neither, but may order the graph by degree."""
    from nearmatch.engine.matching.auto.counting import choose  # which imports this through the search

    choice = choose(task)
    counting: Literal["algebra", "search"] = "algebra" if choice.is_algebra else "search"
    return replace(_explain_search(task), counting=counting, counting_reason=choice.reason)


def _explain_search(task: MatchTask) -> Plan:
    strategy = choose_strategy(task)
    parts = [str(part) for part in task.pattern.conditions]
    if strategy.ordering is None:
        return Plan("nodes", strategy.reason, tested=tuple(parts))
    return Plan(
        "relationships",
        strategy.reason,
        _name_ordering(task, strategy),
        tuple(parts[position] for position in strategy.pruning),
        tuple(part for position, part in enumerate(parts) if position not in strategy.pruning),
        tuple(_Writer(task, strategy).write_relaxation(relaxation) for relaxation in strategy.relaxations),
    )


def summarise(task: MatchTask, strategy: Strategy) -> dict[str, Any]:
    """Return the plan's part of a result's `stats`."""
    if strategy.ordering is None:
        return {"search": "nodes"}
    if (known := task.pattern.cache.get("summary")) is None or known[0] is not strategy:
        steps = strategy.relaxations[0].steps if strategy.relaxations else ()
        summary = {
            "search": "relationships",
            "ordered_by": _name_ordering(task, strategy),
            "order": tuple(str(task.pattern.relationships[step.relationship].name) for step in steps),
            "pruning": tuple(str(task.pattern.conditions[position]) for position in strategy.pruning),
        }
        known = task.pattern.cache["summary"] = strategy, summary
    return dict(known[1])


def _get_source(task: MatchTask, column: int) -> Expression:
    assert task.fit.conditions is not None
    return task.fit.conditions.sources[column]


def _name_ordering(task: MatchTask, strategy: Strategy) -> str:
    assert strategy.ordering is not None
    source = _get_source(task, strategy.ordering.column)
    if isinstance(source, Operation) and source.operator == "ticks":
        source = source.operands[0]
    return source.key if isinstance(source, Property) else str(source)


class _Writer:
    def __init__(self, task: MatchTask, strategy: Strategy) -> None:
        assert strategy.ordering is not None
        self.task, self.ordering = task, strategy.ordering
        self.names = [str(relationship.name) for relationship in task.pattern.relationships]

    def write_relaxation(self, relaxation: Relaxation) -> PlannedRelaxation:
        column, steps = self.ordering.column, []
        keys = [self._write_value(Value(False, step.relationship, column)) for step in relaxation.steps]
        for step, key in zip(relaxation.steps, keys, strict=True):
            if self.ordering.of_nodes:
                reached = sum(self.task.pattern.ends[step.relationship][:2]) - step.start
                key = self._write_value(Value(True, reached, column))
            bounds = [
                *(f"{key} >= {keys[other]}{_write_offset(gap)}" for other, gap in step.after),
                *(f"{key} <= {keys[other]}{_write_offset(gap)}" for other, gap in step.before),
                *(f"{key} >= {self._write_sum(limit)}" for limit in step.floors),
                *(f"{key} <= {self._write_sum(limit)}" for limit in step.ceilings),
                *(self._write_filter(limit) for limit in step.filters),
            ]
            if step.keys != ANY_KEY and not bounds:
                bounds.append(f"{step.keys[0]} <= {key} <= {step.keys[1]}")
            steps.append(PlannedStep(self.names[step.relationship], tuple(bounds), round(step.rows)))
        return PlannedRelaxation(
            tuple(self.names[r] for r in relaxation.missing), tuple(steps), relaxation.windowed
        )

    def _write_value(self, value: Value) -> str:
        pattern = self.task.pattern
        name = str((pattern.nodes if value.of_node else pattern.relationships)[value.position].name)
        source = about(_get_source(self.task, value.column), Variable("node", 0, name))
        return (
            f"({source})"
            if isinstance(source, Operation) and " " in str(source).split("(")[0]
            else str(source)
        )

    def _write_sum(self, limit: Sum) -> str:
        """The allowance for rounding is left out."""
        terms = [
            ("- " if coefficient < 0 else "+ ")
            + ("" if abs(coefficient) == 1 else f"{abs(coefficient):.6g} * ")
            + self._write_value(value)
            for value, coefficient in limit.terms
        ]
        constant = round(limit.constant, 4) + 0.0
        return (" ".join(terms).removeprefix("+ ") + _write_offset(constant)) if terms else f"{constant:.12g}"

    def _write_filter(self, limit: Sum) -> str:
        lesser = Sum(0, tuple((value, -coefficient) for value, coefficient in limit.terms if coefficient < 0))
        greater = Sum(limit.constant, tuple(term for term in limit.terms if term[1] > 0))
        return f"{self._write_sum(lesser)} <= {self._write_sum(greater)}"


def _write_offset(offset: float) -> str:
    size = str(abs(offset)) if isinstance(offset, int) else f"{abs(offset):.12g}"
    return f" {'-' if offset < 0 else '+'} {size}" if offset else ""
