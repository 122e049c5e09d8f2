"""`watch.start`, `list`, `stop` and `poll`."""

import random
import secrets
from concurrent.futures import ThreadPoolExecutor

import neo4j
import pytest
from neo4j.exceptions import Neo4jError

from support.commits import ROUNDS, Churn

pytestmark = pytest.mark.neo4j

CLOSE = "MATCH (d {name: 'dan'}), (f {name: 'fay'}) CREATE (f)-[:PAYS {sum: 5}]->(d)"
BREAK = "MATCH ({name: 'ann'})-[r]->() DELETE r"
RINGS = {"maxMissing": 1, "unique": True, "idProperty": "name"}


def brief(rows):
    return [
        (row["change"], row["ids"] and "".join(sorted(it[0] for it in row["ids"].values())), row["distance"])
        for row in rows
    ]


def test_a_poll_gives_what_was_committed_since_the_last(cypher, call, engine, bank):
    (made,) = call("watch.start", "w", bank + " WHERE ca.sum > $least", **RINGS, parameters={"least": 0})
    assert (made["name"], made["nodeCount"], made["relationshipCount"], made["tag"]) == ("w", 6, 5, None)
    assert made["bytes"] == engine.status["usedBytes"] > 0
    assert made["asked"]["query"]["max_missing"] == 1
    assert call("watch.list") == [made]
    assert call("watch.poll", "w") == []
    call("watch.start", "w", bank, **RINGS, replace=True)

    cypher(CLOSE)
    (row,) = call("watch.poll", "w")
    assert (row["change"], row["previousDistance"], row["distance"], row["missing"]) == ("changed", 1, 0, [])
    assert {role: node["name"] for role, node in row["nodes"].items()} == row["ids"]
    assert sorted(it["sum"] for it in row["relationships"].values()) == [5, 9, 9]
    assert call("watch.poll", "w") == []

    cypher(BREAK)
    cypher("MATCH (e {name: 'eve'}) DETACH DELETE e")
    went, changed = call("watch.poll", "w")
    assert brief([went, changed]) == [("went", "def", 0), ("changed", "abc", 1)]
    assert {went["ids"][role] for role, node in went["nodes"].items() if node is None} == {"eve"}
    assert list(changed["reasons"].values()) == ["absent"]
    assert call("watch.list")[0]["cursor"] == changed["cursor"]
    assert call("watch.stop", "w")[0]["nodeCount"] == 5
    assert call("watch.stop", "w", ifExists=True) == call("watch.list") == []


def test_a_client_can_ask_again_from_any_cursor(cypher, call, bank):
    first = call("watch.start", "w", bank, maxMissing=1, idProperty="name")[0]["cursor"]
    cypher(CLOSE)
    rows = call("watch.poll", "w")
    cypher(BREAK)
    rows += call("watch.poll", "w")
    assert len(rows) == 6
    for seen, cursor in enumerate([first, *(row["cursor"] for row in rows)]):
        again = call("watch.poll", "w", since=cursor)
        assert [(it["cursor"], it["ids"]) for it in again] == [
            (it["cursor"], it["ids"]) for it in rows[seen:]
        ]

    everything = call("watch.poll", "w", since=0)
    assert brief(everything) == [
        ("reset", None, None),
        *[("appeared", "def", 0)] * 3,
        *[("appeared", "abc", 1)] * 3,
    ]
    assert brief(call("watch.poll", "w", since=everything[2]["cursor"])) == brief(everything[3:])
    assert call("watch.poll", "w", since=rows[-1]["cursor"]) == call("watch.poll", "w") == []


def fold(held, rows):
    for row in rows:
        if row["change"] == "reset":
            held.clear()
            continue
        key = repr(sorted(row["ids"].items()))
        assert held.pop(key, None) == row["previousDistance"], row
        if row["change"] != "went":
            held[key] = row["distance"]
    return held


def fresh(call, pattern, config):
    def name(node):
        if isinstance(node, list):
            return list(map(name, node))
        return node["name"] if "idProperty" in config else node.element_id

    return {
        repr(sorted((role, name(node)) for role, node in row["nodes"].items())): row["distance"]
        for row in call("match.stream", pattern, **config, unknownNames="absent")
    }


