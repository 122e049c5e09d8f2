"""Results as tables: the one shape behind data frames, files and the command line."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from nearmatch.model.errors import InputError, suggest
from nearmatch.model.graph.arrays import ABSENT, I64, U32, Bools, object_array
from nearmatch.model.graph.columns import Column
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.graph.ids import Ids
from nearmatch.model.memory import require_room
from nearmatch.model.messages import option
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.ranked import StoppedBy, data_frame, pandas

if TYPE_CHECKING:
    from os import PathLike

    import pandas as pd

Properties: TypeAlias = str | Iterable[str] | bool
"""Property keys: `"name"` of every node, `"a.name"` of one node or relationship, or True for all of nodes."""
Positions: TypeAlias = U32 | Lists
"""Per row, a node or relationship, or several."""
RelationshipRoles: TypeAlias = tuple[Relationships, Mapping[Any, Callable[[], Positions]]]
"""A graph's relationships, and by name what gives their positions, which can take a search."""

_BATCH_CELLS = 1 << 18
_SAMPLE_ROWS = 256


@dataclass(frozen=True, eq=False)
class Field:
    """Some rows of one column."""

    values: NDArray[Any]
    present: Bools | None = None
    """Where it is false, the value is null. None if no value is."""
    source: Column | None = None
    """All the objects that `values` are drawn from, so that every batch can be given one type."""
    names: bool = False
    """Whether each value is a tuple of names."""
    items: tuple[I64, Field] | None = None
    """If each value is a list: where each begins, and all their items."""

    @classmethod
    def of_lists(cls, offsets: I64, items: Field) -> Field:
        flat = items.to_list()
        lists = [flat[start:stop] for start, stop in pairwise(offsets.tolist())]
        return cls(object_array(lists), items=(offsets, items))

    @classmethod
    def of_ids(cls, ids: Ids, positions: Positions) -> Field:
        if isinstance(positions, Lists):
            return cls.of_lists(positions.offsets, cls.of_ids(ids, positions.items))
        mixed = ids.values if isinstance(ids.values, np.ndarray) and ids.values.dtype == object else None
        source = None if mixed is None else Column(mixed, np.broadcast_to(True, len(mixed)))
        present = positions != ABSENT
        if present.all():
            return cls(ids.at(positions), None, source)
        return cls(ids.at(np.where(present, positions, 0)), present, source)

    @classmethod
    def of_property(cls, column: Column, positions: Positions) -> Field:
        if isinstance(positions, Lists):
            return cls.of_lists(positions.offsets, cls.of_property(column, positions.items))
        mapped = positions != ABSENT
        if not len(column):  # there is no row 0 to stand in
            return cls(np.zeros(len(positions), column.dtype), mapped, column)
        taken = column.take(np.where(mapped, positions, 0))
        present = taken.present & mapped
        return cls(taken.values, None if present.all() else present, column)

    def to_list(self) -> list[Any]:
        """Return the Python values, with None for null."""
        values: list[Any] = self.values.tolist()
        for row in () if self.present is None else np.flatnonzero(~self.present).tolist():
            values[row] = None
        return values


Fields: TypeAlias = dict[Hashable, Field]


