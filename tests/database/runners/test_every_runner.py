"""Loading, searching and writing through each `CypherRunner`: the driver's, py2neo's and a procedure's.

`make test` runs this on Neo4j 5.26, and `make test-servers` on 2026.
"""

import datetime as dt
import itertools
import random

import networkx as nx
import pytest

import nearmatch as nm
from support.edit_oracle import brute_edit_distance
from support.fronts import InCypher, InPython
from support.graphs import random_graph
from support.substructure_oracle import brute_substructure_distance

pytestmark = pytest.mark.neo4j

RING = "(a:Account)-[ab:PAYS]->(b:Account)-[bc:PAYS]->(c:Account)-[ca:PAYS]->(a)"
QUERY = "(a:C)-[:S]->(b:C)-[:D]->(c:O)"
MOLECULES = {"labels": ["Atom"], "group_by": "molecule", "label_property": "element"}


@pytest.fixture(params=["driver", "py2neo", "procedure"])
def front(request, cypher):
    if request.param == "procedure":
        yield InCypher(cypher)
        return
    target = cypher.driver if request.param == "driver" else request.getfixturevalue("py2neo_graph")
    with nm.connect(target) as db:
        yield InPython(db)


@pytest.fixture
def pay(cypher):
    """`pay("ab bc")` has a pay b, and b pay c."""

    def create(pairs):
        cypher(
            "UNWIND $pairs AS pair MERGE (a:Account {name: pair[0]}) MERGE (b:Account {name: pair[1]}) "
            "CREATE (a)-[:PAYS]->(b)",
            pairs=[list(pair) for pair in (pairs.split() if isinstance(pairs, str) else pairs)],
        )

    return create


@pytest.fixture
def molecules(db):
    rng = random.Random(3)
    graphs = {
        f"m{number}": random_graph(rng, nx.DiGraph, 3, 1, connected=True, labels="CCO", types="SD", loops=0)
        for number in range(15)
    }
    whole = nx.union_all(graphs.values(), rename=[f"{name}." for name in graphs])
    for key, atom in whole.nodes(data=True):
        atom.update(label="Atom", element=atom["label"], molecule=key.partition(".")[0])
    db.import_graph(whole)
    return graphs


def in_any_order(rows):
    return sorted((sorted(nodes.items()), *rest) for nodes, *rest in rows)


def test_a_load_takes_what_is_selected(front, cypher):
    assert front.size() == (0, 0)
    cypher(
        "CREATE (a:Account:`Odd ``name`` é` {n: 1})-[:PAYS {sum: 5}]->(b:Account {n: 2}), "
        "(b)-[:PAYS {sum: 50}]->(b), (a)-[:PAYS]->(b), (a)-[:OWNS]->(:Shop), ()"
    )
    assert front.size() == (4, 4)
    assert front.size(labels=["Account"]) == (2, 3)
    assert front.size(labels=["Odd `name` é", "Shop"], types=["OWNS"]) == (2, 1)
    assert front.size(node_where="n.n >= $n", relationship_where="r.sum > 9", parameters={"n": 1}) == (2, 1)


def test_a_load_whose_columns_outgrow_a_network_buffer(front, cypher):
    cypher(
        "UNWIND range(1, 9100) AS n "
        "CREATE (:Left {n: n})-[:TO {w: n % 7}]->(:Right {name: 'the right one of ' + n})",
    )
    assert front.count("(a:Left)-[:TO {w: 0}]->(b:Right)") == [1300]
    assert front.count("(a:Left {n: 9099})-[:TO]->(b:Right {name: 'the right one of 9099'})") == [1]


def test_every_kind_of_property_arrives_intact(front, cypher):
    values = ["é😀", -(2**62), 0.1, True, ["a", "b"], dt.date(2024, 2, 29), dt.time(1, 2, 3, 4)]
    values += [dt.datetime(2024, 1, 2, 3, 4, 5, 6, dt.timezone(dt.timedelta(hours=-5))), dt.datetime(1, 1, 2)]
    cypher("UNWIND range(0, size($v) - 1) AS n CREATE (:Thing {name: n, value: $v[n]})", v=values)
    for number, value in enumerate(values):
        assert front.match("(t:Thing {value: $v})", parameters={"v": value}) == [({"t": number}, [], 0)]


