"""The memory that the values of a query's expressions may take at one time."""

from __future__ import annotations

import sys
from typing import Any

from nearmatch.model.memory import require_room, result_bytes

_GROWING = frozenset([str, tuple, dict])
_PICKING = frozenset(["coalesce", "item", "component"])
"""These return an operand, or a part of one."""


class Allowance:
    """Counts what has been built, against the memory limit of a result."""

    def __init__(self) -> None:
        self.held, self._limit = 0, result_bytes()

    def take(self, size: int) -> None:
        self.held += size
        if self.held > self._limit:
            require_room(
                self.held,
                "Working out the pattern's expressions",
                "Build shorter texts and lists in them, or use fewer",
            )

    def take_result(self, operator: str, result: Any) -> None:
        """Count one value, if it is of a type that has no fixed size."""
        if type(result) in _GROWING and operator not in _PICKING:
            self.take(sys.getsizeof(result))
