"""The watches that the engine keeps, each of which belongs to one user and one database.

A watch reads only what is committed, so calls in different transactions can share it. They take turns.
Whoever has the turn writes nothing, and so never waits for a lock that the next one's transaction holds.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from nearmatch.following import Follower
from nearmatch.model.errors import InputError, LimitError, SearchTimeout, UnknownIdError, suggest
from nearmatch.model.limits import watched_by
from nearmatch.model.results.changes import Changes
from nearmatch.model.results.matches import Matches
from nearmatch.procedures.memory_budget import MemoryAccount, MemoryBudget
from nearmatch.procedures.projections import Owner
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.watching.change_log import ChangeLog
from nearmatch.procedures.watching.definitions import Definition, Definitions
from nearmatch.procedures.watching.journal import NOWHERE, Commits, Cursor
from nearmatch.procedures.watching.rows import rows_of_snapshot, rows_that_came, rows_that_went
from nearmatch.procedures.writing import require_in_time
from nearmatch.writers.tags.following import FollowedTag

if TYPE_CHECKING:
    from nearmatch.procedures.call import Call

MOST_WATCHES = 100
LOG_SHARE = 16
"""A watch keeps rows for its polls in at most one part in so many of the engine's memory."""
LOG_SECONDS = 3600
_ATTEMPTS = 2


