"""What a tag holds, run after run."""

import random
from pathlib import Path

import networkx as nx
import pytest

import nearmatch as nm
from nearmatch.writers.tags import sweeping
from support.tags import RING, expected, pay, published, rings, summary, unpay

pytestmark = pytest.mark.neo4j

MATCH_OF = "MATCH (m:NearMatch)-[:NM_INCLUDES]->({name: $name})"


@pytest.fixture
def bank(db, cypher):
    pay(cypher, "ab bc ca de ef")
    return db


@pytest.fixture
def forgetful(monkeypatch):
    """Sweep whatever an earlier run has ended."""
    monkeypatch.setattr(sweeping, "KEPT_RUNS", 1)
    monkeypatch.setattr(sweeping, "KEPT_SECONDS", 0)


def test_the_stored_format(bank, cypher):
    assert bank.write(rings(bank), "rings") == summary(created=2)
    assert cypher.value("MATCH (t:NearMatchTag) RETURN t {.*}") == {
        "name": "rings",
        "kind": "match",
        "version": 1,
        "format": 1,
    }
    paid = cypher.column("MATCH (a)-[r:PAYS]->() WHERE a.name > 'c' RETURN elementId(r) ORDER BY a.name")
    (row,) = cypher(f"{MATCH_OF}, (m)<-[f:NM_FOUND]-() RETURN keys(m) AS keys, f {{.*}} AS entry", name="d")
    assert sorted(row["keys"]) == ["firstSeen", "key"]
    assert row["entry"] == {"since": 1, "distance": 1, "missing": ["ca"], "relationships": paid}
    run = cypher.value("MATCH (:NearMatchTag)-[:NM_RUN]->(r:NearMatchRun) RETURN r {.*}")
    assert (run["version"], run["query"], run["complete"], run["count"]) == (1, RING, True, 2)
    assert run["startedAt"] <= run["publishedAt"]
    assert published(cypher) == [("abc", 0), ("def", 1)]

    (tag,) = bank.tags()
    assert (tag.name, tag.kind, tag.version, tag.count, tag.complete) == ("rings", "match", 1, 2, True)
    read = bank.read_tag("rings")
    assert [(t.nodes, t.relationships, t.missing, t.distance) for t in read] == [
        (m.nodes, m.relationships, m.missing, m.distance) for m in rings(bank)
    ]
    assert read.to_pandas()["distance"].tolist() == [0, 1]


def test_a_tag_of_format_1_can_be_read_rewritten_and_dropped(db, cypher):
    cypher(Path(__file__).with_name("fixtures").joinpath("tag-format-1.cypher").read_text())
    assert [(tag.name, tag.version, tag.count) for tag in db.tags()] == [("like", 1, 1), ("rings", 2, 2)]
    assert [("".join(t.nodes.values()), t.missing) for t in db.read_tag("rings")] == [
        ("abc", ()),
        ("def", ("ca",)),
    ]
    (hit,) = db.read_tag("like")
    assert (hit.id, hit.nodes, hit.edits) == ("g", {"node": ["g"]}, ("insert node (new g:Account)",))
    pay(cypher, "gh hi")
    assert db.write(rings(db), "rings") == summary(created=1, changed=2)  # element ids differ after a copy
    assert cypher.column("MATCH (m:NearMatch) WHERE m.key STARTS WITH 'r' RETURN m.note ORDER BY m.key") == [
        None,
        None,
        "seen before",
    ]
    assert cypher.value("MATCH (m:NearMatch) RETURN count(m)") == 4
    assert db.drop_tag("rings", force=True) == 3


def test_only_what_differs_is_written(bank, cypher):
    bank.write(rings(bank), "rings")
    entries = "MATCH (m:NearMatch)<-[f]-() RETURN m.key, elementId(f), f {.*} ORDER BY m.key"
    before = cypher(entries)
    assert bank.write(rings(bank), "rings") == summary(kept=2)
    assert cypher(entries) == before

    key = cypher.value(f"{MATCH_OF} RETURN m.key", name="d")
    pay(cypher, "fd xy yz")
    unpay(cypher, "ab bc")
    dump = cypher.dump()
    assert bank.write(rings(bank), "rings", dry_run=True) == summary(created=1, changed=1, removed=1)
    assert cypher.dump() == dump
    assert bank.write(rings(bank), "rings") == summary(created=1, changed=1, removed=1)
    assert published(cypher) == [("def", 0), ("xyz", 1)]
    assert cypher.column(
        "MATCH (:NearMatch {key: $key})<-[f]-() RETURN [f.since, f.until, f.distance] ORDER BY f.since",
        key=key,
    ) == [[1, 3, 1], [3, None, 0]]


def test_a_dry_run_of_a_new_tag_creates_nothing(bank, cypher):
    assert bank.write(rings(bank), "rings", dry_run=True) == summary(created=2)
    assert bank.tags() == []


