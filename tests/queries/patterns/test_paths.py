"""Paths of variable length and rules over what remains: spellings, types of values, limits and Neo4j."""

import datetime as dt
import random
from collections import Counter
from itertools import pairwise, permutations
from zoneinfo import ZoneInfo

import networkx as nx
import pytest

import nearmatch as nm
from support.path_oracle import random_path_case


def ring(values):
    """A ring whose hops have these values as `v`. None leaves the hop out."""
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(len(values)))
    graph.add_edges_from(
        (u, (u + 1) % len(values), u, {"v": v}) for u, v in enumerate(values) if v is not None
    )
    return graph


def holds(values, where):
    pattern = f"(a)-[t*{len(values)}]->(a) WHERE {where}"
    return bool(nm.match(ring(values), pattern, values.count(None), anchors={"a": 0}))


def test_a_match_lists_its_paths():
    [match] = nm.match(ring([1, None, 3, 4]), "(a)<-[t*3..4]-(b)<-[u]-(a)", 1, anchors={"a": 0, "b": 1})
    assert (match.nodes, match.paths) == ({"a": 0, "b": 1}, {"t": [0, 3, 2, 1]})
    assert match.relationships == {"t": [(3, 0, 3), (2, 3, 2), None], "u": (0, 1, 0)}
    assert (match.missing, match.reasons, match.distance) == (("t[2]",), {"t[2]": "absent"}, 1)


def test_a_group_is_its_rounds_written_out():
    group = nm.Pattern("(a:S) ((x:A)-[t:T]->(m:M)<-[u]-(y:B) WHERE t.k < u.k AND m.k > x.k){1,2} (b)")
    written = nm.Pattern(
        "(a:S:A)-[t0:T]->(m0:M)<-[u0]-(y:A:B)-[t1:T]->(m1:M)<-[u1]-(b:B) "
        "WHERE t0.k < u0.k AND m0.k > a.k AND t1.k < u1.k AND m1.k > y.k"
    )
    short, long = group.fixed
    assert [node.name for node in long.nodes] == ["a", "t(1)", "t(2)", "t(3)", "b"]
    assert [node.labels for node in long.nodes] == [node.labels for node in written.nodes]
    assert (long.ends, long.conditions) == (written.ends, written.conditions)
    assert [(path.name, path.hops) for path in short.paths] == [("t", (0,)), ("u", (1,))]
    assert [path.name for path in nm.Pattern("(a)<-[:T*2]-(), ((p)-->(q)){1,2}(a)").paths] == [
        "(_1)-[:T*2]->(a)",
        "(_2)-[*1..2]->(a)",
    ]


def test_a_symmetry_reorders_the_arguments_of_some_rules():
    graph = nx.DiGraph((leaf, 0, {"v": leaf}) for leaf in (1, 2, 3))
    fan = "(a)-[x]->(d), (b)-[y]->(d), (c)-[z]->(d) WHERE "
    for where, count in [
        ("sum(x.v, y.v, z.v) > 0", 1),
        ("max(x.v, y.v) > 0", 3),
        ("NOT increasing(x.v, y.v)", 3),
    ]:
        assert nm.count(graph, fan + where, unique=True) == [count]
    assert nm.count(ring([1, 2, 3]), "(a)-[t*3]->(a) WHERE all(r IN t WHERE r.v > 0)", unique=True) == [1]


def test_adding_a_month_or_a_day_is_done_to_the_earliest():
    """Later moments can give earlier sums, so a bound on each pair would be too strict."""
    late, early = dt.datetime(2023, 1, 30, 23), dt.datetime(2023, 1, 31, 1)
    month = "max(t.v) <= min(t.v) + duration('P1M')"
    assert holds([late, None, early, dt.datetime(2023, 2, 28, 12)], month)
    assert not holds([early, None, early, dt.datetime(2023, 2, 28, 12)], month)
    noon = [
        dt.datetime(2024, 3, day, 12, minute, tzinfo=ZoneInfo("Europe/Berlin"))
        for day, minute in ((30, 0), (31, 0), (31, 30))
    ]
    assert holds([noon[0], None, noon[1]], "max(t.v) <= min(t.v) + duration('P1D')")
    assert not holds([noon[0], None, noon[2]], "max(t.v) <= min(t.v) + duration('P1D')")
    assert holds([noon[0], None, noon[2]], "max(t.v) - duration('PT24H') <= min(t.v)")


