"""The ways to cut a database into many graphs, other than by a property's name."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

from nearmatch.database.quoting import checked_name
from nearmatch.loaders.cypher.selection import optional_cypher, optional_name
from nearmatch.model.errors import InputError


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
        checked_name(self.label, "label")
        optional_name(self.type, "type")
        optional_name(self.id_property, "id_property")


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
        optional_name(self.label, "label")
        if type(self.hops) is not int or self.hops < 0:
            raise InputError(f"hops must be a whole number, 0 or more, not {self.hops!r}.")


@dataclass(frozen=True)
class ByQuery:
    """A graph per value of `id` in a query's rows, of all the `nodes` in those rows.

    `nodes` is a list of nodes or one node. A third column, `anchor`, may give the node that stands for the
    graph. The query can use the load's `parameters`, and cannot write. The graphs may overlap.
    """

    cypher: str

    def __post_init__(self) -> None:
        optional_cypher(self.cypher or "", "The query")


Grouping: TypeAlias = str | ByAnchor | ByComponent | ByNeighbourhood | ByQuery
