"""A made-up bank with the usual ways of laundering money planted in half a year of ordinary business.

The ordinary business has what makes false alarms: shops that many pay, employers that pay many, some large
payments, and households that share an address and often a phone.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import count
from typing import Any, NamedTuple

import networkx as nx

ACCOUNTS, FIRMS, TRANSFERS, CUSTOMERS, DAYS = 1200, 30, 6000, 300, 180
PLANTED = 8
"""Of each typology. In every fourth cycle, one transfer is not on record."""
_START = datetime(2026, 1, 1, tzinfo=UTC)
_IDENTIFIERS = ("SSN", "Phone", "Address")


class Score(NamedTuple):
    found: int
    """The planted groups that one case holds whole."""
    other_planted: int
    """The cases that hold none, but have two or more nodes of a group of another typology."""
    false_alarms: int


@dataclass(frozen=True)
class Bank:
    graph: nx.MultiDiGraph[str]
    planted: dict[str, list[frozenset[str]]]
    """By typology, the accounts or customers of each group."""

    def score(self, typology: str, cases: Iterable[Collection[str]]) -> Score:
        """Judge some cases, each given as its nodes' ids."""
        held, own = list(map(set, cases)), self.planted[typology]
        others = [group for name, groups in self.planted.items() if name != typology for group in groups]
        rest = [case for case in held if not any(group <= case for group in own)]
        related = sum(any(len(group & case) > 1 for group in others) for case in rest)
        return Score(sum(any(group <= case for case in held) for group in own), related, len(rest) - related)


def bank(seed: int = 1, *, prefix: str = "") -> Bank:
    """Return the same bank for one seed. `prefix` goes before each label."""
    made = _Generator(random.Random(seed), prefix)
    made.ordinary_business()
    typologies: dict[str, Callable[[int], list[str]]] = {
        "cycles": made.cycle,
        "fan-in": made.fan_in,
        "fan-out": made.fan_out,
        "scatter-gather": made.scatter_gather,
        "layering": made.chain,
        "shared-identity": made.identities,
    }
    planted = {name: [frozenset(plant(n)) for n in range(PLANTED)] for name, plant in typologies.items()}
    return Bank(made.graph, planted)


class _Generator:
    def __init__(self, draw: random.Random, prefix: str) -> None:
        self.draw, self.prefix, self.numbers = draw, prefix, count()
        self.graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
        self.accounts = [self.node("Account") for _ in range(ACCOUNTS)]
        self.unused = draw.sample(self.accounts[FIRMS:], ACCOUNTS - FIRMS)

    def node(self, label: str) -> str:
        self.graph.add_node(name := f"{label[0]}{next(self.numbers):04}", label=self.prefix + label)
        return name

    def transfer(self, source: str, target: str, day: float, amount: float) -> None:
        when = _START + timedelta(minutes=round(day * 24 * 60))
        self.graph.add_edge(source, target, label="TRANSFER", ts=when, amount=round(amount))

    def customer(self, **shared: Any) -> str:
        customer = self.node("Customer")
        for label in _IDENTIFIERS:
            self.graph.add_edge(customer, shared.get(label) or self.node(label), label=f"HAS_{label.upper()}")
        return customer

    def ordinary_business(self) -> None:
        draw, people = self.draw, self.accounts[FIRMS:]
        for _ in range(TRANSFERS):
            one, other = draw.sample(people, 2)
            firm = self.accounts[int(FIRMS * draw.random() ** 2)]
            ends = draw.choice([(one, other), (one, firm), (firm, one)])
            self.transfer(*ends, draw.uniform(0, DAYS), 1 + draw.lognormvariate(6.3, 1.5))
        for _ in range(CUSTOMERS // 2):
            shared = {"Address": self.node("Address"), "Phone": draw.random() < 0.05 and self.node("Phone")}
            for _ in range(draw.randint(1, 3)):
                self.customer(**shared)

    def suspects(self, number: int) -> list[str]:
        return [self.unused.pop() for _ in range(number)]

    def pass_on(self, route: list[str], day: float, unseen: int | None = None) -> None:
        """Each keeps a little, and passes on the rest within a day."""
        amount = self.draw.uniform(8000, 40_000)
        for hop in range(len(route) - 1):
            if hop != unseen:
                self.transfer(route[hop], route[hop + 1], day, amount)
            day, amount = day + self.draw.uniform(0.05, 1), amount * self.draw.uniform(0.95, 1)

    def some_day(self) -> float:
        return self.draw.uniform(0, DAYS - 10)

    def cycle(self, number: int) -> list[str]:
        ring = self.suspects(self.draw.randint(3, 6))
        self.pass_on(
            [*ring, ring[0]], self.some_day(), None if number % 4 else self.draw.randrange(len(ring))
        )
        return ring

    def chain(self, _: int) -> list[str]:
        self.pass_on(route := self.suspects(self.draw.randint(5, 7)), self.some_day())
        return route

    def scatter_gather(self, _: int) -> list[str]:
        (source, target, *mules), day = self.suspects(self.draw.randint(5, 8)), self.some_day()
        for mule in mules:
            self.pass_on([source, mule, target], day + self.draw.random())
        return [source, target, *mules]

    def fan_in(self, _: int, way: int = 1) -> list[str]:
        """Each transfer stays just below the 10,000 that would be reported."""
        (centre, *mules), day = self.suspects(self.draw.randint(6, 10)), self.some_day()
        for mule in mules:
            source, target = (mule, centre)[::way]
            self.transfer(source, target, day + self.draw.uniform(0, 7), self.draw.uniform(8000, 9990))
        return [centre, *mules]

    def fan_out(self, number: int) -> list[str]:
        return self.fan_in(number, -1)

    def identities(self, _: int) -> list[str]:
        """Made-up customers with one SSN, some of whom share a phone or an address too."""
        pool = {label: self.node(label) for label in _IDENTIFIERS}
        return [
            self.customer(**{k: it for k, it in pool.items() if k == "SSN" or self.draw.random() < 0.5})
            for _ in range(self.draw.randint(2, 4))
        ]