DAYS = [dt.date(2024, 3, 1), None, dt.date(2024, 3, 9), dt.date(2024, 3, 4)]


@pytest.mark.parametrize(
    ("values", "true", "false"),
    [
        (
            DAYS,
            "duration.inDays(min(t.v), max(t.v)).days <= 8",
            "duration.inDays(min(t.v), max(t.v)).days < 8",
        ),
        (DAYS, "duration.between(min(t.v), max(t.v)).days = 8", "max(t.v).day = 4"),
        (DAYS, "min(t.v) < date('2024-03-02') < max(t.v)", "max(t.v) < date('2024-03-09')"),
        (
            DAYS,
            "max(t.v).day <= 9 AND min(t.v).day > 0",
            "max(t.v).day < 9 OR min(t.v) <> date('2024-03-01')",
        ),
        (DAYS, "date(min(t.v)) < date(max(t.v))", "date(max(t.v)) <= date(min(t.v))"),
        (["a", None, "b", "c"], "increasing(t.v) AND max(t.v) STARTS WITH 'c'", "min(t.v) > 'a'"),
        ([[1], [1, 2], None], "increasing(t.v) AND size(max(t.v)) = 2", "max(t.v) <= [1]"),
        ([dt.timedelta(1), None, dt.timedelta(2)], "sum(t.v) = duration('P3D')", "max(t.v) IS NOT NULL"),
        ([1, "a", None], "min(t.v) IS NULL", "increasing(t.v)"),
        ([2**62, 2**62, None, -(2**62)], "sum(t.v) > 0", "sum(t[0].v, t[1].v) > 0"),
        ([-(2**63), 5, None], "max(t.v) - 1 <= 4", "max(t.v) - 1 < 4"),
        ([1, None, 3], "size(t) = 2 AND t[-1].v = 3 AND t[5].v IS NULL", "t[1] IS NOT NULL"),
    ],
)
def test_rules_take_every_type_of_value(values, true, false):
    assert holds(values, true)
    assert not holds(values, false)


def test_payments_that_are_nodes_keep_their_order_round_a_missing_one():
    def count(days):
        graph = nx.DiGraph([("a", "p"), ("p", "b"), ("c", "r"), ("r", "a")])
        nx.set_node_attributes(graph, dict(zip("pr", days, strict=True)), "on")
        pattern = "(a)-->(p)-->(b)-->(q)-->(c)-->(r)-->(a) WHERE increasing(p.on, q.on, r.on)"
        return nm.count(graph, pattern, 2, missing_nodes=True, anchors={"a": "a", "b": "b", "c": "c"})

    assert (count([1, 2]), count([2, 1])) == ([0, 0, 1], [0, 0, 0])


def test_an_order_follows_cypher_between_types():
    values = [None, float("nan"), 2, 1.5, True, "a", dt.timedelta(1), dt.date(2024, 1, 1), [1]]
    graph = nx.Graph()
    graph.add_nodes_from((place, {"v": value}) for place, value in enumerate(values))
    for text, expected in [("a.v", [*range(8, 0, -1), 0]), ("a.v DESC", [*range(1, 9), 0])]:
        assert [match.nodes["a"] for match in nm.match(graph, "(a)", order_by=text)] == expected
    days = nm.match(ring(DAYS), "(a)-[t*1..2]->(b)", order_by="min(t.v) DESC, size(t) DESC", limit=3)
    assert [match.paths["t"] for match in days] == [[2, 3], [2, 3, 0], [3, 0]]


