"""One writer at a time.

The tag names its writer and says when that writer's lease ends. Every transaction of a writer first locks
the tag and only then, in a second statement, looks whether the tag still names it. So a takeover and a
batch are never interleaved, and a writer that was deposed changes nothing more. The clock, which is the
server's, decides only when a takeover is allowed: safety does not depend on it.

A writer that is frozen or cut off within a transaction would keep the lock, and so outlast any lease. The
server therefore ends each of a writer's transactions after `BATCH_SECONDS`.

A batch marks the tag as `unfinished` until it is published or undone, so that a later writer can tell without
reading the entries whether there is anything to undo.
"""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from nearmatch.database.errors import DatabaseError, TransactionExpiredError
from nearmatch.database.runner import CypherRunner, Row, Run, T
from nearmatch.writers.tags.errors import TagBusyError
from nearmatch.writers.tags.schema import FORMAT, require_format

LEASE_SECONDS = 30.0
BATCH_SECONDS = 60.0
_BATCH_ATTEMPTS = 3
_GIVE_UP_SECONDS = 2.0
_POLL_SECONDS = 0.25

THE_TAG = "MATCH (t:NearMatchTag {name: $tag})"
_LOCK = "SET t._lock = true REMOVE t._lock"
_RENEW = "SET t.writer = $token, t.leaseUntil = datetime.realtime() + duration({seconds: $seconds})"
_TAKEN = "t.writer <> $token AND t.leaseUntil > datetime.realtime()"
RELEASE = "REMOVE t.writer, t.leaseUntil"
FINISH = "REMOVE t.unfinished"


@dataclass
class Lease:
    runner: CypherRunner
    tag: str
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    version: int = 0
    """The version that was published when the lease was taken."""
    kind: str | None = None
    started_at: Any = None
    _renewed: float = 0.0
    _keys: int = 0

    def reserve_keys(self, count: int) -> range:
        """Return the numbers of some keys that this writer has not used."""
        self._keys += count
        return range(self._keys - count, self._keys)

    def keys(self, numbers: Iterable[int]) -> list[str]:
        """Return keys for new matches, which ascend as their numbers do."""
        return [f"{self.token[:20]}-{number >> 16:06x}-{number & 0xFFFF:04x}" for number in numbers]

    def transact(self, work: Callable[[Run], T]) -> T:
        """Run repeatable work in a transaction whose time is bounded."""
        for _ in range(_BATCH_ATTEMPTS - 1):
            with suppress(TransactionExpiredError):  # it may have waited for its own cut-off predecessor
                return self.runner.write(work, seconds=BATCH_SECONDS)
        return self.runner.write(work, seconds=BATCH_SECONDS)

    def batch(self, work: Callable[[Run], T]) -> T:
        """Run repeatable work in a transaction that holds the tag."""

        def held(run: Run) -> T:
            self.hold(run, "SET t.unfinished = true")
            return work(run)

        return self.transact(held)

    def execute(self, query: str, /, **parameters: Any) -> list[Row]:
        """Run one repeatable statement as a batch. It can use `$tag`."""
        return self.batch(lambda run: run(query, tag=self.tag, **parameters))

    def lock(self, run: Run) -> None:
        run(f"{THE_TAG} {_LOCK}", tag=self.tag)

    def try_to_hold(self, run: Run, update: str = "") -> bool:
        """Lock the tag, and then renew the lease unless it is lost. `update` is a clause on the tag `t`."""
        self.lock(run)
        held = run(f"{THE_TAG} WHERE t.writer = $token {_RENEW} {update} RETURN 1", **self._terms)
        self._renewed = time.monotonic()
        return bool(held)

    def hold(self, run: Run, update: str = "") -> None:
        if not self.try_to_hold(run, update):
            raise self.deposed()

    def deposed(self) -> TagBusyError:
        return TagBusyError(
            f"Another writer took over the tag {self.tag!r} while this one stalled for more than "
            f"{LEASE_SECONDS:g} s. This result was not published. Write it again if it is the newer."
        )

    def keep_alive(self) -> None:
        """Renew the lease if it is getting old. For long stretches without a batch."""
        if time.monotonic() - self._renewed > LEASE_SECONDS / 3:
            self.transact(self.hold)

    def try_to_take(self) -> bool:
        """Take the lease if it is free. Looking first keeps a waiting writer out of the other's way."""
        if self.runner.query(f"{THE_TAG} WHERE {_TAKEN} RETURN 1", **self._terms):
            return False
        try:
            return self.runner.write(self._take, seconds=BATCH_SECONDS)
        except TransactionExpiredError:
            return False

    def _take(self, run: Run) -> bool:
        """Take the lease unless another writer has it, and create the tag if there is none."""
        run(
            f"MERGE (t:NearMatchTag {{name: $tag}}) ON CREATE SET t.version = 0, t.format = $format {_LOCK}",
            tag=self.tag,
            format=FORMAT,
        )
        rows = run(
            f"{THE_TAG} RETURN t.format AS format, t.version AS version, t.kind AS kind, "
            f"datetime.realtime() AS now, {_TAKEN} AS taken",
            **self._terms,
        )
        if not rows or rows[0]["taken"]:  # no row if it was dropped meanwhile
            return False
        require_format(self.tag, rows[0]["format"])
        run(f"{THE_TAG} {_RENEW}", **self._terms)
        self.version, self.kind, self.started_at = rows[0]["version"], rows[0]["kind"], rows[0]["now"]
        self._renewed = time.monotonic()
        return True

    def give_up(self, run: Run) -> None:
        """Release the lease if it is still held, and remove a tag under which nothing is stored."""
        if self.try_to_hold(run, RELEASE):
            run(f"{THE_TAG} WHERE t.version = 0 AND NOT EXISTS {{ (t)--() }} DELETE t", tag=self.tag)

    def finish(self, run: Run) -> None:
        """Give up a tag in which nothing is left unpublished."""
        self.try_to_hold(run, FINISH)
        self.give_up(run)

    def delete_tag(self, run: Run) -> None:
        """Remove the tag, and the lease with it. Sent twice, this finds no tag of its own."""
        self.lock(run)
        run(f"{THE_TAG} WHERE t.writer = $token DETACH DELETE t", **self._terms)

    @property
    def _terms(self) -> dict[str, Any]:
        return {"tag": self.tag, "token": self.token, "seconds": LEASE_SECONDS}


@contextmanager
def hold_lease(runner: CypherRunner, tag: str, wait: float) -> Iterator[Lease]:
    """Wait up to `wait` seconds for a tag. The block must end the lease, unless it raises."""
    lease = Lease(runner, tag)
    deadline = time.monotonic() + wait
    try:  # an interrupt can come just after the lease was taken
        while not (taken := lease.try_to_take()) and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        if taken:
            yield lease
            return
    except BaseException:
        if lease.started_at is not None:
            with suppress(DatabaseError):  # then the lease runs out instead
                runner.attempt_within(_GIVE_UP_SECONDS, lease.give_up)
        raise
    raise TagBusyError(
        f"Another writer still has the tag {tag!r} after {wait:g} s. Wait longer, or use another. "
        f"If that writer has died, the tag is free {LEASE_SECONDS:g} s after its last batch."
    )
