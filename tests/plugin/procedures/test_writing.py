import datetime as dt

import networkx as nx
import pytest
from neo4j.exceptions import Neo4jError

import nearmatch as nm

pytestmark = pytest.mark.neo4j

NEAR = {"tag": "rings", "maxMissing": 1, "unique": True, "idProperty": "name"}
WRITE = "CALL nearmatch.match.write($ring, $config) YIELD created"


def summary(created=0, changed=0, kept=0, removed=0, *, complete=True):
    counts = {"created": created, "changed": changed, "kept": kept, "removed": removed, "skipped": 0}
    return [counts | {"complete": complete}]


def plain(row):
    ids = {name: element.element_id for name, element in (row["nodes"] | row["relationships"]).items()}
    return ids, row["missing"], row["distance"]


@pytest.fixture(autouse=True)
def _constraints(call):
    call("setup")


def test_a_write_that_lacks_the_constraints_names_setup(cypher, call, refusal, bank):
    cypher("DROP CONSTRAINT nearmatch_match_key")
    assert "CALL nearmatch.setup()" in refusal("match.write", bank, **NEAR)
    assert call("match.write", bank, **NEAR, dryRun=True) == summary(created=2)
    assert {row["label"]: row["created"] for row in call("setup")} == {
        "NearMatchTag": False,
        "NearMatch": True,
    }
    assert call("tags.list") == []


def test_a_tag_from_first_write_to_drop(cypher, db, call, refusal, bank):
    before = cypher.dump()
    assert call("match.write", bank, **NEAR) == summary(created=2)
    assert db.write(db.match(bank, 1, unique=True, id_property="name"), "rings").kept == 2
    (tag,) = call("tags.list")
    assert abs(tag.pop("writtenAt").to_native() - dt.datetime.now(dt.UTC)) < dt.timedelta(hours=1)
    assert tag | {"name": "rings", "kind": "match", "count": 2, "complete": True, "query": bank} == tag
    stored = call("tags.read", "rings")
    found = call("match.stream", bank, maxMissing=1, unique=True, idProperty="name")
    assert list(map(plain, stored)) == list(map(plain, found))
    assert stored[0]["match"]["key"] == stored[0]["key"]

    cypher("MATCH (d {name: 'dan'}), (f {name: 'fay'}) CREATE (f)-[:PAYS {new: true}]->(d)")
    assert call("match.write", bank, **NEAR, nodeWhere="n.name > 'b'") == summary(changed=1, removed=1)
    news = [
        (row["change"], row["nodes"]["a"]["name"], row["previousDistance"], row["distance"])
        for row in call("tags.changes", "rings")
    ]
    assert news == [("changed", "dan", 1, 0), ("went", "ann", 0, 0)]
    runs = call("tags.runs", "rings")
    assert (runs[0]["created"], runs[-1]["removed"], runs[-1]["count"]) == (2, 1, 1)

    cypher("MATCH (m:NearMatch) SET m.note = 'mine'")
    assert "force the drop" in refusal("tags.drop", "rings")
    assert call("tags.drop", "rings", force=True) == [{"name": "rings", "removed": 2}]
    cypher("MATCH ()-[r {new: true}]->() DELETE r")
    assert cypher.dump() == before
    assert "no tag 'rings'" in refusal("tags.drop", "rings")
    assert "{tag: 'rings'}" in refusal("match.write", bank)


def test_a_write_rolls_back_with_its_transaction(cypher, call, bank):
    before = cypher.dump()
    with cypher.driver.session() as session, session.begin_transaction() as transaction:
        assert transaction.run(f"{WRITE} RETURN created", ring=bank, config=NEAR).value() == [2]
        assert len(transaction.run("CALL nearmatch.tags.read('rings')").data()) == 2
        assert call("tags.list") == []
        transaction.rollback()
    assert cypher.dump() == before

    call("match.write", bank, **NEAR)
    before = cypher.dump()
    with pytest.raises(Neo4jError, match="by zero"):
        cypher(f"{WRITE} RETURN 1 / created", ring=bank, config=NEAR | {"maxMissing": 0})
    assert cypher.dump() == before


def test_only_a_write_procedure_writes_and_only_its_tag(cypher, refusal, bank):
    before = cypher.dump()
    grouping = {"query": "CREATE (n:Stray) RETURN 1 AS id, n AS nodes"}
    assert refusal("containing.stream", "(a)", groupBy=grouping).startswith("Forbidden")
    assert "cannot write" in refusal("containing.write", "(a)", groupBy=grouping, tag="t")
    with (
        cypher.driver.session(default_access_mode="READ") as session,
        pytest.raises(Neo4jError, match="Access"),
    ):
        session.run(f"{WRITE} RETURN created", ring=bank, config=NEAR).consume()
    assert cypher.dump() == before


def test_a_result_that_was_cut_short_is_written_only_on_request(call, refusal, bank):
    assert "{partial: 'add'}" in refusal("match.write", bank, **NEAR, limit=1)
    assert call("match.write", bank, **NEAR, limit=1, partial="add") == summary(created=1, complete=False)


def test_a_tag_that_another_writer_holds_is_refused_at_once(cypher, refusal, bank):
    cypher(
        "CREATE (:NearMatchTag {name: 'rings', version: 0, format: 1, writer: 'other', "
        "leaseUntil: datetime() + duration('PT1H')})"
    )
    assert "Another writer" in refusal("match.write", bank, **NEAR)


def test_too_large_a_write_points_to_python(cypher, db, call, refusal, engine, bank):
    engine.restart(NEARMATCH_WRITE_LIMIT=4)
    before = cypher.dump()
    assert "use db.write from Python" in refusal("match.write", bank, **NEAR, partial="replace")
    assert cypher.dump() == before
    assert call("match.write", bank, tag="rings", unique=True) == summary(created=1)
    db.write(db.match(bank, 1), "rings")
    assert "Use db.write from Python" in refusal("match.write", bank, tag="rings", unique=True)
    assert "Use db.drop_tag from Python" in refusal("tags.drop", "rings")


def test_hits_pairs_and_links_are_written_as_python_writes_them(db, call, bank):
    assert call("missingLinks.write", bank, tag="links", unique=True) == summary(created=1)
    (row,) = call("tags.read", "links")
    assert (row["nodes"]["source"]["name"], row["link"]["type"], row["link"]["completes"]) == (
        "fay",
        "PAYS",
        1,
    )

    grouping = {"groupBy": {"component": True}, "labels": "Account"}
    parts = db.load_collection("Account", group_by=nm.ByComponent())
    assert call("containing.write", bank, tag="parts", maxMissing=1, **grouping) == summary(created=2)
    assert db.write(nm.containing(parts, bank, 1), "parts").kept == 2
    assert [len(*row["nodes"].values()) for row in call("tags.read", "parts")] == [3, 3]

    db.import_graph(nm.Collection({"path": nx.path_graph(3), "ring": nx.cycle_graph(3)}))
    assert call("similar.write", "ring", tag="like", maxDistance=1) == summary(created=2)
    rows = call("tags.read", "like")
    assert [(row["id"], row["distance"], len(row["edits"])) for row in rows] == [
        ("ring", 0, 0),
        ("path", 1, 1),
    ]
    assert call("similarPairs.write", tag="pairs", maxDistance=1) == summary(created=1)
    (pair,) = call("tags.read", "pairs")
    assert pair["id"] == [pair["nodes"][role]["id"] for role in "ab"] == ["path", "ring"]