def test_missing_links_add_up_over_the_lengths():
    graph = nx.gnp_random_graph(9, 0.25, seed=2, directed=True)
    expected = Counter()
    for nodes in (nodes for length in (3, 4) for nodes in permutations(graph, length)):
        lacking = [pair for pair in pairwise([*nodes, nodes[0]]) if not graph.has_edge(*pair)]
        expected.update(lacking if len(lacking) == 1 else ())
    for most, weights in [(1, None), (3, {"t": 3})]:
        links = nm.missing_links(graph, "(a)-[t*3..4]->(a)", most, weights=weights)
        assert {(link.source, link.target): link.completes for link in links} == expected


def test_explain_tells_of_each_length():
    rng, graph = random.Random(0), nx.MultiDiGraph()
    graph.add_edges_from((rng.randrange(60), rng.randrange(60), {"v": v}) for v in range(3000))
    plan = nm.explain(graph, "(a)-[t*3..4]->(a) WHERE increasing(t.v) AND max(t.v) <= min(t.v) + 40", 1)
    assert plan.pruning == ("increasing(t.v)", "max(t.v) <= min(t.v) + 40")
    assert [len(it.steps) for it in plan.relaxations] == [3, 2, 2, 2, 4, 3, 3, 3, 3]
    assert "With size(t) = 4, it is by relationships" in plan.reason


