"""What the kernel holds of each element of a changing graph: masks, and columns of tags and bits.

A static search ranks text and moments among all those of its graph. Here more keep coming, so:

- text has a code, which tells equal from unequal, and its order is asked of Python;
- a moment has its key on a `Timeline`, which fits all later ones with the same precision and zones.

An encoding is made for the types of the values that it has seen. Any other value makes it raise `Outgrown`,
and the watch is then built again. That also forgets the codes of values that have gone.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from nearmatch.engine.evaluation.condition_values import INTEGER, RANKED, Encoded, Encoder, families
from nearmatch.engine.evaluation.element_values import Table, Tables
from nearmatch.engine.evaluation.record_values import Records, evaluate_records
from nearmatch.engine.evaluation.ticks import lower_predicate
from nearmatch.engine.evaluation.vector_types import Coded, Times, Vector, as_coded, constant, present_in
from nearmatch.model.expressions.operators import MOMENTS, family, watch_items
from nearmatch.model.expressions.predicates import Expression, Property
from nearmatch.model.expressions.value_keys import value_key
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import Bools
from nearmatch.model.graph.updates import NodeRecord, RelationshipRecord
from nearmatch.model.sizes import bytes_of
from nearmatch.model.temporal.array import TemporalArray
from nearmatch.model.temporal.timeline import Timeline
from nearmatch.model.temporal.values import Moment

Listed: TypeAlias = tuple[list[int], list[list[bool]], list[list[Any]]]
"""Places, with their masks and their columns' values. A value is null, a boolean, a number, or encoded."""

_SPARE_CODES = 4096
_NO_RECORD: Any = NodeRecord(frozenset(), {}), RelationshipRecord(None, None, None, {})


class Outgrown(Exception):
    """An update has a value that the encoding was not made for, or too many codes are in use."""


class Source(NamedTuple):
    """An expression of `THIS`, for every node or every relationship."""

    of_nodes: bool
    expression: Expression


class Column(NamedTuple):
    source: Source
    is_coded: bool = False
    """Whether it holds each value's code, whatever its type, for a test that Python answers."""


class Mask(NamedTuple):
    tests: frozenset[Expression]
    places: frozenset[int] | None = None
    """The only ones that can pass."""


