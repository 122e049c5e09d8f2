"""The engine's life, and what crosses between it and the server."""

import datetime as dt
import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import neo4j
import pytest
from neo4j.exceptions import Neo4jError

import nearmatch as nm
from nearmatch.jar.sources import build_version
from nearmatch.procedures.catalogue import PROCEDURES

pytestmark = pytest.mark.neo4j

PATH = "--".join(f"(n{i})" for i in range(14))
"""In `tangle`, it has more matches than could ever be listed."""
ENDLESS = f"CALL nearmatch.match.count('{PATH}', {{induced: true, threads: 1}})"


@pytest.fixture
def tangle(cypher):
    rng = random.Random(1)
    cypher(
        "UNWIND range(0, 299) AS i CREATE (n:Knot {i: i}) WITH collect(n) AS knots UNWIND $pairs AS pair "
        "WITH knots[pair[0]] AS a, knots[pair[1]] AS b CREATE (a)-[:TIE]->(b)",
        pairs=[rng.sample(range(300), 2) for _ in range(3000)],
    )


def endless_comparison():
    rng = random.Random(2)
    a, b = (", ".join("(n{})--(n{})".format(*rng.sample(range(60), 2)) for _ in range(200)) for _ in "ab")
    return f"CALL nearmatch.editDistance('{a}', '{b}')"


@contextmanager
def running(cypher, engine, *queries):
    """Run queries that do not end by themselves. Gives their futures once all are searching."""
    with ThreadPoolExecutor(len(queries)) as pool:
        futures = [pool.submit(cypher, neo4j.Query(query, metadata={"endless": 1})) for query in queries]
        try:
            engine.wait_for(calls=len(queries))
            shares = 0.99 * len(queries) / (len(queries) + 3)  # of the memory, set aside once they search
            while engine.status["usedBytes"] < shares * engine.status["maxBytes"]:
                assert not any(future.done() for future in futures)
            yield futures
        finally:
            terminate(cypher)


def terminate(cypher):
    found = "SHOW TRANSACTIONS YIELD transactionId, metaData WHERE metaData.endless = 1 RETURN transactionId"
    if ids := cypher.column(found):
        cypher("TERMINATE TRANSACTIONS $ids", ids=ids)


def is_at_rest(engine):
    engine.wait_for(calls=0, usedBytes=0)
    return engine.process.cpu_percent(0.2) < 20


def test_jar_and_engine_agree_and_know_the_same_procedures(cypher, call):
    assert call("version") == [{"jar": build_version(), "engine": build_version(), "agree": True}]
    modes = {
        row["name"].removeprefix("nearmatch."): row["mode"]
        for row in cypher("SHOW PROCEDURES YIELD name, mode WHERE name STARTS WITH 'nearmatch.'")
    }
    assert modes == {
        name: "WRITE" if name.endswith((".write", "tags.drop")) else "SCHEMA" if name == "setup" else "READ"
        for name in [*PROCEDURES, "version", "status"]
    }


def test_a_limit_stops_the_search(cypher, engine, tangle):
    query = "CALL nearmatch.match.stream($path) YIELD nodes RETURN nodes.n0.i LIMIT 20000"
    assert len(cypher(query, path=PATH)) == 20_000
    assert is_at_rest(engine)


def test_a_limit_within_a_subquery_stops_each_of_its_searches(cypher, call, engine, tangle):
    call("graph.project", "g")
    query = """
        MATCH (n:Knot) WITH n LIMIT 20 CALL (n) {
            CALL nearmatch.match.stream($path, {graph: 'g', anchors: {n0: n}}) YIELD nodes
            RETURN nodes LIMIT 1
        } CALL nearmatch.status() YIELD calls RETURN calls
    """
    open_calls = cypher.column(query, path=PATH)
    assert len(open_calls) == 20
    assert max(open_calls) < 10


