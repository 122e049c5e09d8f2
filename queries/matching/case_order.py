"""Ranking cases: `order_by="sum(t.amount) DESC, size(m) DESC, distance"`.

A term is over a case's distinct nodes or relationships, so one that is in a thousand matches counts once.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import I64, Bools
from nearmatch.model.graph.columns import Column
from nearmatch.model.limits import check_limits
from nearmatch.model.messages import option
from nearmatch.model.results.cases import Members
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.roles import Roles
from nearmatch.model.results.table import choose_properties, require_relationship_key

_NAME = r"(?:\w+|`(?:[^`]|``)+`)"
_ARGUMENT = rf"({_NAME})(?:\s*\.\s*({_NAME}))?"
_TERM = re.compile(
    rf"\s*(?P<function>\w+)(?:\s*\((?P<arguments>\s*{_ARGUMENT}\s*(?:,\s*{_ARGUMENT}\s*)*)\))?"
    r"\s*(?:\b(?P<direction>(?:asc|desc)(?:ending)?))?\s*(?:,(?!\s*$)|$)",
    re.IGNORECASE,
)
_FOLDS: dict[str, Callable[[list[Any]], Any]] = {"sum": sum, "min": min, "max": max}
_FORMS = "matches, distance, size(a, …), sum(t.amount, …), min(…) or max(…), each with DESC if you like"
_RANKING = "Ranking the cases"


class Term(NamedTuple):
    text: str
    """What its score is called."""
    function: str
    variables: tuple[Hashable, ...]
    key: str | None
    of_relationships: bool
    descending: bool


def read_order(text: str, roles: Roles) -> list[Term]:
    terms: list[Term] = []
    start = 0
    while start < len(text) or not terms:
        found = _TERM.match(text, start)
        known = ("size", *_FOLDS) if found and found["arguments"] else ("matches", "distance")
        if found is None or found["function"].lower() not in known:
            raise _refusal(f"{text[start:].strip()!r} is not a way to rank cases. Write {_FORMS}.")
        terms.append(_term(found, roles))
        start = found.end()
    return terms


def _term(found: re.Match[str], roles: Roles) -> Term:
    function, written = found["function"].lower(), re.findall(_ARGUMENT, found["arguments"] or "")
    descending = (found["direction"] or "").lower().startswith("desc")
    if not written:
        return Term(function, function, (), None, False, descending)
    text = f"{function}({', '.join('.'.join(filter(None, parts)) for parts in written)})"
    names, keys = [_unquote(name) for name, _ in written], {_unquote(key) for _, key in written}
    nodes, relationships = ({str(role): role for role in side} for side in roles)
    for name in names:
        if name not in nodes | relationships:
            raise _refusal(f"the pattern has no variable {name!r}. {suggest(name, nodes | relationships)}")
    of_relationships = relationships.keys() >= set(names)  # so a path stands for its hops
    if not of_relationships and not nodes.keys() >= set(names):
        raise _refusal(f"{text} mixes nodes and relationships. Give it only one kind.")
    if len(keys) > 1 or ("" in keys) != (function == "size"):
        wanted = "variables, as in size(a, b)" if function == "size" else "one property, as in sum(s.x, t.x)"
        raise _refusal(f"{function} takes {wanted}, and not as in {text}.")
    variables = tuple(map((relationships if of_relationships else nodes).__getitem__, names))
    return Term(text, function, variables, keys.pop() or None, of_relationships, descending)


def require_keys(graph: Graph, terms: Sequence[Term]) -> None:
    """Raise before a search for a property that the graph lacks."""
    for term in terms:
        try:
            if term.key is not None and term.of_relationships and graph.relationship_count:
                require_relationship_key(graph.nodes, graph.relationships, term.key)
            elif term.key is not None and not term.of_relationships and graph.node_count:
                choose_properties(graph.nodes, [term.key])
        except InputError as error:
            raise _refusal(error.args[0]) from None


def score(term: Term, graph: Graph, members: Members, count: int) -> Column:
    """Return a term's value for each of `count` cases. Nulls and NaN are left out, and no value sums to 0."""
    lists = Lists.union(count, [members[name] for name in term.variables])
    if term.key is None or not count:
        return Column(lists.sizes, np.ones(count, dtype=np.bool_))
    table = graph.relationships if term.of_relationships else graph.nodes
    values = table.properties.get(term.key, Column.nulls(len(table))).take(lists.items).to_list()
    scores, fold = [], _FOLDS[term.function]
    for row, (start, stop) in enumerate(pairwise(lists.offsets.tolist())):
        if row % 1024 == 0:
            check_limits(_RANKING)
        own = [value for value in values[start:stop] if value is not None and value == value]
        try:
            scores.append(fold(own) if own or fold is sum else None)
        except TypeError:
            raise _incomparable(term, own) from None
    return Column.of(scores)


def sort_keys(term: Term, column: Column) -> list[I64 | Bools]:
    """Return keys for `np.lexsort`, the least significant first, that put nulls last."""
    values = column.values[column.present]
    try:
        places = np.unique(values, return_inverse=True)[1]
    except (TypeError, ValueError):
        raise _incomparable(term, values.tolist()) from None
    ranks = np.zeros(len(column), dtype=np.int64)
    ranks[column.present] = -places if term.descending else places
    return [ranks, ~column.present]


def _incomparable(term: Term, values: list[Any]) -> InputError:
    kinds = " and ".join(sorted({type(value).__name__ for value in values}))
    wanted = "numbers" if term.function == "sum" else "values that can be compared"
    return _refusal(f"{term.text} needs {wanted}, but the property {term.key!r} holds {kinds}.")


def _unquote(name: str) -> str:
    return name[1:-1].replace("``", "`") if name.startswith("`") else name


def _refusal(problem: str) -> InputError:
    return InputError(option("order_by") + ": " + problem)
