"""Cases as networkx graphs. Imported on first use, as networkx is slow to load."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import networkx as nx
import numpy as np

from nearmatch.model.convert.networkx_results import of_matches
from nearmatch.model.graph.arrays import U32
from nearmatch.model.results.cases import CasePlacement, Cases
from nearmatch.model.results.lists import Lists
from nearmatch.model.results.table import Properties


def of_case(case: CasePlacement, properties: Properties) -> nx.Graph[Any]:
    batch = case.pattern, _all(case.nodes.values()), _all(case.relationships().values())
    return of_matches(case.graph, [batch], properties, missing=False)


def of_cases(cases: Cases, properties: Properties) -> nx.Graph[Any]:
    nodes = Lists.union(len(cases), [lists.take(cases.groups) for lists in cases.members.values()])
    relationships = _all(lists.take(cases.groups).items for lists in cases.served().values())
    network = of_matches(
        cases.graph, [(cases.pattern, nodes.items, relationships)], properties, missing=False
    )
    for _, attributes in network.nodes(data=True):
        attributes["cases"] = []
    for case, node in zip(nodes.owners.tolist(), cases.graph.nodes.ids.take(nodes.items), strict=True):
        network.nodes[node]["cases"].append(case)
    return network


def _all(parts: Iterable[U32]) -> U32:
    return np.concatenate([np.empty(0, np.uint32), *parts])