@pytest.mark.parametrize(
    ("pattern", "config"),
    [
        ("(a:Account)-[t:PAYS]->(b:Account)-[:PAYS]->(c)-[:PAYS]->(a) WHERE t.sum > 2", {"maxMissing": 1}),
        pytest.param(
            "(a:Account)-[t:PAYS*1..2]->(b) WHERE a.score > 3",
            {"idProperty": "name", "relationshipWhere": "r.sum <> 4"},
            marks=pytest.mark.long,
        ),
        pytest.param(
            "(a)-[:PAYS]->(b)",
            {"idProperty": "name", "nodeWhere": "COUNT { (n)-[:PAYS]-() } > 2"},
            marks=pytest.mark.long,
        ),
    ],
)
def test_the_rows_add_up_to_a_fresh_search(cypher, call, pattern, config):
    churn = Churn(cypher, random.Random(pattern))
    call("watch.start", "w", pattern, **config)
    held, changes = fresh(call, pattern, config), 0
    for _ in range(8 * ROUNDS):
        churn()
        changes += len(rows := call("watch.poll", "w"))
        assert fold(held, rows) == fresh(call, pattern, config)
    assert changes


def test_polls_at_once_share_the_rows_while_others_write(cypher, call):
    churn, pattern = Churn(cypher, random.Random(1)), "(a:Account)-[:PAYS]->(b:Account)"
    call("watch.start", "w", pattern, idProperty="rank")
    with ThreadPoolExecutor(3) as pool:
        first = call("watch.poll", "w", since=0)
        writing = pool.submit(lambda: [churn() for _ in range(8 * ROUNDS)])

        def poll():
            rows = []
            while not writing.done():
                rows += call("watch.poll", "w")
            return rows + call("watch.poll", "w")

        rows = [row for polled in [pool.submit(poll), pool.submit(poll)] for row in polled.result()]
        writing.result()
    rows.sort(key=lambda row: int(row["cursor"].partition("-")[2]))
    assert fold({}, first + rows) == fold({}, call("watch.poll", "w", since=0))


def test_what_a_caller_has_not_committed_is_not_seen(cypher, call, bank):
    call("watch.start", "w", bank, **RINGS)
    cypher("MATCH (n {name: 'dan'}) SET n.seen = true")  # so that the poll reads it again
    with cypher.driver.session() as session, session.begin_transaction() as transaction:
        transaction.run(CLOSE).consume()
        transaction.run("MATCH (n {name: 'dan'}) SET n.name = 'zoe'").consume()
        assert transaction.run("CALL nearmatch.watch.poll('w')").data() == []
        started = transaction.run("CALL nearmatch.watch.start('v', $p, $c)", p=bank, c=RINGS).single()
        assert started["relationshipCount"] == 5
        transaction.rollback()
    for name in "wv":
        assert brief(call("watch.poll", name, since=0))[1:] == [
            ("appeared", "abc", 0),
            ("appeared", "def", 1),
        ]


def test_a_node_that_is_made_again_is_another_node(cypher, call, bank):
    call("watch.start", "w", bank, **RINGS)
    cypher("""
        MATCH (a)-->(old {name: 'eve'})-->(b) DETACH DELETE old
        CREATE (a)-[:PAYS]->(:Account {name: 'eve'})-[:PAYS]->(b)
    """)
    went, appeared = call("watch.poll", "w")
    assert brief([went, appeared]) == [("went", "def", 1), ("appeared", "def", 1)]
    assert [list(row["nodes"].values()).count(None) for row in (went, appeared)] == [1, 0]


def test_a_watch_on_the_rows_of_a_query(cypher, call, bank):
    rows = "MATCH (a)-[:PAYS]->()-[:PAYS]->(b) RETURN a AS source, b AS target, 'VIA' AS type"
    call("watch.start", "w", "(a)-[:VIA]->(b)", relationshipQuery=rows, idProperty="name")
    cypher(CLOSE)
    cypher(BREAK)
    changes = sorted(brief(call("watch.poll", "w")))
    assert changes == [("appeared", "de", 0), ("appeared", "ef", 0), ("went", "ac", 0), ("went", "bc", 0)]


