"""Print the tables of docs/benchmarks/database.md. Each part gets a fresh server."""

import argparse
import os
import platform
from pathlib import Path

import neo4j

import nearmatch as nm
from benchmarks.database import anchored, loading, rings, tagging, times
from nearmatch.engine._kernel import DEBUG_BUILD
from nearmatch.testing import neo4j_server

PARTS = {
    "load": (loading, "1g"),
    "times": (times, "1g"),
    "anchored": (anchored, "2g"),
    "rings": (rings, "1g"),
    "tag": (tagging, "512m"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of {', '.join(PARTS)}; by default all")
    parser.add_argument("--data", type=Path, default=os.environ.get("NEARMATCH_DATA"), help="for rings")
    parser.add_argument("--relationships", type=int, default=1_000_000, help="for load, times and anchored")
    parser.add_argument("--seed", type=int, default=0, help="for anchored")
    parser.add_argument("--matches", type=int, default=100_000, help="for tag")
    options = parser.parse_args()
    parts = options.parts or list(PARTS)
    if unknown := set(parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    if "rings" in parts and options.data is None:
        parser.error("rings needs AMLSim's files: set NEARMATCH_DATA")
    if DEBUG_BUILD:
        parser.error("the kernel is a debug build: run make setup")

    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in parts:
        part, heap = PARTS[name]
        with (
            neo4j_server(heap=heap, plugin=part in (times, anchored), container=False) as server,
            neo4j.GraphDatabase.driver(
                server.uri, auth=server.auth, notifications_min_severity="OFF"
            ) as driver,
        ):
            result = part.run(server, driver, nm.connect(driver), options)
            load = os.getloadavg()[0]
            print(
                f"\n{name}: Neo4j {server.version}, heap {heap}, load average {load:.1f}\n\n{result}",
                flush=True,
            )


if __name__ == "__main__":
    main()
