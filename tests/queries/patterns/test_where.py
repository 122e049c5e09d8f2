"""WHERE on graphs in memory. `test_against_neo4j` checks the same meaning against the database."""

import datetime as dt
import os
import random
from decimal import Decimal
from itertools import permutations
from zoneinfo import ZoneInfo

import networkx as nx
import numpy as np
import pytest

import nearmatch as nm
from nearmatch.model.expressions.constants import Constants
from nearmatch.model.expressions.operators import OPERATORS, UNDEFINED
from nearmatch.model.expressions.predicates import Literal, Property
from support.graphs import KINDS, random_graph, sketch
from support.paper_methods import METHODS
from support.random_where import VALUES, Conditions

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))


def column(*values):
    graph = nx.empty_graph(len(values))
    nx.set_node_attributes(graph, dict(enumerate(values)), "x")
    return graph


def passing(graph, where, **parameters):
    return sorted(match.nodes["a"] for match in nm.match(graph, f"(a) WHERE {where}", parameters=parameters))


@pytest.mark.parametrize(
    ("where", "nodes"),
    [
        ("a.x = 1", [0, 1]),
        ("a.x <> 1", [2, 3, 5, 6]),
        ("NOT a.x = 1", [2, 3, 5, 6]),
        ("a.x > 0", [0, 1, 6]),
        ("NOT a.x > 0", [5]),
        ("a.x IS NULL", [4]),
        ("a.x IN [1, '1']", [0, 1, 3]),
        ("NOT a.x IN [1, null]", []),
        ("a.x", [2]),
        ("a.x STARTS WITH '1' OR a.x IS NULL", [3, 4]),
        ("a.x + 1 = 2", [0, 1]),
        ("7 / a.x = 3", [6]),
        ("coalesce(a.x, 2) = 2", [4, 6]),
        ("1 > 2", []),
    ],
)
def test_nulls_and_mixed_types(where, nodes):
    assert passing(column(1, 1.0, True, "1", None, float("nan"), 2), where) == nodes


def test_integers_keep_all_their_bits():
    graph = column(2**53, 2**53 + 1, 2**63 - 1, 0)
    assert passing(graph, "a.x = 9007199254740992.0") == [0]
    assert passing(graph, "a.x + 1 > 0") == [0, 1, 3]  # an overflow is null
    assert passing(graph, "1 / a.x = 0") == [0, 1, 2]
    assert passing(column(2**70, 5), "a.x = $large", large=2**70) == [0]


def test_temporal_values_of_any_library():
    pd = pytest.importorskip("pandas")
    from neo4j.time import Date, DateTime, Duration

    noon = dt.datetime(2024, 3, 1, 12)
    graph = column(
        *(noon, np.datetime64(noon, "ns"), pd.Timestamp(noon), DateTime(2024, 3, 1, 12)),
        *(noon.date(), np.datetime64("2024-03-01"), Date(2024, 3, 1)),
        *(dt.timedelta(days=1, seconds=1), pd.Timedelta("1 day 1 s"), Duration(days=1, seconds=1)),
        *(noon.replace(tzinfo=ZoneInfo("Europe/Paris")), noon.time(), pd.NaT, Decimal("1.5")),
    )
    assert passing(graph, "a.x = localdatetime('2024-03-01T12:00')") == [0, 1, 2, 3]
    assert passing(graph, "a.x = $when", when=pd.Timestamp(noon)) == [0, 1, 2, 3]
    assert passing(graph, "a.x + duration('P1M') = date('2024-04-01')") == [4, 5, 6]
    assert passing(graph, "a.x = duration({days: 1, seconds: 1})") == [7, 8, 9]
    assert passing(graph, "a.x < datetime('2024-03-01T11:01Z') AND a.x < datetime()") == [10]
    assert passing(graph, "a.x.hour = 12") == [0, 1, 2, 3, 10, 11]
    assert passing(graph, "a.x IS NULL OR a.x = 1.5") == [12, 13]


def plainly(expression, rows):
    """One value at a time, with none of the columns' or the kernel's short cuts."""
    if isinstance(expression, Literal):
        return expression.value
    if isinstance(expression, Property):
        return rows[expression.of.name].get(expression.key)
    try:
        return OPERATORS[expression.operator](*(plainly(operand, rows) for operand in expression.children))
    except UNDEFINED:
        return None


