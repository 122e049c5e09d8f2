"""The main job from end to end, on the local server. Its data has its own labels, and is made once."""

from __future__ import annotations

import shlex
import shutil
import sys
import textwrap
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import nearmatch as nm
from nearmatch.database.driver import DriverRunner
from nearmatch.database.local.server import Server
from nearmatch.database.runner import CypherRunner
from nearmatch.demo import laundering, payments
from nearmatch.demo.molecules import ATOM, MOLECULE, molecules

_RING = (
    "(a:DemoAccount)-[ab:TRANSFER]->(b:DemoAccount)-[bc:TRANSFER]->(c:DemoAccount),\n"
    "(c)-[cd:TRANSFER]->(d:DemoAccount)-[da:TRANSFER]->(a)"
)
_LARGE = f"r.amount >= {payments.LARGE}"
_EXACT = f"""MATCH {_RING}
WHERE all(r IN [ab, bc, cd, da] WHERE {_LARGE})
  AND a.id < b.id AND a.id < c.id AND a.id < d.id AND b <> d
RETURN DISTINCT [a.id, b.id, c.id, d.id] AS accounts"""
_READ_RINGS = """MATCH (:NearMatchTag {name: 'demo-rings'})-[f:NM_FOUND]->(m)-[i:NM_INCLUDES]->(account)
WHERE f.until IS NULL
WITH m, f, account ORDER BY i.role
WITH m, f, collect(account.id) AS accounts
RETURN accounts, f.missing AS missing ORDER BY f.distance, accounts"""
_READ_MOLECULES = """
MATCH (:NearMatchTag {name: 'demo-like-aspirin'})-[f:NM_FOUND]->()-[:NM_INCLUDES]->(molecule)
WHERE f.until IS NULL
RETURN molecule.id AS name, f.distance AS distance, f.edits AS edits ORDER BY distance, name"""
_CALL = f"""CALL nearmatch.match.stream(
  '{_RING.replace(chr(10), chr(10) + "   ")}',
  {{maxMissing: 1, unique: true, relationshipWhere: '{_LARGE}'}})
YIELD nodes, relationships, missing
RETURN nodes, relationships, missing"""
_PREFIX = "DemoBank"
_CYCLES = f"""(a:{_PREFIX}Account)-[t:TRANSFER*3..6]->(a)
WHERE increasing(t.ts) AND max(t.ts) <= min(t.ts) + duration("P7D") AND min(t.amount) >= 5000
  AND pairwise(x, y IN t WHERE 0.85 * x.amount <= y.amount <= x.amount)"""
_RANKING = "distance, sum(t.amount) DESC"
_ROWS_SHOWN = 8


def run_demo(server: Server) -> None:
    with closing(DriverRunner.open(server.uri, server.auth, None)) as runner:
        database = nm.Database(runner)
        _demo_rings(database, runner)
        _demo_cases(database, runner)
        _demo_molecules(database, runner)
        has_plugin = _has_plugin(runner)
    _print_next_steps(server, has_plugin)


def _demo_rings(database: nm.Database, runner: CypherRunner) -> None:
    bank = payments.bank()
    planted = set(bank.rings)
    _create_data(
        runner,
        [payments.LABEL],
        len(bank.graph),
        len(bank.graph.edges),
        lambda: database.import_graph(bank.graph),
    )
    _print_step(
        "1. Payments", f"Neo4j holds {len(bank.graph):,} accounts and {len(bank.graph.edges):,} transfers."
    )
    print(
        f"Among them, {len(planted)} rings of four accounts pass large sums around. "
        f"In {payments.BROKEN_RINGS}, one transfer went unseen."
    )

    _print_step("2. Exact Cypher", _indented(_EXACT))
    exact = planted.intersection(frozenset(row["accounts"]) for row in runner.query(_EXACT))
    print(f"It finds {len(exact)} of the {len(planted)} rings, and misses {len(planted - exact)}.")

    call = f'rings = db.match(the_same_pattern, max_missing=1, unique=True, relationship_where="{_LARGE}")'
    _print_step("3. nearmatch", _indented(f'{call}\ndb.write(rings, tag="demo-rings")'))
    rings = database.match(_RING, max_missing=1, unique=True, relationship_where=_LARGE, id_property="id")
    found = [frozenset(ring.nodes.values()) for ring in rings]
    others = sum(accounts not in planted for accounts in found)
    print(
        f"It finds {len(planted.intersection(found))} of the {len(planted)} rings, "
        f"and {others} that chance made among the other large transfers."
    )
    _print_summary(database.write(rings, tag="demo-rings"))

    _print_step("4. The tag, read with plain Cypher", _indented(_READ_RINGS))
    rows = runner.query(_READ_RINGS)
    for row in rows[:_ROWS_SHOWN]:
        accounts = dict(zip("abcd", row["accounts"], strict=True))
        unseen = [f"unseen: {accounts[source]} -> {accounts[target]}" for source, target in row["missing"]]
        print(" -> ".join(row["accounts"]), "  ", *(unseen or ["whole"]))
    print(f"... {len(rows)} rows in all.")


