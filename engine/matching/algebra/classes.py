"""A task as tests of single nodes and of pairs of nodes.

Pattern relationships between two nodes compete for the graph relationships between their images, and for no
others. So how many of them are missing, and whether `induced` and the required and absent relationships allow
it, depend only on that pair's class, which kernel/algebra/src/skeleton.rs defines.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from nearmatch.engine import _kernel
from nearmatch.engine.evaluation.cache import prepared
from nearmatch.engine.evaluation.condition_values import TRUE
from nearmatch.engine.matching.algebra.effort import PLANNING, Declined, Effort
from nearmatch.engine.matching.algebra.scope import read_condition
from nearmatch.engine.matching.algebra.shapes import NONE, ZERO
from nearmatch.engine.matching.algebra.tables import Tables
from nearmatch.engine.matching.task import MatchTask
from nearmatch.model.errors import SearchTimeout
from nearmatch.model.graph.arrays import ABSENT, U32, Bools, Interned
from nearmatch.model.limits import check_limits
from nearmatch.model.memory import result_bytes

_MAX_TESTS = 16
_MAX_CLASSES = 2048
_BYTES_PER_SLOT, _BYTES_PER_NODE = 16, 48
"""While a skeleton is built."""


class Kinds(NamedTuple):
    """A kind has a bit for each test that a node or relationship passes."""

    nodes: U32 | None
    relationships: U32 | None
    directed: bool
    loops: bool
    cap: int
    most_classes: int


class Statistics(NamedTuple):
    """Of a skeleton, as the kernel defines them."""

    nodes: float
    slots: float
    greatest_degree: float
    wedges: float
    descending_wedges: float
    rising_wedges: float
    triangles: float

    @property
    def degree(self) -> float:
        """That of the node at the end of a random slot."""
        return self.wedges / self.slots if self.slots else 1.0

    @property
    def closure(self) -> float:
        """The share of wedges that a third edge closes."""
        return min(1.0, (6 * self.triangles + 1) / (self.wedges + 1))


class Outcome(NamedTuple):
    """One way for a pair of pattern nodes, or for one node and its loops, to be matched."""

    cost: int
    """How many relationships are missing, or what they weigh."""
    connects: bool
    terms: tuple[tuple[int, int], ...]
    """Its indicator, as signs and tables. `NONE` is 1 also for nodes that are not neighbours."""


class _Demand(NamedTuple):
    """A pattern relationship, or a test for one, as the lower of its nodes sees it."""

    role: str
    """"required", "optional", "present" or "absent"."""
    test: int
    outgoing: bool | None
    weight: int

    def accepts(self, entry: int) -> bool:
        return bool(entry >> (self.test + 1) & 1) and self.outgoing in (None, bool(entry & 1))


class _Test(NamedTuple):
    codes: tuple[int, ...] | None
    masks: tuple[Bools, ...]
    positions: tuple[int, ...] | None = None
    held: tuple[object, ...] = ()


class _Tests:
    """The distinct tests of nodes, or of relationships."""

    def __init__(self, values: Interned[Any]) -> None:
        self.values = values
        self.by_key: dict[Hashable, tuple[int, _Test]] = {}

    def number(self, codes: Sequence[int] | None, mask: Bools | None, at: Sequence[int] | None = None) -> int:
        own = None if codes is None or len(codes) == len(self.values.values) else tuple(codes)
        test = _Test(own, () if mask is None else (mask,), None if at is None else tuple(at))
        return self.add((own, id(mask), test.positions), test)

    def add(self, key: Hashable, test: _Test) -> int:
        number = self.by_key.setdefault(key, (len(self.by_key), test))[0]
        if number >= _MAX_TESTS:
            raise Declined(f"The pattern tests its relationships in more than {_MAX_TESTS} ways.")
        return number

    @property
    def varies(self) -> bool:
        """Whether a parameter or an anchor may have gone into them."""
        return any(test.masks or test.positions is not None for _, test in self.by_key.values())

    def find_kinds(self, *, keep_all: bool) -> U32 | None:
        """Return None if there is one test, which all pass."""
        tests = [test for _, test in self.by_key.values()]
        if len(tests) == 1 and tests[0].codes is None and not self.varies:
            return None
        by_code = np.zeros(len(self.values.values), dtype=np.uint32)
        for bit, test in enumerate(tests):
            by_code[slice(None) if test.codes is None else list(test.codes)] |= 1 << bit
        kinds: U32 = by_code[self.values.codes]
        for bit, test in enumerate(tests):
            check_limits(PLANNING)
            masks = list(test.masks)
            if test.positions is not None:
                masks.append(np.zeros(len(kinds), dtype=np.bool_))
                masks[-1][list(test.positions)] = True
            for mask in masks:
                kinds &= ~(~mask * np.uint32(1 << bit))
        if not keep_all:
            kinds[kinds == 0] = ABSENT
        return kinds


@dataclass(frozen=True)
class Classified:
    """Tasks on one graph, with one skeleton and one set of tables for all."""

    skeleton: _kernel.Skeleton
    statistics: Statistics
    tables: Tables
    outcomes: list[dict[tuple[int, int], list[Outcome]]]
    """Per task, and per pair of its nodes with the lower first. A node is paired with itself too."""


def classify(tasks: Sequence[MatchTask], effort: Effort, *, weighted: bool) -> Classified:
    graph = tasks[0].graph
    of_nodes, of_relationships = _Tests(graph.nodes.labels), _Tests(graph.relationships.types)
    own_tests = [
        list(map(of_nodes.number, task.fit.labels, task.fit.node_masks, task.anchors)) for task in tasks
    ]
    demands = [_list_demands(task, of_relationships, task.weights if weighted else None) for task in tasks]
    bundles = [bundle for own in demands for bundle in own.items()]
    induced = any(task.induced for task in tasks)
    directed = any(demand.outgoing is not None for _, bundle in bundles for demand in bundle)
    loops = induced or any(u == w for (u, w), _ in bundles)
    cap = max(1, *(task.pattern.most_parallel + induced for task in tasks))
    skeleton, all_pass = _prepare_skeleton(
        tasks[0], of_nodes, of_relationships, Kinds(None, None, directed, loops, cap, _MAX_CLASSES), induced
    )

    def with_bit(entries: list[int]) -> list[int]:
        """Without kinds, the kernel gives 0 for what passes the one test."""
        return [entry | 2 * all_pass[1] for entry in entries]

    pairs, nodes = skeleton.pair_classes, skeleton.node_classes
    numbers = {tuple(entries): number for number, (entries, _) in enumerate(pairs)}
    mirrors = [numbers[tuple(sorted(entry ^ directed for entry in entries))] for entries, _ in pairs]
    tables = Tables([size for *_, size in nodes], [size for _, size in pairs], mirrors)
    between = [with_bit(entries) for entries, _ in pairs]
    known: dict[Hashable, list[Outcome]] = {}
    outcomes: list[dict[tuple[int, int], list[Outcome]]] = [{} for _ in tasks]
    for task, tests, own, found in zip(tasks, own_tests, demands, outcomes, strict=True):
        for u, w in combinations_with_replacement(range(len(tests)), 2):
            bundle = tuple(own.get((u, w), ()))
            if (key := (bundle, task.induced, tests[u] if u == w else None)) not in known:
                effort.spend(len(nodes if u == w else pairs) * (1 + len(bundle)) / 8)
                if u == w:
                    fitting = [
                        with_bit(entries) if (kind | all_pass[0]) >> tests[u] & 1 else None
                        for kind, entries, _ in nodes
                    ]
                    known[key] = _find_outcomes(tables, 1, fitting, bundle, task.induced)
                else:
                    known[key] = _find_outcomes(tables, 2, between, bundle, task.induced)
            found[u, w] = known[key]
    return Classified(skeleton, Statistics(**skeleton.statistics), tables, outcomes)


def _list_demands(
    task: MatchTask, tests: _Tests, weights: Sequence[int] | None
) -> dict[tuple[int, int], list[_Demand]]:
    demands: dict[tuple[int, int], list[_Demand]] = defaultdict(list)
    fit = task.fit

    def add(role: str, source: int, target: int, directed: bool, test: int, weight: int = 0) -> None:
        outgoing = source < target if directed and task.graph.directed and source != target else None
        demands[min(source, target), max(source, target)].append(_Demand(role, test, outgoing, weight))

    for r, ends in enumerate(task.pattern.ends):
        role = "required" if r in fit.required else "optional"
        add(role, *ends, tests.number(fit.types[r], fit.relationship_masks[r]), weights[r] if weights else 1)
    for part in fit.conditions.parts if fit.conditions else ():
        condition = read_condition(part)
        assert condition is not None
        assert fit.conditions is not None
        role, source, target, directed, columns = condition
        tags = [fit.conditions.columns[column][0] for column in columns]
        # The test holds the columns too, so that their ids stay theirs.
        test = _Test(None, tuple(own == TRUE for own in tags), held=tuple(tags))
        number = tests.add(tuple(map(id, tags)), test) if tags else tests.number(None, None)
        add(role, source, target, directed, number)
    return demands


def _prepare_skeleton(
    task: MatchTask, of_nodes: _Tests, of_relationships: _Tests, kinds: Kinds, induced: bool
) -> tuple[_kernel.Skeleton, tuple[bool, bool]]:
    """Return the skeleton, and whether its nodes and its relationships were given no kinds."""
    graph = task.graph
    size = _BYTES_PER_SLOT * 2 * graph.relationship_count + _BYTES_PER_NODE * graph.node_count
    if size > result_bytes():
        raise Declined(f"Ordering the graph by degree would take {size / 2**20:,.0f} MB, which is too much.")

    def build() -> tuple[_kernel.Skeleton | None, tuple[bool, bool], object]:
        nodes = of_nodes.find_kinds(keep_all=False)
        relationships = of_relationships.find_kinds(keep_all=induced)
        given = kinds._replace(nodes=nodes, relationships=relationships)
        skeleton = _kernel.build_skeleton(task.native, given, task.limits.remaining)
        if skeleton is None and (task.limits.expired or task.native.cancelled):
            raise SearchTimeout
        held = [test for tests in (of_nodes, of_relationships) for _, test in tests.by_key.values()]
        return skeleton, (nodes is None, relationships is None), held

    key = "skeleton", tuple(of_nodes.by_key), tuple(of_relationships.by_key), kinds[2:], induced
    skeleton, all_pass, _ = prepared(graph).get(
        key, build, passing=of_nodes.varies or of_relationships.varies
    )
    if skeleton is None:
        raise Declined(f"The pattern tells more than {_MAX_CLASSES:,} classes of nodes or of pairs apart.")
    return skeleton, all_pass


def _find_outcomes(
    tables: Tables, arity: int, classes: Sequence[list[int] | None], bundle: Sequence[_Demand], induced: bool
) -> list[Outcome]:
    """A class is None if its nodes do not fit. The outcomes that connect come first."""
    alike: dict[tuple[int, bool], int] = defaultdict(int)
    for number, entries in enumerate(classes):
        if entries is not None and (served := _serve(bundle, entries, induced)) is not None:
            alike[served[0], arity == 2 and served[1]] |= 1 << number
    terms: dict[tuple[int, bool], tuple[tuple[int, int], ...]]
    terms = {key: ((1, tables.select(arity, bits)),) for key, bits in alike.items()}
    if arity == 2 and (apart := _serve(bundle, [], induced)) is not None:
        others = tables.select(2, tables.all_classes(2) & ~alike[apart])
        terms[apart] = ((1, NONE),) if others == ZERO else ((1, NONE), (-1, others))
    return [Outcome(*key, terms[key]) for key in sorted(terms, key=lambda key: (not key[1], key[0]))]


def _serve(bundle: Sequence[_Demand], entries: list[int], induced: bool) -> tuple[int, bool] | None:
    """Return the least weight that a class leaves missing and whether it serves any, or None to rule it out.

    An augmenting path never unmatches a relationship, so the required ones go first and then the heaviest.
    """
    owners: dict[int, _Demand] = {}

    def serve(demand: _Demand, seen: set[int]) -> bool:
        for place, entry in enumerate(entries):
            if place not in seen and demand.accepts(entry):
                seen.add(place)
                if place not in owners or serve(owners[place], seen):
                    owners[place] = demand
                    return True
        return False

    for demand in sorted(bundle, key=lambda demand: (demand.role != "required", -demand.weight)):
        if demand.role in ("present", "absent"):
            if any(map(demand.accepts, entries)) != (demand.role == "present"):
                return None
        elif not serve(demand, set()) and demand.role == "required":
            return None
    if induced and len(owners) < len(entries):
        return None
    return sum(demand.weight for demand in bundle) - sum(own.weight for own in owners.values()), bool(owners)
