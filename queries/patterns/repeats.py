"""What a path of variable length repeats, and how often, in any of its three spellings."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from lark import Tree

from nearmatch.model.errors import LimitError
from nearmatch.queries.patterns.syntax import Arrow, Inside, error_at

MAX_LENGTH = 100
MAX_FIXED_PATTERNS = 500
MAX_HOPS = 10_000
"""In all the fixed patterns together."""


class Repeat(NamedTuple):
    nodes: Sequence[Inside]
    """One more than there are arrows. The last of one round is the first of the next."""
    arrows: Sequence[Arrow]
    where: Any
    least: int
    most: int
    place: Any
    """Where its bounds are written."""

    @classmethod
    def of(cls, text: str, tree: Any) -> Repeat | None:
        """Takes a group or a relationship. Returns None for a relationship that stands for one hop."""
        if tree.data == "relationship":
            arrow = Arrow.of(tree)
            if len(arrow.bounds) > 1:
                raise _error(text, arrow.bounds[1], "This relationship has two lengths. Keep one.")
            if not arrow.bounds:
                return None
            return cls([Inside()] * 2, [arrow], None, *_read_bounds(text, arrow.bounds[0]), arrow.bounds[0])
        path, where, place = tree.children
        nodes, arrows = list(map(Inside.of, path.children[::2])), list(map(Arrow.of, path.children[1::2]))
        if not arrows:
            raise _error(text, place, "A group needs a relationship, as in ((x)-->(y)){1,3}.")
        for inner in (bounds for arrow in arrows for bounds in arrow.bounds):
            raise _error(text, inner, "A group cannot hold a path of variable length. Write its hops out.")
        return cls(nodes, arrows, where, *_read_bounds(text, place), place)

    @property
    def span(self) -> str:
        return f"*{self.least}" + (f"..{self.most}" if self.most > self.least else "")


def list_pieces(route: Any) -> Iterator[Any]:
    """Yield the nodes, relationships and groups of a path, from left to right."""
    for child in route.children:
        yield from child.children if child.data == "path" else [child]


def find_repeats(text: str, clauses: Sequence[Tree[Any]]) -> dict[int, Repeat]:
    """Return them by the `id` of their tree, or refuse a pattern that stands for too much."""
    routes = (named.children[-1] for clause in clauses for named in clause.children[:-1])
    pieces = (piece for route in routes for piece in list_pieces(route) if piece.data != "node")
    repeats = {id(piece): repeat for piece in pieces if (repeat := Repeat.of(text, piece))}
    count = math.prod(repeat.most - repeat.least + 1 for repeat in repeats.values())
    if count > MAX_FIXED_PATTERNS:
        raise LimitError(
            f"A pattern stands for at most {MAX_FIXED_PATTERNS} fixed patterns, one for each choice of its "
            f"paths' lengths, but this one for {f'{count:,}' if count < 10**12 else 'far more'}. "
            "Narrow their bounds."
        )
    if count * sum((it.least + it.most) * len(it.arrows) for it in repeats.values()) > 2 * MAX_HOPS:
        raise LimitError(
            f"The fixed patterns that a pattern stands for have at most {MAX_HOPS:,} hops in all. Narrow the "
            "bounds of its paths."
        )
    for repeat in repeats.values():
        if repeat.most * len(repeat.arrows) > MAX_LENGTH:
            raise _too_long(text, repeat.place)
    return repeats


def _read_bounds(text: str, place: Any) -> tuple[int, int]:
    written = "".join(place.children)
    example = "*1..4" if place.data == "length" else "{1,4}"
    least, *rest = re.split(r"\.\.|,", written.strip("*+{}"))
    most = rest[0] if rest else least
    if not most:
        raise _error(text, place, f"A path needs an upper bound. Give it one, as in {example}.")
    if max(len(least), len(most)) > 9 or int(most) > MAX_LENGTH:
        raise _too_long(text, place)
    bounds = int(least) if least else int(place.data == "length"), int(most)
    if bounds[0] < 1:
        raise _error(
            text,
            place,
            f"A path has at least one hop, since matched nodes are distinct. Start at 1, as in {example}, "
            "and search for the pattern without the path on its own.",
        )
    if bounds[0] > bounds[1]:
        raise _error(text, place, f"The lower bound is above the upper one. Swap them, as in {example}.")
    return bounds


def _too_long(text: str, place: Any) -> LimitError:
    return LimitError(
        str(_error(text, place, f"A path has at most {MAX_LENGTH} hops. Lower its upper bound."))
    )


def _error(text: str, place: Any, problem: str) -> Exception:
    return error_at(text, place.children[0].start_pos, problem)
