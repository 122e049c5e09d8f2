"""`cases.stream` and `cases.write`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from nearmatch.database.values import as_parameter
from nearmatch.model.results.cases import Cases
from nearmatch.model.results.lists import Lists
from nearmatch.procedures.call import Call
from nearmatch.procedures.columns import node_column, records, relationship_column
from nearmatch.procedures.config import WRITE, options_of
from nearmatch.procedures.matching import prepare
from nearmatch.procedures.relay import Batch
from nearmatch.procedures.writing import Writer
from nearmatch.queries.matching.cases import CasesQuery

_ELEMENTS_AT_ONCE = 32_768


def stream(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(CasesQuery), subject=pattern)
    cases = call.run(*prepare(call, CasesQuery, pattern, config))
    batch = np.cumsum(_sizes(cases)) // _ELEMENTS_AT_ONCE
    starts = [0, *(np.flatnonzero(np.diff(batch)) + 1).tolist()] if len(cases) else []
    for start, stop in zip(starts, [*starts[1:], None], strict=False):
        yield _batch(cases[start:stop])


def write(call: Call, pattern: object, given: Any) -> Iterator[Batch]:
    config = call.config(given, *options_of(CasesQuery), *WRITE, subject=pattern)
    writer = Writer(call, config)
    query, graph = prepare(call, CasesQuery, pattern, config)
    cases = call.run(replace(query, limit=writer.bound(query.limit, 2)), graph)
    writer.require_room(sum(int(lists.sizes[cases.groups].sum()) for lists in cases.members.values()))
    return writer.write(replace(cases, asked=query.to_plain), int(_sizes(cases).sum()))


def _sizes(cases: Cases) -> Any:
    return 1 + sum(lists.sizes[cases.groups] for lists in (*cases.members.values(), *cases.served().values()))


def _batch(cases: Cases) -> Batch:
    graph, groups = cases.graph, cases.groups
    members = {str(name): lists.take(groups) for name, lists in cases.members.items()}
    served = Lists.union(len(cases), [lists.take(groups) for lists in cases.served().values()])
    nodes = np.unique(np.concatenate([lists.items for lists in members.values()]))
    scores = {name: as_parameter(column.take(groups).to_list()) for name, column in cases.scores.items()}
    return {
        "nodes": records({name: node_column(graph, lists) for name, lists in members.items()}, len(cases)),
        "relationships": relationship_column(graph, nodes, served),
        "matches": cases.matches,
        "distance": cases.distances,
        "scores": records(scores, len(cases)),
    }
