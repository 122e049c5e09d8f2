"""Transactions, errors, retries and values mean the same through Neo4j's driver and through py2neo."""

import datetime as dt
import os
import signal
import subprocess
import sys
import threading
from zoneinfo import ZoneInfo

import numpy as np
import py2neo
import pytest
from neo4j.spatial import CartesianPoint, WGS84Point
from neo4j.time import DateTime, Duration

import nearmatch as nm
from nearmatch.database.errors import CommitUnknownError, CypherError, TransactionExpiredError
from support.proxy import Cut, Proxy

pytestmark = pytest.mark.neo4j

ENDLESS = "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN sum(a % b)"
RUNNING = "SHOW TRANSACTIONS YIELD transactionId, currentQuery WHERE currentQuery = $q RETURN transactionId"


@pytest.fixture(params=["driver", "py2neo"])
def client(request):
    return request.param


@pytest.fixture
def connect(client, server):
    def connected(uri=server.uri, auth=server.auth, **options):
        if client == "driver":
            return nm.connect(uri, auth=auth, **options)
        return nm.connect(py2neo.Graph(uri, auth=auth, init_size=0), **options)  # it would connect at once

    return connected


@pytest.fixture
def runner(connect):
    with connect() as db:
        yield db._runner


def test_an_address_with_routing(connect, server):
    with connect(server.uri.replace("bolt", "neo4j"), database="neo4j") as db:
        assert db._runner.execute("CREATE (n) RETURN count(n) AS made") == [{"made": 1}]


def test_what_the_server_refuses(connect):
    with pytest.raises(nm.AccessDeniedError, match="rejected the user name or password"):
        connect(auth=("nobody", "wrong"))
    with pytest.raises(nm.DatabaseError, match=r"(?s)nowhere.*NEO4J_DATABASE"):
        connect(database="nowhere")
    with connect() as db:
        with pytest.raises(CypherError, match="Invalid input") as raised:
            db._runner.query("RETURN = 1")
        assert raised.value.code == "Neo.ClientError.Statement.SyntaxError"
        assert db.tags() == []
    with pytest.raises(nm.DatabaseError, match="closed"):
        db.tags()


def test_work_that_raises_is_rolled_back_and_a_read_cannot_write(runner, cypher):
    def raising(run):
        run("CREATE (:Half)")
        raise ZeroDivisionError

    def swallowing(run):
        run("CREATE (:Half)")
        with pytest.raises(CypherError):
            run("RETURN 1 / 0")

    with pytest.raises(ZeroDivisionError):
        runner.write(raising)
    with pytest.raises(nm.DatabaseError):
        runner.write(swallowing)
    with pytest.raises(CypherError):
        runner.query("CREATE (:Half)")
    assert cypher.value("MATCH (n) RETURN count(n)") == 0


def test_a_commit_that_is_refused_is_not_a_lost_connection(runner, cypher):
    cypher("CREATE (:Linked)-[:TO]->()")
    with pytest.raises(CypherError, match="still has relationships"):
        runner.execute("MATCH (n:Linked) DELETE n")


def test_a_deadlock_is_retried(runner, cypher):
    cypher("CREATE (:Counter {name: 'a', n: 0}), (:Counter {name: 'b', n: 0})")
    both_hold_one = threading.Barrier(2)
    attempts = []

    def count_up(order):
        def work(run):
            attempts.append(order)
            for name in order:
                run("MATCH (c:Counter {name: $name}) SET c.n = c.n + 1", name=name)
                if name == order[0] and attempts.count(order) == 1:
                    both_hold_one.wait(30)

        runner.write(work)

    other = threading.Thread(target=count_up, args=["ab"])
    other.start()
    count_up("ba")
    other.join()
    assert len(attempts) > 2
    assert cypher.column("MATCH (c:Counter) RETURN c.n") == [2, 2]


@pytest.mark.parametrize("committed", [False, True])
def test_a_connection_that_is_lost_at_the_commit(connect, server, cypher, committed):
    with Proxy(server.uri) as proxy, connect(proxy.uri) as db:
        proxy.cut_at_commit(1, after=committed)
        with pytest.raises(CommitUnknownError):
            db._runner.write(lambda run: run("CREATE (:Once)"), repeatable=False)
        assert cypher.value("MATCH (n:Once) RETURN count(n)") == committed

        proxy.cut_at_commit(1, after=committed)
        db._runner.execute("MERGE (:Again)")
        assert cypher.value("MATCH (n:Again) RETURN count(n)") == 1


