"""The promises about tags that need more than a fault: other ids, missing rights, and what a write costs."""

import threading
import time

import pytest

import nearmatch as nm
from nearmatch.database.driver import DriverRunner
from nearmatch.writers.tags import schema, sweeping
from support.proxy import Proxy
from support.tags import RING, Meddling, expected, pay, published, rings, summary, unpay

pytestmark = pytest.mark.neo4j

NOTE = "MATCH (m:NearMatch)-->({name: 'a'}) SET m.note = 'odd' CREATE (:Case {id: 7})-[:ABOUT]->(m)"
NOTED = "MATCH (:Case {id: 7})-[:ABOUT]->(m {note: 'odd'}) RETURN m.key"


@pytest.fixture
def forgetful(monkeypatch):
    monkeypatch.setattr(sweeping, "KEPT_RUNS", 1)
    monkeypatch.setattr(sweeping, "KEPT_SECONDS", 0)


def copy_with_other_ids(cypher):
    """Replace the database's contents by a copy whose nodes are in the opposite order of ids."""
    nodes = cypher("MATCH (n) RETURN id(n) AS id, labels(n)[0] AS label, n {.*} AS data ORDER BY id DESC")
    links = cypher("MATCH (a)-[r]->(b) RETURN id(a) AS a, id(b) AS b, type(r) AS type, r {.*} AS data")
    fresh = sorted(cypher.column("UNWIND range(1, $count) AS i CREATE (n) RETURN id(n)", count=len(nodes)))
    moved = dict(zip((node["id"] for node in nodes), fresh, strict=True))
    cypher("MATCH (n) WHERE id(n) IN $ids DETACH DELETE n", ids=list(moved))
    cypher(
        "UNWIND $rows AS row MATCH (n) WHERE id(n) = row.id SET n:$(row.label), n = row.data",
        rows=[node | {"id": moved[node["id"]]} for node in nodes],
    )
    cypher(
        "UNWIND $rows AS row MATCH (a) WHERE id(a) = row.a MATCH (b) WHERE id(b) = row.b "
        "CREATE (a)-[r:$(row.type)]->(b) SET r = row.data",
        rows=[link | {"a": moved[link["a"]], "b": moved[link["b"]]} for link in links],
    )


@pytest.mark.parametrize("id_property", ["name", None])
def test_a_note_survives_all_that_can_happen_to_its_match(db, cypher, forgetful, id_property):
    def rerun():
        done = db.write(rings(db, id_property=id_property), "rings")
        assert cypher.value(NOTED) == key
        return done

    pay(cypher, "ab bc")
    db.write(rings(db, id_property=id_property), "rings")
    cypher(NOTE)
    key = cypher.value(NOTED)
    assert rerun() == summary(kept=1)
    pay(cypher, "ca")
    assert rerun() == summary(changed=1)
    copy_with_other_ids(cypher)
    assert rerun() == summary(changed=1)  # its relationships have other element ids
    assert vars(db.tag_changes("rings")) | {"tag": 0} == {
        "tag": 0, "since": 3, "appeared": [], "changed": [], "went": [], "stopped_by": None
    }  # fmt: skip
    unpay(cypher, "ab bc")
    assert [rerun(), rerun(), rerun()] == [summary(removed=1), summary(), summary()]
    copy_with_other_ids(cypher)
    pay(cypher, "ab")
    assert rerun() == summary(created=1)
    assert [found.key for found in db.read_tag("rings")] == [key]


def test_a_node_that_takes_over_an_id_is_not_tagged(db, cypher):
    pay(cypher, "ab bc de ef")
    by_name, by_property, by_label = (
        rings(db, **options)
        for options in ({}, {"id_property": None, "properties": "name"}, {"id_property": None})
    )
    freed = cypher.value("MATCH (n {name: 'd'}) WITH n, id(n) AS id DETACH DELETE n RETURN id")
    deadline = time.monotonic() + 120
    while not cypher("MATCH (n) WHERE id(n) = $id RETURN 1", id=freed):  # Neo4j reuses an id after a while
        assert time.monotonic() < deadline
        cypher("UNWIND range(1, 1000) AS i CREATE (:Account {name: 'a stranger'})")
        time.sleep(0.1)
    for tag, found in {"by name": by_name, "by property": by_property, "by label": by_label}.items():
        if found is by_label:
            cypher("MATCH (n) WHERE id(n) = $id SET n:Shop", id=freed)
        assert db.write(found, tag) == summary(created=1, skipped=1)
        [(ring, distance)] = published(cypher, tag)
        assert (sorted(ring), distance) == (["a", "b", "c"], 1)  # element ids choose the rotation


class Counting(DriverRunner):
    """Counts the transactions that write, and the statements in them."""

    transactions = statements = 0

    def _transact(self, work, write, seconds):
        def counted(run, query, parameters):
            self.statements += write
            return run(query, **parameters)

        self.transactions += write
        return super()._transact(lambda run: work(lambda q, /, **p: counted(run, q, p)), write, seconds)


