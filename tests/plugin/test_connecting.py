import socket
import threading
from importlib.metadata import version

import py2neo
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nearmatch as nm
from nearmatch.database.driver import DriverRunner
from nearmatch.database.quoting import quote

pytestmark = pytest.mark.neo4j


@pytest.fixture
def runner(cypher):
    return DriverRunner(cypher.driver, None)


@pytest.fixture(params=[str, lambda uri: py2neo.Graph(uri, init_size=0)], ids=["driver", "py2neo"])
def target(request):
    return request.param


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
def test_an_address_where_nothing_listens(no_server, scheme, target):
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        address = f"{scheme}://127.0.0.1:{ours.getsockname()[1]}"
        cause = "refused|routing" if version("neo4j") < "6" else "refused"  # version 5 drops the inner cause
        with pytest.raises(
            nm.DatabaseUnavailableError, match=f"Cannot reach Neo4j at {address}: .*({cause})"
        ):
            nm.connect(target(address))


def test_an_address_where_a_web_server_listens(no_server, target):
    with socket.create_server(("127.0.0.1", 0)) as ours:

        def answer():
            with ours.accept()[0] as connection:
                connection.recv(100)
                connection.sendall(b"HTTP/1.1 400 Bad Request\r\n\r\n")

        threading.Thread(target=answer, daemon=True).start()
        with pytest.raises(nm.DatabaseUnavailableError, match="Bolt port"):
            nm.connect(target(f"bolt://127.0.0.1:{ours.getsockname()[1]}"))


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