def test_a_server_that_stays_away_is_given_up(connect, server):
    def cut(*_):
        raise Cut

    with Proxy(server.uri) as proxy:
        db = connect(proxy.uri)
        proxy.rule = cut
    db._runner.patience = 1
    with (
        db,
        pytest.raises(nm.DatabaseUnavailableError, match=f"Cannot reach Neo4j at {proxy.uri}: .*refused"),
    ):
        db.tags()


def test_the_server_ends_a_transaction_that_outlives_its_time(runner):
    with pytest.raises(TransactionExpiredError):
        runner.write(lambda run: run(ENDLESS), seconds=0.1)


def test_ctrl_c_does_not_wait_for_a_running_statement(client, server, cypher):
    graph = "Graph(os.environ['NEO4J_URI'], auth=('neo4j', os.environ['NEO4J_PASSWORD']))"
    script = "import os, nearmatch as nm\n" + ("from py2neo import Graph\n" if client == "py2neo" else "")
    script += f"with nm.connect({graph if client == 'py2neo' else ''}) as db: db._runner.query({ENDLESS!r})"
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as child:
        try:
            while not cypher(RUNNING, q=ENDLESS):
                assert child.poll() is None
            os.kill(child.pid, signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=30)[1]
        finally:
            child.kill()
            for transaction in cypher.column(RUNNING, q=ENDLESS):
                cypher("TERMINATE TRANSACTION $id", id=transaction)


NEW_YORK = ZoneInfo("America/New_York")
WEST = dt.timezone(-dt.timedelta(hours=3, minutes=30))
VALUES = {
    "'é😀'": "é😀",
    "-9223372036854775808": -(2**63),
    "[1.5, null, {a: [true]}]": (np.float64(1.5), None, {"a": [np.True_]}),
    "range(0, 39999)": np.arange(40_000),
    "date('0987-06-05')": dt.date(987, 6, 5),
    "localtime('23:59:59.999999')": dt.time(23, 59, 59, 999_999),
    "time('01:02:03-03:30')": dt.time(1, 2, 3, tzinfo=WEST),
    "localdatetime('1969-12-31T23:59:59.999999999')": DateTime(1969, 12, 31, 23, 59, 59, 999_999_999),
    "datetime('2024-01-02T03:04:05.000006-03:30')": dt.datetime(2024, 1, 2, 3, 4, 5, 6, WEST),
    "datetime('2024-11-03T01:30-04:00[America/New_York]')": dt.datetime(2024, 11, 3, 1, 30, tzinfo=NEW_YORK),
    "datetime('2024-11-03T01:30-05:00[America/New_York]')": dt.datetime(
        2024, 11, 3, 1, 30, tzinfo=NEW_YORK, fold=1
    ),
    "duration('P14M-3DT-0.000000007S')": Duration(months=14, days=-3, nanoseconds=-7),
    "duration('P2DT3.000004S')": dt.timedelta(2, 3, 4),
    "point({x: 1, y: 2, z: 3})": CartesianPoint((1.0, 2.0, 3.0)),
    "point({longitude: 1.5, latitude: -2})": WGS84Point((1.5, -2.0)),
}


def test_py2neo_carries_values_as_the_driver_does(py2neo_graph, cypher):
    literals = f"[{', '.join(VALUES)}]"
    with nm.connect(py2neo_graph) as db, nm.connect(cypher.driver) as reference:
        query = db._runner.query
        (row,) = query(f"RETURN {literals} AS values")
        assert repr([row]) == repr(reference._runner.query(f"RETURN {literals} AS values"))
        for values in (list(VALUES.values()), row["values"]):
            compared = (
                f"WITH {literals} AS v RETURN [i IN range(0, size(v) - 1) WHERE v[i] <> $sent[i] | i] AS off"
            )
            assert query(compared, sent=values) == [{"off": []}]
        assert query("RETURN $raw AS raw", raw=b"\xff\0") == [{"raw": b"\xff\0"}]
        with pytest.raises(nm.InputError, match="py2neo cannot send a complex"):
            query("RETURN $z", z=1j)


def test_a_py2neo_graph_brings_its_own_user_and_database(server, py2neo_graph, monkeypatch):
    monkeypatch.setenv("NEO4J_DATABASE", "nowhere")
    with nm.connect(py2neo.Graph(server.uri, auth=server.auth, name="neo4j", init_size=0)) as db:
        assert db.tags() == []
    with pytest.raises(nm.InputError, match="brings its own user and password"):
        nm.connect(py2neo_graph, auth=server.auth)
    with pytest.raises(nm.InputError, match="uses HTTP"):
        nm.connect(py2neo.Graph(server.uri.replace("bolt", "http"), init_size=0))
    nm.connect(py2neo_graph, database="neo4j").close()
    assert py2neo_graph.evaluate("RETURN 1") == 1  # it was not closed
