"""Warning of a comparison whose sides have types that never compare, as text with a number.

The types of a property are those of its values on the rows that have the element's labels or type. Where the
type of a side cannot be told, or it has no values, nothing is said.

It is a `ComparisonWarning` if a whole part of WHERE can therefore never hold, and else a `PatternWarning`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import chain, product
from typing import Any, TypeAlias

import numpy as np

from nearmatch.engine.evaluation.element_values import Table, Tables
from nearmatch.engine.evaluation.vector_types import Coded
from nearmatch.model.expressions.constants import shortened
from nearmatch.model.expressions.operators import (
    EVALUATING,
    MOMENTS,
    OPERATORS,
    UNDEFINED,
    family,
    watch_items,
)
from nearmatch.model.expressions.predicates import (
    COMPARISONS,
    CONNECTIVES,
    FOUND,
    TEXT_TESTS,
    THIS,
    Exists,
    Expression,
    Labels,
    Literal,
    Operation,
    Property,
    Variable,
    labels_pass,
)
from nearmatch.model.expressions.rules import EXTREMES, Rule
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.limits import check_limits
from nearmatch.model.temporal.values import DATED, Duration, Moment
from nearmatch.model.warning import ComparisonWarning, PatternWarning, warn

Families: TypeAlias = frozenset[str]
"""Empty if they are not known."""
Codes: TypeAlias = Sequence[int] | None

_MOST_WARNINGS = 5
_ON_TEXT = (*TEXT_TESTS, "=~")
_TESTS = frozenset([*COMPARISONS, *_ON_TEXT, "IN"])
_NUMERIC = ("abs", "sign", "ceil", "floor", "round", "sqrt", "log", "log10", "exp", "size", "%", "^")
_RESULTS = {
    **dict.fromkeys([*_TESTS, *CONNECTIVES, "NOT", "IS NULL", "IS NOT NULL", "isNaN", "isEmpty"], "boolean"),
    **dict.fromkeys([*_NUMERIC, "toInteger", "toFloat"], "number"),
    **dict.fromkeys(["toLower", "toUpper", "trim", "left", "right", "substring", "toString"], "text"),
    **{name: "duration" for name in OPERATORS if name.startswith("duration")},
    **{name: name for name in (*MOMENTS, "list", "map")},
}
_EXAMPLES: dict[str, Any] = {
    "boolean": True,
    "number": 1,
    "text": "",
    "list": (),
    "duration": Duration(0, 0, 0),
}
_EXAMPLES |= {kind: Moment(kind, 0) for kind in MOMENTS}


class ComparisonCheck:
    """`labels` and `types` are the codes that fit each of the pattern's nodes and relationships."""

    def __init__(self, tables: Tables, labels: Sequence[Codes], types: Sequence[Codes]) -> None:
        self.tables, self.labels, self.types = tables, labels, types
        self.bound: dict[Variable, tuple[Table, Codes]] = {}
        """The rows that `THIS` and `FOUND` stand for."""
        self.found: dict[str, type[PatternWarning]] = {}

    def check(
        self,
        nodes: Sequence[Sequence[Expression]],
        relationships: Sequence[Sequence[Expression]],
        conditions: Sequence[Expression],
    ) -> None:
        """Takes the folded tests of each element, and the conditions that span them."""
        for table, elements, fitting in (
            (self.tables.nodes, nodes, self.labels),
            (self.tables.relationships, relationships, self.types),
        ):
            for tests, codes in zip(elements, fitting, strict=True):
                self.bound[THIS] = table, codes
                self._check_parts(tests)
        self._check_parts(conditions)
        gravest_first = sorted(self.found, key=lambda text: (self.found[text] is not ComparisonWarning, text))
        for message in gravest_first[:_MOST_WARNINGS]:
            warn(message, self.found[message])

    def finds_fault(self, conditions: Sequence[Expression]) -> bool:
        """Whether `check` would warn of these."""
        self._check_parts(conditions)
        return bool(self.found)

    def _check_parts(self, parts: Iterable[Expression]) -> None:
        for part in parts:
            check_limits(EVALUATING)
            for message in self._find_causes(part, outcome=True):
                self.found[message] = ComparisonWarning

    def _find_causes(self, test: Expression, *, outcome: bool) -> list[str]:
        """Note the faulty comparisons in a test, and return those that keep it from ever having `outcome`."""
        if isinstance(test, Exists):
            table, wanted = self.tables.relationships, test.type_tests
            sets = enumerate(table.label_sets)
            self.bound[FOUND] = (
                table,
                [code for code, own in sets if all(labels_pass(t, own) for t in wanted)],
            )
            causes = [cause for part in test.tests for cause in self._find_causes(part, outcome=True)]
            return causes if outcome else []
        if not isinstance(test, Operation):
            return []
        operator, parts = test.operator, test.operands
        if operator == "NOT":
            return self._find_causes(parts[0], outcome=not outcome)
        excused = self._find_excused(parts) if operator == "OR" else set()
        each = [[] if part in excused else self._find_causes(part, outcome=outcome) for part in parts]
        if operator in ("AND", "OR"):
            needs_all = (operator == "AND") == outcome
            return list(chain.from_iterable(each)) if needs_all or all(each) else []
        if operator not in _TESTS or not (problem := self._find_problem(test)):
            return []
        message = (
            f"{shortened(test)} is {'true of every value' if operator == '<>' else 'never true'}. {problem}"
        )
        self.found.setdefault(message, PatternWarning)
        only_outcome = {"=": False, "IN": False, "<>": True}.get(operator)  # the others are null
        return [] if outcome is only_outcome else [message]

    def _find_excused(self, alternatives: Sequence[Expression]) -> set[Operation]:
        """`a.x = 1 OR a.x = '1'` allows for either type on purpose."""
        tests = [test for test in alternatives if isinstance(test, Operation) and test.operator in _TESTS]
        sound = {
            side for test in tests if not self._find_problem(test) for side in test.operands if side.variables
        }
        return {test for test in tests if not sound.isdisjoint(test.operands)}

    def _find_problem(self, test: Operation) -> str | None:
        operator, (left, right) = test.operator, test.operands
        if operator == "IN":
            ours, theirs = self._families(left), self._item_families(right)
        else:
            ours, theirs = self._families(left), self._families(right)
        if operator in _ON_TEXT:
            for side, own in ((left, ours), (right, theirs)):
                if own and "text" not in own:
                    advice = (
                        "Use IN for a list" if "list" in own else f"Write toString({shortened(side, 40)})"
                    )
                    return f"It takes text, but {_describe(side, own)}. {advice}."
            return None
        if operator in ("<", "<=", ">", ">=") and {"duration"} in (ours, theirs):
            return (
                "Durations have no order in Cypher. Add the duration to a date or time and compare those, or "
                "compare duration.inSeconds(start, end).seconds with a number."
            )
        if not ours or not theirs or not ours.isdisjoint(theirs):
            return None
        second = f"the list holds {_plural(theirs)}" if operator == "IN" else _describe(right, theirs)
        fix = _advise(left, ours, right, theirs, listed=operator == "IN")
        return f"Values of different types do not compare: {_describe(left, ours)}, and {second}. {fix}"

    def _item_families(self, listed: Expression) -> Families:
        if isinstance(listed, Literal) and type(listed.value) is tuple:
            return frozenset(map(family, watch_items(listed.value))) - {"null"}
        if isinstance(listed, Operation) and listed.operator == "list":
            return self._union(listed.operands)
        if isinstance(listed, Labels):
            return frozenset(["text"])
        return self._read(listed, items=True) if isinstance(listed, Property) else frozenset()

    def _union(self, parts: Sequence[Expression]) -> Families:
        known = list(map(self._families, parts))
        return frozenset[str]().union(*known) if all(known) else frozenset()

    def _families(self, expression: Expression) -> Families:
        if isinstance(expression, Literal):
            return frozenset([family(expression.value)]) - {"null"}
        if isinstance(expression, Property):
            return self._read(expression)
        if isinstance(expression, Labels):
            return frozenset(["list" if expression.function == "labels" else "text"])
        if isinstance(expression, Rule) and expression.function in ("sum", *EXTREMES):
            return self._union(expression.items)
        if not isinstance(expression, Operation):
            return frozenset(["boolean"])
        operator, operands = expression.operator, expression.operands
        if operator in _RESULTS:
            return frozenset([_RESULTS[operator]])
        if operator == "coalesce":
            return self._union(operands)
        if operator == "item":
            return self._item_families(operands[0])
        known = list(map(self._families, operands))
        if not all(own and own.issubset(_EXAMPLES) for own in known):
            return frozenset()
        if operator == "component":
            return frozenset(["number"])
        results = set()
        for names in product(*known):
            try:
                results.add(family(OPERATORS[operator](*(_EXAMPLES[name] for name in names))))
            except UNDEFINED:
                continue
        return frozenset(results)

    def _read(self, read: Property, *, items: bool = False) -> Families:
        """Return the types of a property's values, or of the items of those that are lists."""
        variable = read.of
        if variable in self.bound:
            table, codes = self.bound[variable]
        else:
            table = self.tables.of(variable)
            codes = (self.labels if variable.kind == "node" else self.types)[variable.position]

        def find() -> Families:
            vector, rows = table.values(read), table.rows
            own = rows.labels.codes if isinstance(rows, Nodes) else rows.types.codes
            fits = np.ones(len(rows), dtype=np.bool_) if codes is None else np.isin(own, codes)
            if not isinstance(vector, Coded):
                return vector.families if not items and (vector.present & fits).any() else frozenset()
            used = np.flatnonzero(np.bincount(np.broadcast_to(vector.codes, fits.shape)[fits]))
            if vector.kinds <= {str}:
                used = used[-1:]  # code 0 is null
            values = map(vector.values.__getitem__, watch_items(used.tolist()))
            if items:
                return frozenset(family(it) for own in values if type(own) is tuple for it in own) - {"null"}
            return frozenset(map(family, values)) - {"null"}

        key = "families", table.what, read.key, items, codes if codes is None else tuple(codes)
        return table.kept.get(key, find)


