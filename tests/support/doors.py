"""Asking a query of the registry through each front door, with options written as in Python.

Each door returns the rows of the result's table, or raises `Refused`. The manual's table says what a query is
called at each door.
"""

import json
import re
from collections import ChainMap
from dataclasses import asdict

from neo4j.exceptions import ClientError

import nearmatch as nm
from nearmatch.cli import main
from nearmatch.cli.flags import FlagSpelling
from nearmatch.cli.output import rows_of
from nearmatch.jobs.document import TomlSpelling
from nearmatch.loading import load_kind
from nearmatch.model.messages import Spelling
from nearmatch.procedures.messages import CypherSpelling, camel_case
from nearmatch.queries.collections.two_graphs import TwoGraphsQuery
from nearmatch.queries.registry import QUERIES
from support import ROOT

_TABLE = (ROOT / "docs" / "queries.md").read_text(encoding="utf-8").split("## The queries")[1].split("##")[0]
NAMES = {
    cells[0]: dict(zip(("cli", "job", "cypher"), cells[1:4], strict=True)) | {"python": cells[0]}
    for line in _TABLE.splitlines()
    if line.startswith("| `")
    for cells in [[cell.strip(" `") for cell in line.strip("|").split("|")]]
}
SUMMARY = ("created", "changed", "kept", "removed", "skipped")


class Refused(Exception):
    """The input was refused, with this message."""


class Door:
    def has(self, query):
        return NAMES[query][self.spelling.door] != "–"

    def __repr__(self):
        return type(self).__name__


class Methods(Door):
    spelling = Spelling()

    def __init__(self, db):
        self.db = db

    def ask(self, query, subjects, options, write=None):
        try:
            result = self.result(query, subjects, options)
            if write is not None:
                return asdict(self.db.write(result, **write))
        except (nm.InputError, nm.LimitError) as error:
            raise Refused(error) from error
        if query == "count":
            return [{"distance": distance, "matches": found} for distance, found in enumerate(result)]
        if query == "edit_distance":
            return [{"distance": result}]
        if query == "edit_bounds":
            return [{"lower": result.lower, "upper": result.upper, "exact": result.exact}]
        if query == "explain":
            return [result.to_dict()]
        parts = result if query == "iter_matches" else [result]
        return [row for part in parts for row in rows_of(part.batches())]

    def result(self, query, subjects, options):
        return getattr(self.db, query)(*subjects, **options)


class Functions(Methods):
    """On all that the load's own options select."""

    def result(self, query, subjects, options):
        kind = QUERIES[query]
        load = {name: value for name, value in options.items() if name in load_kind(kind).declared()}
        own = {name: value for name, value in options.items() if name in kind.declared()}
        if condition := own.pop("through_where", None):
            rows = self.db.runner.query(f"MATCH ()-[r]->() WHERE {condition} RETURN elementId(r) AS id")
            own["through"] = [row["id"] for row in rows]
        if issubclass(kind, TwoGraphsQuery):
            collection = self.db.load_collection(**{"properties": "sum"} | load)
            return getattr(nm, query)(*(collection[member.id] for member in subjects), **own)
        loading = self.db.load_collection if kind.on_collection else self.db.load_graph
        return getattr(nm, query)(loading(**{"properties": "sum"} | load), *subjects, **own)


class Shell(Door):
    spelling = FlagSpelling()

    def __init__(self, capsys):
        self.capsys = capsys

    def ask(self, query, subjects, options, write=None):
        words = [*NAMES[query]["cli"].split(), *(getattr(subject, "id", subject) for subject in subjects)]
        for name, value in (options | (write or {})).items():
            values = (
                [f"{k}={json.dumps(v) if isinstance(v, dict) else v}" for k, v in value.items()]
                if isinstance(value, dict)
                else value
            )
            for item in values if isinstance(values, list) else [values]:
                plain = isinstance(item, bool)
                words.append(
                    self.spelling.setting(name, item) if plain else f"{self.spelling.option(name)}={item}"
                )
        rows = self.run(*words, "--format=jsonl")
        if write is not None:
            return {name: rows[0][name] for name in SUMMARY}
        shown = options.get("properties", ())
        return [{k: v for k, v in row.items() if k.rpartition(".")[2] not in shown} for row in rows]

    def run(self, *words):
        code, (out, err) = main(words), self.capsys.readouterr()
        if code == 2:
            raise Refused(err)
        assert code == 0, err
        return [json.loads(line) for line in out.splitlines()]


