"""`through` and `through_where` on a database, against the same search on a whole load."""

import os
import random

import pytest
from neo4j.exceptions import ClientError

import nearmatch as nm
from nearmatch.loaders.cypher import surroundings
from support.surroundings import fill, random_question

pytestmark = [pytest.mark.neo4j, pytest.mark.filterwarnings("ignore::nearmatch.PatternWarning")]

ROUNDS = int(os.environ.get("NEARMATCH_ROUNDS", "1"))
RING = "(a:Account)-[:PAYS]->(b:Account)-[:PAYS]->(c:Account)-[:PAYS]->(a)"
LOADS = [
    {},
    {"id_property": "code", "directed": False},
    {"labels": ["A", "B"], "types": ["x", "y"], "id_property": {"A": "id", "B": "id"}},
    {"label_property": "kind", "type_property": "kind"},
    {"node_where": "n.w <> $w // a comment", "relationship_where": "r.w <> 3", "parameters": {"w": 1}},
]


def rows_of(matches):
    return sorted(repr((m.nodes, m.relationships, m.paths, m.reasons, m.distance)) for m in matches)


@pytest.mark.parametrize(
    "rounds", [pytest.param(2 * ROUNDS, id="few"), pytest.param(100, id="many", marks=pytest.mark.long)]
)
def test_the_answers_are_those_of_a_whole_load(db, cypher, monkeypatch, rounds):
    fill(db, cypher, rounds, 60, 170)
    rng, matched, smaller = random.Random(rounds), 0, 0
    for number in range(rounds):
        load = LOADS[number % len(LOADS)]
        whole, text = db.load_graph(properties="w", **load), ""
        while "[" not in text:
            text, anchored, options = random_question(rng)
        if number % 4 == 3:
            text = text.replace("[r0]", "[r0*1..2]") if "r0." not in text else text
        options |= {"unique": rng.choice([False, True, "node_set"]), "unknown_names": "absent"}
        options |= {"identity": "relationships"} if rng.random() < 0.2 else {}
        if rng.random() < 0.2 and not load:
            options["anchors"] = {anchored[0]: rng.sample(list(whole.nodes.ids), 30)}
        with monkeypatch.context() as patch:
            if number % 7 == 6:
                patch.setattr(surroundings, "elements_that_fit", lambda _: 0)
                patch.setattr(surroundings, "LARGE_SHARE", 100)
            for count in (1, 3, 20):
                through = rng.sample(list(whole.relationships.ids), count)
                expected = nm.match(whole, text, through=through, **options)
                found = db.match(text, through=through, **options, **load)
                assert rows_of(found) == rows_of(expected), (text, options, load)
                matched += bool(expected)
                smaller += found.graph.origin.contents.surroundings
    assert matched > rounds / 2
    assert smaller > 2 * rounds


@pytest.fixture
def ids(cypher):
    """Ten rings of three, whose transfers are numbered, and a relationship that no ring can use."""
    cypher("""
        UNWIND range(0, 27, 3) AS n
        CREATE (a:Account {n: n})-[:PAYS {n: n}]->(:Account {n: n + 1})-[:PAYS {n: n + 1}]->
            (:Account {n: n + 2})-[:PAYS {n: n + 2}]->(a)
        WITH a WHERE a.n = 0 CREATE (a)-[:OWNS {n: 30}]->(:Phone {n: 30})
    """)
    return cypher.column("MATCH ()-[r]->() RETURN elementId(r) ORDER BY r.n")


def test_only_the_surroundings_are_loaded_and_a_tag_can_be_asked_again(db, cypher, ids):
    [(record,)] = cypher.driver.execute_query("MATCH ()-[r {n: 4}]->() RETURN r").records
    ways = [{"through": it} for it in (ids[4], [ids[4], ids[30]], record, [record])]
    for way in [*ways, {"through_where": "r.n IN $n // a comment", "parameters": {"n": [4, 30, 99]}}]:
        found = db.match(RING, unique=True, id_property="n", **way)
        assert [match.nodes for match in found] == [{"a": 3, "b": 4, "c": 5}]
        assert (found.graph.node_count, found.graph.relationship_count) == (3, 3)
    assert db.count(RING, through=[]) == db.count(RING, through=ids[30]) == [0]
    db.write(found, "new")
    cypher("MATCH ()-[r {n: 7}]->() SET r.n = 99")
    assert sorted(match.nodes["a"] for match in db.ask_again(db.tag_runs("new")[-1])) == [3, 6]


def test_what_names_no_relationship_is_refused(db, ids):
    for wrong in (4, "tx4", ids[4] + "000", "5:another-database:" + ids[4].rpartition(":")[2]):
        with pytest.raises(nm.UnknownIdError, match=r"takes element ids, .* use through_where="):
            db.count(RING, through=[wrong])
    with pytest.raises(nm.InputError, match=r"through_where must be a Cypher condition on r, but 'n\.n = 4'"):
        db.count(RING, through_where="n.n = 4")
    rows = "MATCH (source)-[r:PAYS]->(target) RETURN source, target, 'PAYS' AS type, r.n AS id"
    assert db.count(RING, through=[4], relationship_query=rows) == [3]
    with pytest.raises(nm.InputError, match="Give the ids of its rows as through"):
        db.count(RING, through_where="r.n = 4", relationship_query=rows)


def test_a_procedure_takes_relationships_even_before_they_are_committed(cypher, ids):
    count = "CALL nearmatch.match.count($ring, {unique: true, %s}) YIELD matches RETURN matches"
    closing = "MATCH (a {n: 4})-->(b)-->(c) CREATE (b)-[:PAYS]->(d:Account)-[r:PAYS]->(a) WITH r "
    assert cypher.value(closing + count % "through: [r, null]", ring=RING) == 1
    deleting = "MATCH ()-[r {n: 28}]->() DELETE r WITH r "
    assert cypher.value(deleting + count % "through: r", ring=RING) == 0
    with pytest.raises(ClientError, match="through takes relationships, not a node"):
        cypher("MATCH (n {n: 4}) " + count % "through: n", ring=RING)

    cypher("CALL nearmatch.graph.project('rings', {replace: true})")
    assert cypher.value(count % "graph: 'rings', throughWhere: 'r.n < 6'", ring=RING) == 3
    own = "MATCH (a {n: 1}), (b {n: 2}) CREATE (a)-[r:NM_CONTAINS]->(b) WITH r "
    assert cypher.value(own + count % "graph: 'rings', through: r, failOnWarning: true", ring=RING) == 0
    with pytest.raises(ClientError, match="The projection 'rings' lacks 1 of the 1 relationships"):
        cypher(closing + count % "graph: 'rings', through: r, failOnWarning: true", ring=RING)
    cypher("CALL nearmatch.graph.drop('rings')")
