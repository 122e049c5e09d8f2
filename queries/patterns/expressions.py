"""The parse tree of an expression to the model's tree."""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping, MutableMapping
from dataclasses import dataclass, field, replace
from typing import Any

from lark import Token, Tree

from nearmatch.model.errors import PatternError, suggest
from nearmatch.model.expressions.operators import FUNCTIONS
from nearmatch.model.expressions.predicates import (
    COMPARISONS,
    CONNECTIVES,
    FOUND,
    Exists,
    Expression,
    HasLabel,
    Labels,
    Literal,
    Operation,
    Parameter,
    Property,
    Reading,
    Variable,
    quoted,
    split_conjuncts,
)
from nearmatch.model.expressions.rules import count_kept
from nearmatch.model.messages import option
from nearmatch.queries.patterns import rules
from nearmatch.queries.patterns.syntax import Arrow, Inside, Steps, constant_finder, error_at, name_of
from nearmatch.queries.patterns.unsupported import FUNCTION_ADVICE

MAX_NESTING = 64
MAX_TERMS = 20_000
NOWHERE = Variable("nowhere")
"""What lies beyond the end of a path. All that is read from it is null."""

_ESCAPES = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "\\": "\\", "'": "'", '"': '"'}
_KEYWORDS = {"true": True, "false": False, "null": None}
_FUNCTIONS = {name.lower(): name for name in FUNCTIONS}


