"""Missing links as a tag."""

from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.cli import main
from support.tags import RING, pay, summary, unpay

pytestmark = pytest.mark.neo4j


def links(db, pattern=RING, **options):
    return db.missing_links(pattern, 1, **{"id_property": "name"} | options)


def held(db):
    return [
        nm.MissingLink(*it.nodes.values(), it.type, it.directed, it.completes, it.counts)
        for it in db.read_tag("next")
    ]


def test_links_are_stored_ranked_and_kept_up_to_date(db, cypher, capsys):
    pay(cypher, "ab bc xy yz")
    assert db.write(links(db, unique=True), "next") == summary(created=2)
    stored = "MATCH (t)-[f:NM_FOUND]->(m)-[:NM_INCLUDES {role: 'source'}]->({name: 'z'}) "
    stored += "MATCH (m)-[:NM_INCLUDES {role: 'target'}]->(n) RETURN [t.kind, n.name, f {.*}]"
    entry = {"since": 1, "distance": 1, "type": "PAYS", "directed": True, "completes": 1, "counts": [0, 1]}
    assert cypher.value(stored) == ["links", "x", entry]

    pay(cypher, "xw wz")
    found = links(db, unique=True)
    assert db.write(found, "next") == summary(changed=1, kept=1)
    assert held(db) == list(found)
    assert db.read_tag("next").to_pandas()["completes"].tolist() == [2, 1]
    assert main(["tags", "next"]) == 0
    words = capsys.readouterr().out.split()
    assert " ".join(words[:10]) == "source target type distance completes z x PAYS 1 2"
    unpay(cypher, "ab")
    assert db.write(links(db, unique=True), "next") == summary(kept=1, removed=1)


def test_two_types_between_the_same_nodes_are_two_links(db, cypher):
    pay(cypher, "ab bc")
    cypher("CREATE (:Account {name: 'x'})-[:OWES]->(:Account {name: 'y'})")
    both = "(a)-[:PAYS]->(b)-[:PAYS]->(c), (a)-[:PAYS]->(c), (a)-[:OWES]->(c)"
    found = db.missing_links(both, 2, id_property="name")
    assert {link.type for link in found if (link.source, link.target) == ("a", "c")} == {"PAYS", "OWES"}
    assert db.write(found, "next") == summary(created=len(found))
    assert db.write(found, "next") == summary(kept=len(found))
    assert set(held(db)) == set(found)


def test_an_undirected_link_is_the_same_either_way_round(db, cypher):
    pay(cypher, "ab bc")
    cypher("MATCH (n) SET n.backwards = size(split('cba', n.name)[0])")
    triangle = "(a:Account)--(b:Account)--(c:Account)--(a)"
    assert db.write(links(db, triangle, types="PAYS"), "next") == summary(created=1)
    assert db.write(links(db, triangle, id_property="backwards"), "next") == summary(kept=1)


def test_stored_links_of_format_1_can_be_read_and_rewritten(db, cypher):
    cypher(Path(__file__).with_name("fixtures").joinpath("tag-format-1-links.cypher").read_text())
    assert held(db) == [nm.MissingLink("c", "a", "PAYS", True, 1, (0, 1))]
    assert db.write(links(db, unique=True), "next") == summary(kept=1)
