"""Costs in tags and procedures, roots, and a diff by ids."""

import networkx as nx
import pytest

import nearmatch as nm

pytestmark = pytest.mark.neo4j
TEAMS = {"id_property": "name", "group_by": "team"}
SUMS = {"relationship_change": {"euclidean": ["sum"], "scale": 0.125}, "relationship_insert": 0.75}


def test_a_tag_holds_costs_and_can_be_asked_again(doors, db, cypher):
    options = TEAMS | {"max_distance": 2.5, "costs": SUMS}
    wanted = [(hit.id, hit.distance) for hit in db.similar(nm.Member("y"), **options)]
    assert wanted[0] == ("y", 0.0)
    assert any(distance % 1 for _, distance in wanted)
    for door in doors:
        door.ask("similar", [nm.Member("y")], options, {"tag": "t"})
        assert [(hit.id, hit.distance) for hit in db.ask_again(db.tag_runs("t")[-1])] == wanted
    assert not any(run.created or run.changed for run in db.tag_runs("t")[1:])
    rows = cypher("CALL nearmatch.tags.read('t') YIELD id, distance, cost")
    assert sorted(tuple(row.values()) for row in rows) == sorted((i, -(-it // 1), it) for i, it in wanted)


def test_lists_of_nodes_are_read_with_what_the_costs_need(doors, cypher):
    query = """
        MATCH (a {name: 'ann'}), (b {name: 'bob'}), (c {name: 'cat'})
        CALL nearmatch.editDistance([b, c], [c, a], $config) YIELD distance, cost RETURN distance, cost
    """
    costs = {"relationshipChange": {"euclidean": ["sum"], "scale": 0.0625}}
    assert cypher(query, config={"costs": costs}) == [{"distance": 1, "cost": 0.5}]
    assert cypher(query, config={"anchors": "ids"}) == [{"distance": 4, "cost": 4.0}]


def test_roots_in_neighbourhoods(doors, db, cypher):
    shell, load = doors[2], {"id_property": "name", "group_by": nm.ByNeighbourhood("Account")}
    wanted = [(hit.id, hit.distance) for hit in db.similar(nm.Member("dan"), 9, rooted=True, **load)]
    assert wanted != [(hit.id, hit.distance) for hit in db.similar(nm.Member("dan"), 9, **load)]
    config = {"idProperty": "name", "groupBy": {"neighbourhood": "Account"}, "maxDistance": 9, "rooted": True}
    words = (
        "similar dan --id-property name --by-neighbourhood Account --max-distance 9 --rooted --format jsonl"
    )
    for rows in (cypher("CALL nearmatch.similar.stream('dan', $c)", c=config), shell.run(*words.split())):
        assert [(row["id"], row["distance"]) for row in rows] == wanted
    [row] = shell.run("distance", "(a:A)--(b:B)", "(b:A)--(a:B)", "--same-ids", "--format=jsonl")
    assert row == {"distance": 2}


def test_a_matrix_minds_its_timeout_within_a_hard_pair():
    hard = [nx.gnm_random_graph(40, 120, seed) for seed in range(2)]
    with pytest.raises(nm.SearchTimeout, match="Comparing did not finish"):
        nm.distance_matrix(hard, timeout=0.05)
