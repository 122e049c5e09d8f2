"""Where a watch's search starts from a changed element.

A changed relationship may serve any of the pattern's, and a changed node may be any of its nodes. Of the
places that a symmetry makes alike, one is enough. The symmetries that leave that place as it is are broken by
an order on the other nodes' images, so that each match is met once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from nearmatch.engine.matching.automorphisms import symmetry_of
from nearmatch.engine.matching.task import MatchTask
from nearmatch.engine.watching.encoding import Encoding, Mask
from nearmatch.model.expressions.operators import EVALUATING
from nearmatch.model.expressions.predicates import FOUND, THIS, Exists, Expression, about
from nearmatch.model.limits import check_limits


class Seed(NamedTuple):
    start: tuple[int, int, int | None]
    """The nodes for a graph relationship's source and target, or one twice, and what that serves."""
    precedences: Sequence[tuple[int, int]] = ()


class Seeds(NamedTuple):
    nodes: list[Seed]
    relationships: list[Seed]
    pairs: list[tuple[Seed, int | None]]
    """Where a relationship matters though it serves nothing, each with the mask that it must pass."""


def list_seeds(task: MatchTask, parts: Sequence[Expression], encoding: Encoding, with_kept: bool) -> Seeds:
    pattern, distinct = task.pattern, _list_distinct_pairs(task)

    def orient(source: int, target: int, directed: bool) -> list[tuple[int, int]]:
        is_one_way = (directed and task.graph.directed) or source == target
        return [(source, target)] if is_one_way else [(source, target), (target, source)]

    looks = [
        (
            (it.source.position, it.target.position, it.directed),
            [t for t in it.tests if t.variables == {FOUND}],
        )
        for part in parts
        for it in part.walk()
        if isinstance(it, Exists)
    ]
    if with_kept and task.budget and pattern.tests_relationships:  # it can change why one is missing
        looks += [(ends, r.label_tests) for ends, r in zip(pattern.ends, pattern.relationships, strict=True)]
    pairs: dict[tuple[Seed, int | None], None] = {}
    for ends, tests in [] if task.induced else looks:
        own = frozenset(about(test, THIS) for test in tests if not test.is_joint)
        mask = encoding.number_mask(False, Mask(own)) if own else None
        pairs |= {(Seed((*pair, None)), mask): None for pair in orient(*ends)}
    return Seeds(
        [_break_symmetries(task, u, w, None) for u, w in distinct if u == w],
        [
            _break_symmetries(task, *pair, r)
            for r, ends in enumerate(pattern.ends)
            for pair in orient(*ends)
            if pair in distinct
        ],
        [(Seed((*pair, None)), None) for pair in distinct] if task.induced else list(pairs),
    )


def _break_symmetries(task: MatchTask, u: int, w: int, r: int | None) -> Seed:
    if task.symmetry is None or not task.symmetry.moves:
        return Seed((u, w, r))
    marks = [[-1 - node] if node in (u, w) else own for node, own in enumerate(task.anchors)]
    moves = symmetry_of(task.pattern, marks, task.weights).moves
    return Seed((u, w, r), [(low, high) for low, orbit in moves.items() for high in orbit])


def _list_distinct_pairs(task: MatchTask) -> dict[tuple[int, int], None]:
    """Return one of each set of ordered pairs of nodes that the symmetries carry onto each other."""
    moves, nodes = list(_list_moves(task)), range(len(task.pattern.nodes))
    distinct, seen = dict[tuple[int, int], None](), set[tuple[int, int]]()
    for pair in product(nodes, nodes):
        if pair not in seen:
            distinct[pair], waiting = None, [pair]
            seen.add(pair)
            for u, w in waiting:
                check_limits(EVALUATING)
                reached = {(move[u], move[w]) for move in moves} - seen
                seen |= reached
                waiting += reached
    return distinct


def _list_moves(task: MatchTask) -> Iterator[tuple[int, ...]]:
    for orbit in task.symmetry.moves.values() if task.symmetry else ():
        yield from orbit.values()