def test_random_changes_always_leave_the_latest_result(bank, cypher, forgetful):
    rng = random.Random(6)
    before = {}
    for _ in range(12):
        pairs = ["".join(rng.sample("abcdef", 2)) for _ in range(9)]
        unpay(cypher, " ".join(pairs[:6]))
        pay(cypher, " ".join(pairs[6:]))
        matches = rings(bank)
        now = {"".join(m.nodes.values()): m.relationships for m in matches}
        same = sum(before.get(names) == served for names, served in now.items())
        both = len(now.keys() & before.keys())
        assert bank.write(matches, "rings") == summary(len(now) - both, both - same, same, len(before) - both)
        assert published(cypher) == expected(matches)
        assert bank.tags()[0].count == len(now)
        before = now
    assert cypher.value("MATCH (r:NearMatchRun) RETURN count(r)") == 2
    assert cypher.value("MATCH ()-[f:NM_FOUND]->() WHERE f.until < 12 RETURN count(f)") == 0
    assert cypher.value("MATCH (m:NearMatch) WHERE NOT (m)<-[:NM_FOUND]-() RETURN count(m)") == 0


def test_a_match_is_the_same_up_to_symmetry_and_keeps_its_roles(bank, cypher):
    bank.write(rings(bank), "rings")
    cypher("MATCH (n:Account) SET n.backwards = size(split('fedcba', n.name)[0])")
    turned = rings(bank, id_property="backwards")
    assert turned[1].missing != ("ca",)
    assert bank.write(turned, "rings") == summary(kept=2)
    pay(cypher, "fd")
    unpay(cypher, "de")
    assert bank.write(rings(bank, id_property="backwards"), "rings") == summary(changed=1, kept=1)
    assert published(cypher) == [("abc", 0), ("def", 1)]
    assert bank.read_tag("rings")[1].missing == ("ab",)


def test_turning_unique_on_and_off(bank, cypher):
    assert bank.write(rings(bank, unique=False), "rings") == summary(created=6)
    assert bank.write(rings(bank), "rings") == summary(kept=2, removed=4)
    assert bank.write(rings(bank, unique=False), "rings") == summary(created=4, kept=2)
    assert cypher.value("MATCH (m:NearMatch) RETURN count(m)") == 6


def test_another_pattern_replaces_the_matches(bank, cypher):
    bank.write(rings(bank), "rings")
    assert bank.write(bank.match("(a {name: 'd'})-->(b)"), "rings") == summary(created=1, removed=2)
    assert published(cypher) == [("de", 0)]


def test_unmapped_nodes_have_no_role(bank, cypher):
    pay(cypher, "xy")
    found = rings(bank, max_missing=2, missing_nodes=True)
    assert any(len(match.nodes) == 2 for match in found)
    assert bank.write(found, "rings") == summary(created=len(found))
    assert bank.write(found, "rings") == summary(kept=len(found))
    assert sorted(map(str, (t.nodes for t in bank.read_tag("rings")))) == sorted(str(m.nodes) for m in found)


def test_ended_entries_stay_for_some_runs_and_for_an_hour(bank, cypher, monkeypatch):
    bank.write(rings(bank), "rings")
    unpay(cypher, "de")
    monkeypatch.setattr(sweeping, "KEPT_RUNS", 3)
    found = rings(bank)

    def matches_after_a_write():
        bank.write(found, "rings")
        return cypher.value("MATCH (m:NearMatch) RETURN count(m)")

    age = "MATCH (r:NearMatchRun) SET r.publishedAt = r.publishedAt - duration('PT2H')"
    assert matches_after_a_write() == 2
    cypher(age)
    assert [matches_after_a_write() for _ in range(3)] == [2, 2, 1]
    unpay(cypher, "ab bc")
    found = rings(bank)
    assert [matches_after_a_write() for _ in range(5)] == [1] * 5
    cypher(age)
    assert matches_after_a_write() == 0


@pytest.mark.parametrize("note", ["SET m.note = 'odd'", "SET m:Odd", "CREATE (:Case)-[:ABOUT]->(m)"])
def test_an_annotated_match_outlasts_sweeps_returns_and_stops_a_drop(bank, cypher, forgetful, note):
    bank.write(rings(bank), "rings")
    key = cypher.value(f"{MATCH_OF} {note} RETURN m.key", name="d")
    unpay(cypher, "de ab bc")
    for _ in range(3):
        bank.write(rings(bank), "rings")
    assert published(cypher) == []
    assert cypher.column("MATCH (m:NearMatch) RETURN m.key") == [key]

    pay(cypher, "de")
    assert bank.write(rings(bank), "rings") == summary(created=1)
    assert [found.key for found in bank.read_tag("rings")] == [key]
    before = cypher.dump()
    with pytest.raises(nm.TagAnnotatedError, match=key):
        bank.drop_tag("rings")
    assert cypher.dump() == before
    assert bank.drop_tag("rings", force=True) == 1
    assert bank.tags() == []


