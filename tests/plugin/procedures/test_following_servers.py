"""What following needs a server of its own for."""

import re
import zipfile
from contextlib import contextmanager

import pytest
from neo4j.exceptions import Neo4jError

from nearmatch.database.local.temporary import temporary_server
from nearmatch.jar.install import install_plugin
from support.server import Cypher

pytestmark = [pytest.mark.neo4j, pytest.mark.long, pytest.mark.usefixtures("no_server")]


@contextmanager
def own_server(equip):
    with temporary_server(None, "512m", equip=equip) as server, (cypher := Cypher(server)).driver:
        yield cypher


@pytest.mark.parametrize(
    "lost",
    [
        "ExtensionFactory",
        "KernelTransactions|KernelTransactionHandle",
        "GraphDatabaseAPI|GraphDatabaseSettings",
    ],
)
def test_a_release_without_an_internal_class_loses_only_following(lost):
    def rename(data):
        return re.sub(lost.encode(), lambda found: found[0][:-1] + b"X", data)

    def equip(home):
        """The jar asks for a class of another name, which to it is the same as a server that lacks one."""
        jar = install_plugin(home).jar
        with zipfile.ZipFile(jar) as archive:
            files = {name: archive.read(name) for name in archive.namelist()}
        with zipfile.ZipFile(jar, "w") as archive:
            for name, data in files.items():
                archive.writestr(rename(name.encode()).decode(), rename(data))

    with own_server(equip) as cypher:
        for call in ("watch.start('w', '(a)')", "graph.project('g', {follow: true})", "watch.commits()"):
            with pytest.raises(Neo4jError, match=r"cannot hear of commits.*The other procedures work"):
                cypher(f"CALL nearmatch.{call}")
        cypher("CREATE ()-[:R]->()")
        assert cypher("CALL nearmatch.match.count('(a)-->(b)')") == [{"distance": 0, "matches": 1}]
        assert cypher("CALL nearmatch.watch.list()") == []
        assert not cypher("CALL nearmatch.status()")[0]["listening"]


def test_rows_tell_an_element_from_the_one_that_took_its_id():
    create = "CREATE (a:A {n: $n})-[r:R {n: $n}]->(a) RETURN [id(a), id(r)]"
    poll = """
        CALL nearmatch.watch.poll('w', {since: $since}) YIELD change, nodes, relationships
        RETURN [change, nodes.a.n, relationships.r.n]
    """
    with own_server(install_plugin) as cypher:
        first, n = cypher.value(create, n=0), 1
        start = cypher("CALL nearmatch.watch.start('w', '(a:A)-[r:R]->(a)')")[0]["cursor"]
        cypher("MATCH (a) DETACH DELETE a")
        while cypher.value(create, n=n) != first:
            cypher("MATCH (a) DETACH DELETE a")
            n += 1
            assert n < 20_000, "Neo4j has not reused both ids"
        assert cypher.column(poll, since=None) == [["went", None, None], ["appeared", n, n]]
        cypher("MATCH (a) DETACH DELETE a")
        assert [row[1:] for row in cypher.column(poll, since=start)] == [[None, None]] * 3
