"""The kernel's copy of a changing graph, and what each edit does to the matches in it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearmatch.engine import _kernel
from nearmatch.engine.matching.task import MatchTask
from nearmatch.engine.native import native_graph
from nearmatch.engine.watching.encoding import Encoding, Listed
from nearmatch.engine.watching.patterns import Options, compile_patterns
from nearmatch.model.expressions.allowance import Allowance
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.changing import ChangingGraph, Edit
from nearmatch.model.memory import result_bytes

MAX_WATCHED_RELATIONSHIPS = 500
"""Of a fixed pattern. The search recurses once for each."""

_NOWHERE = None, None, None, None


class Rows(NamedTuple):
    """Matches of one fixed pattern, by the places of their elements. The first two arrays are flat."""

    choice: int
    mappings: U32
    assigned: U32
    distances: NDArray[np.uint8]
    previous_distances: NDArray[np.uint8]


class Found(NamedTuple):
    """The matches that fared alike, with the places of their nodes and of the relationships among those."""

    rows: list[Rows]
    nodes: list[int]
    relationships: list[int]


class Outcome(NamedTuple):
    gains: list[int]
    """By distance, how many more matches there are."""
    found: list[Found | None]
    """Those that appeared, changed, went and were kept."""


class Encoded(NamedTuple):
    nodes: Listed
    relationships: Listed
    ends: list[int | None]


class Matcher:
    """It is built for a graph's present state, and can take the values of the `coming` edit."""

    def __init__(
        self,
        state: ChangingGraph,
        tasks: Sequence[MatchTask],
        constants: Constants,
        options: Options,
        coming: Edit,
    ) -> None:
        present, base = Edit(state.nodes.entries, state.relationships.entries), state.base
        nodes = [it[1] for edit in (present, coming) for it in edit.nodes.values() if it]
        relationships = [it[1] for edit in (present, coming) for it in edit.relationships.values() if it]
        self._state, self._encoding = state, Encoding(base, nodes, relationships)
        compiled = compile_patterns(tasks, constants, self._encoding, options)
        self._questions = compiled.questions
        self._native = _kernel.Watcher(
            native_graph(base),
            nodes=self._encoding.encode_base(of_nodes=True),
            relationships=self._encoding.encode_base(of_nodes=False),
            of_nodes=[column.source.of_nodes for column in self._encoding.columns],
            key=compiled.key,
            patterns=compiled.patterns,
            options=options,
        )
        self.write(self.encode(present))
        self.encode(coming)
        self._encoding.settle(base.node_count + base.relationship_count + len(nodes) + len(relationships))

    @property
    def nbytes(self) -> int:
        return self._native.nbytes + self._encoding.nbytes

    def encode(self, edit: Edit) -> Encoded:
        """Raises `Outgrown` if the edit needs another matcher."""
        ends = [end for entry in edit.relationships.values() for end in (entry or _NOWHERE)[2:]]
        return Encoded(
            self._encoding.encode(True, edit.nodes), self._encoding.encode(False, edit.relationships), ends
        )

    def write(self, encoded: Encoded) -> None:
        """Make an edit without looking at what it does."""
        self._native.write(encoded)

    def apply(self, edit: Edit, encoded: Encoded, timeout: float | None) -> Outcome | None:
        """Make an edit that the graph is yet to take.

        It is not made if the time runs out, which gives None, nor if it affects more mappings than a result
        may hold, which raises `MemoryError`.
        """

        def rank(of_nodes: bool, places: list[int]) -> list[int]:
            if of_nodes:
                return self._state.nodes.ranks(places, edit.nodes)
            return self._state.relationships.ranks(places, edit.relationships)

        outcome = self._native.apply(encoded, self._answer, rank, timeout, result_bytes())
        if outcome is None:
            return None
        return Outcome(outcome[0], [it and Found(list(map(Rows._make, it[0])), *it[1:]) for it in outcome[1]])

    def _answer(self, question: int, codes: list[int]) -> bool | None:
        return self._questions[question].answer(codes, Allowance())
