"""Telling a filter that nothing can pass from one that nothing happens to pass.

In Cypher, a comparison between values of different types, such as a date and a datetime, is never true and
is no error. Where a filter left a label or a type empty, one statement asks for the type of each constant
and of one value of its property. Only if they differ is the data scanned, for a value of the constant's type.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nearmatch.database.names import OWN_LABELS, OWN_TYPES, UNTYPED
from nearmatch.database.quoting import all_labels, quote
from nearmatch.loaders.cypher.catalog import Catalog
from nearmatch.loaders.cypher.chunks import Scan
from nearmatch.loaders.cypher.comparisons import FilterComparison, comparisons_in
from nearmatch.loaders.cypher.nodes import node_scan
from nearmatch.loaders.cypher.relationships import relationship_scan, wanted_types
from nearmatch.loaders.cypher.selection import RESERVED, Selection
from nearmatch.model.graph.elements import Nodes, Relationships
from nearmatch.model.messages import option
from nearmatch.model.warning import ComparisonWarning, warn

_NUMBER, _LIST = "INTEGER | FLOAT", "LIST<ANY>"
_TYPES = {
    _NUMBER: ("a number", "100"),
    "STRING": ("text", "'100'"),
    "BOOLEAN": ("a boolean", "true"),
    "DATE": ("a date", "date('2026-01-31')"),
    "ZONED DATETIME": ("a datetime with a zone", "datetime('2026-01-31T00:00:00Z')"),
    "LOCAL DATETIME": ("a datetime without a zone", "localdatetime('2026-01-31T00:00:00')"),
    "ZONED TIME": ("a time with a zone", "time('12:00:00Z')"),
    "LOCAL TIME": ("a time without a zone", "localtime('12:00:00')"),
    "DURATION": ("a duration", "duration('P7D')"),
    "POINT": ("a point", "point({x: 1, y: 2})"),
    _LIST: ("a list", "[1, 2]"),
}
"""The sets of types within which values compare: each one's name in a message, and an example."""
_MOST_COMPARISONS = 16
"""Beyond this, planning the statement costs more than the load."""


def warn_of_mismatches(
    catalog: Catalog, selection: Selection, nodes: Nodes, relationships: Relationships
) -> None:
    """Warn of the comparisons that no value can pass, if a filter may have left a label or a type empty."""
    assert nodes.stored is not None
    labels = nodes.stored.labels
    unfiltered = node_scan(catalog, replace(selection, kinds=()))
    if selection.node_where is not None:
        wanted = catalog.labels.difference(OWN_LABELS).intersection(selection.labels or catalog.labels)
        if not len(nodes) or wanted.difference(*labels.values):
            _check(unfiltered, comparisons_in(selection.node_where, "n"), option("node_where"))

    for kind in selection.kinds:
        if found := [it for test in kind.tests for it in comparisons_in(test, "n")]:
            # The search warns for itself of the values that it is given.
            rows, columns = labels.where(kind.labels.issubset), nodes.properties
            unseen = [it for it in found if it.key not in columns or not columns[it.key].present[rows].any()]
            shape = f"(n{all_labels(kind.labels)})" if kind.labels else unfiltered.shape
            _check(replace(unfiltered, shape=shape), unseen, "The pattern")

    types = wanted_types(catalog, selection)
    if selection.relationship_where is not None and types != [] and len(nodes):
        wanted = catalog.types.difference([*OWN_TYPES, UNTYPED]).intersection(types or catalog.types)
        emptied = selection.type_property is None and wanted.difference(relationships.types.values)
        if not len(relationships) or emptied:
            found = comparisons_in(selection.relationship_where, "r")
            _check(relationship_scan(catalog, selection), found, option("relationship_where"))


def _check(scan: Scan, comparisons: Sequence[FilterComparison], source: str) -> None:
    """Comparisons of one property by one operator may be alternatives, so one that can pass excuses all."""
    scan = replace(scan, text=None)
    comparisons = [it for it in comparisons if it.key in scan.catalog.keys][:_MOST_COMPARISONS]
    mismatches = dict(_mismatches(scan, comparisons))
    excused = {(it.key, it.operator) for it in comparisons if it not in mismatches}
    for comparison, (held, given) in mismatches.items():
        if (comparison.key, comparison.operator) not in excused:
            excused.add((comparison.key, comparison.operator))
            (name, example), constant = _TYPES[held], comparison.constant
            side = f"the property {comparison.key!r}, which {'it makes' if comparison.converted_to else 'is'}"
            other = "" if f"${RESERVED}" in constant else f"{constant}, which is "
            warn(
                source + f" compares {side} {name}, with {other}{_TYPES[given][0]}. Those types never "
                f"compare, so nothing passes. Compare it with {name}, such as {example}.",
                ComparisonWarning,
            )


def _mismatches(
    scan: Scan, comparisons: Sequence[FilterComparison]
) -> Iterator[tuple[FilterComparison, tuple[str, str]]]:
    """Yield the comparisons that no value can pass, with the type of the property and of the constant."""
    if not comparisons:
        return
    asked = []
    for comparison in comparisons:
        value = f"{scan.variable}.{quote(comparison.key)}"
        first = f"{scan.clauses(f'{value} IS NOT NULL')} WITH {value} AS nm_value LIMIT 1"
        constants = (
            f"[] + ({comparison.constant})" if comparison.operator == "IN" else f"[{comparison.constant}]"
        )
        asked.append(
            f"[COLLECT {{ {first} RETURN valueType(nm_value) }}, "
            f"COLLECT {{ UNWIND {constants} AS nm_value RETURN DISTINCT valueType(nm_value) }}]"
        )
    (row,) = scan.catalog.run(f"RETURN [{', '.join(asked)}] AS types", **scan.parameters)
    for comparison, (sampled, constant_types) in zip(comparisons, row["types"], strict=True):
        given = sorted({_comparable(name) for name in constant_types} - {"NULL"})
        held = sampled and (comparison.converted_to or _comparable(sampled[0]))
        if not held or not given or held in given or not _TYPES.keys() >= {held, *given}:
            continue
        value = f"{scan.variable}.{quote(comparison.key)}"
        fits = f"{value} IS NOT NULL AND {value} IS :: {' | '.join(given)}"
        if comparison.converted_to or not scan.rows("RETURN 1 AS found LIMIT 1", fits):
            yield comparison, (held, given[0])


def _comparable(value_type: str) -> str:
    """Return the types that compare with one that `valueType` names."""
    name = value_type.removesuffix(" NOT NULL")
    return _NUMBER if name in ("INTEGER", "FLOAT") else _LIST if name.startswith("LIST") else name