class Job(Shell):
    spelling = TomlSpelling()

    def __init__(self, capsys, folder):
        self.capsys, self.folder = capsys, folder

    def ask(self, query, subjects, options, write=None):
        step = {"query": NAMES[query]["job"]} | options | (write or {"output": "rows.jsonl"})
        for subject in subjects:
            step |= {"member": subject.id} if isinstance(subject, nm.Member) else {"pattern": subject}
        flags = ["--dry-run"] * step.pop("dry_run", False)
        lines = ["format = 1", "[[steps]]", *(self.spelling.setting(*entry) for entry in step.items())]
        (self.folder / "job.toml").write_text("\n".join(lines))
        (summary,) = self.run("run", str(self.folder / "job.toml"), *flags)
        if write is not None:
            return {name: summary[name] for name in SUMMARY}
        return [json.loads(line) for line in (self.folder / "rows.jsonl").read_text().splitlines()]


class Cypher(Door):
    spelling = CypherSpelling()

    def __init__(self, cypher):
        self.cypher = cypher

    def ask(self, query, subjects, options, write=None):
        procedure = "nodeCounts.byRole" if options.get("by_role") else NAMES[query]["cypher"]
        procedure = procedure if write is None else re.sub(r"\w+$", "write", procedure)
        config = {camel_case(name): value for name, value in (options | (write or {})).items()}
        values = [{"id": it.id} if isinstance(it, nm.Member) else it for it in subjects] + [config]
        arguments = ", ".join(f"$values[{place}]" for place in range(len(values)))
        try:
            rows = self.cypher(f"CALL nearmatch.{procedure}({arguments})", values=values)
        except ClientError as error:
            raise Refused(error.message) from error
        if write is not None:
            return {name: rows[0][name] for name in SUMMARY}
        if query == "common_subgraph":
            return self.common_elements(
                f"CALL nearmatch.{procedure}({arguments})", values, options["id_property"]
            )
        rows = [self.flat(row, options["id_property"]) for row in rows]
        if options.get("by_role"):
            return [ChainMap(*(row for row in rows if row["id"] == id_)) for id_ in {it["id"] for it in rows}]
        return rows

    def common_elements(self, call, values, key):
        return self.cypher(
            f"{call} YIELD nodes, relationships UNWIND "
            "[it IN nodes | {element: 'node', a: it.a[$key], b: it.b[$key]}] + "
            "[it IN relationships | {element: 'relationship', a: elementId(it.a), b: elementId(it.b)}] "
            "AS row RETURN row.element AS element, row.a AS a, row.b AS b",
            values=values,
            key=key,
        )

    @staticmethod
    def flat(row, key):
        if "cost" in row:
            return row | {"distance": row["cost"]}
        if "missing" in row:
            return {name: node and node[key] for name, node in row.pop("nodes").items()} | row
        if "low" in row:
            return row | {name: int(row[name]) for name in ("matches", "low", "high")}
        if "scores" in row:
            return {name: [it[key] for it in its] for name, its in row["nodes"].items()} | row | row["scores"]
        if "node" in row:
            role = f"{row['role']}_" if "role" in row else ""
            return {"id": row["node"][key]} | {f"{role}distance_{d}": n for d, n in enumerate(row["counts"])}
        return row | {end: row[end][key] for end in ("source", "target") if end in row}