def _demo_cases(database: nm.Database, runner: CypherRunner) -> None:
    bank, label = laundering.bank(prefix=_PREFIX), f"{_PREFIX}Account"
    graph = bank.graph.subgraph(node for node in bank.graph if bank.graph.nodes[node]["label"] == label)
    _create_data(runner, [label], len(graph), len(graph.edges), lambda: database.import_graph(graph))
    call = f'cases = db.cases(that_pattern, max_missing=1, order_by="{_RANKING}")'
    _print_step(
        "5. In a second bank, rings of any length, in the order of time, as ranked cases",
        _indented(f'{_CYCLES}\n\n{call}\ndb.write(cases, tag="demo-cases")'),
    )
    cases = database.cases(_CYCLES, 1, order_by=_RANKING, labels=label, id_property="id")
    accounts = [sorted({it for role in case.nodes.values() for it in role}) for case in cases]
    for case, names in zip(cases[:_ROWS_SHOWN], accounts, strict=False):
        state = "one unseen" if case.distance else "whole"
        print(f"{case.scores['sum(t.amount)']:>9,}  {state:10}  {' '.join(names)}")
    score = bank.score("cycles", accounts)
    print(
        f"... {sum(cases.match_counts)} matches make {len(cases)} cases. They hold {score.found} of the "
        f"{laundering.PLANTED} planted rings, {score.other_planted} other planted schemes and "
        f"{score.false_alarms} false alarms."
    )
    _print_summary(database.write(cases, tag="demo-cases"))


def _demo_molecules(database: nm.Database, runner: CypherRunner) -> None:
    known = molecules()
    nodes, bonds = known.union.node_count, known.union.relationship_count
    _create_data(
        runner,
        [ATOM, MOLECULE],
        nodes + len(known),
        bonds + nodes,
        lambda: database.import_graph(known, anchor_label=MOLECULE),
    )
    load = f'molecules = db.load_collection(group_by=nm.ByAnchor("{MOLECULE}"), label_property="element")'
    search = 'db.write(nm.similar(molecules, molecules["aspirin"], max_distance=3), tag="demo-like-aspirin")'
    _print_step(
        f"6. Which of {len(known)} molecules are within 3 edits of aspirin?", _indented(f"{load}\n{search}")
    )
    loaded = database.load_collection(
        group_by=nm.ByAnchor(MOLECULE), label_property="element", id_property="id"
    )
    _print_summary(
        database.write(nm.similar(loaded, loaded["aspirin"], max_distance=3), tag="demo-like-aspirin")
    )
    print()
    for row in runner.query(_READ_MOLECULES):
        print(f"{row['name']:24} {row['distance']}  {'; '.join(row['edits'])}".rstrip())


def _has_plugin(runner: CypherRunner) -> bool:
    """A server that was started before this nearmatch was installed has an older plugin, or none."""
    listed = runner.query("SHOW PROCEDURES YIELD name WHERE name = 'nearmatch.version'")
    return bool(listed and runner.query("CALL nearmatch.version()")[0]["agree"])


def _print_next_steps(server: Server, has_plugin: bool) -> None:
    here = Path(sys.argv[0])
    on_path = here.name != "nearmatch" or shutil.which("nearmatch") == str(here.absolute())
    program = "nearmatch" if on_path else shlex.quote(sys.argv[0])
    triangle = "'(a:DemoAccount)-->(b:DemoAccount)-->(c:DemoAccount)-->(a)'"
    _print_step(
        "Try next",
        _indented(
            f"{program} tags demo-rings\n"
            f"{program} count {triangle} --max-missing 1 --unique\n"
            f"{program} similar paracetamol --by-anchor {MOLECULE} --label-property element --top-k 3"
        ),
    )
    print(f"Neo4j is still running at {server.uri}. In Python, nearmatch.connect() finds it.")
    print(f"To stop it: {program} local stop")
    login = f"Log in as {server.auth[0]}, with the password in {server.folder / 'password'}"
    if has_plugin and server.browser:
        _print_step(
            "See the rings in Neo4j Browser", f"Open {server.browser}\n{login}\nThen paste:\n\n{_CALL}"
        )
    else:
        print(f"{login}\nFor the Cypher procedures and Neo4j Browser, stop it and run the demo again.")


def _create_data(
    runner: CypherRunner, labels: list[str], nodes: int, relationships: int, create: Callable[[], object]
) -> None:
    """Create the demo's data, unless it is there and whole."""
    own = f"MATCH (n:{'|'.join(labels)})"
    (row,) = runner.query(
        f"{own} RETURN count(n) AS nodes, sum(COUNT {{ (n)-->(:{'|'.join(labels)}) }}) AS links"
    )
    if (row["nodes"], row["links"]) != (nodes, relationships):
        runner.execute(f"{own} DETACH DELETE n")
        create()


def _print_summary(summary: nm.WriteSummary) -> None:
    print(f"Tagged: {summary.created} created, {summary.kept} kept from before, {summary.removed} removed.")


def _print_step(title: str, text: str) -> None:
    print(f"\n{title}\n{'-' * len(title)}\n{text}", flush=True)


def _indented(code: str) -> str:
    return textwrap.indent(code, "    ") + "\n"
