"""Estimating the memory that a graph, a collection or a cache holds."""

from __future__ import annotations

import sys
from collections.abc import Container, Iterator
from itertools import islice
from typing import Any

import numpy as np

from nearmatch.model.graph.columns import Column

_ARRAY_SAMPLE = 1000
_WALKED_ITEMS = 256
"""Of a longer list, set or dict, only so many items are measured."""


def bytes_of(value: object, counted: Container[int] = ()) -> int:
    """Return the size of the arrays and Python values in a value, but for those whose ids are `counted`.

    A cache, or one of the kernel's handles, can state its own size as `nbytes`. A handle that does not is
    taken to borrow its arrays.

    >>> numbers = np.arange(1000)
    >>> bytes_of([numbers, numbers[:10]]) // 1000
    8
    """
    return int(sum(size for _, size in _walk(value, counted)))


def parts_of(value: object) -> dict[int, object]:
    """Return by id the objects that `bytes_of` counts. Holding them keeps those ids from being reused."""
    return {id(part): part for part, _ in _walk(value, ())}


def _walk(value: object, counted: Container[int]) -> Iterator[tuple[object, float]]:
    """Other threads may be adding to a cache, so a container's items are listed in one step."""
    seen: dict[int, object] = {}
    waiting: list[tuple[Any, float]] = [(value, 1.0)]
    while waiting:
        item, weight = waiting.pop()
        if id(item) in seen or id(item) in counted:
            continue
        seen[id(item)] = item
        size, share = sys.getsizeof(item), 1.0
        parts: list[Any] = []
        if isinstance(item, np.ndarray):
            if isinstance(item.base, np.ndarray):
                size, parts = 0, [item.base]
            else:
                size = item.nbytes + (_objects_bytes(item) if item.dtype == object else 0)
        elif isinstance(item, dict | list | tuple | set | frozenset):
            parts = list(islice(item, _WALKED_ITEMS))
            share = len(item) / _WALKED_ITEMS if len(parts) == _WALKED_ITEMS else 1.0
            if isinstance(item, dict):
                parts += list(map(item.get, parts))
        elif type(item).__module__.startswith("nearmatch."):
            # A column's `nbytes` leaves out the objects that it points to.
            if not isinstance(item, Column) and isinstance(stated := getattr(item, "nbytes", None), int):
                size = stated
            else:
                parts = list(getattr(item, "__dict__", {}).values())
        yield item, weight * size
        waiting += [(part, weight * share) for part in parts]


def _objects_bytes(array: Any) -> int:
    """Estimate from a sample, in which an object that rows share counts once."""
    sample = array.ravel()[:: max(1, array.size // _ARRAY_SAMPLE)].tolist()
    distinct = {id(item): item for item in sample}.values()
    return int(sum(map(_object_bytes, distinct)) * array.size // max(1, len(sample)))


def _object_bytes(item: object) -> int:
    parts = item if isinstance(item, list | tuple) else getattr(item, "__dict__", {}).values()
    return sys.getsizeof(item) + sum(map(sys.getsizeof, parts))
