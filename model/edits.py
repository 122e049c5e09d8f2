"""The steps that turn one graph, `a`, into another, `b`."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

Label: TypeAlias = frozenset[str] | str | None


@dataclass(frozen=True)
class NewNode:
    """Names an inserted node by its id in `b`, which a node of `a` may have as well."""

    id: Any

    def __str__(self) -> str:
        return f"new {self.id}"


@dataclass(frozen=True)
class Edit:
    """One edit, which costs 1.

    >>> print(Edit("change", "node", a=3, b=0, before=frozenset("C"), after=frozenset("N")))
    change node (3:C) to :N
    >>> print(Edit("insert", "relationship", b=7, after="PAYS", ends=(3, NewNode(5)), directed=True))
    insert relationship (3)-[:PAYS]->(new 5)
    """

    action: Literal["insert", "delete", "change"]
    element: Literal["node", "relationship"]
    a: Any = None
    """The element's id in `a`, unless it is inserted."""
    b: Any = None
    """The element's id in `b`, unless it is deleted."""
    before: Label = None
    """The node's label set, or the relationship's type, in `a`."""
    after: Label = None
    """The same in `b`."""
    ends: tuple[Any, Any] | None = None
    """A relationship's source and target, each an id in `a` or a `NewNode`."""
    directed: bool = False

    def to_dict(self) -> dict[str, Any]:
        """Return the edit as plain values: label sets are sorted lists, and a new node is `{"new": id}`."""
        record = {"action": self.action, "element": self.element, "a": self.a, "b": self.b}
        for key, label in (("before", self.before), ("after", self.after)):
            record[key] = sorted(label) if isinstance(label, frozenset) else label
        if self.ends is not None:
            for key, end in zip(("source", "target"), self.ends, strict=True):
                record[key] = {"new": end.id} if isinstance(end, NewNode) else end
        return record

    def __str__(self) -> str:
        label = _written(self.after if self.action == "insert" else self.before)
        if self.ends is None:
            subject = f"({NewNode(self.b) if self.action == 'insert' else self.a}{label})"
        else:
            line = f"-[{label}]-" if label else "--"
            subject = f"({self.ends[0]}){line}{'>' if self.directed else ''}({self.ends[1]})"
        text = f"{self.action} {self.element} {subject}"
        if self.action != "change":
            return text
        return f"{text} to {_written(self.after) or ('no label' if self.ends is None else 'no type')}"


class EditPath(list[Edit]):
    """A shortest list of edits, in an order in which they can be applied."""

    def __init__(self, edits: Iterable[Edit] = (), nodes: Mapping[Hashable, Any] | None = None) -> None:
        super().__init__(edits)
        self.nodes = dict(nodes or {})
        """For each node of `a` that is not deleted, the node of `b` that it becomes."""


def _written(label: Label) -> str:
    names = [] if label is None else [label] if isinstance(label, str) else sorted(label)
    return "".join(f":{name}" for name in names)
