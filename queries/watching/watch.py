"""A standing query: the matches of a pattern, kept current as a graph changes."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NoReturn, Self, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine.watching.encoding import Outgrown
from nearmatch.engine.watching.matcher import (
    MAX_WATCHED_RELATIONSHIPS,
    Encoded,
    Found,
    Matcher,
    Outcome,
)
from nearmatch.engine.watching.patterns import Options
from nearmatch.model.errors import InputError, LimitError, NearMatchError, SearchTimeout
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.graph import Graph, as_graph
from nearmatch.model.graph.changing import ChangingGraph, Edit
from nearmatch.model.graph.updates import LABEL, Update
from nearmatch.model.limits import Limits
from nearmatch.model.memory import OR_ALLOW_MORE, result_bytes
from nearmatch.model.messages import option
from nearmatch.model.options import flag, suggest_options
from nearmatch.model.pattern.names import UnknownNames
from nearmatch.model.results.changes import Changes, Kind
from nearmatch.model.results.matches import Identity, Matches, Unique
from nearmatch.model.warning import warnings_to
from nearmatch.queries.matching.pattern_query import PatternQuery
from nearmatch.queries.matching.search import CountQuery, MatchQuery
from nearmatch.queries.patterns import PatternLike
from nearmatch.queries.subjects import with_labels
from nearmatch.queries.watching.reading import read_matches

if TYPE_CHECKING:
    from nearmatch.queries.matching.functions import GraphLike

Result = TypeVar("Result")

_REFUSED = ("limit", "order_by", "through", "through_where", "method")
_NOT_APPLIED = "The update was not applied, and the watch is as it was. "
_PACKING_SECONDS = 0.05, 5e-7
"""About what packing a graph takes: at the least, and for each relationship."""


class Watch:
    """The matches of a pattern, kept current as the graph changes.

    Each `update` tells which matches appeared, changed their distance or went, and searches only around
    what it changes. After any updates, those add up to what `match` finds in `graph`. A watch stores no
    matches, and leaves the graph that it is given as it is. Its options are those of `match`, but for the
    ones that rank or limit.

    Args:
        listing: With False, only `counts` is kept up, which is quicker.
        anchors: They must be nodes of the first graph. Later they may go, and come again.
        timeout: The seconds that each update may take.
        threads: The most that a search of the whole graph may use. An update uses one.
        label_property: The attribute that has a node's labels, in a networkx graph and in updates.
        type_property: The same for a relationship's type.

    >>> import networkx as nx
    >>> bank = nx.DiGraph([("ann", "bob"), ("bob", "cat")])
    >>> watch = Watch(bank, "(a)-[x]->(b)-[y]->(c)-[z]->(a)", max_missing=1, unique=True)
    >>> watch.counts
    [0, 1]
    >>> changes = watch.update(relationships={"tx9": ("cat", "ann", {"amount": 900})})
    >>> changes, changes.changed[0].relationships["z"], watch.counts
    (<Changes: 0 appeared, 1 changed, 0 went>, 'tx9', [1, 0])
    """

    @suggest_options
    def __init__(
        self,
        graph: GraphLike,
        pattern: PatternLike,
        max_missing: int = 0,
        *,
        listing: bool = True,
        min_missing: int = 0,
        weights: Mapping[Any, int] | None = None,
        unique: Unique = False,
        identity: Identity = "nodes",
        induced: bool = False,
        missing_nodes: bool = False,
        parameters: Mapping[str, Any] | None = None,
        anchors: Mapping[Any, Any] | None = None,
        unknown_names: UnknownNames | None = None,
        timeout: float | None = None,
        threads: int | None = None,
        label_property: str | None = None,
        type_property: str | None = None,
    ) -> None:
        given = with_labels(locals(), required=False)
        query = MatchQuery.of(given, pattern=given["pattern"])
        self._start(query, as_graph(given["graph"]), flag("listing", listing), with_kept=False)
        self._label_keys = label_property or LABEL, type_property or LABEL

    @classmethod
    def of(cls, query: MatchQuery, graph: Graph, *, listing: bool = True, with_kept: bool = False) -> Self:
        """Watch a query value. `with_kept` fills each update's `Changes.kept`, as a tag needs it."""
        watch = cls.__new__(cls)
        watch._start(query, graph, listing, with_kept=with_kept)
        return watch

    def _start(self, query: MatchQuery, graph: Graph, listing: bool, *, with_kept: bool) -> None:
        require_watchable(query)
        self.query, self.state = query, ChangingGraph(graph)
        self._label_keys = LABEL, LABEL
        self._constants, self._lock = Constants(query.parameters), threading.RLock()
        self._options = Options(*query.refinement[:4], listing, with_kept)
        self._counts: list[int] | None = None
        """Those of the first graph, or of the last that was counted whole."""
        self._gains = [0] * (query.max_missing + 1)
        self._counting_seconds = 0.0
        with (limits := query.start_clock()).enforced():
            self._tasks = query.tasks(graph, limits)
            self._matcher: Matcher | None = self._build(Edit())
        if listing:
            _ = self.state.base_ends  # so that not even the first changes take time that follows the graph
        else:
            self._counts = self._count(graph, query.timeout)

    def _build(self, coming: Edit) -> Matcher:
        return Matcher(self.state, self._tasks, self._constants, self._options, coming)

    @property
    def graph(self) -> Graph:
        """The present state. The first use after a change takes time that follows the graph's size."""
        with self._lock:
            return self.state.graph

    @property
    def counts(self) -> list[int]:
        """How many matches there now are at each distance. Under `listing`, the first use counts them."""
        with self._lock:
            if self._counts is None:
                self._counts = self._count(self.state.base, self.query.timeout)
            return [count + gain for count, gain in zip(self._counts, self._gains, strict=True)]

    @property
    def nbytes(self) -> int:
        """About the memory that it holds, without the graph that it was given."""
        with self._lock:
            return self.state.nbytes + (self._matcher.nbytes if self._matcher else 0)

    def matches(self) -> Matches:
        """Search the present state for all its matches."""
        query, graph = self.query, self.graph
        anchors = {
            node.name: [
                it for it in map(self.state.base.nodes.ids.__getitem__, places) if self.state.node(it)
            ]
            for node, places in zip(self._tasks[0].pattern.nodes, self._tasks[0].anchors, strict=True)
            if places is not None
        }
        found = _run_quietly(replace(query, anchors=anchors or None), graph)
        return replace(found, asked=query.to_plain)

    def update(
        self,
        *,
        nodes: Mapping[Any, Mapping[Any, Any]] | None = None,
        relationships: Mapping[Any, tuple[Any, ...]] | None = None,
        drop_nodes: Iterable[Any] = (),
        drop_relationships: Iterable[Any] = (),
    ) -> Changes:
        """Change the graph in one step, and return what that did to the matches.

        The drops come first. An element that is there already gets the new attributes in place of all its
        old ones, so giving the same update twice changes nothing.

        Args:
            nodes: By id, the attributes as in networkx: `label`, and the properties.
            relationships: By id, `(source, target, attributes)`. An end that is no node becomes one.
            drop_nodes: Ids. Their relationships go too. An id that is not there is passed over.
            drop_relationships: Ids, as `match.relationships` gives them.

        Raises:
            InputError: If the update is malformed. As with the other two, nothing of it is then applied.
            SearchTimeout: If it takes longer than `timeout`.
            LimitError: If it touches more matches than a result may hold.
        """
        given = nodes, relationships, drop_nodes, drop_relationships
        return self.apply(Update.of_attributes(*given, *self._label_keys))

    def apply(self, update: Update) -> Changes:
        """As `update`, for elements as a load gives them."""
        with self._lock:
            edit = self.state.plan(update)
            matcher, encoded = self._encode(edit)
            self._matcher = None  # should Ctrl-C part it from the graph, the next update builds another
            try:
                counts, (gains, found) = self._search(matcher, edit, encoded)
            except NearMatchError:
                self._matcher = matcher
                raise
            changes, version = self._read(edit, found), self.state.version
            try:
                self.state.commit(edit)
            finally:
                if self.state.version != version:
                    self._counts, self._gains = counts, gains
            self._matcher = matcher
            return changes

    def _encode(self, edit: Edit) -> tuple[Matcher, Encoded]:
        """Building a matcher is not held to the timeout, as no smaller update would make it quicker."""
        try:
            if self._matcher is not None:
                return self._matcher, self._matcher.encode(edit)
        except Outgrown:
            self._matcher = None
        self._matcher = self._build(edit)
        return self._matcher, self._matcher.encode(edit)

    def _search(self, matcher: Matcher, edit: Edit, encoded: Encoded) -> tuple[list[int] | None, Outcome]:
        """Make an edit in the kernel. Return the counts to start from, and all that was gained since.

        Counting need not visit every match. So where only counts are kept, an edit that takes longer than
        counting the whole graph did is given up for that.
        """
        timeout, started = self.query.timeout, time.perf_counter()
        may_recount = not self._options.listing and not self.query.anchors
        packing = _PACKING_SECONDS[0] + _PACKING_SECONDS[1] * self.state.relationship_count
        patience = 2 * (self._counting_seconds + packing)
        try:
            outcome = matcher.apply(
                edit, encoded, min(timeout or patience, patience) if may_recount else timeout
            )
        except MemoryError:
            if not may_recount:
                raise LimitError(
                    f"The update touches more matches than fit the {result_bytes() / 2**20:,.0f} MB allowed "
                    f"for a result. {_NOT_APPLIED}Give it in smaller parts, or narrow the pattern"
                    + OR_ALLOW_MORE
                ) from None
            outcome = None
        if outcome is not None:
            gains = [old + new for old, new in zip(self._gains, outcome.gains, strict=True)]
            return self._counts, Outcome(gains, outcome.found)
        limits = Limits(timeout, 1, started)
        if may_recount and not limits.expired:
            with suppress(SearchTimeout):
                counts = self._count(self.state.graph_after(edit), limits.remaining)
                matcher.write(encoded)
                return counts, Outcome([0] * len(counts), [])
        raise limits.timed_out("The update", _NOT_APPLIED + "Give it in smaller parts, or allow more time.")

    def _count(self, graph: Graph, timeout: float | None) -> list[int]:
        started, given = time.perf_counter(), self.query.given() | {"timeout": timeout and max(timeout, 1e-9)}
        counts = _run_quietly(CountQuery.of(given, pattern=self.query.pattern), graph).by_distance
        self._counting_seconds = time.perf_counter() - started
        return counts

    def _read(self, edit: Edit, found: list[Found | None]) -> Changes:
        """Note the elements of the matches now, and leave the rest until they are asked for."""
        if not self._options.listing:
            return Changes(None, _refuse_reading)
        state, query, tasks = self.state, self.query, self._tasks
        kinds = {
            kind: (state.excerpt(own.nodes, own.relationships, Edit() if kind == "went" else edit), own.rows)
            for kind, own in zip(get_args(Kind), found, strict=True)
            if own is not None
        }

        def read(kind: Kind) -> tuple[Matches, NDArray[np.uint8]]:
            return read_matches(query, tasks, *kinds.get(kind) or (state.excerpt((), (), Edit()), ()))

        appeared, changed, went, _ = (
            sum(len(it.distances) for it in own.rows) if own else 0 for own in found
        )
        return Changes((appeared, changed, went), read)

    def __repr__(self) -> str:
        sizes = f"{self.state.node_count:,} nodes and {self.state.relationship_count:,} relationships"
        return f"<Watch of {self.query.pattern.text!r} on {sizes}>"


