"""A pattern, and a match of it, as a picture. Every match of one pattern has the same arrangement."""

from __future__ import annotations

from dataclasses import replace

from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.pattern import Pattern, PatternNode, PatternRelationship
from nearmatch.model.results.matches import Match
from nearmatch.model.results.placement import Placement
from nearmatch.writers.pictures.captions import captions, details, format_value
from nearmatch.writers.pictures.svg import MAX_CHARACTERS, Box, Line, render_svg

WORDS = {"absent": "absent", "predicate": "fails predicate"}


def pattern_svg(pattern: Pattern) -> str:
    boxes = [Box(str(node.name), node.caption) for node in pattern.nodes]
    lines = [_line(r, note="required" if r.required else "") for r in pattern.relationships]
    for source, target, directed, caption in pattern.absent:
        lines.append(Line(source, target, directed, caption.removeprefix(":"), "must be absent", "forbidden"))
    return render_svg(boxes, lines, pattern.text)


def template_svg(pattern: Pattern, caption: str, notes: list[str]) -> str:
    """Return a match's picture with room for the widest caption, and for each relationship's widest note."""
    boxes = [Box(caption, _role(node)) for node in pattern.nodes]
    lines = [_line(r, note=note) for r, note in zip(pattern.relationships, notes, strict=True)]
    return render_svg(boxes, lines, "A match")


def match_svg(match: Match, caption: str | None) -> str:
    graph, pattern, images, assigned = placement = match.placement
    named = captions(graph.nodes, caption)
    boxes = [
        _box(node, "no node", state="absent")
        if row == ABSENT
        else _box(node, named(row), tooltip=details(graph.nodes, row))
        for node, row in zip(pattern.nodes, images, strict=True)
    ]
    lines = []
    for r, (relationship, row) in enumerate(zip(pattern.relationships, assigned, strict=True)):
        if row != ABSENT:
            found = replace(relationship, type=graph.relationships.types[row], predicates=frozenset())
            lines.append(_line(found, tooltip=details(graph.relationships, row)))
        elif match.reasons[relationship.name] == "absent":
            lines.append(_line(relationship, note=WORDS["absent"], state="absent"))
        else:
            values = failing_values(placement, r)
            lines.append(_line(relationship, note=failure_note(values), state="predicate", tooltip=values))
    lacks = [f"{name}: {WORDS[reason]}" for name, reason in match.reasons.items()]
    return render_svg(boxes, lines, "; ".join([", ".join(box.text for box in boxes), *lacks]))


def failing_values(placement: Placement, r: int) -> str:
    """Return the tested properties of the first few relationships that fail the predicate of `r`."""
    columns, rows = placement.graph.relationships.properties, placement.unused(r)
    keys = placement.pattern.relationship_keys

    def value(key: str, row: int) -> str:
        return format_value(columns[key][row]) if key in columns and columns[key].present[row] else "null"

    texts = [", ".join(f"{key} = {value(key, row)}" for key in keys) for row in rows[:3]]
    return "; ".join(filter(None, texts)) + ("; …" if len(rows) > 3 else "")


def failure_note(values: str) -> str:
    note = f"fails: {values}"
    return note if values and len(note) <= MAX_CHARACTERS else WORDS["predicate"]


def _box(node: PatternNode, caption: str, **marks: str) -> Box:
    """In a pattern that was a graph, such as a molecule, the label says more than the node's number."""
    if isinstance(node.name, str):
        return Box(caption, _role(node), **marks)
    return Box(node.caption[1:], caption, **marks) if node.caption else Box(caption, **marks)


def _role(node: PatternNode) -> str:
    return f"{node.name}{node.caption}"


def _line(relationship: PatternRelationship, **marks: str) -> Line:
    name = relationship.name
    variable = name if isinstance(name, str) and not name.startswith("(") else ""
    text = f"{variable}{relationship.caption}".removeprefix(":")
    return Line(relationship.source, relationship.target, relationship.directed, text, **marks)
