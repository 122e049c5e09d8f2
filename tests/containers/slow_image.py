"""The image of docker/Dockerfile, through `nearmatch.testing`."""

import subprocess
import sys
from pathlib import Path

import pytest

import nearmatch as nm
from nearmatch.database.local.releases import find_release
from nearmatch.testing import ContainerServer, ContainerUnavailableError, NearMatchContainer, neo4j_server
from support.server import Cypher

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture(scope="module")
def served(image):
    with neo4j_server(plugin=True, heap="600m") as server:
        assert isinstance(server, ContainerServer)
        yield server


@pytest.fixture(scope="module")
def cypher(served):
    plain = Cypher(served)
    with plain.driver:
        yield plain


def inside(served, *command):
    code, output = served.container.exec(list(command))
    assert code == 0, output.decode()
    return output.decode()


def test_the_plugin_answers_as_neo4j_s_user(served, cypher):
    assert served.version == find_release().version
    (versions,) = cypher("CALL nearmatch.version()")
    assert versions["agree"]
    assert versions["engine"].startswith(nm.__version__)
    engine = cypher.value("CALL nearmatch.status() YIELD pid RETURN pid")
    assert inside(served, "stat", "--format=%u", f"/proc/{engine}").strip() == "7474"


def test_it_reports_to_nobody_and_is_published_on_loopback(served, cypher):
    settings = {row["name"]: row["value"] for row in cypher("SHOW SETTINGS YIELD name, value")}
    assert {settings[name] for name in find_release().reporting} == {"false"}
    assert settings["server.memory.heap.max_size"] == "600.00MiB"
    served.container.reload()
    bindings = served.container.get_wrapped_container().ports
    assert {binding["HostIp"] for each in bindings.values() for binding in each or ()} == {"127.0.0.1"}


def test_the_cypher_shell_example(served):
    served.container.copy_into_container(EXAMPLES / "rings.cypher", "/tmp/rings.cypher")
    user, password = served.auth
    printed = inside(
        served, "cypher-shell", "-u", user, "-p", password, "--format=plain", "-f", "/tmp/rings.cypher"
    )
    assert "distance, matches\n0, 1\n1, 1\n" in printed
    assert '"Ann", 0\n"Bob", 0\n"Cy", 0\n"Dee", 1\n"Eve", 1\n"Flo", 1\n' in printed
    assert printed.endswith("tagged\n2\n")
    with served.container.connect() as db:
        assert [entry.distance for entry in db.read_tag("wallet-rings")] == [0, 1]


def test_an_image_that_is_missing_is_not_pulled(image):
    with pytest.raises(ContainerUnavailableError, match=r"no image nearmatch:absent.*make image"):
        NearMatchContainer("nearmatch:absent")


def test_a_server_that_cannot_start_says_why_and_is_removed(image):
    container = NearMatchContainer(password="short")
    with pytest.raises(nm.DatabaseError, match=r"(?s)did not start.*8 characters"), container:
        pass
    left = container.get_docker_client().client.containers.list(all=True)
    assert container.get_container_id() not in [other.id for other in left]


def test_the_testcontainers_example(image):
    command = [sys.executable, "-m", "pytest", EXAMPLES / "test_with_testcontainers.py"]
    printed = subprocess.run(command, stdout=subprocess.PIPE, text=True).stdout
    assert " 1 passed " in printed.splitlines()[-1], printed