@dataclass
class ExpressionReader:
    text: str
    variables: MutableMapping[str, Variable] = field(default_factory=dict)
    lists: dict[str, tuple[Variable, ...]] = field(default_factory=dict)
    """As in `Pattern.lists`."""
    values: Mapping[str, Expression] = field(default_factory=dict)
    """The names that stand for a value."""
    catches: bool = False
    """Whether its caller reads again, element by element, where a name stands for several."""
    depth: int = 0
    in_exists: bool = False
    """Whether it is inside a test for a relationship."""
    steps: Steps = field(default_factory=Steps)

    def read(self, written: Any) -> Expression:
        self.steps.take()
        if isinstance(written, Token):
            return self._literal(written)
        self._descend(written)
        expression: Expression = getattr(self, f"_{written.data}")(written, *written.children)
        self.depth -= 1
        return (
            Literal.of(None) if isinstance(expression, Reading) and expression.of == NOWHERE else expression
        )

    def binding(self, names: Mapping[str, Variable], *, catches: bool = False) -> ExpressionReader:
        """Return a reader for which some more names stand for elements."""
        return replace(self, variables=ChainMap(dict(names), self.variables), catches=catches)

    def source(self, place: Any) -> str:
        return " ".join(self.text[place.meta.start_pos : place.meta.end_pos].split())

    def labels(self, written: Any, of: Variable) -> Expression:
        self.steps.take()
        if isinstance(written, Token):
            return HasLabel(of, None if written.type == "PERCENT" else name_of(written))
        self._descend(written)
        operands = [self.labels(child, of) for child in written.children]
        self.depth -= 1
        operator = {"any_label": "OR", "not_label": "NOT"}.get(written.data, "AND")
        if written.data == "labels" and len(operands) == 1:
            return operands[0]
        return self._operation(written, operator, *operands)

    def tests(self, inside: Inside, of: Variable) -> Iterator[tuple[Any, Expression]]:
        """Yield what the labels and the map of a node or relationship ask for, each with its place."""
        if inside.length and of.kind == "node":
            raise self.error(
                inside.length, "A node has no length. Put it on a relationship, as in -[*1..3]->."
            )
        if inside.labels:
            for test in split_conjuncts(self.labels(inside.labels, of)):
                yield inside.labels, test
        entries = inside.properties.children if inside.properties else []
        for key, written in zip(entries[::2], entries[1::2], strict=True):
            yield written, self._compare(written, "=", Property(of, name_of(key)), self.read(written))

    def variable(self, written: Any) -> Variable | None:
        """Return the element that a bare name or `t[0]` stands for, or None for any other expression."""
        match written:
            case Tree(data="variable", children=[token]):
                return None if self._names_value(token) else self._known(token)
            case Tree(data="item", children=[subject, index]) if members := self.several(subject):
                at = self.read(index)
                if not isinstance(at, Literal) or type(at.value) is not int:
                    raise self.error(
                        index, "A path's element is chosen by a whole number, as in t[0] or t[-1]."
                    )
                return members[at.value] if -len(members) <= at.value < len(members) else NOWHERE
        return None

    def several(self, written: Any) -> tuple[Variable, ...] | None:
        """Return the elements that a path, a group's node or `nodes(p)` stands for, or else None."""
        match written:
            case Tree(data="variable", children=[token]) if name_of(token) not in self.variables:
                return self.lists.get(name_of(token))
            case Tree(data="call", children=[str(function), Tree(data="variable", children=[token]), None]):
                return self.lists.get(f"{function.lower()}({name_of(token)})")
        return None

    def _names_value(self, token: Any) -> bool:
        return name_of(token) in self.values and name_of(token) not in self.variables

    def error(self, place: Any, problem: str) -> PatternError:
        while isinstance(place, Tree) and place.meta.empty:
            place = next(filter(None, place.children))
        return error_at(self.text, (place.meta if isinstance(place, Tree) else place).start_pos, problem)

    def _known(self, token: Any) -> Variable:
        name = name_of(token)
        if name not in self.variables and name in self.lists:
            if self.catches:
                raise rules.SeveralError(name)
            shown = quoted(name)
            raise self.error(
                token,
                f"{shown} stands for several {self.lists[name][0].kind}s. Test them with all(x IN {shown} "
                f"WHERE ...), pairwise(), increasing({shown}.key), min(), max() or sum(), or test one, as in "
                f"{shown}[0].key.",
            )
        if name not in self.variables:
            known = [*self.variables, *self.values, *(it for it in self.lists if "(" not in it)][:1000]
            hint = suggest(name[:100], known) if known else "Name one, as in (a)-[r]->(b)."
            raise self.error(
                token,
                f"{name[:100]!r} is not a node or relationship of the pattern. {hint} Text needs quotes.",
            )
        return self.variables[name]

    def _descend(self, place: Any) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise self._too_deep(place)

    def _too_deep(self, place: Any) -> PatternError:
        return self.error(place, f"Lists and expressions nest at most {MAX_NESTING} deep. Flatten this one.")

    def _operation(self, place: Any, operator: str, *operands: Expression) -> Expression:
        return self._checked(place, Operation(operator, operands))

    def _checked(self, place: Any, operation: Expression) -> Expression:
        if operation.depth > MAX_NESTING:
            raise self._too_deep(place)
        if operation.size > MAX_TERMS:
            raise self.error(
                place, f"A condition has at most {MAX_TERMS:,} terms. Use IN, with a list as a parameter."
            )
        return operation

    def _chain(self, place: Any, *children: Any) -> Expression:
        """Operands with operators between them, which apply from the left."""
        operands = [self.read(child) for child in children[::2]]
        if (connective := children[1].upper()) in CONNECTIVES:
            return self._operation(place, connective, *operands)
        result = operands[0]
        for operator, operand in zip(children[1::2], operands[1:], strict=True):
            result = self._operation(operator, str(operator), result, operand)
        return result

    _expression = _exclusive = _conjunction = _sum = _product = _power = _chain

    def _negation(self, place: Any, _: Token, operand: Any) -> Expression:
        return self._operation(place, "NOT", self.read(operand))

    def _comparison(self, place: Any, *children: Any) -> Expression:
        """As in Cypher, `a < b < c` is `a < b AND b < c`."""
        sides = [self.read(child) for child in children[::2]]
        links = [
            self._compare(written, operator.replace("!=", "<>"), left, right)
            for operator, written, left, right in zip(
                children[1::2], children[2::2], sides, sides[1:], strict=False
            )
        ]
        return links[0] if len(links) == 1 else self._operation(place, "AND", *links)

    def _compare(self, place: Any, operator: str, left: Expression, right: Expression) -> Expression:
        assert operator in COMPARISONS
        if isinstance(place, Token) and place.lower() == "null" and self.depth == 0:
            raise self.error(place, "Nothing equals null, so this could never match. Use WHERE with IS NULL.")
        return self._operation(place, operator, left, right)

    def _test(self, place: Any, left: Any, operator: Token, *right: Any) -> Expression:
        name = " ".join(operator.upper().split())
        return self._operation(place, name, self.read(left), *map(self.read, right))

    def _signed(self, place: Any, sign: Token, operand: Any) -> Expression:
        if isinstance(operand, Token) and operand.type == "NUMBER":
            return Literal.of(self._number(operand, operand.start_pos or 0, -1 if sign == "-" else 1))
        return self._operation(place, "negate", self.read(operand)) if sign == "-" else self.read(operand)

    def _label_test(self, place: Any, subject: Any, labels: Any) -> Expression:
        if (variable := self.variable(subject)) is None:
            raise self.error(place, "Only a node or a relationship has labels. Write a:Label.")
        return Literal.of(None) if variable == NOWHERE else self.labels(labels, variable)

    def _lookup(self, place: Any, subject: Any, key: Token) -> Expression:
        if (variable := self.variable(subject)) is not None:
            return Property(variable, name_of(key))
        return self._operation(place, "component", self.read(subject), Literal.of(name_of(key)))

    def _item(self, place: Any, subject: Any, written: Any) -> Expression:
        index = self.read(written)
        if self.several(subject):
            raise self.error(place, f"{self.source(place)} is a whole element. Test one of its properties.")
        if (variable := self.variable(subject)) is None:
            return self._operation(place, "item", self.read(subject), index)
        if not (isinstance(index, Literal) and isinstance(index.value, str) and index.value):
            raise self.error(written, "Computed property keys are not supported. Write the key, as in a.key.")
        return Property(variable, index.value)

    def _variable(self, place: Any, token: Token) -> Expression:
        if self._names_value(token):
            return self.values[name_of(token)]
        name = self._known(token)
        raise self.error(
            place,
            f"{name} is a whole element. Test a property, such as "
            f"{name}.name. Matched elements are always distinct; to fix a node, use "
            + option("anchors")
            + "; to require a "
            "relationship r, join r IS NOT NULL to WHERE with AND; to forbid one, write NOT (a)-->(b).",
        )

    def _parameter(self, _: Any, name: Token) -> Expression:
        return Parameter(name_of(name))

    def _list(self, place: Any, *written: Any) -> Expression:
        items = [self.read(item) for item in written]
        values = tuple(item.value for item in items if isinstance(item, Literal))
        return Literal.of(values) if len(values) == len(items) else self._operation(place, "list", *items)

    def _map(self, place: Any, *entries: Any) -> Expression:
        parts = (self.read(part) if i % 2 else Literal.of(name_of(part)) for i, part in enumerate(entries))
        return self._operation(place, "map", *parts)

    def _call(self, place: Any, written: Token, *children: Any) -> Expression:
        *arguments, where = children
        lowered = written.lower()
        if lowered in rules.OVER_ELEMENTS:
            return self._checked(place, rules.read_over_elements(self, place, lowered, arguments, where))
        if where is not None and (lowered in _FUNCTIONS or lowered in (*rules.OVER_VALUES, "labels", "type")):
            raise self.error(where, f"{written}() takes no WHERE. Only all, any, none and pairwise do.")
        if lowered in rules.OVER_VALUES:
            return self._checked(place, rules.read_over_values(self, place, lowered, arguments))
        if len(arguments) == 1 and lowered in ("size", "length"):
            hops = Tree("call", ["relationships", arguments[0], None]) if lowered == "length" else None
            if members := self.several(arguments[0]) or self.several(hops):
                return count_kept(*members, written=self.source(place))
        if lowered in ("labels", "type"):
            variable = self.variable(arguments[0]) if len(arguments) == 1 else None
            if variable is None or (
                (variable.kind == "node") != (lowered == "labels") and variable != NOWHERE
            ):
                raise self.error(place, "labels() takes one node, and type() one relationship.")
            return Labels(variable, lowered)
        if lowered not in _FUNCTIONS:
            advice = FUNCTION_ADVICE.get(lowered) or FUNCTION_ADVICE.get(lowered.split(".")[0] + ".")
            advice = advice or suggest(
                written[:100], [*FUNCTIONS, "labels", "type", *rules.OVER_VALUES, *rules.OVER_ELEMENTS]
            )
            raise self.error(place, f"The function {written[:100]}() is not supported. " + advice)
        name = _FUNCTIONS[lowered]
        least, most = FUNCTIONS[name]
        if not least <= len(arguments) <= most:
            wanted = str(least) if least == most else f"{least} to {most}"
            raise self.error(
                place, f"{name}() takes {wanted} argument{'s' * (most > 1)}, not {len(arguments)}."
            )
        return self._operation(place, name, *map(self.read, arguments))

    def _exists(self, place: Any, path: Any, where: Any = None) -> Expression:
        if len(path.children) != 3 or self.in_exists or Arrow.of(path.children[1]).bounds:
            raise self.error(
                place,
                "A path in WHERE is one relationship between two of the pattern's nodes, such as "
                "NOT (a)-[:KNOWS]->(b). Test each hop on its own, or draw the path in the pattern.",
            )
        left, written, right = path.children
        arrow, ends = Arrow.of(written), [Inside.of(left), Inside.of(right)]
        nodes = [self.variables.get(name_of(end.name)) if end.name else None for end in ends]
        if nodes[0] is None or nodes[1] is None or {nodes[0].kind, nodes[1].kind} != {"node"}:
            raise self.error(
                place,
                "A path in WHERE cannot bring in a new node. Name two nodes of the pattern, or filter when "
                "loading, as in " + option("node_where", "NOT (n)-[:KNOWS]->()") + ".",
            )
        inner = replace(self.binding({}), in_exists=True)
        found = replace(FOUND, name=name_of(arrow.inside.name) if arrow.inside.name else "")
        if found.name in self.variables or found.name in self.lists:
            raise self.error(
                arrow.inside.name,
                f"{found.name!r} is already in use. To require it, write {quoted(found.name)} IS NOT NULL.",
            )
        inner.variables[found.name] = found
        tests = []
        for inside, variable in ((arrow.inside, found), (ends[0], nodes[0]), (ends[1], nodes[1])):
            tests += [test for _, test in inner.tests(inside, variable)]
        for clause in filter(None, (arrow.inside.where, ends[0].where, ends[1].where, where)):
            tests += split_conjuncts(inner.read(clause.children[0]))
        source, target = (nodes[1], nodes[0]) if arrow.backward else (nodes[0], nodes[1])
        return Exists(source, target, arrow.directed, tuple(tests))

    def _literal(self, written: Token) -> Literal:
        start = written.start_pos or 0
        if written.type == "STRING":
            return Literal.of(self._string(written, start))
        if written.type == "NUMBER":
            return Literal.of(self._number(written, start))
        if written.type == "CONSTANTS":
            return Literal.of(tuple(self._constants(written, start)))
        return Literal.of(_KEYWORDS[written.lower()])

    def _constants(self, written: str, start: int) -> Iterator[Any]:
        for item in constant_finder().finditer(written):
            self.steps.take()
            sign, number, string, word = item.groups()
            if number:
                yield self._number(number, start + item.start(2), -1 if sign else 1)
            else:
                yield self._string(string, start + item.start()) if string else _KEYWORDS[word.lower()]

    def _number(self, written: str, start: int, sign: int = 1) -> int | float:
        digits, base = (written[2:], 16) if written.startswith("0x") else (written.replace("_", ""), 10)
        if base == 10 and not digits.isdecimal():
            return sign * float(digits)
        if len(digits) > 20 or not -(2**63) <= (number := sign * int(digits, base)) < 2**63:
            raise error_at(self.text, start, "This integer does not fit 64 bits. Pass it as a parameter.")
        return number

    def _string(self, written: str, start: int) -> str:
        def unescape(escape: re.Match[str]) -> str:
            code = escape[1]
            if len(code) == 5:
                return chr(int(code[1:], 16))
            if code not in _ESCAPES:
                position = start + 1 + escape.start()
                raise error_at(self.text, position, f"\\{code} is not an escape. Write \\\\ for a backslash.")
            return _ESCAPES[code]

        text = written[1:-1]
        if "\\" not in text and text.isascii():
            return text
        text = re.sub(r"\\(u[0-9a-fA-F]{4}|.)", unescape, text, flags=re.DOTALL)
        return text.encode("utf-16", "surrogatepass").decode("utf-16", "surrogatepass")  # joins escaped pairs
