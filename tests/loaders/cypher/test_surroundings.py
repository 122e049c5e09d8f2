"""An anchored search on the anchors' surroundings, against the same search on a whole load."""

import os
import random
import warnings
from dataclasses import replace

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.database.driver import DriverRunner
from nearmatch.loaders.cypher import chunks, routes, surroundings
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.graph import load_graph
from nearmatch.loaders.cypher.selection import NodeKind, Selection
from nearmatch.loaders.cypher.surroundings import StoredId, load_surroundings
from nearmatch.model.errors import UnknownIdError
from nearmatch.queries.patterns import as_pattern
from support.graphs import random_graph
from support.surroundings import fill, random_question

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
RING = "(a:A)-[:x]->(b:A)-[:x]->(c:A)-[:x]->(d:A)-[:x]->(a)"
WHOLE = Selection(node_properties=("w",), relationship_properties=("w",))


def answer(graph, text, anchors, **options):
    try:
        with warnings.catch_warnings(action="ignore"):
            found = nm.match(graph, text, anchors=anchors, **options)
    except nm.InputError as error:  # it names what the selection leaves out
        return str(error)
    return sorted(repr((m.nodes, m.relationships, m.missing, m.reasons)) for m in found)


@pytest.fixture
def read(cypher):
    """Calls a loader, and keeps its statements."""
    runner = DriverRunner(cypher.driver, None)

    def call(loader, *arguments, **options):
        def work(run):
            def recorded(query, /, **parameters):
                call.statements.append(query)
                return run(query, **parameters)

            return loader(Catalog.read(recorded), *arguments, **options)

        call.statements = []
        return runner.read(work)

    return call


@pytest.mark.neo4j
@pytest.mark.parametrize(
    "rounds", [pytest.param(3 * ROUNDS, id="few"), pytest.param(150, id="many", marks=pytest.mark.long)]
)
def test_the_answers_are_those_of_a_whole_load(db, cypher, read, monkeypatch, rounds):
    fill(db, cypher, rounds, 60, 170)
    selections = [
        WHOLE,
        replace(WHOLE, id_property="id"),
        replace(WHOLE, id_property="code", directed=False),
        replace(WHOLE, labels=("A",), types=("x", "y"), id_property="id"),
        replace(WHOLE, label_property="kind", type_property="kind"),
        replace(
            WHOLE,
            node_where="COUNT { (n)-[r:x|y]-() } < $most // no hubs",
            relationship_where="r.w <> 3 AND NOT EXISTS { (n:B {id: -1}) }",
            parameters={"most": 8},
        ),
    ]
    wholes = [read(load_graph, replace(it, kinds=(NodeKind(frozenset()),))) for it in selections]
    rng, matched, smaller = random.Random(rounds), 0, 0
    for number in range(rounds):
        selection, whole = selections[number % len(selections)], wholes[number % len(selections)]
        text, anchored, options = random_question(rng)
        ids = list(whole.nodes.ids)
        with monkeypatch.context() as patch:
            if number % 7 == 6:
                patch.setattr(surroundings, "elements_that_fit", lambda _: 0)
                patch.setattr(surroundings, "LARGE_SHARE", 100)
            for count in (1, 1, 2, 12):
                anchors = {
                    name: rng.sample(ids, count) if count > 1 else rng.choice(ids) for name in anchored
                }
                near = read(load_surroundings, selection, as_pattern(text), anchors, **options)
                for unique in (False, True):
                    expected = answer(whole, text, anchors, **options, unique=unique)
                    assert answer(near, text, anchors, **options, unique=unique) == expected, (text, options)
                matched += isinstance(expected, list) and bool(expected)
                smaller += near.relationship_count < whole.relationship_count
    assert matched > rounds / 2
    assert smaller > 3 * rounds


@pytest.mark.parametrize("seed", range(4))
def test_a_route_reaches_every_node_and_relationship_of_every_match(seed):
    """The route is followed here in Python, which is quick enough for many more patterns."""
    rng = random.Random(seed)
    drawn = random_graph(rng, nx.MultiDiGraph, 25, 60)
    for *_, data in [*drawn.nodes(data=True), *drawn.edges(data=True)]:
        data["w"] = rng.randrange(4)
    edges = list(drawn.edges(keys=True, data="label"))

    def follow(hop, starts):
        for a, b, key, name in edges:
            if hop.types is None or name in hop.types:
                ways = {"out": [(a, b)], "in": [(b, a)], "both": [(a, b), (b, a)]}[hop.direction]
                yield from (((a, b, key), end) for start, end in ways if start in starts)

    def shapes(graph, text, anchors, options):
        with warnings.catch_warnings(action="ignore"):
            found = nm.match(graph, text, anchors=anchors, **options)
        return sorted(repr((m.nodes, m.missing, m.reasons)) for m in found)

    for _ in range(25 * ROUNDS):
        text, anchored, options = random_question(rng)
        options["induced"], pattern = False, as_pattern(text)
        anchors = {name: rng.sample(range(25), 2) for name in anchored}
        levels = {(0, int(name[1:])): set(nodes) for name, nodes in anchors.items()}
        route = routes.plan_route(
            pattern, [u for _, u in levels], options["max_missing"], options["missing_nodes"]
        )
        kept = set()
        for hop in route.expansions:
            reached = list(follow(hop, levels[hop.start]))
            levels.setdefault(hop.end, set()).update(end for _, end in reached)
            kept.update(edge for edge, _ in reached)
        for hop in route.closings + route.lookups:
            kept.update(edge for edge, end in follow(hop, levels[hop.start]) if end in levels[hop.end])
        near = drawn.copy()
        near.remove_edges_from(set(drawn.edges) - kept)
        assert shapes(near, text, anchors, options) == shapes(drawn, text, anchors, options), (text, options)