class Tabular:
    """A result with a row per match, link, node, hit, pair or edit.

    `properties` adds columns: `["name"]` of every node in a row, `["a.name", "t.amount"]` of one node or
    relationship, or True for all that were loaded of nodes. A file is replaced only once it is whole.
    """

    if TYPE_CHECKING:

        @property
        def stopped_by(self) -> StoppedBy: ...

        def __len__(self) -> int: ...

    def fields(self, rows: slice, properties: Properties = ()) -> Fields:
        """Return some rows, by column."""
        raise NotImplementedError

    def batches(self, properties: Properties = ()) -> Iterator[Fields]:
        """Yield all rows in batches of bounded size: at least one, though it may be empty."""
        properties = check_properties(properties)
        size = _BATCH_CELLS // len(self.fields(slice(0), properties)) + 1
        for start in range(0, max(len(self), 1), size):
            yield self.fields(slice(start, start + size), properties)

    def to_pandas(self, *, properties: Properties = ()) -> pd.DataFrame:
        """Return a data frame. Its `attrs` say whether the result is `complete`.

        Args:
            properties: Columns to add, as for `export`.
        """
        properties, rows = check_properties(properties), len(self)
        sample = self.fields(slice(_SAMPLE_ROWS), properties).values()
        require_room(
            rows * sum(map(_bytes_per_row, sample)),
            f"A data frame of {rows:,} rows",
            "Take a slice, or write a file with to_parquet or to_csv",
        )
        fields = self.fields(slice(None), properties)
        return data_frame({name: _series(field) for name, field in fields.items()}, self.stopped_by)

    def to_csv(
        self, path: str | PathLike[str], *, properties: Properties = (), encoding: str = "utf-8"
    ) -> None:
        """Write CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
        self._export(path, format="csv", properties=properties, encoding=encoding)

    def to_jsonl(self, path: str | PathLike[str], *, properties: Properties = ()) -> None:
        """Write JSON Lines: an object per row."""
        self._export(path, format="jsonl", properties=properties)

    def to_parquet(self, path: str | PathLike[str], *, properties: Properties = ()) -> None:
        """Write Parquet. Its metadata says whether the result is complete."""
        self._export(path, format="parquet", properties=properties)

    def _export(self, path: str | PathLike[str], **options: Any) -> None:
        from nearmatch.writers.exporting import export

        export(self, path, **options)


def check_properties(properties: Properties) -> tuple[str, ...] | bool:
    """Check a `properties` argument, and return it in a form that can be read twice."""
    if isinstance(properties, bool):
        return properties or ()
    several = isinstance(properties, Iterable) and not isinstance(properties, str)
    keys = tuple(properties) if several else (properties,)
    if not all(isinstance(key, str) for key in keys):
        raise InputError(f"properties must be a list of property keys, or True for all, not {properties!r}.")
    return keys  # type: ignore[return-value]


def choose_properties(
    nodes: Nodes | None, properties: Properties, roles: Iterable[str] = ()
) -> list[tuple[str | None, str]]:
    """Return the keys that are asked for, each with its role, or None for every role."""
    keys, roles = check_properties(properties), list(roles)
    known = {} if nodes is None else nodes.properties
    found: list[tuple[str | None, str]] = []
    for name in known if keys is True else keys or ():
        role = None if name in known else next((r for r in roles if name.startswith(f"{r}.")), None)
        key = name if role is None else name[len(role) + 1 :]
        if key not in known:
            raise InputError(_unknown(key, nodes))
        found.append((role, key))
    return found


def split_properties(
    nodes: Nodes | None, relationships: Relationships, names: Iterable[Any], properties: Properties
) -> tuple[Properties, list[tuple[Any, str]]]:
    """Return what is asked of nodes, and the name and key of what is asked of relationships with `names`."""
    keys, names = check_properties(properties), list(names)
    if isinstance(keys, bool):
        return keys, []
    others, own = [], []
    for asked in keys:
        name = next((name for name in names if asked.startswith(f"{name}.")), None)
        if name is None or (nodes is not None and asked in nodes.properties):
            others.append(asked)
        else:
            require_relationship_key(nodes, relationships, key := asked[len(str(name)) + 1 :])
            own.append((name, key))
    return others, own


def require_relationship_key(nodes: Nodes | None, relationships: Relationships, key: str) -> None:
    if key in relationships.properties:
        return
    if nodes is not None and nodes.stored is not None:
        loading = option("relationship_properties", [key])
        raise InputError(f"The relationships' property {key!r} was not loaded. Load with " + loading + ".")
    raise InputError(f"No relationship has the property {key!r}. {suggest(key, relationships.properties)}")


def with_properties(
    fields: Fields,
    nodes: Nodes | None,
    roles: Mapping[Any, Positions],
    properties: Properties,
    relationships: RelationshipRoles | None = None,
) -> Fields:
    """Add a column `role.key` per role and property. The role "" gives `key`, unless that name is taken."""
    if relationships is not None:
        table, served = relationships
        properties, own = split_properties(nodes, table, served, properties)
        return with_properties(fields, nodes, roles, properties) | {
            f"{name}.{key}": Field.of_property(table.properties[key], served[name]()) for name, key in own
        }
    wanted = choose_properties(nodes, properties, map(str, roles))
    for role, positions in roles.items():
        for only, key in wanted:
            if nodes is not None and only in (None, str(role)):
                name = key if role == "" else f"{role}.{key}"
                field = Field.of_property(nodes.properties[key], positions)
                while name in fields and fields[name].source is not field.source:
                    name = f"node.{name}"
                fields[name] = field
    return fields


def _unknown(key: str, nodes: Nodes | None) -> str:
    if nodes is None:
        return f"There is no property {key!r} here, as this result has no node that stands for a whole row."
    if nodes.stored is not None:
        return (
            f"The property {key!r} was not loaded. Search or load with " + option("properties", [key]) + "."
        )
    return f"No node has the property {key!r}. {suggest(key, nodes.properties)}"


def _bytes_per_row(field: Field) -> int:
    """Twice an array's item, since pandas copies it, and for text what it takes to hold that too."""
    if field.items is not None and len(field.values):
        items = field.items[1]
        return 64 + len(items.values) * (32 + _bytes_per_row(items)) // len(field.values)
    if field.values.dtype != object or field.names or not len(field.values):
        return 2 * field.values.itemsize
    return 64 + 2 * sum(len(value) for value in field.values if isinstance(value, str)) // len(field.values)


def _series(field: Field) -> Any:
    if field.present is None:
        return field.values
    masked = {"i": "IntegerArray", "f": "FloatingArray", "b": "BooleanArray"}.get(field.values.dtype.kind)
    if masked is None or field.source is None:  # an unmapped node's id is None
        values = field.values.astype(object)
        values[~field.present] = None
        return values
    return getattr(pandas().arrays, masked)(field.values, ~field.present)