def test_matches_are_those_of_a_brute_force(front, pay):
    rng = random.Random(1)
    pairs = [(rng.choice("abcdefgh"), rng.choice("abcdefgh")) for _ in range(26)]  # with loops and parallels
    pay(pairs)
    expected = []
    for trio in itertools.permutations(sorted({*itertools.chain(*pairs)}), 3):
        nodes = dict(zip("abc", trio, strict=True))
        missing = [name for name in ("ab", "bc", "ca") if (nodes[name[0]], nodes[name[1]]) not in pairs]
        if len(missing) <= 1:
            expected.append((nodes, missing, len(missing)))
    counts = [sum(distance == wanted for *_, distance in expected) for wanted in (0, 1)]
    assert all(counts)

    found = front.match(RING, max_missing=1)
    assert in_any_order(found) == in_any_order(expected)
    assert [distance for *_, distance in found] == [0] * counts[0] + [1] * counts[1]
    assert front.count(RING, max_missing=1) == counts
    assert front.count(RING, max_missing=1, unique=True, method="treespan") == [n // 3 for n in counts]


def test_hits_are_those_of_a_brute_force(front, molecules):
    query = nx.DiGraph([(0, 1, {"label": "S"}), (1, 2, {"label": "D"})])
    nx.set_node_attributes(query, dict(enumerate("CCO")), "label")
    edits = {name: brute_edit_distance(query, graph) for name, graph in molecules.items()}
    missing = {
        name: brute_substructure_distance(nm.Pattern(QUERY), graph) for name, graph in molecules.items()
    }
    for kind, bound, distances in [
        ("similar", {"max_distance": 3}, edits),
        ("containing", {"max_missing": 1}, missing),
    ]:
        expected = {name: distance for name, distance in distances.items() if distance <= max(bound.values())}
        assert 0 < len(expected) < len(molecules)
        assert dict(front.search(kind, QUERY, **bound, **MOLECULES)) == expected
        assert front.write(kind, QUERY, kind, **bound, **MOLECULES) == {"created": len(expected)}
        assert front.write(kind, QUERY, kind, **bound, **MOLECULES) == {"kept": len(expected)}


def test_a_tag_follows_the_data_and_leaves_it_as_it_was(front, cypher, pay):
    def write():
        return front.write("match", RING, "rings", max_missing=1, unique=True)

    pay("ab bc ca xy yz pq qr")
    assert write() == {"created": 3}
    assert write() == {"kept": 3}

    pay("zx lm mn")
    cypher("MATCH (:Account {name: 'p'})-[r:PAYS]->() DELETE r")
    assert write() == {"created": 1, "changed": 1, "kept": 1, "removed": 1}
    assert front.tags() == [("rings", 3)]
    held = sorted(("".join(sorted(nodes.values())), distance) for nodes, distance in front.read("rings"))
    assert held == [("abc", 0), ("lmn", 1), ("xyz", 0)]
    assert front.size() == (12, 9)  # a load skips the tag

    front.drop("rings")
    before = cypher.dump()
    assert write() == {"created": 3}
    assert front.drop("rings") == 3
    assert (cypher.dump(), front.tags()) == (before, [])


def test_a_note_on_a_match_is_not_dropped_unasked(front, cypher, pay):
    pay("ab bc ca")
    front.write("match", RING, "rings", unique=True)
    cypher("MATCH (m:NearMatch) SET m.note = 'seen'")
    with pytest.raises(front.Error, match="force"):
        front.drop("rings")
    assert cypher.column("MATCH (m:NearMatch) RETURN m.note") == ["seen"]
    assert front.drop("rings", force=True) == 1


def test_what_one_runner_wrote_another_keeps(front, db, pay):
    pay("ab bc ca xy yz")
    assert front.write("match", RING, "rings", max_missing=1) == {"created": 6}
    assert db.write(db.match(RING, 1, id_property="name"), "rings").kept == 6
    assert front.write("match", RING, "rings", max_missing=1) == {"kept": 6}


def test_mistakes_are_named_and_change_nothing(front, cypher, pay):
    pay("ab bc ca")
    before = cypher.dump()
    for pattern, options, words in [
        (RING.replace("Account", "Acount"), {}, "Did you mean 'Account'"),
        ("(a)-[:PAYS->(b)", {}, "column"),
        (RING, {"uniqe": True}, "Did you mean 'unique'"),
        (RING, {"node_where": "n.name = = 1"}, "Invalid input"),
        (RING, {"limit": 1}, "partial"),
    ]:
        with pytest.raises(front.Error, match=words):
            front.write("match", pattern, "rings", **options)
    assert cypher.dump() == before
