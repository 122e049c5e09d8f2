"""A small graph as a picture, and an edit path as its first graph with the edits marked on it."""

from __future__ import annotations

from collections import Counter
from dataclasses import replace

from nearmatch.model.graph import Graph
from nearmatch.model.results.edits import EditPath, Label, NewNode
from nearmatch.writers.pictures.molecules import molecule_svg
from nearmatch.writers.pictures.svg import Box, Line, render_svg

_MEANINGS = {"delete": "deleted", "change": "changed", "insert": "inserted"}
_FEW_LINES = 6


def graph_svg(graph: Graph) -> str:
    return edits_svg(EditPath(graphs=(graph, graph)), repr(graph)[1:-1])


def edits_svg(path: EditPath, title: str = "No edits") -> str:
    a, b = path.graphs
    if (molecule := molecule_svg(path)) is not None:
        return molecule
    directed, labelled = a.directed and b.directed, any(a.nodes.labels.values + b.nodes.labels.values)

    def box(name: object, labels: Label, state: str = "kept") -> Box:
        return Box(_text(labels) if labelled else str(name), "", state, f"id: {name}")

    boxes = [box(name, a.nodes.labels[row]) for row, name in enumerate(a.nodes.ids)]
    ends = zip(*(end.tolist() for end in a.adjacency.endpoints()), strict=True)
    lines = [Line(u, v, directed, _text(a.relationships.types[row])) for row, (u, v) in enumerate(ends)]
    places = {name: row for row, name in enumerate(a.nodes.ids)}
    rows = {name: row for row, name in enumerate(a.relationships.ids)}
    for edit in path:
        change = f"{_text(edit.before) or '∅'} → {_text(edit.after) or '∅'}"
        marks = {"state": edit.action, "tooltip": str(edit)} | (
            {"text": change} if edit.action == "change" and edit.before != edit.after else {}
        )
        if edit.ends is None:
            if edit.action == "insert":
                places[NewNode(edit.b)] = len(boxes)
                boxes.append(box(edit.b, edit.after))
            at = len(boxes) - 1 if edit.action == "insert" else places[edit.a]
            boxes[at] = replace(boxes[at], **marks)
        else:
            if edit.action == "insert":
                lines.append(Line(places[edit.ends[0]], places[edit.ends[1]], directed, _text(edit.after)))
            at = len(lines) - 1 if edit.action == "insert" else rows[edit.a]
            lines[at] = replace(lines[at], **marks)  # type: ignore[arg-type]

    legend = [(state, word) for state, word in _MEANINGS.items() if any(e.action == state for e in path)]
    kept = Counter(line.text for line in lines if line.state == "kept")
    if kept.total() > _FEW_LINES and all(line.text for line in lines):  # the commonest type goes unwritten
        [(commonest, _)] = kept.most_common(1)
        lines = [replace(line, text="") if line.text == commonest else line for line in lines]
        legend.insert(0, ("kept", commonest))
    return render_svg(boxes, lines, "; ".join(map(str, path)) or title, legend)


def _text(label: Label) -> str:
    return ":".join(sorted(label)) if isinstance(label, frozenset) else label or ""
