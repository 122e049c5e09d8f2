"""The procedures that search give what the Python functions give, as real nodes and relationships."""

import random
from collections import Counter

import networkx as nx
import pytest

import nearmatch as nm
from support.graphs import random_graph

pytestmark = pytest.mark.neo4j


def names(nodes):
    return "".join(node["name"][0] for _, node in sorted(nodes.items()))


def ids(elements):
    return {name: element.element_id for name, element in elements.items()}


def test_rows_hold_real_elements_and_compose(cypher, call, bank):
    whole, near = call("match.stream", bank, maxMissing=1, unique=True, idProperty="name")
    assert (names(whole["nodes"]), whole["missing"], whole["distance"]) == ("abc", [], 0)
    assert (names(near["nodes"]), near["missing"], near["distance"]) == ("def", ["ca"], 1)
    assert near["relationships"].keys() == {"ab", "bc"}
    assert near["relationships"]["bc"].end_node == near["nodes"]["c"]
    onwards = """
        CALL nearmatch.match.stream($ring, {maxMissing: 1}) YIELD nodes, relationships, missing
        WHERE missing = ['ca'] WITH nodes.a AS a, relationships MATCH (a)-[:PAYS]->(next)
        RETURN [a.name, next.name, relationships.bc.sum]
    """
    assert cypher.value(onwards, ring=bank) == ["dan", "eve", 9]


def test_a_row_says_why_a_relationship_is_missing(call, bank):
    rows = call("match.stream", f"{bank} WHERE ca.sum > $least", maxMissing=1, parameters={"least": 5})
    reasons = {names(row["nodes"]): row["reasons"] for row in rows}
    assert (reasons["abc"], reasons["def"], reasons["bca"]) == ({"ca": "predicate"}, {"ca": "absent"}, {})


@pytest.mark.parametrize("seed", range(2))
def test_every_option_gives_the_matches_of_python(db, call, seed):
    rng = random.Random(seed)
    db.import_graph(random_graph(rng, nx.MultiDiGraph, 12, 60, labels=["A", "B"], types=["x", "y"]))
    graph = db.load_graph()
    call("graph.project", "g")
    choices = [{}, {"unique": True}, {"induced": True}, {"missing_nodes": True}, {"limit": 7}]
    choices += [{"method": method} for method in ("treespan", "sapper", "sasum")]
    patterns = ["(a:A)", "(a)-[:x]->(b)--(c:B)-->(a)", "(a)-->(b)-->(c)-->(d)-->(a), (a)-[:y]->(b)"]
    seen = 0
    for pattern in patterns:
        for options in choices:
            wanted = nm.match(graph, pattern, 2, **options)
            config = {key.replace("_n", "N"): value for key, value in options.items()}
            rows = call("match.stream", pattern, maxMissing=2, graph="g", **config)
            found = [
                nm.Match(ids(row["nodes"]), ids(row["relationships"]), tuple(row["missing"]), row["distance"])
                for row in rows
            ]
            assert sorted(map(_fingerprint, found)) == sorted(map(_fingerprint, wanted)), (pattern, options)
            assert [row["distance"] for row in rows] == wanted.distances.tolist()
            if "limit" not in options:
                counts = call("match.count", pattern, maxMissing=2, graph="g", **config)
                assert [tuple(row.values()) for row in counts] == list(enumerate(wanted.counts()))
            seen += len(rows)
    assert seen > 1000


def _fingerprint(match):
    return sorted(match.nodes.items()), sorted(match.relationships.items()), match.missing, match.distance


@pytest.mark.parametrize("loading", [{}, {"idProperty": "name"}], ids=["element ids", "named"])
def test_a_variable_is_anchored_to_a_node_of_an_earlier_clause(cypher, call, bank, loading):
    call("graph.project", "bank", labels="Account", **loading)
    per_node = """
        MATCH (n) OPTIONAL MATCH (n)-->(next)
        CALL nearmatch.match.count($ring, {graph: $graph, maxMissing: 1, anchors: {a: n, b: next}})
        YIELD distance, matches WHERE matches > 0 RETURN n.name + distance
    """
    for graph in ("bank", None):
        found = cypher.column(per_node, ring=bank, graph=graph)
        assert sorted(found) == ["ann0", "bob0", "cat0", "dan1", "eve1"]
    several = """
        MATCH (n)-[{sum: 9}]->() WITH collect(n) AS payers
        CALL nearmatch.match.stream($ring, {graph: 'bank', anchors: {a: payers}}) YIELD nodes
        RETURN nodes.a.name
    """
    assert sorted(cypher.column(several, ring=bank)) == ["ann", "bob"]


