"""What a procedure has to work with."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack
from datetime import UTC, datetime
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

from nearmatch.connection import Database
from nearmatch.loading import load_for
from nearmatch.model.errors import InputError
from nearmatch.model.graph.collection import Collection
from nearmatch.model.messages import as_message, spell
from nearmatch.model.options import flag
from nearmatch.model.warning import PatternWarning, warnings_to
from nearmatch.procedures.call_log import LONGEST_TEXT, MOST_WARNINGS, CallLog
from nearmatch.procedures.config import Config
from nearmatch.procedures.messages import CypherSpelling
from nearmatch.procedures.projections import Owner, Projection, Projections
from nearmatch.procedures.relay import Batch, Channel
from nearmatch.procedures.runner import TransactionRunner
from nearmatch.procedures.settings import Settings
from nearmatch.queries.query import Query
from nearmatch.shown import load_showing
from nearmatch.writers.tags.options import Write

T = TypeVar("T")

_RECORDS_AT_ONCE = 1024
_CALLER = """
CALL dbms.showCurrentUser() YIELD username, roles CALL db.info() YIELD id RETURN id, username, roles
"""


class Call(ExitStack):
    """One call. What it has entered is left when it ends, however it ends."""

    def __init__(
        self, channel: Channel, procedure: str, settings: Settings, projections: Projections, log: CallLog
    ) -> None:
        super().__init__()
        self.account, self.settings, self.projections, self.log = channel.account, settings, projections, log
        self.runner = TransactionRunner(channel)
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
    def owner(self) -> Owner:
        (row,) = self.runner.query(_CALLER)
        return Owner(row["id"], row["username"], frozenset(row["roles"] or ()))

    def projection(self, config: Config) -> Projection | None:
        """Return the projection that the option `graph` names. It stays until the call ends."""
        if "graph" not in config:
            return None
        name = self.projections.check_name(config["graph"])
        if name not in self._used:
            self._used[name] = self.enter_context(self.projections.using(self.owner, name))
        return self._used[name]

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
