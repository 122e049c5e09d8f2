"""How far is each of these graphs from each of those?"""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextvars import copy_context
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nearmatch.engine.editing.auto.compare import too_large
from nearmatch.engine.editing.costs.matrix import Cells
from nearmatch.engine.editing.costs.priced import Priced, Side
from nearmatch.engine.editing.costs.tariffs import Floats
from nearmatch.engine.indexing import show_bar
from nearmatch.model.costs import Costs
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.limits import Limits, check_limits, watched_by
from nearmatch.model.memory import require_room
from nearmatch.model.options import TIMEOUT, declare, whole
from nearmatch.model.progress import step
from nearmatch.model.results.bounds import DistanceMatrix
from nearmatch.queries.cluster import require_dask_client
from nearmatch.queries.collections.cost_options import CostsQuery, suggest_costs
from nearmatch.queries.collections.distance import warn_if_ignored
from nearmatch.queries.query import MAX_THREADS
from nearmatch.queries.subjects import as_whole_graph

if TYPE_CHECKING:
    from distributed import Client

_PIECE_SECONDS = 0.2
_LEAST_PER_THREAD = 16
_MOST_CELLS = 1 << 18


@dataclass(frozen=True, kw_only=True, eq=False)
class DistanceMatrixQuery(CostsQuery[DistanceMatrix]):
    name = "distance_matrix"
    on_collection = takes_client = True

    timeout_per_pair: float | None = declare(None, TIMEOUT, "Give bounds for a pair that takes longer.")
    threads: int | None = declare(
        None, whole(1, MAX_THREADS), "The most to use. The default is one per core."
    )

    def _answer(self, data: Any, limits: Limits, client: object) -> DistanceMatrix:
        return self.compare(data, data, limits, client)

    def compare(
        self, first: Collection, second: Collection, limits: Limits, client: object
    ) -> DistanceMatrix:
        """Answer for the graphs of one collection against those of another, or of the same."""
        warn_if_ignored(self.costs, first, second)
        require_room(16 * len(first) * len(second), "The matrix", "Give fewer rows at a time")
        with limits.enforced():
            outside = copy_context()
        # The kernel has a clock for each pair, so that of the whole is looked at from here.
        with watched_by(lambda: outside.copy().run(check_limits, "Comparing")):
            lower, upper = self._find_bounds(first, second, replace(limits, timeout=None), client)
        return DistanceMatrix(lower, upper, list(first), list(second), {"seconds": limits.elapsed})

    def _find_bounds(self, first: Collection, second: Collection, limits: Limits, client: object) -> Floats:
        priced, each = Priced.of(self.costs, [Side.of(first), Side.of(second)]), self.timeout_per_pair
        cells = Cells(len(first), len(second), half=second is first and priced.is_symmetric)
        if client is None:
            pieces = _in_pieces(cells, each, priced, limits)
        else:
            from nearmatch.queries.cluster.costs import cells_on_cluster

            pieces = cells_on_cluster(require_dask_client(client), self.threads, cells, each, priced, limits)
        bounds = np.empty((2, len(first), len(second)))
        for numbers, found in pieces:
            row, column = cells.at(numbers)
            # Without a timeout, only its size can leave a pair open.
            for at in np.flatnonzero(found[:, 0] < found[:, 1] if each is None else np.isinf(found[:, 1]))[
                :1
            ]:
                pair = f"these are {first.ids[int(row[at])]!r} and {second.ids[int(column[at])]!r}"
                raise too_large(pair, with_costs=self.costs is not None)
            bounds[:, row, column] = found.T
            if cells.half:
                bounds[:, column, row] = found.T
        return bounds


@suggest_costs
def distance_matrix(
    rows: Any,
    columns: Any = None,
    *,
    costs: Costs | None = None,
    timeout_per_pair: float | None = None,
    timeout: float | None = None,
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
        timeout: The most seconds for all pairs together.

    Raises:
        SearchTimeout: The `timeout` passed.
        LimitError: The matrix does not fit in memory, or a pair is too large to search to the end.

    >>> distance_matrix(["(:C)--(:O)", "(:C)--(:N)", "(:C)"]).upper
    array([[0., 1., 2.],
           [1., 0., 2.],
           [2., 2., 0.]])
    """
    query = DistanceMatrixQuery.of(locals())
    keys = {"label_property": label_property, "type_property": type_property}
    first = _collection(rows, "rows", keys)
    second = first if columns is None else _collection(columns, "columns", keys)
    return query.compare(first, second, query.start_clock(), client)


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
