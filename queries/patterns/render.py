"""A pattern's structure as text, for names and messages."""

from __future__ import annotations

import re
from collections.abc import Sequence

from nearmatch.model.pattern import PatternNode, PatternRelationship

_PLAIN = re.compile(r"[^\W\d]\w*")


def quoted(name: object) -> str:
    text = str(name)
    return text if _PLAIN.fullmatch(text) else "`" + text.replace("`", "``") + "`"


def relationship_text(nodes: Sequence[PatternNode], relationship: PatternRelationship) -> str:
    source, target = (quoted(nodes[end].name) for end in (relationship.source, relationship.target))
    details = "" if relationship.type is None else f"[:{quoted(relationship.type)}]"
    return f"({source})-{details}-{'>' if relationship.directed else ''}({target})"


def pattern_text(nodes: Sequence[PatternNode], relationships: Sequence[PatternRelationship]) -> str:
    """Write each node with its labels, then each relationship."""
    parts = [f"({':'.join(map(quoted, [node.name, *sorted(node.labels)]))})" for node in nodes]
    return ", ".join(parts + [relationship_text(nodes, relationship) for relationship in relationships])