def test_an_unchanged_result_writes_a_constant_amount(db, cypher, forgetful, monkeypatch):
    """Also with gone matches that notes keep, which every sweep looks at again."""
    monkeypatch.setattr(sweeping, "KEYS_AT_ONCE", 5)
    costs = []
    for size in (0, 40):
        pay(cypher, "ab bc")
        cypher(
            "UNWIND range(1, $size) AS i CREATE (:Account {name: i + 'a'})-[:PAYS {odd: i % 2}]->"
            "(:Account {name: i + 'b'})-[:PAYS]->(:Account {name: i + 'c'})",
            size=size,
        )
        db.write(rings(db), "rings")
        cypher("MATCH (m:NearMatch) SET m.note = 'mine'")
        cypher("MATCH ()-[r:PAYS {odd: 1}]->() DELETE r")
        found = rings(db)
        db.write(found, "rings")
        db.write(found, "rings")
        entries = cypher("MATCH ()-[f:NM_FOUND]->() RETURN elementId(f) AS id, f {.*} ORDER BY id")
        runner = Counting(cypher.driver, None)
        assert nm.Database(runner).write(found, "rings") == summary(kept=1 + size // 2)
        assert cypher("MATCH ()-[f:NM_FOUND]->() RETURN elementId(f) AS id, f {.*} ORDER BY id") == entries
        costs.append((runner.transactions, runner.statements))
    assert costs[0] == costs[1]


def test_a_deadlock_with_a_user_is_retried(db, cypher):
    """The user locks a node and then the tag. The writer holds the tag, and needs that node."""
    pay(cypher, "ab bc")
    found, attempts = rings(db), []

    def user():
        with cypher.driver.session() as session, session.begin_transaction() as transaction:
            transaction.run("MATCH (n:Account) SET n.seen = true").consume()
            # Neo4j aborts the side with fewer locks.
            transaction.run("UNWIND range(1, 200) AS i CREATE (:Receipt)-[:FOR]->(:Receipt)").consume()
            locked.set()
            transaction.run("MATCH (t:NearMatchTag) SET t.seen = true").consume()

    def start_the_user(query):
        if "firstSeen" in query:
            attempts.append(query)
            if not locked.is_set():
                thread.start()
                locked.wait(60)

    locked, thread = threading.Event(), threading.Thread(target=user)
    assert nm.Database(Meddling(cypher.driver, before=start_the_user)).write(found, "rings") == summary(1)
    thread.join()
    assert (len(attempts), published(cypher)) == (2, expected(found))


def refusing(statement):
    """Community has no roles. So the statement is made to fail, and to get Enterprise's status code."""

    def packed(text):
        return bytes([0xD0, len(text)]) + text

    syntax, forbidden = b"Neo.ClientError.Statement.SyntaxError", b"Neo.ClientError.Security.Forbidden"

    def rule(from_client, data):
        if from_client:
            return data.replace(statement, statement[:-1] + b"?")
        if packed(syntax) not in data:
            return data
        start = data.index(b"\xb1\x7f") - 2
        size = int.from_bytes(data[start : start + 2]) + len(forbidden) - len(syntax)
        return (
            data[:start] + size.to_bytes(2) + data[start + 2 :].replace(packed(syntax), packed(forbidden), 1)
        )

    return rule


@pytest.mark.parametrize("statement", [b"CREATE CONSTRAINT", b"SHOW CONSTRAINTS"])
def test_a_user_without_the_right_to_constraints_is_told_what_to_ask_for(
    server, db, cypher, job, run, statement
):
    pay(cypher, "ab bc")
    cypher("DROP CONSTRAINT nearmatch_match_key IF EXISTS")
    with Proxy(server.uri) as proxy, nm.connect(proxy.uri, auth=server.auth) as lowly:
        proxy.rule = refusing(statement)
        with pytest.raises(nm.AccessDeniedError, match="Ask an administrator") as raised:
            lowly.write(rings(db), "rings")
        path = job(
            f'[connection]\nuri = "{proxy.uri}"\n[[steps]]\nquery = "match"\npattern = "{RING}"\ntag = "t"'
        )
        code, summaries, log = run(path)
        assert (code, summaries, str(raised.value) in log, db.tags()) == (1, [], True, [])
        assert run(path, "--dry-run")[0] == 0

        asked = [line.strip(" ;") for line in str(raised.value).splitlines() if line.endswith(";")]
        assert asked == list(schema.CONSTRAINTS.values())
        for line in asked:
            cypher(line)
        if statement.startswith(b"SHOW"):
            assert "SHOW CONSTRAINT" in str(raised.value)
            proxy.pass_all()
        assert lowly.write(rings(db), "rings") == summary(created=1)
