"""Fixtures for pytest. To use them, put `pytest_plugins = ["nearmatch.testing.fixtures"]` in conftest.py."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import TYPE_CHECKING

import neo4j
import pytest

from nearmatch.connecting import connect
from nearmatch.connection import Database
from nearmatch.testing import Server, neo4j_server
from nearmatch.testing.images import ContainerUnavailableError, image_name, require_image

if TYPE_CHECKING:
    from nearmatch.testing.container import ContainerServer, NearMatchContainer

_EMPTYING = (
    "MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 50000 ROWS",
    "MATCH (n) CALL (n) { DELETE n } IN TRANSACTIONS OF 50000 ROWS",
    "CALL nearmatch.graph.list() YIELD name AS held CALL nearmatch.graph.drop(held) YIELD name RETURN name",
)


@pytest.fixture(scope="session")
def nearmatch_server() -> Iterator[Server | ContainerServer]:
    """One Neo4j with the plugin for the whole run: in a container where that can be, and local otherwise."""
    with neo4j_server(plugin=True) as server:
        yield server


@pytest.fixture
def nearmatch_driver(nearmatch_server: Server | ContainerServer) -> Iterator[neo4j.Driver]:
    """A driver on that server, emptied of data and projections, and ready for tags."""
    uri, auth = nearmatch_server.uri, nearmatch_server.auth
    with neo4j.GraphDatabase.driver(uri, auth=auth, telemetry_disabled=True) as driver:
        with driver.session(database="neo4j") as session:
            for statement in (*_EMPTYING, "CALL nearmatch.setup()"):
                session.run(statement).consume()
        yield driver


@pytest.fixture
def nearmatch_db(nearmatch_driver: neo4j.Driver) -> Iterator[Database]:
    """`nearmatch.connect` on that driver."""
    with connect(nearmatch_driver, database="neo4j") as db:
        yield db


@pytest.fixture(scope="session")
def nearmatch_container() -> Iterator[NearMatchContainer]:
    """One running container for the whole run. Where there can be none, tests skip, or fail if CI is set."""
    try:
        require_image(image_name())
    except ContainerUnavailableError as error:
        if os.environ.get("CI"):
            raise
        pytest.skip(str(error))
    from nearmatch.testing.container import NearMatchContainer

    with NearMatchContainer() as container:
        yield container