@pytest.mark.filterwarnings("ignore:Durations have no order")
def test_columns_and_the_kernel_agree_with_single_values():
    def value(text):
        (test,) = nm.Pattern(f"(a) WHERE a.x <> {text}").nodes[0].predicates
        return Constants({}).folded(test.operands[1]).value

    pools = {key: [*map(value, texts), None] for key, texts in VALUES.items()}
    rng, answered = random.Random(0), 0
    for _ in range(10 * ROUNDS):
        source = nx.complete_graph(6)
        for _, data in source.nodes(data=True):
            data.update({key: rng.choice(pool) for key, pool in pools.items()})
        graph = nm.Graph.from_networkx(source)
        for _ in range(40):
            names = rng.choice([["a"], ["a", "b"], ["a", "b"]])
            where = Conditions(rng, [], names).test()
            if "type(" in where:
                continue
            pattern = nm.Pattern(f"(a)--(b) WHERE {where}")
            tests = [*pattern.conditions, *(test for node in pattern.nodes for test in node.predicates)]
            tests = [Constants({}).folded(test) for test in tests]
            expected = [
                [a, b]
                for a, b in permutations(source, 2)
                if all(plainly(test, {"a": source.nodes[a], "b": source.nodes[b]}) is True for test in tests)
            ]
            assert sorted(nm.match(graph, pattern).mappings.tolist()) == expected, where
            answered += 0 < len(expected) < 30
    assert answered > 100


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ("a.day > date('2024-13-01')", r"date\('2024-13-01'\) cannot be worked out: month must be in 1..12"),
        ("a.day > date('soon')", "not a date such as '2024-01-31'"),
        ("a.day > datetime('2024-01-01T00:00[Mars/Base]')", "not a time zone"),
        ("a.n IN 3", "IN takes a list"),
        ("a.n > 1 / 0", "cannot be worked out"),
        ("a.name =~ '('", "not a regular expression"),
        ("a.name - 1 > 0", "does not take a text and a number"),
        ("a.n", "neither true nor false"),
        ("a.n + b.n", "neither true nor false"),
        ("a.day.hour = 1", "a date has no 'hour'"),
        ("b.day - a.day > 1", "use duration.between"),
        ("[((a)-->(b))] = [true]", "is used as a value"),
        ("a.n = $n", r"uses \$n"),
    ],
)
def test_a_condition_that_cannot_be_worked_out_is_refused(where, words):
    graph = nx.path_graph(2)
    for node in graph:
        graph.nodes[node].update(n=node, name="x", day=dt.date(2024, 1, 1))
    with pytest.raises(nm.InputError, match=words):
        nm.count(graph, f"(a)--(b) WHERE {where}")


def test_durations_have_no_order():
    with pytest.warns(UserWarning, match="Durations have no order"):
        assert passing(column(dt.timedelta(hours=1)), "a.x < duration('P1D')") == []


def test_a_label_or_type_that_nothing_has_gives_a_warning():
    with pytest.warns(UserWarning, match="no node with the label 'a'. Did you mean 'A'"):
        assert nm.count(sketch("AB 01"), "(:a)--()") == [0]
    with pytest.warns(UserWarning, match="no relationship of the type 'T'. None has any.* relationship_type"):
        assert nm.count(sketch("AB 01"), "(:A)-[:T]-()") == [0]


def test_a_property_that_nothing_has_is_null_with_a_warning():
    with pytest.warns(UserWarning, match="No node has the property 'X'.* Did you mean 'x'"):
        assert passing(column(1, 2), "a.X IS NULL") == [0, 1]


@pytest.mark.parametrize("kind", KINDS)
def test_alternatives_are_the_union_for_every_method(kind):
    """Merging two labels, and two types, in the graph must give what alternatives give."""
    rng, total = random.Random(3), 0
    for _ in range(4):
        graph = random_graph(rng, kind, 7, 25, labels="ABC", types="xyz")
        merged = graph.copy()
        for *_, data in [*merged.nodes(data=True), *merged.edges(data=True)]:
            data["label"] = {"B": "A", "y": "x"}.get(data["label"], data["label"])
        either = "(a:A|B)-[:x|y]-(b:!C)-[r]-(c)-[:x|:y]->(a) WHERE (type(r) = 'x' OR r:y) AND c:%"
        plain = "(a:A)-[:x]-(b:A)-[r:x]-(c)-[:x]->(a)"
        expected = nm.count(merged, plain, 1)
        assert all(nm.count(graph, either, 1, method=method) == expected for method in ["auto", *METHODS])
        for method in ("auto", "grafd"):
            hits = nm.containing([graph], either, 3, method=method)
            assert list(hits) == list(nm.containing([merged], plain, 3))
        total += sum(expected)
    assert total > 10


def test_query_by_example():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from("abcxyz", label="N", on=dt.date(2024, 1, 1))
    graph.add_edges_from(["ab", "ab", "bc", "cc", "ax", "xy", "yz", "zz"], label="T")
    graph.nodes["z"]["on"] = dt.date(2024, 1, 2)

    def found(nodes, **options):
        pattern = nm.Pattern.from_example(graph, nodes, **options)
        assert nm.count(graph, pattern.text) == nm.count(graph, pattern)
        return sorted("".join(match.nodes.values()) for match in nm.match(graph, pattern))

    assert found(["a", "b", "c"]) == ["abc"]
    assert found({"first": "a", "second": "b", "third": "c"}, parallel=False) == ["abc", "xyz"]
    assert found(["x", "y", "z"], properties="on") == ["xyz"]
    for nodes, options, words in [
        (["a", "q"], {}, "no node 'q'"),
        (["a", "a"], {}, "chosen twice"),
        ("ab", {}, "list of node ids"),
        (["a"], {"properties": ["On"]}, "Did you mean 'on'"),
        (["a", "z"], {}, r"nothing connects \(a\) with \(z\)"),
    ]:
        with pytest.raises(nm.InputError, match=words):
            found(nodes, **options)


def test_a_regular_expression_that_runs_away_is_refused():
    graph = nx.Graph()
    graph.add_node(0, name="a" * 80 + "cb")
    with pytest.raises(nm.LimitError, match="on one value"):
        nm.count(graph, "(a) WHERE a.name =~ '(a|aa)+b'")
