"""The distance between two graphs, or bounds on it, with the mapping that costs the upper one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from nearmatch.engine import _kernel
from nearmatch.engine.editing.auto.compare import best_mapping
from nearmatch.engine.editing.costs.nearest import budget_of
from nearmatch.engine.editing.costs.priced import Priced, Prices, Side
from nearmatch.engine.editing.path import edits_of
from nearmatch.model.costs import Costs
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.limits import Limits
from nearmatch.model.results.edits import EditPath

_FIRST_STEPS = 20_000
"""Under unit costs, most pairs are decided within so many search nodes, and need nothing priced."""


class Compared(NamedTuple):
    a: Graph
    b: Graph
    lower: float
    upper: float
    """Infinite if there is no mapping, because none is within the budget."""
    images: Sequence[int]
    prices: Prices | None = None
    too_large: bool = False
    edits: EditPath | None = None
    """Those of `images`, if they are listed already."""

    @property
    def path(self) -> EditPath:
        return edits_of(self.a, self.b, self.images, self.prices) if self.edits is None else self.edits


def compare(
    a: Graph,
    b: Graph,
    costs: Costs | None,
    limits: Limits,
    *,
    anchors: Sequence[tuple[int, int]] = (),
    at_least: float = 0,
    at_most: float | None = None,
) -> Compared:
    """Search until the bounds meet, the lower one is above `at_most`, or the time is up."""
    is_small = max(a.node_count, b.node_count) < _kernel.EDIT_ALIGNED_NODES
    if costs is None and is_small:
        try:
            found = best_mapping(a, b, limits, anchors, int(at_least), at_most, _FIRST_STEPS)
        except (TimeoutError, OverflowError):
            pass
        else:
            return (
                Compared(a, b, math.inf, math.inf, ()) if found is None else Compared(a, b, found[0], *found)
            )
    prices = Prices.of(costs, [a, b])
    comparer = Priced.of(costs, [Side.of(a), Side.of(b)], prices).native()
    hint = [] if anchors or is_small else images_by_id(a, b)
    lower, upper, images, too_large = comparer.bounds(
        0, 0, anchors, hint, at_least, budget_of(at_most), limits.remaining, limits.threads
    )
    if costs is None:
        lower, upper = math.ceil(lower), upper if upper == math.inf else int(upper)
    return Compared(a, b, lower, upper, images, prices if costs else None, too_large)


def compare_by_id(a: Graph, b: Graph, costs: Costs | None) -> Compared:
    """Map each node to the one with its id, and delete or insert the others."""
    images = images_by_id(a, b)
    edits = edits_of(a, b, images, Prices.of(costs, [a, b]) if costs else None)
    return Compared(a, b, edits.cost, edits.cost, images, edits=edits)


def images_by_id(a: Graph, b: Graph) -> list[int]:
    positions = {name: position for position, name in enumerate(b.nodes.ids)}
    return [positions.get(name, ABSENT) for name in a.nodes.ids]
