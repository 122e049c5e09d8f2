"""One writer at a time.

The tag names its writer and says when that writer's lease ends. Every transaction of a writer first locks
the tag and only then, in a second statement, looks whether the tag still names it. So a takeover and a
batch are never interleaved, and a writer that was deposed changes nothing more. The clock, which is the
server's, decides only when a takeover is allowed: safety does not depend on it.
"""

from __future__ import annotations

import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from nearmatch.database.errors import DatabaseError
from nearmatch.database.runner import CypherRunner, Row, Run, T
from nearmatch.writers.tags.errors import TagBusyError
from nearmatch.writers.tags.schema import FORMAT, require_format

LEASE_SECONDS = 30.0
_POLL_SECONDS = 0.25

THE_TAG = "MATCH (t:NearMatchTag {name: $tag})"
_LOCK = "SET t._lock = true REMOVE t._lock"
_RENEW = "SET t.writer = $token, t.leaseUntil = datetime.realtime() + duration({seconds: $seconds})"
RELEASE = "REMOVE t.writer, t.leaseUntil"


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

    def batch(self, work: Callable[[Run], T]) -> T:
        """Run repeatable work in a transaction that holds the tag."""

        def held(run: Run) -> T:
            self.hold(run)
            return work(run)

        return self.runner.write(held)

    def execute(self, query: str, /, **parameters: Any) -> list[Row]:
        """Run one repeatable statement as a batch. It can use `$tag`."""
        return self.batch(lambda run: run(query, tag=self.tag, **parameters))

    def lock(self, run: Run) -> None:
        run(f"{THE_TAG} {_LOCK}", tag=self.tag)

    def hold(self, run: Run) -> None:
        """Lock the tag, and then renew the lease or raise because it is lost."""
        self.lock(run)
        if not run(f"{THE_TAG} WHERE t.writer = $token {_RENEW} RETURN 1", **self._terms):
            raise TagBusyError(
                f"Another writer took over the tag {self.tag!r} while this one stalled for more than "
                f"{LEASE_SECONDS:g} s. This result was not published. Write it again if it is the newer."
            )
        self._renewed = time.monotonic()

    def keep_alive(self) -> None:
        """Renew the lease if it is getting old. For long stretches without a batch."""
        if time.monotonic() - self._renewed > LEASE_SECONDS / 3:
            self.runner.write(self.hold)

    def take(self, run: Run) -> bool:
        """Take the lease unless another writer has it, and create the tag if there is none."""
        run(
            f"MERGE (t:NearMatchTag {{name: $tag}}) ON CREATE SET t.version = 0, t.format = $format {_LOCK}",
            tag=self.tag,
            format=FORMAT,
        )
        rows = run(
            f"{THE_TAG} RETURN t.format AS format, t.version AS version, t.kind AS kind, "
            "datetime.realtime() AS now, t.writer <> $token AND t.leaseUntil > datetime.realtime() AS taken",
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
        self.hold(run)
        run(
            f"{THE_TAG} {RELEASE} WITH t WHERE t.version = 0 AND NOT EXISTS {{ (t)--() }} DELETE t",
            tag=self.tag,
        )

    def delete_tag(self, run: Run) -> None:
        """Remove the tag, and the lease with it. Sent twice, this finds no tag of its own."""
        self.lock(run)
        run(f"{THE_TAG} WHERE t.writer = $token DETACH DELETE t", **self._terms)

    @property
    def _terms(self) -> dict[str, Any]:
        return {"tag": self.tag, "token": self.token, "seconds": LEASE_SECONDS}


@contextmanager
def leased(runner: CypherRunner, tag: str, wait: float) -> Iterator[Lease]:
    """Wait up to `wait` seconds for a tag. The block must end the lease, unless it raises."""
    lease = Lease(runner, tag)
    deadline = time.monotonic() + wait
    while not runner.write(lease.take):
        if time.monotonic() >= deadline:
            raise TagBusyError(
                f"Another writer still has the tag {tag!r} after {wait:g} s. Wait longer, or use another. "
                f"If that writer has died, the tag is free {LEASE_SECONDS:g} s after its last batch."
            )
        time.sleep(_POLL_SECONDS)
    try:
        yield lease
    except BaseException:
        with suppress(DatabaseError):  # then the lease runs out instead
            runner.attempt(lease.give_up, write=True)
        raise
