"""The engine's side of the journal of commits, which `Journal.java` keeps for each followed database."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nearmatch.loaders.cypher.refresh import Touched
from nearmatch.model.errors import NearMatchError
from nearmatch.model.graph.arrays import I64
from nearmatch.procedures.relay import NO_CALL, Channel, Kind, Relay

_NOTICE_SECONDS = 0.25


class Cursor(NamedTuple):
    """A position in a sequence that has a random name, so that one from before a restart is not mistaken."""

    sequence: str
    position: int

    def __str__(self) -> str:
        return f"{self.sequence}-{self.position}"


NOWHERE = Cursor("", 0)


class Commits(NamedTuple):
    cursor: Cursor
    """Where to read from next time."""
    touched: Touched | None
    """None if some of it is lost, so that anything may have been touched."""
    deleted_relationships: I64


class Journals:
    """Reads journals, and has the jar listen to a database for as long as anything follows it."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._followers: dict[tuple[str, object], Callable[[], bool]] = {}
        self._lock = threading.Lock()
        self._notifier: threading.Thread | None = None

    def keep(self, database: str, follower: object, has_ended: Callable[[], bool]) -> None:
        with self._lock:
            self._followers[database, follower] = has_ended

    def read(self, channel: Channel, database: str, since: Cursor) -> Commits:
        """Return what was touched since a cursor. The journal is kept at least until the call ends."""
        if not self._size:
            raise NearMatchError(
                "This server follows no database, as its NEARMATCH_JOURNAL_SIZE is 0. "
                "The other procedures work."
            )
        self.keep(database, channel, lambda: channel.account.closed)
        with self._lock:
            if self._notifier is None:
                self._notifier = threading.Thread(target=self._notify, args=[channel.relay], daemon=True)
                self._notifier.start()
        channel.send(Kind.JOURNAL, [self._size, *since])
        name, end, id_bytes, kind_bytes = channel.receive()[1]
        ids, kinds = np.frombuffer(id_bytes or b"", "<i8"), np.frombuffer(kind_bytes or b"", np.uint8)
        nodes, relationships, deleted_nodes, deleted = (np.unique(ids[kinds == kind]) for kind in range(4))
        touched = Touched(nodes, np.union1d(relationships, deleted), deleted_nodes)
        return Commits(Cursor(name, end), None if id_bytes is None else touched, deleted)

    def _notify(self, relay: Relay) -> None:
        """A notice is sent under the lock, so it cannot end a journal that a later follower has asked for."""
        while True:
            time.sleep(_NOTICE_SECONDS)
            with self._lock:
                self._followers = {key: ended for key, ended in self._followers.items() if not ended()}
                relay.write(NO_CALL, Kind.LISTENING, sorted({database for database, _ in self._followers}))
