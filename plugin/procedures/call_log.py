"""Each user's latest searches, with the warnings and statistics that a procedure's rows have no place for."""

from __future__ import annotations

import threading
from collections import deque
from typing import Any

from nearmatch.procedures.projections import Owner

CALLS_PER_OWNER, MOST_OWNERS = 100, 100
MOST_WARNINGS, LONGEST_TEXT = 10, 1000


class CallLog:
    def __init__(self) -> None:
        self._rows: dict[Owner, deque[dict[str, Any]]] = {}
        self._lock = threading.Lock()

    def add(self, owner: Owner, row: dict[str, Any]) -> None:
        with self._lock:
            rows = self._rows[owner] = self._rows.pop(owner, deque(maxlen=CALLS_PER_OWNER))
            rows.appendleft(row)
            if len(self._rows) > MOST_OWNERS:
                del self._rows[next(iter(self._rows))]

    def of(self, owner: Owner) -> list[dict[str, Any]]:
        with self._lock:
            return list(self._rows.get(owner, ()))
