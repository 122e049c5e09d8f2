"""Cases as a tag: they keep their nodes and notes while they grow, merge and split."""

import random
from itertools import count

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.writers.tags import case_findings, sweeping
from support.tags import Meddling, pay, published, summary, unpay

pytestmark = pytest.mark.neo4j
PAYS = "(m:Account)-[t:PAYS]->(n:Account)"


def write(db, **options):
    return db.write(db.cases(PAYS, id_property="name", **options), "rings")


def keys(db):
    return {"".join(sorted({*it.nodes["m"], *it.nodes["n"]})): it.key for it in db.read_tag("rings")}


def test_growing_merging_and_splitting(db, cypher, monkeypatch):
    pay(cypher, "ab pq qr xy")
    assert write(db) == summary(created=3)
    first = keys(db)
    cypher("MATCH (m:NearMatch) WHERE m.key IN $keys SET m.note = m.key", keys=[first["ab"], first["xy"]])
    pay(cypher, "bc")
    assert write(db) == summary(changed=1, kept=2)
    assert keys(db)["abc"] == first["ab"]

    pay(cypher, "cp rx")
    assert write(db) == summary(changed=1, removed=2)
    assert keys(db) == {"abcpqrxy": first["ab"]}
    news = db.tag_changes("rings")
    assert [(then.matches, now.matches) for then, now in news.changed] == [(2, 7)]
    assert [it.merged_into for it in news.went] == [first["ab"]] * 2
    changes = "CALL nearmatch.tags.changes('rings') YIELD change, nodes, relationships "
    changes += "RETURN [change, size(nodes.m), size(relationships.t)]"
    assert cypher.column(changes) == [["changed", 7, 7], ["went", 2, 2], ["went", 1, 1]]

    unpay(cypher, "rx")
    assert write(db) == summary(created=1, changed=1)
    assert keys(db) == {"abcpqr": first["ab"], "xy": first["xy"]}
    assert published(cypher) == [("abcpqbcpqr", 0), ("xy", 0)]
    [(then, _)] = db.tag_changes("rings").changed
    assert "y" in then.nodes["n"]

    monkeypatch.setattr(sweeping, "KEPT_RUNS", 1)
    monkeypatch.setattr(sweeping, "KEPT_SECONDS", 0)
    assert write(db) == summary(kept=2)
    assert cypher.value("RETURN COUNT { ()-[:NM_INCLUDES]->() }") == 12
    assert cypher.value("MATCH (m:NearMatch) RETURN count(m.note)") == 2


def test_after_any_edits_a_tag_holds_the_cases_and_each_continues_one_that_it_overlaps(db, cypher):
    rng, paid, before = random.Random(2), set(), {}
    for _ in range(6):
        toggled = {"".join(rng.sample("abcdefghijklmn", 2)) for _ in range(3)} | set(sorted(paid)[::3])
        pay(cypher, " ".join(sorted(toggled - paid)))
        unpay(cypher, " ".join(toggled & paid))
        paid ^= toggled
        write(db)
        now = keys(db)
        components = nx.connected_components(nx.Graph(map(tuple, paid)))
        assert now.keys() == {"".join(sorted(nodes)) for nodes in components}
        for nodes, key in now.items():
            earlier = {its for others, its in before.items() if set(others) & set(nodes)}
            assert key in earlier or earlier <= set(now.values())
        before = now


def test_a_case_by_variables_is_known_by_their_images(db, cypher, monkeypatch):
    pay(cypher, "az bz ay")
    options = {"by": "n", "order_by": "size(m) DESC"}
    write(db, **options)
    first = keys(db)
    pay(cypher, "cy dy")
    unpay(cypher, "ay")
    assert write(db, **options) == summary(changed=1, kept=1)
    assert keys(db) == {"abz": first["abz"], "cdy": first["ay"]}
    assert [it.values for it in db.read_tag("rings")] == [{"size(m)": 2}] * 2
    monkeypatch.setattr(case_findings, "LARGEST_CASE", 2)
    with pytest.raises(nm.LimitError, match="up to 2 nodes"):
        write(db, **options)


def test_a_writer_that_dies_after_any_commit_shows_the_old_cases_and_is_undone(db, cypher):
    pay(cypher, "ab bc xy")
    old = db.cases(PAYS, id_property="name")
    db.write(old, "rings")
    before = published(cypher)
    pay(cypher, "cx")
    unpay(cypher, "ab")
    new = db.cases(PAYS, id_property="name")
    for last in count(2):

        def die(commits, last=last):
            if commits == last:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            nm.Database(Meddling(cypher.driver, after=die)).write(new, "rings")
        if published(cypher) != before:
            break
        assert db.write(old, "rings") == summary(kept=2)
        marked = (
            "MATCH ()-[r]->() RETURN count(r.until) + count(r.mergedInto) + COUNT { ()-[:NM_INCLUDES]->() }"
        )
        assert cypher.value(marked) == 6
    assert last > 5
    assert published(cypher) == [("bcxcxy", 0)]
