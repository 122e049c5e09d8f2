"""`tcycle4` through one transfer: in memory, and on a database beside plain Cypher."""

import argparse
import time
from itertools import combinations

import neo4j
import numpy as np
import pandas as pd

import nearmatch as nm
from benchmarks import kept_store
from benchmarks.conditions.suite import RESEEDED, Case, Suite
from benchmarks.database.anchored import compare
from benchmarks.matching.page import PAGES, figure, table
from benchmarks.parts import parse, parser_for, run_parts
from nearmatch.database.local.releases import find_release
from nearmatch.jar.install import install_plugin

BATCH = 100
CALL = "CALL nearmatch.match.count($pattern, {through: r%s}) YIELD matches RETURN sum(matches)"
GIVEN = "MATCH ()-[r]->() WHERE elementId(r) = $id "


def choose_transfers(graph, pattern, calls):
    """Return the positions to time by group, and those of every ring's transfers by its accounts."""
    rings, rng = {}, np.random.default_rng(0)
    found = nm.match(graph, pattern, identity="relationships")
    for accounts, transfers in zip(found.mappings.tolist(), found.served().tolist(), strict=True):
        rings.setdefault(tuple(accounts), set()).update(transfers)
    closing = np.unique(found.served()[:, -1])
    groups = {
        "Any": rng.choice(graph.relationship_count, calls),
        "Closes a ring": rng.permutation(closing)[:calls],
    }
    return {name: positions.tolist() for name, positions in groups.items()}, list(rings.values())


def in_memory(suite: Suite, options: argparse.Namespace) -> dict[str, str]:
    rows = []
    for name in ("transfers", RESEEDED):
        graph, pattern = suite.graph(name), suite.pattern(Case(name, "tcycle4"))
        groups, rings = choose_transfers(graph, pattern, options.calls)
        batches = np.random.default_rng(1).choice(graph.relationship_count, (options.calls // 10, BATCH))
        calls = {group: [[it] for it in own] for group, own in groups.items()} | {
            f"{BATCH} at once": batches.tolist()
        }
        for max_missing in (0, 1):

            def count(through, graph=graph, pattern=pattern, max_missing=max_missing):
                start = time.process_time()
                counts = nm.count(graph, pattern, max_missing, through=through, threads=1)
                return 1000 * (time.process_time() - start), counts[0]

            count([graph.relationships.ids[0]])
            whole = count(None)[0]
            for group, chosen in calls.items():
                times = []
                for positions in chosen:
                    taken, exact = count([graph.relationships.ids[it] for it in positions])
                    assert exact == sum(not ring.isdisjoint(positions) for ring in rings), positions
                    times.append(taken)
                figures = map(figure, [*np.percentile(times, [50, 95]), whole])
                rows.append([f"`{name}`", group, max_missing, *figures])
    header = ["Graph", "Transfer", "Missing", "Median, ms", "95th percentile", "Whole search"]
    return {"through-memory": table(header, rows, text_columns=2)}


def in_cypher(suite: Suite) -> str:
    """Count the rings through `r`, which is tried at each place. The ring's other hops start from it."""
    question, branches = suite.question(Case("transfers", "tcycle4")), []
    apart = [f"{u} <> {v}" for u, v in combinations(question.nodes, 2)]
    paths = ", ".join(f"({u})-[t{number}:TRANSFER]->({v})" for number, (u, v) in question.kept().items())
    for number in question.kept():
        tests = " AND ".join([*apart, *question.conditions("transfers")])
        branches.append(f"WITH r AS t{number} MATCH {paths} WHERE {tests} RETURN DISTINCT a, b, c, d")
    return f"{GIVEN} CALL (r) {{ {' UNION '.join(branches)} }} RETURN count(*)"


def tables_of(suite: Suite) -> kept_store.Tables:
    transfers = suite.table("transfers")
    return {
        "--nodes=Account": pd.DataFrame({"id:ID": np.unique(transfers[["src", "dst"]])}),
        "--relationships=TRANSFER": transfers.set_axis(
            [":START_ID", ":END_ID", "time:long", "amount:double"], axis=1
        ),
    }


def on_database(suite: Suite, options: argparse.Namespace) -> dict[str, str]:
    pattern = suite.pattern(Case("transfers", "tcycle4")).replace("]->", ":TRANSFER]->")
    folder, cypher = suite.folder / f"through-{find_release().version}", in_cypher(suite)
    with (
        kept_store.running(
            folder, lambda: tables_of(suite), id_type="integer", heap="2g", equip=install_plugin
        ) as server,
        neo4j.GraphDatabase.driver(server.uri, auth=server.auth, notifications_min_severity="OFF") as driver,
    ):

        def ask(query, element_id):
            return driver.execute_query(query, id=element_id, pattern=pattern, routing_="r").records[0][0]

        db = nm.connect(driver)
        graph = db.load_graph(relationship_properties="time")
        driver.execute_query("CALL nearmatch.graph.project('all', {relationshipProperties: ['time']})")
        contenders = [
            lambda it: ask(cypher, it),
            lambda it: db.count(pattern, through=it)[0],
            lambda it: ask(GIVEN + CALL % "", it),
            lambda it: ask(GIVEN + CALL % ", graph: 'all'", it),
        ]
        groups, rows = choose_transfers(graph, pattern, 2 * options.database_calls)[0], []
        for group, positions in groups.items():
            ids = [graph.relationships.ids[it] for it in positions]
            compare(contenders, ids[::2])  # to warm the server up
            rows.append([group, *(figure(1000 * it) for it in compare(contenders, ids[1::2]))])
    header = ["Transfer", "Cypher, ms", "`db.count`", "Procedure", "Procedure on a projection"]
    return {"through-database": table(header, rows)}


PARTS = {"memory": in_memory, "database": on_database}


def main() -> None:
    parser = parser_for("benchmarks.database.through", __doc__, PARTS, cap=0)
    parser.add_argument("--calls", type=int, default=200, help="how many transfers of each kind, in memory")
    parser.add_argument("--database-calls", type=int, default=50, help="the same on the database")
    options = parse(parser)
    options.page = None if options.no_page else PAGES / "database.md"
    setting = f"A group has {options.calls} transfers in memory, and {options.database_calls} on the server."
    run_parts(PARTS, Suite(options.data, options.folder), options, setting)


if __name__ == "__main__":
    main()
