"""What a procedure has to work with."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from functools import cached_property
from itertools import islice
from typing import Any, TypeVar

from nearmatch.connection import Database
from nearmatch.model.free_memory import loads_within
from nearmatch.model.graph import Graph
from nearmatch.procedures.config import MATCH, Config
from nearmatch.procedures.memory_budget import bytes_of
from nearmatch.procedures.projections import Owner, Projection, Projections
from nearmatch.procedures.relay import Batch, Channel
from nearmatch.procedures.runner import TransactionRunner
from nearmatch.procedures.settings import Settings
from nearmatch.queries.patterns import Pattern

T = TypeVar("T")

_RECORDS_AT_ONCE = 1024
_CALLER = """
CALL dbms.showCurrentUser() YIELD username, roles CALL db.info() YIELD id RETURN id, username, roles
"""


class CallersDatabase(Database):
    def load_for(self, pattern: Pattern, given: dict[str, Any]) -> Graph:
        """Check a question, and load what `match` would for it. The search is the procedure's to run."""
        options = dict(given)
        return self._prepared(pattern, options.pop("max_missing", 0), options, MATCH)[0]


class Call(ExitStack):
    """One call. What it has entered is left when it ends, however it ends."""

    def __init__(self, channel: Channel, settings: Settings, projections: Projections) -> None:
        super().__init__()
        self.account, self.settings, self.projections = channel.account, settings, projections
        self.runner = TransactionRunner(channel)
        self.database = CallersDatabase(self.runner)
        self._used: dict[str, Projection] = {}

    @cached_property
    def owner(self) -> Owner:
        (row,) = self.runner.query(_CALLER)
        return Owner(row["id"], row["username"], frozenset(row["roles"] or ()))

    def projection(self, config: Config) -> Projection | None:
        """Return the projection that the option `graph` names. It stays until the call ends."""
        if "graph" not in config:
            return None
        name = self.projections.checked_name(config["graph"])
        if name not in self._used:
            self._used[name] = self.enter_context(self.projections.using(self.owner, name))
        return self._used[name]

    def loaded(self, load: Callable[[], T]) -> T:
        """Return what `load` gives, and from then on pay only for its size."""
        before = self.account.held
        with loads_within(self.account.free):
            data = load()
        self.account.hold(before + bytes_of(data))
        return data

    def start_search(self) -> None:
        self.enter_context(self.account.searching())


def in_batches(records: Iterable[Mapping[str, Any]]) -> Iterator[Batch]:
    """Turn rows into batches of columns."""
    rows = iter(records)
    while batch := list(islice(rows, _RECORDS_AT_ONCE)):
        yield {name: [row[name] for row in batch] for name in batch[0]}
