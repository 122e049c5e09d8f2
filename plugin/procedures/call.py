"""What a procedure has to work with."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from functools import cached_property
from itertools import islice
from typing import TYPE_CHECKING, Any, TypeVar

from nearmatch.connection import Database
from nearmatch.database.runner import Row
from nearmatch.following import brought_up_to_date
from nearmatch.loaders.cypher.estimate import PEAK
from nearmatch.loading import load_for
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.messages import as_message, spell
from nearmatch.model.options import flag
from nearmatch.model.warning import PatternWarning, warnings_to
from nearmatch.procedures.call_log import LONGEST_TEXT, MOST_WARNINGS
from nearmatch.procedures.config import Config
from nearmatch.procedures.messages import CypherSpelling
from nearmatch.procedures.projections import Owner, Projection, check_kept_name
from nearmatch.procedures.relay import Batch, Channel
from nearmatch.procedures.runner import CommittedRunner, TransactionRunner
from nearmatch.procedures.watching.journal import Commits, Cursor
from nearmatch.queries.query import Query
from nearmatch.shown import load_showing
from nearmatch.writers.tags.options import Write

if TYPE_CHECKING:
    from nearmatch.procedures.catalogue import Service

T = TypeVar("T")

_RECORDS_AT_ONCE = 1024
_PAUSE_SECONDS = 0.02
_CALLER = """
CALL dbms.showCurrentUser() YIELD username, roles CALL db.info() YIELD id, name
RETURN id, name, username, roles
"""


class Call(ExitStack):
    """One call. What it has entered is left when it ends, however it ends."""

    def __init__(self, channel: Channel, procedure: str, service: Service) -> None:
        super().__init__()
        self._channel, self._journals, self.account = channel, service.journals, channel.account
        self.settings, self.log = service.settings, service.log
        self.projections, self.watches = service.projections, service.watches
        self.runner, self.committed = TransactionRunner(channel), CommittedRunner(channel)
        self.database = Database(self.runner)
        self._used: dict[str, Projection] = {}
        self._fail_on_warning = self._logged = self._searching = False
        self._row: dict[str, Any] = {"procedure": procedure, "startedAt": datetime.now(UTC), "query": None}
        self._row |= {"warnings": [], "stats": None}
        self.enter_context(warnings_to(self._warn))

    def config(self, given: Any, *known: str, subject: object = None) -> Config:
        """Read the call's config. A `subject` that is text names the call in the log."""
        config = Config(given, *known)
        self._fail_on_warning = flag("fail_on_warning", config.get("fail_on_warning", False))
        self._row["query"] = subject[:LONGEST_TEXT] if isinstance(subject, str) else None
        return config

    def record(self, **columns: Any) -> None:
        """Put the call in its user's log, or add to its row there."""
        self._row |= columns
        if not self._logged:
            self._logged = True
            self.log.add(self.owner, self._row)

    def _warn(self, warning: PatternWarning) -> None:
        if self._fail_on_warning:
            raise InputError(as_message(warning))
        texts = dict.fromkeys([*self._row["warnings"], spell(warning, CypherSpelling())[:LONGEST_TEXT]])
        self.record(warnings=list(texts)[:MOST_WARNINGS])

    @cached_property
    def _caller(self) -> Row:
        return self.runner.query(_CALLER)[0]

    @property
    def owner(self) -> Owner:
        return Owner(self._caller["id"], self._caller["username"], frozenset(self._caller["roles"] or ()))

    def commits(self, since: Cursor) -> Commits:
        """Return what this database's commits have touched since a cursor."""
        return self._journals.read(self._channel, self._caller["name"], since)

    def keep_journal(self, follower: object, has_ended: Callable[[], bool]) -> None:
        self._journals.keep(self._caller["name"], follower, has_ended)

    @contextmanager
    def holding(self, lock: threading.Lock) -> Iterator[None]:
        """Wait for a lock only as long as the caller does."""
        while not lock.acquire(timeout=_PAUSE_SECONDS):
            self._channel.check()
        try:
            yield
        finally:
            lock.release()

    def projection(self, config: Config) -> Projection | None:
        """Return the projection that the option `graph` names. It stays until the call ends."""
        if "graph" not in config:
            return None
        name = check_kept_name(config["graph"], "projection")
        if name not in self._used:
            self._bring_up_to_date(self.projections.find(self.owner, name))
            self._used[name] = self.enter_context(self.projections.using(self.owner, name))
        return self._used[name]

    def _bring_up_to_date(self, projection: Projection) -> None:
        if (following := projection.following) is None:
            return
        projection.last_used = time.monotonic()
        with self.holding(following.lock):
            cursor, touched, _ = self.commits(following.read_until)
            if touched is None or touched:
                with self.account.temporarily():
                    self.account.hold(
                        self.account.held + PEAK * projection.account.held * (touched is not None)
                    )
                    data = brought_up_to_date(self.committed, following.load, old := projection.data, touched)
                if data is not old:
                    projection.replace_data(data)
            following.read_until = cursor

    def data_for(self, query: Query[Any], config: Config) -> Any:
        """Return the projection that `config` names, or else load what it describes."""
        if (projection := self.projection(config)) is None:
            shown = Write.of(config).tag_properties if "tag_properties" in config else ()
            load = load_showing(config.load(collection=query.on_collection), query, shown)
            return self.account.load(lambda: load_for(self.runner, load, [query]))
        if isinstance(data := projection.data, Collection) == query.on_collection:
            return data
        raise InputError(
            f"The projection {projection.name!r} is one graph, but this call needs a collection of them. "
            "Project it with groupBy."
            if query.on_collection
            else f"The projection {projection.name!r} is a collection, but this call searches one graph. "
            "Use nearmatch.containing.stream, or project it without groupBy."
        )

    def run(self, query: Query[T], data: Any) -> T:
        """Answer a query within a share of the engine's memory, and record what its method did."""
        if not self._searching:
            self._searching = True
            self.enter_context(self.account.searching())
        result = query.run(data)
        if hasattr(result, "stats"):
            self.record(stats=dict(result.stats))
        return result


def in_batches(records: Iterable[Mapping[str, Any]]) -> Iterator[Batch]:
    """Turn rows into batches of columns."""
    rows = iter(records)
    while batch := list(islice(rows, _RECORDS_AT_ONCE)):
        yield {name: [row[name] for row in batch] for name in batch[0]}
