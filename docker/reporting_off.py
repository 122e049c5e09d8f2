"""Switch off, in neo4j.conf, all that makes a server report to its maker or announce itself on the network.

Releases differ in which of these settings they have, and an unknown one stops a server from starting. So a
setting is written only if the server's own jars name it.

Usage: reporting_off.py NEO4J_HOME
"""

import sys
import zipfile
from pathlib import Path

SETTINGS = (
    "dbms.usage_report.enabled",
    "client.allow_telemetry",
    "dbms.fleet_manager.enabled",
    "server.fleet_discovery.enabled",
)


def known_settings(jars: list[Path]) -> list[str]:
    classes = b""
    for jar in jars:
        with zipfile.ZipFile(jar) as archive:
            names = [name for name in archive.namelist() if "Settings" in name or "/configuration/" in name]
            classes += b"".join(map(archive.read, names))
    return [setting for setting in SETTINGS if setting.encode() in classes]


def switch_off(home: Path) -> None:
    settings = known_settings(sorted((home / "lib").glob("*.jar")))
    if not settings:
        sys.exit(f"No jar in {home / 'lib'} has a setting for reporting. Is this Neo4j 5.26 or later?")
    conf = home / "conf" / "neo4j.conf"
    others = [
        line for line in conf.read_text().splitlines() if line.partition("=")[0].strip() not in settings
    ]
    conf.write_text("\n".join([*others, *(f"{setting}=false" for setting in settings), ""]))


if __name__ == "__main__":
    switch_off(Path(sys.argv[1]))
