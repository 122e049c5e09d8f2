"""The lexicographic order (§5.3) of the ascending sequences of at least m − θ of the edges 1 to m."""

from __future__ import annotations


def lexi_first(edges: int, theta: int) -> list[int]:
    return list(range(1, edges - theta + 1))


def lexi_next(sequence: list[int], edges: int, theta: int) -> list[int] | None:
    """Return the sequence after this one, or None at the end."""
    last = sequence[-1] if sequence else 0
    return [*sequence, last + 1] if last < edges else lexi_jump(sequence, edges, theta)


def lexi_jump(sequence: list[int], edges: int, theta: int) -> list[int] | None:
    """Return the first later sequence that does not begin with this one, or None at the end.

    The last place that can advance does so, if it leaves enough edges after it to reach the least length.

    >>> lexi_jump([1, 2, 3], edges=4, theta=2), lexi_jump([1, 4], edges=4, theta=2)
    ([1, 2, 4], [2, 3])
    """
    for place in range(len(sequence), 0, -1):
        edge = sequence[place - 1]
        if edge < edges and edge < theta + place:
            return [*sequence[: place - 1], *range(edge + 1, edge + 2 + max(0, edges - theta - place))]
    return None
