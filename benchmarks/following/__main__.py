"""Time watches and projections that follow, on a fresh server that holds generated transfers."""

import argparse

import neo4j

from benchmarks.database import transfers
from benchmarks.following import measuring
from benchmarks.matching.page import PAGES
from benchmarks.parts import run_parts
from nearmatch.database.local.temporary import temporary_server
from nearmatch.jar.install import install_plugin

PARTS = {"polls": measuring.polls, "writers": measuring.writers, "projection": measuring.projection}


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.following", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), help="the parts to run")
    add("--neo4j-version", help="5.26 or 2026.08")
    add("--transfers", type=int, default=1_000_000)
    add("--seed", type=int, default=1, help="of the graph and of the commits")
    add("--commits", type=int, default=200, help="how many to time for each pattern")
    add("--rounds", type=int, default=20, help="how many pairs of blocks the writer commits")
    add("--no-page", action="store_true", help="only print the tables")
    options = parser.parse_args()
    options.page = None if options.no_page else PAGES / "following.md"

    drawn = transfers.draw(options.transfers, options.seed)
    with (
        temporary_server(options.neo4j_version, "2g", equip=install_plugin) as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth, notifications_min_severity="OFF") as driver,
        driver.session() as session,
    ):
        transfers.create(driver, drawn)
        setting = (
            f"Neo4j {server.version} had a 2 GB heap, and held {drawn.accounts:,} accounts and "
            f"{options.transfers:,} transfers, of seed {options.seed}."
        )
        run_parts(PARTS, measuring.Bank(server, session, drawn, options.seed), options, setting)


if __name__ == "__main__":  # the polling process imports this module too
    main()
