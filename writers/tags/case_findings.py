"""Cases as a tag stores them. A case keeps its match node while its nodes change.

One that is grouped by variables is known by their images. One that is grouped by overlap continues a stored
case with which it shares a node. Where that leaves a choice, as after a merge or a split, pairs are made
greedily: live cases first, then those with notes, then by the most shared nodes, then the oldest.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from nearmatch.database.values import as_text
from nearmatch.model.errors import LimitError
from nearmatch.model.graph.arrays import I64
from nearmatch.model.messages import option
from nearmatch.model.results.cases import Cases
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.roles import Roles
from nearmatch.model.results.table import Field
from nearmatch.writers.tags.findings import Facts, Findings, Pairing, has_ids, nodes_by_role, require_loaded
from nearmatch.writers.tags.includes import Includes
from nearmatch.writers.tags.match_findings import role_names
from nearmatch.writers.tags.stored import OPEN, Stored
from nearmatch.writers.tags.sweeping import ANNOTATED
from nearmatch.writers.tags.values import choose_values, read_values, storable

LARGEST_CASE = 50_000
"""The most nodes, and the most relationships, of one case. It is written in one transaction."""


class CaseFindings(Findings):
    keeps_roles = False
    also_read = (ANNOTATED, "coalesce(m.firstSeen.epochMillis, 0)")

    def __init__(self, cases: Cases, properties: Sequence[str]) -> None:
        self.cases, self.kind, self.nodes = cases, "cases", cases.graph.nodes
        self.origin = require_loaded(cases.graph.origin, self.nodes)
        self.id_property, self.label_property = self.origin.id_property, self.origin.label_property
        self.value_names = [*cases.scores, *properties]
        self._values = choose_values(self.nodes, cases.relationship_roles(slice(0)), properties)

        members = [lists.take(cases.groups) for lists in cases.members.values()]
        _require_small(members, "nodes")
        triples = [
            np.stack(np.broadcast_arrays(it.owners, role, it.items)) for role, it in enumerate(members)
        ]
        owners, roles, nodes = np.concatenate(triples, axis=1)
        self.includes = Includes.of(len(cases), owners, roles, nodes, role_names(list(cases.members)))
        # Gathering them is a search, which must not run while the lease is ticking.
        self._served = [lists.take(cases.groups) for lists in cases.served().values()]
        _require_small(self._served, "relationships")
        if not has_ids(cases.graph.relationships):
            self._served = [Lists.empty(len(cases)) for _ in self._served]
        self.about = {
            "query": as_text(cases.pattern.text),
            "relationshipNames": list(map(as_text, Roles.of(cases.pattern).distinct().relationships)),
            "maxMissing": cases.max_missing,
            "unique": cases.unique,
            "queried": cases.graph.relationships.ids.prefix is None or None,
            "by": list(map(as_text, cases.by)),
        }

    def identities(self, includes: Includes, facts: Sequence[Sequence[Any]]) -> Sequence[Hashable]:
        roles = list(map(list(self.cases.members).index, self.cases.by))
        return [tuple(nodes[role] for role in roles) for nodes in nodes_by_role(includes)]

    def pair(self, rows: I64, own: Includes, stored: Stored, entries: I64, includes: Includes) -> Pairing:
        if self.cases.by:
            return super().pair(rows, own, stored, entries, includes)
        case_of = dict(zip(own.nodes.tolist(), own.owners.tolist(), strict=True))
        candidates, overlapping = [], defaultdict(list)
        for entry, nodes in zip(entries.tolist(), includes.per_match(includes.nodes), strict=True):
            *_, annotated, first_seen = stored.facts[entry]
            ended = bool(stored.until[entry] != OPEN)
            for case, shared in Counter(case_of[node] for node in set(nodes) if node in case_of).items():
                candidates.append(
                    (ended, not annotated, -shared, first_seen, stored.keys[entry], entry, case)
                )
        continued, taken = np.full(len(own), -1, dtype=np.int64), set()
        for *_, entry, case in sorted(candidates):
            overlapping[entry].append(case)
            if continued[case] < 0 and entry not in taken:
                continued[case] = entry
                taken.add(entry)
        merged = {entry: continued[its[0]] for entry, its in overlapping.items() if entry not in taken}
        return Pairing(continued, {stored.keys[entry]: stored.keys[into] for entry, into in merged.items()})

    def facts(self, rows: I64, includes: Includes, numbers: I64) -> list[Facts]:
        cases, ids = self.cases, self.cases.graph.relationships.ids
        served = [Field.of_ids(ids, lists.take(rows)).to_list() for lists in self._served]
        columns = [
            cases.distances[rows].tolist(),
            cases.matches[rows].tolist(),
            [[id_ for role in served for id_ in role[row]] for row in range(len(rows))],
            [[len(role[row]) for role in served] for row in range(len(rows))],
            *(
                list(map(storable, score.take(cases.groups[rows]).to_list()))
                for score in cases.scores.values()
            ),
            *read_values(cases.relationship_roles(rows), self._values),
        ]
        return list(zip(*columns, strict=True))


def _require_small(parts: list[Lists], what: str) -> None:
    if (largest := int(np.max(sum(part.sizes for part in parts), initial=0))) > LARGEST_CASE:
        raise LimitError(
            f"A tag holds cases of up to {LARGEST_CASE:,} {what}, counted once per role, but one has "
            f"{largest:,}. Narrow the pattern, lower "
            + option("max_missing")
            + ", or group "
            + option("by")
            + " a node."
        )
