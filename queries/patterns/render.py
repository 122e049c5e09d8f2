"""A pattern as text, for names and messages."""

from __future__ import annotations

from collections.abc import Sequence

from nearmatch.model.expressions.predicates import Operation, PropertyEquals, Variable, about, tests_labels
from nearmatch.model.expressions.predicates import quoted as quoted
from nearmatch.model.pattern import PatternNode, PatternRelationship


def relationship_text(
    nodes: Sequence[PatternNode], relationship: PatternRelationship, details: str | None = None
) -> str:
    source, target = (quoted(nodes[end].name) for end in (relationship.source, relationship.target))
    details = relationship.caption if details is None else details
    return f"({source})-{details and f'[{details}]'}-{'>' if relationship.directed else ''}({target})"


def pattern_text(nodes: Sequence[PatternNode], relationships: Sequence[PatternRelationship]) -> str:
    """Write each node with its labels and properties, then each relationship, then any other tests."""
    paths, parts = [], []
    for element in tuple(nodes) + tuple(relationships):
        tests = sorted((test for test in element.predicates if not tests_labels(test)), key=repr)
        entries = [f"{quoted(test.key)}: {test.value}" for test in tests if isinstance(test, PropertyEquals)]
        properties = f" {{{', '.join(entries)}}}" if entries else ""
        variable = Variable("this", name=str(element.name))
        others = tuple(about(test, variable) for test in tests if not isinstance(test, PropertyEquals))
        parts += [f"({test})" if isinstance(test, Operation) else str(test) for test in others]
        if isinstance(element, PatternNode):
            plain = len(element.label_tests) == len(element.labels)
            labels = "".join(f":{quoted(label)}" for label in sorted(element.labels))
            paths.append(f"({variable}{labels if plain else element.caption}{properties})")
        else:
            parts += [f"{variable} IS NOT NULL"] * element.required
            name = variable if others or element.required else ""
            paths.append(relationship_text(nodes, element, f"{name}{element.caption}{properties}".strip()))
    return ", ".join(paths) + (f" WHERE {' AND '.join(parts)}" if parts else "")
