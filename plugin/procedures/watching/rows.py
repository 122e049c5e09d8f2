"""A watch's changes as the rows of `watch.poll`.

A search leaves out a row whose node is gone. A poll must not, or its rows would not add up. There the node is
null, and the column `ids` says which it was.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nearmatch.database.values import as_parameter
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.graph.ids import Ids
from nearmatch.model.results.changes import Changes
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.table import Positions
from nearmatch.procedures.columns import lists_of, picks, records
from nearmatch.procedures.matching import ROWS_AT_ONCE, match_batch
from nearmatch.procedures.structs import Struct

_OF_A_MATCH = ("nodes", "relationships", "missing", "distance", "reasons", "previousDistance", "ids")


class Rows(NamedTuple):
    length: int
    columns: dict[str, Any]


def rows_that_went(changes: Changes, *, with_failed: bool) -> Iterator[Rows]:
    if changes.sizes and changes.sizes[2]:  # an empty result takes as long to make as a small one
        yield from _rows("went", changes.went, changes.went.distances, with_failed)


def rows_that_came(changes: Changes, *, with_failed: bool) -> Iterator[Rows]:
    if changes.sizes and changes.sizes[1]:
        yield from _rows("changed", changes.changed, changes.previous_distances, with_failed)
    if changes.sizes and changes.sizes[0]:
        yield from _rows("appeared", changes.appeared, None, with_failed)


def rows_of_snapshot(matches: Matches, *, with_failed: bool) -> Iterator[Rows]:
    yield Rows(1, {name: [None] for name in _OF_A_MATCH} | {"change": ["reset"]})
    yield from _rows("appeared", matches, None, with_failed)


def with_nulls(rows: Rows, is_deleted: Callable[[str, int], bool]) -> dict[str, Any]:
    """Return the columns with null for each element that is gone, also if another has taken its id."""

    def convert(value: Any) -> Any:
        if isinstance(value, list) and value and isinstance(value[0], Struct):
            return list(map(convert, value))
        if not isinstance(value, Struct):
            return value
        if value.name not in ("nodes", "relationships"):
            return Struct(value.name, list(map(convert, value.fields)))
        ids, *others = value.fields
        ids = np.where([is_deleted(value.name, number) for number in ids.tolist()], -1, ids)
        return Struct("orNull", [Struct(value.name, [ids, *others])])

    return {name: convert(column) for name, column in rows.columns.items()}


def _rows(change: str, matches: Matches, before: ArrayLike | None, with_failed: bool) -> Iterator[Rows]:
    for start in range(0, len(matches), ROWS_AT_ONCE):
        rows = slice(start, start + ROWS_AT_ONCE)
        part = matches.take(rows)
        alike = np.zeros(len(part), dtype=np.int8)
        ids = {str(name): _ids(part.graph.nodes.ids, images) for name, images in part.node_roles().items()}
        columns = dict(match_batch(part, with_failed)) | {
            "change": picks([change], alike),
            "previousDistance": picks([None], alike) if before is None else np.asarray(before)[rows],
            "ids": records(ids, len(part)),
        }
        yield Rows(len(part), columns)


def _ids(ids: Ids, images: Positions) -> Struct:
    if isinstance(images, Lists):
        return lists_of(_ids(ids, images.items), images.offsets)
    used = np.unique(images[images != ABSENT])
    return picks(
        as_parameter(list(ids.take(used))), np.where(images == ABSENT, -1, used.searchsorted(images))
    )
