"""Naming nodes by a property, which can differ by label."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Mapping
from typing import Any, TypeAlias

from nearmatch.database.tables import as_id
from nearmatch.model.graph.elements import Nodes
from nearmatch.model.temporal.values import as_temporal

IdProperty: TypeAlias = str | Mapping[str, str]
"""One key, or a key by label. A node's id is then `Label:value`, by the first such label that it has."""


def id_keys(id_property: IdProperty | None) -> list[str]:
    if isinstance(id_property, Mapping):
        return list(dict.fromkeys(id_property.values()))
    return [] if id_property is None else [id_property]


def id_label(by_label: Mapping[str, str], labels: Collection[str]) -> str | None:
    return next((label for label in by_label if label in labels), None)


def id_values(by_label: Mapping[str, str], nodes: Nodes) -> list[tuple[str | None, Any]]:
    """Return the label that names each node and its value, from the labels in the database and the keys."""
    assert nodes.stored is not None
    labels = [id_label(by_label, its) for its in nodes.stored.labels.values]
    columns = {label: nodes.properties[by_label[label]].to_list() for label in set(labels) if label}
    named = (labels[code] for code in nodes.stored.labels.codes.tolist())
    return [(label, label and columns[label][row]) for row, label in enumerate(named)]


def ids_of(id_property: IdProperty, nodes: Nodes) -> list[Hashable]:
    """Return each node's id, or None where it lacks the property."""
    if isinstance(id_property, str):
        return list(map(as_id, nodes.properties[id_property].to_list()))
    return [labelled_id(label, value) for label, value in id_values(id_property, nodes)]


def labelled_id(label: str | None, value: Any) -> str | None:
    """Each client has its own classes for times, which write themselves differently."""
    return None if value is None else f"{label}:{as_temporal(value) or as_id(value)}"
