"""Paths, and the other identities of a match, in tags, tables and procedures."""

import pytest

import nearmatch as nm
from support.tags import RING, pay, summary, unpay

pytestmark = pytest.mark.neo4j
RINGS = "(a:Account)-[t:PAYS*2..4]->(a) WHERE increasing(t.at)"


def stamp(cypher):
    """Give each new payment a time, later than all others and in the order of its payer's name."""
    cypher("""
        MATCH ()-[r:PAYS]->() WITH count(r.at) AS done
        MATCH (a)-[r:PAYS]->() WHERE r.at IS NULL WITH done, r ORDER BY a.name WITH done, collect(r) AS new
        FOREACH (i IN range(0, size(new) - 1) | SET (new[i]).at = done + i)
    """)


def plain(found):
    return sorted(repr((it.nodes, it.paths, it.relationships, it.missing, it.reasons)) for it in found)


def test_paths_come_back_as_they_were_found(db, cypher):
    pay(cypher, "ab bc ca cd da")
    stamp(cypher)
    found = db.match(RINGS, 1, id_property="name")
    assert {len(it.paths["t"]) for it in found} == {3, 4, 5}
    for wanted in (summary(created=len(found)), summary(kept=len(found))):
        assert db.write(found, "t", tag_properties="t.at") == wanted
    held = db.read_tag("t")
    assert plain(held) == plain(found)
    table = found.to_pandas(properties="t.at")
    assert sorted((it.paths["t"], it.values["t.at"]) for it in held) == sorted(
        (path, [at for at in times if at is not None]) for path, times in table[["t", "t.at"]].to_numpy()
    )
    ending = " YIELD nodes, relationships, missing "
    ending += "RETURN [keys(nodes), [n IN nodes.t | n.name], [r IN relationships.t | elementId(r)], missing]"
    wanted = sorted(repr([it.paths["t"], it.relationships["t"], list(it.missing)]) for it in found)
    for call in ("tags.read('t')", "match.stream($rings, {maxMissing: 1})"):
        rows = cypher.column(f"CALL nearmatch.{call}{ending}", rings=RINGS)
        assert sorted(repr(row[1:]) for row in rows) == wanted
        assert {name for row in rows for name in row[0]} == {"a", "t"}

    failing = "CALL nearmatch.match.stream($rings, {maxMissing: 1, withFailed: true, idProperty: 'name', "
    failing += "anchors: {a: 'b'}}) YIELD relationships AS r, reasons WHERE size(r.t) = 3 "
    failing += "AND reasons.`t[2]` = 'predicate' RETURN elementId(r.t[2])"
    [late] = [it for it in found if it.paths["t"] == list("bcab")]
    assert late.failed == {"t[2]": cypher.column(failing, rings=RINGS)}


def test_a_ring_that_runs_again_is_a_new_match(db, cypher):
    pattern = RINGS + " AND max(t.at) - min(t.at) = size(t) - 1"
    found = []
    for wanted in (summary(created=1), summary(created=1, kept=1)):
        before = plain(found)
        pay(cypher, "ab bc ca")
        stamp(cypher)
        found = db.match(pattern, identity="relationships", anchors={"a": "a"}, id_property="name")
        assert db.write(found, "t") == wanted
    [again] = db.tag_changes("t").appeared
    assert plain([again]) == [it for it in plain(found) if it not in before]


def test_a_set_of_nodes_keeps_its_match_when_the_roles_change(db, cypher):
    pay(cypher, "ab bc")
    options = {"unique": "node_set", "id_property": "name"}
    db.write(db.match(RING, 1, **options), "t")
    [first] = db.read_tag("t")
    unpay(cypher, "ab bc")
    pay(cypher, "ac cb ba")
    found = db.match(RING, 1, **options)
    assert db.write(found, "t") == summary(changed=1)
    [(before, after)] = db.tag_changes("t").changed
    assert (before, after.key, plain([after])) == (first, first.key, plain(found))
    with pytest.raises(nm.InputError, match="begins with no relationship"):
        db.write(found, "t", tag_properties="a.name")
