import os
import signal
import socket
import subprocess
import sys
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nearmatch as nm
from nearmatch.database.driver import DriverRunner
from nearmatch.database.errors import CypherError
from nearmatch.database.quoting import quote

pytestmark = pytest.mark.neo4j


@pytest.fixture
def runner(cypher):
    return DriverRunner(cypher.driver, None)


def test_an_address_the_variables_and_a_driver_all_connect(server, cypher):
    routed = server.uri.replace("bolt", "neo4j")
    for target, auth in [
        (server.uri, server.auth),
        (routed, list(server.auth)),
        (None, None),
        (cypher.driver, None),
    ]:
        with nm.connect(target, auth=auth) as db:
            assert db.tags() == []
    assert cypher.value("RETURN 1") == 1  # the driver was not closed


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_an_address_where_nothing_listens(no_server, scheme):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{ours.getsockname()[1]}"
        with pytest.raises(nm.DatabaseUnavailableError, match=f"Cannot reach Neo4j at {address}: .*refused"):
            nm.connect(address)


def test_an_address_where_a_web_server_listens(no_server):
    with socket.create_server(("127.0.0.1", 0)) as ours:

        def answer():
            with ours.accept()[0] as connection:
                connection.recv(100)
                connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

        threading.Thread(target=answer, daemon=True).start()
        with pytest.raises(nm.DatabaseUnavailableError, match="Bolt port"):
            nm.connect(f"bolt://127.0.0.1:{ours.getsockname()[1]}")


def test_what_is_not_an_address(server):
    place = server.uri.removeprefix("bolt://")
    for text in (place, f"http://{place}", "", "bolt://", f"{server.uri}x"):
        with pytest.raises(nm.InputError, match="is not the address of a Neo4j server"):
            nm.connect(text)
    with pytest.raises(nm.InputError, match="holds a user name or password") as raised:
        nm.connect(f"bolt://neo4j:secret@{place}")
    assert "secret" not in str(raised.value)
    with pytest.raises(nm.InputError, match="not int"):
        nm.connect(7687)
    with pytest.raises(nm.InputError, match="auth must be"):
        nm.connect(server.uri, auth="secret")


def test_no_server_at_all(no_server):
    with pytest.raises(nm.DatabaseUnavailableError, match="nearmatch local start"):
        nm.connect()


def test_a_wrong_or_absent_password(server, monkeypatch):
    with pytest.raises(nm.AccessDeniedError, match="rejected the user name or password"):
        nm.connect(server.uri, auth=("neo4j", "wrong"))
    monkeypatch.delenv("NEO4J_PASSWORD")
    with pytest.raises(nm.AccessDeniedError, match="NEO4J_PASSWORD"):
        nm.connect()


def test_a_database_that_does_not_exist(server):
    with pytest.raises(nm.DatabaseError, match=r"(?s)nowhere.*NEO4J_DATABASE"):
        nm.connect(database="nowhere")


def test_a_closed_connection(server):
    with nm.connect() as db:
        pass
    with pytest.raises(nm.DatabaseError, match="closed"):
        db.tags()


def test_work_that_raises_is_rolled_back_and_a_read_cannot_write(runner, cypher):
    def work(run):
        run("CREATE (:Half)")
        raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        runner.write(work)
    with pytest.raises(CypherError):
        runner.query("CREATE (:Half)")
    assert cypher.value("MATCH (n) RETURN count(n)") == 0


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


def test_ctrl_c_does_not_wait_for_a_running_statement(server, cypher):
    endless = "UNWIND range(1, 1000000) AS a UNWIND range(1, 1000000) AS b RETURN sum(a % b)"
    script = f"import nearmatch as nm\nwith nm.connect() as db: db._runner.query({endless!r})"
    running = (
        "SHOW TRANSACTIONS YIELD transactionId, currentQuery WHERE currentQuery = $q RETURN transactionId"
    )
    with subprocess.Popen([sys.executable, "-c", script], stderr=subprocess.PIPE, text=True) as child:
        try:
            while not cypher(running, q=endless):
                assert child.poll() is None
            os.kill(child.pid, signal.SIGINT)
            assert "KeyboardInterrupt" in child.communicate(timeout=30)[1]
        finally:
            child.kill()
            for transaction in cypher.column(running, q=endless):
                cypher("TERMINATE TRANSACTION $id", id=transaction)


def test_any_name_stays_text(runner):
    pieces = st.sampled_from(
        ["`", "\\", "u0060", "u005C", "\\u", "'", '"', "\n", "}", ")", "$", "//", "é", "😀", " "]
    )

    @settings(max_examples=15)
    @given(
        st.lists(st.lists(pieces, min_size=1, max_size=6).map("".join), min_size=8, max_size=8, unique=True)
    )
    def check(names):
        entries = ", ".join(f"{quote(name)}: {number}" for number, name in enumerate(names))
        assert runner.query(f"RETURN {{{entries}}} AS map")[0]["map"] == {n: i for i, n in enumerate(names)}

    check()


@pytest.mark.parametrize("name", ["", "a\0b", "\udc80", 5, None])
def test_a_name_that_cannot_be_stored(name):
    with pytest.raises(nm.InputError, match="must be Unicode text"):
        quote(name)
