"""A made-up bank: many small transfers, some large ones, and rings of large ones planted among them."""

from __future__ import annotations

import random
from dataclasses import dataclass

import networkx as nx

LABEL = "DemoAccount"
LARGE = 9000
ACCOUNTS, SMALL_TRANSFERS, LARGE_TRANSFERS = 2000, 8000, 120
WHOLE_RINGS, BROKEN_RINGS = 4, 8


@dataclass(frozen=True)
class Bank:
    graph: nx.MultiDiGraph[str]
    rings: list[frozenset[str]]
    """The accounts of each planted ring."""


def bank() -> Bank:
    """Return the same bank each time. In `BROKEN_RINGS` of its rings, one transfer is not on record."""
    draw = random.Random(1)
    accounts = [f"A{number:04}" for number in range(ACCOUNTS)]
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.add_nodes_from(accounts, label=LABEL)

    def transfer(source: str, target: str, *, large: bool) -> None:
        amount = draw.randrange(LARGE, 10_000) if large else draw.randrange(5, 2000)
        graph.add_edge(source, target, label="TRANSFER", amount=amount)

    for number in range(SMALL_TRANSFERS + LARGE_TRANSFERS):
        transfer(*draw.sample(accounts, 2), large=number < LARGE_TRANSFERS)
    suspects = draw.sample(accounts, 4 * (WHOLE_RINGS + BROKEN_RINGS))
    rings = [suspects[start : start + 4] for start in range(0, len(suspects), 4)]
    for number, ring in enumerate(rings):
        for step in range(4 if number < WHOLE_RINGS else 3):
            transfer(ring[step], ring[(step + 1) % 4], large=True)
    return Bank(graph, [frozenset(ring) for ring in rings])
