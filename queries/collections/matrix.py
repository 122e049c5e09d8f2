"""How far is each of these graphs from each of those?"""

from __future__ import annotations

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.engine.editing.auto.compare import too_large
from nearmatch.engine.editing.costs.matrix import Cells
from nearmatch.engine.editing.costs.priced import Priced, Side
from nearmatch.engine.editing.costs.tariffs import Floats
from nearmatch.engine.indexing import show_bar
from nearmatch.model.costs import Costs, as_costs
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits
from nearmatch.model.memory import require_room
from nearmatch.model.options import TIMEOUT, whole_number
from nearmatch.model.progress import step
from nearmatch.model.results.bounds import DistanceMatrix
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.collections.cost_options import suggest_costs
from nearmatch.queries.collections.distance import warn_if_ignored
from nearmatch.queries.query import MAX_THREADS
from nearmatch.queries.subjects import as_whole_graph

if TYPE_CHECKING:
    from distributed import Client

_PIECE_SECONDS = 0.2
_LEAST_PER_THREAD = 16
_MOST_CELLS = 1 << 18


@suggest_costs
def distance_matrix(
    rows: Any,
    columns: Any = None,
    *,
    costs: Costs | None = None,
    timeout_per_pair: float | None = None,
    threads: int | None = None,
    client: Client | None = None,
    label_property: str | None = None,
    type_property: str | None = None,
) -> DistanceMatrix:
    """Return the edit distance from each graph of `rows` to each of `columns`, which default to `rows`.

    The result's `.upper` suits scikit-learn's `metric="precomputed"`. The other arguments are those of
    `similar`.

    Args:
        rows: A collection, or a list or dict of graphs.
        columns: The same.
        timeout_per_pair: A pair that is not proved within so many seconds gets a lower and an upper bound.

    >>> distance_matrix(["(:C)--(:O)", "(:C)--(:N)", "(:C)"]).upper
    array([[0., 1., 2.],
           [1., 0., 2.],
           [2., 2., 0.]])
    """
    costs = None if costs is None else as_costs("costs", costs)
    each = None if timeout_per_pair is None else TIMEOUT.check("timeout_per_pair", timeout_per_pair)
    threads = None if threads is None else whole_number("threads", threads, least=1, most=MAX_THREADS)
    client = None if client is None else require_dask_client(client)
    keys = {"label_property": label_property, "type_property": type_property}
    first = _collection(rows, "rows", keys)
    second = first if columns is None else _collection(columns, "columns", keys)
    warn_if_ignored(costs, first, second)
    require_room(16 * len(first) * len(second), "The matrix", "Give fewer rows at a time")

    priced, limits = Priced.of(costs, [Side.of(first), Side.of(second)]), Limits.starting_now(None, threads)
    cells = Cells(len(first), len(second), half=second is first and priced.is_symmetric)
    if client is None:
        pieces = _in_pieces(cells, each, priced, limits)
    else:
        from nearmatch.queries.cluster.costs import cells_on_cluster

        pieces = cells_on_cluster(client, threads, cells, each, priced, limits)
    bounds = np.empty((2, len(first), len(second)))
    for numbers, found in pieces:
        row, column = cells.at(numbers)
        # Without a timeout, only its size can leave a pair open.
        for at in np.flatnonzero(found[:, 0] < found[:, 1] if each is None else np.isinf(found[:, 1]))[:1]:
            pair = f"these are {first.ids[int(row[at])]!r} and {second.ids[int(column[at])]!r}"
            raise too_large(pair, with_costs=costs is not None)
        bounds[:, row, column] = found.T
        if cells.half:
            bounds[:, column, row] = found.T
    return DistanceMatrix(bounds[0], bounds[1], list(first), list(second))


def _collection(graphs: Any, name: str, keys: dict[str, Any]) -> Collection:
    if isinstance(graphs, Collection):
        return graphs
    if not isinstance(graphs, dict | list | tuple):
        raise InputError(
            f"{name} must be a Collection, or a list or dict of graphs, not {type(graphs).__name__}."
        )
    named = graphs.items() if isinstance(graphs, dict) else enumerate(graphs)
    return Collection(
        {key: as_whole_graph(it, name) if isinstance(it, str) else it for key, it in named}, **keys
    )


def _in_pieces(
    cells: Cells, each: float | None, priced: Priced, limits: Limits
) -> Iterator[tuple[range, Floats]]:
    """Pieces grow until they last long enough that few threads idle at their ends."""
    comparer, done, size = priced.native(), 0, _LEAST_PER_THREAD * limits.threads
    with step("Comparing", cells.total, "pairs") as progress, show_bar("Comparing", cells.total) as show:
        while done < cells.total:
            numbers, started = range(done, min(done + size, cells.total)), time.perf_counter()
            yield numbers, comparer.pairs(*cells.at(numbers), each, limits.threads).reshape(-1, 2)
            progress.done = done = numbers.stop
            show(done)
            if time.perf_counter() - started < _PIECE_SECONDS:
                size = min(2 * size, _MOST_CELLS)