def test_terminating_a_query_stops_its_work_and_long_searches_block_nobody(cypher, call, engine, tangle):
    pid = engine.status["pid"]
    with running(cypher, engine, ENDLESS, endless_comparison()) as futures:
        assert call("match.count", "(a:Knot)") == [{"distance": 0, "matches": 300}]
        assert not any(future.done() for future in futures)
    assert ["Terminated" in future.exception().code for future in futures] == [True, True]
    assert is_at_rest(engine)
    assert engine.status["pid"] == pid


def test_a_transactions_timeout_stops_the_work_even_while_its_client_reads_nothing(cypher, engine, tangle):
    with cypher.driver.session(fetch_size=1) as session, ThreadPoolExecutor(1) as pool:
        counting = pool.submit(cypher, neo4j.Query(ENDLESS, timeout=2))
        rows = session.run(neo4j.Query(f"CALL nearmatch.match.stream('{PATH}')", timeout=2))
        with pytest.raises(Neo4jError, match="TransactionTimedOut"):  # noqa: PT012
            next(rows)
            assert "TransactionTimedOut" in counting.exception().code
            assert is_at_rest(engine)
            list(rows)


def test_a_timeout_is_an_error_and_never_a_short_answer(cypher, refusal, tangle):
    late = "ProcedureTimedOut: "
    assert refusal("match.count", PATH, induced=True, timeout=0.05).startswith(late)
    for options in ({}, {"limit": 10**6}, {"method": "sapper"}):
        with pytest.raises(Neo4jError, match="ProcedureTimedOut"):
            cypher(
                "CALL nearmatch.match.stream($pattern, $config) YIELD distance RETURN count(*)",
                pattern=PATH,
                config={"timeout": 1e-3, **options},
            )


def test_eight_callers_at_once_each_get_their_own_answer(db, call, tangle):
    call("graph.project", "g", properties="i")
    pattern = "(a {i: $i})-->(b)-->(c)-->(d)"
    graph = db.load_graph(properties="i")
    together = threading.Barrier(8)

    def ask(i):
        together.wait()
        config = {"parameters": {"i": i}} | ({"graph": "g"} if i % 2 else {})
        rows = call("match.stream", pattern, **config)
        (count,) = call("match.count", pattern, **config)
        return {row["nodes"]["a"]["i"] for row in rows}, len(rows), count["matches"]

    wanted = [nm.count(graph, pattern, parameters={"i": i})[0] for i in range(8)]
    assert len(set(wanted)) == 8
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(ask, range(8))) == [({i}, count, count) for i, count in enumerate(wanted)]


def test_a_killed_engine_fails_the_calls_in_flight_and_starts_again(cypher, call, refusal, engine, tangle):
    call("graph.project", "g")
    pid = engine.status["pid"]
    with running(cypher, engine, ENDLESS, ENDLESS) as futures:
        engine.kill()
        for future in futures:
            assert "engine was killed" in future.exception().message
    assert call("match.count", "(a:Knot)") == [{"distance": 0, "matches": 300}]
    assert engine.status["pid"] != pid
    assert "ends when it expires, and with the engine" in refusal("match.count", "(a)", graph="g")


def test_an_engine_that_cannot_start_says_why(call, refusal, engine, tmp_path):
    engine.restart(NEARMATCH_ENGINE_MB="lots")
    assert "NEARMATCH_ENGINE_MB must be a whole number" in refusal("version")
    engine.settings.write_text(f"NEARMATCH_PYTHON={tmp_path / 'python'}\n")
    assert "must name a Python that the server's user may run" in refusal("version")
    engine.settings.write_text("")
    assert "nearmatch plugin install" in refusal("version")
    engine.settings.write_text(engine.original)
    assert call("version")[0]["agree"]


