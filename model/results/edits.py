"""The steps that turn one graph, `a`, into another, `b`."""

from __future__ import annotations

import math
from collections.abc import Hashable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from nearmatch.model.errors import InputError, LimitError
from nearmatch.model.graph import Graph
from nearmatch.model.graph.arrays import object_array
from nearmatch.model.graph.columns import Column
from nearmatch.model.results.table import Field, Fields, Properties, Tabular, with_properties

if TYPE_CHECKING:
    import networkx as nx

    from nearmatch.writers.pictures import Picture

Label: TypeAlias = frozenset[str] | str | None


@dataclass(frozen=True)
class NewNode:
    """Names an inserted node by its id in `b`, which a node of `a` may have as well."""

    id: Any

    def __str__(self) -> str:
        return f"new {self.id}"


@dataclass(frozen=True)
class Edit:
    """One edit.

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
    cost: float = 1
    """A float under `costs`."""

    def to_dict(self) -> dict[str, Any]:
        """Return the edit as plain values: label sets are sorted lists, and a new node is `{"new": id}`."""
        record = {"action": self.action, "element": self.element, "a": self.a, "b": self.b}
        for key, label in (("before", self.before), ("after", self.after)):
            record[key] = sorted(label) if isinstance(label, frozenset) else label
        if self.ends is not None:
            for key, end in zip(("source", "target"), self.ends, strict=True):
                record[key] = {"new": end.id} if isinstance(end, NewNode) else end
        return record | {"cost": self.cost} if isinstance(self.cost, float) else record

    def __str__(self) -> str:
        label = _format(self.after if self.action == "insert" else self.before)
        if self.ends is None:
            subject = f"({NewNode(self.b) if self.action == 'insert' else self.a}{label})"
        else:
            line = f"-[{label}]-" if label else "--"
            subject = f"({self.ends[0]}){line}{'>' if self.directed else ''}({self.ends[1]})"
        text = f"{self.action} {self.element} {subject}"
        if self.action != "change":
            return text
        if self.before == self.after:
            return f"change the properties of {self.element} {subject}"
        return f"{text} to {_format(self.after) or ('no label' if self.ends is None else 'no type')}"


class EditPath(list[Edit], Tabular):
    """A list of edits, in an order in which they can be applied. In a notebook it draws itself."""

    stopped_by = None

    def __init__(
        self,
        edits: Iterable[Edit] = (),
        nodes: Mapping[Hashable, Any] | None = None,
        graphs: tuple[Graph, Graph] | None = None,
        *,
        priced: bool = False,
    ) -> None:
        super().__init__(edits)
        self.nodes = dict(nodes or {})
        """For each node of `a` that is not deleted, the node of `b` that it becomes."""
        self._graphs, self._priced = graphs, priced

    @property
    def cost(self) -> float:
        """The sum of the edits' costs. Without `costs`, that is their number."""
        return float(f"{math.fsum(edit.cost for edit in self):.12g}") if self._priced else len(self)

    @property
    def graphs(self) -> tuple[Graph, Graph]:
        """`a` and `b`."""
        if self._graphs is None:
            raise InputError("This list of edits has no graphs. Get one from edit_path, or from a hit.")
        return self._graphs

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return the columns `action`, `element`, `a`, `b`, `before`, `after`, `source` and `target`.

        Under `costs`, there is also `cost`.
        """
        records = [
            (
                e.action,
                e.element,
                e.a,
                e.b,
                label_name(e.before),
                label_name(e.after),
                *(e.ends or (None, None)),
            )
            for e in self
        ]
        fields: Fields = {}
        for at, name in enumerate(("action", "element", "a", "b", "before", "after", "source", "target")):
            values = [str(row[at]) if isinstance(row[at], NewNode) else row[at] for row in records]
            fields[name] = object_field(values, rows)
        if self._priced:
            fields["cost"] = Field(np.array([edit.cost for edit in self], dtype=np.float64)[rows])
        return with_properties(fields, None, {}, properties)

    def to_networkx(self) -> nx.Graph[Any]:
        """Return `a` with the inserted elements. What is edited has its `edit`, and if changed, `after`."""
        from nearmatch.model.convert.networkx_results import of_edits

        return of_edits(self)

    def draw(self) -> Picture:
        """Return a picture of `a`, with what is deleted, changed or inserted dashed and coloured."""
        from nearmatch.writers.pictures import draw_edits

        return draw_edits(self)

    def _repr_svg_(self) -> str | None:
        with suppress(InputError, LimitError):
            return self.draw().svg
        return None


def object_field(values: list[Any], rows: slice) -> Field:
    """Return some rows of a column of any values, in which None is null."""
    column = Column(object_array(values), np.array([value is not None for value in values], dtype=np.bool_))
    return Field.of_property(column, np.arange(len(values), dtype=np.uint32)[rows])


def label_name(label: Label) -> str | None:
    return _format(label)[1:] or None


def _format(label: Label) -> str:
    names = [] if label is None else [label] if isinstance(label, str) else sorted(label)
    return "".join(f":{name}" for name in names)
