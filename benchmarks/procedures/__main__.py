"""Time the procedures on a fresh server that holds AMLSim's transfers. NEARMATCH_DATA names the data."""

import argparse
import os
from pathlib import Path

import neo4j

import nearmatch as nm
from benchmarks.procedures import measuring
from nearmatch.database.local.temporary import temporary_server
from nearmatch.jar.install import install_plugin

PARTS = ("calls", "streams", "rings")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--neo4j-version", help="5.26 or 2026.08")
    parser.add_argument("--calls", type=int, default=500, help="how many small calls of each kind to time")
    parser.add_argument("--repeats", type=int, default=2, help="how often to time each stream")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    arguments = parser.parse_args()
    if not os.environ.get("NEARMATCH_DATA"):
        parser.error("set NEARMATCH_DATA to the folder of the data sets")
    folder = Path(os.environ["NEARMATCH_DATA"]) / "users" / "amlsim"
    bank = nm.read_graph(folder, node_label="Account", relationship_type="TRANSFER")

    with (
        temporary_server(arguments.neo4j_version, "512m", equip=install_plugin) as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth, notifications_min_severity="OFF") as driver,
        driver.session() as session,
    ):
        nm.connect(driver).import_graph(bank)
        session.run("CALL nearmatch.graph.project('bank')").consume()
        print(f"Neo4j {server.version}, {os.cpu_count()} cores\n")
        if "calls" in arguments.only:
            print(measuring.small_calls(session, arguments.calls), end="\n\n", flush=True)
        if "streams" in arguments.only:
            print(measuring.streams(session, arguments.repeats), end="\n\n", flush=True)
        if "rings" in arguments.only:
            print(measuring.from_cypher_alone(session))


main()