@pytest.mark.parametrize(
    ("pattern", "options", "words"),
    [
        ("(a)-[*1..101]->(b)", {}, "at most 100 hops"),
        (f"(a)-[*1..{'9' * 5000}]->(b)", {}, "at most 100 hops"),
        ("((a)-->()-->()){1,51}", {}, "at most 100 hops"),
        ("(a)" + "-[*1..8]->()" * 3, {}, "at most 500 fixed patterns"),
        ("(a)-[*70..99]->()-[*90..99]->()", {}, "10,000 hops in all"),
        ("(a)-[*99]->()-[*99]->()", {}, "at most 128 nodes"),
        ("(a)-[t*2]->(b)", {"method": "sapper"}, r"cannot honour a path of variable length \(t\)"),
        (
            "(a)-[t]->(b) WHERE sum(t.v) > 1",
            {"method": "treespan"},
            r"cannot honour a rule .* \(sum\(t.v\)\)",
        ),
        ("(a)-[t]->(b)", {"method": "sasum", "unique": "node_set"}, "cannot honour unique='node_set'"),
        ("(a)-[t]->(b)", {"method": "sasum", "weights": {"t": 2}}, "cannot honour weights"),
        ("(a)-[t]->(b)", {"weights": {"tt": 2}}, "no relationship or path 'tt'"),
        ("(a)-[t]->(b)", {"weights": {"t": 0.5}}, "weights must be a whole number"),
        ("(a)-[t]->(b)", {"min_missing": 1}, "min_missing=1 is above max_missing=0"),
        ("(a)-[t*2]->(b)", {"anchors": {"t(1)": 0}}, "no node 't.1.' to anchor"),
        ("(a)-[t]->(b)", {"order_by": "t.v DOWN"}, "order_by, line 1, column 5: Expected"),
        ("(a)-[t]->(b)", {"order_by": "u.v"}, "order_by, line 1, column 1: 'u' is not"),
        ("(a)-[t]->(b)", {"order_by": "t.v - 'x'"}, "cannot be worked out"),
        ("(a)-[t*2]->(b)", {"order_by": "t.v"}, "t stands for several"),
        ("(a)-[t*2]->(b) WHERE sum(toString(t.v)) > 1", {}, "does not take a text"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(pattern, options, words):
    with pytest.raises(nm.NearMatchError, match=words):
        nm.match(ring([1, 2, 3]), pattern, **options)


def test_a_timeout_leaves_what_was_found():
    graph, pattern = nm.Graph.from_networkx(nx.complete_graph(40)), "(a)-[t*6..8]-(a)"
    for options in ({"order_by": "size(t) + distance", "limit": 5}, {"unique": "node_set"}):
        assert nm.match(graph, pattern, timeout=0.2, threads=1, **options).stopped_by == "timeout"
    with pytest.raises(nm.SearchTimeout):
        nm.count(graph, pattern, identity="relationships", timeout=0.1)
    batches = nm.iter_matches(graph, pattern, 1, weights={"t[0]": 2})
    assert len(next(batches))
    batches.close()


CYPHER = [
    "(a:A)-[t:X*1..3]->(b)",
    "(a)-[t*2..4]->(a)",
    "(a:B)-[t:X|Y*2 {k: 1}]-(b)",
    "(a)<-[t WHERE t.k > 0]-{2,3}(b:B)",
    "(a) ((x:A)-[t]->(y) WHERE x.k <= y.k AND t.k <> y.k){1,3} (b)",
    "(a) ((x)-[t:X]->(m:A)<-[u]-(y) WHERE t.k < u.k){1,2} (b)",
    "(a)-[t*1..3]->(b) WHERE all(r IN t WHERE r.k < 2) AND size(t) <> 2",
    "(a)-[t*2..3]->(b) WHERE any(r IN t WHERE r.k = a.k) AND none(r IN t WHERE r:Y)",
    "(a)-[t*1..3]->(b) WHERE NOT all(r IN t WHERE r.k > 0) AND t[0].k <= t[-1].k",
    "(a)-[t*1..3]->(b) WHERE all(n IN nodes(p) WHERE n.k > 0) AND length(p) > 1",
]


@pytest.mark.neo4j
def test_with_nothing_missing_paths_give_what_neo4j_does(cypher, db):
    rng, values = random.Random(1), ["0", "1", "1", "2", "2", "null"]
    parts = [f"(v{v}:{'AAB'[v % 3]} {{id: {v}, k: {rng.choice(values)}}})" for v in range(9)]
    parts += [
        f"(v{rng.randrange(9)})-[:{rng.choice('XXY')} {{k: {rng.choice(values)}}}]->(v{rng.randrange(9)})"
        for _ in range(36)
    ]
    cypher(f"CREATE {', '.join(parts)}")
    for text in CYPHER:
        with cypher.driver.session() as session:
            rows = [tuple(row[0]) for row in session.run(f"MATCH p = {text} RETURN [n IN nodes(p) | n.id]")]
        expected = [row for row in rows if len(set(row)) == len(row) - text.endswith("(a)")]
        assert expected, text
        for identity, wanted in [("nodes", set(expected)), ("relationships", expected)]:
            found = db.match(f"p = {text}", id_property="id", identity=identity)
            assert sorted(tuple(match.paths["t"]) for match in found) == sorted(wanted), text


@pytest.mark.neo4j
@pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")
def test_the_surroundings_of_an_anchor_hold_every_length(cypher, db):
    rng, values = random.Random(2), ["0", "1", "2", "3"]
    parts = [f"(v{v}:{'AAB'[v % 3]} {{id: {v}, x: {rng.choice(values)}}})" for v in range(40)]
    for _ in range(70):
        properties = f"{{t: {rng.choice(values)}, u: {rng.choice(values)}}}"
        parts.append(f"(v{rng.randrange(40)})-[:{rng.choice('xxy')} {properties}]->(v{rng.randrange(40)})")
    cypher(f"CREATE {', '.join(parts)}")
    whole, found, local = (
        db.load_graph(id_property="id", properties=["x"], relationship_properties=["t", "u"]),
        0,
        0,
    )
    for seed in range(12):
        case = random_path_case(seed, most_parts=1)
        options = {
            "anchors": {"a": rng.randrange(40)},
            "missing_nodes": seed % 4 == 0,
            "order_by": "a.x, distance",
        }
        options["weights"] = {"r0": seed % 3}
        near = db.match(case.text, 1, id_property="id", **options)
        assert list(near) == list(nm.match(whole, case.text, 1, **options)), case.text
        found, local = found + bool(near), local + (near.graph.node_count < 40)
    assert min(found, local) > 3