def test_a_missing_or_repeated_id_loses_nothing(cypher, call, refusal, bank):
    call("watch.start", "w", "(a:Account)-[:PAYS]->(b:Account)", idProperty="name")
    cypher("MATCH (f {name: 'fay'}) CREATE (f)-[:PAYS]->(:Account:New)")
    assert call("watch.poll", "w") == []
    assert "left out until they have one" in call("calls")[0]["warnings"][0]
    cypher("MATCH (n:New) SET n.name = 'ann'")
    cypher(BREAK)
    assert "Several nodes now have the id 'ann', which idProperty" in refusal("watch.poll", "w")
    cypher("MATCH (n:New) SET n.name = 'gil'")
    assert brief(call("watch.poll", "w")) == [("went", "ab", 0), ("appeared", "fg", 0)]


def test_after_an_overflow_it_compares_and_after_a_restart_it_starts_over(cypher, call, engine, bank):
    engine.restart(NEARMATCH_JOURNAL_SIZE=4)
    anchors = {"a": ["ann", "dan"]}
    call("watch.start", "w", bank, **RINGS, anchors=anchors)
    call("watch.start", "stopped", bank)
    call("watch.stop", "stopped")
    cypher(CLOSE)
    cypher("MATCH (n) SET n.seen = true")
    (row,) = rows = call("watch.poll", "w")
    assert brief(rows) == [("changed", "def", 0)]

    engine.kill()
    cypher("MATCH (n {name: 'ann'}) DETACH DELETE n")
    assert [(it["name"], it["nodeCount"], it["bytes"]) for it in call("watch.list")] == [("w", None, 0)]
    for config in ({}, {"since": row["cursor"]}):
        assert brief(call("watch.poll", "w", **config)) == [("reset", None, None), ("appeared", "def", 0)]
    cypher("MATCH ({name: 'dan'})-[r]->() DELETE r")
    assert brief(call("watch.poll", "w")) == [("changed", "def", 1)]


@pytest.mark.long
def test_a_watch_can_begin_with_nothing_or_with_a_projection(cypher, call):
    call(
        "watch.start",
        "empty",
        "(a:Late)-[t:LATER]->(b) WHERE t.at > date('2020-01-01')",
        unknownNames="absent",
    )
    cypher("CREATE (a:Late {x: 1})-[:LATER {at: date('2021-01-01')}]->(:Late {x: 2})")
    call("graph.project", "g", nodeWhere="n.x < $most", parameters={"most": 5}, idProperty="x")
    call("watch.start", "of g", "(a) WHERE a.x > $least", graph="g", parameters={"least": 2})
    cypher("UNWIND range(2, 6) AS x MERGE (:Late {x: x})")
    (row,) = call("watch.poll", "empty")
    assert row["ids"] == {role: node.element_id for role, node in row["nodes"].items()}
    assert row["relationships"]["t"].type == "LATER"
    assert sorted(row["ids"]["a"] for row in call("watch.poll", "of g")) == [3, 4]


def test_bad_input_names_its_cause(call, refusal, bank):
    for config, cause in [
        ({"limit": 3}, "limit"),
        ({"orderBy": "distance"}, "orderBy"),
        ({"throughWhere": "r.sum > 1"}, "throughWhere"),
        ({"maxRemoved": 3}, "maxRemoved is about a tag"),
        ({"tag": "t", "dryRun": True}, "dryRun"),
        ({"relationshipWhere": "r.at > datetime() - duration('P7D')"}, "relationshipWhere calls datetime()"),
        ({"nodeWhere": "n.name >"}, "nodeWhere must be a Cypher condition"),
        ({"labels": "Acount"}, "Did you mean 'Account'"),
    ]:
        assert cause in (message := refusal("watch.start", "w", bank, **config))
        assert message.startswith("ArgumentError"), message
    assert "watch's name must be" in refusal("watch.start", None, bank)
    cursor = call("watch.start", "ring", bank)[0]["cursor"]
    assert "{replace: true}" in refusal("watch.start", "ring", bank)
    assert "Did you mean 'ring'" in refusal("watch.poll", "rng")
    assert "has no tag" in refusal("watch.write", "ring")
    assert "since must be a cursor" in refusal("watch.poll", "ring", since="yesterday")
    assert "no such cursor" in refusal("watch.poll", "ring", since=cursor + "7")


