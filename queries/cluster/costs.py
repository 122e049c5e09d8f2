"""Comparisons under costs on a cluster. They are priced on the client, so no cost function has to travel."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
from distributed import Client

from nearmatch.engine.editing.costs.matrix import Cells, bound_cells
from nearmatch.engine.editing.costs.nearest import Candidates, Wanted, find_candidates
from nearmatch.engine.editing.costs.priced import Priced
from nearmatch.engine.editing.costs.tariffs import Floats
from nearmatch.model.limits import Limits
from nearmatch.model.progress import step
from nearmatch.queries.cluster.dispatch import Piece
from nearmatch.queries.cluster.session import Session

_PIECES_PER_THREAD = 16
_MOST_CELLS = 1 << 18


def candidates_on_cluster(
    client: Client, threads: int | None, wanted: Wanted, count: int, priced: Priced, limits: Limits
) -> tuple[Candidates, dict[str, int]]:
    """A piece per thread takes some of the queries, or some of the members if the queries are few.

    Under `top_k` the members are not divided: a share that lacks near ones would search far.
    """
    with (
        step("Searching on the cluster", unit="pieces") as progress,
        Session(client, limits, threads) as session,
    ):
        groups = min(count, threads or session.threads)
        shares = 1 if wanted.top_k else max(1, (threads or session.threads) // max(groups, 1))
        shared, pieces = session.broadcast(priced), {}
        for group, share in product(range(groups), range(shares)):
            work = partial(
                find_candidates, wanted, np.arange(group, count, groups, dtype=np.uint32), (share, shares)
            )
            pieces[group, share] = Piece((group, share), work, (shared,))
        parts = [Candidates.none(count, unreached=False)]
        for name, _, found in session.results(list(pieces.values()), progress):
            del pieces[name]
            parts.append(found)
        for group, _ in pieces:
            parts[0].unreached[group::groups] = True
    return Candidates.join(parts), session.stats


def cells_on_cluster(
    client: Client,
    threads: int | None,
    cells: Cells,
    timeout_per_pair: float | None,
    priced: Priced,
    limits: Limits,
) -> Iterator[tuple[range, Floats]]:
    """Each piece takes every n-th cell, so that pieces are alike."""
    with (
        step("Comparing on the cluster", unit="pieces") as progress,
        Session(client, limits, threads) as session,
    ):
        count = min(cells.total, max(_PIECES_PER_THREAD * session.threads, cells.total // _MOST_CELLS))
        shared, numbers = (
            session.broadcast(priced),
            [range(first, cells.total, count) for first in range(count)],
        )
        pieces = [
            Piece(it.start, partial(bound_cells, cells, it, timeout_per_pair), (shared,)) for it in numbers
        ]
        for first, _, bounds in session.results(pieces, progress):
            yield numbers[first], bounds
