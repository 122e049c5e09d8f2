"""What queries prepare from a graph, kept with it so that the next query need not pass over its rows."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Hashable
from dataclasses import is_dataclass
from typing import Any, TypeVar

import numpy as np

from nearmatch.model.cache import SizedCache
from nearmatch.model.expressions.operators import watch_items
from nearmatch.model.expressions.predicates import (
    Exists,
    Expression,
    HasLabel,
    Labels,
    Literal,
    Operation,
    Property,
)
from nearmatch.model.graph import Graph
from nearmatch.model.memory import result_bytes

T = TypeVar("T")

_PLAIN = frozenset([type(None), bool, int, float, str, bytes])
_LEAST_BYTES, _ROW_BYTES = 64 * 2**20, 512
_FEW_ROWS = 4096
_SHORT = 64
_TERM_BYTES = 500
_ENTRY_BYTES = 1024
"""For an entry's own records and small objects."""


class Prepared(SizedCache):
    """It takes no more than one result may, and stays in proportion to the graph's `rows`."""

    def __init__(self, rows: int, *, is_for_one_query: bool = False) -> None:
        super().__init__()
        self.is_for_one_query = is_for_one_query
        """Whether the graph is small and goes with its query. What is kept is then not measured."""
        self._most = _LEAST_BYTES + _ROW_BYTES * rows
        self._borrowed: dict[int, object] = {}

    def borrow(self, part: object) -> None:
        """Note that the arrays in `part` are the graph's own, so that it costs nothing to refer to them."""
        if self.is_for_one_query:
            return
        meter = _Meter(self)
        meter.measure(part)
        self._borrowed |= dict.fromkeys(meter.blocks, part)

    def get(self, key: Hashable, build: Callable[[], T], *, passing: bool = False) -> T:
        """Return what is kept under `key`, or build it. `passing` is for what depends on a parameter."""
        if (entry := self.find(key)) is None:
            entry = key, build()
            blocks = {} if self.is_for_one_query else self._measure(entry)
            self.put(key, entry, blocks, limit=min(self._most, result_bytes()), passing=passing)
        value: T = entry[1]
        return value

    def _measure(self, entry: object) -> dict[int, int]:
        meter = _Meter(self)
        own = meter.measure(entry)
        blocks = {block: size for block, size in meter.blocks.items() if block not in self._borrowed}
        return blocks | {id(entry): own + _ENTRY_BYTES}


def prepared(graph: Graph) -> Prepared:
    kept: Prepared | None = graph.cache.get("prepared")
    if kept is None:
        rows = graph.node_count + graph.relationship_count
        contents = graph.origin.contents if graph.origin else None
        is_for_one_query = contents is not None and contents.surroundings and rows <= _FEW_ROWS
        kept = graph.cache.setdefault("prepared", Prepared(rows, is_for_one_query=is_for_one_query))
    return kept


def expression_key(expression: Expression) -> Hashable:
    """Return a key that is equal for folded expressions that have the same values in the same places."""
    match expression:
        case Literal():
            return "value", expression.key
        case Operation(operator, operands):
            return operator, *map(expression_key, operands)
        case Exists(source, target, directed, tests):
            return source, target, directed, *map(expression_key, tests)
    assert isinstance(expression, Property | HasLabel | Labels)
    return expression


def column_key(expression: Expression) -> Hashable:
    """The same for an expression that names one element, whichever that is."""
    match expression:
        case Operation(operator, operands):
            return operator, *map(column_key, operands)
        case Property(_, name) | HasLabel(_, name) | Labels(_, name):
            return type(expression).__name__, name
    return expression_key(expression)


class _Meter:
    def __init__(self, cache: SizedCache) -> None:
        self.cache = cache
        self.blocks: dict[int, int] = {}
        self._seen: set[int] = set()
        """Plans refer back to the conditions that hold them."""

    def measure(self, value: Any) -> int:
        """Note the size of each array and long sequence in `blocks`, and return that of all else."""
        kind = type(value)
        if kind in _PLAIN:
            return sys.getsizeof(value)
        if kind is tuple or kind is list or isinstance(value, tuple | frozenset):
            if len(value) <= _SHORT:
                return sys.getsizeof(value) + sum(map(self.measure, value))
            known = self.blocks.get(id(value)) or self.cache.size_of(id(value))
            if not (size := known or _flat_bytes(value)):
                return sys.getsizeof(value) + sum(map(self.measure, watch_items(value)))
        elif isinstance(value, Expression):
            literals = [part.value for part in value.walk() if isinstance(part, Literal)]
            return _TERM_BYTES * value.size + sum(map(self.measure, literals))
        elif isinstance(value, np.ndarray):
            while isinstance(value.base, np.ndarray):
                value = value.base
            size = value.nbytes
        elif hasattr(value, "nbytes"):
            size = value.nbytes
        elif kind is dict or (is_dataclass(value) and hasattr(value, "__dict__")):
            if id(value) in self._seen:
                return 0
            self._seen.add(id(value))
            items = list((value if kind is dict else vars(value)).values())
            return 64 * len(items) + sum(map(self.measure, watch_items(items)))
        else:
            return sys.getsizeof(value)
        self.blocks[id(value)] = size
        return 0


def _flat_bytes(items: Collection[Any]) -> int | None:
    """Return the size of a long list of plain values, or None if it holds anything else."""
    kinds = set(map(type, items))
    if any(issubclass(kind, list | tuple | dict | np.ndarray) or kind.__dictoffset__ for kind in kinds):
        return None
    return sum(map(sys.getsizeof, watch_items(items)), 8 * len(items))