@pytest.fixture
def rings(db, cypher):
    """Fifty rings of four, of which the first has a tail, and a bank."""
    cypher(
        "UNWIND range(0, 196, 4) AS i CREATE (a:A {id: i})-[:x]->(:A {id: i + 1})-[:x]->(:A {id: i + 2})"
        "-[:x]->(:A {id: i + 3})-[:x]->(a)"
    )
    cypher(
        "MATCH (b {id: 1}) CREATE (b)-[:x]->(:A {id: 200})-[:x]->(:A {id: 201}), (b)-[:y]->(:Bank {id: 300})"
    )
    return Selection(id_property="id")


@pytest.mark.neo4j
def test_one_statement_reads_no_more_than_the_pattern_reaches(rings, read, cypher):
    ring = as_pattern(RING)
    near = read(load_surroundings, rings, ring, {"a": 0})
    assert (list(near.nodes.ids), near.relationship_count, near.origin.contents.partial) == (
        [0, 1, 2, 3],
        4,
        True,
    )
    _, statement = read.statements
    read(load_surroundings, rings, ring, {"a": [8, 12]})
    assert read.statements[1:] == [statement]
    assert list(read(load_surroundings, rings, ring, {"a": 0}, 1).nodes.ids) == [0, 1, 2, 3, 200, 201]

    number = cypher.value("MATCH (n {id: 4}) RETURN id(n)")
    near = read(load_surroundings, rings, ring, {"a": [StoredId(number), StoredId(10**9), 8]})
    assert list(near.nodes.ids) == list(range(4, 12))
    assert read(load_surroundings, rings, ring, {"a": []}).node_count == 0


@pytest.mark.neo4j
def test_an_unknown_anchor_is_an_error_and_an_unfit_one_is_not(rings, read):
    def count(selection, anchors):
        near = read(load_surroundings, selection, as_pattern(RING), anchors)
        assert near.node_count < 6
        return nm.count(near, RING, anchors=anchors)

    assert count(rings, {"a": 300}) == [0]
    assert count(rings, {"a": [300, 4]}) == [1]
    for selection, unknown in [
        *((rings, name) for name in (999, "0", [4, 999], 2**70, None, object())),
        (replace(rings, labels=("A",)), 300),
        (replace(rings, node_where="n.id > 0"), 0),
        *((Selection(), name) for name in (0, "4:another-database:0", "4:x:" + "9" * 30)),
    ]:
        with pytest.raises(UnknownIdError, match=r"The graph has no node .* Its ids look like"):
            count(selection, {"a": unknown})
    with pytest.raises(nm.InputError, match="no node 'z' to anchor"):
        count(rings, {"z": 0})
    with pytest.raises(nm.InputError, match="node_where must be a Cypher condition on n"):
        count(replace(rings, node_where="n.id >"), {"a": 0})


@pytest.mark.neo4j
def test_larger_surroundings_come_in_chunks_and_a_large_share_is_a_whole_load(rings, read, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_VALUES", 800)
    for anchors, nodes in (list(range(4, 32, 4)), 28), (list(range(4, 56, 4)), 203):
        near = read(load_surroundings, rings, as_pattern(RING), {"a": anchors})
        assert (near.node_count, nm.count(near, RING, anchors={"a": anchors})) == (nodes, [len(anchors)])
        assert sum("nm_most" in statement for statement in read.statements) == 2

    for hops in (routes.MOST_HOPS, 2):
        monkeypatch.setattr(routes, "MOST_HOPS", hops)
        ring = as_pattern(f"{RING} // {hops}")  # a pattern keeps its routes
        assert read(load_surroundings, rings, ring, {"a": anchors}).node_count == 203
        assert read(load_surroundings, rings, ring, {"a": [*anchors, 999]}).node_count == len(anchors)


@pytest.mark.neo4j
def test_the_front_doors_load_the_surroundings(rings, db, cypher):
    found = db.match(RING, anchors={"a": 0}, id_property="id")
    assert ([match.nodes["c"] for match in found], found.graph.node_count) == ([2], 4)
    assert db.write(found, "ring").created == 1
    assert db.node_counts(RING, anchors={"a": 0}, id_property="id")[100] == [0]
    with pytest.raises(UnknownIdError, match="no node 999"):
        db.count(RING, anchors={"a": 999}, id_property="id")

    # A label that only far nodes have is not left out, but one that no selected node has is.
    cypher("MATCH (n:A {id: 100}) SET n:Far")
    options = {"anchors": {"a": 0}, "id_property": "id", "labels": "A"}
    assert db.count("(a:A)-[:x]->(b:Far)", **options) == [0]
    with pytest.raises(nm.InputError, match="'Bank', which was not loaded"):
        db.count("(a:A)-[:x]->(b:Bank)", **options)

    cypher("MATCH (n:A) SET n.kind = CASE WHEN n:Far THEN 'Far' ELSE 'A' END")
    assert db.count("(a:A)-[:x]->(b:Far)", **options, label_property="kind") == [0]

    # A whole load would refuse this id property, so the procedure's answer shows that it made none.
    cypher("MATCH (n:A {id: 100}) REMOVE n.id")
    called = (
        "MATCH (n:A {id: 0}) "
        "CALL nearmatch.match.stream($ring, {anchors: {a: [n, null, 4]}, idProperty: 'id'}) "
        "YIELD nodes RETURN nodes.c.id AS id ORDER BY id"
    )
    assert cypher.column(called, ring=RING) == [2, 6]
