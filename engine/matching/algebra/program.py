"""Ordering the work on tables as instructions for kernel/algebra/src/program.rs.

Cores that do not depend on each other are summed in one pass over the graph, and a table is freed after its
last use.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from nearmatch.engine.matching.algebra import rooted
from nearmatch.engine.matching.algebra.classes import Statistics
from nearmatch.engine.matching.algebra.cliques import plan_cliques
from nearmatch.engine.matching.algebra.effort import Effort
from nearmatch.engine.matching.algebra.rooted import RootedPlanner
from nearmatch.engine.matching.algebra.rooted_pass import RootedPass, assemble_pass
from nearmatch.engine.matching.algebra.scope import ByLink
from nearmatch.engine.matching.algebra.shapes import ZERO
from nearmatch.engine.matching.algebra.tables import ROWS, Core, Derived, Selection, Tables

_NANOSECONDS = {"select": 1, "multiply": 3, "transpose": 6, "total": 1, "add": 1}
"""Per entry."""


class Instruction(NamedTuple):
    name: str
    tables: Sequence[int]
    """What it writes, and then what it reads unless `detail` says that."""
    detail: object
    work: int
    """An estimate, in nanoseconds."""


class Program(NamedTuple):
    words: int
    """How many 64-bit words a number has."""
    arities: list[int]
    instructions: list[Instruction]
    results: list[int]


class _Ranking(NamedTuple):
    sums: RootedPass
    directed: tuple[bool, ...]
    width: int
    most: int
    is_whole: bool


class _Step(NamedTuple):
    instruction: Instruction
    writes: Sequence[int]
    reads: Iterable[int]
    scratch: float = 0
    """The numbers that each thread holds meanwhile."""


class Scheduler:
    """Takes sums of tables, each as how many times it goes into which result."""

    def __init__(self, tables: Tables, statistics: Statistics, effort: Effort, probe: rooted.Probe) -> None:
        self.tables, self.statistics, self.effort = tables, statistics, effort
        self._planner = RootedPlanner(tables, statistics, effort, probe)
        self._plans: dict[int, list[rooted.Term]] = {}
        self._stages: dict[int, int] = {}
        self._lengths = 1, statistics.nodes, statistics.slots
        self._steps: list[_Step] = []
        self._made: set[int] = set()

    def schedule(
        self, sums: Mapping[int, Mapping[int, int]], arities: Sequence[int], words: int, *, together: bool
    ) -> tuple[Program, float, float]:
        """Return the program, the most bytes that its tables take, and what each thread adds at most.

        Args:
            arities: Those of the results.
            together: Whether the sums share their work, or each is done and freed in turn.
        """
        steps = []
        for batch in [list(sums)] if together else [[table] for table in sums]:
            self._steps, self._made = [], set()
            self._add_batch({table: sums[table] for table in batch})
            steps += self._free_after_use(self._steps)
        return self._finish(steps, arities, words)

    def schedule_ranking(
        self, sums: Mapping[int, Mapping[int, int]], question: ByLink, width: int
    ) -> tuple[Program, float, float]:
        """The same for sums of rows, with `width` results for each kind of link. They become one result."""
        self._steps, self._made = [], set()
        self._add_batch({table: {} for table in sums})
        terms = []
        for table, uses in sums.items():
            core = self.tables.definitions[table]
            assert isinstance(core, Core)
            term = self._planner.plan_rows(core)
            terms += [(result, term._replace(times=term.times * times)) for result, times in uses.items()]
        planned, work, scratch = self._assemble(terms, rooted.ANYWHERE)
        ranking = _Ranking(planned, question.directed, width, question.most, question.is_whole)
        scratch += (1 + len(question.directed) * width) * self.statistics.nodes
        scratch += 0 if question.is_whole else 4 * (3 + width) * question.most
        self._add(_Step(Instruction("rank", [0], ranking, _clamp(2 * work)), [], planned.tables, scratch))
        return self._finish(self._free_after_use(self._steps[:-1], planned.tables) + self._steps[-1:], [0], 1)

    def _finish(self, steps: list[_Step], arities: Sequence[int], words: int) -> tuple[Program, float, float]:
        """Number the results after the tables, and follow the memory."""
        first = len(self.tables.arities)
        held = most = 2 * sum(self._lengths[arity] for arity in arities)  # they are copied at the end
        instructions = []
        for instruction, writes, _, _ in steps:
            if instruction.name in ("add", "rank"):
                result, *read = instruction.tables
                instruction = instruction._replace(tables=[first + result, *read])
            held += sum(map(self._size, writes))
            held -= self._size(instruction.tables[0]) if instruction.name == "free" else 0
            most = max(most, held)
            instructions.append(instruction)
        results = list(range(first, first + len(arities)))
        held_arities = [0 if arity == ROWS else arity for arity in self.tables.arities]
        program = Program(words, [*held_arities, *arities], instructions, results)
        return program, 8 * words * most, 8 * words * max((step.scratch for step in steps), default=0)

    def _size(self, table: int) -> float:
        is_flags = isinstance(self.tables.definitions[table], Selection)
        return self._lengths[self.tables.arities[table]] / (8 if is_flags else 1)

    def _add_batch(self, sums: Mapping[int, Mapping[int, int]]) -> None:
        self._stages = {}
        last = max(map(self._find_stage, sums), default=0)
        cores: dict[tuple[int, int], dict[int, Core]] = defaultdict(dict)
        for table, stage in list(self._stages.items()):
            if (
                isinstance(core := self.tables.definitions[table], Core)
                and self.tables.arities[table] != ROWS
            ):
                if not core.shape.is_clique and table not in self._plans:
                    self._plans[table] = self._planner.plan(core)
                # Cliques go by their size, and other cores by their outermost scope.
                terms = self._plans.get(table)
                kind = self._planner.scopes[terms[0].scope].root if terms else len(core.shape.nodes)
                cores[stage, kind][table] = core
        for stage in range(last + 1):
            for (own, kind), group in cores.items():
                if own == stage and kind in (rooted.ANYWHERE, rooted.DESCENDING):
                    self._add_rooted(list(group), kind)
                elif own == stage:
                    self._add_cliques(group)
            for table, uses in sums.items():
                for result, times in uses.items() if self._stages[table] == stage else ():
                    work = self._lengths[self.tables.arities[table]]
                    self._add(_Step(Instruction("add", [result, table], times, int(work)), [], [table]))

    def _find_stage(self, table: int) -> int:
        """Return how many passes must come, one after another, before a table is known."""
        if table not in self._stages:
            definition = self.tables.definitions[table]
            if isinstance(definition, Core):
                operands = {*definition.shape.nodes, *(own for row in definition.shape.pairs for own in row)}
                self._stages[table] = 1 + max(map(self._find_stage, operands))
            else:
                operands = set(definition.operands if isinstance(definition, Derived) else ())
                self._stages[table] = max(map(self._find_stage, operands), default=0)
        return self._stages[table]

    def _add(self, step: _Step) -> None:
        self.effort.spend(0.5)
        for table in step.reads:
            if table > ZERO and table not in self._made:
                self._derive(table)
        self._steps.append(step)
        self._made.update(step.writes)

    def _derive(self, table: int) -> None:
        tables = self.tables
        definition, length = tables.definitions[table], self._lengths[tables.arities[table]]
        assert not isinstance(definition, Core)
        if isinstance(definition, Selection):
            flags = [
                bool(definition.classes >> bit & 1) for bit in range(len(tables.sizes[definition.arity]))
            ]
            self._add(_Step(Instruction("select", [table], flags, int(length)), [table], []))
            return
        name, operands = definition
        if name == "multiply":
            operands = tables.multiply_all(operands[:-1]), operands[-1]
        work = 1.5 * self.statistics.slots + 6 * length if name == "gather" else _NANOSECONDS[name] * length
        self._add(_Step(Instruction(name, [table, *operands], None, int(work)), [table], operands))

    def _add_cliques(self, cores: Mapping[int, Core]) -> None:
        planned, outputs = plan_cliques(list(cores.values()), self.effort), list(cores)
        work = planned.estimate_work(self.statistics) + 4 * sum(map(self._size, outputs))
        # A node's higher neighbours have at most as many pairs as the graph has slots.
        scratch = sum(map(self._size, outputs)) + self.statistics.nodes + 2 * self.statistics.slots
        self._add(
            _Step(Instruction("cliques", outputs, planned, _clamp(work)), outputs, planned.tables, scratch)
        )

    def _add_rooted(self, outputs: list[int], root: int) -> None:
        terms = [(output, term) for output, table in enumerate(outputs) for term in self._plans[table]]
        planned, work, scratch = self._assemble(terms, root)
        scratch += sum(map(self._size, outputs))
        self._add(
            _Step(Instruction("rooted", outputs, planned, _clamp(work)), outputs, planned.tables, scratch)
        )

    def _assemble(self, terms: list[tuple[int, rooted.Term]], root: int) -> tuple[RootedPass, float, float]:
        """Return a pass, its work and its scratch. A vector may be held both as a list and scattered."""
        planned, nodes = assemble_pass(self._planner, terms, root), self.statistics.nodes
        work = self._planner.estimate_work([term for _, term in terms]) + 10 * nodes * len(planned.values)
        return planned, work, 2.5 * planned.vectors * nodes

    @staticmethod
    def _free_after_use(steps: Sequence[_Step], kept: Iterable[int] = ()) -> list[_Step]:
        freed, backwards = {*range(ZERO + 1), *kept}, []
        for step in reversed(steps):
            for table in {*step.reads, *step.writes} - freed:
                freed.add(table)
                backwards.append(_Step(Instruction("free", [table], None, 0), [], []))
            backwards.append(step)
        return backwards[::-1]


def _clamp(work: float) -> int:
    """So that the kernel can add them up in 64 bits. It is over a day."""
    return int(min(work, 2**47))
