"""The names and counts that a database knows without reading its data."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from nearmatch.database.names import IMPORTED, OWN_LABELS, OWN_TYPES, TAG_LABELS
from nearmatch.database.quoting import quote
from nearmatch.database.runner import Run
from nearmatch.loaders.cypher.selection import Selection
from nearmatch.model.errors import InputError, suggest

_NAMES = """
CALL db.info() YIELD id
RETURN id,
    COLLECT { CALL db.labels() YIELD label RETURN label } AS labels,
    COLLECT { CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType } AS types,
    COLLECT { CALL db.propertyKeys() YIELD propertyKey RETURN propertyKey } AS keys
"""


@dataclass(frozen=True)
class Catalog:
    run: Run
    database_id: str
    labels: frozenset[str]
    types: frozenset[str]
    keys: frozenset[str]

    @classmethod
    def read(cls, run: Run) -> Catalog:
        (row,) = run(_NAMES)
        return cls(run, row["id"], *(frozenset(row[name]) for name in ("labels", "types", "keys")))

    def require(
        self, labels: Iterable[str] = (), types: Iterable[str] = (), keys: Iterable[str] = ()
    ) -> None:
        """Raise for a name that the database lacks, which would otherwise read as "no match"."""
        for what, wanted, known, own in (
            ("node with the label", labels, self.labels, TAG_LABELS),
            ("relationship of the type", types, self.types, OWN_TYPES),
            ("property", keys, self.keys, ()),
        ):
            for name in wanted:
                if name not in known:
                    hint = suggest(name, known.difference(own))
                    raise InputError(f"The database has no {what} {name!r}. {hint}")

    def require_all_in(self, selection: Selection) -> None:
        labels = [*(selection.labels or ()), *(label for kind in selection.kinds for label in kind.labels)]
        self.require(labels, selection.types or (), selection.node_keys + selection.relationship_keys)

    def node_count(self, labels: Iterable[str] | None) -> int:
        """Return how many nodes a scan for any of some labels visits."""
        return self._count([""] if labels is None else [f":{quote(name)}" for name in labels], "(x{})")

    def relationship_count(self, types: Iterable[str] | None) -> int:
        return self._count([""] if types is None else [f":{quote(name)}" for name in types], "()-[x{}]->()")

    def user_node_count(self) -> int:
        return self.node_count(None) - self.node_count(self.own_labels)

    @property
    def own_labels(self) -> list[str]:
        return [label for label in OWN_LABELS if label in self.labels]

    @property
    def has_imports(self) -> bool:
        return IMPORTED in self.labels

    def _count(self, names: list[str], shape: str) -> int:
        if not names:
            return 0
        counts = (f"MATCH {shape.format(name)} RETURN count(x) AS count" for name in names)
        return sum(row["count"] for row in self.run(" UNION ALL ".join(counts)))
