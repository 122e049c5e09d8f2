"""Putting planned terms together as one pass of kernel/algebra/src/rooted.rs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from nearmatch.engine.matching.algebra.rooted import DESCENDING, FIELDS, Named, RootedPlanner, Term


class _Term(NamedTuple):
    output: int
    times: int
    factors: list[int]
    place: Named


class _Loop(NamedTuple):
    scope: int
    factors: list[int]
    vector: int
    below: int | None


class _Scope(NamedTuple):
    terms: list[_Term]
    loops: list[_Loop]


class RootedPass(NamedTuple):
    descending: bool
    values: list[tuple[int, Named]]
    scopes: list[_Scope]
    tables: set[int]
    """Those that it reads."""

    @property
    def vectors(self) -> int:
        """How many a thread holds, with the one in which products are added up."""
        return 1 + sum(name not in ("sum", "at") for _, (name, _) in self.values)


def assemble_pass(planner: RootedPlanner, terms: Sequence[tuple[int, Term]], root: int) -> RootedPass:
    """Takes each term with its output. Only the values and scopes that they need are kept, and renumbered."""
    needed = sorted(frozenset[int]().union(*(term.needs for _, term in terms)))
    values, scopes = {value: number for number, value in enumerate(needed)}, {root: 0}
    planned = RootedPass(root == DESCENDING, [], [_Scope([], [])], set())

    def number_scope(scope: int) -> int:
        if scope not in scopes:
            own = planner.scopes[scope]
            parent, scopes[scope] = number_scope(own.parent), len(planned.scopes)
            below = None if own.below is None else scopes[own.below]
            factors = [values[factor] for factor in own.factors]
            planned.scopes[parent].loops.append(_Loop(scopes[scope], factors, values[own.vector], below))
            planned.scopes.append(_Scope([], []))
        return scopes[scope]

    def renumber(named: Named) -> Named:
        typed = list(zip(FIELDS[named[0]], named[1], strict=True))
        planned.tables.update(field for kind, field in typed if kind == "t")
        return named[0], tuple(
            values[field] if kind == "v" else number_scope(field) if kind == "s" else field
            for kind, field in typed
        )

    for output, term in terms:
        own = _Term(output, term.times, [values[factor] for factor in term.factors], renumber(term.place))
        planned.scopes[number_scope(term.scope)].terms.append(own)
    chosen = [planner.values[value] for value in needed]
    planned.values.extend((number_scope(value.scope), renumber(value.named)) for value in chosen)
    return planned