def _plural(families: Families) -> str:
    return " and ".join(name if name in ("text", "bytes") else f"{name}s" for name in sorted(families))


def _describe(side: Expression, families: Families) -> str:
    if isinstance(side, Literal):
        return f"{shortened(side, 40)} is {'' if 'text' in families else 'a '}{min(families)}"
    return f"{shortened(side, 40)} holds {_plural(families)}"


def _advise(left: Expression, ours: Families, right: Expression, theirs: Families, *, listed: bool) -> str:
    """Name a conversion of one side to the type of the other, of the constant if that can be done."""
    choices = [(left, min(ours), theirs), *[(right, min(theirs), ours)] * (not listed)]
    for side, have, wanted in sorted(choices, key=lambda choice: not isinstance(choice[0], Literal)):
        for want in sorted(wanted):
            text = shortened(side, 40)
            if have == "text" and want == "number":
                return f"Write toFloat({text}), or store and pass numbers as numbers."
            if (have == "text" and want in (*MOMENTS, "duration")) or (have in DATED and want in DATED):
                return f"Write {want}({text})."
            if have == "number" and want == "datetime":
                return f"Write datetime({{epochSeconds: {text}}}), or epochMillis."
            if have == "boolean" and want == "text":
                return f"Write toString({text})."
    if not listed and "list" in ours | theirs:
        return "To look for a value in a list, use IN."
    return f"Compare {shortened(left, 40)} with {_plural(ours)}."