def require_watchable(query: MatchQuery) -> None:
    """Refuse, by name, what a watch cannot keep current."""
    for name in filter(query.given().__contains__, _REFUSED):
        raise InputError("A watch cannot honour " + option(name, getattr(query, name)) + ". Ask without it.")
    if any(fixed.inputs.reads_clock for fixed in query.pattern.fixed):
        raise InputError(
            "A watch cannot follow a pattern that reads the clock, as date() does: its matches would change "
            "with no update. Pass the time in " + option("parameters") + ", or drop old elements by updates."
        )
    if (size := len(query.pattern.relationships)) > MAX_WATCHED_RELATIONSHIPS:
        raise LimitError(
            f"A watched pattern has at most {MAX_WATCHED_RELATIONSHIPS} relationships, but this one has "
            f"{size:,}. Watch a part of it."
        )


def _run_quietly(query: PatternQuery[Result], graph: Graph) -> Result:
    """The names were checked on the first graph. That a later one lacks some is no fault."""
    with warnings_to(lambda _: None):
        return replace(query, unknown_names="absent").run(graph)


def _refuse_reading(kind: Kind) -> NoReturn:
    raise InputError(
        "A watch with " + option("listing", False) + " does not tell which matches changed. Read its counts, "
        "or watch without that."
    )