class Encoding(Encoder):
    """Takes the first graph, and every record that differs from it now or will after the update in hand."""

    def __init__(self, base: Graph, nodes: Records, relationships: Records) -> None:
        super().__init__([])
        self.values: list[Any] = [None]
        """By code."""
        self.columns: dict[Column, int] = {}
        self.masks: tuple[dict[Mask, int], dict[Mask, int]] = {}, {}
        """The number of each that is in use, among those of relationships and among those of nodes."""
        self._codes: dict[Hashable, int] = {(type(None), None): 0}
        self._most_codes = float("inf")
        self._tables, self._records = Tables(base), (relationships, nodes)
        self._seen: dict[Source, tuple[Vector, Vector]] = {}
        self._families: dict[Source, frozenset[str]] = {}
        self._timelines: dict[str, Timeline | None] = {}
        self._own: tuple[list[Column], list[Column]] = [], []
        self._awaited: tuple[list[Source], list[Source]] = [], []
        """What had no value at all when it was compiled. It can be compiled better once it has one."""

    def families(self, source: Source) -> frozenset[str]:
        """The types of its values. Moments that no timeline can hold are "large", as some integers are."""
        if source not in self._families:
            table = self._table(source.of_nodes)
            first = table.values(source.expression)
            if not len(table.rows) or not present_in(first).any():  # a column of nulls has some type too
                first = constant(None)
            later = _as_vector(evaluate_records(source.expression, self._records[source.of_nodes]))
            self._seen[source], self._families[source] = (first, later), families(first) | families(later)
        return self.qualify(self._families[source])

    def qualify(self, own: frozenset[str]) -> frozenset[str]:
        return own | {"large"} if any(self._timelines.get(kind, True) is None for kind in own) else own

    def draw_timelines(self, constants: Iterable[Any]) -> bool:
        """Fit the moments of each type in the columns so far. Returns False if it finds some unfit."""
        sources = {column.source for column in self.columns if not column.is_coded}
        vectors = [vector for source in sources for vector in self._seen[source]]
        loose = [*constants, *(it for vector in vectors if isinstance(vector, Coded) for it in vector.values)]
        fit = True
        for kind in (kind for kind in MOMENTS if self._timelines.get(kind, True) is not None):
            arrays: list[Any] = [it.values for it in vectors if isinstance(it, Times) and kind in it.families]
            moments = [it for it in watch_items(loose) if type(it) is Moment and it.kind == kind]
            if arrays := [*arrays, TemporalArray.of(moments)] if moments else arrays:
                line = self._timelines[kind] = None if None in arrays else Timeline.of(arrays)
                fit &= line is not None
        return fit

    def timeline(self, kind: str) -> Timeline | None:
        return self._timelines.get(kind)

    def number_column(self, column: Column) -> int:
        return self.columns.setdefault(column, len(self.columns))

    def number_mask(self, of_nodes: bool, mask: Mask) -> int:
        return self.masks[of_nodes].setdefault(mask, len(self.masks[of_nodes]))

    def encode_base(self, of_nodes: bool) -> tuple[list[Bools], list[Encoded]]:
        table = self._table(of_nodes)
        self._own[of_nodes][:] = [column for column in self.columns if column.source.of_nodes == of_nodes]
        masks = [_find_mask(table, mask) for mask in self.masks[of_nodes]]
        return masks, [self._encode_vector(column, len(table.rows)) for column in self._own[of_nodes]]

    def settle(self, size: int) -> None:
        """Let go of the values that it was made from. `size` is the number of the graph's elements."""
        used = {column.source for column in self.columns}
        for source, own in self._families.items():
            if not own and source not in used:
                self._awaited[source.of_nodes].append(source)
        self._most_codes = 2 * len(self.values) + size + _SPARE_CODES
        self._timelines = {kind: line and line.without_values() for kind, line in self._timelines.items()}
        self._seen, self._records = {}, ([], [])

    @property
    def nbytes(self) -> int:
        return bytes_of([self.values, self._codes])

    def encode(self, of_nodes: bool, entries: Mapping[int, tuple[Any, ...] | None]) -> Listed:
        """An element that is dropped passes no mask."""
        if not entries:
            return [], [], []
        if len(self.values) > self._most_codes:
            raise Outgrown
        places, nothing = list(entries), _NO_RECORD[not of_nodes]
        records = [nothing if entry is None else entry[1] for entry in entries.values()]
        for source in self._awaited[of_nodes]:
            if any(value is not None for value in self._evaluate(source, records, nothing)):
                raise Outgrown
        masks = []
        for tests, allowed in self.masks[of_nodes]:
            mask = [record is not nothing for record in records]
            if allowed is not None:
                mask = [passes and place in allowed for passes, place in zip(mask, places, strict=True)]
            for test in tests:
                mask = [a and b is True for a, b in zip(mask, evaluate_records(test, records), strict=True)]
            masks.append(mask)
        own = self._own[of_nodes]
        return (
            places,
            masks,
            [self._encode_list(it, self._evaluate(it.source, records, nothing)) for it in own],
        )

    def _evaluate(self, source: Source, records: Records, nothing: object) -> list[Any]:
        values = evaluate_records(source.expression, records)
        if isinstance(source.expression, Property):
            return values
        return [None if record is nothing else it for record, it in zip(records, values, strict=True)]

    def _encode_list(self, column: Column, values: list[Any]) -> list[Any]:
        known, kinds = self._families[column.source], set(map(type, values))
        is_plain = kinds == {float} or (kinds == {int} and min(values) >= -(2**63) and max(values) < 2**63)
        if is_plain and not column.is_coded and "number" in known:
            return values
        if not known >= families(_as_vector(values)):
            raise Outgrown
        return list(map(self._code if column.is_coded else self.value, values))

    def _encode_vector(self, column: Column, rows: int) -> Encoded:
        vector = self._seen[column.source][0]
        if column.is_coded:
            coded = as_coded(vector)
            codes = np.array(list(map(self._code, watch_items(coded.values))), dtype=np.int64)[coded.codes]
            tags, bits = np.full(1, INTEGER, dtype=np.uint8), codes
        elif isinstance(vector, Times):
            line = self._timelines[vector.values.kind]
            assert line is not None
            tags, bits = (
                vector.present * np.uint8(RANKED[line.kind]),
                line.keys(vector.values) * vector.present,
            )
        else:
            tags, bits = self.column(vector, rows)
            bits = bits * (tags != 0) if len(bits) else np.zeros(1, dtype=np.int64)
        return np.broadcast_to(tags, rows).copy(), np.broadcast_to(bits, rows).copy()

    def value(self, value: Any) -> tuple[int, int]:
        if value is None or type(value) in (bool, int, float):
            return super().value(value)
        if type(value) is not Moment:
            return RANKED[family(value)], self._code(value)
        line = self._timelines.get(value.kind)
        if line is None or not line.holds(value):
            raise Outgrown
        return RANKED[value.kind], line.key(value)

    def _code(self, value: Any) -> int:
        key: Any = value if type(value) is str else (type(value), value_key(value))
        if (code := self._codes.get(key)) is None:
            self.values.append(value)
            code = self._codes[key] = len(self.values) - 1
        return code

    def _table(self, of_nodes: bool) -> Table:
        return self._tables.nodes if of_nodes else self._tables.relationships


def _as_vector(values: Sequence[Any]) -> Coded:
    return Coded(np.arange(len(values)), values)


def _find_mask(table: Table, mask: Mask) -> Bools:
    passes = np.full(len(table.rows), mask.places is None)
    passes[list(mask.places or ())] = True
    tests: Sequence[Expression] = [lower_predicate(test, table) for test in mask.tests]
    return passes & table.passing(tests) if tests else passes
