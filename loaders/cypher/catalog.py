"""The names and counts that a database knows without reading its data."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from nearmatch.database.names import IMPORTED, OWN_LABELS, OWN_TYPES, TAG_LABELS
from nearmatch.database.quoting import quote
from nearmatch.database.runner import CypherRunner, Row, Run
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.errors import InputError, suggest
from nearmatch.model.warning import warn

_NAMES = """
CALL db.info() YIELD id
RETURN *,
    COLLECT { CALL db.labels() YIELD label RETURN label } AS labels,
    COLLECT { CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType } AS types,
    COLLECT { CALL db.propertyKeys() YIELD propertyKey RETURN propertyKey } AS keys
"""
_MOST_NAMES = 8
"""Beyond this many labels or types, asking for the ends of each one's ids costs more than it saves."""


@dataclass(frozen=True)
class Extent:
    """The elements that a scan visits."""

    count: int
    ids: Callable[[], range | None]
    """Gives a range that holds their ids, if that is cheap to tell."""


class Names(NamedTuple):
    database_id: str
    labels: frozenset[str]
    types: frozenset[str]
    keys: frozenset[str]


class Catalog:
    """The names are read when they are first needed, or along with a statement. `check` is then called."""

    def __init__(
        self, run: Run, runner: CypherRunner | None = None, check: Callable[[Catalog], None] | None = None
    ) -> None:
        self.run, self._check = run, check
        self.runner = runner
        """Where `run` came from, if a load may ask it for further sessions."""
        self._names: Names | None = None
        self._counts: dict[str, int] = {}

    @classmethod
    def read(cls, run: Run, runner: CypherRunner | None = None) -> Catalog:
        """Return one that has its names, and so knows them after the transaction too."""
        catalog = cls(run, runner)
        catalog.names()
        return catalog

    def names(self) -> Names:
        return self._names or self._take_names(self.run(_NAMES)[0])

    def run_with_names(self, statement: str, /, **parameters: Any) -> Row:
        """Run a statement that gives one row. If the names are not yet known, that saves asking for them."""
        if self._names is not None:
            return self.run(statement, **parameters)[0]
        (row,) = self.run(f"CALL () {{\n{statement}\n}}{_NAMES}", **parameters)
        self._take_names(row)
        return row

    def _take_names(self, row: Row) -> Names:
        self._names = Names(row["id"], *(frozenset(row[name]) for name in ("labels", "types", "keys")))
        if self._check is not None:
            self._check(self)
        return self._names

    @property
    def database_id(self) -> str:
        return self.names().database_id

    @property
    def labels(self) -> frozenset[str]:
        return self.names().labels

    @property
    def types(self) -> frozenset[str]:
        return self.names().types

    @property
    def keys(self) -> frozenset[str]:
        return self.names().keys

    def require(
        self,
        labels: Iterable[str] = (),
        types: Iterable[str] = (),
        keys: Iterable[str] = (),
        optional: Container[object] = (),
        unknown_names: object = None,
    ) -> None:
        """Raise for a name that the database lacks, which would otherwise read as "no match".

        Args:
            optional: The names that get only a warning, each as `("label" | "type" | "key", name)`.
            unknown_names: `"error"` or `"warn"` to treat all names alike, or `"absent"` to accept them.
        """
        if unknown_names == "absent":
            return
        for kind, what, wanted, known, own in (
            ("label", "node with the label", labels, self.labels, TAG_LABELS),
            ("type", "relationship of the type", types, self.types, OWN_TYPES),
            ("key", "property", keys, self.keys, ()),
        ):
            for name in dict.fromkeys(wanted):
                if name not in known:
                    message = f"The database has no {what} {name!r}. {suggest(name, known.difference(own))}"
                    spared = (kind, name) in optional
                    if unknown_names == "error" or (unknown_names is None and not spared):
                        raise InputError(message)
                    warn(message)

    def require_all_in(self, selection: Selection) -> None:
        labels = [*(selection.labels or ()), *(label for kind in selection.kinds for label in kind.labels)]
        keys = selection.node_keys + selection.relationship_keys
        self.require(labels, selection.types or (), keys, selection.optional, selection.unknown_names)

    def node_count(self, labels: Iterable[str] | None) -> int:
        """Return how many nodes a scan for any of some labels visits."""
        return self._count(_shapes("(x{})", labels))

    def relationship_count(self, types: Iterable[str] | None) -> int:
        return self._count(_shapes("()-[x{}]->()", types))

    def node_extent(self, labels: Iterable[str] | None) -> Extent:
        return Extent(self.node_count(labels), lambda: self._ids(_shapes("(x{})", labels)))

    def relationship_extent(self, types: Iterable[str] | None) -> Extent:
        shapes = _shapes("()-[x{}]->()", self.types if types is None else types)
        return Extent(self.relationship_count(types), lambda: self._ids(shapes))

    def user_node_count(self) -> int:
        return self.node_count(None) - self.node_count(self.own_labels)

    @property
    def own_labels(self) -> list[str]:
        return [label for label in OWN_LABELS if label in self.labels]

    @property
    def has_imports(self) -> bool:
        return IMPORTED in self.labels

    def _count(self, shapes: list[str]) -> int:
        query = " UNION ALL ".join(f"MATCH {shape} RETURN count(x) AS count" for shape in shapes)
        if query not in self._counts:
            self._counts[query] = sum(row["count"] for row in self.run(query)) if shapes else 0
        return self._counts[query]

    def _ids(self, shapes: list[str]) -> range | None:
        """The lookup index of a label or type is in the order of the ids. Without it, this scans."""
        if not 0 < len(shapes) <= _MOST_NAMES:
            return None
        ends = [
            f"MATCH {shape} WITH x ORDER BY x {way} LIMIT 1 RETURN id(x) AS id"
            for shape in shapes
            for way in ("ASC", "DESC")
        ]
        if shapes == ["(x)"]:
            ends = ["MATCH (x) WITH min(id(x)) AS low, max(id(x)) AS high UNWIND [low, high] AS id RETURN id"]
        ids = [row["id"] for row in self.run(" UNION ALL ".join(ends)) if row["id"] is not None]
        return range(min(ids), max(ids) + 1) if ids else None


def _shapes(shape: str, names: Iterable[str] | None) -> list[str]:
    return (
        [shape.format("")] if names is None else [shape.format(f":{quote(name)}") for name in sorted(names)]
    )
