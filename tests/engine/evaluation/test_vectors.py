"""Whole columns give what single values give, and moments reach the kernel as integers."""

import datetime as dt
import os
import random
from itertools import permutations

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.engine.evaluation.candidates import fit_pattern
from nearmatch.engine.evaluation.element_values import Table
from nearmatch.engine.evaluation.vector_types import as_coded
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.operators import OPERATORS, UNDEFINED
from nearmatch.model.expressions.predicates import COMPARISONS, TEXT_TESTS, Literal, Property
from support.random_temporals import KINDS, OFFSETS, ZONES, random_duration, random_temporal

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
INTEGERS = [0, 1, -1, 7, 2**53, 2**53 + 1, 2**63 - 1, -(2**63)]
FLOATS = [0.0, -0.0, 1.0, -2.5, 2.0**53, 2.0**63, float("nan"), float("inf")]
TEXTS = ["", "a", "ab", "b", "é", "\uffff", "\U00010000"]


def plainly(expression, rows):
    if isinstance(expression, Literal):
        return expression.value
    if isinstance(expression, Property):
        return rows[expression.of.name].get(expression.key)
    try:
        return OPERATORS[expression.operator](*(plainly(operand, rows) for operand in expression.children))
    except UNDEFINED:
        return None


def test_columns_of_numbers_and_texts():
    rng, checked = random.Random(0), 0
    pools = [INTEGERS, INTEGERS[:4], FLOATS, INTEGERS[:4] + FLOATS, INTEGERS + FLOATS, TEXTS, [True, False]]
    forms = [f"a.x {operator} {{}}" for operator in (*COMPARISONS, *TEXT_TESTS, *"+-*/%")]
    forms += ["{} < a.x", "{} CONTAINS a.x", "a.x IN $list", "coalesce(a.x, {})", "-a.x", "a.x IS NULL"]
    forms += [f"{name}(a.x)" for name in ("abs", "floor", "ceil", "sqrt", "toFloat")]
    texts = [f"(a) WHERE {form.format(other)}" for form in forms for other in ("a.y", "$p")]
    tests = [test for text in texts for test in nm.Pattern(text).nodes[0].predicates]
    for _ in range(25 * ROUNDS):
        source, xs = nx.empty_graph(8), rng.choice(pools)
        ys = rng.choice([xs, rng.choice(pools)])
        for _, data in source.nodes(data=True):
            data.update(x=rng.choice([*xs, None]), y=rng.choice([*ys, None]))
        graph = nm.Graph.from_networkx(source)
        for test in tests:
            listed = rng.sample([*xs, *ys, None, 2**70], 3)
            folded = Constants({"p": rng.choice([*ys, None]), "list": listed}).folded(test)
            expected = [plainly(folded, {"a": data}) for _, data in source.nodes(data=True)]
            try:
                coded = as_coded(Table(graph, graph.nodes).values(folded))
            except nm.InputError:
                assert expected == [None] * 8
                continue
            found = [coded.values[code] for code in coded.codes] * (8 // len(coded.codes))
            assert repr(found) == repr(expected), (folded, source.nodes(data=True))
            checked += 1
    assert checked > 1000


def test_conditions_on_moments():
    sides = ["{}.x", "{}.y", "{}.x + $d", "$d + {}.y", "{}.x - $e", "{}.x + $d + $e"]
    elapsed = ["inSeconds({}).seconds", "inSeconds({}).minutes", "inSeconds({}).hours", "inDays({}).days"]
    rng, answered, lowered = random.Random(1), 0, 0

    def comparison(kind):
        operator, first, second = rng.choice(COMPARISONS), "a", rng.choice("abb")
        left, right = rng.choice(sides).format(first), rng.choice([*sides, "$m"]).format(second)
        if rng.random() < 0.3:
            call = "duration." + rng.choice(elapsed).format(", ".join(rng.sample([left, right], 2)))
            left, right = rng.sample([call, str(rng.choice([0, 0, 1, -1, -2, 24, 1800, 0.5]))], 2)
        elif rng.random() < 0.15:
            dated = [f"date({left}) {operator} date({right})"] * ("date" in kind)
            return rng.choice([f"{left} IN [$m, $n]", *dated])
        return f"{left} {operator} {right}"

    for _ in range(16 * ROUNDS):
        kind = rng.choice([*KINDS[:5], "datetime", "datetime", "datetime"])
        zones = rng.sample(ZONES + OFFSETS, rng.choice([1, 1, 3]))
        options = {"far": rng.random() < 0.3, "fine": rng.random() < 0.5, "zones": zones}
        pool = [random_temporal(rng, kind, **options) for _ in range(3)]
        durations = [random_duration(rng) for _ in range(2)]
        pool += [moment.plus(duration) for moment in pool[:2] for duration in durations]
        if kind == "datetime":
            pool += [pool[0].at(pool[0].instant, *((0, z) if isinstance(z, str) else (z,))) for z in zones]
        source = nx.complete_graph(6)
        for _, data in source.nodes(data=True):
            data.update(x=rng.choice(pool), y=rng.choice([*pool, None]))
        graph = nm.Graph.from_networkx(source)
        for _ in range(8):
            parameters = dict(zip("demn", [*rng.sample(durations, 2), *rng.sample(pool, 2)], strict=True))
            pattern = nm.Pattern(
                f"(a)--(b) WHERE {comparison(kind)} {rng.choice(['OR', 'AND'])} {comparison(kind)}"
            )
            own = [test for node in pattern.nodes for test in node.predicates]
            tests = list(map(Constants(parameters).folded, [*pattern.conditions, *own]))
            expected = [
                [a, b]
                for a, b in permutations(source, 2)
                if all(plainly(test, {"a": source.nodes[a], "b": source.nodes[b]}) is True for test in tests)
            ]
            found = nm.match(graph, pattern, parameters=parameters)
            assert sorted(found.mappings.tolist()) == expected, (pattern, parameters, pool)
            answered += 0 < len(expected) < 30
            lowered += "ticks" in str(fit_pattern(graph, pattern, parameters).parts)
    assert answered > 50
    assert lowered > 50


@pytest.mark.parametrize(
    ("where", "lowered"),
    [
        ("a.at < b.at <= a.at + duration('P7D')", "A < B; B <= A + 604800"),
        ("duration.inSeconds(a.at, b.at).hours <= 1", "B < A + 7200"),
        ("b.at <= a.at + duration('P1M')", "B <= ticks(a.at + duration('P1M'), [1000000000, []])"),
    ],
)
def test_a_window_is_a_constant_on_one_column(where, lowered):
    source = nx.path_graph(2)
    nx.set_node_attributes(source, dt.datetime(2024, 1, 1, tzinfo=dt.UTC), "at")
    parts = fit_pattern(nm.Graph.from_networkx(source), nm.Pattern(f"(a)--(b) WHERE {where}")).parts
    text = "; ".join(map(str, parts))
    for name in "ab":
        text = text.replace(f"ticks({name}.at, [1000000000, []])", name.upper())
    assert text == lowered
