"""Checking a pattern's labels, types and property keys against a graph.

A search takes a name that the graph lacks for absent. That is wrong if the database has it and the load left
it out, which is always an error. If the source lacks it too, it may be a typing error, and `unknown_names`
says what to do.

A load brings all the labels of each node that it takes. So a test of a loaded node is always right, and a
label is left out only where a pattern node asks for nodes that the load did not take.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from nearmatch.model.errors import InputError, suggest
from nearmatch.model.expressions.operators import watch_items
from nearmatch.model.expressions.predicates import THIS, HasLabel, needed_labels, quoted, tests_labels
from nearmatch.model.graph import Graph
from nearmatch.model.messages import option
from nearmatch.model.pattern import Pattern
from nearmatch.model.pattern.names import Element, UnknownNames
from nearmatch.model.warning import warn

_MOST_WARNINGS = 3


class _Names(NamedTuple):
    """What is known of a graph's labels, or of its types."""

    word: str
    holder: str
    in_graph: Collection[str]
    in_database: Collection[str] | None
    loaded: Sequence[str] | None
    """Those that the load asked for, if not all."""
    read_from: str | None
    """The property that stands in for them."""


class NameCheck:
    """If it `is_lenient`, a label or type by default only warns, and only if a database lacks it."""

    def __init__(self, graph: Graph, unknown_names: UnknownNames | None, *, is_lenient: bool) -> None:
        self.graph, self.unknown_names, self.is_lenient = graph, unknown_names, is_lenient
        self.contents = graph.origin.contents if graph.origin else None
        self.is_reported = bool(self.contents and self.contents.partial)
        """A load for one pattern has itself reported the names that the database lacks."""

    def check_labels_and_types(
        self, elements: Sequence[Element], labels: Collection[str], types: Collection[str]
    ) -> None:
        """`labels` and `types` are those that occur in the graph."""
        origin, contents = self.graph.origin, self.contents
        of_nodes = _Names(
            "label",
            "node with the label",
            labels,
            contents.database_labels if contents else None,
            contents.labels if contents else None,
            origin.label_property if origin else None,
        )
        of_relationships = _Names(
            "type",
            "relationship of the type",
            types,
            contents.database_types if contents else None,
            contents.types if contents else None,
            contents.type_property if contents else None,
        )
        for names in (of_nodes, of_relationships):
            if names.read_from is not None and contents and contents.surroundings:
                continue  # a value that is not near the anchors may be anywhere else
            own = [element for element in elements if element.is_node == (names is of_nodes)]
            for element in own:
                self._require_loaded(element, names)
            self._report_unknown(own, names)
        if any(not element.is_drawn and self._sees_too_few(element) for element in elements):
            assert contents is not None
            loaded = "|".join(map(quoted, contents.types or ()))
            advice = f"Write [:{loaded}] if that is meant, or load" if loaded else "Load"
            warn(
                "WHERE tests for a relationship without naming its type, but the load left some types out, "
                f"such as {min(contents.left_out_types)!r}. {advice} the graph without "
                + option("types")
                + "."
            )

    def _sees_too_few(self, element: Element) -> bool:
        contents = self.contents
        if contents is None or contents.type_property or any(it.sought for it in element.mentions):
            return False
        return any(map(element.admits, contents.left_out_types))

    def _require_loaded(self, element: Element, names: _Names) -> None:
        word = names.word
        for name, of, sought, _ in watch_items(element.mentions):
            if name not in (names.in_database or ()):
                continue
            if name in names.in_graph:
                if sought and element.is_node and of == THIS and names.read_from is None:
                    self._warn_if_partly_loaded(element, name, names.loaded)
                continue
            if names.read_from is not None:
                raise InputError(
                    f"The pattern names the database's {word} {name!r}, but this graph's {word}s are the "
                    f"values of the property {names.read_from!r}. Name one, or load the graph without "
                    + option(f"{word}_property")
                    + "."
                )
            if sought and names.loaded is not None and name not in names.loaded:
                if element.is_node and self._stays_within(element, names.loaded):
                    continue
                if element.is_node or element.admits(name):
                    raise InputError(
                        f"The pattern names the {word} {name!r}, which was not loaded. Load the graph with "
                        + option(f"{word}s", [*names.loaded, name])
                        + "."
                    )

    def _warn_if_partly_loaded(self, node: Element, label: str, loaded: Sequence[str] | None) -> None:
        """The label came along with nodes that were loaded for another, and other nodes may have it too."""
        if loaded and label not in loaded and not (self.is_lenient or self._stays_within(node, loaded)):
            warn(
                f"The load did not ask for the label {label!r}, so the search sees only those of its nodes "
                f"that also have {' or '.join(map(repr, loaded))}. "
                f"Write :{quoted(loaded[0])}:{quoted(label)} "
                "if that is meant, or load the graph with " + option("labels", [*loaded, label]) + "."
            )

    def _stays_within(self, node: Element, loaded: Sequence[str]) -> bool:
        """Whether a pattern node may well mean only nodes with the labels that were loaded."""
        if self.is_reported and not all(map(tests_labels, node.tests)):
            return True  # the load may have found such nodes, and dropped them for a predicate
        return any(needed and needed.issubset(loaded) for needed in map(needed_labels, node.tests))

    def _report_unknown(self, elements: Iterable[Element], names: _Names) -> None:
        in_database = None if names.read_from else names.in_database
        if self.is_reported and (in_database is not None or self.unknown_names is None):
            return
        if (
            in_database is None
            and self.unknown_names is None
            and (self.is_lenient or not self.graph.node_count)
        ):
            return
        known = names.in_graph if in_database is None else in_database
        unknown: dict[str, bool] = {}
        for element in elements:
            for name, of, _, written in watch_items(element.mentions):
                if written and name not in known and name not in names.in_graph:
                    is_needed = element.is_drawn and HasLabel(of, name) in element.tests
                    unknown[name] = unknown.get(name, False) or (is_needed and in_database is not None)
        for name in sorted(unknown, key=lambda name: (not unknown[name], name))[:_MOST_WARNINGS]:
            source = "graph" if in_database is None else "database"
            message = f"The {source} has no {names.holder} {name!r}. " + self._hint(name, names, known)
            self._report(message, by_default="error" if unknown[name] and not self.is_lenient else "warn")

    def _hint(self, name: str, names: _Names, known: Collection[str]) -> str:
        if self.graph.origin is None and not known:
            setting = "node_label" if names.word == "label" else "relationship_type"
            return "None has any. A file gets one from " + option(setting) + "."
        if self.graph.origin is not None and self.contents is None and names.read_from is None:
            return f"{suggest(name[:100], known)} If its load left that {names.word} out, load it again."
        return suggest(name[:100], known)

    def check_keys(self, pattern: Pattern) -> None:
        for what, keys, rows, setting in (
            ("node", pattern.node_keys, self.graph.nodes, "properties"),
            ("relationship", pattern.relationship_keys, self.graph.relationships, "relationship_properties"),
        ):
            for key in watch_items(keys) if len(rows) else ():
                if key in rows.properties:
                    continue
                if self.graph.origin is None:
                    hint = f" {suggest(key[:100], rows.properties)}" if rows.properties else ""
                    if what == "node" and not rows.properties:
                        hint = " To test a file's node ids, pass " + option("id_property", key) + "."
                    self._report(
                        f"No {what} has the property {key!r}, so it is null." + hint, by_default="warn"
                    )
                elif self.contents is None or key in self.contents.database_keys:
                    raise InputError(
                        f"The pattern tests the property {key!r}, which was not loaded. Load the graph with "
                        + option(setting, [*rows.properties, key])
                        + "."
                    )
                else:
                    hint = suggest(key[:100], self.contents.database_keys)
                    self._report(f"The database has no property {key!r}. {hint}", by_default="error")

    def _report(self, message: str, *, by_default: UnknownNames) -> None:
        action = self.unknown_names or by_default
        if action == "error":
            raise InputError(
                message + " To take it for absent, pass " + option("unknown_names", "absent") + "."
            )
        if action == "warn":
            warn(message)
