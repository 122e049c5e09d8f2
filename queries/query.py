"""A query is a frozen value, which every front door builds and runs in the same way.

It checks itself without data, says what it needs loaded, runs on loaded data, and turns into plain values.
"""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Self, TypeVar

from nearmatch.model.errors import InputError
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.limits import Limits
from nearmatch.model.messages import literal, option
from nearmatch.model.options import TIMEOUT, Options, declare, one_of, whole
from nearmatch.model.pattern.need import Need
from nearmatch.model.warning import warnings_to
from nearmatch.queries.subjects import subject_from_plain, subject_to_plain, with_labels

Result = TypeVar("Result")

MAX_THREADS = 1024
ALL_METHODS = frozenset(
    [
        *("method", "timeout", "threads", "parameters", "unknown_names"),
        *("max_missing", "unique", "induced", "anchors", "limit", "max_distance", "top_k"),
    ]
)
"""The options that every method honours. The papers' methods refuse any other that they do not list."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Query(Options, Generic[Result]):
    name: ClassVar[str]
    subjects: ClassVar[tuple[str, ...]] = ()
    """The fields that say what to look for. The declared fields are its options."""
    on_collection: ClassVar[bool] = False
    taggable: ClassVar[bool] = False
    takes_client: ClassVar[bool] = False
    """Whether it can run on a Dask cluster."""

    timeout: float | None = declare(None, TIMEOUT, "Stop searching after this long.")
    _checking_seconds: float = field(default=0.0, init=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.timeout is None:
            self._check()
            return
        limits = Limits(self.timeout, 1, time.perf_counter())
        with limits.enforced():
            self._check()
        vars(self)["_checking_seconds"] = limits.elapsed

    def _check(self) -> None:
        """Put the subjects into their normal form, and check the options against them and each other."""

    def validate(self) -> None:
        """Raise what running would raise on any data. A front door calls this before it loads."""
        with self.start_clock().enforced(), warnings_to(lambda _: None):
            for need in self.needs():
                constants, elements = (
                    Constants(need.parameters),
                    need.pattern.nodes + need.pattern.relationships,
                )
                for test in [
                    *need.pattern.conditions,
                    *(t for element in elements for t in element.predicates),
                ]:
                    constants.folded(test)

    @property
    def roles(self) -> list[str]:
        """The names of the nodes in a row of its result, where a row has several."""
        return []

    @property
    def needs_data(self) -> bool:
        return True

    def needs(self) -> list[Need]:
        """Return the patterns whose names and properties a load must provide."""
        return []

    def run(self, data: Any, client: object = None) -> Result:
        """Answer on a graph or a collection, and with a Dask `client` on its workers."""
        limits = self.start_clock()
        if self.timeout is None:
            return self._answer(data, limits, client)
        with limits.enforced():
            return self._answer(data, limits, client)

    def _answer(self, data: Any, limits: Limits, client: object) -> Result:
        raise NotImplementedError

    def start_clock(self) -> Limits:
        """The timeout covers checking and running, and not a load in between."""
        return Limits.starting_now(self.timeout, getattr(self, "threads", 1), self._checking_seconds)

    def to_plain(self) -> dict[str, Any]:
        subjects = {name: subject_to_plain(getattr(self, name)) for name in self.subjects}
        return {"kind": self.name} | subjects | super().to_plain()

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any], **others: Any) -> Self:
        subjects = {name: subject_from_plain(plain.get(name)) for name in cls.subjects}
        return super().from_plain({k: v for k, v in plain.items() if k != "kind"}, **subjects | others)


@dataclass(frozen=True, kw_only=True, eq=False)
class SearchQuery(Query[Result]):
    """A query with a choice of methods, which can use several cores or a cluster."""

    takes_client = True
    further_options: ClassVar[Mapping[str, tuple[str, ...]]] = {}
    """By paper's method, the options that it honours besides `ALL_METHODS`."""

    method: str = "auto"
    threads: int | None = declare(
        None, whole(1, MAX_THREADS), "The most to use. The default is one per core."
    )

    def _check(self) -> None:
        for name, value in self.given().items() if self.method != "auto" else ():
            if name not in ALL_METHODS and name not in self.further_options.get(self.method, ()):
                able = ["auto", *(other for other, names in self.further_options.items() if name in names)]
                advice = literal(able[0]) if len(able) == 1 else literal(able[0]) + " or " + literal(able[1])
                refused = option("method", self.method) + " cannot honour " + option(name, value)
                raise InputError(refused + ". Use the method " + advice + ".")


def declare_method(*papers: str) -> Any:
    return declare("auto", one_of("auto", *papers), "All methods give the same answers.")


def run_call(kind: type[Query[Result]], arguments: Mapping[str, Any]) -> Result:
    """Run the query that a public function's arguments make."""
    given = with_labels(arguments)
    query = kind.of(given, **{name: given[name] for name in kind.subjects})
    return query.run(given.get("collection" if kind.on_collection else "graph"), given.get("client"))
