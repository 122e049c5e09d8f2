"""A real Neo4j for tests, with no Docker, system Java or Maven."""

from __future__ import annotations

from contextlib import AbstractContextManager

from nearmatch.database.local.server import Server
from nearmatch.database.local.temporary import temporary_server
from nearmatch.model.errors import InputError

__all__ = ["Server", "neo4j_server"]


def neo4j_server(
    plugin: bool = False, *, version: str | None = None, heap: str | None = None
) -> AbstractContextManager[Server]:
    """Run an empty Neo4j Community for the length of a `with` block, which gets its `.uri` and `.auth`.

    The server listens on a free loopback port and reports to nobody. It ends, and its data is removed,
    with the block or with this process, even if the process is killed. A start takes 10 s or more, so
    share one server between tests.

    `version` is "5.26" or "2026.08", by default `NEARMATCH_NEO4J_VERSION` or else the first. `heap` is a
    size such as "512m". `plugin` must be False, as nearmatch has no Cypher procedures to install.
    """
    if plugin:
        raise InputError(
            "This nearmatch has no Cypher procedures to install. Use plugin=False and connect()."
        )
    return temporary_server(version, heap)
