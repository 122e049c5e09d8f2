"""A pattern, and a match of it, as a picture. Every match of one pattern has the same arrangement."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from nearmatch.model.graph.arrays import ABSENT
from nearmatch.model.pattern import Pattern, PatternNode, PatternRelationship
from nearmatch.model.results.matches import Match
from nearmatch.model.results.placement import Placement
from nearmatch.writers.pictures.captions import captions, details, format_value
from nearmatch.writers.pictures.svg import MAX_CHARACTERS, Box, Line, render_svg

WORDS = {"absent": "absent", "predicate": "fails predicate"}


def pattern_svg(pattern: Pattern) -> str:
    """A path is one line, with its bounds."""
    outer = [u for u in range(len(pattern.nodes)) if u not in pattern.inner]
    boxes = [Box(str(pattern.nodes[u].name), pattern.nodes[u].caption) for u in outer]
    hops = {hop for path in pattern.paths for hop in path.hops}
    plain = (r for position, r in enumerate(pattern.relationships) if position not in hops)
    lines = [_line(r, note="required" if r.required else "") for r in plain]
    lines += [_path_line(pattern, number) for number in range(len(pattern.paths))]
    for source, target, directed, caption in pattern.absent:
        lines.append(Line(source, target, directed, caption.removeprefix(":"), "must be absent", "forbidden"))
    place = {u: number for number, u in enumerate(outer)}
    drawn = (it for it in lines if it.source in place and it.target in place)
    return render_svg(
        boxes, [replace(it, source=place[it.source], target=place[it.target]) for it in drawn], pattern.text
    )


def _path_line(pattern: Pattern, number: int) -> Line:
    name, along, hops = pattern.paths[number]
    first, *others = (pattern.relationships[hop] for hop in hops)
    forward = {pattern.relationships[hop].source == start for start, hop in zip(along, hops, strict=False)}
    source, target = (along[-1], along[0]) if forward == {False} else (along[0], along[-1])
    whole = replace(first, name=name, source=source, target=target)
    if len(forward) > 1 or any((it.caption, it.directed) != (first.caption, first.directed) for it in others):
        whole = PatternRelationship(name, source, target, directed=False)
    lengths = sorted({len(fixed.paths[number].hops) for fixed in pattern.fixed})
    bounds = f"{lengths[0]} to {lengths[-1]}" if len(lengths) > 1 else lengths[0]
    return _line(whole, note=f"{bounds} hops")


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
    return written(node.name) + node.caption


def written(name: Hashable) -> str:
    """Return a variable, or nothing for a name that was made of the pattern's text."""
    return "" if str(name).startswith("(") else str(name)


def _line(relationship: PatternRelationship, **marks: str) -> Line:
    name = relationship.name
    variable = written(name) if isinstance(name, str) else ""
    text = f"{variable}{relationship.caption}".removeprefix(":")
    return Line(relationship.source, relationship.target, relationship.directed, text, **marks)
