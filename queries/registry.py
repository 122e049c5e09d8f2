"""Every kind of query, by name."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from nearmatch.model.errors import InputError, suggest
from nearmatch.queries.collections.common import CommonSubgraphQuery
from nearmatch.queries.collections.containing import ContainingQuery
from nearmatch.queries.collections.distance import EditBoundsQuery, EditDistanceQuery
from nearmatch.queries.collections.matrix import DistanceMatrixQuery
from nearmatch.queries.collections.similar import SimilarPairsQuery, SimilarQuery
from nearmatch.queries.matching.cases import CasesQuery
from nearmatch.queries.matching.estimate import EstimateCountQuery
from nearmatch.queries.matching.explain import ExplainQuery
from nearmatch.queries.matching.missing_links import MissingLinksQuery
from nearmatch.queries.matching.node_counts import NodeCountsQuery
from nearmatch.queries.matching.search import CountQuery, IterMatchesQuery, MatchQuery
from nearmatch.queries.query import Query

_KINDS: tuple[type[Query[Any]], ...] = (
    MatchQuery,
    CountQuery,
    EstimateCountQuery,
    IterMatchesQuery,
    CasesQuery,
    NodeCountsQuery,
    MissingLinksQuery,
    ExplainQuery,
    SimilarQuery,
    SimilarPairsQuery,
    ContainingQuery,
    EditDistanceQuery,
    EditBoundsQuery,
    CommonSubgraphQuery,
    DistanceMatrixQuery,
)
QUERIES = {kind.name: kind for kind in _KINDS}


def query_from_plain(plain: Mapping[str, Any]) -> Query[Any]:
    if (name := str(plain.get("kind"))) not in QUERIES:
        raise InputError(f"There is no query {name!r}. {suggest(name, QUERIES)}")
    return QUERIES[name].from_plain(plain)
