"""What to load from a database, as users say it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, Self, TypeAlias

from nearmatch.database.names import OWN_LABELS, OWN_TYPES
from nearmatch.database.node_ids import IdProperty
from nearmatch.database.quoting import check_name
from nearmatch.loaders.cypher.groupings import (
    GROUPINGS,
    ByAnchor,
    ByComponent,
    ByNeighbourhood,
    ByQuery,
    Grouping,
)
from nearmatch.loaders.cypher.selection import CYPHER, NAME, Selection, convert_parameters, distinct
from nearmatch.model.errors import InputError
from nearmatch.model.messages import option
from nearmatch.model.options import FLAG, Options, Values, declare, refusal, whole
from nearmatch.model.pattern.need import Need, PatternOptions

Names: TypeAlias = str | Iterable[str]


def _names(name: str, given: object, *, own: tuple[str, ...] = ()) -> tuple[str, ...]:
    if not isinstance(given, Iterable):
        raise refusal(name, "a list of names", given)
    names = distinct(*(NAME.check(name, each) for each in ([given] if isinstance(given, str) else given)))
    for reserved in set(names).intersection(own):
        raise InputError(
            option(name) + f": {reserved} is nearmatch's own, and is never loaded. Read it with Cypher."
        )
    return names


def _grouping(name: str, given: object) -> Grouping:
    if isinstance(given, str):
        return check_name(given, "property key")
    if not isinstance(given, ByAnchor | ByComponent | ByNeighbourhood | ByQuery):
        raise InputError(f"{given!r} is no grouping. Say which nodes make a graph: " + GROUPINGS + ".")
    return given


def _id_property(name: str, given: object) -> IdProperty:
    if isinstance(given, Mapping) and given:
        return {NAME.check(name, label): NAME.check(name, given[label]) for label in sorted(given, key=str)}
    if not isinstance(given, str):
        raise refusal(name, "a property's key, or one for each label", given)
    return str(NAME.check(name, given))


_KEY = NAME._replace(metavar="KEY")
_KEYS = Values(list, _names, "KEY")
_NAMES = Values(list, partial(_names, own=OWN_LABELS + OWN_TYPES), "NAME")


@dataclass(frozen=True, kw_only=True, eq=False)
class Load(PatternOptions):
    """See `Database.load_graph`."""

    labels: tuple[str, ...] | None = declare(None, _NAMES, "Load only nodes with this label.", flag="label")
    types: tuple[str, ...] | None = declare(
        None, _NAMES, "Load only relationships of this type.", flag="type"
    )
    properties: tuple[str, ...] = declare((), _KEYS, "Load this property.", flag="property")
    relationship_properties: tuple[str, ...] | None = declare(
        None,
        _KEYS,
        "Load this property of relationships, and the others of nodes.",
        flag="relationship-property",
    )
    id_property: IdProperty | None = declare(
        None,
        Values(object, _id_property, "KEY"),
        'Name nodes by this property, or by label: {"Phone": "number"}.',
    )
    label_property: str | None = declare(None, _KEY, "Use this property as the label.")
    type_property: str | None = declare(None, _KEY, "Use this property as the type.")
    directed: bool | None = declare(
        None, FLAG, "The default is directed, or what a file or an import says.", flag="directed/--undirected"
    )
    node_where: str | None = declare(None, CYPHER, "Load only the nodes n that pass.")
    relationship_where: str | None = declare(None, CYPHER, "Load only the relationships r that pass.")
    relationship_query: str | None = declare(
        None, CYPHER, "Take the relationships from this query's rows: source, target, type, id, properties."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.labels == ():
            raise InputError(
                option("labels") + " is empty, which selects no node. Leave it out to load every node."
            )
        for name in ("types", "relationship_where", "type_property") if self.relationship_query else ():
            if getattr(self, name) is not None:
                both = option(name) + " cannot be combined with " + option("relationship_query")
                raise InputError(both + ", which gives all the relationships. Say it in the query.")

    def can_follow(self, need: Need) -> bool:
        """Whether the server can find where a search starts, and walk from there as the search does."""
        if self.relationship_query is not None or need.every_node:
            return False
        if need.anchors and isinstance(self.id_property, Mapping):
            return False
        if need.through is None:
            return bool(need.anchors)
        # A rival for a match's set of nodes need keep no chosen relationship, and may grow off the routes.
        return not (need.by_node_set and need.missing_nodes)

    def selection(self) -> Selection:
        shared = () if self.relationship_query else self.properties
        return Selection(
            self.labels,
            self.types,
            self.properties,
            shared if self.relationship_properties is None else self.relationship_properties,
            self.label_property,
            self.type_property,
            self.id_property if isinstance(self.id_property, str) else None,
            self.directed is not False,
            self.node_where,
            self.relationship_where,
            convert_parameters(self.parameters or {}),
            unknown_names=self.unknown_names,
            id_by_label=self.id_property if isinstance(self.id_property, Mapping) else None,
            relationship_query=self.relationship_query,
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class CollectionLoad(Load):
    """See `Database.load_collection`."""

    group_by: Grouping | None = declare(None, Values(object, _grouping), "Which nodes make a graph.")

    def to_plain(self) -> dict[str, Any]:
        grouping = self.group_by
        if grouping is None or isinstance(grouping, str):
            return super().to_plain() | {"group_by": grouping}
        return super().to_plain() | {"group_by": {"kind": type(grouping).__name__} | asdict(grouping)}

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any], **others: Any) -> Self:
        if isinstance(grouping := plain.get("group_by"), Mapping):
            kinds: dict[str, Any] = {
                it.__name__: it for it in (ByAnchor, ByComponent, ByNeighbourhood, ByQuery)
            }
            others["group_by"] = kinds[grouping["kind"]](**{k: v for k, v in grouping.items() if k != "kind"})
        return super().from_plain(plain, **others)


@dataclass(frozen=True, kw_only=True, eq=False)
class GroupingKeys(Options):
    """`group_by` as plain options, for the command line and for jobs."""

    group_by: str | None = declare(None, _KEY, "A graph per value of this property.")
    by_anchor: str | None = declare(None, NAME, "A graph per node with this label, of its neighbours.")
    anchor_type: str | None = declare(None, NAME, "With an anchor: the type to follow.")
    anchor_id: str | None = declare(None, _KEY, "With an anchor: the graphs' ids.")
    by_component: bool = declare(False, FLAG, "A graph per connected part.")
    by_neighbourhood: str | None = declare(None, NAME, "A graph around each node with this label.")
    hops: int | None = declare(None, whole(), "How far a neighbourhood reaches. The default is 1.")
    by_query: str | None = declare(None, CYPHER, "A query that returns id and nodes.")

    def __post_init__(self) -> None:
        super().__post_init__()
        given = self.given()
        for name, needed in (
            ("anchor_type", "by_anchor"),
            ("anchor_id", "by_anchor"),
            ("hops", "by_neighbourhood"),
        ):
            if name in given and needed not in given:
                raise InputError(option(name) + " needs " + option(needed) + ". Add it.")
        if len(ways := [name for name in given if "by" in name.split("_")]) > 1:
            both = option(ways[0]) + " and " + option(ways[1])
            raise InputError("A collection is cut in one way. Give only one of " + both + ".")

    @property
    def grouping(self) -> Grouping | None:
        if self.by_anchor is not None:
            return ByAnchor(self.by_anchor, self.anchor_type, id_property=self.anchor_id)
        if self.by_neighbourhood is not None:
            return ByNeighbourhood(self.by_neighbourhood, 1 if self.hops is None else self.hops)
        if self.by_query is not None:
            return ByQuery(self.by_query)
        return ByComponent() if self.by_component else self.group_by
