"""The releases of Neo4j Community that can be run locally. Each has a file that pins its jars."""

from __future__ import annotations

import os
from dataclasses import dataclass
from importlib import resources

from nearmatch.model.errors import InputError

_REPORTING = ("dbms.usage_report.enabled", "client.allow_telemetry")


@dataclass(frozen=True)
class Jar:
    sha256: str
    group: str
    artifact: str
    version: str
    classifier: str = ""

    @property
    def filename(self) -> str:
        return "-".join(filter(None, [self.artifact, self.version, self.classifier])) + ".jar"


@dataclass(frozen=True)
class Release:
    version: str
    main_class: str
    reporting: tuple[str, ...]
    """The settings that, unless false, make the server report to its maker or announce itself."""
    language: str | None = None
    """The Cypher version of new databases, if the release's official configuration sets one."""

    def jars(self) -> list[Jar]:
        text = resources.files(__package__).joinpath(f"neo4j-{self.version}.txt").read_text(encoding="utf-8")
        rows = (line.split() for line in text.splitlines() if not line.startswith("#"))
        return [Jar(sha256, *coordinates.split(":")) for sha256, coordinates in rows]


BROWSER = Jar(
    "064b3291c4236002c9ea04c89592ebebc80fe1f790eda36642599c9a1ee80bb8",
    "org.neo4j.client",
    "neo4j-browser",
    "5.24.0",
)

RELEASES = (
    Release("5.26.30", "org.neo4j.server.CommunityEntryPoint", _REPORTING),
    Release(
        "2026.08.1",
        "org.neo4j.server.Neo4jCommunity",
        (*_REPORTING, "dbms.fleet_manager.enabled", "server.fleet_discovery.enabled"),
        "CYPHER_25",
    ),
)


def find_release(version: str | None = None) -> Release:
    """Return the release that a version, or its first parts, names. The default is the long-term one."""
    wanted = version or os.environ.get("NEARMATCH_NEO4J_VERSION") or RELEASES[0].version
    for release in RELEASES:
        if f"{release.version}.".startswith(f"{wanted}."):
            return release
    known = " or ".join(release.version for release in RELEASES)
    raise InputError(f"The local server cannot run Neo4j {wanted!r}. Choose {known}.")