def test_passing_the_memory_cap_fails_that_call_alone(cypher, call, refusal, engine, tangle):
    engine.restart(NEARMATCH_ENGINE_MB=4)
    pid = engine.status["pid"]
    cypher("MATCH (n:Knot) SET n.text = $text + n.i", text="x" * 20_000)
    (kept,) = call("graph.project", "small")
    assert engine.status | {"usedBytes": kept["bytes"], "maxBytes": 4 << 20} == engine.status
    with cypher.driver.session(fetch_size=1) as session:
        bystander = session.run("CALL nearmatch.match.stream('(a)--(b)--(c)') YIELD distance RETURN distance")
        next(bystander)
        assert "raise NEARMATCH_ENGINE_MB" in refusal("graph.project", "large", properties="text")
        assert "NEARMATCH_ENGINE_MB" in refusal("match.stream", PATH, graph="small", limit=10**7)
        assert "NEARMATCH_ENGINE_MB" in refusal("match.count", "(a)", parameters={"x": "x" * 2**22})
        assert "NEARMATCH_ENGINE_MB" in refusal(
            "graph.project", "wide", groupBy={"neighbourhood": True, "hops": 3}
        )
        (wanted,) = call("match.count", "(a)--(b)--(c)", graph="small")
        assert wanted["matches"] > 100_000
        assert len(bystander.fetch(20)) == 20
    engine.wait_for(pid=pid, calls=0, usedBytes=call("graph.list")[0]["bytes"])


VALUES = [
    "true",
    "-9223372036854775808",
    "-1.5e300",
    "'naïve 😀 \\u0000'",
    "''",
    "[1, 2]",
    "[0.5, 2.0]",
    "['', 'é']",
    "[true, false]",
    "date('0001-01-01')",
    "[date('1969-12-31'), date('9999-12-31')]",
    "localtime('23:59:59.999999999')",
    "time('00:30:00.5-03:30')",
    "localdatetime('1901-02-03T04:05:06.000000007')",
    "datetime('2020-06-01T12:00:00.123456789+05:45')",
    "datetime('2020-06-01T12:00:00Z')",
    "datetime('2020-06-01T13:00:00[UTC]')",
    "time('12:00Z')",
    "datetime('2021-10-31T02:30:00+01:00[Europe/Berlin]')",
    "duration('P1Y2M3DT4H5M6.000000007S')",
    "duration('-P1DT0.5S')",
    "point({x: 1.5, y: -2})",
    "point({longitude: 12, latitude: 56, height: 10})",
]


def test_every_kind_of_value_crosses_both_ways(cypher, db, call):
    cypher(f"UNWIND [{', '.join(VALUES)}] AS value CREATE (:Holder {{value: value}}) CREATE (:Holder)")
    # As a parameter of the pattern, against what was loaded; and back to Neo4j, as a parameter of a filter.
    call("graph.project", "g", properties="value")
    query = """
        MATCH (n:Holder) WHERE n.value IS NOT NULL
        CALL nearmatch.match.stream('(a {value: $v})', {graph: 'g', parameters: {v: n.value}})
        YIELD nodes AS x
        CALL nearmatch.match.stream('(a)', {nodeWhere: 'n.value = $v', parameters: {v: n.value}}) YIELD nodes
        RETURN x.a = n AND nodes.a = n
    """
    assert cypher.column(query) == [True] * len(VALUES)

    cypher("MATCH (n:Holder) WHERE n.value IS NULL SET n.day = date('2020-01-01')")
    later = "(a) WHERE a.day >= $day + $wait"
    parameters = {"day": dt.date(2019, 12, 1), "wait": dt.timedelta(days=31)}
    assert call("match.count", later, parameters=parameters)[0]["matches"] == len(VALUES)
    cypher("CREATE (:Holder {day: date('+12000-01-01')})")
    assert call("match.count", later, parameters=parameters)[0]["matches"] == len(VALUES) + 1
    with pytest.raises(Neo4jError, match=r"Pass a path as nodes\(path\)"):
        cypher("MATCH p = (:Holder) CALL nearmatch.match.count(p) YIELD matches RETURN matches")
