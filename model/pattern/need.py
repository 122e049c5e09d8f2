"""What a query and its load have in common: the options that they share, and what a pattern needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from nearmatch.model.options import TABLE, Options, declare, one_of
from nearmatch.model.pattern.names import UNKNOWN_NAMES, UnknownNames
from nearmatch.model.pattern.pattern import Pattern


@dataclass(frozen=True, kw_only=True, eq=False)
class PatternOptions(Options):
    parameters: Mapping[str, Any] | None = declare(
        None, TABLE, "The value of a $parameter of the pattern or of a filter.", flag="param"
    )
    unknown_names: UnknownNames | None = declare(
        None, one_of(*UNKNOWN_NAMES), "What to do about a label, type or property that the data lacks."
    )


class Need(NamedTuple):
    """A pattern, with the options that decide which part of a database it can match."""

    pattern: Pattern
    parameters: Mapping[str, Any]
    unknown_names: UnknownNames | None = None
    induced: bool = False
    anchors: Mapping[Any, Any] | None = None
    max_missing: int = 0
    missing_nodes: bool = False
    every_node: bool = False
    """Whether the answer has a row for every node, so that the anchors' surroundings are not enough."""
    node_keys: Sequence[str] = ()
    """The properties that the query reads besides those that its pattern tests."""
    relationship_keys: Sequence[str] = ()
    through: Sequence[str] | None = None
    """The element ids of the relationships of which a match must keep one."""
    by_node_set: bool = False
    """Whether a match depends on the other mappings onto its nodes."""
