"""The text of `order_by` to the keys by which each fixed pattern's matches are sorted."""

from __future__ import annotations

from typing import Any

from nearmatch.model.errors import LimitError, PatternError
from nearmatch.model.expressions.predicates import Exists, Variable
from nearmatch.model.expressions.sorting import DISTANCE, SortKey
from nearmatch.model.messages import Message, as_message, option
from nearmatch.model.pattern import Pattern, PatternNode, PatternRelationship
from nearmatch.queries.patterns.expressions import ExpressionReader
from nearmatch.queries.patterns.syntax import parse_tree
from nearmatch.queries.patterns.text import MAX_CHARACTERS

MAX_KEYS = 32


def read_sort_keys(pattern: Pattern, text: str) -> list[list[SortKey]]:
    """Return the keys for each of `pattern.fixed`. Those of the latest text are kept with the pattern."""
    if (known := pattern.cache.get("order_by")) is None or known[0] != text:
        try:
            trees = parse_tree(text, "order").children if len(text) <= MAX_CHARACTERS else []
            known = text, [[_read_key(fixed, text, tree) for tree in trees] for fixed in pattern.fixed]
        except PatternError as error:
            message = as_message(error)  # it begins with the place, as one in the pattern does
            parts = (str(message.parts[0]).removeprefix("Pattern"), *message.parts[1:])
            raise PatternError(option("order_by") + Message(parts, message.options)) from None
        if not 0 < len(trees) <= MAX_KEYS:
            raise LimitError(
                option("order_by") + f" has at most {MAX_KEYS} keys, in {MAX_CHARACTERS:,} characters."
            )
        pattern.cache["order_by"] = known
    keys: list[list[SortKey]] = known[1]
    return keys


def _read_key(pattern: Pattern, text: str, tree: Any) -> SortKey:
    variables = {
        str(it.name): Variable(kind, position, str(it.name))
        for kind, elements in (("node", pattern.nodes), ("relationship", pattern.relationships))
        for position, it in enumerate[PatternNode | PatternRelationship](elements)
    }
    reader = ExpressionReader(text, variables, dict(pattern.lists), {"distance": DISTANCE})
    written, direction = tree.children
    expression = reader.read(written)
    if any(isinstance(part, Exists) for part in expression.walk()):
        raise reader.error(tree, "A test for a relationship cannot be a key. Put it in the pattern's WHERE.")
    return SortKey(expression, direction is not None and direction.lower().startswith("desc"))
