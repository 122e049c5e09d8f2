"""Compiled conditions without their columns, for the next small graph that is loaded around an anchor.

Each anchored call on a database has a graph of its own, and compiling its conditions would take longer than
loading it. Compiling depends on the types of the properties, on how fine their times are, and on numbers
being small enough not to overflow. So the terms that were made for one graph hold for another whose
properties have the same types and are no larger.

They do not if they hold anything else of the graph: a computed column, the rank of a text, the codes that
Python is asked about, or what the clocks of a named zone do.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from nearmatch.engine.evaluation.condition_values import FLOAT, Encoder
from nearmatch.engine.evaluation.conditions import Conditions
from nearmatch.engine.evaluation.element_values import Tables
from nearmatch.engine.evaluation.vector_times import TICKS
from nearmatch.engine.evaluation.vector_types import Native, Times, Vector
from nearmatch.model.expressions.allowance import Allowance
from nearmatch.model.expressions.predicates import Expression, Operation, Property
from nearmatch.model.pattern import Pattern
from nearmatch.model.temporal.timeline import Timeline

_MOST_KEPT = 8


class Compiled(NamedTuple):
    conditions: Conditions | None
    joint: tuple[Expression, ...]
    """The parts that they were compiled from."""
    own: list[Expression]
    """The parts that came to a test of one element."""


class _Outline(NamedTuple):
    """All that compiling may have relied on in a property."""

    kind: Hashable
    magnitude: float


@dataclass(frozen=True)
class Template:
    folded: list[tuple[Expression, int]]
    """The parts as they were before compiling, each with its origin."""
    compiled: Compiled
    properties: list[Property]
    outlines: list[_Outline]

    def fill(self, tables: Tables) -> Compiled:
        conditions = self.compiled.conditions
        assert conditions is not None
        own = [tables.nodes if of_node else tables.relationships for of_node in conditions.of_nodes]
        vectors = [table.values(source) for table, source in zip(own, conditions.sources, strict=True)]
        encoder = Encoder(vectors)
        columns = [encoder.column(it, len(table.rows)) for table, it in zip(own, vectors, strict=True)]
        filled = replace(conditions, columns=columns, allowance=Allowance(), plans={})
        return self.compiled._replace(conditions=filled)


def find_template(pattern: Pattern, key: Hashable, tables: Tables) -> Template | None:
    """`key` stands for all else that the conditions were compiled with."""
    templates = _list_kept(pattern, key)
    if templates and (outlines := _outline_all(templates[0].properties, tables)) is not None:
        for template in templates:
            pairs = zip(outlines, template.outlines, strict=True)
            if all(new.kind == old.kind and new.magnitude <= old.magnitude for new, old in pairs):
                return template
    return None


def keep_template(
    pattern: Pattern, key: Hashable, tables: Tables, folded: list[tuple[Expression, int]], compiled: Compiled
) -> None:
    """Keep some conditions with their pattern, if they can hold for another graph."""
    conditions, _, own = compiled
    read = (part for whole, _ in folded for part in whole.walk() if isinstance(part, Property))
    properties = list({(part.of.kind == "node", part.key): part for part in read}.values())
    ticks = [part for whole in own for part in whole.walk() if _is_ticks(part)]
    if (
        conditions is not None
        and not conditions.questions
        and all(map(_is_stored, conditions.sources + ticks))
        and all(tag <= FLOAT for tag in _list_constant_tags(conditions.parts))
        and (outlines := _outline_all(properties, tables)) is not None
    ):
        empty = compiled._replace(conditions=replace(conditions, columns=[], plans={}))
        templates = [Template(folded, empty, properties, outlines), *_list_kept(pattern, key)]
        pattern.cache["templates"] = key, templates[:_MOST_KEPT]


def _list_kept(pattern: Pattern, key: Hashable) -> list[Template]:
    kept_key, templates = pattern.cache.get("templates", (None, []))
    return templates if kept_key == key else []


def _is_ticks(expression: Expression) -> bool:
    return isinstance(expression, Operation) and expression.operator == TICKS


def _is_stored(source: Expression) -> bool:
    return isinstance(source.children[0] if _is_ticks(source) else source, Property)


def _list_constant_tags(terms: Sequence[Any]) -> Iterator[int]:
    for term in terms:
        if isinstance(term, tuple):
            yield from [term[1]] if term[0] == "constant" else _list_constant_tags(term)


def _outline_all(properties: Sequence[Property], tables: Tables) -> list[_Outline] | None:
    outlines = [own for part in properties if (own := _outline(tables.of(part.of).values(part)))]
    return outlines if len(outlines) == len(properties) else None


def _outline(vector: Vector) -> _Outline | None:
    if isinstance(vector, Native):
        if vector.values.dtype == np.float64:
            return _Outline(float, float(np.fmax.reduce(np.abs(vector.values), initial=0)))
        return _Outline(bool, 0) if vector.values.dtype == np.bool_ else _Outline(int, vector.magnitude)
    if isinstance(vector, Times):
        times = vector.values
        if any(zone for _, zone in times.places) or (line := Timeline.of([times])) is None:
            return None
        return _Outline((times.kind, frozenset(times.places), line.unit), vector.magnitude)
    return _Outline(vector.families, 0) if vector.families <= {"text"} else None
