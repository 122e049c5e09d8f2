"""Cases whose conditions are ranges, for the brute force, and each way in which `auto` can search."""

import math
import random
from dataclasses import replace

from nearmatch.engine.matching.auto.planning import Planner
from nearmatch.engine.matching.auto.strategy import Strategy
from support.condition_oracle import ConditionalCase, Form, random_conditional_case
from support.graphs import KINDS, random_graph

NUMBERS = {
    "ties": [0, 1, 1, 2, 2, 3],
    "nulls": [-2, 0, 1, 2, 3, 5, None],
    "floats": [-0.0, 0.0, 0.1, 0.30000000000000004, 0.875, 1.0, 2.1, 3.0, math.nan, None],
    "both": [0, 1, 1.0, 1.5, 2, 3, None],
    "infinite": [-math.inf, 0.0, 1.0, 2.0, 1e308, math.inf],
    "beyond floats": [2**60 + step for step in range(5)],
    "overflowing": [-(2**63), -1, 0, 1, 2**63 - 2, 2**63 - 1],
}
VALUES = {**NUMBERS, "text": ["a", "b", "b", "c", None], "mixed": [0, 1, 2.5, "a", "b", True, False, None]}


def _family(value):
    return "number" if type(value) in (int, float) else type(value)


def _less(a, b):
    return None not in (a, b) and _family(a) == _family(b) and a < b


def _equal(a, b):
    return None not in (a, b) and _family(a) == _family(b) and a == b


def _at_most(a, b):
    return _less(a, b) or _equal(a, b)


def _checked(operation):
    def result(*values):
        value = None if None in values else operation(*values)
        return None if type(value) is int and not -(2**63) <= value < 2**63 else value

    return result


_add, _subtract = _checked(lambda a, b: a + b), _checked(lambda a, b: a - b)
_times, _abs = _checked(lambda a, b: a * b), _checked(abs)
_halve = _checked(lambda a: a / 2 if type(a) is float else abs(a) // 2 * (1 if a > 0 else -1))

COMPARING = [
    Form("{}.t < {}.t", "rr", lambda a, b: _less(a["t"], b["t"])),
    Form("{}.t <= {}.t", "rr", lambda a, b: _at_most(a["t"], b["t"])),
    Form("{}.t = {}.t", "rr", lambda a, b: _equal(a["t"], b["t"]), unordered=True),
    Form("{}.u <= {}.t", "rr", lambda a, b: _at_most(a["u"], b["t"])),
    Form("{}.u < {}.u", "rr", lambda a, b: _less(a["u"], b["u"])),
    Form("{}.t <= {}.x", "rn", lambda a, x: _at_most(a["t"], x)),
    Form("{}.x < {}.x", "nn", _less),
    Form("{}.x = {}.x", "nn", _equal, unordered=True),
    Form("({}.t < {}.t OR 1 = 2)", "rr", lambda a, b: _less(a["t"], b["t"])),
]
CALCULATING = [
    Form("{}.t <= {}.t + 1", "rr", lambda a, b: _at_most(a["t"], _add(b["t"], 1))),
    Form("{}.t - {}.t < 2", "rr", lambda a, b: _less(_subtract(a["t"], b["t"]), 2)),
    Form("abs({}.t - {}.t) <= 1", "rr", lambda a, b: _at_most(_abs(_subtract(a["t"], b["t"])), 1)),
    Form("{}.t + 0.2 <= {}.t", "rr", lambda a, b: _at_most(_add(a["t"], 0.2), b["t"])),
    Form("0.875 * {}.u <= {}.u", "rr", lambda a, b: _at_most(_times(0.875, a["u"]), b["u"])),
    Form("3 * {}.t = {}.u", "rr", lambda a, b: _equal(_times(3, a["t"]), b["u"])),
    Form("({}.t - {}.t) / 2 <= 0", "rr", lambda a, b: _at_most(_halve(_subtract(a["t"], b["t"])), 0)),
    Form("{}.t + {}.u <= 3", "rr", lambda a, b: _at_most(_add(a["t"], b["u"]), 3)),
    Form("{}.t + {}.t <= {}.t + 1", "rrr", lambda a, b, c: _at_most(_add(a["t"], b["t"]), _add(c["t"], 1))),
    Form("{}.x <= {}.x + 1", "nn", lambda x, y: _at_most(x, _add(y, 1))),
]


class RangeCase(ConditionalCase):
    """A form gets all of a relationship's properties."""

    def __init__(self, *arguments):
        super().__init__(*arguments)
        self.times = dict(self.edges)


def draw_values(rng, graph, pool):
    for node in graph:
        graph.nodes[node]["x"] = rng.choice(pool)
    for *_, data in graph.edges(data=True):
        data["t"], data["u"] = rng.choice(pool), rng.choice(pool)


def random_range_case(seed):
    """The shapes of `random_conditional_case`, with values of every kind and conditions that bound them."""
    rng, kind = random.Random(f"values {seed}"), KINDS[seed % len(KINDS)]
    name = rng.choice([*VALUES, "ties", "ties", "nulls", "nulls"])
    forms = COMPARING + CALCULATING * (name in NUMBERS)
    forms = rng.sample(forms, rng.choice([1, 2, 4])) + forms[:1]
    shape = random_conditional_case(seed, kind, forms=forms)
    draw_values(rng, shape.graph, VALUES[name])
    return RangeCase(shape.graph, shape.labels, shape.relationships, shape.parts, shape.required)


def random_hub_graph(seed, nodes, relationships, pool):
    """A multigraph in which a few nodes have most of the relationships."""
    rng = random.Random(seed)
    graph = random_graph(rng, KINDS[2 + seed % 2], nodes, 0, labels=["A", "A", "B"])
    ends = [rng.choices(range(nodes), [1 / (1 + v) for v in range(nodes)], k=relationships) for _ in "st"]
    graph.add_edges_from((*pair, {"label": rng.choice("xxy")}) for pair in zip(*ends, strict=True))
    draw_values(rng, graph, pool)
    return graph


def by_nodes(task):
    return replace(task, strategy=Strategy("It was asked for."))


def by_relationships(task):
    """Yield the task with each ordering and each first relationship, with and without windows.

    Whole and partial orders take turns.
    """
    if task.fit.conditions is not None:
        planner = Planner(task)
        for ordering in planner.orderings:
            for first in range(len(task.pattern.relationships)):
                for windowed in (False, True)[: 1 + ordering.has_gaps]:
                    own = ordering._replace(is_partial=bool((first + windowed) % 2))
                    yield replace(task, strategy=planner.plan(own, first=first, windowed=windowed))
