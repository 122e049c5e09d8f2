"""The report: one HTML file that holds its data, style and script.

Users' text reaches the page as JSON, which the script only ever sets as text. A content security policy
allows that one script and style, and no request.
"""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Callable, Iterable
from html import escape
from importlib.resources import files
from os import PathLike
from string import Template
from typing import Any

import numpy as np

from nearmatch.model.errors import LimitError
from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.results.matches import Match
from nearmatch.model.results.overview import Overview
from nearmatch.model.results.table import Properties, choose_properties
from nearmatch.model.storage.atomic import open_output
from nearmatch.writers.pictures.captions import captions, format_value
from nearmatch.writers.pictures.matches import WORDS, failing_values, failure_note, pattern_svg, template_svg
from nearmatch.writers.pictures.svg import printable, shorten, text_width


def write_report(
    overview: Overview, path: str | PathLike[str], title: str, caption: str | None, properties: Properties
) -> None:
    data, pattern = _data(overview, caption, properties), overview.matches.pattern
    unmapped = ["no node"] if (overview.shown.mappings == ABSENT).any() else []
    widest = _widest([*unmapped, *(node["short"] for node in data["nodes"])])
    notes: list[set[str]] = [set() for _ in pattern.relationships]
    for _, lacks in data["matches"]:
        for r, reason, *failure in lacks:
            notes[r].add(failure[0] if reason else WORDS["absent"])
    page, style, script = (
        files(__name__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    text = Template(page).substitute(
        title=escape(printable(title)),
        policy=f"default-src 'none'; img-src data:; style-src {_digest(style)}; script-src {_digest(script)}",
        style=style,
        script=script,
        pattern=_picture(lambda: pattern_svg(pattern)),
        template=_picture(lambda: template_svg(pattern, widest, list(map(_widest, notes)))),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
    )
    with open_output(path) as file:
        file.write(text.encode())


def _data(overview: Overview, caption: str | None, properties: Properties) -> dict[str, Any]:
    matches, links, sample = overview.matches, overview.links, overview.shown
    graph, pattern = matches.graph, matches.pattern
    roles = [str(node.name) for node in pattern.nodes]
    named = captions(graph.nodes, caption)
    columns = {
        key: graph.nodes.properties[key] for _, key in choose_properties(graph.nodes, properties, roles)
    }

    def node(row: int) -> dict[str, Any]:
        values = {key: format_value(column[row]) for key, column in columns.items() if column.present[row]}
        name = printable(named(row))
        return {"name": name, "short": shorten(name), "id": str(graph.nodes.ids[row]), "properties": values}

    used = np.unique(np.concatenate([sample.mappings.ravel(), links.sources, links.targets]))
    used = used[used != ABSENT]
    images = np.where(sample.mappings == ABSENT, -1, np.searchsorted(used, sample.mappings))
    ends = zip(*(np.searchsorted(used, end).tolist() for end in (links.sources, links.targets)), strict=True)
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
        "matches": list(zip(images.tolist(), map(_describe_missing, sample), strict=True)),
        "linkCount": links.total,
        "links": [
            {
                "ends": pair,
                "type": link.type,
                "directed": link.directed,
                "counts": link.counts,
                "matches": rows,
            }
            for link, pair, rows in zip(links, ends, overview.helped, strict=True)
        ],
    }


def _describe_missing(match: Match) -> list[list[Any]]:
    """Return each missing relationship's position and reason, and for a failure a note and the values."""
    lacks: list[list[Any]] = []
    for r, relationship in enumerate(match.placement.pattern.relationships):
        if (reason := match.reasons.get(relationship.name)) == "predicate":
            values = printable(failing_values(match.placement, r))
            lacks.append([r, 1, failure_note(values), values])
        elif reason:
            lacks.append([r, 0])
    return lacks


def _widest(texts: Iterable[str]) -> str:
    return max(sorted(texts), key=lambda text: text_width(text, 1), default="")


def _picture(draw: Callable[[], str]) -> str:
    """A pattern that is too large to draw is left to the text beside it."""
    try:
        return draw()
    except LimitError:
        return ""


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