def test_a_list_of_nodes_is_a_pattern(cypher, call, bank):
    query = """
        MATCH (n) WHERE n.name IN ['ann', 'bob', 'cat'] WITH collect(n) AS example
        CALL nearmatch.match.count(example, {maxMissing: 1, unique: true}) YIELD matches RETURN matches
    """
    assert cypher.column(query) == [1, 1]


def test_a_stream_does_not_see_the_writes_of_its_own_statement(cypher, call):
    cypher("UNWIND range(1, 100) AS i CREATE (:Leaf {i: i})-[:ON]->(:Twig)")
    cypher("CREATE (root:Root) WITH root MATCH (leaf:Leaf) CREATE (leaf)-[:TO]->(root)")
    call("graph.project", "tree", properties="i")
    grow = """
        CALL nearmatch.match.stream('(a:Leaf)-[:TO]->(root)<-[:TO]-(b:Leaf)', {graph: $graph}) YIELD nodes
        WITH nodes.a AS a, nodes.b AS b, nodes.root AS root SET a:Seen, a.i = 0
        FOREACH (_ IN CASE WHEN id(a) = id(b) + 2 THEN [1] ELSE [] END | CREATE (:Leaf)-[:TO]->(root))
        RETURN count(*)
    """
    assert cypher.value(grow, graph=None) == 100 * 99
    assert cypher.value(grow, graph="tree") == 100 * 99


def test_node_counts_and_missing_links(cypher, call, bank):
    cypher(
        "MATCH (d {name: 'dan'}), (f {name: 'fay'}) CREATE (d)-[:PAYS]->(:Account {name: 'gus'})-[:PAYS]->(f)"
    )
    options = {"maxMissing": 1, "unique": True}
    rows = call("nodeCounts.stream", bank, **options)
    assert [row["matches"] for row in rows] == [2, 2, 1, 1, 1, 1, 1]
    counts = {row["node"]["name"]: row["counts"] for row in rows}
    assert (counts["ann"], counts["dan"], counts["gus"]) == ([1, 0], [0, 2], [0, 1])
    (link,) = call("missingLinks.stream", bank, **options, topK=5)
    assert (link.pop("source")["name"], link.pop("target")["name"]) == ("fay", "dan")
    assert link == {"type": "PAYS", "directed": True, "completes": 2, "counts": [0, 2]}


@pytest.fixture
def molecules(db):
    smiles = {"ethanol": "CCO", "propanol": "CCCO", "acetic acid": "CC(=O)O", "CO": "C=O"}
    db.import_graph(nm.Collection({name: nm.molecule(text) for name, text in smiles.items()}))
    return db.load_collection()


def hits(rows):
    return [(row["id"], row["distance"]) for row in rows]


def test_a_query_is_text_smiles_an_id_an_anchor_or_nodes(cypher, call, refusal, molecules):
    wanted = [(hit.id, hit.distance) for hit in nm.similar(molecules, molecules["ethanol"], 2)]
    assert wanted == [("ethanol", 0), ("acetic acid", 2), ("propanol", 2)]
    (projected,) = call("graph.project", "all", groupBy={"imported": True})
    assert (projected["graphCount"], projected["nodeCount"]) == (4, 13)
    for query in ("ethanol", {"id": "ethanol"}, "OCC", "(:C)-[:SINGLE]-(:C)-[:SINGLE]-(:O)"):
        rows = call("similar.stream", query, maxDistance=2, graph="all")
        assert hits(rows) == wanted
    assert Counter(label for node in rows[1]["nodes"] for label in node.labels) == {"C": 2, "O": 2}
    assert hits(call("similar.stream", "ethanol", maxDistance=2, method="pars")) == wanted
    assert hits(call("similar.stream", "CO", topK=1, graph="all")) == [("CO", 0)]
    assert hits(call("similar.stream", {"pattern": "CO"}, topK=1, graph="all")) == [("CO", 1)]
    assert "Did you mean 'ethanol'" in refusal("similar.stream", "etanol", topK=1, graph="all")
    by_nodes = """
        MATCH (anchor:NearMatchGraph {id: 'ethanol'}) UNWIND [anchor, [(anchor)-->(n) | n]] AS query
        CALL nearmatch.similar.stream(query, {maxDistance: 2, graph: 'all'}) YIELD id, distance
        RETURN id, distance
    """
    assert hits(cypher(by_nodes)) == 2 * wanted

    found = call("containing.stream", "CC=O", maxMissing=1, graph="all")
    assert hits(found) == [(hit.id, hit.distance) for hit in nm.containing(molecules, "CC=O", 1)]
    assert hits(found)[0] == ("acetic acid", 0)
    pairs = call("similarPairs.stream", maxDistance=2, graph="all")
    assert [tuple(row.values()) for row in pairs] == [
        (pair.a, pair.b, pair.distance, pair.distance) for pair in nm.similar_pairs(molecules, 2)
    ]
    assert call("editDistance", "ethanol", "propanol", graph="all")[0]["distance"] == 2
    assert "is a collection" in refusal("match.count", "(a)", graph="all")


