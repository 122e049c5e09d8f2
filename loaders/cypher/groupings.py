"""The ways to cut a database into many graphs, other than by a property's name."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from nearmatch.loaders.cypher.selection import CYPHER, NAME
from nearmatch.model.messages import by_door
from nearmatch.model.options import whole_number


@dataclass(frozen=True)
class ByAnchor:
    """A graph per node with `label`, of the nodes joined to it in either direction, by `type` if given.

    The anchor is not part of its graph. The graph's id is the anchor's `id_property`, or else its element
    id. For an anchor that `import_graph` made, it is the id that the graph had.
    """

    label: str
    type: str | None = None
    _: KW_ONLY
    id_property: str | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None or name == "label":
                NAME.check(name, value)


@dataclass(frozen=True)
class ByComponent:
    """A graph per connected part, whatever the directions. Its id is that of its least node."""


@dataclass(frozen=True)
class ByNeighbourhood:
    """A graph per loaded node, or per one with `label`, of all that is at most `hops` from it either way.

    The centre is part of its graph, is its anchor, and gives it its id. The graphs may overlap.
    """

    label: str | None = None
    hops: int = 1

    def __post_init__(self) -> None:
        if self.label is not None:
            NAME.check("label", self.label)
        whole_number("hops", self.hops)


@dataclass(frozen=True)
class ByQuery:
    """A graph per value of `id` in a query's rows, of all the `nodes` in those rows.

    `nodes` is a list of nodes or one node. A third column, `anchor`, may give the node that stands for the
    graph. The query can use the load's `parameters`, and cannot write. The graphs may overlap.
    """

    cypher: str

    def __post_init__(self) -> None:
        CYPHER.check("query", self.cypher)


Grouping: TypeAlias = str | ByAnchor | ByComponent | ByNeighbourhood | ByQuery

GROUPINGS = by_door(
    "group_by takes a property's name, ByAnchor(label), ByComponent(), ByNeighbourhood(label) or "
    "ByQuery(cypher)",
    cli="give --group-by, --by-anchor, --by-component, --by-neighbourhood or --by-query",
    job="give group_by, by_anchor, by_component, by_neighbourhood or by_query",
    cypher="groupBy takes a property's name, {anchor: label}, {component: true}, {neighbourhood: label}, "
    "{query: cypher} or {imported: true}",
)
"""The ways to group, for an error's advice."""
