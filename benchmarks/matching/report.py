"""The tables of docs/benchmarks/matching.md, from whatever has been measured."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import geometric_mean

from benchmarks.matching.libraries import LIBRARIES
from benchmarks.matching.page import figure, table
from benchmarks.matching.results import Measurement, Results
from benchmarks.matching.suite import CLASSES, PEER_SUITE

THETAS = range(5)
PEERS = ("reference", "DAF")
TREESPAN_MEGABYTES = {1: 16, 2: 20, 3: 36, 4: 176}

Target = tuple[str, str, str, bool]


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
    targets = [(*row, "met" if met else "**missed**") for *row, met in _targets(results)]
    return {
        "targets": table(["Measure", "Target", "Result", ""], targets, text_columns=4),
        "exact": _exact(results),
        "missing": _missing(results),
        "libraries": _libraries(results),
        "listing": table(
            ["Query", "θ", "Nodes", "Matches", "Million a second", "When repeated"],
            [
                (m.query, m.theta, m.extra["nodes"], f"{m.extra['matches']:,}", *map(figure, rates))
                for m, rates in _listing_rates(results)
            ],
        ),
        "threads": table(
            ["Query", "θ", "One thread", "Two threads", "Speed-up"],
            [
                (one.query, one.theta, *map(figure, (one.seconds, two.seconds, one.seconds / two.seconds)))
                for one, two in _thread_pairs(results)
            ],
        ),
        "runs": table(
            ["Date", "Hardware", "Options"], [[*run.values()] for run in results.runs], text_columns=3
        ),
    }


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


def _listing_rates(results: Results) -> list[tuple[Measurement, list[float]]]:
    """In million matches a second: the first call, and the second."""
    return [
        (m, [m.extra["matches"] / seconds / 1e6 for seconds in (m.seconds, m.extra["seconds_again"])])
        for m in results.select(row="listing")
    ]


def _thread_pairs(results: Results) -> list[tuple[Measurement, Measurement]]:
    ones = results.select(row="threads", system="1")
    return [(one, results.measurements["threads", "2", one.query, one.theta]) for one in ones]


def _targets(results: Results) -> Iterator[Target]:
    yield from _counting_targets(results)
    yield from _exact_targets(results)
    if rates := [both for _, both in _listing_rates(results)]:
        first, again = map(geometric_mean, zip(*rates, strict=True))
        result = f"{figure(first)} in the geometric mean; {figure(again)} when repeated"
        yield "Listing into arrays, million matches a second", "20", result, first >= 20
    if gains := [one.seconds / two.seconds for one, two in _thread_pairs(results)]:
        result = f"{geometric_mean(gains):.2f}× in the geometric mean, {min(gains):.2f}× at least"
        yield "Two threads, on queries over a second", "1.7×", result, geometric_mean(gains) >= 1.7
    for theta, allowed in TREESPAN_MEGABYTES.items():
        if rows := results.select(row="memory", theta=theta):
            peak, solved = max(m.extra["megabytes"] for m in rows), all(m.solved for m in rows)
            result = f"{figure(peak)} MB" + ", not all solved" * (not solved)
            measure = f"Memory above the graph, `hprd_60` at θ = {theta}"
            yield measure, f"under TreeSpan's {allowed} MB", result, solved and peak < allowed


def _counting_targets(results: Results) -> Iterator[Target]:
    groups = [group for group in CLASSES if group.startswith(("hprd", "yeast"))]
    if third := Cell([m for group in groups for m in Cell.of(results, "nearmatch", group, 3).rows]):
        result = f"{third.solved} of {len(third.rows)}"
        yield "HPRD and Yeast queries solved at θ = 3", "all", result, third.solved == len(third.rows)


def _exact_targets(results: Results) -> Iterator[Target]:
    cells = [
        (Cell.of(results, "nearmatch", group, 0), Cell.of(results, "DAF", group, 0)) for group in CLASSES
    ]
    if level := [ours.search_seconds <= daf.seconds for ours, daf in cells if ours and daf]:
        strict = sum(ours.search_seconds <= daf.search_seconds for ours, daf in cells if ours and daf)
        result = f"in {sum(level)} of {len(level)}; in {strict} with DAF's parsing taken off"
        yield f"Search time at θ = 0, each class and `{PEER_SUITE}`", "at or below DAF's", result, all(level)
    shares = ([m.extra["python_seconds"] for m in ours.rows if m.solved] for ours, _ in cells if ours)
    if added := [1e3 * sum(seconds) / len(seconds) for seconds in shares if seconds]:
        result = f"{figure(max(added))} ms in the worst class"
        yield "Python's share of a call at θ = 0", "at most 0.3 ms", result, max(added) <= 0.3
    if human := Cell.of(results, "nearmatch", "human_6to10", 0):
        result = f"{human.solved} of {len(human.rows)}"
        yield "`human_6to10` solved at θ = 0", "8 of 10", result, human.solved >= 8
