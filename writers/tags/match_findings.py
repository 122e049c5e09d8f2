"""Matches as a tag stores them.

A match is the same as a stored one if its paths are as long and its mapping is, up to symmetry. Under
`identity="relationships"` it must also keep the same relationships, and under `unique="node_set"` only its
set of nodes counts. The inner nodes of a path have the roles `t(1)`, `t(2)` and so on.
"""

from __future__ import annotations

import json
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np

from nearmatch.database.tables import positions_in
from nearmatch.database.values import as_text
from nearmatch.model.errors import InputError
from nearmatch.model.graph.arrays import ABSENT, I64
from nearmatch.model.messages import option
from nearmatch.model.pattern import Pattern
from nearmatch.model.results.matches import Matches
from nearmatch.model.results.table import Field
from nearmatch.writers.tags.findings import FACT_NAMES, Facts, Findings, has_ids, require_loaded
from nearmatch.writers.tags.includes import Includes
from nearmatch.writers.tags.values import choose_values, read_values

_NO_NODE = np.iinfo(np.int64).max
_RELATIONSHIPS, _LENGTHS, _REASONS = map(FACT_NAMES["match"].index, ("relationships", "lengths", "reasons"))


class MatchFindings(Findings):
    def __init__(self, matches: Matches, properties: Sequence[str]) -> None:
        self.matches, pattern = matches, matches.pattern
        self.kind, self.nodes = "match", matches.graph.nodes
        self.origin = require_loaded(matches.graph.origin, self.nodes)
        self.id_property, self.label_property = self.origin.id_property, self.origin.label_property
        roles = role_names([node.name for node in pattern.nodes])
        owners, codes = np.nonzero(matches.mappings != ABSENT)
        offsets = np.searchsorted(owners, np.arange(len(matches) + 1))
        self.includes = Includes(offsets, codes, matches.mappings[owners, codes].astype(np.int64), roles)
        self.keeps_roles = matches.assigned is None and matches.unique != "node_set"
        if matches.identity == "relationships" and not has_ids(matches.graph.relationships):
            raise InputError(
                "To tag matches by "
                + option("identity", "relationships")
                + ", those need ids. Have "
                + option("relationship_query")
                + " return a column id."
            )
        self.value_names = properties
        self._values = choose_values(self.nodes, matches.relationship_roles(), properties)
        names = [as_text(relationship.name) for relationship in pattern.relationships]
        paths = [
            [name, [roles[u] for u in along], [names[r] for r in hops]] for name, along, hops in pattern.paths
        ]
        self.about = {
            "query": as_text(pattern.text),
            "relationshipNames": names,
            "maxMissing": matches.max_missing,
            "unique": bool(matches.unique),
            "onlyAbsent": None if pattern.tests_relationships else True,
            "queried": matches.graph.relationships.ids.prefix is None or None,
            "paths": json.dumps(paths) if paths else None,
        }

    def identities(self, includes: Includes, facts: Sequence[Sequence[Any]]) -> Sequence[Hashable]:
        matches, table = self.matches, self._table(includes)
        # A stored match with a role that the pattern lacks, or with one role twice, is no match of it.
        foreign = includes.any(includes.roles < 0) | ((table != _NO_NODE).sum(axis=1) != includes.sizes)
        if matches.unique == "node_set":
            table.sort(axis=1)
        else:
            table = self._least(table, facts)
        table[foreign] = -1
        mappings: list[bytes] = np.ascontiguousarray(table).view(f"V{8 * table.shape[1]}").ravel().tolist()
        if matches.identity == "nodes" or matches.unique == "node_set":
            return mappings
        return [(it, frozenset(its[_RELATIONSHIPS] or ())) for it, its in zip(mappings, facts, strict=True)]

    def identifying_facts(self, rows: I64) -> Sequence[Sequence[Any]]:
        is_needed = self.matches.choices is not None or self.matches.identity != "nodes"
        return _facts(self.matches.take(rows)) if is_needed else ()

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        matches = self.matches.take(rows)
        if self.keeps_roles:
            used = np.flatnonzero(numbers >= 0)
            used = used[np.argsort(numbers[used])]
            found = positions_in(numbers[used], self._table(includes))
            matches = replace(matches, mappings=np.append(used, ABSENT)[found].astype(np.uint32))
        columns = read_values(matches.relationship_roles(), self._values)
        return [(*facts, *values) for facts, *values in zip(_facts(matches), *columns, strict=True)]

    def differs(self, now: Facts, stored: Sequence[Any]) -> bool:
        """An entry that does not record its reasons is not written again only for them."""
        if stored[_REASONS] is None:
            now = (*now[:_REASONS], None, *now[_REASONS + 1 :])
        return super().differs(now, stored)

    def _least(self, table: I64, facts: Sequence[Sequence[Any]]) -> I64:
        """Return each mapping as the least of its kind, and after it the number of its fixed pattern."""
        pattern, choices = self.matches.pattern, np.zeros(len(table), dtype=np.int64)
        if self.matches.choices is not None:
            known = {repr(_lengths(fixed)): choice for choice, fixed in enumerate(pattern.fixed)}
            choices[:] = [known.get(repr(its[_LENGTHS]), -1) for its in facts]
        for choice, (_, part) in enumerate(self.matches.take(slice(0)).parts(empty=True)):
            if part.symmetry is not None:
                cells = np.flatnonzero(choices == choice)[:, np.newaxis], pattern.locate(part.pattern)[0]
                table[cells] = part.symmetry.least(cast(Any, table[cells]))
        return np.column_stack([table, choices])

    def _table(self, includes: Includes) -> I64:
        table = np.full((len(includes), len(includes.names)), _NO_NODE, dtype=np.int64)
        table[includes.owners, includes.roles] = includes.nodes
        return table


def role_names(names: Sequence[Hashable]) -> list[str]:
    roles = list(map(as_text, names))
    if len(set(roles)) < len(roles):
        raise InputError(f"A tag stores the pattern's node names as text, and these repeat: {roles}.")
    return roles


def _facts(matches: Matches) -> list[Facts]:
    facts: list[Facts] = [()] * len(matches)
    named = has_ids(matches.graph.relationships)
    for places, part in matches.parts():
        names, lengths = [as_text(r.name) for r in part.pattern.relationships], _lengths(part.pattern)
        served, tested = part.served(), matches.pattern.tests_relationships
        ids = iter(Field.of_ids(matches.graph.relationships.ids, served[served != ABSENT]).to_list())
        columns = places, part.distances, served == ABSENT, part.failed(part.mappings, served)
        for place, distance, lacks, fails in zip(*(column.tolist() for column in columns), strict=True):
            missing = [r for r, lacking in enumerate(lacks) if lacking]
            facts[place] = (
                distance,
                [names[r] for r in missing],
                [next(ids) for _ in range(len(names) - len(missing)) if named],
                lengths,
                ["predicate" if fails[r] else "absent" for r in missing] if tested and missing else None,
            )
    return facts


def _lengths(fixed: Pattern) -> list[int] | None:
    return [len(path.hops) for path in fixed.paths] or None