class StandingQuery:
    """A watch. It has a copy of its graph from its start, or else from its first use after a restart."""

    def __init__(self, definition: Definition, budget: MemoryBudget) -> None:
        self.definition, self._budget = definition, budget
        self._with_failed = bool(definition.asked.get("with_failed"))
        self.tag = FollowedTag(definition.write) if "tag" in definition.asked["write"] else None
        self._account, self._lock = MemoryAccount(budget), threading.Lock()
        self._follower: Follower | None = None
        self._log, self._read_until = ChangeLog(), NOWHERE
        self._roles: frozenset[str] = frozenset()
        self._failures = 0
        self._copy_bytes: int | None = None
        """Measuring takes as long as the rest of an empty poll, so it waits until the copy may have grown."""

    @property
    def is_loaded(self) -> bool:
        return self._follower is not None

    def row(self) -> dict[str, Any]:
        state = self._follower and self._follower.watch.state
        return {
            "name": self.definition.name,
            "pattern": self.definition.asked["query"]["pattern"],
            "tag": self.tag and self.tag.tag,
            "cursor": None if self._log.polled == NOWHERE else str(self._log.polled),
            "nodeCount": state and state.node_count,
            "relationshipCount": state and state.relationship_count,
            "bytes": self._account.held,
            "startedAt": self.definition.started_at,
            "asked": self.definition.asked,
        }

    def begin(self, call: Call, follower: Follower, read_until: Cursor) -> None:
        """Take a copy that was loaded after the journal was read. Polls give what changes from here on."""
        with self._turn(call):
            self._adopt(call, follower, read_until)
            self._log.polled = self._log.end

    def stop(self) -> None:
        self._account.close()

    def poll(self, call: Call, since: Cursor | None) -> Iterator[Batch]:
        with self._turn(call):
            self._catch_up(call)
            log = self._log
            since = log.polled if since is None else since
            if is_lost := not log.has_all_since(since):
                since = log.end
                log.add(rows_of_snapshot(self._search(call), with_failed=self._with_failed), is_snapshot=True)
            rows, log.polled = log.read(since, with_snapshot=is_lost), log.end
            return rows

    def catch_up(self, call: Call) -> None:
        with self._turn(call):
            self._catch_up(call)

    def matches(self, call: Call) -> Matches:
        with self._turn(call):
            if self._follower is None:
                self._catch_up(call)
            return self._search(call)

    def pay(self, call: Call) -> None:
        """Pay for what a write has left in memory."""
        with self._turn(call):
            pass

    @contextmanager
    def _turn(self, call: Call) -> Iterator[None]:
        with call.holding(self._lock):
            if self._account.closed:
                raise UnknownIdError(f"The watch {self.definition.name!r} was stopped during this call.")
            try:
                with call.account.temporarily():
                    yield
            finally:
                is_paid = self._pay()
            if not is_paid:
                raise self._account.refusal()

    def _catch_up(self, call: Call) -> None:
        if self._roles != call.owner.roles:  # the copy and the rows show what other roles could see
            self._unload()
        commits = call.commits(self._read_until)
        if self._follower is None:
            load, query = self.definition.load, self.definition.query
            follower = Follower.resume(call.committed, load, query, with_kept=self.tag is not None)
            self._adopt(call, follower, commits.cursor)
            return
        follower, touched = self._follower, commits.touched
        if touched is None and self.tag:  # a node may have been made again unseen, without its links
            self.tag.reset()
        if touched is None or touched:
            self._copy_bytes = None
            with call.account.searching(), self._giving_up_if_stuck():
                runner = call.committed
                for changes in follower.catch_up(runner, touched) if touched else follower.reload(runner):
                    self._record(changes, commits)
        self._read_until = commits.cursor

    @contextmanager
    def _giving_up_if_stuck(self) -> Iterator[None]:
        """Commits only pile up. If they are too much twice in a row, the next call starts over."""
        try:
            yield
        except (LimitError, SearchTimeout):
            self._failures += 1
            if self._failures == _ATTEMPTS:
                self._unload()
            raise
        self._failures = 0

    def _record(self, changes: Changes, commits: Commits) -> None:
        """The copy has taken the update, so this is not called off, and a failure is noted as a gap."""
        try:
            with watched_by(lambda: None):
                if self.tag:
                    self.tag.add(changes)
                self._log.add(rows_that_went(changes, with_failed=self._with_failed))
                self._log.note_deleted("nodes", commits.touched.deleted_nodes if commits.touched else ())
                self._log.note_deleted("relationships", commits.deleted_relationships)
                self._log.add(rows_that_came(changes, with_failed=self._with_failed))
        except BaseException:
            self._log.lose()
            if self.tag:
                self.tag.reset()
            raise

    def _search(self, call: Call) -> Matches:
        assert self._follower is not None
        self._copy_bytes = None
        with call.account.searching():
            return require_in_time(self._follower.watch.matches())

    def _adopt(self, call: Call, follower: Follower, read_until: Cursor) -> None:
        self._follower, self._read_until, self._roles = follower, read_until, call.owner.roles
        self._copy_bytes = None
        call.keep_journal(self._account, lambda: self._account.closed or self._follower is None)

    def _unload(self) -> None:
        self._follower, self._log, self._read_until = None, ChangeLog(), NOWHERE
        self._failures = self._copy_bytes = 0
        if self.tag:
            self.tag.reset()

    def _pay(self) -> bool:
        """Give up the oldest rows if there is no room for them. If that is not enough, give up the copy."""
        if self._copy_bytes is None:
            self._copy_bytes = self._follower.nbytes if self._follower else 0
        needed = self._copy_bytes + (self.tag.nbytes if self.tag else 0)
        with self._budget.lock:
            room = self._account.free + self._account.held - needed
            self._log.trim(min(room, self._budget.cap // LOG_SHARE), LOG_SECONDS)
            if self._account.try_to_hold(needed + self._log.nbytes):
                return True
        self._unload()
        self._account.hold(0)
        return False


class Watches:
    def __init__(self, definitions: Definitions, budget: MemoryBudget) -> None:
        self._definitions, self._budget = definitions, budget
        self._kept: dict[tuple[str, str], dict[str, StandingQuery]] = {}
        self._lock = threading.RLock()

    def of(self, owner: Owner) -> dict[str, StandingQuery]:
        with self._lock:
            return dict(self._own(owner))

    def find(self, owner: Owner, name: str) -> StandingQuery:
        if name not in (own := self.of(owner)):
            raise UnknownIdError(
                f"You have no watch {name!r} in this database. {suggest(name, own)} Start it with "
                "nearmatch.watch.start."
            )
        return own[name]

    def require_room(self, owner: Owner, name: str, *, replace: bool) -> None:
        """A watch that has not been used since a restart can be started again, as a script would do."""
        own = self.of(owner)
        if name in own and own[name].is_loaded and not replace:
            raise InputError(f"You already have a watch {name!r}. Stop it first, or pass {{replace: true}}.")
        if name not in own and len(own) >= MOST_WATCHES:
            raise LimitError(f"A user has at most {MOST_WATCHES} watches of a database. Stop one first.")

    def add(self, owner: Owner, watch: StandingQuery, *, replace: bool) -> None:
        name = watch.definition.name
        with self._lock:
            self.require_room(owner, name, replace=replace)
            self._definitions.save(owner, watch.definition)
            if name in (own := self._own(owner)):
                own[name].stop()
            own[name] = watch

    def stop(self, owner: Owner, name: str) -> dict[str, Any]:
        """Stop a watch, and return its last row."""
        with self._lock:
            row = self.find(owner, name).row()
            self._definitions.remove(owner, name)
            self._own(owner).pop(name).stop()
            return row

    def _own(self, owner: Owner) -> dict[str, StandingQuery]:
        if (key := (owner.database_id, owner.user)) not in self._kept:
            self._kept[key] = {it.name: StandingQuery(it, self._budget) for it in self._definitions.of(owner)}
        return self._kept[key]
