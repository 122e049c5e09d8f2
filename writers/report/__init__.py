"""The report: one HTML file that holds its data, style and script.

Users' text reaches the page as JSON, which the script only ever sets as text. A content security policy
allows that one script and style, and no request.
"""

from __future__ import annotations

import json
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np

from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.matches import Match
from nearmatch.model.results.overview import Overview
from nearmatch.model.results.roles import FAILED, Roles
from nearmatch.model.results.table import Properties, choose_properties, split_properties
from nearmatch.writers.pictures.captions import captions, format_value
from nearmatch.writers.pictures.matches import WORDS, failing_values, failure_note, template_svg
from nearmatch.writers.pictures.svg import printable, shorten, text_width
from nearmatch.writers.report.pages import read_asset, try_drawing, write_page


def write_report(
    overview: Overview, path: str | PathLike[str], title: str, caption: str | None, properties: Properties
) -> None:
    data, pattern = _data(overview, caption, properties), overview.matches.pattern
    shapes = [part for _, part in overview.shown.parts()]
    unmapped = ["no node"] if any((part.mappings == ABSENT).any() for part in shapes) else []
    widest = _widest([*unmapped, *(node["short"] for node in data["nodes"])])
    notes: list[set[str]] = [set() for _ in pattern.relationships]
    for _, lacks, _, _, values in data["matches"]:
        for r, reason, *failure in lacks:
            notes[r].add(failure[0] if reason else WORDS["absent"])
        for r, note, _ in values:
            notes[r].add(note)

    def template(fixed: Pattern) -> str:
        own = [_widest(notes[r]) for r in pattern.locate(fixed)[1]]
        return f'<template class="picture">{try_drawing(lambda: template_svg(fixed, widest, own))}</template>'

    write_page(
        path,
        "page",
        title,
        pattern,
        script=read_asset("page.js"),
        templates="".join(template(part.pattern) for part in shapes),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )


def _data(overview: Overview, caption: str | None, properties: Properties) -> dict[str, Any]:
    matches, links, sample = overview.matches, overview.links, overview.shown
    graph, pattern = matches.graph, matches.pattern
    roles = [str(node.name) for node in pattern.nodes]
    named = captions(graph.nodes, caption)
    variables = Roles.of(pattern)
    asked = [*variables.relationships, FAILED]
    properties, of_relationships = split_properties(graph.nodes, graph.relationships, asked, properties)
    columns = {
        key: graph.nodes.properties[key] for _, key in choose_properties(graph.nodes, properties, roles)
    }

    def node(row: int) -> dict[str, Any]:
        values = {key: format_value(column[row]) for key, column in columns.items() if column.present[row]}
        name = printable(named(row))
        return {"name": name, "short": shorten(name), "id": str(graph.nodes.ids[row]), "properties": values}

    shapes: list[dict[str, list[int]]] = []
    rows: list[Any] = [None] * len(sample)
    used = np.unique(np.concatenate([sample.mappings.ravel(), links.sources, links.targets]))
    used = used[used != ABSENT]
    images = np.where(sample.mappings == ABSENT, -1, np.searchsorted(used, sample.mappings))
    ends = zip(*(np.searchsorted(used, end).tolist() for end in (links.sources, links.targets)), strict=True)
    for places, part in sample.parts():
        nodes, own = pattern.locate(part.pattern)
        keys = [[key for name, key in of_relationships if name == variables.relationships[r]] for r in own]
        for place, match in zip(places.tolist(), part, strict=True):
            about = (
                _describe_missing(match, own),
                match.distance,
                len(shapes),
                _describe_kept(match, own, keys),
            )
            rows[place] = [images[place].tolist(), *about]
        shapes.append({"nodes": nodes, "relationships": own})
    return {
        "graph": {"nodes": graph.node_count, "relationships": graph.relationship_count},
        "pattern": pattern.text.strip(),
        "roles": roles,
        "relationships": [str(relationship.name) for relationship in pattern.relationships],
        "reasons": list(WORDS.items()),
        "unique": matches.symmetry is not None,
        "symmetric": matches.symmetry is not None and matches.symmetry.order > 1,
        "maxMissing": matches.max_missing,
        "stoppedBy": matches.stopped_by,
        "counts": matches.counts(),
        "lacking": overview.lacking.tolist(),
        "nodes": [node(row) for row in used.tolist()],
        "matches": rows,
        "shapes": shapes,
        "weighted": any(part.weights for _, part in matches[:0].parts(empty=True)),
        "linkCount": links.total,
        "links": [
            {
                "ends": pair,
                "type": link.type,
                "directed": link.directed,
                "counts": link.counts,
                "matches": helped,
            }
            for link, pair, helped in zip(links, ends, overview.helped, strict=True)
        ],
    }


def _describe_missing(match: Match, positions: list[int]) -> list[list[Any]]:
    """Return each missing relationship's position and reason, and for a failure a note and the values."""
    lacks: list[list[Any]] = []
    for r, relationship in enumerate(match.placement.pattern.relationships):
        if (reason := match.reasons.get(relationship.name)) == "predicate":
            values = printable(failing_values(match.placement, r))
            lacks.append([positions[r], 1, failure_note(values), values])
        elif reason:
            lacks.append([positions[r], 0])
    return lacks


def _describe_kept(match: Match, positions: list[int], keys: list[list[str]]) -> list[list[Any]]:
    """Return the position of each relationship that has some of its `keys`, a note, and the values."""
    columns, kept = match.placement.graph.relationships.properties, []
    for r, row, own in zip(positions, match.placement.relationships, keys, strict=True):
        values = {
            key: printable(format_value(columns[key][row]))
            for key in own
            if row != ABSENT and columns[key].present[row]
        }
        if values:
            kept.append([r, shorten(", ".join(values.values())), " · ".join(map(": ".join, values.items()))])
    return kept


def _widest(texts: Iterable[str]) -> str:
    return max(sorted(texts), key=lambda text: text_width(text, 1), default="")