def test_a_drop_leaves_the_data_as_it_was_and_other_tags_alone(bank, cypher):
    before = cypher.dump()
    for tag in ("rings", "rings", "others"):
        bank.write(rings(bank), tag)
    loaded = bank.load_graph()
    assert (loaded.node_count, loaded.relationship_count) == (6, 5)
    assert bank.drop_tag("rings") == 2
    assert published(cypher, "others") == [("abc", 0), ("def", 1)]
    bank.drop_tag("others")
    assert cypher.dump() == before


def test_an_incomplete_result(bank, cypher):
    bank.write(rings(bank), "rings")
    pay(cypher, "xy yz zx")
    part = rings(bank, limit=2)
    with pytest.raises(nm.InputError, match="stopped by its limit"):
        bank.write(part, "rings")
    assert bank.write(part, "rings", partial="add") == summary(created=1, kept=1)
    assert (bank.tags()[0].count, bank.read_tag("rings").complete) == (3, False)
    assert bank.write(part, "rings", partial="replace") == summary(kept=2, removed=1)
    assert published(cypher) == [("abc", 0), ("xyz", 0)]


@pytest.mark.parametrize(
    ("options", "change", "skipped"),
    [
        ({}, "DETACH DELETE n", 1),
        ({}, "SET n:Closed", 1),
        ({}, "SET n.name = 'z'", 0),
        ({"properties": "name"}, "SET n.name = 'z'", 1),
        ({"properties": "name"}, "REMOVE n.name", 1),
        ({"label_property": "kind"}, "SET n.kind = 'Shop'", 1),
        ({"id_property": "name"}, "SET n.name = 'z'", 1),
        ({"id_property": "name"}, "SET n:Closed, n.kind = 1", 0),
        ({"id_property": "name"}, "SET n:Shop REMOVE n:Account:Open", 1),
        ({"id_property": "name"}, "DETACH DELETE n CREATE (:Account:Open {name: 'd'})", 0),
        (
            {"id_property": "name"},
            "DETACH DELETE n FOREACH (_ IN [1, 2] | CREATE (:Account:Open {name: 'd'}))",
            1,
        ),
    ],
)
def test_a_node_that_changed_since_the_load(bank, cypher, options, change, skipped):
    cypher("MATCH (n) SET n.kind = 'Account', n:Open")
    found = rings(bank, **{"id_property": None} | options)
    cypher(f"MATCH (n {{name: 'd'}}) {change}")
    assert bank.write(found, "rings") == summary(created=2 - skipped, skipped=skipped)
    assert cypher.value("MATCH ()-[i:NM_INCLUDES]->(:Account) RETURN count(i)") == 3 * (2 - skipped)


def test_a_match_whose_node_was_deleted_is_removed(bank, cypher):
    bank.write(rings(bank), "rings")
    cypher("MATCH (n {name: 'd'}) DETACH DELETE n")
    pay(cypher, "de")
    assert bank.write(rings(bank), "rings") == summary(created=1, kept=1, removed=1)
    assert published(cypher) == [("abc", 0), ("def", 1)]


def test_what_cannot_be_written_or_read(bank, cypher):
    found = rings(bank)
    for result, options, error, message in [
        (nm.match(nx.cycle_graph(3), "(a)--(b)"), {}, nm.InputError, "not loaded from Neo4j"),
        ([found], {}, nm.InputError, "not list"),
        (found, {"tag": ""}, nm.InputError, "tag's name"),
        (found, {"tag": "x" * 9000}, nm.InputError, "at most 256"),
        (found, {"partial": True}, nm.InputError, "partial must be"),
        (found, {"wait": -1}, nm.InputError, "wait must be"),
        (found, {"max_matches": 1}, nm.LimitError, "raise max_matches"),
    ]:
        with pytest.raises(error, match=message):
            bank.write(result, **{"tag": "rings"} | options)
    assert bank.tags() == []
    bank.write(found, "rings")
    for action in (bank.read_tag, bank.drop_tag):
        with pytest.raises(nm.UnknownIdError, match=r"no tag 'ring'\. Did you mean 'rings'"):
            action("ring")
    cypher("MATCH (t:NearMatchTag) SET t.format = 3")
    before = cypher.dump()
    for action in (bank.read_tag, bank.drop_tag, lambda tag: bank.write(found, tag)):
        with pytest.raises(nm.DatabaseError, match="format 3"):
            action("rings")
    assert cypher.dump() == before


def test_over_a_million_matches_need_a_raised_limit(db):
    db.import_graph(nx.star_graph(1001))
    with pytest.raises(nm.LimitError, match="1,001,000 matches"):
        db.write(db.match("(a)<--(hub)-->(b)"), "many")


def test_a_result_from_another_database_needs_an_id_property(bank, cypher):
    by_name, by_number = rings(bank), rings(bank, id_property=None)
    cypher.wipe()
    pay(cypher, "fe dc ba")
    for found in (by_name, by_number):
        object.__setattr__(found.graph.origin, "database_id", "another")
    with pytest.raises(nm.InputError, match="loaded from another database"):
        bank.write(by_number, "rings")
    assert bank.write(by_name, "rings") == summary(created=2)
    assert published(cypher) == [("abc", 0), ("def", 1)]