def test_every_grouping(cypher, call, refusal, bank):
    cypher("MATCH (s:Shop), (a:Account) WHERE a.name < 'c' SET a.team = 7 CREATE (s)-[:SERVES]->(a)")
    for grouping, sizes in [
        ("team", [2]),
        ({"anchor": "Shop", "type": "SERVES", "idProperty": "name"}, [2]),
        ({"component": True}, [3, 3]),
        ({"neighbourhood": True, "hops": 1}, [2, 2, 3, 3, 3, 3]),
        ({"query": "MATCH (n:Account) RETURN n.name < 'b' AS id, n AS nodes"}, [1, 5]),
    ]:
        rows = call("containing.stream", "(a)", labels="Account", groupBy=grouping)
        assert sorted(len(row["nodes"]) for row in rows) == sizes
    assert "Did you mean 'hops'" in refusal(
        "containing.stream", "(a)", groupBy={"neighbourhood": True, "hop": 1}
    )
    assert "{component: true}" in refusal("containing.stream", "(a)", groupBy=3)
    assert "{anchor: label}" in refusal("containing.stream", "(a)")


def test_edit_distance_names_the_real_elements(cypher, call, bank):
    (row,) = call("editDistance", "(c:C)-[:SINGLE]-(o:O)", "(x:C)-[:DOUBLE]-(y:O)")
    assert (row["distance"], row["edits"][0]["before"], row["edits"][0]["after"]) == (1, "SINGLE", "DOUBLE")
    assert call("editDistance", "(:A)", "(:B)--(:C)", maxDistance=1) == [
        {"distance": None, "edits": None, "cost": None}
    ]
    assert call("editDistance", "(a:A)--(:B)", "(:A)--(b:B)", anchors={"a": "b"})[0]["distance"] == 2
    query = """
        MATCH (ann {name: 'ann'}), (dan {name: 'dan'})
        CALL nearmatch.editDistance([(ann)-[*3]->(n) | n] + [(ann)--(n) | n], [(dan)-[*0..2]->(n) | n],
            {anchors: [[ann, dan]]}) YIELD edits
        UNWIND edits AS edit RETURN [edit.action, edit.a.sum, edit.source.name, edit.target.name]
    """
    assert cypher.column(query) == [["delete", 1, "cat", "ann"]]


def test_bad_input_names_the_cause_in_the_words_of_cypher(cypher, call, refusal, bank):
    for config, words in [
        ({"maxMising": 1}, "no option 'maxMising' here. Did you mean 'maxMissing'"),
        ({"max_missing": 1}, "no option 'max_missing' here. Did you mean 'maxMissing'"),
        ({"maxMissing": "two"}, "maxMissing must be a whole number"),
        ({"unique": 1}, "unique must be true, false or"),
        ({"labels": ["Acount"]}, "Did you mean 'Account'"),
        ({"nodeWhere": "n.name >"}, "nodeWhere must be a Cypher condition"),
        ({"nodeWhere": "1 / size(n.name + '') / 0 = 1"}, "by zero"),
        ({"anchors": {"z": None}}, "no node 'z' to anchor"),
        ({"maxMissing": "5%, %s"}, "not '5%, %s'."),
        ({"graph": "none"}, "no projection 'none'"),
        ({"graph": "none", "labels": "Account"}, "Give that option to nearmatch.graph.project"),
    ]:
        message = refusal("match.count", bank, **config)
        assert message.startswith("ArgumentError: "), message
        assert words in message
    assert "(a)-[" in refusal("match.count", "(a)-[")
    for pattern in (None, 7, [], [1], {}, "", "/etc/hostname"):
        assert refusal("match.count", pattern).startswith("ArgumentError: ")
    assert call("match.count", "(a:Shop)", maxMissing=None) == [{"distance": 0, "matches": 1}]


def test_a_count_beyond_64_bits_is_not_cut(cypher, refusal):
    cypher("CREATE (hub:Hub) WITH hub UNWIND range(1, 1000) AS i CREATE (hub)-[:TO]->()")
    star = "(hub:Hub)" + ", (hub)-->()" * 7
    assert str(1000 * 999 * 998 * 997 * 996 * 995 * 994) in refusal("match.count", star)


@pytest.mark.parametrize("prefix", ["CYPHER 5", "CYPHER 25"])
def test_both_versions_of_cypher(server, cypher, call, bank, prefix):
    if prefix == "CYPHER 25" and server.version.startswith("5."):
        prefix = ""  # it has only the one
    query = f"{prefix} CALL nearmatch.match.stream($ring) YIELD nodes RETURN nodes.a.name"
    assert sorted(cypher.column(query, ring=bank)) == ["ann", "bob", "cat"]
