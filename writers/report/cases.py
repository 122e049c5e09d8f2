"""The report on cases: their ranking, and a card with a picture for each. It has no script."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from html import escape
from os import PathLike
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import U32
from nearmatch.model.graph.columns import Column
from nearmatch.model.progress import step
from nearmatch.model.results.cases import Case, Cases
from nearmatch.model.results.roles import Roles
from nearmatch.model.results.table import Properties, choose_properties, split_properties
from nearmatch.writers.pictures.captions import captions, format_value
from nearmatch.writers.pictures.cases import case_svg
from nearmatch.writers.pictures.svg import printable
from nearmatch.writers.report.pages import try_drawing, write_page

MOST_CASES = 300
_MOST_DRAWN, _MOST_LISTED, _MOST_NAMED = 60, 100, 4
"""Nodes of one case: in its picture, under each of its roles, and in its row of the ranking."""


def write_case_report(
    cases: Cases,
    most: int,
    path: str | PathLike[str],
    title: str,
    caption: str | None,
    properties: Properties,
) -> None:
    graph, roles, shown = cases.graph, Roles.of(cases.pattern), cases[: min(most, MOST_CASES)]
    of_nodes, of_relationships = split_properties(
        graph.nodes, graph.relationships, roles.relationships, properties
    )
    chosen = choose_properties(graph.nodes, of_nodes, map(str, roles.nodes))
    columns, named = {key: graph.nodes.properties[key] for _, key in chosen}, captions(graph.nodes, caption)
    keys = list(dict.fromkeys(key for _, key in of_relationships))
    rows, cards = [], []
    with step("Drawing the cases", len(shown), "cases") as drawing:
        for rank, case in enumerate(shown, 1):
            by_role = case.placement.nodes
            nodes = np.unique(np.concatenate(list(by_role.values())))
            telling = np.concatenate([by_role[name] for name in cases.by]) if cases.by else nodes
            numbers = [len(nodes), case.matches, case.distance, *case.scores.values()]
            rows.append(
                f'<tr><td><a href="#case-{rank}">{rank}</a></td>'
                f'<td class="node">{_some(telling, named, _MOST_NAMED, ", ")}</td>'
                + "".join(f'<td class="number">{_number(number)}</td>' for number in numbers)
                + "</tr>"
            )
            is_small = len(nodes) <= _MOST_DRAWN
            picture = try_drawing(partial(case_svg, case, caption, keys)) if is_small else ""
            cards.append(_card(rank, case, picture, partial(_describe, named, columns)))
            drawing.advance(1)
    headings = "<th>Rank</th><th>Nodes</th>" + "".join(
        f'<th class="number">{_text(name)}</th>' for name in ("Size", "Matches", "Distance", *cases.scores)
    )
    parts = {"summary": _summary(cases, len(shown)), "headings": f"<tr>{headings}</tr>"}
    text = "\n".join(map(_text, cases.pattern.text.strip().splitlines()))
    write_page(
        path, "cases", title, cases.pattern, text=text, rows="".join(rows), cards="".join(cards), **parts
    )


def _summary(cases: Cases, shown: int) -> str:
    grouping = _text(", ".join(map(str, cases.by)) or "overlap")
    among = f" The page has {shown:,} of them." if shown < cases.total else ""
    return (
        f"<b>{cases.total:,} case{'s' * (cases.total != 1)}</b> by {grouping}, among "
        f"{cases.graph.node_count:,} nodes and {cases.graph.relationship_count:,} relationships.{among}"
    )


def _card(rank: int, case: Case, picture: str, describe: Callable[[int], str]) -> str:
    tone, nearest = ("absent", f"Distance {case.distance}") if case.distance else ("exact", "Exact")
    facts = [f"#{rank}", f"{case.matches:,} match{'es' * (case.matches != 1)}"]
    facts += [f"{_text(name)} = {_number(value)}" for name, value in case.scores.items()]
    roles = "".join(
        f"<dt>{_text(name)}</dt><dd>{_some(nodes, describe, _MOST_LISTED, chr(10))}</dd>"
        for name, nodes in case.placement.nodes.items()
        if len(nodes)
    )
    return (
        f'<article class="card" id="case-{rank}"><div class="heading"><span class="badge {tone}">{nearest}'
        f'</span><span class="hint">{" · ".join(facts)}</span></div>'
        + (picture or '<p class="hint">It is too large to draw.</p>')
        + f"<details><summary>Details</summary><dl>{roles}</dl></details></article>"
    )


def _describe(named: Callable[[int], str], columns: Mapping[str, Column], node: int) -> str:
    values = (f"{key}: {format_value(it[node])}" for key, it in columns.items() if it.present[node])
    return " · ".join([named(node), *values])


def _some(nodes: U32, describe: Callable[[int], str], most: int, between: str) -> str:
    rest = [f"and {len(nodes) - most:,} more"] * (len(nodes) > most)
    return between.join([*(_text(describe(node)) for node in nodes[:most].tolist()), *rest])


def _number(value: Any) -> str:
    if type(value) is float:
        return f"{value:,.12g}"
    return f"{value:,}" if type(value) is int else _text(format_value(value))


def _text(value: object) -> str:
    return escape(printable(str(value)))