def test_a_watch_is_its_users_alone_and_reads_as_that_user(server, cypher, call, bank):
    call("watch.start", "mine", bank)
    password = secrets.token_hex(8)
    cypher("CREATE OR REPLACE USER second SET PASSWORD $password CHANGE NOT REQUIRED", password=password)
    try:
        with neo4j.GraphDatabase.driver(server.uri, auth=("second", password)) as driver:

            def other(query, **parameters):
                return driver.execute_query(f"CALL nearmatch.watch.{query}", parameters).records

            assert other("list()") == []
            for procedure in ("poll", "write", "stop"):
                with pytest.raises(Neo4jError, match="no watch 'mine' in this database"):
                    other(f"{procedure}('mine')")
            where = "EXISTS { CALL dbms.showCurrentUser() YIELD username WHERE username = 'second' RETURN 1 }"
            assert other("start('mine', '(a)', {nodeWhere: $where})", where=where)[0]["nodeCount"] == 7
            other("stop('mine')")
    finally:
        cypher("DROP USER second")
    assert [row["nodeCount"] for row in call("watch.list")] == [6]


def test_the_second_transaction_ends_with_the_callers(cypher, engine, bank):
    endless = (
        "EXISTS { UNWIND range(1, 999999) AS i UNWIND range(1, 999999) AS j WITH * WHERE i * j = 0 RETURN j }"
    )
    start = neo4j.Query("CALL nearmatch.watch.start('w', '(a)', {nodeWhere: $where})", metadata={"ours": 1})
    reading = "SHOW TRANSACTIONS YIELD currentQuery WHERE currentQuery CONTAINS 'UNWIND ' + 'range' RETURN 1"
    with ThreadPoolExecutor(1) as pool:
        started = pool.submit(cypher, start, where=endless)
        while not cypher(reading):
            assert not started.done()
        ours = "SHOW TRANSACTIONS YIELD transactionId, metaData WHERE metaData.ours = 1 RETURN transactionId"
        cypher("TERMINATE TRANSACTIONS $ids", ids=cypher.column(ours))
        with pytest.raises(Neo4jError, match="terminated"):
            started.result()
    assert cypher(reading) == cypher("CALL nearmatch.watch.list()") == []


def test_the_memory_cap_covers_a_watch_and_its_rows(cypher, call, refusal, engine):
    engine.restart(NEARMATCH_ENGINE_MB=4)
    cypher("CREATE (:Hub)-[:TO]->(:Leaf {x: 0})")
    grow = "MATCH (hub:Hub) UNWIND range(1, $count) AS i CREATE (hub)-[:TO]->(:Leaf {x: $x})"
    (made,) = call("watch.start", "w", "(a:Leaf)<--(h:Hub)-->(b:Leaf)")
    cypher(grow, count=4, x=0)
    assert len(call("watch.poll", "w")) == 20
    assert engine.status["usedBytes"] == call("watch.list")[0]["bytes"] > made["bytes"]

    cypher(grow, count=75, x=0)
    count = "CALL nearmatch.watch.poll('w', {since: $since}) YIELD change RETURN change, count(*) AS rows"
    assert cypher(count, since=None) == [{"change": "appeared", "rows": 80 * 79 - 20}]
    assert engine.status["usedBytes"] < 400_000
    assert [row["rows"] for row in cypher(count, since=made["cursor"])] == [1, 80 * 79]

    call("watch.start", "w", "(a:Leaf {x: 1})", properties="x", replace=True)
    cypher(grow, count=8, x="long" * 2**15)
    assert "NEARMATCH_ENGINE_MB" in refusal("watch.poll", "w")
    cypher("MATCH (n:Leaf) WHERE n.x <> 0 SET n.x = 1")
    assert [row["change"] for row in call("watch.poll", "w")] == ["appeared"] * 8

    cypher(grow, count=15_000, x=0)  # too much for one update, and for a load
    assert all("NEARMATCH_ENGINE_MB" in refusal("watch.poll", "w") for _ in range(2))
    assert engine.status["usedBytes"] == 0
    cypher("MATCH (n:Leaf {x: 0}) DETACH DELETE n")
    assert [row["change"] for row in call("watch.poll", "w")] == ["reset", *["appeared"] * 8]
