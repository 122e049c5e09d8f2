"""A graph of accounts with power-law degrees, and a year of transfers between them, some in rings."""

from typing import NamedTuple

import numpy as np

YEAR, DAY, START = 365 * 86_400, 86_400, 1_700_000_000
_RINGS = 300
_BATCH = 20_000
_ACCOUNTS = "UNWIND range($low, $high) AS id CREATE (:Account {id: id})"
_TRANSFERS = """
UNWIND range(0, size($sources) - 1) AS i
MATCH (a:Account {id: $sources[i]}), (b:Account {id: $targets[i]})
CREATE (a)-[:TRANSFER {second: $seconds[i], at: datetime({epochSeconds: $seconds[i]})}]->(b)
"""


class Transfers(NamedTuple):
    """A row per transfer, in the order of time."""

    accounts: int
    sources: np.ndarray
    targets: np.ndarray
    seconds: np.ndarray
    ring_starts: list[int]
    """The accounts, drawn evenly, at which a planted ring of three or four begins."""


def draw(count, seed):
    rng, accounts = np.random.default_rng(seed), count // 5
    weights = rng.permutation(np.arange(10, accounts + 10) ** -0.75)
    rings = [rng.choice(accounts, 3 + number % 2, replace=False) for number in range(_RINGS)]
    planted = [
        [
            ring,
            np.roll(ring, -1),
            rng.integers(YEAR - DAY) + np.sort(rng.choice(DAY, len(ring), replace=False)),
        ]
        for ring in rings
    ]
    rest = count - sum(map(len, rings))
    noise = [*rng.choice(accounts, (2, rest), p=weights / weights.sum()), rng.integers(YEAR, size=rest)]
    sources, targets, seconds = np.concatenate([noise, *planted], axis=1)
    order = np.argsort(seconds, kind="stable")
    starts = [int(ring[0]) for ring in rings]
    return Transfers(accounts, sources[order], targets[order], START + seconds[order], starts)


def create(driver, transfers):
    accounts, sources, targets, seconds, _ = transfers
    driver.execute_query("CREATE CONSTRAINT FOR (a:Account) REQUIRE a.id IS UNIQUE")
    for low in range(0, accounts, _BATCH):
        driver.execute_query(_ACCOUNTS, low=low, high=min(accounts, low + _BATCH) - 1)
    for low in range(0, len(sources), _BATCH):
        columns = {"sources": sources, "targets": targets, "seconds": seconds}
        driver.execute_query(
            _TRANSFERS, {name: it[low : low + _BATCH].tolist() for name, it in columns.items()}
        )
