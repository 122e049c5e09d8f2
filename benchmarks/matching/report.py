"""The tables of docs/benchmarks/matching.md, from whatever has been measured."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

from benchmarks.matching.libraries import LIBRARIES
from benchmarks.matching.page import figure, table
from benchmarks.matching.results import Measurement, Results
from benchmarks.matching.suite import CLASSES

THETAS = range(5)
PEERS = ("reference", "DAF")
TREESPAN_MEGABYTES = {1: 16, 2: 20, 3: 36, 4: 176}


@dataclass(frozen=True)
class Cell:
    """The queries of one class, for one system and θ."""

    rows: list[Measurement]

    @classmethod
    def of(cls, results: Results, system: str, group: str, theta: int) -> Cell:
        return cls(results.select(row="counting", system=system, group=group, theta=theta))

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def seconds(self) -> float:
        return sum(m.seconds for m in self.rows)

    @property
    def search_seconds(self) -> float:
        return sum(m.extra.get("search_seconds", m.seconds) for m in self.rows)

    @property
    def solved(self) -> int:
        return sum(m.solved for m in self.rows)

    def __str__(self) -> str:
        text = "≈" * any(m.extrapolated for m in self.rows) + figure(self.seconds)
        text += f" ({self.solved})" * (self.solved < len(self.rows)) + "†" * any(m.skipped for m in self.rows)
        return text if self else ""


def versus(results: Results, group: str, theta: int) -> tuple[Cell, Cell] | None:
    """nearmatch and the better peer, if they ran the same queries."""
    ours = Cell.of(results, "nearmatch", group, theta)
    peers = [Cell.of(results, peer, group, theta) for peer in PEERS]
    alike = [peer for peer in peers if peer and {m.query for m in peer.rows} == {m.query for m in ours.rows}]
    return (ours, min(alike, key=lambda cell: cell.seconds)) if alike else None


def sections(results: Results) -> dict[str, str]:
    """Return the tables that have rows, each followed by the runs that it comes from."""
    tables = {
        "exact": (_exact(results), {"counting"}),
        "missing": (_missing(results), {"counting"}),
        "libraries": (_libraries(results), {"libraries", "cypher"}),
        "listing": (_listing(results), {"listing"}),
        "threads": (_threads(results), {"threads"}),
        "memory": (_memory(results), {"memory"}),
    }
    return {
        name: f"{text}\n\n{describe_runs([run for run in results.runs if rows & {*run['options'].split()}])}"
        for name, (text, rows) in tables.items()
        if text
    }


def describe_runs(runs: list[dict[str, str]]) -> str:
    options = defaultdict(list)
    for run in runs:
        options[f"Measured on {run['date']} on {run['hardware']}"].append(run["options"])
    return "\n".join(f"{where}, with {' and '.join(each)}." for where, each in options.items())


def _exact(results: Results) -> str:
    rows = []
    for group in CLASSES:
        ours, reference, daf = (Cell.of(results, system, group, 0) for system in ("nearmatch", *PEERS))
        daf_search, search = (figure(cell.search_seconds) if cell else "" for cell in (daf, ours))
        ratio = f"{figure(daf.seconds / ours.search_seconds)}×" if ours and daf else ""
        if ours or reference or daf:
            rows.append([group, reference, daf, daf_search, search, ours, ratio])
    names = ["DAF, less parsing", "nearmatch, search", "nearmatch, call", "DAF ÷ search"]
    return table(["Class", *PEERS, *names], rows)


def _missing(results: Results) -> str:
    rows = []
    for group in CLASSES:
        for theta in THETAS[1:]:
            cells = [Cell.of(results, system, group, theta) for system in (*PEERS, "nearmatch")]
            pair = versus(results, group, theta)
            if any(cells):
                rows.append([group, theta, *cells, f"{figure(_lead(*pair))}×" if pair else ""])
    return table(["Class", "θ", *PEERS, "nearmatch", "Better peer ÷ nearmatch"], rows)


def _libraries(results: Results) -> str:
    def text(row: str, system: str, query: str) -> str:
        m = results.measurements.get((row, system, query, 0))
        if m is None or m.skipped:
            return "not run" if m else ""
        seconds = ">" * (not m.solved) + figure(m.seconds)
        if "planning_seconds" in m.extra:
            return f"{seconds} (plan {figure(m.extra['planning_seconds'])})"
        return "no plan in time" if row == "cypher" else seconds

    ran = results.select(row="libraries") + results.select(row="cypher")
    queries = dict.fromkeys(m.query for m in sorted(ran, key=lambda m: CLASSES.index(m.group)))
    columns = [*(("libraries", name) for name in LIBRARIES), ("cypher", "Cypher"), ("counting", "nearmatch")]
    rows = [[query, *(text(*column, query) for column in columns)] for query in queries]
    return table(["Query", *(system for _, system in columns)], rows)


def _lead(ours: Cell, peer: Cell) -> float:
    return peer.seconds / ours.seconds


def _listing(results: Results) -> str:
    rows = []
    for m in results.select(row="listing"):
        rates = (m.extra["matches"] / seconds / 1e6 for seconds in (m.seconds, m.extra["seconds_again"]))
        rows.append([m.query, m.theta, m.extra["nodes"], f"{m.extra['matches']:,}", *map(figure, rates)])
    return table(["Query", "θ", "Nodes", "Matches", "Million a second", "When repeated"], rows)


def _threads(results: Results) -> str:
    rows = []
    for one in results.select(row="threads", system="1"):
        two = results.measurements["threads", "2", one.query, one.theta]
        rows.append(
            [one.query, one.theta, *map(figure, (one.seconds, two.seconds, one.seconds / two.seconds))]
        )
    return table(["Query", "θ", "One thread", "Two threads", "Speed-up"], rows)


def _memory(results: Results) -> str:
    rows = []
    for theta, published in TREESPAN_MEGABYTES.items():
        if measured := results.select(row="memory", theta=theta):
            peak = figure(max(m.extra["megabytes"] for m in measured))
            rows.append([theta, peak + ", not all solved" * (not all(m.solved for m in measured)), published])
    return table(["θ", "nearmatch, MB", "TreeSpan's paper, MB"], rows)
